"""From a path to a table, whatever the format."""

from __future__ import annotations

from dataclasses import dataclass

from mesa_behavior.files.content import binary_format, load, text_format
from mesa_behavior.files.decoding import decode
from mesa_behavior.files.delimited import split_text
from mesa_behavior.files.graph_formats import read_gml, read_graphml, read_matrix_market
from mesa_behavior.files.layout import arrange
from mesa_behavior.files.options import (
    Column,
    FilePath,
    Notes,
    Options,
    Unreadable,
    as_path,
    naming,
)
from mesa_behavior.files.table import Table
from mesa_behavior.files.typed import read_parquet
from mesa_behavior.files.workbook import read_sheet

_GRAPH_READERS = {"matrix-market": read_matrix_market, "graphml": read_graphml, "gml": read_gml}


@dataclass
class Contents:
    table: Table
    nodes: list[str] | None = None
    """The nodes that a graph format declares, with or without edges."""


def read_table(
    path: FilePath,
    *,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
    skip: int = 0,
) -> Table:
    """Read delimited text, an .xlsx sheet or a Parquet file, with every cell as text.

    Titles, comments, blank rows and a row of totals are left out. The first row of the table
    is its header, unless `header` is False.

    Parameters
    ----------
    path : str or path
    header, separator, decimal, encoding, sheet, skip : optional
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
    )
    with naming(str(path)):
        return read_contents(path, options, edges=False).table


def read_contents(path: FilePath, options: Options, *, edges: bool) -> Contents:
    notes = Notes(str(path))
    data = load(as_path(path))
    kind = binary_format(data)
    if kind == "parquet":
        return Contents(read_parquet(data, options, notes))
    if kind == "xlsx":
        rows, sheet = read_sheet(data, options, notes)
        table = arrange(rows, options, notes, edges=edges)
        table.format, table.sheet, table.row_word = kind, sheet, "row"
        return Contents(table)
    options.refuse("a text file", "sheet")
    data, encoding = decode(data, options.encoding, notes)
    kind = text_format(data)
    if kind == "text":
        rows = split_text(data, options.separator, options.skip)
        del data  # the columns are about to need as much memory again
        contents = Contents(arrange(rows, options, notes, edges=edges))
    elif edges:
        options.refuse(f"a {kind} file", "source", "target", "header", "separator", "skip")
        contents = Contents(*_GRAPH_READERS[kind](data, notes))
        contents.table.decimal = options.decimal
    else:
        raise Unreadable(f"the file looks like {kind}, which is no table; save it as .csv")
    contents.table.format, contents.table.encoding = kind, encoding
    return contents
