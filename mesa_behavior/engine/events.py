"""Gillespie's exact simulation, in its next-reaction form (Gibson and Bruck 2000).

Each infected agent holds two exponential timers: for leaving its state, and for its next
attempt to infect. Attempts come at a ceiling rate and are thinned by the target's factors, so
no event updates a neighbor. Due agents wait in a calendar queue (Brown 1988) whose buckets
hold about one event each, which makes the expected work per event constant. Timers draw from
the agent's own random stream, so two scenarios with one seed use common random numbers.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.course import Course, next_state, sojourn_time
from mesa_behavior.engine.decisions import (
    CASES,
    NEXT_AT,
    Deciders,
    count_case,
    decide,
    own,
    schedule_decision,
)
from mesa_behavior.engine.jit import in_place, inline, prefetch
from mesa_behavior.engine.links import Links, partner
from mesa_behavior.engine.population import (
    NOBODY,
    Factors,
    Health,
    Log,
    move,
    record_infection,
    row_of,
    susceptibility_of,
)
from mesa_behavior.engine.random import Key, uniforms
from mesa_behavior.engine.transmission import proportional_mixing

_CROWDED = 16  # a bucket this long means that rates have grown, and the calendar is redrawn
_MIXING_MARGIN = 1.25  # room for the mean activity to fall before the ceiling is redrawn


# One record per agent, so that an event reads one stretch of memory.
TIMER = np.dtype(
    [
        ("leaves_at", np.float64),
        ("attempt_at", np.float64),
        ("attempt_rate", np.float64),
        ("entries", np.int32),  # how many times it has changed state
        ("attempts", np.int32),  # how many attempt times it has drawn in this state
        ("next_in_bucket", np.int32),
    ],
    align=True,
)


class Timers(NamedTuple):
    of: Array
    progress_key: Key
    attempt_key: Key


class Calendar(NamedTuple):
    first_in_bucket: Array
    start: float
    end: float
    buckets_per_time: float


@inline
def _due(timers: Timers, agent: int) -> float:
    return min(timers.of[agent].leaves_at, timers.of[agent].attempt_at)


@inline
def _bucket(calendar: Calendar, time: float) -> int:
    position = int((time - calendar.start) * calendar.buckets_per_time)
    return max(0, min(position, len(calendar.first_in_bucket) - 1))


@inline
def _queue(calendar: Calendar, timers: Timers, agent: int) -> None:
    if _due(timers, agent) < calendar.end:
        bucket = _bucket(calendar, _due(timers, agent))
        timers.of[agent].next_in_bucket = calendar.first_in_bucket[bucket]
        calendar.first_in_bucket[bucket] = agent


@inline
def _unqueue(calendar: Calendar, timers: Timers, agent: int) -> None:
    if _due(timers, agent) < calendar.end:
        bucket = _bucket(calendar, _due(timers, agent))
        before = calendar.first_in_bucket[bucket]
        if before == agent:
            calendar.first_in_bucket[bucket] = timers.of[agent].next_in_bucket
        else:
            while timers.of[before].next_in_bucket != agent:
                before = timers.of[before].next_in_bucket
            timers.of[before].next_in_bucket = timers.of[agent].next_in_bucket


@inline
def _draw_attempt(timers: Timers, agent: int, now: float) -> None:
    timers.of[agent].attempts += 1
    draw, _ = uniforms(
        timers.attempt_key, agent, timers.of[agent].entries, timers.of[agent].attempts, 0
    )
    timers.of[agent].attempt_at = now - math.log(draw) / timers.of[agent].attempt_rate


@inline
def _set_attempt_rate(
    health: Health,
    course: Course,
    factors: Factors,
    timers: Timers,
    links: Links,
    agent: int,
    ceiling: float,
    now: float,
) -> None:
    rate = ceiling * course.infectiousness[health.state[agent]] * links.rates[agent]
    rate *= factors.activity[agent] * factors.infectivity[agent]
    old_rate, timers.of[agent].attempt_rate = timers.of[agent].attempt_rate, rate
    if rate == 0:
        timers.of[agent].attempt_at = np.inf
    elif old_rate == 0:
        _draw_attempt(timers, agent, now)
    elif rate != old_rate:
        # What is left of an exponential wait is exponential, so it is stretched, not redrawn.
        timers.of[agent].attempt_at = now + (timers.of[agent].attempt_at - now) * (old_rate / rate)


@inline
def _enter(
    health: Health, course: Course, timers: Timers, agent: int, state: int, now: float
) -> None:
    move(health, course, agent, state)
    timers.of[agent].entries += 1
    timers.of[agent].attempts, timers.of[agent].attempt_rate = 0, 0.0
    timers.of[agent].attempt_at = np.inf
    row, entries = row_of(health, course, agent), timers.of[agent].entries
    timers.of[agent].leaves_at = now + sojourn_time(
        course, row, timers.progress_key, agent, entries
    )


@in_place
def place(
    health: Health, course: Course, timers: Timers, agents: Array, state: int, now: float
) -> None:
    for agent in agents:
        _enter(health, course, timers, agent, state, now)


@in_place
def run_events(
    health: Health,
    course: Course,
    factors: Factors,
    log: Log,
    timers: Timers,
    links: Links,
    activity_on_entering: Array,
    deciders: Deciders | None,
    rule: Any,
    tracked: Array,
    bucket_space: Array,
    per_time: float,
    per_contact: float,
    target_ceiling: float,
    mean_activity: float,
    now: float,
    end: float,
) -> float:
    """Run events from `now` towards `end`, and return the time reached.

    It stops early when the calendar, the log or the ceiling needs renewing. `bucket_space` holds
    the calendar's buckets.
    """
    n = len(health.state)
    mixing = proportional_mixing(mean_activity, n)
    mixing_ceiling = mixing * _MIXING_MARGIN if links.proportional else 1.0
    ceiling = per_time * target_ceiling * mixing_ceiling
    total_rate = 1.0
    for position, agent in enumerate(tracked):
        prefetch(timers.of, tracked[min(position + 16, len(tracked) - 1)])
        _set_attempt_rate(health, course, factors, timers, links, agent, ceiling, now)
        total_rate += (
            timers.of[agent].attempt_rate + course.leave_rate[row_of(health, course, agent)]
        )
    end = min(end, now + max(len(bucket_space) / total_rate, 1e-12 * end))
    buckets = int(min((end - now) * total_rate + 1, len(bucket_space)))
    calendar = Calendar(bucket_space[:buckets], now, end, buckets / (end - now))
    for bucket in range(buckets):
        bucket_space[bucket] = NOBODY
    for agent in tracked:
        _queue(calendar, timers, agent)
        if len(links.indptr) and timers.of[agent].attempt_at < end:
            prefetch(links.indices, links.indptr[agent])
            prefetch(links.indices, links.indptr[agent + 1])
    if deciders is not None:
        for slot in range(CASES, len(deciders.running)):
            deciders.running[slot] = 0
        for agent in tracked:
            count_case(deciders, health, course, factors, links, agent, 1)
        if math.isnan(deciders.running[NEXT_AT]):
            schedule_decision(deciders, n, now)

    # Sojourns of nearly one length end together, in one bucket however fine the calendar is.
    crowded = _CROWDED + (len(tracked) if len(course.lengths) else 0)
    bucket = 0
    while True:
        while bucket < buckets and calendar.first_in_bucket[bucket] == NOBODY:
            bucket += 1
        agent, latest, now, length = NOBODY, now, end, 0
        candidate = calendar.first_in_bucket[bucket] if bucket < buckets else NOBODY
        while candidate != NOBODY and now > latest:
            if _due(timers, candidate) < now:
                agent, now = candidate, _due(timers, candidate)
            candidate = timers.of[candidate].next_in_bucket
            length += 1
        if deciders is not None:
            while deciders.running[NEXT_AT] < now:
                decide(deciders, rule, health, course, factors, links, per_contact, mixing)
        if agent == NOBODY:
            return end

        # Find who changes state in this event, if anyone does.
        _unqueue(calendar, timers, agent)
        entries = timers.of[agent].entries
        if timers.of[agent].leaves_at == now:
            mover = agent
            row = row_of(health, course, agent)
            state = next_state(course, row, timers.progress_key, agent, entries)
        else:
            who, thin = uniforms(timers.attempt_key, agent, entries, timers.of[agent].attempts, 1)
            _draw_attempt(timers, agent, now)
            _queue(calendar, timers, agent)
            mover, state = partner(links, agent, who), course.infected_state
            chance = course.relative_susceptibility[health.state[mover]] * mixing
            open_to_it = susceptibility_of(factors.susceptibility, factors.immunity, mover)
            chance *= factors.activity[mover] * open_to_it
            if thin * target_ceiling * mixing_ceiling >= chance:
                continue
            _unqueue(calendar, timers, mover)
            record_infection(health, log, mover, agent, now)
            if deciders is not None and own(deciders.rate, mover) > 0:
                deciders.protected[mover] = False
                factors.susceptibility[mover] = own(deciders.usual_susceptibility, mover)

        if deciders is not None:
            count_case(deciders, health, course, factors, links, mover, -1)
        _enter(health, course, timers, mover, state, now)
        if len(activity_on_entering):
            activity = own(activity_on_entering[state], mover)
            if not math.isnan(activity):
                if links.proportional:
                    mean_activity += (activity - factors.activity[mover]) / n
                    mixing = proportional_mixing(mean_activity, n)
                factors.activity[mover] = activity
        if deciders is not None:
            count_case(deciders, health, course, factors, links, mover, 1)
        _set_attempt_rate(health, course, factors, timers, links, mover, ceiling, now)
        _queue(calendar, timers, mover)
        if length > crowded or mixing > mixing_ceiling or log.totals[0] == len(log.targets):
            return now
