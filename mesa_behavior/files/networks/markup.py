"""GraphML, GEXF and GML, read by networkx."""

from __future__ import annotations

import io
import re
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any
from xml.parsers import expat

from mesa_behavior.files.content import GML_START, guarded_xml_parser
from mesa_behavior.files.limits import require_room, require_size
from mesa_behavior.files.networks.listing import Listing, listing
from mesa_behavior.files.options import Notes, Unreadable, cause

# GML's keys must start with a letter, but graph-tool and others start them with an underscore.
_KEY_PREFIX = "underscored"


def read_graphml(text: bytes, notes: Notes) -> Listing:
    import networkx as nx

    text, counts = _checked_xml(text)
    if not counts["graphml"]:
        raise Unreadable("the file is XML but not GraphML or GEXF; save it as one, or an edge list")
    # networkx passes over the default of a key that is for all elements, as keys are by default.
    text = re.sub(rb"(?s)<key\b([^<>]*[^<>/])>(.{0,2000}?</key>)", _for_nodes_and_edges, text)
    graph = _parse("GraphML", lambda: nx.parse_graphml(text.decode(), force_multigraph=True))
    _require_whole(graph, counts)
    return _listing(graph, {node: str(node) for node in graph}, notes)


def _for_nodes_and_edges(key: re.Match[bytes]) -> bytes:
    if re.search(rb"""\sfor\s*=\s*["'](?!all)""", key[1]):
        return key[0]
    attributes = re.sub(rb"""\sfor\s*=\s*["']all["']""", b"", key[1])
    twin = re.sub(rb"""(\sid\s*=\s*["'])""", rb"\1for nodes: ", attributes)
    return b'<key for="edge"%s>%s<key for="node"%s>%s' % (attributes, key[2], twin, key[2])


def read_gexf(text: bytes, notes: Notes) -> Listing:
    import networkx as nx

    text, counts = _checked_xml(text)
    # Nodes and edges are alike in all versions, of which networkx knows only some.
    known = b' xmlns="http://www.gexf.net/1.2draft"'
    text = re.sub(rb"""\sxmlns\s*=\s*("[^"]*"|'[^']*')""", b"", text, count=1)
    text = re.sub(rb"<gexf\b", b"<gexf" + known, text, count=1)
    # It also refuses edges of mixed types, and doubles the mutual ones.
    directed = re.search(rb"""type\s*=\s*["']directed""", text) is not None
    text = re.sub(rb"""\stype\s*=\s*["'](?:(?:un)?directed|mutual)["']""", b"", text)
    graph = _parse("GEXF", lambda: nx.read_gexf(io.BytesIO(text)))
    _require_whole(graph, counts)
    for node, data in graph.nodes(data=True):
        if data.get("label") == node:
            del data["label"]
    for *_, data in graph.edges(data=True):
        data.pop("id", None)
    found = _listing(graph, {node: str(node) for node in graph}, notes)
    found.directed = directed
    return found


def _checked_xml(text: bytes) -> tuple[bytes, Counter[str]]:
    """The XML without its declaration of an encoding, and the number of each element in it."""
    require_size(len(text), markup=True)
    text = text.lstrip()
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
    return re.sub(rb"\A<\?xml[^>]*>", b"", text), counts


def _require_whole(graph: Any, counts: Counter[str]) -> None:
    """networkx passes over further graphs, most nested ones, and edges that share an id."""
    if graph.number_of_edges() != counts["edge"] or len(graph) < counts["node"]:
        raise Unreadable(
            "the file holds several graphs, nested graphs or repeated ids; save one flat graph"
        )


def read_gml(text: bytes, notes: Notes) -> Listing:
    import networkx as nx

    require_size(len(text), markup=True)
    # networkx refuses a repeated pair unless the file declares a multigraph.
    source = re.sub(GML_START, rb"\g<0> multigraph 1 ", text, count=1).decode()
    source = re.sub(r'("[^"]*")|(\s[-+]?\d+)([eE][-+]?\d+)\b|(?<=[\s\[])_', _mended, source)
    graph = _parse("GML", lambda: nx.parse_gml(source.split("\n"), label=None))
    for *_, data in [*graph.nodes(data=True), *graph.edges(data=True)]:
        for key in [key for key in data if key.startswith(f"{_KEY_PREFIX}_")]:
            data[key.removeprefix(_KEY_PREFIX)] = data.pop(key)
    for key in ("label", "name"):
        labels = {node: str(data[key]) for node, data in graph.nodes(data=True) if key in data}
        if len(set(labels.values())) == len(graph):
            for _, data in graph.nodes(data=True):
                del data[key]
            break
        if labels:
            notes.append(f"not every node has a {key} of its own, so it does not name them")
    else:
        labels = {node: str(node) for node in graph}
        if len(set(labels.values())) < len(graph):
            raise Unreadable("two nodes have the same id, once in quotes; give each its own")
    return _listing(graph, labels, notes)


def _mended(match: re.Match[str]) -> str:
    """networkx reads 1e-05, which GML does not allow but programs write, as 1 and a key e of -5."""
    if match[0] == "_":
        return f"{_KEY_PREFIX}_"
    return match[1] or f"{match[2]}.0{match[3]}"


def _parse(kind: str, parse: Callable[[], Any]) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            return parse()
    except Exception as error:  # networkx lets out KeyError, TypeError and more on bad files
        raise Unreadable(f"the {kind} cannot be read ({cause(error)}); mend that") from None


def _listing(graph: Any, labels: dict[Any, str], notes: Notes) -> Listing:
    node_default, edge_default = (
        default if isinstance(default := graph.graph.get(name), dict) else {}
        for name in ("node_default", "edge_default")
    )
    require_room(100 * (len(node_default) * len(graph) + len(edge_default) * graph.size()))
    nodes = {labels[node]: node_default | data for node, data in graph.nodes(data=True)}
    edges = [
        (labels[one], labels[other], edge_default | data)
        for one, other, data in graph.edges(data=True)
    ]
    return listing(nodes, edges, notes, directed=graph.is_directed())
