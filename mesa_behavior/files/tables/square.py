"""Rows as a square of numbers, with the labels that R, pandas and spreadsheets put around it."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.limits import require_room
from mesa_behavior.files.options import Notes, Options, Unreadable, listed, option, quoted
from mesa_behavior.files.tables.layout import TOTAL, require_rows
from mesa_behavior.files.tables.rows import Rows, filled_width, is_number, usual
from mesa_behavior.files.tables.table import Table, name_key
from mesa_behavior.files.tables.typed import frame_table, series_as_text
from mesa_behavior.files.tables.values import MISSING, BadCell, parse_numbers

Cells = list[list[str]]
LabelTest = Callable[[list[str]], bool]

_TRUTH = {"TRUE": "1", "True": "1", "true": "1", "FALSE": "0", "False": "0", "false": "0"}
_INDEX = "__index_level_0__"  # pandas' name in Parquet for an index without one


@dataclass
class Square:
    """A matrix as text. Row i stands in the file at `places[i]`."""

    cells: Cells
    places: list[str]
    row_labels: list[str] | None
    column_labels: list[str] | None
    separator: str | None = None
    first_column: int = 1

    def numbers(self, decimal: str | None) -> Array:
        """The entries, with NaN where one is missing."""
        flat = pa.array([cell for row in self.cells for cell in row], pa.string())
        try:
            values = parse_numbers(flat, decimal, self.separator, allow_missing=True)
        except BadCell as bad:
            problem = str(bad).removesuffix(" or choose another column")
            raise self.complaint(bad.row, problem) from None
        return values.reshape(len(self.cells), -1)

    def complaint(self, entry: int | np.integer, problem: str) -> Unreadable:
        """An error about an entry, counted row by row."""
        row, column = divmod(int(entry), len(self.cells))
        cell = self.cells[row][column]
        where = (
            quoted(self.column_labels[column]) if self.column_labels else column + self.first_column
        )
        shown = quoted(cell) if cell else "nothing"
        return Unreadable(f"{self.places[row]} has {shown} in column {where}, {problem}")

    def labelled(self, values: Array, notes: Notes) -> tuple[Array, list[str] | None]:
        """`values` with its columns in the order of its rows, and the labels that both share."""
        rows, columns = self.row_labels, self.column_labels
        for labels in filter(None, (rows, columns)):
            require_distinct(labels, "rows or columns")
        if rows and columns and set(rows) == set(columns):
            position = {label: index for index, label in enumerate(columns)}
            values = values[:, [position[label] for label in rows]]
            return values, None if _only_count(rows) else rows
        rows, columns = (
            None if not each or _only_count(each) else each for each in (rows, columns)
        )
        if rows and columns:
            row_keys, column_keys = ([_key(label) for label in each] for each in (rows, columns))
            if row_keys == column_keys:
                return values, rows
            position = {key: index for index, key in enumerate(column_keys)}
            if len(position) == len(rows) and set(row_keys) == set(position):
                return values[:, [position[key] for key in row_keys]], rows
            difference = f"the rows ({listed(rows, 4)}) and the columns ({listed(columns, 4)})"
            if any(position.get(key, at) != at for at, key in enumerate(row_keys)):
                raise Unreadable(f"{difference} have different labels; give both the same")
            notes.warn(f"{difference} have different labels, and are matched by their order")
        return values, rows or columns


def require_distinct(labels: list[str], what: str) -> None:
    seen = set()
    for label in labels:
        if label in seen:
            raise Unreadable(f"two {what} are labelled {quoted(label)}; give each its own label")
        seen.add(label)


def _key(label: str) -> str:
    """R writes the column 0-4 as X0.4."""
    return name_key(re.sub(r"^X(?=[\d.])", "", label))


def _only_count(labels: list[str]) -> bool:
    """Whether labels only number the rows or columns, as 0, 1, ... and V1, V2, ... do."""
    numbers = [re.sub(r"^(?:V|X|\[,?)|,?\]$", "", label) for label in labels]
    return any(numbers == [str(n + first) for n in range(len(labels))] for first in (0, 1))


def rising(cells: list[str]) -> bool:
    """Whether cells are whole numbers that rise, as ids and the lower edges of ages do."""
    if not all(re.fullmatch(r"\d{1,18}(\.0*)?", cell, re.ASCII) for cell in cells):
        return False
    return len(cells) > 1 and all(float(a) < float(b) for a, b in pairwise(cells))


def table_rows(table: Table) -> Rows:
    """A table with named columns as rows, with its index in front as in a CSV file."""
    order = sorted(range(len(table.columns)), key=lambda at: not _is_index(table, at))
    header = ["" if _is_index(table, at) else table.columns[at] for at in order]
    rows = Rows()
    body = zip(*(table.cells[at].to_pylist() for at in order), strict=True)
    rows.add_lists([header, *map(list, body)], list(range(len(table) + 1)))
    return rows


def frame_rows(frame: Any) -> Rows:
    """A data frame as rows. Its index labels them if the frame is square."""
    unnamed = frame.rename_axis(index=[None] * frame.index.nlevels)
    table = frame_table(unnamed, Options())
    if len(frame) == frame.shape[1] and frame.index.tolist() != list(range(len(frame))):
        table.columns.append(_INDEX)
        table.cells.append(series_as_text(frame.index.map(str).to_series()))
    return table_rows(table)


def _is_index(table: Table, at: int) -> bool:
    last = at == len(table.columns) - 1 == len(table)
    cells = table.cells[at].to_pylist() if last else []
    labels = cells == table.columns[:-1] or not any(map(is_number, cells))
    return last and (labels or table.columns[at] == _INDEX)


def find_square(rows: Rows, options: Options, notes: Notes, *, ids: bool = False) -> Square:
    """With `ids`, any distinct whole numbers along one side may be its labels."""
    require_rows(rows, options)
    area = len(rows) * int(rows.filled().max())
    if area > 10**6 + 20 * int(rows.widths().sum()):
        raise Unreadable("its rows differ so much in length that it is no matrix; check the file")
    require_room(100 * area)
    word = "line" if rows.separator else "row"
    places = [f"{word} {line}" for line in rows.lines()]
    cells = rows.cells(0, len(rows))
    if ids:
        cells = [[_TRUTH.get(cell, cell) for cell in row] for row in cells]
    # A title may end in a year, but it is narrower than the matrix.
    narrow = usual(rows.filled().tolist()) - 1
    top = next(
        at for at, row in enumerate(cells) if filled_width(row) >= narrow or is_number(row[0])
    )
    start = next((at for at in range(top, len(cells)) if _holds_numbers(cells[at])), None)
    if start is None:
        raise Unreadable(
            f"no {word} holds a row of numbers; check the file, or {option('separator')}"
        )
    # In half a matrix, the first row has only its label.
    start -= (
        start > 1
        and filled_width(cells[start - 1]) == 1
        and cells[start - 1][0] in cells[start - 2][1:]
    )
    header = None
    if start and options.header is not False and _could_head(cells[start - 1], cells[start]):
        header = cells[start - 1]
    for at in range(start - (header is not None)):
        notes.append(f"{places[at]} is taken for a title and left out")
    stop = len(cells)
    while stop > start + 1 and _is_footer(cells[stop - 1], header or cells[start]):
        stop -= 1
        notes.warn(f"{places[stop]} is taken for a footer and left out")
    body, places = cells[start:stop], places[start:stop]

    # A sheet's table may start further to the right.
    margin = min(_margin(row) for row in [*body, *([header] if header else [])])
    body = [row[margin:] for row in body]
    header = header and header[margin:]
    fractions = any(re.search(r"[.,]\d*[1-9]", cell) for row in body[:50] for cell in row)

    def could_label(side: list[str]) -> bool:
        """An extra row or column of numbers must not pass for labels, as 1, 2, 3 might."""
        whole = len(side) > 1 and all(
            re.fullmatch(r"\d{1,18}(\.0*)?", cell, re.ASCII) for cell in side
        )
        if not whole or ids:
            return whole and len(set(side)) == len(side)
        counts = [float(cell) for cell in side] == list(range(len(side)))
        return counts or (fractions and float(side[0]) <= 1 and rising(side))

    if header is None and len(body) > 1 and _has_numeric_header(body, options, could_label):
        header, body, places = body[0], body[1:], places[1:]
    width = max(filled_width(row) for row in [*body, header or []])
    if rows.separator not in (None, "\t"):
        _require_even(body, places, width)
    body = [(row + [""] * width)[:width] for row in body]
    if header and not (len(header) == width and _is_words([row[-1] for row in body])):
        header = header[: filled_width(header)]
    if header and TOTAL.fullmatch(header[-1]):
        notes.warn(f"the column {quoted(header[-1])} is taken for totals and left out")
        header, body, width = header[:-1], [row[:-1] for row in body], width - 1

    if header and len(header) == width > 2 and _is_words([row[-1] for row in body]):
        # The rows' labels may stand last. Any other words there are remarks.
        moved = {row[-1] for row in body} == set(header[:-1])
        if not moved:
            notes.append(f"the column {quoted(header[-1])} holds no numbers, and is left out")
        header, *body = [row[-1:] * moved + row[:-1] for row in (header, *body)]
        width -= not moved

    labels = [row[0] for row in body] if width > 1 else []
    if labelled := bool(labels) and _are_labels(
        labels, header, width, rising if header else could_label
    ):
        body = [row[1:] for row in body]
    if len(body) != width - labelled:
        raise Unreadable(
            f"the matrix has {len(body):,} rows and {width - labelled:,} columns of numbers, "
            f"so it is not square; check the file, or {option('header')} and {option('separator')}"
        )
    if header and len(header) - len(body) not in (0, labelled):
        raise Unreadable(f"the header has {len(header)} labels for {len(body)} columns; mend it")
    # R's socialmixr puts the name of the dimension before each column's label.
    columns = [name.removeprefix("contact.age.group.") for name in header or []][
        -len(body) :
    ] or None
    if "" in (labels if labelled else []) + (columns or []):
        raise Unreadable("a row or column has no label, while others have; add it")
    row_labels = labels if labelled else None
    return Square(body, places, row_labels, columns, rows.separator, 1 + margin + labelled)


def _is_words(cells: list[str]) -> bool:
    return any(cells) and not any(map(is_number, cells))


def _margin(row: list[str]) -> int:
    return next(at for at, cell in enumerate(row) if cell)


def _holds_numbers(row: list[str]) -> bool:
    """Whether at least half of the cells after a label are numbers."""
    filled = [cell for cell in row[:200] if not re.fullmatch(MISSING, cell)]
    after = filled[1:] or filled
    open_ended = (
        bool(after) and after[-1].endswith("+") and all(map(str.isdigit, after[:-1]))
    )  # as in the ages 0, 5, 65+
    return 2 * sum(map(is_number, after)) >= len(after) > 0 and not open_ended


def _could_head(above: list[str], row: list[str]) -> bool:
    names = sum(map(bool, above))
    return names >= sum(map(bool, row)) - 1 and (
        names > 1 or filled_width(row) == filled_width(above)
    )


def _is_footer(row: list[str], header: list[str]) -> bool:
    words = [cell for cell in row if cell]
    if words[0] in header and not TOTAL.fullmatch(words[0]):
        return False
    remark = not is_number(words[0]) and 2 * sum(map(is_number, words)) < len(words) - 1
    return bool(TOTAL.fullmatch(words[0]) or remark or (len(words) == 1 and " " in words[0]))


def _has_numeric_header(body: Cells, options: Options, could_label: LabelTest) -> bool:
    """Whether a first row of numbers holds labels, such as pandas' 0, 1, 2."""
    if options.header is not None:
        return options.header
    first, width = body[0][: filled_width(body[0])], max(map(filled_width, body))
    column = [row[0] for row in body[1:]]
    if first[1:] == column and not is_number(first[0]):
        return True
    if len(body) == width and not is_number(first[0]):  # a corner, and labels on both sides
        return rising(first[1:]) or (not first[0] and not all(map(is_number, first[1:])))
    if len(body) == width == len(first) + 1:  # R leaves the corner out
        return first == column or (
            rising(first) and all(filled_width(row) == width for row in body[1:])
        )
    return len(body) == width + 1 and could_label(first)


def _require_even(body: Cells, places: list[str], width: int) -> None:
    for row, place in zip(body, places, strict=True):
        if len(row) < width:
            raise Unreadable(
                f"{place} has only {len(row)} of the {width} cells that others have; mend it, "
                f"or pass {option('separator')} or {option('skip')}"
            )


def _are_labels(
    column: list[str], header: list[str] | None, width: int, could_label: LabelTest
) -> bool:
    words = sum(not is_number(cell) and not re.fullmatch(MISSING, cell) for cell in column)
    if 2 * words > len(column) or (header and (not header[0] or len(header) == width - 1)):
        return True
    if header and is_number(header[0]):
        return False
    named_above = header is not None and set(column) == set(header[1:])
    return width == len(column) + 1 and (words > 0 or could_label(column) or named_above)
