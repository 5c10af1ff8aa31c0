"""What every network format is turned into: a table of edges, and perhaps a list of nodes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa

from mesa_behavior.files.limits import require_room
from mesa_behavior.files.options import Notes, Unreadable
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.typed import typed_table

Edge = tuple[str, str, Mapping[str, Any]]


@dataclass
class Listing:
    table: Table
    nodes: list[str] | None = None
    """All the nodes, with or without edges, if the format declares them."""
    node_data: dict[Any, dict[str, Any]] = field(default_factory=dict)
    directed: bool = False
    declares_weights: bool = False
    """Whether the file calls its third column weights, without naming it so."""


def listing(
    nodes: Mapping[str, Mapping[str, Any]],
    edges: Sequence[Edge],
    notes: Notes,
    *,
    directed: bool = False,
) -> Listing:
    """Nodes and edges with their attributes. The edges may bring further nodes."""
    if not edges:
        raise Unreadable("the graph has no edges; give one that has")
    keys = list(dict.fromkeys(key for *_, data in edges for key in data))
    require_room(60 * len(keys) * len(edges))
    columns = [[one for one, *_ in edges], [other for _, other, _ in edges]]
    labels = list(dict.fromkeys([*nodes, *(end for edge in edges for end in edge[:2])]))
    for key in keys:
        columns.append(
            ["" if (value := data.get(key)) is None else str(value) for *_, data in edges]
        )
    try:
        cells = [pa.chunked_array([column], pa.string()) for column in columns]
        pa.array([*labels, *keys], pa.string())
    except UnicodeError:
        raise Unreadable("a character reference stands for no character; mend it") from None
    table = typed_table(["source", "target", *keys], cells, notes)
    table.row_word = "edge"
    node_data = {label: plain for label, data in nodes.items() if (plain := _plain(data.items()))}
    return Listing(table, labels, node_data, directed)


def _plain(attributes: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Without what is nested, such as the settings for drawing a node."""
    return {name: value for name, value in attributes if isinstance(value, str | int | float)}
