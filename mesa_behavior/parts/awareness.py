"""From the true state of the epidemic to what each agent believes."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent, read_only
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.base.part import Part
from mesa_behavior.engine.decisions import (
    Deciders,
    DecisionEvents,
    is_reported,
    nothing_decided_yet,
)
from mesa_behavior.engine.jit import in_place
from mesa_behavior.engine.random import Key
from mesa_behavior.parts.contacts.base import Cases, Contacts
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.people import People


def _checked_signal(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be the name of a state, such as 'D', not {brief(value)}")
    return value


class Awareness(Part):
    """What agents know about the epidemic when they decide.

    With `scope="global"` they know how many cases there are, and with `"local"` which of their
    own contacts are cases. Where anyone can meet anyone, the two are the same.

    With `signal="D"` they know only how many are reported to enter that state. From how often an
    infection leads there they infer the infections per step, and from the length of the illness
    a prevalence and a risk. They make no allowance for the time since infection.

    Examples
    --------
    >>> Awareness(scope="local", delay=3, reporting=0.5)
    Awareness(scope='local', delay=3, reporting=0.5)
    """

    scope = Parameter("global", "Whose health agents know", choices=("global", "local"))
    delay = Parameter(
        0, "Steps before news of a case arrives", low=0, integer=True, slider=(0, 30, 1)
    )
    reporting = probability(1, "Share of cases that are seen")
    distortion = Parameter(
        1,
        "A prevalence i is believed to be i^(1/κ); above 1 inflates it",
        symbol="κ",
        above=0,
        per_agent=True,
        slider=(0.5, 3, 0.1),
    )
    symptomatic_only = Parameter(False, "Whether infectious people without symptoms go unseen")
    signal = Parameter(None, "A state whose entries are all the news", convert=_checked_signal)

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        reason = "with a signal, which is a count over the whole population"
        return {} if values["signal"] is None else {"scope": reason}

    def unused_in(self, parts: Any) -> dict[str, str]:
        unused, disease = {}, parts.disease
        if not parts.contacts.has_neighbors:
            unused["scope"] = "among strangers, where anyone can meet anyone"
        if not (disease.infectiousness[~disease.symptomatic] > 0).any():
            unused["symptomatic_only"] = "where all who are infectious have symptoms"
        return unused

    def detached(self) -> Self:
        """For one model, which would not notice edits to an array of distortions."""
        if not isinstance(self.distortion, np.ndarray):
            return self
        own, values = copy.copy(self), {"distortion": read_only(self.distortion.copy())}
        own.parameter_values = self.parameter_values | values
        own.given_parameters = self.given_parameters | values
        return own

    def visible_states(self, disease: Disease) -> Array:
        """The states that count as cases."""
        if self.symptomatic_only:
            return disease.symptomatic
        return disease.symptomatic | (disease.infectiousness > 0)

    def inference(self, disease: Disease, clock: str) -> tuple[float, float]:
        """The prevalence, and the infectiousness per head, that a unit of signal stands for."""
        visits = disease.expected_visits()
        if not (reaching := visits[disease.code(self.signal, "signal")]) > 0:
            raise ValueError(f"signal is {self.signal!r}, but no infection leads to that state")
        seen = self.visible_states(disease) & (visits > 0)
        time_in = visits[seen] * disease.mean_sojourns_on(clock)[seen] / reaching
        if not np.isfinite(time_in).all():
            raise ValueError("a signal needs an illness that ends, to infer a prevalence from")
        return float(time_in.sum()), float(time_in @ disease.infectiousness[seen])


class News(NamedTuple):
    """The cases that were seen at one moment."""

    cases: Cases
    prevalence: float
    signal: float = 0.0


class _Kept(cached_property[Any]):
    """Without the lock that Python 3.11 takes, which costs as much as a small model's risk."""

    def __get__(self, seen: Any, owner: type | None = None) -> Any:
        if seen is None:
            return self
        value = seen.__dict__[self.attrname] = self.func(seen)
        return value


class Observation:
    """What agents believe at a decision. Each value is a number, or an array where they differ.

    Attributes
    ----------
    time : int
    policy : float
        u(t), the cost per step of unprotected behavior.
    prevalence
        The share of people, or of one's own contacts, believed to be infectious.
    risk
        The expected number of infecting contacts in this step for someone who behaves as usual.
        While it is small, that is the probability of infection; it can exceed 1. It leaves out
        their own immunity.
    signal : float
        With `Awareness(signal=)`: the share reported to have entered that state in a step.
    """

    def __init__(self, observer: Observer, news: News, time: int, policy: float) -> None:
        self._observer, self._news = observer, news
        self.time, self._policy = time, policy
        self._factor = observer.transmission_factor

    # Each is kept in `vars(self)` once it is read, which also shows what a rule has looked at.

    @_Kept
    def policy(self) -> float:
        return self._policy

    @_Kept
    def signal(self) -> float:
        if self._observer.inference is None:
            raise ValueError("seen.signal needs an awareness with one, as in Awareness(signal='D')")
        return self._news.signal

    @_Kept
    def _seen_prevalence(self) -> PerAgent:
        if not self._observer.local:
            return self._news.prevalence
        contacts, cases = self._observer.contacts, self._news.cases
        heads = contacts.local_risk(self.time, Cases(cases.agents, np.ones(len(cases.agents)), 1))
        rates, dead = contacts.contacts_per_step(self.time), self._observer.dead()
        if len(dead):
            rates = rates - contacts.local_risk(self.time, Cases(dead, np.ones(len(dead)), 1))
        return np.minimum(1.0, heads / np.where(rates > 0, rates, 1))

    @_Kept
    def prevalence(self) -> PerAgent:
        if not self._observer.distorted:
            return self._seen_prevalence
        return self._seen_prevalence ** (1 / self._observer.distortion)

    @_Kept
    def risk(self) -> PerAgent:
        observer, contacts = self._observer, self._observer.contacts
        if observer.inference is not None:
            per_contact = self._news.prevalence * observer.chance_per_case
            risk = contacts.contacts_per_step(self.time) * per_contact
        else:
            estimate = contacts.local_risk if observer.local else contacts.expected_risk
            risk = estimate(self.time, self._news.cases)
        if self._factor != 1:
            risk = risk * self._factor
        if not self._observer.distorted:
            return risk
        seen = self._seen_prevalence
        return risk * self.prevalence / (seen + (seen == 0))


