"""Contacts along the edges of a fixed graph."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from mesa_behavior.core.contacts import Cases, Contacts
from mesa_behavior.core.graph import Graph
from mesa_behavior.core.jit import Array, PerAgent, kernel
from mesa_behavior.core.parameters import brief
from mesa_behavior.core.random import Key
from mesa_behavior.core.transmission import (
    Hits,
    Spread,
    Transmission,
    add_hit,
    any_of,
    contact_probability,
    luck,
)


def as_graph(name: str, value: Any, alternatives: str = "", weight: str | None = "weight") -> Graph:
    if not isinstance(value, Graph):
        if not hasattr(value, "adjacency"):
            raise TypeError(f"{name} must be {alternatives}a networkx graph, not {brief(value)}")
        if all(one == other for one, other in value.edges()):
            raise ValueError(f"{name} has no edges, so nobody can meet; add some")
        value = Graph.from_networkx(value, weight)
    return value


class StaticContacts(Contacts):
    """The same neighbors in every step. An edge of weight w counts as w contacts."""

    _edges: Graph

    @classmethod
    def of(cls, graph: Graph) -> StaticContacts:
        contacts = cls()
        contacts._use(graph)
        return contacts

    def _use(self, graph: Graph) -> None:
        self._edges, self.labels = graph, graph.labels
        if "n" in self.declared:
            self._values = self._values | {"n": graph.n}
        else:
            self.n = graph.n

    @property
    def _graph(self) -> Graph:
        return self._edges

    def _relabel(self, labels: Sequence[Hashable]) -> None:
        if self.labels is None:
            super()._relabel(labels)
            self.labels = None
        self._use(self._edges.relabelled(labels))

    def _contact_rates(self, time: int) -> PerAgent:
        return self._edges.strengths

    def _local_risk(self, time: int, cases: Cases) -> PerAgent:
        graph = self._edges
        return _sum_over_neighbors(
            graph.indptr, graph.indices, graph.weights, cases.agents, cases.danger
        )

    def _transmit(self, transmission: Transmission, weight: float) -> None:
        graph, key = self._edges, self._streams.key("spread")
        transmission.search_from_carriers(
            _find_along_edges,
            key,
            graph.indptr,
            graph.indices,
            graph.weights,
            None if graph.weights is None else graph.strengths,
            weight,
        )

    def _event_contacts(self) -> tuple[PerAgent, Graph | None]:
        return self._edges.strengths, self._edges


@kernel
def _sum_over_neighbors(
    indptr: Array, indices: Array, weights: Array | None, agents: Array, danger: Array
) -> Array:
    risk = np.zeros(len(indptr) - 1, np.float32)
    for case in range(len(agents)):
        agent, value = agents[case], np.float32(danger[case])
        for entry in range(np.uint32(indptr[agent]), np.uint32(indptr[agent + 1])):
            neighbor = np.uint32(indices[entry])  # unsigned: no test for a negative index
            risk[neighbor] += value if weights is None else value * np.float32(weights[entry])
    return risk


@kernel
def _find_along_edges(
    spread: Spread,
    hits: Hits,
    carriers: Array,
    key: Key,
    indptr: Array,
    indices: Array,
    weights: Array | None,
    strengths: Array | None,
    layer_weight: float,
) -> int:
    """Skip geometrically to the edges that would infect at the ceiling, and thin those."""
    hazards = -np.log1p(-spread.ceiling) * layer_weight
    found = 0
    for source in carriers:
        hazard = hazards[spread.state[source]]
        entry, end = indptr[source], indptr[source + 1]
        skip, thin = luck(spread, key, source, 0)
        # Most cases reach nobody on most days, and this bound says so without a logarithm.
        if not skip < hazard * (end - entry if strengths is None else strengths[source]):
            continue
        ceiling, draw = spread.ceiling[spread.state[source]], 0
        while True:
            distance = -math.log1p(-skip) / hazard
            if weights is None:
                entry += int(min(distance, end - entry))
            else:
                while entry < end and distance >= weights[entry]:
                    distance -= weights[entry]
                    entry += 1
            if entry >= end:
                break
            target = indices[entry]
            contacts = layer_weight if weights is None else layer_weight * weights[entry]
            probability = contact_probability(spread, source, target)
            if thin * any_of(ceiling, contacts) < any_of(probability, contacts):
                found = add_hit(hits, found, source, target)
            entry += 1
            draw += 1
            skip, thin = luck(spread, key, source, draw)
    return found
