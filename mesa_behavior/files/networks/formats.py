"""A file or a data frame as a listing of edges, whatever its format and layout."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pyarrow.compute as pc

from mesa_behavior.files.content import load
from mesa_behavior.files.networks.layouts import as_matrix, as_neighbors, konect_options
from mesa_behavior.files.networks.listing import Listing
from mesa_behavior.files.networks.markup import read_gexf, read_gml, read_graphml
from mesa_behavior.files.networks.matrix_market import read_matrix_market
from mesa_behavior.files.networks.node_link import read_node_link
from mesa_behavior.files.networks.pajek import read_pajek
from mesa_behavior.files.options import Options, Unreadable, is_path, option
from mesa_behavior.files.tables.delimited import SPACE
from mesa_behavior.files.tables.reading import described, rows_in, table_in
from mesa_behavior.files.tables.rows import matches
from mesa_behavior.files.tables.square import frame_rows, table_rows
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.typed import frame_table

_GRAPH_READERS = {
    "matrix-market": read_matrix_market,
    "graphml": read_graphml,
    "gexf": read_gexf,
    "gml": read_gml,
    "pajek": read_pajek,
    "json": read_node_link,
}


def read_listing(source: Any, options: Options) -> tuple[Listing, Options]:
    """The edges, and the options together with what the file declares of itself."""
    if not is_path(source):
        table = frame_table(source, options)
        rows = frame_rows(source) if _is_squarish(table, options) else None
        matrix = rows and as_matrix(rows, replace(options, header=True), table.notes)
        return matrix or Listing(table), options
    content = load(source, options)
    notes = content.notes
    if content.format in _GRAPH_READERS:
        kind = f"a {content.format} file"
        options.refuse(kind, "source", "target", "header", "separator", "skip", "layout")
        found = _GRAPH_READERS[content.format](content.data, notes)
        described(found.table, content).decimal = options.decimal
        return found, options
    if content.format == "parquet":
        table = table_in(content, options)
        rows = table_rows(table) if _is_squarish(table, options) else None
        found = (rows and as_matrix(rows, replace(options, header=True), notes)) or Listing(table)
        described(found.table, content)
        return found, options
    rows = rows_in(content, options)
    options, directed, weighted = konect_options(rows, options)
    shaped = as_neighbors(rows, content.name, options, notes) or as_matrix(rows, options, notes)
    if shaped:
        described(shaped.table, content, rows)
        return shaped, options
    try:
        table = table_in(content, options, edges=True, rows=rows)
    except Unreadable as error:
        if len(rows) and len(set(rows.filled()[:200].tolist())) > 2:
            hint = f"if each row is a node and its neighbors, pass {option('layout')} 'neighbors'"
            raise Unreadable(f"{error}; {hint}") from None
        raise
    _name_networkx_weights(table, options)
    return Listing(table, directed=directed, declares_weights=weighted), options


def _is_squarish(table: Table, options: Options) -> bool:
    if options.layout == "neighbors":
        raise Unreadable(f"{option('layout')} 'neighbors' is for text and sheets; save it as .csv")
    return options.layout == "matrix" or len(table.columns) - len(table) in (0, 1)


def _name_networkx_weights(table: Table, options: Options) -> None:
    """Turn the {'weight': 2} that networkx writes after each edge into a column of weights."""
    if table.has_header or table.separator != SPACE or len(table.columns) != 3:
        return
    attributes = table.cells[2]
    if options.weight is False or not matches(attributes[:1], r"\{.*\}").all():
        return
    found = pc.extract_regex(attributes, r"'weight': (?:np\.\w+\()?(?P<weight>[^,})]*)")
    if found.null_count < len(found):
        # To networkx, an edge without a weight weighs 1.
        table.columns[2], table.cells[2] = "weight", pc.struct_field(found, 0).fill_null("1")