class Observer:
    """An `Awareness` at work in one model."""

    def __init__(
        self, awareness: Awareness, people: People, contacts: Contacts, clock: str
    ) -> None:
        self._people, self.contacts, disease = people, contacts, people.disease
        self.local: bool = awareness.scope == "local" and contacts.has_neighbors
        self.visible = np.array(awareness.visible_states(disease))
        self.transmission_factor = 1.0  # of the present step
        self.inference: float | None = None  # from the signal to a prevalence
        if awareness.signal is not None:
            self._signal_state = disease.code(awareness.signal, "signal")
            self.inference, infectiousness = awareness.inference(disease, clock)
            self.chance_per_case = disease.per_contact * infectiousness / (self.inference or 1)
        self.reporting: float = awareness.reporting
        # A neighbor's case is seen or it is not; in a count, only the share seen matters.
        self._each: float = self.reporting if self.local else 1.0
        self._overall: float = 1.0 if self.local else self.reporting
        self._probability = disease.infectiousness * (disease.per_contact * self._overall)
        self.delay: int = awareness.delay
        self.distortion = people.values_of(Awareness.distortion, awareness.distortion)
        self.distorted = bool(np.any(self.distortion != 1))
        self.key = people.key("reporting")
        self._in_transit: deque[News] = deque()

    def observe(self, time: int, policy: float, flows: Callable[[], Array]) -> Observation:
        """This step's beliefs. Call it once per step, since it moves the news along."""
        self._in_transit.append(self._gather(flows))
        arrived = len(self._in_transit) > self.delay
        return Observation(self, self._in_transit.popleft() if arrived else _NONE, time, policy)

    def preview(self, time: int, policy: float, flows: Callable[[], Array]) -> Observation:
        """The beliefs of a decision made now, leaving the run as it is."""
        if self.delay == 0:
            return Observation(self, self._gather(flows), time, policy)
        arrived = len(self._in_transit) == self.delay
        return Observation(self, self._in_transit[0] if arrived else _NONE, time, policy)

    def deciders(self, events: DecisionEvents, seen: Observation, fixed: Array | None) -> Deciders:
        """A step's decision events. They leave the susceptibility of the `fixed` as it is."""

        def flat(value: Any) -> Array:
            return np.ascontiguousarray(value, float)

        factors = [events.protected_susceptibility, 1.0]
        if fixed is not None:
            present = self._people.column("susceptibility")
            factors = [np.where(fixed, present, factor) for factor in factors]
        return Deciders(
            flat(events.table),
            np.asarray([] if events.rows is None else events.rows, np.int32),
            flat(events.rate),
            float(np.max(events.rate)),
            events.protected,
            flat(factors[0]),
            flat(factors[1]),
            seen.policy,
            seen.time,
            self._people.key("decision"),
            flat(seen.risk if self.delay or self.inference is not None else []),
            self.local,
            self.visible,
            self.reporting,
            self.key,
            flat(self.distortion),
            nothing_decided_yet(len(self.contacts.continuous_links(seen.time).groups.meets)),
        )

    def dead(self) -> Array:
        return self._people.dead

    def _gather(self, flows: Callable[[], Array]) -> News:
        """`flows` gives the entries into each state in the step that just ended."""
        population = self._people.population
        if self.inference is not None:
            signal = self.reporting * int(flows()[self._signal_state]) / population.n
            return News(_NONE.cases, min(1.0, signal * self.inference), signal)
        tracked = population.tracked_agents()
        agents, transmissibility = np.empty(len(tracked), np.int32), np.empty(len(tracked))
        found = _list_seen_cases(
            population.health.state,
            population.health.times_infected,
            population.factors.activity,
            population.factors.infectivity,
            tracked,
            self.visible,
            self._probability,
            self.key,
            self._each,
            agents,
            transmissibility,
        )
        mean_activity = population.mean("activity") if self.contacts.mixes_proportionally else 1.0
        return News(
            Cases(agents[:found], transmissibility[:found], mean_activity),
            self._overall * found / population.n,
        )


_NONE = News(Cases(np.empty(0, np.int32), np.empty(0), 1.0), 0.0)


@in_place
def _list_seen_cases(
    states: Array,
    times_infected: Array,
    activity: Array,
    infectivity: Array,
    tracked: Array,
    visible: Array,
    probability: Array,
    key: Key,
    reporting: float,
    agents: Array,
    transmissibility: Array,
) -> int:
    found = np.uint32(0)
    for k in range(len(tracked)):
        agent: Any = np.uint32(tracked[k])
        agents[found] = agent
        transmissibility[found] = probability[states[agent]] * activity[agent] * infectivity[agent]
        found += np.uint32(
            visible[states[agent]] & is_reported(times_infected, key, agent, reporting)
        )
    return int(found)
