"""The discrete clock: everyone transmits at once, then everyone moves on."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.clock import Clock, Meetings, Step
from mesa_behavior.engine.course import Course, next_state, sojourn_time
from mesa_behavior.engine.jit import in_place, inline, prefetch
from mesa_behavior.engine.population import (
    Health,
    Log,
    Population,
    move,
    record_infection,
    row_of,
)
from mesa_behavior.engine.random import Key, Streams, uniforms
from mesa_behavior.engine.transmission import Hits, Spread, Transmission

_NEVER = 2**31 - 1


class Sojourns(NamedTuple):
    """Each agent's stay in its present state, whose length is drawn on entering it."""

    entries: Array
    entered_at: Array
    leaves_at: Array


class DiscreteClock(Clock):
    def __init__(self, population: Population, contacts: Meetings, streams: Streams) -> None:
        super().__init__(population, contacts, streams)
        self._sojourns = Sojourns(*(np.zeros(population.n, np.int32) for _ in Sojourns._fields))
        self._conditions: tuple[float, ...] = ()
        self._has_run = False

    def place(self, agents: Array, state: int) -> None:
        population, key = self.population, self.streams.key("progress")
        _place(
            population.health,
            population.course,
            self._sojourns,
            key,
            agents,
            state,
            population.time,
        )
        population.recount()

    def advance(self, step: Step) -> None:
        population, time = self.population, step.time
        in_use = len(population.in_use), len(population.factors.immunity)
        conditions = step.per_contact, *population.ceilings(), *in_use
        tracked = population.tracked_agents()
        if not len(tracked):
            return
        if conditions != self._conditions:
            self._conditions, self._unchanging = conditions, self._spread_under(*conditions[:4])[1:]
        mean_activity = population.mean("activity") if self.contacts.mixes_proportionally else 1.0
        transmission = Transmission(Spread(time, *self._unchanging), tracked, mean_activity)
        self.contacts.find_infections(transmission, 1.0)
        hits, key = transmission.hits(), self.streams.key("progress")
        population.reserve_log(len(hits.targets))
        health, course, log = population.health, population.course, population.log
        infect = _without_dispatch(_infect_and_progress) if self._has_run else _infect_and_progress
        infect(health, course, self._sojourns, log, key, hits, tracked, time)
        self._has_run = True
        population.recount()

    def _spread_under(
        self, per_contact: float, activity: float, susceptibility: float, infectivity: float
    ) -> Spread:
        population, course = self.population, self.population.course
        probability = per_contact * course.infectiousness
        target_ceiling = activity * susceptibility * float(course.relative_susceptibility.max())
        return Spread(
            0,
            population.health.state,
            *population.factors_in_use(),
            probability,
            course.relative_susceptibility,
            np.minimum(1.0, probability * (activity * infectivity * target_ceiling)),
            target_ceiling,
            self._sojourns.entries,
            self._sojourns.entered_at,
        )


def _without_dispatch(kernel: Any) -> Any:
    """For a kernel that has run with arguments of the same types, and for no other types.

    Finding out the types of so many arrays takes longer than a small model's step.
    """
    compiled = [*dict.values(kernel.overloads)]  # an OrderedDict would hash its keys
    return compiled[0].entry_point if len(compiled) == 1 else kernel


@inline
def _enter(
    health: Health, course: Course, sojourns: Sojourns, key: Key, agent: int, state: int, time: int
) -> None:
    move(health, course, agent, state)
    sojourns.entries[agent] += 1
    sojourns.entered_at[agent] = time
    # Rounded up, an exponential stay is geometric: the same as one trial per step.
    stay = 1 + sojourn_time(
        course, row_of(health, course, agent), key, agent, sojourns.entries[agent]
    )
    sojourns.leaves_at[agent] = int(min(time + stay, _NEVER))


@inline
def _prefetch_entering(health: Health, sojourns: Sojourns, agent: int) -> None:
    prefetch(health.state, agent)
    prefetch(health.tracked, agent >> 6)
    for column in sojourns:
        prefetch(column, agent)


@in_place
def _place(
    health: Health,
    course: Course,
    sojourns: Sojourns,
    key: Key,
    agents: Array,
    state: int,
    time: int,
) -> None:
    for agent in agents:
        _enter(health, course, sojourns, key, agent, state, time)


@in_place
def _infect_and_progress(
    health: Health,
    course: Course,
    sojourns: Sojourns,
    log: Log,
    key: Key,
    hits: Hits,
    tracked: Array,
    time: int,
) -> None:
    """Apply a step's infections, then move on those whose sojourn ends.

    `tracked` is used as scratch space, and holds nothing useful afterwards.
    """
    first_entry = log.totals[0]
    for hit in range(len(hits.targets)):
        soon = hits.targets[min(hit + 8, len(hits.targets) - 1)]
        _prefetch_entering(health, sojourns, soon)
        prefetch(health.times_infected, soon)
        prefetch(health.infected_at, soon)
        prefetch(health.infected_by, soon)
        target, source = hits.targets[hit], hits.sources[hit]
        if course.relative_susceptibility[health.state[target]] > 0:
            _enter(health, course, sojourns, key, target, course.infected_state, time + 1)
            record_infection(health, log, target, source, time + 1.0)
        else:
            # Several cases reached one target. Each is equally likely to get the credit.
            rival = health.infected_by[target]
            if uniforms(key, target, source, time, 1) < uniforms(key, target, rival, time, 1):
                health.infected_by[target] = source
    for entry in range(first_entry, log.totals[0]):
        log.sources[entry] = health.infected_by[log.targets[entry]]

    leaving = np.uint32(0)
    for agent in tracked:  # gathered first, since a branch on chance is mispredicted
        tracked[leaving] = agent
        leaving += np.uint32(sojourns.leaves_at[np.uint32(agent)] == time + 1)
    leavers = tracked[:leaving]
    for position, agent in enumerate(leavers):
        _prefetch_entering(health, sojourns, leavers[min(position + 8, len(leavers) - 1)])
        state = next_state(
            course, row_of(health, course, agent), key, agent, sojourns.entries[agent]
        )
        _enter(health, course, sojourns, key, agent, state, time + 1)
