"""Checking a model's parts, and fitting them to one population."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.engine.clock import Clock
from mesa_behavior.engine.discrete import DiscreteClock
from mesa_behavior.engine.random import Streams
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.contacts.fixed import as_contacts
from mesa_behavior.parts.diseases.base import Disease

INITIAL_INFECTED = probability(
    0.01, "Fraction infected at the start", "i₀", slider=(0, 0.2, 0.001)
).but(name="initial_infected")
CLOCK = Parameter("discrete", "How time passes", choices=("discrete", "continuous")).but(
    name="clock"
)
_FASTEST = 1e6


class Fixed:
    """An attribute of a model that is set once, since the engine is built around its value."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, model: Any, value: Any) -> None:
        if self._name in vars(model):
            raise fixed_in_model(self._name)
        vars(model)[self._name] = value


def fixed_in_model(name: str) -> AttributeError:
    return AttributeError(
        f"{name} is fixed once a model is built; build a new model. "
        "Its policy, its agents and its behavior's parameters can change"
    )


def instance(name: str, value: Any, kind: type, example: str) -> Any:
    if not isinstance(value, kind):
        hint = f"{value.__name__}()" if isinstance(value, type) else example
        raise TypeError(f"{name} must be a {kind.__name__}, such as {hint}, not {brief(value)}")
    return value


def layers(contacts: Any, influence: Any, streams: Streams) -> tuple[Contacts, Contacts | None]:
    """The contact and influence layers, drawn, and with their people in one order."""
    contacts = as_contacts("contacts", contacts)
    contacts = contacts.realized_with(streams.within("contacts"))
    if influence is None:
        return contacts, None
    influence = as_contacts("influence", influence)
    if influence.n != contacts.n:
        raise ValueError(
            f"influence has {influence.n:,} people and contacts has {contacts.n:,}; "
            "both layers need the same people"
        )
    influence = influence.realized_with(streams.within("influence"))
    if influence.fixed_graph is None and influence.has_neighbors:
        raise ValueError("influence must be a fixed network, or WellMixed(n) for everyone")
    if contacts.labels is not None:
        known = set(contacts.labels)
        if strangers := [label for label in influence.labels or () if label not in known]:
            raise ValueError(
                f"influence has the label {strangers[0]!r}, which contacts lacks (its labels look "
                f"like {contacts.labels[0]!r}); both layers need the same people"
            )
        influence.take_labels(contacts.labels)
    elif influence.labels is not None:
        contacts.take_labels(influence.labels)
    return contacts, influence


class Composition(NamedTuple):
    """A model's checked parts. They hold no agents."""

    disease: Disease
    contacts: Contacts
    influence: Contacts | None
    behavior: Behavior | None
    awareness: Awareness
    initial_infected: float
    clock: str


def clock_class(parts: Composition) -> type[Clock]:
    """The clock that runs these parts, if it can."""
    if parts.clock == "discrete":
        return DiscreteClock
    from mesa_behavior.engine.continuous import ContinuousClock

    disease, leave_rate = parts.disease, parts.disease.course.leave_rate
    if np.isinf(leave_rate).any():
        raise ValueError(
            f"a probability of 1 of leaving {disease.states[int(leave_rate.argmax())]!r} is an "
            "infinite rate, which clock='continuous' cannot run; give a rate instead"
        )
    contacts = parts.contacts.continuous_links(0).rates.max()
    if max(disease.per_time * disease.infectiousness.max() * contacts, leave_rate.max()) > _FASTEST:
        raise ValueError(
            f"a case would have more than {_FASTEST:,.0f} events per unit time, each of which "
            "clock='continuous' runs; lower the rates by choosing a shorter unit of time"
        )
    return ContinuousClock
