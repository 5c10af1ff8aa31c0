"""The discrete clock: everyone transmits at once, then everyone moves on."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import in_place, inline
from mesa_behavior.engine.population import (
    Health,
    Log,
    Population,
    move,
    next_state,
    record_infection,
)
from mesa_behavior.engine.random import Key, Streams, uniforms
from mesa_behavior.engine.transmission import Hits, Spread, Transmission
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.diseases.base import Course

_NEVER = 2**31 - 1


class Stays(NamedTuple):
    """Each agent's stay in its present state, whose length is drawn on entering it."""

    entries: Array
    entered_at: Array
    leaves_at: Array


class DiscreteClock:
    def __init__(self, population: Population, contacts: Contacts, streams: Streams) -> None:
        self._population, self._contacts = population, contacts
        self._stays = Stays(*(np.zeros(population.n, np.int32) for _ in Stays._fields))
        self._key = streams.key("progress")
        self._ceilings: list[float] = []

    def place(self, agents: Array, state: int, time: int) -> None:
        """Put agents into a state, from outside the dynamics."""
        course = self._population.disease.course
        _place(self._population.health, course, self._stays, self._key, agents, state, time)
        self._population.recount()

    def advance(self, time: int) -> None:
        population, course = self._population, self._population.disease.course
        ceilings = population.ceilings()
        watched = population.watched_agents()
        if not len(watched):
            return
        if ceilings != self._ceilings:
            self._ceilings, self._unchanging = ceilings, self._spread_under(*ceilings)[1:]
        spread = Spread(time, *self._unchanging)
        mean_activity = population.mean("activity") if self._contacts._proportional else 1.0
        transmission = Transmission(spread, watched, mean_activity)
        self._contacts._transmit(transmission, 1.0)
        hits = transmission.hits()
        population.reserve_log(len(hits.targets))
        _infect_and_progress(
            population.health, course, self._stays, population.log, self._key, hits, watched, time
        )
        population.recount()

    def _spread_under(self, activity: float, susceptibility: float, infectivity: float) -> Spread:
        population, disease = self._population, self._population.disease
        probability = disease.per_contact * disease.infectiousness
        target_ceiling = activity * susceptibility * float(disease.course.openness.max())
        return Spread(
            0,
            population.health.state,
            *population.factors,
            probability,
            disease.course.openness,
            np.minimum(1.0, probability * (activity * infectivity * target_ceiling)),
            target_ceiling,
            self._stays.entries,
            self._stays.entered_at,
        )


@inline
def _enter(
    health: Health, course: Course, stays: Stays, key: Key, agent: int, state: int, time: int
) -> None:
    move(health, course, agent, state)
    stays.entries[agent] += 1
    stays.entered_at[agent] = time
    stays.leaves_at[agent] = _NEVER
    if course.leave_rate[state] > 0:
        draw, _ = uniforms(key, agent, stays.entries[agent], 0, 0)
        # A geometric stay: the same as one trial per step, at one draw per stay.
        stay = 1 - math.log(draw) / course.leave_rate[state]
        stays.leaves_at[agent] = int(min(time + stay, _NEVER))


@in_place
def _place(
    health: Health, course: Course, stays: Stays, key: Key, agents: Array, state: int, time: int
) -> None:
    for agent in agents:
        _enter(health, course, stays, key, agent, state, time)


@in_place
def _infect_and_progress(
    health: Health,
    course: Course,
    stays: Stays,
    log: Log,
    key: Key,
    hits: Hits,
    watched: Array,
    time: int,
) -> None:
    """It overwrites `watched`."""
    first_entry = log.tally[0]
    for hit in range(len(hits.targets)):
        target, source = hits.targets[hit], hits.sources[hit]
        if course.openness[health.state[target]] > 0:
            _enter(health, course, stays, key, target, course.infected_state, time + 1)
            record_infection(health, log, target, source, time + 1.0)
        else:
            # Several cases reached one target. Each is equally likely to get the credit.
            rival = health.infected_by[target]
            if uniforms(key, target, source, time, 1) < uniforms(key, target, rival, time, 1):
                health.infected_by[target] = source
    for entry in range(first_entry, log.tally[0]):
        log.sources[entry] = health.infected_by[log.targets[entry]]

    leaving = np.uint32(0)
    for agent in watched:  # gathered first, since a branch on chance is mispredicted
        watched[leaving] = agent
        leaving += np.uint32(stays.leaves_at[np.uint32(agent)] == time + 1)
    for agent in watched[:leaving]:
        state = next_state(course, health.state[agent], key, agent, stays.entries[agent])
        _enter(health, course, stays, key, agent, state, time + 1)
