"""Several settings at once, such as home, school and work."""

from __future__ import annotations

import os
from collections import Counter, UserDict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from mesa_behavior.base.arrays import PerAgent
from mesa_behavior.base.by import as_text
from mesa_behavior.base.edits import note_edit
from mesa_behavior.base.inputs import Timeline, as_input
from mesa_behavior.base.messages import FixedDict, brief, unknown
from mesa_behavior.base.part import repeatable
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.groups import groups_of, with_contacts
from mesa_behavior.engine.links import Links, links_along, links_between
from mesa_behavior.engine.transmission import Transmission
from mesa_behavior.parts.contacts.base import Cases, Contacts
from mesa_behavior.parts.contacts.fixed import StaticContacts, as_contacts
from mesa_behavior.parts.contacts.matrix import ContactMatrix
from mesa_behavior.parts.contacts.mixing import WellMixed
from mesa_behavior.parts.contacts.static import StaticNetwork
from mesa_behavior.parts.people import People


class Weights(UserDict[Any, Any]):
    """Each layer's weight, checked as it is set."""

    def __init__(self, names: Any, weights: Any) -> None:
        self.data, self.start, self.timelines = (
            dict.fromkeys(names, 1.0),
            None,
            dict[Any, Timeline](),
        )
        self.dated = False  # whether a model has said what its start is
        self.take(weights)

    def take(self, weights: Any) -> None:
        if not isinstance(weights, Mapping | None):
            raise TypeError(f"weights must look like {{'home': 2}}, not {brief(weights)}")
        self.update(weights or {})

    def __setitem__(self, name: Any, weight: Any) -> None:
        if name not in self.data:
            raise ValueError("weights: " + unknown("layer", name, map(str, self.data)))
        weight = as_input(f"weights[{name!r}]", weight, high=1e6)
        if self.dated:
            self.timelines[name] = Timeline(weight, self.start, 1.0, f"weights[{name!r}]")
        else:
            note_edit(self)
        self.data[name] = weight

    def __delitem__(self, name: Any) -> None:
        raise TypeError(f"every layer has a weight; to close {name!r}, set its weight to 0")

    def __or__(self, other: Any) -> Any:
        return self.data | dict(other)

    def __ior__(self, other: Any) -> Self:
        self.update(other)
        return self

    def copy(self) -> Any:
        return dict(self.data)

    def use_dates(self, start: Any) -> None:
        self.start, self.dated = start, True
        self.update(self.data)


