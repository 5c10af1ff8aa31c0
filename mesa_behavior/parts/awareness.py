"""From the true state of the epidemic to what each agent believes."""

from __future__ import annotations

from collections import deque
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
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
from mesa_behavior.parts.people import People


class Awareness(Part):
    """What agents know about the epidemic when they decide.

    With `scope="global"` they know how many cases there are, and with `"local"` which of their
    own contacts are cases. Where anyone can meet anyone, the two are the same.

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


class News(NamedTuple):
    """The cases that were seen at one moment."""

    cases: Cases
    prevalence: float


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
        While it is small, that is the probability of infection; it can exceed 1.
    """

    def __init__(self, observer: Observer, news: News, time: int, policy: float) -> None:
        self._observer, self._news = observer, news
        self.time, self.policy = time, policy

    @cached_property
    def _seen_prevalence(self) -> PerAgent:
        if not self._observer.local:
            return self._news.prevalence
        contacts, cases = self._observer.contacts, self._news.cases
        heads = contacts.local_risk(self.time, Cases(cases.agents, np.ones(len(cases.agents)), 1))
        rates = contacts.contacts_per_step(self.time)
        return np.minimum(1.0, heads / np.where(rates > 0, rates, 1))

    @cached_property
    def prevalence(self) -> PerAgent:
        if not self._observer.distorted:
            return self._seen_prevalence
        return self._seen_prevalence ** (1 / self._observer.distortion)

    @cached_property
    def risk(self) -> PerAgent:
        contacts = self._observer.contacts
        estimate = contacts.local_risk if self._observer.local else contacts.expected_risk
        risk = estimate(self.time, self._news.cases)
        if not self._observer.distorted:
            return risk
        seen = self._seen_prevalence
        return risk * self.prevalence / (seen + (seen == 0))


class Observer:
    """An `Awareness` at work in one model."""

    def __init__(self, awareness: Awareness, people: People, contacts: Contacts) -> None:
        self._people, self.contacts, disease = people, contacts, people.disease
        self.local: bool = awareness.scope == "local" and contacts.has_neighbors
        self.visible = disease.symptomatic
        if not awareness.symptomatic_only:
            self.visible = disease.symptomatic | (disease.infectiousness > 0)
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

    def observe(self, time: int, policy: float) -> Observation:
        """This step's beliefs. Call it once per step, since it moves the news along."""
        self._in_transit.append(self._gather())
        arrived = len(self._in_transit) > self.delay
        return Observation(self, self._in_transit.popleft() if arrived else _NONE, time, policy)

    def preview(self, time: int, policy: float) -> Observation:
        """The beliefs of a decision made now, leaving the run as it is."""
        if self.delay == 0:
            return Observation(self, self._gather(), time, policy)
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
            flat(events.rate),
            float(np.max(events.rate)),
            events.protected,
            flat(factors[0]),
            flat(factors[1]),
            seen.policy,
            seen.time,
            self._people.key("decision"),
            flat(seen.risk if self.delay else []),
            self.local,
            self.visible,
            self.reporting,
            self.key,
            flat(self.distortion),
            nothing_decided_yet(),
        )

    def _gather(self) -> News:
        population = self._people.population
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
