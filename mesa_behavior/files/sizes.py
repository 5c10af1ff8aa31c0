"""The number of people in each group, and single years of age gathered into bands."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mesa_behavior.base.messages import brief
from mesa_behavior.files.options import (
    TABLE_OPTIONS,
    Column,
    Options,
    Unreadable,
    listed,
    naming,
    option,
    quoted,
)
from mesa_behavior.files.tables.names import numbers_the_rows
from mesa_behavior.files.tables.reading import name_of, table_from
from mesa_behavior.files.tables.rows import is_number
from mesa_behavior.files.tables.selection import NO_VALUE, chosen_rows, holds_numbers, parse_counts
from mesa_behavior.files.tables.square import require_distinct, rising
from mesa_behavior.files.tables.table import Table, name_key

_TOTAL = re.compile(r"(grand)?(totals?|sum)|all(ages)?")
_SIZE = re.compile(r"(total)?(pop|population|size|count|people|persons|value|number|n|nk)(total)?")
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
        As for `read_matrix`.

    Returns
    -------
    Series of float
        By label, as text and in the file's order. Without labels it has a RangeIndex.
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
        names = [_plain(label) for label in table.text(labels + 1)]
        if "" in names:
            raise table.complaint(
                labels, names.index(""), "where a group's label is needed; add it"
            )
        try:
            require_distinct(names, "groups")
        except Unreadable as error:
            raise Unreadable(f"{error}, or choose rows with where=") from None
        return pd.Series(sizes, pd.Index(names, name="group"), name="size")


def _plain(label: str) -> str:
    """NumPy writes the age 5 as 5.000 or 5.0e+00."""
    if re.fullmatch(r"\d+\.\d*([eE]\+\d\d)?", label, re.ASCII) and float(label).is_integer():
        return str(int(float(label)))
    return label


def _is_header(first: list[str], body: list[list[str]]) -> bool:
    cells = [cell for cell in first if cell]
    if not body:
        return not any(map(is_number, cells))
    if not first[0] and body[0][0]:  # above the index that R or pandas wrote
        return True
    if any(not is_number(cell) and not re.fullmatch(NO_VALUE, cell) for cell in cells[1:] or cells):
        return True
    # pandas calls a column without a name 0, and ages may stand above a row of counts.
    unnamed = cells[-1] == "0" and _GROUP.fullmatch(name_key(first[0]))
    return bool(unnamed) or (len(body) == 1 and len(cells) > 2 and rising(cells[1:]))


def _lies_in_a_row(table: Table, free: list[int]) -> bool:
    numeric = [at for at in free if holds_numbers(table.cells[at])]
    aged = [at for at in numeric if re.search(r"\d", table.columns[at][:3])]
    if len(table) > 1 and table.has_header and len(aged) > 2:
        raise Unreadable(
            f"there are {len(table):,} rows of groups; choose one with where=, or pass column="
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
                f"pass column=, or check {option('separator')}"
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


def gather_ages(
    sizes: pd.Series, bands: int | Sequence[int] | Sequence[str], *, count: int | None = None
) -> pd.Series:
    """Add up single years of age, or narrow bands, into wider bands.

    Parameters
    ----------
    sizes : Series
        People by age. Labels may be years, or ranges such as "0-4", "[0,5)" and "84+".
    bands : int or list
        The width of each band in years; or the bands' lower edges, of which the last is open;
        or their labels.
    count : int, optional
        With a width, the number of bands. The last is open. By default they reach the top age.

    Returns
    -------
    Series of float
        By the labels given, or else by labels such as "0-4" and "75+".

    Raises
    ------
    ValueError
        If a label is not an age, or if people would be split between bands or left out.

    Examples
    --------
    >>> gather_ages(pd.Series({"0": 1, "1": 2, "2": 3, "3+": 4}), [0, 2]).to_dict()
    {'0-1': 3.0, '2+': 7.0}
    """
    ages = _ranges([str(label) for label in sizes.index], "the sizes")
    if isinstance(bands, Integral) and not isinstance(bands, bool):
        width = int(bands)
        if width < 1 or (count is not None and not 1 <= count <= 10_000):
            raise ValueError("the width and the count of bands must be at least 1")
        count = count or max(low for low, _ in ages) // width + 1
        given: list[Any] = [width * band for band in range(count)]
    elif isinstance(bands, str) or not np.iterable(bands) or not len(bands):
        raise ValueError(
            f"bands is {brief(bands)}; give a width in years, lower edges such as [0, 20, 65], "
            "or labels such as ['0-19', '20-64', '65+']"
        )
    else:
        given = list(bands)
    labels = [_plain(str(band)) for band in given]
    if all(label.isdecimal() for label in labels):
        edges = [int(label) for label in labels]
        if any(low >= high for low, high in pairwise(edges)):
            raise ValueError(f"the lower edges of bands must rise, and {brief(edges)} do not")
        ranges = list(pairwise([*edges, math.inf]))
        if not isinstance(given[0], str):
            labels = [_label(low, high) for low, high in ranges]
    else:
        ranges = list(_ranges(labels, "bands"))
    totals = np.zeros(len(ranges))
    for (low, high), label, size in zip(ages, sizes.index, sizes.to_numpy(float), strict=True):
        touched = [at for at, (start, stop) in enumerate(ranges) if start < high and low < stop]
        if not touched and size:
            raise ValueError(
                f"no band holds the people aged {label}; widen {listed(labels[:1] + labels[-1:])}, "
                "or leave those ages out of the sizes"
            )
        for at in touched:
            if (low < ranges[at][0] or high > ranges[at][1]) and size:
                raise ValueError(
                    f"the people aged {label} lie partly in the band {quoted(labels[at])}, and "
                    "cannot be split; choose bands whose edges the sizes have"
                )
            totals[at] += size
    return pd.Series(totals, pd.Index(labels, name="group"), name="size")


def _label(low: float, high: float) -> str:
    if high == math.inf:
        return f"{low}+"
    return str(low) if high == low + 1 else f"{low}-{high - 1}"


def _ranges(labels: list[str], what: str) -> list[tuple[int, float]]:
    """Each label's first age, and the first age beyond it."""
    plain = [_plain(label) for label in labels]
    if rising(plain) and all(len(label) < 4 for label in plain):
        years = [int(label) for label in plain]
        if len(years) > 2 and all(high - low > 1 for low, high in pairwise(years[1:])):
            return list(zip(years, [*years[1:], math.inf], strict=True))  # they are lower edges
    ranges = [_range(label, what) for label in plain]
    lows = {low for low, _ in ranges}
    # In 0-5, 5-10, each band ends where the next begins.
    if any(high - 1 in lows and high - 1 > low for low, high in ranges):
        ranges = [(low, max(high - 1, low + 1)) for low, high in ranges]
    ordered = sorted(zip(ranges, labels, strict=True))
    for (one, name), (other, other_name) in pairwise(ordered):
        if one[1] > other[0]:
            raise ValueError(f"in {what}, the ages {quoted(name)} and {quoted(other_name)} overlap")
    return ranges


