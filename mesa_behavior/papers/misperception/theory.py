"""Eqs. 1 and 3 of Espinoza et al., with contacts chosen once a day."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mesa_behavior import Disease
from mesa_behavior.extending import Array, kernel
from mesa_behavior.papers.misperception.bellman import Outlook, today


class Flows(NamedTuple):
    """The disease as a linear system, to which infection adds its one nonlinear term."""

    progression: Array  # rates from each state (row) to each other
    infectiousness: Array  # β · C* · relative infectiousness
    symptomatic: Array
    infected: Array

    @classmethod
    def of(cls, disease: Disease, contact_rate: float) -> Flows:
        leave = disease.course.leave_rate
        infectiousness = disease.per_time * contact_rate * disease.infectiousness
        progression = leave[:, None] * disease.branches - np.diag(leave)
        return cls(progression, infectiousness, disease.symptomatic, disease.infected)


@kernel
def _force(flows: Flows, shares: Array, activity: Array, only_seen: bool) -> float:
    """The rate of infection at usual contacts, under proportional mixing (Eq. 3)."""
    infectious = everyone = 0.0
    for state in range(len(shares)):
        everyone += activity[state] * shares[state]
        if flows.symptomatic[state] or not only_seen:
            infectious += activity[state] * shares[state] * flows.infectiousness[state]
    return infectious / everyone if everyone > 0 else 0.0


@kernel
def _slopes(flows: Flows, shares: Array, activity: Array, slopes: Array) -> None:
    """Eq. 1. The first two states are S and E."""
    for state in range(len(shares)):
        slopes[state] = 0
        for earlier in range(len(shares)):
            slopes[state] += shares[earlier] * flows.progression[earlier, state]
    infections = activity[0] * shares[0] * _force(flows, shares, activity, False)
    slopes[0] -= infections
    slopes[1] += infections


@kernel
def solve(
    flows: Flows,
    outlook: Outlook,
    tastes: tuple[float, float, float, int, float],
    adaptive: bool,
    symptomatic_contacts: float,
    start: Array,
    steps: int,
    floor: float,
) -> Array:
    """Each state's share and then the activity, at times 0 to `steps` or down to `floor`."""
    size = len(start)
    fastest = max(flows.infectiousness.max(), flows.progression.max(), 0.4)
    substeps = math.ceil(10 * fastest)
    shares, activity = start.copy(), np.where(flows.symptomatic, symptomatic_contacts, 1.0)
    values, (slopes, trial, change) = np.empty((2, size)), np.empty((3, size))
    rows = np.empty((steps + 1, size + 1))
    for time in range(steps + 1):
        infected = 0.0
        for state in range(size):
            rows[time, state] = shares[state]
            infected += shares[state] * flows.infected[state]
        rows[time, size] = activity[0]
        if infected <= floor:
            return rows[: time + 1]
        if adaptive:
            risk = _force(flows, shares, activity, True)
            chosen = today(outlook, *tastes, risk, 0.0, values)[1]
            for state in range(size):
                if state == 0 or (flows.infected[state] and not flows.symptomatic[state]):
                    activity[state] = chosen
        for _ in range(substeps):  # the classical Runge–Kutta method
            slopes[:] = change[:] = 0
            for reach, weight in (0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6):
                for state in range(size):
                    trial[state] = shares[state] + reach * slopes[state] / substeps
                _slopes(flows, trial, activity, slopes)
                for state in range(size):
                    change[state] += weight * slopes[state] / substeps
            for state in range(size):
                shares[state] = max(0.0, shares[state] + change[state])
    return rows
