"""Each kind of contacts as channels, along which strata infect each other."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.engine.graph import Graph
from mesa_behavior.mean_field.stand_ins import NoMeanFieldError
from mesa_behavior.mean_field.strata import Attribute, ByChance, ByPerson, Strata, Trait
from mesa_behavior.parts.attributes import GROUP
from mesa_behavior.parts.contacts.activity import ActivityDriven
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.contacts.fixed import StaticContacts
from mesa_behavior.parts.contacts.layers import Layers
from mesa_behavior.parts.contacts.matrix import ContactMatrix
from mesa_behavior.parts.contacts.mixing import AnnealedNetwork, WellMixed
from mesa_behavior.parts.contacts.recorded import RecordedContacts

TraitOf = Callable[[Parameter, Any], Any]

_ACTIVATION = probability(0, "", per_agent=True).but(name="activation")
_SAMPLED_STEPS = 64  # of a user's pairs
_SAMPLED_PAIRS = 20_000_000


class Channel(NamedTuple):
    """A person of stratum i has `exposure[i] * spread[j] * shares[j]` contacts with stratum j."""

    exposure: Any
    spread: Any
    seen_spread: Any  # as people judge their risk
    usual: float = 1.0  # the exposure times this is a person's own contact rate
    proportional: bool = False
    by_link: bool = False
    burst: int = 0


class Layer:
    """One setting in which people meet. `weights` holds those of the `Layers` that it is in."""

    def __init__(self, contacts: Any, weights: tuple[Any, ...]) -> None:
        self.contacts, self.weights = contacts, weights

    def traits(self, trait_of: TraitOf) -> dict[Hashable, Any]:
        """What people differ in."""
        return {}

    def channels(self, strata: Strata) -> list[Channel]:
        raise NotImplementedError


class _WellMixed(Layer):
    def channels(self, strata: Strata) -> list[Channel]:
        contacts = self.contacts
        return [Channel(contacts.contact_rate, 1, 1, proportional=contacts.mixes_proportionally)]


class _Annealed(Layer):
    def traits(self, trait_of: TraitOf) -> dict[Hashable, Any]:
        return {self: ByPerson(self.contacts.degrees)}

    def channels(self, strata: Strata) -> list[Channel]:
        degrees = strata.values[self]
        spread = np.maximum(degrees - self.contacts.excess_degree, 0) / (strata.shares @ degrees)
        return [Channel(degrees, spread, spread)]


class _Matrix(Layer):
    def channels(self, strata: Strata) -> list[Channel]:
        matrix, groups = (
            np.asarray(self.contacts.matrix),
            strata.values[Attribute(GROUP)].astype(int),
        )
        channels = []
        for group in np.unique(groups):
            spread = (groups == group) / strata.shares[groups == group].sum()
            channels.append(Channel(matrix[groups, group], spread, spread))
        return channels


class _ActivityDriven(Layer):
    def traits(self, trait_of: TraitOf) -> dict[Hashable, Any]:
        contacts, activation = self.contacts, self.contacts.activation
        if isinstance(activation, str):
            return {self: ByChance(contacts.activation_quantiles)}
        return {self: trait_of(_ACTIVATION, activation)}

    def channels(self, strata: Strata) -> list[Channel]:
        links = self.contacts.links_per_activation
        activation = strata.values.get(self, self.contacts.activation)
        mean = float(np.sum(strata.shares * activation))
        return [
            Channel(activation, 1, links, links, by_link=True, burst=links),  # its own links
            Channel(links, activation, activation, mean, by_link=True),  # and those of others
        ]


class Network(Layer):
    """Contacts that repeat. An edge is there in some share of the steps, with some weight."""

    @cached_property
    def graph(self) -> Graph:
        return self.contacts.fixed_graph

    @property
    def frequencies(self) -> Array | None:
        """By entry of the graph, or None if every edge is always there."""
        return None

    @cached_property
    def _per_step(self) -> Graph:
        graph = self.graph
        if self.frequencies is None:
            return graph
        return Graph(graph.indptr, graph.indices, graph.weights * self.frequencies)

    def traits(self, trait_of: TraitOf) -> dict[Hashable, Any]:
        traits: dict[Hashable, Trait] = {self: ByPerson(self._per_step.strengths)}
        if self._per_step.weights is not None:
            traits[self, "degree"] = ByPerson(self.graph.degrees)
        return traits

    def channels(self, strata: Strata, arriving: Any = 1.0) -> list[Channel]:
        """`arriving` is the share of cases who cannot pass it on along the edge that it came by."""
        graph, strengths = self._per_step, strata.values[self]
        back = np.minimum(strengths, 1)
        if graph.weights is not None:  # a heavier edge is the likelier source
            squares = strata.mean_of(Graph(graph.indptr, graph.indices, graph.weights**2).strengths)
            back = squares / np.where(strengths > 0, strengths, 1)
        mean = float(strata.shares @ strengths) or 1.0
        onward = np.maximum(strengths - arriving * back, 0)
        return [Channel(strengths, onward / mean, strengths / mean)]


class _StepByStep(Network):
    """A recording, or a user's pairs, as the network of all who meet in some steps."""

    def _steps(self) -> Iterator[tuple[Array, Array, Any]]:
        contacts, pairs = copy.deepcopy(self.contacts.before_any_run()), 0
        contacts.random_streams = self.contacts.random_streams
        for time in range(_SAMPLED_STEPS):
            try:
                yield (step := contacts.pairs_of_step(time))
            except AttributeError as error:
                if "people" not in str(error):
                    raise
                raise NoMeanFieldError(
                    f"the pairs of {type(contacts).__name__} depend on the state of the people, "
                    "so it has neither an R0 nor a mean field; run the agents"
                ) from None
            if (pairs := pairs + len(step[0])) > _SAMPLED_PAIRS and time >= 7:
                return

    @cached_property
    def _graphs(self) -> tuple[Graph, Array]:
        contacts = self.contacts
        if isinstance(contacts, RecordedContacts):
            (first, second, weights), steps = contacts.all_pairs(), contacts.steps
        else:
            each = [(one, other, np.full(len(one), w, float)) for one, other, w in self._steps()]
            (first, second, weights), steps = (
                map(np.concatenate, zip(*each, strict=True)),
                len(each),
            )
        totals = Graph.from_edges(contacts.n, first, second, weights)
        times = Graph.from_edges(contacts.n, first, second, np.ones(len(first))).weights
        assert times is not None and totals.weights is not None
        return Graph(totals.indptr, totals.indices, totals.weights / times), times / steps

    @cached_property
    def graph(self) -> Graph:
        return self._graphs[0]

    @property
    def frequencies(self) -> Array:
        return self._graphs[1]


_KINDS: dict[type, Callable[..., Layer]] = {
    WellMixed: _WellMixed,
    AnnealedNetwork: _Annealed,
    ContactMatrix: _Matrix,
    ActivityDriven: _ActivityDriven,
    StaticContacts: Network,
}


def layers_of(contacts: Contacts, weights: tuple[Any, ...] = ()) -> list[Layer]:
    if isinstance(contacts, Layers):
        return [
            layer
            for name, inner in contacts.layers.items()
            for layer in layers_of(inner, (*weights, contacts.weights[name]))
        ]
    kind = next((own for kind, own in _KINDS.items() if isinstance(contacts, kind)), _StepByStep)
    return [kind(contacts, weights)]
