"""The courses that the disease takes in different people, and its compartments."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.mean_field.strata import gauss_legendre
from mesa_behavior.mean_field.tables import Compartments
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.diseases.duration import Duration, length_outlasted, steps_pmf, survival
from mesa_behavior.parts.diseases.progression import Progression


class Stay(NamedTuple):
    """A sojourn time. Without an sd it is memoryless."""

    family: str
    mean: float
    sd: float | None

    @classmethod
    def of(cls, duration: Duration) -> Stay:
        return cls(duration.family, duration.mean, duration.spread)

    @property
    def is_fixed(self) -> bool:
        return self.sd is not None and self.sd < 1e-4 * self.mean


class Courses(NamedTuple):
    """By course and state. `stays` has the states that are not memoryless in every course."""

    leave_rate: Array
    branches: Array
    stays: dict[int, list[Stay]]
    continuous: bool

    @classmethod
    def of(cls, progressions: Sequence[Progression], continuous: bool) -> Courses:
        rates = np.array([own.leave_rate for own in progressions])
        courses = cls(rates, np.array([own.branches for own in progressions]), {}, continuous)
        means = courses.mean_stays()
        for state, durations in enumerate(
            zip(*(own.durations for own in progressions), strict=True)
        ):
            if any(duration is not None for duration in durations):
                courses.stays[state] = [
                    Stay("gamma", mean, None) if duration is None else Stay.of(duration)
                    for mean, duration in zip(means[:, state], durations, strict=True)
                ]
        return courses

    def leaving(self) -> Array:
        """The rate of leaving a memoryless state, or on the discrete clock the chance."""
        return self.leave_rate if self.continuous else -np.expm1(-self.leave_rate)

    def mean_stays(self) -> Array:
        with np.errstate(divide="ignore"):
            means = 1 / self.leaving()
        for state, stays in self.stays.items():
            means[:, state] = [stay.mean for stay in stays]
        return means

    def chance_within(self, state: int, hazards: Array) -> Array:
        """By course and hazard: the chance that an event at that rate falls within the stay."""
        if state in self.stays:
            chances = {stay: self._chance_within(stay, hazards) for stay in set(self.stays[state])}
            return np.array([chances[stay] for stay in self.stays[state]])
        return self._before_leaving(self.leaving()[:, state, None], hazards)

    def _before_leaving(self, leaving: Array | float, hazards: Array) -> Array:
        event = hazards if self.continuous else -np.expm1(-hazards)
        either = event + leaving * (1 if self.continuous else 1 - event)
        return event / np.where(either > 0, either, 1)

    def _chance_within(self, stay: Stay, hazards: Array) -> Array:
        if stay.sd is None:
            return self._before_leaving(1 / stay.mean, hazards)
        if not self.continuous:
            chances = steps_pmf(*stay)
            lengths = np.arange(1.0, len(chances) + 1)
        elif stay.is_fixed:
            lengths, chances = np.array([stay.mean]), np.ones(1)
        elif stay.family == "gamma":
            scale = stay.sd**2 / stay.mean
            return -np.expm1(-stay.mean / scale * np.log1p(hazards * scale))
        else:
            levels, chances = gauss_legendre(400)
            lengths = length_outlasted(stay.family, stay.mean, stay.sd, levels)
        return -np.expm1(-np.outer(hazards, lengths)) @ chances

    def finest_detail(self) -> float:
        """The fastest rate that steps of the continuous clock must follow."""
        rates = self.leave_rate.copy()
        for state, stays in self.stays.items():
            rates[:, state] = [2 / stay.mean for stay in stays]
        return float(rates.max())


@lru_cache(maxsize=64)
def exit_chances(stay: Stay, substeps: int, continuous: bool, horizon: int) -> Array:
    """By substep from now: the chance of leaving, on entering during this one and at its start.

    All that lies beyond the horizon is put just past it.
    """
    mean, sd = stay.mean * substeps, None if stay.sd is None else stay.sd * substeps
    if continuous and sd is None:
        sd = mean
    lengths = steps_pmf(stay.family, mean, sd)
    both = np.zeros((2, len(lengths) + 1))
    both[0, 1:] = both[1, :-1] = lengths
    if continuous and sd is not None:
        ends = np.arange(1.0, both.shape[1])
        lasting = ends <= mean + 1e-9 if stay.is_fixed else survival(stay.family, mean, sd, ends)
        both[1] = -np.diff(lasting.astype(float), prepend=1, append=0)
    if both.shape[1] > horizon + 1:
        both[:, horizon] = both[:, horizon:].sum(axis=1)
    return both[:, : horizon + 1]


def in_substeps(
    compartments: Compartments, courses: Courses, substeps: int, steps: int
) -> Compartments:
    """The compartments with these courses' stays, and with all flows per substep."""
    if substeps > 1:
        flow = compartments.flow / np.where(compartments.timer < 0, substeps, 1)
        compartments = compartments._replace(flow=flow)
    if not len(compartments.timed):
        return compartments
    horizon, tables = steps * substeps + 1, []
    for state in compartments.state[compartments.timed].tolist():
        stays = courses.stays[state]
        distinct = stays[:1] if stays.count(stays[0]) == len(stays) else stays
        tables.append(
            [exit_chances(stay, substeps, courses.continuous, horizon) for stay in distinct]
        )
    longest = [max(table.shape[1] for table in own) for own in tables]
    both = np.zeros((2, max(map(len, tables)), len(tables), max(longest)))
    for timer, own in enumerate(tables):
        for course, table in enumerate(own):
            shared = slice(None) if len(own) == 1 else slice(course, course + 1)
            both[:, shared, timer, : table.shape[1]] = table[:, None]
    return Compartments(*compartments[:-3], both[0], both[1], np.array(longest))


