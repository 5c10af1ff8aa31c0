"""Contacts along the edges of a fixed graph."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.messages import brief
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.jit import inline, kernel, prefetch
from mesa_behavior.engine.links import Links, links_along
from mesa_behavior.engine.random import Key
from mesa_behavior.engine.transmission import (
    BATCH,
    Hits,
    Spread,
    Transmission,
    add_hit,
    any_of,
    contact_probability,
    empty_draws,
    fill_draws,
    prefetch_target,
)
from mesa_behavior.parts.contacts.base import Cases, Contacts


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

    _network: Graph

    @classmethod
    def of(cls, graph: Graph) -> StaticContacts:
        contacts = cls()
        contacts.use_graph(graph)
        contacts.given_parameters = {"graph": graph}
        return contacts

    def use_graph(self, graph: Graph) -> None:
        self._network, self.labels = graph, graph.labels
        vars(self).pop("_links", None)
        if "n" in self.declared:
            self.parameter_values = self.parameter_values | {"n": graph.n}
        else:
            self.n = graph.n

    @property
    def fixed_graph(self) -> Graph:
        return self._network

    def take_labels(self, labels: Sequence[Hashable]) -> None:
        if self.labels is None:
            super().take_labels(labels)
            self.labels = None
        self.use_graph(self._network.relabelled(labels))

    def contacts_per_step(self, time: int) -> PerAgent:
        return self._network.strengths

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        rates, total = self._network.strengths, self._network.total_strength
        met = float((rates.take(cases.agents) * cases.transmissibility).sum())
        return _scaled(rates, met / (total or 1))

    def local_risk(self, time: int, cases: Cases) -> PerAgent:
        return self._network.sums_from(cases.agents, cases.transmissibility, weighted=True)

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        graph, key = self._network, self.random_streams.key("spread")
        transmission.search_from_carriers(
            _find_along_edges,
            key,
            graph.indptr,
            graph.indices,
            graph.weights,
            None if graph.weights is None else graph.strengths,
            weight,
        )

    def continuous_links(self, time: int) -> Links:
        return self._links

    @cached_property
    def _links(self) -> Links:
        return links_along(self._network)


def as_contacts(name: str, value: Any) -> Contacts:
    if isinstance(value, Contacts):
        return value
    return StaticContacts.of(as_graph(name, value, "Contacts such as StaticNetwork(path), or "))


@kernel
def _scaled(values: Array, factor: float) -> Array:
    """Several times as fast as NumPy, where the values are whole numbers."""
    scaled = np.empty(len(values))
    for agent in range(len(values)):
        scaled[agent] = values[agent] * factor
    return scaled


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
    """Skip geometrically to the edges that would infect at the ceiling, and thin those.

    Each round takes every case in a batch to its next such edge. Short loops without branches
    let the draws vectorize, and let many reads from memory wait at once.
    """
    hazards = np.empty(len(spread.ceiling))
    for state in range(len(hazards)):
        hazards[state] = -math.log1p(-spread.ceiling[state]) * layer_weight
    sources, entries = np.empty(BATCH, np.uint32), np.empty(BATCH, np.uint32)
    targets, chosen = np.empty(BATCH, np.uint32), np.empty(BATCH, np.uint32)
    bounds, draws, found = np.empty(BATCH), empty_draws(), 0
    for start in range(0, len(carriers), BATCH):
        size, draw = min(BATCH, len(carriers) - start), 0
        for k in range(size):
            sources[k] = carriers[np.uint64(start + k)]
        while size:
            for k in range(size):
                source = sources[k]
                if draw == 0:
                    entries[k] = indptr[source]
                reach = indptr[source + 1] - entries[k] if strengths is None else strengths[source]
                bounds[k] = hazards[spread.state[source]] * reach
                draws.entries[k] = spread.entries[source]
                draws.days[k] = spread.time - spread.entered_at[source]
            fill_draws(key, sources, size, draw, draws)
            # Most cases reach nobody on most days, and this bound says so without a logarithm.
            kept = np.uint32(0)
            for k in range(size):
                chosen[kept] = k
                kept += np.uint32(draws.skip[k] < bounds[k])
            size, kept = int(kept), np.uint32(0)
            for k in range(size):
                bounds[k] = -math.log(1 - draws.skip[chosen[k]])
            for k in range(size):
                source = sources[chosen[k]]
                distance, end = bounds[k] / hazards[spread.state[source]], indptr[source + 1]
                entry = _edge_at(distance, entries[chosen[k]], end, weights)
                prefetch(indices, entry)
                sources[kept], entries[kept], draws.thin[kept] = (
                    source,
                    entry,
                    draws.thin[chosen[k]],
                )
                kept += np.uint32(entry < end)
            size = int(kept)
            for k in range(size):
                targets[k] = indices[entries[k]]
                prefetch_target(spread, targets[k])
            for k in range(size):
                source, target = sources[k], targets[k]
                contacts = layer_weight if weights is None else layer_weight * weights[entries[k]]
                ceiling = any_of(spread.ceiling[spread.state[source]], contacts)
                chance = any_of(contact_probability(spread, source, target), contacts)
                found = add_hit(hits, found, source, target, draws.thin[k] * ceiling < chance)
                entries[k] += 1
            draw += 1
    return found


@inline
def _edge_at(distance: float, entry: int, end: int, weights: Array | None) -> int:
    """The edge that lies `distance` contacts past `entry`, or `end`."""
    edge: Any = np.int64(entry)
    if weights is None:
        return edge + int(min(distance, end - edge))
    while edge < end and distance >= weights[edge]:
        distance -= weights[edge]
        edge += 1
    return edge
