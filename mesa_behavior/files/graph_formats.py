"""GraphML and GML, read by networkx and laid out as tables of edges."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

import pyarrow as pa

from mesa_behavior.files.content import guarded_xml_parser
from mesa_behavior.files.limits import require_room, require_size
from mesa_behavior.files.options import Notes, Unreadable, cause
from mesa_behavior.files.table import Table
from mesa_behavior.files.typed import typed_table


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