def compartments_of(
    disease: Disease, courses: Courses, visible: Array, starts: Array
) -> Compartments:
    """`starts` flags the states in which people start who were never infected."""
    leads: Any = (courses.branches * (courses.leave_rate > 0)[:, :, None]).any(axis=0)
    after, before = disease.infected, starts
    for _ in disease.states:
        after, before = after | after @ leads, before | before @ leads
    # The attack rate counts first infections, so those who can have a second are kept apart.
    twins = np.flatnonzero(before & after & (after & disease.susceptible).any())
    size = len(disease.states)
    state = np.concatenate([np.arange(size), twins])
    never = np.concatenate(
        [~(after & (after & disease.susceptible).any()), np.ones(len(twins), bool)]
    )
    twin_of = np.arange(size)
    twin_of[twins] = size + np.arange(len(twins))
    origin, to = np.nonzero(leads[state])
    destination = np.where(never[origin] & ~disease.infected[to], twin_of[to], to)

    is_timed = np.array([code in courses.stays for code in state.tolist()])
    timers = np.where(is_timed, is_timed.cumsum() - 1, -1)
    leaving = np.where(is_timed, 1, courses.leaving()[:, state])
    flow = np.ascontiguousarray(leaving[:, origin] * courses.branches[:, state[origin], to])
    susceptibility, no_stays = disease.course.relative_susceptibility[state], np.zeros((1, 0, 1))
    return Compartments(
        state,
        disease.infectiousness[state],
        susceptibility,
        never.astype(float),
        np.flatnonzero(disease.infectiousness[state]),
        np.flatnonzero(susceptibility),
        np.flatnonzero(visible[state]),
        np.flatnonzero(is_timed),
        int(disease.course.infected_state),
        ~disease.dead,
        disease.unsettled.astype(float),
        np.ascontiguousarray(origin),
        destination,
        timers[origin],
        flow,
        no_stays,
        no_stays,
        np.zeros(0, np.int64),
    )


def starting_compartment(compartments: Compartments, disease: Disease, state: int) -> int:
    """Those who start in a state without infection have never had one."""
    places = np.flatnonzero(compartments.state == state)
    return int(places[0] if disease.infected[state] else places[-1])


def substeps_for(rate: float) -> int:
    """Enough Runge–Kutta steps in each unit of time to follow this rate to about five digits."""
    return max(2, math.ceil(4 * rate))
