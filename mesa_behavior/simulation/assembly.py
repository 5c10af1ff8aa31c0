"""Checking a model's parts, and fitting them to one population."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.engine.population import Population
from mesa_behavior.engine.random import Streams
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.contacts.fixed import StaticContacts, as_graph
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.simulation.agent import EpidemicAgent

INITIAL_INFECTED = probability(
    0.01, "Fraction infected at the start", "i₀", slider=(0, 0.2, 0.001)
).but(name="initial_infected")
CLOCK = Parameter("discrete", "How time passes", choices=("discrete", "continuous")).but(
    name="clock"
)


class Fixed:
    """An attribute of a model that is set once, since the engine is built around its value."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, model: Any, value: Any) -> None:
        if self._name in vars(model):
            raise AttributeError(
                f"{self._name} is fixed once a model is built; build a new model. "
                "Its policy, its agents and its behavior's parameters can change"
            )
        vars(model)[self._name] = value


def instance(name: str, value: Any, kind: type, example: str) -> Any:
    if not isinstance(value, kind):
        hint = f"{value.__name__}()" if isinstance(value, type) else example
        raise TypeError(f"{name} must be a {kind.__name__}, such as {hint}, not {brief(value)}")
    return value


def agent_subclass(value: Any) -> type[EpidemicAgent]:
    if not (isinstance(value, type) and issubclass(value, EpidemicAgent)):
        raise TypeError(f"agent_class must be a subclass of EpidemicAgent, not {brief(value)}")
    return value


def as_contacts(name: str, value: Any) -> Contacts:
    if isinstance(value, Contacts):
        return value
    return StaticContacts.of(as_graph(name, value, "Contacts such as StaticNetwork(path), or "))


def layers(contacts: Any, influence: Any, streams: Streams) -> tuple[Contacts, Contacts | None]:
    """The contact and influence layers, drawn, and with their people in one order."""
    contacts = as_contacts("contacts", contacts)
    Population.require_room(getattr(contacts, "n", 0))
    contacts = contacts._realized(streams.within("contacts"))
    if influence is None:
        return contacts, None
    influence = as_contacts("influence", influence)
    if influence.n != contacts.n:
        raise ValueError(
            f"influence has {influence.n:,} people and contacts has {contacts.n:,}; "
            "both layers need the same people"
        )
    influence = influence._realized(streams.within("influence"))
    if influence._graph is None and influence._has_neighbors:
        raise ValueError("influence must be a fixed network, or WellMixed(n) for everyone")
    if contacts.labels is not None:
        known = set(contacts.labels)
        if strangers := [label for label in influence.labels or () if label not in known]:
            raise ValueError(
                f"influence has the label {strangers[0]!r}, which contacts lacks (its labels look "
                f"like {contacts.labels[0]!r}); both layers need the same people"
            )
        influence._relabel(contacts.labels)
    elif influence.labels is not None:
        contacts._relabel(influence.labels)
    return contacts, influence


def first_cases(
    disease: Disease, n: int, fraction: float, streams: Streams
) -> Iterator[tuple[int, Array]]:
    """The first cases, chosen at random, by state."""
    size = max(round(fraction * n), int(fraction > 0))
    agents = streams.generator("first cases").choice(n, size, replace=False).astype(np.int32)
    ends = np.rint(np.cumsum(disease.first_cases[:-1]) * size).astype(int)
    for code, group in enumerate(np.split(agents, ends)):
        if len(group):
            yield code, group


def agent_indices(agents: Any, n: int) -> Array:
    """Indices or flags as distinct indices. Kernels do not check bounds, so this does."""
    chosen = np.atleast_1d(agents)
    if chosen.dtype == bool and chosen.shape == (n,):
        return np.flatnonzero(chosen).astype(np.int32)
    if chosen.size and (chosen.dtype.kind not in "iu" or chosen.min() < 0 or chosen.max() >= n):
        raise ValueError(
            f"agents must be indices from 0 to {n - 1}, or {n} flags, not {brief(agents)}"
        )
    return (np.unique(chosen) if chosen.size > 1 else chosen.ravel()).astype(np.int32)