class Layers(Contacts):
    """Contact structures that act together. A contact in a layer of weight w counts as w.

    People are matched by label, and a network or a recording may hold only some of them. A layer
    without labels, such as `WellMixed(n)`, must hold everyone.

    Parameters
    ----------
    layers : dict
        By name: contacts, a networkx graph or a file.
    weights : dict, optional
        By name: a number, or values in time, as `{time: weight}`, a Series or a `Seasonal`. The
        default is 1, also before the first time. `model.contacts.weights` can be set during a run.

    Examples
    --------
    >>> town = Layers(
    ...     {"home": RegularNetwork(1000, degree=3), "shops": WellMixed(1000, contact_rate=10)},
    ...     weights={"shops": 0.1},
    ... )
    """

    fixed_attributes = ("layers", "n")

    @repeatable
    def __init__(
        self, layers: Mapping[str, Any], weights: Mapping[str, float] | None = None
    ) -> None:
        super().__init__()
        if not isinstance(layers, Mapping) or not layers:
            raise TypeError(f"layers must look like {{'home': contacts}}, not {brief(layers)}")
        self._take(
            {
                name: StaticNetwork(layer)
                if isinstance(layer, str | os.PathLike)
                else as_contacts(f"layer {name!r}", layer)
                for name, layer in layers.items()
            },
            weights,
        )
        parts = self.layers.values()
        labels = _everyone([part.labels or () for part in parts])
        unlabelled = {name: part.n for name, part in self.layers.items() if part.labels is None}
        self.n = max([len(labels), *unlabelled.values()])
        numbers = map(str, range(self.n)) if 0 < len(labels) < self.n else ()
        if len(labels) < self.n and set(map(as_text, labels)) <= set(numbers):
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

    def _take(self, layers: Mapping[str, Contacts], weights: Any) -> None:
        self.layers: Mapping[str, Contacts] = FixedDict(layers)
        self._weights = Weights(layers, weights)
        self.given_parameters = {"layers": self.layers, "weights": self._weights.data}
        self._links: tuple[Any, Links] | None = None
        vars(self).pop("fixed_graph", None)

    @property
    def weights(self) -> Weights:
        """Assigning a dict changes the weights that it names."""
        return self._weights

    @weights.setter
    def weights(self, weights: Mapping[str, Any]) -> None:
        self._weights.take(weights)

    def before_any_run(self) -> Self:
        original = super().before_any_run()
        layers = {name: layer.before_any_run() for name, layer in self.layers.items()}
        original._take(layers, self.weights)
        return original

    def draw_structure(self) -> None:
        streams = self.random_streams
        drawn = {k: layer.realized_with(streams.within(str(k))) for k, layer in self.layers.items()}
        self._take(drawn, self.weights)
        if self.labels is not None:
            self.take_labels(self.labels)

    def editable(self) -> list[Any]:
        return [self.weights, *(one for layer in self.layers.values() for one in layer.editable())]

    def leaves(self) -> list[Contacts]:
        return [leaf for layer in self.layers.values() for leaf in layer.leaves()]

    def use_dates(self, start: Any) -> None:
        self.weights.use_dates(start)
        for layer in self.layers.values():
            layer.use_dates(start)

    def meet_people(self, people: People) -> None:
        super().meet_people(people)
        for name, layer in self.layers.items():
            layer.meet_people(people.for_part(str(name)))

    def take_labels(self, labels: Sequence[Hashable]) -> None:
        for layer in self.layers.values():
            layer.take_labels(labels)
        self.labels, self.n = labels, len(labels)
        vars(self).pop("fixed_graph", None)

    def weighted_leaves(self, time: int | None) -> Iterator[tuple[Contacts, float]]:
        """The open layers, those of inner `Layers` too. With no time, at their highest."""
        for name, layer in self.layers.items():
            timeline = self.weights.timelines.get(name) or Timeline(self.weights[name], None, 1.0)
            if weight := timeline.highest_from(0) if time is None else timeline.at(time):
                inner = layer.weighted_leaves(time) if isinstance(layer, Layers) else [(layer, 1.0)]
                yield from ((leaf, weight * own) for leaf, own in inner)

    @cached_property
    def fixed_graph(self) -> Graph | None:
        """People keep their neighbors, to imitate and to show, while a layer is closed."""
        return self._merged(self.weighted_leaves(None))

    def _merged(self, layers: Any) -> Graph | None:
        edges = []
        for layer, weight in layers:
            if layer.fixed_graph is not None:
                first, second, own = layer.fixed_graph.edges()
                edges.append(
                    (first, second, np.full(len(first), weight) * (1 if own is None else own))
                )
        if not edges:
            return None
        first, second, weights = map(np.concatenate, zip(*edges, strict=True))
        return Graph.from_edges(self.n, first, second, weights, self.labels)

    def _total(self, method: str, time: int, *arguments: Any) -> PerAgent:
        layers = self.weighted_leaves(time)
        return sum((weight * getattr(one, method)(time, *arguments) for one, weight in layers), 0.0)

    def contacts_per_step(self, time: int) -> PerAgent:
        return self._total("contacts_per_step", time)

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        return self._total("expected_risk", time, cases)

    def local_risk(self, time: int, cases: Cases) -> PerAgent:
        return self._total("local_risk", time, cases)

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        for layer, own in self.weighted_leaves(transmission.spread.time):
            layer.find_infections(transmission, weight * own)

    def continuous_links(self, time: int) -> Links:
        layers = list(self.weighted_leaves(time))
        if self._links is None or self._links[0] != layers:
            self._links = layers, self._linked(layers)
        return self._links[1]

    def _linked(self, layers: list[tuple[Contacts, float]]) -> Links:
        for layer, _ in [*layers, *self.weighted_leaves(None)]:
            usable = isinstance(layer, StaticContacts | WellMixed | ContactMatrix)
            if not usable or layer.mixes_proportionally:
                raise ValueError(
                    "clock='continuous' takes Layers only if each is a fixed network, a "
                    "ContactMatrix, or WellMixed with standard mixing; use clock='discrete'"
                )
        graph = self._merged(layers)
        if graph is not None and all(isinstance(one, StaticContacts) for one, _ in layers):
            return links_along(graph)
        by_matrix = (one.groups for one in self.leaves() if isinstance(one, ContactMatrix))
        groups = next(by_matrix, None) or groups_of(np.zeros(self.n, np.int32), 1)
        shares, matrix = np.diff(groups.starts) / self.n, np.zeros_like(groups.meets)
        for layer, weight in layers:
            if isinstance(layer, ContactMatrix | WellMixed):
                own = (
                    layer.matrix
                    if isinstance(layer, ContactMatrix)
                    else layer.contact_rate * shares
                )
                matrix += weight * own
        return links_between(with_contacts(groups, matrix), graph)


def _everyone(layers: Sequence[Sequence[Hashable]]) -> list[Hashable]:
    """All labels, once. A file's "7" is another layer's 7, unless one layer has both."""
    people: dict[Hashable, Hashable] = {}
    for labels in layers:
        alike = Counter(map(as_text, labels))
        for label in labels:
            people.setdefault(as_text(label) if alike[as_text(label)] == 1 else (label,), label)
    return list(dict.fromkeys(people.values()))
