"""The continuous clock: exact stochastic simulation up to the next whole time unit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.engine import events
from mesa_behavior.engine.decisions import deciders_for
from mesa_behavior.engine.population import Population
from mesa_behavior.engine.random import Streams
from mesa_behavior.parts.awareness import Observation, Observer
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.base import Contacts

if TYPE_CHECKING:
    from mesa_behavior.engine.graph import Graph

_NO_TABLE = np.empty((0, 0))
_FASTEST = 1e6


class ContinuousClock:
    """Prepares each time unit's arrays for the event loop in `events`."""

    def __init__(self, population: Population, contacts: Contacts, streams: Streams) -> None:
        disease, n = population.disease, population.n
        if np.isinf(disease.course.leave_rate).any():
            state = disease.states[int(disease.course.leave_rate.argmax())]
            raise ValueError(
                f"a probability of 1 of leaving {state!r} is an infinite rate, which "
                "clock='continuous' cannot run; give a rate instead"
            )
        self._population, self._streams = population, streams
        self._links = _links(n, *contacts._event_contacts(), contacts._proportional)
        attempts = disease.per_time * disease.infectiousness.max() * self._links.rates.max()
        if max(attempts, disease.course.leave_rate.max()) > _FASTEST:
            raise ValueError(
                f"a case would have more than {_FASTEST:,.0f} events per unit time, each of which "
                "clock='continuous' runs; lower the rates by choosing a shorter unit of time"
            )
        timers = np.zeros(n, events.TIMER)
        timers["leaves_at"] = timers["attempt_at"] = np.inf
        self._timers = events.Timers(timers, streams.key("progress"), streams.key("transmission"))

    def place(self, agents: Array, state: int, time: int) -> None:
        """Put agents into a state, from outside the dynamics."""
        population = self._population
        course = population.disease.course
        events.place(population.health, course, self._timers, agents, state, float(time))
        population.recount()

    def advance(
        self,
        time: int,
        behavior: Behavior | None = None,
        observer: Observer | None = None,
        seen: Observation | None = None,
    ) -> None:
        population, disease = self._population, self._population.disease
        activity, susceptibility, _ = population.ceilings()
        on_entering = deciders = rule = None
        if behavior is not None and observer is not None and seen is not None:
            on_entering = behavior._activity_on_entering()
            if (decisions := behavior._decision_events()) is not None:
                key = self._streams.key("decision")
                deciders, rule = deciders_for(decisions, observer, seen, key), decisions.rule
        now = float(time)
        while now < time + 1:
            population.reserve_log(1024)
            watched = population.watched_agents()
            now = events.run_events(
                population.health,
                disease.course,
                population.factors,
                population.log,
                self._timers,
                self._links,
                _NO_TABLE if on_entering is None else on_entering,
                deciders,
                rule,
                watched,
                np.empty(4 * len(watched) + 4096, np.int32),
                disease.per_time,
                disease.per_contact,
                activity * susceptibility * float(disease.course.openness.max()),
                population.mean("activity") if self._links.proportional else 1.0,
                now,
                time + 1.0,
            )
            population.recount()


def _links(n: int, rates: PerAgent, graph: Graph | None, proportional: bool) -> events.Links:
    nothing = np.empty(0, np.int32)
    indptr, indices = (nothing, nothing) if graph is None else (graph.indptr, graph.indices)
    weights = np.empty(0) if graph is None or graph.weights is None else graph.weights
    rates = np.full(n, rates, float)
    return events.Links(
        rates,
        float(rates.sum()),
        indptr,
        indices,
        weights,
        events.running_totals(indptr, weights) if len(weights) else weights,
        proportional,
    )
