"""The continuous clock: exact stochastic simulation up to the next whole time unit."""

from __future__ import annotations

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine import events
from mesa_behavior.engine.clock import Clock, Meetings, Step
from mesa_behavior.engine.population import Population
from mesa_behavior.engine.random import Streams

_NO_TABLE = np.empty((0, 0))


class ContinuousClock(Clock):
    """Prepares each time unit's arrays for the event loop in `events`."""

    def __init__(self, population: Population, contacts: Meetings, streams: Streams) -> None:
        super().__init__(population, contacts, streams)
        self._timers_of = np.zeros(population.n, events.TIMER)
        self._timers_of["leaves_at"] = self._timers_of["attempt_at"] = np.inf

    def _timers(self) -> events.Timers:
        keys = self.streams.key("progress"), self.streams.key("transmission")
        return events.Timers(self._timers_of, *keys)

    def place(self, agents: Array, state: int) -> None:
        population, now = self.population, float(self.population.time)
        events.place(population.health, population.course, self._timers(), agents, state, now)
        population.recount()

    def advance(self, step: Step) -> None:
        population, course = self.population, self.population.course
        activity, susceptibility, _ = population.ceilings()
        links, (on_entering, deciders, rule) = (
            self.contacts.continuous_links(step.time),
            step.reactions(),
        )
        now = float(step.time)
        while now < step.time + 1:
            population.reserve_log(1024)
            tracked = population.tracked_agents()
            now = events.run_events(
                population.health,
                course,
                population.factors,
                population.log,
                self._timers(),
                links,
                _NO_TABLE if on_entering is None else on_entering,
                deciders,
                rule,
                tracked,
                np.empty(4 * len(tracked) + 4096, np.int32),
                step.per_time,
                step.per_contact,
                activity * susceptibility * float(course.relative_susceptibility.max()),
                population.mean("activity") if links.proportional else 1.0,
                now,
                step.time + 1.0,
            )
            population.recount()
