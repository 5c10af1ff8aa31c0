"""Several settings at once, such as home, school and work."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import PerAgent
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.base.part import repeatable
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.links import Links, links_along
from mesa_behavior.engine.transmission import Transmission
from mesa_behavior.parts.contacts.base import Cases, Contacts
from mesa_behavior.parts.contacts.fixed import StaticContacts, as_contacts
from mesa_behavior.parts.contacts.static import StaticNetwork
from mesa_behavior.parts.people import People

_WEIGHT = Parameter(1, low=0, high=1e6)


class Layers(Contacts):
    """Contact structures that act together. A contact in a layer of weight w counts as w.

    People are matched by label, and a network or a recording may hold only some of them. A layer
    without labels, such as `WellMixed(n)`, must hold everyone.

    Parameters
    ----------
    layers : dict
        By name: contacts, a networkx graph or a file.
    weights : dict, optional
        By name. The default is 1.

    Examples
    --------
    >>> town = Layers(
    ...     {"home": RegularNetwork(1000, degree=3), "shops": WellMixed(1000, contact_rate=10)},
    ...     weights={"shops": 0.1},
    ... )
    """

    @repeatable
    def __init__(
        self, layers: Mapping[str, Any], weights: Mapping[str, float] | None = None
    ) -> None:
        super().__init__()
        if not isinstance(layers, Mapping) or not layers:
            raise TypeError(f"layers must look like {{'home': contacts}}, not {brief(layers)}")
        if not isinstance(weights, Mapping | None):
            raise TypeError(f"weights must look like {{'home': 2}}, not {brief(weights)}")
        self.layers = {
            name: StaticNetwork(layer)
            if isinstance(layer, str | os.PathLike)
            else as_contacts(f"layer {name!r}", layer)
            for name, layer in layers.items()
        }
        self.weights = dict.fromkeys(layers, 1.0)
        for name, weight in (weights or {}).items():
            if name not in layers:
                raise ValueError("weights: " + unknown("layer", name, map(str, layers)))
            self.weights[name] = _WEIGHT.but(name=f"weights[{name!r}]").check(weight)
        self.given_parameters = {"layers": self.layers, "weights": self.weights}

        parts = self.layers.values()
        labels = list(dict.fromkeys(label for part in parts for label in part.labels or ()))
        unlabelled = {name: part.n for name, part in self.layers.items() if part.labels is None}
        self.n = max([len(labels), *unlabelled.values()])
        if len(labels) < self.n and set(labels) <= set(range(self.n) if labels else ()):
            labels = list(range(self.n)) if labels else []  # numbered nodes are indices
        self.labels = labels or None
        for name, size in unlabelled.items():
            if size != (len(labels) or self.n):
                raise ValueError(
                    f"layer {name!r} has n = {size:,}, and the other layers have "
                    f"{len(labels) or self.n:,} people; give it the same size"
                )
        self.mixes_proportionally = any(part.mixes_proportionally for part in parts)
        self.has_neighbors = any(part.has_neighbors for part in parts)

    def draw_structure(self) -> None:
        self.layers = {
            name: layer.realized_with(self.random_streams.within(str(name)))
            for name, layer in self.layers.items()
        }
        if self.labels is not None:
            self.take_labels(self.labels)

    def meet_people(self, people: People) -> None:
        super().meet_people(people)
        for name, layer in self.layers.items():
            layer.meet_people(people.for_part(str(name)))

    def take_labels(self, labels: Sequence[Hashable]) -> None:
        for layer in self.layers.values():
            layer.take_labels(labels)
        self.labels, self.n = labels, len(labels)
        vars(self).pop("fixed_graph", None)

    @property
    def _weighted(self) -> list[tuple[Contacts, float]]:
        return [(self.layers[name], weight) for name, weight in self.weights.items() if weight]

    @cached_property
    def fixed_graph(self) -> Graph | None:
        edges = []
        for layer, weight in self._weighted:
            if layer.fixed_graph is not None:
                first, second, own = layer.fixed_graph.edges()
                edges.append(
                    (first, second, np.full(len(first), weight) * (1 if own is None else own))
                )
        if not edges:
            return None
        first, second, weights = map(np.concatenate, zip(*edges, strict=True))
        return Graph.from_edges(self.n, first, second, weights, self.labels)

    def contacts_per_step(self, time: int) -> PerAgent:
        return sum(weight * layer.contacts_per_step(time) for layer, weight in self._weighted)

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        return sum(weight * layer.expected_risk(time, cases) for layer, weight in self._weighted)

    def local_risk(self, time: int, cases: Cases) -> PerAgent:
        return sum(weight * layer.local_risk(time, cases) for layer, weight in self._weighted)

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        for layer, own in self._weighted:
            layer.find_infections(transmission, weight * own)

    def continuous_links(self, time: int) -> Links:
        if self.fixed_graph and all(
            isinstance(layer, StaticContacts) for layer, _ in self._weighted
        ):
            return links_along(self.fixed_graph)
        raise ValueError(
            "clock='continuous' takes Layers only if each is a fixed network; use clock='discrete'"
        )
