"""Checking a model's parts, and fitting them to one population."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesa_behavior.base.by import as_text
from mesa_behavior.base.inputs import Timeline, as_input
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.engine.clock import Clock
from mesa_behavior.engine.discrete import DiscreteClock
from mesa_behavior.engine.random import Streams
from mesa_behavior.parts.attributes import GROUP, Attributes, rows_for
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.contacts.fixed import StaticContacts, as_contacts
from mesa_behavior.parts.contacts.matrix import ContactMatrix
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.processes.base import Process
from mesa_behavior.simulation.seeding import Who, checked_states, checked_who

INITIAL_INFECTED = probability(
    0.01, "Fraction infected at the start", "i₀", slider=(0, 0.2, 0.001)
).but(name="initial_infected")
"""The declaration of `initial_infected`, for a model to reuse."""

CLOCK = Parameter("discrete", "How time passes", choices=("discrete", "continuous")).but(
    name="clock"
)
IMMUNITY = probability(0, "Share of infections that one is spared", per_agent=True).but(
    name="immunity"
)
_FASTEST = 1e6
_MOST_GROUPS = 1000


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
        known = set(map(as_text, contacts.labels))
        if strangers := [label for label in influence.labels or () if as_text(label) not in known]:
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
    initial_infected: Who
    clock: str
    processes: tuple[Process, ...]
    attributes: Attributes
    population_size: float  # the real people whom the agents stand for
    initial_states: Mapping[str, Who]
    immunity: Any  # checked, and not yet drawn
    group_by: tuple[str, ...]
    start: pd.Timestamp | None
    policy: Any  # as it was at first
    streams: Streams

    @property
    def rules(self) -> list[Behavior]:
        """The behavior, or those of a `Mixture`."""
        return [] if self.behavior is None else self.behavior.member_parts()


def composed(**given: Any) -> Composition:
    """Check the keywords of `EpidemicModel`, which have the names of `Composition`'s fields."""
    disease = instance("disease", given["disease"], Disease, "SIR()").without_own_names()
    awareness = Awareness() if given["awareness"] is None else given["awareness"]
    awareness = instance("awareness", awareness, Awareness, "Awareness()").detached()
    behavior, clock, immunity = given["behavior"], CLOCK.check(given["clock"]), given["immunity"]
    if behavior is not None:
        behavior = instance("behavior", behavior, Behavior, "ForwardLooking()").detached()
    processes = [
        instance("each of processes", one, Process, "Importation(2)").detached()
        for one in listed(given["processes"])
    ]
    initial_infected = checked_who("initial_infected", given["initial_infected"])
    contacts, influence = layers(given["contacts"], given["influence"], given["streams"])
    contacts.use_dates(given["start"])
    attributes = attributes_of(contacts, influence, given["attributes"])
    return Composition(
        disease.resolved(clock, attributes),
        contacts,
        influence,
        behavior,
        awareness,
        initial_infected,
        clock,
        tuple(processes),
        attributes,
        population_size(contacts),
        checked_states(given["initial_states"], disease, initial_infected),
        None if immunity is None else IMMUNITY.check(immunity),
        recorded_attributes(given["group_by"], attributes),
        given["start"],
        given["policy"],
        given["streams"],
    )


def listed(processes: Any) -> list[Any]:
    if isinstance(processes, list | tuple):
        return list(processes)
    return [] if processes is None else [processes]


def factor_timeline(value: Any, start: pd.Timestamp | None) -> Timeline:
    name = "transmission_factor"
    return Timeline(as_input(name, value, high=1e6), start, 1.0, name)


def attributes_of(contacts: Contacts, influence: Contacts | None, given: Any) -> Attributes:
    """Everyone's attributes. Where the contacts have no labels, a table's own become theirs."""
    layers = [*contacts.leaves(), *(influence.leaves() if influence else ())]
    matrices = [layer.agents_by_group for layer in layers if isinstance(layer, ContactMatrix)]
    if any(not matrices[0].equals(other) for other in matrices[1:]):
        raise ValueError("every ContactMatrix of a model needs the same groups, sizes and n")
    table = None if given is None else _table_in_order(given, contacts, influence)
    node_data: dict[Any, Any] = {}
    for layer in layers:
        if isinstance(layer, StaticContacts):
            for label, data in (layer.fixed_graph.node_data or {}).items():
                node_data[label] = data | node_data[label] if label in node_data else data
    return Attributes(contacts.n, contacts.labels, next(iter(matrices), None), table, node_data)


def _table_in_order(given: Any, contacts: Contacts, influence: Contacts | None) -> pd.DataFrame:
    from mesa_behavior.files import read_attributes

    if (table := read_attributes(given)).index.empty:
        raise ValueError("attributes has no rows; give one for each person")
    labels = range(contacts.n) if contacts.labels is None else contacts.labels
    rows = rows_for(table, labels)
    if (rows >= 0).all():
        return table.iloc[rows]
    if contacts.labels is None and len(table) == contacts.n:
        for layer in filter(None, (contacts, influence)):
            layer.take_labels(table.index.tolist())
        return table
    raise ValueError(
        f"attributes has no row for the person labelled {labels[int(rows.argmin())]!r}, one of "
        f"{(rows < 0).sum():,} who are missing; its labels look like {table.index.tolist()[0]!r}"
    )


def population_size(contacts: Contacts) -> float:
    sizes = (one.population_size for one in contacts.leaves() if isinstance(one, ContactMatrix))
    return next(sizes, contacts.n)


def recorded_attributes(group_by: Any, attributes: Attributes) -> tuple[str, ...]:
    """Those of `group_by`, and `group` wherever it divides people into a few groups."""
    several = isinstance(group_by, Iterable) and not isinstance(group_by, str)
    names = list(group_by) if several else [] if group_by is None else [group_by]
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"group_by takes the names of attributes, not {brief(name)}")
        attributes.is_per_person(name)  # refuses one that does not exist
    if GROUP in attributes and GROUP not in names:
        if attributes.matrix_groups is None:
            try:
                if attributes.codes(GROUP).max() >= _MOST_GROUPS:
                    return tuple(names)
            except (TypeError, ValueError):  # a network's own, which nobody asked to record
                return tuple(names)
        names.append(GROUP)
    return tuple(names)


def clock_class(name: str) -> type[Clock]:
    if name == "discrete":
        return DiscreteClock
    from mesa_behavior.engine.continuous import ContinuousClock

    return ContinuousClock


def require_few_events(parts: Composition, factor: Timeline) -> None:
    """Refuse what the continuous clock would take for ever to run."""
    disease = parts.disease
    leave_rate = np.max([one.course.leave_rate for one in disease.variants or [disease]], axis=0)
    if np.isinf(leave_rate).any():
        raise ValueError(
            f"a probability of 1 of leaving {disease.states[int(leave_rate.argmax())]!r} is an "
            "infinite rate, which clock='continuous' cannot run; give a rate instead"
        )
    contacts = parts.contacts.continuous_links(0).rates.max() * factor.highest_from(0)
    if max(disease.per_time * disease.infectiousness.max() * contacts, leave_rate.max()) > _FASTEST:
        raise ValueError(
            f"a case would have more than {_FASTEST:,.0f} events per unit time, each of which "
            "clock='continuous' runs; lower the rates by choosing a shorter unit of time"
        )
