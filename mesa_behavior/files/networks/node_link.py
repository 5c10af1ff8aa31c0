"""Graphs in JSON, as networkx, D3, Cytoscape and graphology write them."""

from __future__ import annotations

from typing import Any

from mesa_behavior.files.networks.listing import Edge, Listing, listing
from mesa_behavior.files.options import Notes, Unreadable, quoted
from mesa_behavior.files.tables.typed import parse_json

_ENDS = (("source", "target"), ("from", "to"))
_NO_GRAPH = "the JSON holds no graph; give one with 'nodes' and 'links' or 'edges', or an edge list"


def read_node_link(text: bytes, notes: Notes) -> Listing:
    document = parse_json(text)
    for wrapper in ("elements", "graph"):
        inner = document.get(wrapper)
        if isinstance(inner, dict) and "nodes" in inner and "nodes" not in document:
            document = document | inner
    try:
        links = document.get("links", document.get("edges"))
        if links is None and "adjacency" not in document:
            return _neighbors_by_node(document, notes)
        nodes, ids = _nodes(document.get("nodes", []))
        if links is None:
            links = [
                {"source": own, "target": entry["id"]} | _without(entry, "id")
                for own, entries in zip(ids, document["adjacency"], strict=True)
                for entry in entries
            ]
        edges = _edges([_flat(link) for link in links], ids, notes)
    except (AttributeError, KeyError, TypeError, StopIteration, ValueError) as error:
        raise error if isinstance(error, Unreadable) else Unreadable(_NO_GRAPH) from None
    return listing(nodes, edges, notes, directed=document.get("directed") is True)


def _flat(entry: Any) -> dict[str, Any]:
    """An entry with its attributes at the top. It may also be a bare id, or a pair of them."""
    if isinstance(entry, list):
        return dict(zip(("source", "target", "weight"), entry, strict=False))
    if not isinstance(entry, dict):
        return {"id": entry}
    nested = [
        entry[key] for key in ("data", "attributes", "metadata") if isinstance(entry.get(key), dict)
    ]
    return {
        key: value
        for each in (entry, *nested)
        for key, value in each.items()
        if not isinstance(value, dict) or key in _ENDS[0]
    }


def _without(entry: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in keys}


def _nodes(entries: Any) -> tuple[dict[str, dict[str, Any]], list[Any]]:
    """The nodes' attributes by label, and their ids as the file has them."""
    if isinstance(entries, dict):
        entries = [{"id": key} | _flat(entry) for key, entry in entries.items()]
    entries = [_flat(entry) for entry in entries]
    key = next((key for key in ("id", "key", "name") if all(key in each for each in entries)), "")
    ids = [entry[key] if key else position for position, entry in enumerate(entries)]
    nodes = {_label(id): _without(entry, key) for id, entry in zip(ids, entries, strict=True)}
    if len(nodes) < len(entries):
        raise Unreadable(f"two nodes have the same {key}; give each its own")
    return nodes, ids


def _label(id: Any) -> str:
    if id is None or id == "" or isinstance(id, dict):
        raise Unreadable("a node or an edge has nothing where an id is needed; add it")
    return str(id)


def _edges(links: list[dict[str, Any]], ids: list[Any], notes: Notes) -> list[Edge]:
    if not links:
        return []
    keys = next(pair for pair in _ENDS if pair[0] in links[0])
    ends = [link[key] for link in links for key in keys]
    ends = [end["id"] if isinstance(end, dict) else end for end in ends]
    known = set(map(str, ids))
    if ids and (strangers := [end for end in ends if str(end) not in known]):
        # D3's older files point to nodes by their place in the list.
        if all(type(end) is int and 0 <= end < len(ids) for end in ends):
            ends = [ids[end] for end in ends]
        else:
            notes.warn(f"edges name ids that the nodes lack, such as {quoted(str(strangers[0]))}")
    return [
        (_label(one), _label(other), _without(link, *keys, "id", "key"))
        for one, other, link in zip(ends[::2], ends[1::2], links, strict=True)
    ]


def _neighbors_by_node(document: dict[str, Any], notes: Notes) -> Listing:
    """The form {"a": ["b"]}, or {"a": {"b": {"weight": 2}}}."""
    edges: list[Edge] = []
    for one, others in document.items():
        if isinstance(others, list) and all(isinstance(each, str | int) for each in others):
            others = {other: {} for other in others}
        if one == "nodes" or not all(isinstance(data, dict) for data in others.values()):
            raise Unreadable(_NO_GRAPH)
        edges += [(one, _label(other), data) for other, data in others.items()]
    if not any(other in document for _, other, _ in edges):  # as in a table's columns by name
        raise Unreadable(_NO_GRAPH)
    return listing({label: {} for label in document}, edges, notes)
