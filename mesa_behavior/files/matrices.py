"""Contact matrices, from files, arrays and data frames."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief
from mesa_behavior.files.content import load
from mesa_behavior.files.options import (
    TABLE_OPTIONS,
    Notes,
    Options,
    Unreadable,
    is_path,
    naming,
    quoted,
)
from mesa_behavior.files.tables.dates import question_dates
from mesa_behavior.files.tables.reading import rows_in, table_in
from mesa_behavior.files.tables.rows import Rows, is_number
from mesa_behavior.files.tables.square import Square, find_square, frame_rows, table_rows
from mesa_behavior.files.tables.typed import array_rows


def read_matrix(source: Any, **options: Any) -> tuple[Array, list[str] | None]:
    """Read a square matrix of contacts between groups.

    Parameters
    ----------
    source : path, array or DataFrame
        A file holds text, a sheet, Parquet, or one NumPy array (.npy or .npz). Labels may stand
        above the columns, beside the rows, or both. A long table has a row for each pair of
        groups: the person's group, the contact's group, and the number.
    **options
        `header`, `separator`, `decimal`, `encoding`, `sheet`, `skip` and `member`, as for
        `read_network`.

    Returns
    -------
    values : ndarray of float
        With the columns in the order of the rows.
    labels : list of str, or None
        None if there are none, or if they only number the groups.

    Raises
    ------
    ValueError
        If the matrix is not square, or an entry is missing, negative or not a number.

    Examples
    --------
    >>> import pandas as pd
    >>> read_matrix(pd.DataFrame({"young": [8, 2], "old": [1, 3]}))[1]
    ['young', 'old']
    """
    chosen = Options.named(options, TABLE_OPTIONS)
    notes = Notes(str(source) if is_path(source) else "the matrix")
    with naming(notes.name):
        rows, header = _rows(source, chosen, notes)
        square = _from_pairs(rows) if header is not False else None
        square = square or find_square(rows, replace(chosen, header=header), notes)
        values = square.numbers(chosen.decimal)
        if np.isnan(values).any():
            problem = "where a number is needed; write 0 for no contacts"
            raise square.complaint(np.isnan(values).argmax(), problem)
        if (values < 0).any():
            raise square.complaint((values < 0).argmax(), "but contacts are at least 0; mend it")
        values, labels = square.labelled(values, notes)
        question_dates(labels or [], notes)
        return values, labels


def _rows(source: Any, options: Options, notes: Notes) -> tuple[Rows, bool | None]:
    """The source's rows, and whether the first is a header, if that is known."""
    if is_path(source):
        content = load(source, options)
        if content.format == "parquet":
            return table_rows(table_in(content, options)), True
        return rows_in(content, options), False if content.format == "npy" else options.header
    options.refuse("a matrix that is not a file", *TABLE_OPTIONS)
    if hasattr(source, "columns"):
        return frame_rows(source), True
    try:
        array = np.asarray(source.toarray() if hasattr(source, "toarray") else source, float)
    except (TypeError, ValueError):
        raise Unreadable(f"{brief(source)} is not rows of numbers of one length") from None
    if array.ndim != 2 or not array.size or len(array) != array.shape[1]:
        raise Unreadable(f"its shape is {array.shape}, so it is not square; give n rows of n")
    return array_rows(array), False


def _from_pairs(rows: Rows) -> Square | None:
    """The matrix in a long table, as R's melt and pandas' stack write it."""
    if len(rows) < 5 or rows.filled().max() not in (3, 4):
        return None
    width, lines = int(rows.filled().max()), rows.lines().tolist()
    cells = [(row + [""] * width)[:width] for row in rows.cells(0, len(rows))]
    # Titles and the header hold something other than a group in the column of contacts.
    own_groups = {row[-3] for row in cells[1:]} - {""}
    start = next((at for at, row in enumerate(cells) if row[-2] in own_groups), 0)
    if start > 10 or any(is_number(row[-2]) for row in cells[:start]):
        return None
    names = [name for name in cells[start - 1] if name][-3:] if start else []
    pairs, lines = [row[-3:] for row in cells[start:]], lines[start:]
    if (
        len(names) == 3
        and re.search("(?i)contact|alter", names[0])
        and not re.search("(?i)contact|alter", names[1])
    ):
        pairs = [[own, other, value] for other, own, value in pairs]
    groups = list(dict.fromkeys(row[0] for row in pairs))
    if not 1 < len(groups) < len(pairs) / 1.4 or {row[1] for row in pairs} != set(groups):
        return None
    entries: dict[tuple[str, str], str] = {}
    for (own, other, value), line in zip(pairs, lines, strict=True):
        if (own, other) in entries:
            raise Unreadable(
                f"line {line} repeats the pair {quoted(own)}, {quoted(other)}; keep one"
            )
        entries[own, other] = value
    absent = ((own, other) for own in groups for other in groups if (own, other) not in entries)
    if pair := next(absent, None):
        raise Unreadable(f"no row holds the pair {quoted(pair[0])}, {quoted(pair[1])}; add it")
    square = [[entries[own, other] for other in groups] for own in groups]
    places = [f"group {quoted(group)}" for group in groups]
    return Square(square, places, groups, groups, rows.separator)
