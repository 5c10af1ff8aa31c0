"""Networks from files, and the report on how they were read."""

from __future__ import annotations

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mesa_behavior.engine.graph import Graph
from mesa_behavior.files.networks.edges import read_edges
from mesa_behavior.files.options import Column, FilePath, Options, Weight, naming

if TYPE_CHECKING:
    import networkx as nx


def read_network(
    path: FilePath,
    *,
    source: Column | None = None,
    target: Column | None = None,
    weight: Weight | None = None,
    time: Column | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
    skip: int = 0,
) -> nx.Graph:
    """Read an undirected network from a file.

    The file may be an edge list or a list of timed contacts (as text, .xlsx or Parquet), or
    Matrix Market, GraphML or GML, and may be gzipped. Options left out are detected. Repeated
    pairs are merged and self-loops dropped, though their nodes stay.

    Parameters
    ----------
    path : str or path
    source, target : str or int, optional
        The columns of ids, by name or by position counted from 1.
    weight : str, int or False, optional
        The column of weights. By default, only a column named "weight" or the values of a matrix
        are weights. False leaves them out. Repeated pairs add their weights, unless the file
        lists every pair in both directions with the same weight.
    time : str or int, optional
        The column of times, which a static network only sets aside.
    header : bool, optional
        Whether the first row of the table names its columns.
    separator : str, optional
        One character, "tab", or "space" for any run of spaces and tabs.
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of text without a byte-order mark, such as "cp1251".
    sheet : str or int, optional
        The sheet of a workbook, by name or by position counted from 1.
    skip : int, default 0
        Lines to leave out at the top.

    Returns
    -------
    networkx.Graph
        Its nodes are the ids as strings, in order of first appearance. Weights are in the edge
        attribute "weight".

    Raises
    ------
    ValueError
        If the file is empty, malformed, ambiguous, too large or without edges. The message names
        the line, and the option that settles the matter.
    OSError
        If the file is missing or cannot be read.
    """
    options = Options(
        source, target, weight, time, header, separator, decimal, encoding, sheet, skip
    )
    with naming(str(path)):
        return read_edges(path, options).graph().to_networkx()


def read_graph(path: FilePath, **options: Any) -> Graph:
    """Read a network straight into the engine's arrays, which suits millions of edges.

    Takes the options of `read_network`, and raises as it does.

    Returns
    -------
    Graph
        With the ids in `labels`.
    """
    with naming(str(path)):
        return read_edges(path, Options.named(options)).graph()


def describe_network(path: FilePath, **options: Any) -> dict[str, Any]:
    """Say what `read_network` makes of a file under the same options.

    Returns
    -------
    dict
        Fit for JSON. `rows` is the sum of `edges`, `repeated_pairs_merged` and
        `self_loops_dropped`. `columns` gives the name of the column in each role, or None.
    """
    with naming(str(path)):
        edges = read_edges(path, Options.named(options))
        graph = edges.graph()
    table, roles = edges.table, asdict(edges.roles)
    unused = [name for index, name in enumerate(table.columns) if index not in roles.values()]
    loops = int((edges.first == edges.second).sum())
    if unused and graph.weights is None and options.get("weight") is None:
        table.notes.append("no column is used as a weight; weight= (--weight) chooses one")
    return {
        "file": str(path),
        "format": table.format,
        "nodes": graph.n,
        "edges": graph.edge_count,
        "weighted": graph.weights is not None,
        "isolated_nodes": int((graph.degrees == 0).sum()),
        "columns": {role: None if at is None else table.columns[at] for role, at in roles.items()},
        "unused_columns": unused,
        "rows": len(table),
        "repeated_pairs_merged": len(table) - loops - graph.edge_count,
        "self_loops_dropped": loops,
        "lines_skipped": table.lines_skipped,
        "header": table.has_header if table.format in ("text", "xlsx") else None,
        "separator": table.separator,
        "encoding": table.encoding,
        "sheet": table.sheet,
        "notes": list(table.notes),
    }
