"""A table of text cells that knows where each row came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from numbers import Integral

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.options import Column, Notes, Unreadable, listed, naming, quoted
from mesa_behavior.files.tables.dates import are_dates, parse_instants
from mesa_behavior.files.tables.rows import Texts, matches
from mesa_behavior.files.tables.values import BadCell, parse_numbers


@dataclass(eq=False, repr=False)
class Table:
    """A file's cells as text, without the spaces around them.

    Methods take a column by name, in any letter case and spacing, or by position counted from 1.
    They raise ValueError with one line that names the file. Rows count from 0.

    Attributes
    ----------
    name : str
        The file's path, for messages.
    columns : list of str
        The header's names, or "column 1", "column 2", ... where there are none.
    lines : ndarray of int
        Each row's line in the file, from 1. In a sheet or a Parquet file, its row number.
    notes : list of str
        What the reader assumed or left out.

    Examples
    --------
    Report a problem of your own in the reader's words::

        ages = table.numbers("age")
        for row in np.flatnonzero(ages < 0):
            raise ValueError(f"{table.name}: {table.place(row)} has a negative age")
    """

    name: str
    columns: list[str]
    cells: list[Texts]
    lines: Array
    notes: Notes
    has_header: bool = True
    format: str = "text"
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    lines_skipped: int = 0
    doubtful_line: int | None = None
    row_word: str = "line"
    joined: list[int] = field(default_factory=list)  # columns that were combined into another

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"Table({self.name!r}, {len(self):,} rows, columns {listed(self.columns)})"

    def place(self, row: int | np.integer) -> str:
        """Where a row stands in the file, such as "line 7"."""
        return f"{self.row_word} {self.lines[row]}"

    def find(self, *names: str) -> str | None:
        """The table's own spelling of the first of `names` that it has, or None."""
        found = (position for name in names for position in positions_named(self.columns, name))
        return next((self.columns[position] for position in found), None)

    def text(self, column: Column) -> list[str]:
        """A column's cells. An empty cell is ""."""
        with self._reading(column) as cells:
            return cells.to_pylist()

    def numbers(self, column: Column, *, allow_missing: bool = False) -> Array:
        """A column as finite float64 numbers.

        Decimal commas and grouped thousands are understood, and "12%" is 0.12. With
        `allow_missing`, empty cells and marks such as NA become NaN instead of raising.
        """
        with self._reading(column) as cells:
            return parse_numbers(cells, self.decimal, self.separator, allow_missing)

    def times(self, column: Column) -> Array:
        """A column of numbers as it is, or one of dates as seconds since 1970 (UTC)."""
        with self._reading(column) as cells:
            if are_dates(cells):
                return parse_instants(cells)[0]
            if (clock := matches(cells[:1], r"\d+:\d\d.*")).any():
                raise BadCell(clock, "a time without a date; write seconds, or 2024-01-31 14:30")
            return parse_numbers(cells, self.decimal, self.separator)

    @contextmanager
    def _reading(self, column: Column) -> Iterator[Texts]:
        with naming(self.name), self.blaming(self.index(column)) as cells:
            yield cells

    @contextmanager
    def blaming(self, index: int) -> Iterator[Texts]:
        """Yield a column's cells, and give a `BadCell` among them its place in the file."""
        try:
            yield self.cells[index]
        except BadCell as bad:
            raise self.complaint(index, bad.row, str(bad)) from bad

    def only(self, rows: Array) -> Table:
        """The rows for which `rows` is true."""
        cells = [column.filter(rows) for column in self.cells]
        return replace(self, cells=cells, lines=self.lines[rows])

    def index(self, column: Column) -> int:
        """A column's index in `columns`, from 0."""
        return choose(self.columns, column, "column")

    def complaint(self, index: int, row: int, problem: str) -> Unreadable:
        cell = self.cells[index][row].as_py()
        shown = quoted(cell) if cell else "nothing"
        return Unreadable(f"{self.place(row)} has {shown} in {self.mention(index)}, {problem}")

    def mention(self, index: int) -> str:
        """A column as messages call it."""
        name = self.columns[index]
        return name if name == unnamed(index) else f"column {quoted(name)}"


def unnamed(index: int) -> str:
    return f"column {index + 1}"


def name_key(name: str) -> str:
    """A name without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def positions_named(names: list[str], wanted: str) -> list[int]:
    exact = [index for index, name in enumerate(names) if name == wanted]
    key = name_key(wanted)
    return exact or [index for index, name in enumerate(names) if key and name_key(name) == key]


def choose(names: list[str], wanted: Column, what: str) -> int:
    """The index of a column or sheet. Digits that name none are a position, as flags give it."""
    if isinstance(wanted, str):
        found = positions_named(names, wanted)
        if len(found) == 1:
            return found[0]
        if found:
            raise Unreadable(
                f"{what}s {found[0] + 1} and {found[1] + 1} are both named {quoted(wanted)}; "
                "rename one, or choose by position"
            )
        if not re.fullmatch(r"[0-9]{1,9}", wanted):
            raise Unreadable(f"no {what} is named {quoted(wanted)}; choose from {listed(names)}")
    elif isinstance(wanted, bool) or not isinstance(wanted, Integral):
        raise Unreadable(f"give a {what}'s name, or its position counted from 1, not {wanted!r}")
    if not 1 <= int(wanted) <= len(names):
        raise Unreadable(f"there is no {what} {wanted}; positions run from 1 to {len(names)}")
    return int(wanted) - 1
