"""From a path to a table, whatever the format."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from mesa_behavior.files.content import Content, load
from mesa_behavior.files.options import Column, FilePath, Options, Unreadable, is_path, naming
from mesa_behavior.files.tables.delimited import split_text
from mesa_behavior.files.tables.layout import HeaderTest, arrange
from mesa_behavior.files.tables.rows import Rows
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.typed import (
    FRAME,
    frame_table,
    read_json_rows,
    read_npy,
    read_parquet,
)
from mesa_behavior.files.tables.workbook import read_sheet


def read_table(
    path: FilePath,
    *,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
    skip: int = 0,
    member: str | None = None,
) -> Table:
    """Read delimited text, an .xlsx sheet or a Parquet file, with every cell as text.

    Titles, comments, blank rows and a row of totals are left out. The first row of the table
    is its header, unless `header` is False.

    Parameters
    ----------
    path : str or path
    header, separator, decimal, encoding, sheet, skip, member : optional
        As for `read_network`.

    Returns
    -------
    Table
        Has `columns`, `lines`, `find(*names)`, `text(column)`, `numbers(column)` and `place(row)`.

    Raises
    ------
    ValueError
        If the file is empty, malformed or ambiguous. The message is one line.
    OSError
        If the file is missing or cannot be read.
    """
    options = Options(
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        skip=skip,
        member=member,
    )
    with naming(str(path)):
        return table_in(load(path, options), options)


def name_of(source: Any) -> str:
    """What messages call a path or a data frame."""
    return str(source) if is_path(source) else FRAME


def table_from(source: Any, options: Options, is_header: HeaderTest) -> Table:
    """The table in a file or a data frame."""
    if is_path(source):
        return table_in(load(source, options), options, is_header=is_header)
    return frame_table(source, options)


def table_in(
    content: Content,
    options: Options,
    *,
    edges: bool = False,
    is_header: HeaderTest | None = None,
    rows: Rows | None = None,
) -> Table:
    """The table in a file's content, or in `rows` if the caller has split it already."""
    if content.format == "parquet":
        return read_parquet(content.data, options, content.notes)
    rows = rows_in(content, options) if rows is None else rows
    if content.format == "npy":
        options = replace(options, header=False)
    return described(arrange(rows, options, content.notes, edges, is_header), content, rows)


def described(table: Table, content: Content, rows: Rows | None = None) -> Table:
    """The table, with what is known of its file."""
    table.format, table.encoding = content.format, content.encoding
    if rows is not None and rows.separator is None:
        table.sheet, table.row_word = rows.sheet, "row"
    return table


def rows_in(content: Content, options: Options) -> Rows:
    """The rows of text, a sheet or an array. This empties `content`, to make room for columns."""
    data, content.data = content.data, b""
    if content.format == "text":
        return split_text(data, options.separator, options.skip)
    if content.format == "xlsx":
        return read_sheet(data, options, content.notes)
    if content.format == "npy":
        return read_npy(data, options)
    if content.format == "json-rows":
        return read_json_rows(data, options)
    raise Unreadable(f"the file looks like {content.format}, which is no table; save it as .csv")
