"""What is known of each person, such as an age or a household, by their label."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.files.options import (
    TABLE_OPTIONS,
    Column,
    Options,
    Unreadable,
    is_path,
    naming,
    option,
    quoted,
)
from mesa_behavior.files.tables.names import label_column, numbers_the_rows
from mesa_behavior.files.tables.reading import name_of, table_from
from mesa_behavior.files.tables.rows import is_number, mask, matches
from mesa_behavior.files.tables.selection import holds_numbers, marked, parse_counts
from mesa_behavior.files.tables.table import Table, choose, name_key
from mesa_behavior.files.tables.values import BadCell

# Zeros in front, and more digits than a float keeps, would be lost in a number.
_CODE = r"0\d+|-?\d{16,}|\+\d+"
_ATTRIBUTE = re.compile(r"age(group|years)?|sex|gender|group|household(id)?|class|role|immunity")


def read_attributes(
    source: Any, *, label: Column | Literal[False] | None = None, **options: Any
) -> pd.DataFrame:
    """Read a table with a row for each person.

    Parameters
    ----------
    source : path, DataFrame, Series or dict of columns
    label : str, int or False, optional
        The column of the people's labels. By default it is one with a name such as "id", or else
        a file's first column or a frame's index. False takes the rows in their order.
    **options
        `header`, `separator`, `decimal`, `encoding`, `sheet`, `skip` and `member`, as for
        `read_network`, and `missing` for further markers of no value.

    Returns
    -------
    DataFrame
        Indexed by label. A file's labels are text. Its columns of numbers are numbers, and codes
        such as "01" and "NA" stay text. A cell without a value is NaN.

    Examples
    --------
    >>> read_attributes({"code": ["a", "b"], "age": [31, 8]}, label="code")["age"].to_dict()
    {'a': 31, 'b': 8}
    """
    chosen = Options.named(options, (*TABLE_OPTIONS, "missing"))
    with naming(name_of(source)):
        if not is_path(source):
            chosen.refuse("a data frame", *TABLE_OPTIONS, "missing")
            return _from_frame(source, label)
        table = table_from(source, chosen, _is_header)
        if not table.has_header and chosen.header is None:
            raise Unreadable(
                f"{table.place(0)} holds values where the attributes' names are expected; add a "
                "header, or pass header=True (--header) or header=False (--no-header)"
            )
        filled = [
            at
            for at, name in enumerate(table.columns)
            if not numbers_the_rows(name) or any(table.text(at + 1))
        ]
        at = _label_index(table, filled, label)
        labels, columns = _labels(table, at), {}
        for index in filled:
            name = table.columns[index]
            if index != at and not (index == 0 and table.has_header and numbers_the_rows(name)):
                if name in columns or (at is not None and name == table.columns[at]):
                    table.index(name)  # which refuses a name that two columns have
                columns[name] = _typed_column(table, index, chosen.missing)
        if not columns:
            raise Unreadable(f"there are labels but no attributes; check {option('separator')}")
        return pd.DataFrame(columns).set_axis(labels)


def _is_header(first: list[str], body: list[list[str]]) -> bool:
    """A header has no number for a label, and none of its words stands below it too."""
    if first[0] and any(map(is_number, first[:1] + first[-1:])) and first[-1] != "0":
        return False
    if label_column(first) is not None or first in body:
        return True
    below = (cell == row[at] for row in body for at, cell in enumerate(first[: len(row)]) if cell)
    return not is_number(first[0]) and not any(below)


def _label_index(table: Table, filled: list[int], label: Column | None) -> int | None:
    if label is not None:
        return None if label is False else table.index(label)
    if (named := label_column(table.columns)) is not None:
        return named
    if "__index_level_0__" in table.columns:
        return table.columns.index("__index_level_0__")
    # A table that starts with the ages has no labels.
    labelled = len(filled) > 1 and not _ATTRIBUTE.fullmatch(name_key(table.columns[filled[0]]))
    return filled[0] if labelled else None


def _labels(table: Table, at: int | None) -> pd.Index:
    if at is None:
        return pd.RangeIndex(len(table))
    labels = pd.Index(table.text(at + 1), name="label")
    if (labels == "").any():
        raise table.complaint(at, int((labels == "").argmax()), "where a label is needed; add it")
    if labels.has_duplicates:
        problem = (
            "as an earlier row has; keep one row for each person, or tell read_attributes the "
            "column of labels with label= (False if the rows are the people in order)"
        )
        raise table.complaint(at, int(labels.duplicated().argmax()), problem)
    return labels


def _typed_column(table: Table, index: int, markers: tuple[str, ...] | None) -> pd.Series:
    """A column as numbers, as truth values, or else as text."""
    cells = pc.if_else(pa.array(marked(table.cells[index], markers)), "", table.cells[index])
    if matches(cells, "(?i)true|false").all():
        return pd.Series(matches(cells, "(?i)true"))
    text = pd.Series(cells.to_pylist()).mask(mask(pc.equal(cells, "")))
    if not holds_numbers(cells) or matches(cells, _CODE).any():
        return text
    try:
        numbers = parse_counts(cells, table, ())
    except BadCell as bad:
        if not str(bad).startswith("which is not a number;"):
            raise table.complaint(index, bad.row, str(bad)) from None
        table.notes.warn(
            f"{table.mention(index)} is read as text, since {table.place(bad.row)} has "
            f"{quoted(cells[bad.row].as_py())}; if that means no value, list it in missing="
        )
        return text
    whole = (numbers == np.trunc(numbers)).all() and abs(numbers).max() < 2**53
    return pd.Series(numbers.astype(np.int64) if whole else numbers)


def _from_frame(source: Any, label: Column | None) -> pd.DataFrame:
    if isinstance(source, pd.Series):
        if source.name is None:
            raise Unreadable("the Series has no name; give it the attribute's, with .rename('age')")
        source = source.to_frame()
    elif isinstance(source, Mapping):
        try:
            source = pd.DataFrame(dict(source))
        except ValueError:
            raise Unreadable("each attribute needs one value for each person") from None
    if not isinstance(source, pd.DataFrame):
        raise TypeError(f"attributes must be a path or a DataFrame, not {type(source).__name__}")
    frame = source.rename(columns=str)
    if frame.columns.has_duplicates:
        name = quoted(frame.columns[frame.columns.duplicated()][0])
        raise Unreadable(f"two columns are named {name}; rename one")
    if label is False:
        return frame.reset_index(drop=True)
    at = None if label is None else choose(list(frame), label, "column")
    # Rows that were filtered or sorted keep their numbers, which are no labels beside an id.
    if at is None and frame.index.name is None and frame.index.dtype.kind == "i":
        at = label_column(list(frame)) if frame.shape[1] > 1 else None
    if at is not None:
        frame = frame.set_index(frame.columns[at])
    if frame.index.has_duplicates:
        twice = quoted(str(frame.index[frame.index.duplicated()][0]))
        raise Unreadable(f"two rows have the label {twice}; keep one row for each person")
    return frame
