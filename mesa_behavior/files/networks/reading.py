"""Networks from files, and the report on how they were read."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from mesa_behavior.engine.graph import Graph
from mesa_behavior.files.networks.edges import Edges, edge_options, read_edges
from mesa_behavior.files.options import Column, FilePath, Ids, Options, Weight, naming
from mesa_behavior.files.tables.reading import name_of

if TYPE_CHECKING:
    import networkx as nx


def read_network(
    path: FilePath,
    *,
    source: Ids | None = None,
    target: Ids | None = None,
    weight: Weight | None = None,
    time: Column | None = None,
    header: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Column | None = None,
    skip: int = 0,
    member: str | None = None,
    missing: Any = None,
    layout: str | None = None,
    label: str | None = None,
) -> nx.Graph:
    """Read an undirected network from a file.

    The file may be an edge list, a list of timed contacts, an adjacency matrix or a list of
    neighbors (as text, .xlsx or Parquet). It may also be GraphML, GEXF, GML, Pajek, JSON or
    Matrix Market. Any of them may be compressed or in an archive. Options left out are detected.
    Repeated pairs are merged. Self-loops and edges of weight 0 are dropped, but their nodes stay.

    Parameters
    ----------
    path : str or path
    source, target : str, int or list, optional
        The columns of ids, by name or by position counted from 1. A list names columns that
        identify a person together, such as a household and a member.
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
    member : str, optional
        The file to read in an archive that holds several.
    missing : str, number or list, optional
        Ids that stand for nobody, such as -1. A row with one of them, or with an empty id, is no
        edge, but the other person in it stays. Give "" for empty ids alone.
    layout : {"edges", "matrix", "neighbors", "two-mode"}, optional
        What a row of the table is: an edge, a row of an adjacency matrix, a node and then its
        neighbors, or an edge between two kinds of node that are numbered separately.
    label : str, optional
        The attribute that names the nodes of a graph format, in place of their ids.

    Returns
    -------
    networkx.Graph
        Its nodes are the ids as strings, in order of first appearance. Weights are in the edge
        attribute "weight", and nodes keep the attributes that the file gives them.

    Raises
    ------
    ValueError
        If the file is empty, malformed, ambiguous, too large or without edges. The message names
        the line, and the option that settles the matter.
    OSError
        If the file is missing or cannot be read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ward.csv")
    ...     _ = path.write_text("from,to\\nann,bob\\nbob,-1\\n")
    ...     list(read_network(path, missing=-1).edges)
    [('ann', 'bob')]
    """
    roles = Options(source, target, weight, time, header, separator, decimal, encoding, sheet, skip)
    options = replace(roles, member=member, missing=missing, layout=layout, label=label)
    with naming(name_of(path)):
        return read_edges(path, options).graph().to_networkx()


def _static_edges(source: Any, options: dict[str, Any]) -> Edges:
    chosen = edge_options(source, options)
    chosen.refuse("a network that does not change", "dates", "end", "duration")
    return read_edges(source, chosen)


def read_graph(path: Any, **options: Any) -> Graph:
    """Read a network straight into the engine's arrays, which suits millions of edges.

    Takes a path or a DataFrame, and the options of `read_network`, and raises as it does.

    Returns
    -------
    Graph
        With the ids in `labels`.
    """
    with naming(name_of(path)):
        return _static_edges(path, options).graph()


def describe_network(path: FilePath, **options: Any) -> dict[str, Any]:
    """Say what `read_network` makes of a file under the same options.

    Returns
    -------
    dict
        Fit for JSON. `rows` is the sum of `edges`, `repeated_pairs_merged`, `self_loops_dropped`
        and `rows_left_out` (those with nobody, or of weight 0). `columns` gives the name of the
        column in each role, or None. `warnings` are those of the `notes` that every reader gives.
    """
    with naming(str(path)):
        edges = _static_edges(path, options)
        graph = edges.graph()
    table = edges.table
    roles = {role: getattr(edges.roles, role) for role in ("source", "target", "weight", "time")}
    unused = [table.columns[index] for index in edges.roles.unused(table)]
    loops = edges.first == edges.second
    zeros = 0 if edges.weights is None else int((edges.weights[~loops] == 0).sum())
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
        "rows": len(table) + edges.rows_left_out,
        "repeated_pairs_merged": len(table) - int(loops.sum()) - zeros - graph.edge_count,
        "self_loops_dropped": int(loops.sum()),
        "rows_left_out": edges.rows_left_out + zeros,
        "node_attributes": list(
            dict.fromkeys(key for data in edges.node_data.values() for key in data)
        ),
        "lines_skipped": table.lines_skipped,
        "header": table.has_header if table.format in ("text", "xlsx") else None,
        "separator": table.separator,
        "encoding": table.encoding,
        "sheet": table.sheet,
        "notes": list(table.notes),
        "warnings": list(table.notes.warnings),
    }