def _range(label: str, what: str) -> tuple[int, float]:
    text = re.sub(r"years?( old)?|yrs?|aged?|^y_?|\s", "", label[:100].lower()).strip("_")
    if found := re.fullmatch(r"(\d{1,3})", text):
        return int(found[1]), int(found[1]) + 1
    if found := re.fullmatch(r"([\[(])(\d{1,3})[,;](\d{1,3}|inf)([)\]])", text):
        low = int(found[2]) + (found[1] == "(")
        return low, math.inf if found[3] == "inf" else int(found[3]) + (found[4] == "]")
    found = re.fullmatch(r"(\d{1,3})(?:[-–—_]|to)(\d{1,3})", text)
    if found and int(found[1]) <= int(found[2]):
        return int(found[1]), int(found[2]) + 1
    older = r"(?:>=|≥|ge)(\d{1,3})|(\d{1,3})_?(?:\+|plus|(?:and|or|&)(?:over|older|above|more))"
    if found := re.fullmatch(older, text):
        return int(found[1] or found[2]), math.inf
    if found := re.fullmatch(r"(?:<|under|lt|lessthan)(\d{1,3})", text):
        return 0, int(found[1])
    raise ValueError(
        f"in {what}, {quoted(label)} is not an age; write ages as 7, '0-4', '[0,5)' or '75+'"
    )
