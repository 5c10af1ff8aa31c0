"""The number of people in each group."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mesa_behavior.files.ages import plain_label
from mesa_behavior.files.options import (
    TABLE_OPTIONS,
    Column,
    Options,
    Unreadable,
    listed,
    naming,
    option,
)
from mesa_behavior.files.tables.dates import question_dates
from mesa_behavior.files.tables.names import numbers_the_rows
from mesa_behavior.files.tables.reading import name_of, table_from
from mesa_behavior.files.tables.rows import is_number
from mesa_behavior.files.tables.selection import NO_VALUE, chosen_rows, holds_numbers, parse_counts
from mesa_behavior.files.tables.square import require_distinct, rising
from mesa_behavior.files.tables.table import Table, name_key

_TOTAL = re.compile(r"(grand)?(totals?|sum)|all(ages)?")
_SIZE = re.compile(
    r"(total)?(pop|population|size|count|people|persons|value|number|n|nk)(total)?|total"
)
_GROUP = re.compile(r".*(age|group|band).*")


def read_sizes(
    source: Any,
    column: Column | None = None,
    *,
    where: Mapping[Any, Any] | None = None,
    **options: Any,
) -> pd.Series:
    """Read the number of people in each group.

    Parameters
    ----------
    source : path or DataFrame
        A row or a column of numbers, with or without the groups' labels.
    column : str or int, optional
        The column of numbers, if there are several.
    where : dict, optional
        Chooses rows by their value in a column, such as ``{"place": "Madrid"}``.
    **options
        `header`, `separator`, `decimal`, `encoding`, `sheet`, `skip` and `member`, as for
        `read_network`.

    Returns
    -------
    Series of float
        By label, as text and in the file's order. Without labels it has a RangeIndex.

    Examples
    --------
    >>> import pandas as pd
    >>> census = pd.DataFrame({"age": ["0-19", "20+"], "2010": [20, 70], "2020": [18, 77]})
    >>> read_sizes(census, "2020").to_dict()
    {'0-19': 18.0, '20+': 77.0}
    """
    chosen = Options.named(options, TABLE_OPTIONS)
    with naming(name_of(source)):
        table = table_from(source, chosen, _is_header)
        table = table.only(chosen_rows(table, where))
        used = [table.index(name) for name in where or ()]
        free = [at for at in range(len(table.columns)) if at not in used]
        if column is None and _lies_in_a_row(table, free):
            table = _transposed(table, free)
            free = list(range(len(table.columns)))
        counts, labels = _columns(table, free, column)
        if labels is not None:
            totals = np.array([bool(_TOTAL.fullmatch(name_key(x))) for x in table.text(labels + 1)])
            if totals.any() and not totals.all():
                table.notes.warn(
                    f"{table.place(totals.argmax())} is taken for a total and left out"
                )
                table = table.only(~totals)
        with table.blaming(counts) as cells:
            sizes = parse_counts(cells, table, None)
        if (wrong := ~(sizes >= 0)).any():
            problem = "where a number of people is needed, at least 0; mend it"
            raise table.complaint(counts, int(wrong.argmax()), problem)
        if not sizes.any():
            raise Unreadable("every group is empty; give the number of people in each")
        if labels is None:
            return pd.Series(sizes, name="size")
        names = [plain_label(label) for label in table.text(labels + 1)]
        if "" in names:
            raise table.complaint(
                labels, names.index(""), "where a group's label is needed; add it"
            )
        try:
            require_distinct(names, "groups")
        except Unreadable as error:
            raise Unreadable(f"{error}, or pass where= to read_sizes") from None
        question_dates(names, table.notes)
        return pd.Series(sizes, pd.Index(names, name="group"), name="size")


def _is_header(first: list[str], body: list[list[str]]) -> bool:
    cells = [cell for cell in first if cell]
    if not body:
        return not any(map(is_number, cells))
    if not first[0] and body[0][0]:  # above the index that R or pandas wrote
        return True
    if any(not is_number(cell) and not re.fullmatch(NO_VALUE, cell) for cell in cells[1:] or cells):
        return True
    # Years may head columns of counts, as 0 does for pandas, and ages may stand above a row.
    titled = re.fullmatch("(age|(age)?(group|band|class))s?", name_key(first[0]))
    return bool(titled) or (len(body) == 1 and len(cells) > 2 and rising(cells[1:]))


def _lies_in_a_row(table: Table, free: list[int]) -> bool:
    numeric = [at for at in free if holds_numbers(table.cells[at])]
    aged = [at for at in numeric if re.match(r"\D{0,2}\d{1,3}(?!\d)", table.columns[at])]
    if len(table) > 1 and table.has_header and len(aged) > 2:
        raise Unreadable(
            f"there are {len(table):,} rows of groups; pass where= or column= to read_sizes"
        )
    named = any(_SIZE.fullmatch(name_key(table.columns[at])) for at in numeric)
    return (
        len(table) == 1 and (len(numeric) > 1 or bool(aged)) and not (named and len(numeric) == 2)
    )


def _transposed(table: Table, free: list[int]) -> Table:
    """The one row as a column, without its row number and the words at its ends."""

    def is_group(at: int) -> bool:
        name, cell = table.columns[at], table.cells[at][0].as_py()
        if table.has_header and numbers_the_rows(name):
            return at > 0 and is_number(cell)
        aged = table.has_header and re.search(r"\d", name)
        return bool(aged or re.search(r"\d", cell) or re.fullmatch(NO_VALUE, cell))

    groups = [at for at in free if is_group(at)] or free
    free = [at for at in free if groups[0] <= at <= groups[-1]]
    columns = {"group": [table.columns[at] for at in free]} if table.has_header else {}
    columns["size"] = [table.cells[at][0].as_py() for at in free]
    cells = [pa.chunked_array([each], pa.string()) for each in columns.values()]
    turned = Table(table.name, list(columns), cells, np.array(free) + 1, table.notes)
    turned.separator, turned.decimal, turned.row_word = table.separator, table.decimal, "entry"
    return turned


def _columns(table: Table, free: list[int], column: Column | None) -> tuple[int, int | None]:
    """The indices of the counts and of the labels."""
    free = [at for at in free if any(table.text(at + 1))]
    keys = {at: name_key(table.columns[at]) for at in free}
    if column is not None:
        counts = table.index(column)
    else:
        numeric = [at for at in free if holds_numbers(table.cells[at])]
        named = [at for at in numeric if _SIZE.fullmatch(keys[at])]
        if len(numeric) > 1 and not named:
            named = [
                at for at in numeric[numeric[0] == free[0] :] if not _GROUP.fullmatch(keys[at])
            ]
            named = [at for at in named if keys[at] != "indexlevel0"]
        if len(found := named or numeric) != 1:
            raise Unreadable(
                f"it is unclear which of {listed(table.columns)} holds the number of people; "
                f"pass column= to read_sizes, or check {option('separator')}"
            )
        counts = found[0]
    others = [at for at in free if at != counts]
    if not others:
        return counts, None

    def fitness(at: int) -> tuple[bool, ...]:
        cells = table.text(at + 1)
        named, distinct = bool(_GROUP.fullmatch(keys[at])), len(set(cells)) == len(cells)
        return (
            named,
            distinct,
            not holds_numbers(table.cells[at]),
            not numbers_the_rows(table.columns[at]),
        )

    labels = max(others, key=fitness)
    counting = [[str(row + first) for row in range(len(table))] for first in (0, 1)]
    if (
        table.has_header
        and numbers_the_rows(table.columns[labels])
        and table.text(labels + 1) in counting
    ):
        return counts, None
    return counts, labels
