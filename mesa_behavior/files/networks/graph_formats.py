"""GraphML, GML and Matrix Market, each as a table of edges and a list of nodes."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.files.content import guarded_xml_parser
from mesa_behavior.files.limits import MAX_UNLISTED_NODES, require_room, require_size
from mesa_behavior.files.options import Notes, Unreadable, cause
from mesa_behavior.files.tables.delimited import SPACE, split_text
from mesa_behavior.files.tables.rows import matches
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.typed import typed_table

_BANNER = re.compile(
    rb"(?i)\s*%+\s*MatrixMarket\s+matrix\s+coordinate\s+(pattern|integer|real|double)"
    rb"\s+(general|symmetric)\s"
)


def read_graphml(text: bytes, notes: Notes) -> tuple[Table, list[str]]:
    import networkx as nx

    require_size(len(text), markup=True)
    text = text.lstrip()
    counts = _count_elements(text)
    if not counts["graphml"]:
        raise Unreadable("the file is XML but not GraphML; save it as GraphML or an edge list")
    graph = _parse("GraphML", lambda: nx.parse_graphml(text.decode(), force_multigraph=True))
    # networkx passes over further graphs, most nested ones, and edges that share an id.
    if graph.number_of_edges() != counts["edge"] or len(graph) < counts["node"]:
        raise Unreadable(
            "the file holds several graphs, nested graphs or repeated ids; save one flat graph"
        )
    labels = {node: str(node) for node in graph}
    return _edge_table(graph, labels, graph.graph.get("edge_default", {}), notes)


def _count_elements(text: bytes) -> Counter[str]:
    counts: Counter[str] = Counter()

    def count(tag: str, attributes: dict[str, str]) -> None:
        counts[tag] += 1
        for name in {"edge": ("source", "target"), "node": ("id",)}.get(tag, ()):
            if not attributes.get(name):
                raise Unreadable(f"the {tag} on line {parser.CurrentLineNumber} needs its {name}")

    parser = guarded_xml_parser("utf-8")
    parser.StartElementHandler = count
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise Unreadable(f"the XML is damaged ({cause(error)}); save it again") from None
    return counts


def read_gml(text: bytes, notes: Notes) -> tuple[Table, list[str]]:
    import networkx as nx

    require_size(len(text), markup=True)
    # networkx refuses a repeated pair unless the file declares a multigraph.
    source = re.sub(r"(?m)^([ \t]*graph\s*\[)", r"\1 multigraph 1 ", text.decode(), count=1)
    # It also reads 1e-05, which GML does not allow but programs write, as 1 and a key e of -5.
    source = re.sub(r'("[^"]*")|(\s[-+]?\d+)([eE][-+]?\d+)\b', _with_point, source)
    graph = _parse("GML", lambda: nx.parse_gml(source.split("\n"), label=None))
    for key in ("label", "name"):
        labels = {node: str(data[key]) for node, data in graph.nodes(data=True) if key in data}
        if len(set(labels.values())) == len(graph):
            break
        if labels:
            notes.append(f"not every node has a {key} of its own, so it does not name them")
    else:
        labels = {node: str(node) for node in graph}
        if len(set(labels.values())) < len(graph):
            raise Unreadable("two nodes have the same id, once in quotes; give each its own")
    return _edge_table(graph, labels, {}, notes)


def _with_point(match: re.Match[str]) -> str:
    return match[1] or f"{match[2]}.0{match[3]}"


def _parse(kind: str, parse: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except Exception as error:  # networkx lets out KeyError, TypeError and more on bad files
        raise Unreadable(f"the {kind} cannot be read ({cause(error)}); mend that") from None


def _edge_table(
    graph: Any, labels: dict[Any, str], defaults: dict[str, Any], notes: Notes
) -> tuple[Table, list[str]]:
    edges = list(graph.edges(data=True))
    if not edges:
        raise Unreadable("the graph has no edges; give one that has")
    keys = list(dict.fromkeys([*defaults, *(key for *_, data in edges for key in data)]))
    require_room(60 * len(keys) * len(edges))
    columns = [[labels[edge[end]] for edge in edges] for end in (0, 1)]
    columns += [[str(data.get(key, defaults.get(key, ""))) for *_, data in edges] for key in keys]
    try:
        cells = [pa.chunked_array([column], pa.string()) for column in columns]
        pa.array(labels.values(), pa.string())
    except UnicodeError:
        raise Unreadable("a character reference stands for no character; mend it") from None
    table = typed_table(["source", "target", *map(str, keys)], cells, notes)
    table.row_word = "edge"
    return table, list(labels.values())


def read_matrix_market(text: bytes, notes: Notes) -> tuple[Table, list[str]]:
    """The entries, and the nodes "1" to "n".

    Our own splitter names the line of a bad entry and allocates by the file's real size. SciPy's
    reader trusts the size line, and reads the value 1,5 as 1.
    """
    banner = _BANNER.match(text)
    if not banner:
        raise Unreadable(
            "line 1 declares a kind of matrix that is not read; save it as 'matrix coordinate', "
            "pattern, integer or real, and general or symmetric"
        )
    skip = text.count(b"\n", 0, banner.end() - 1) + 1
    rows = split_text(re.sub(rb"\n%[^\n]*", b"\n", text), SPACE, skip)
    size = rows.cells(0, 1)[0] if len(rows) else []
    if len(size) != 3 or not all(re.fullmatch("[0-9]{1,15}", cell) for cell in size):
        line = rows.lines()[0] if len(rows) else skip + 1
        raise Unreadable(
            f"line {line} must give the numbers of rows, columns and entries; add them"
        )
    lines = rows.lines()
    n, other_n, entries = map(int, size)
    if n != other_n:
        raise Unreadable(f"line {lines[0]} declares {n} rows and {other_n} columns; give a square")
    if entries != len(rows) - 1:
        raise Unreadable(
            f"line {lines[0]} declares {entries:,} entries, but {len(rows) - 1:,} follow; "
            "copy the file again, or mend that line"
        )
    if n > 2 * entries + MAX_UNLISTED_NODES:
        raise Unreadable(
            f"line {lines[0]} declares {n:,} nodes, and the limit is {MAX_UNLISTED_NODES:,} "
            "without edges; mend that line"
        )
    columns = ["source", "target"] + ["weight"] * (banner[1].lower() != b"pattern")
    if (wrong := rows.widths()[1:] != len(columns)).any():
        raise Unreadable(
            f"line {lines[1 + wrong.argmax()]} does not have the {len(columns)} numbers that "
            "line 1 calls for; mend one of them"
        )
    cells = [rows.column(index).slice(1) for index in range(len(columns))]
    table = Table(notes.name, columns, cells, lines[1:], notes, lines_skipped=rows.skipped + 1)
    for index in (0, 1):
        digits = matches(cells[index], "[0-9]{1,15}")
        nodes = pc.if_else(pa.array(digits), cells[index], "0").cast(pa.int64())
        if (wrong := (np.asarray(nodes) < 1) | (np.asarray(nodes) > n)).any():
            raise table.complaint(
                index, int(wrong.argmax()), f"but nodes run from 1 to {n}; mend it"
            )
        cells[index] = nodes.cast(pa.string())
    return table, [str(node) for node in range(1, n + 1)]


GRAPH_READERS = {"matrix-market": read_matrix_market, "graphml": read_graphml, "gml": read_gml}
