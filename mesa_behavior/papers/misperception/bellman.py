"""The Bellman recursion behind the choice of contacts.

It is a reconstruction from the paper's main text. Contacts are written as the activity
a = C / C*, so that the utility (bC − C²)^ν becomes u* · (a(2 − a))^ν.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mesa_behavior import Disease
from mesa_behavior.extending import Array, inline, kernel

_CELLS = 32


class Outlook(NamedTuple):
    """What a planner knows of the disease. It believes itself to be in the first state."""

    step_matrix: Array
    feels_well: Array  # a day with symptoms, dying or dead is worth nothing
    infected_state: int

    @classmethod
    def of(cls, disease: Disease) -> Outlook:
        feels_well = ~disease.symptomatic & ~disease.fatal
        return cls(disease.step_matrix, feels_well, disease.course.infected_state)


class Day(NamedTuple):
    """One day's problem: maximize u(a) − cost · a − loss · (1 − e^(−risk · a))."""

    best_utility: float  # u*
    shape: float  # ν
    risk: float
    loss: float
    cost: float


@inline
def worth(day: Day, a: float) -> float:
    utility = day.best_utility * (a * (2 - a)) ** day.shape
    return utility - day.cost * a + day.loss * math.expm1(-day.risk * a)


@inline
def _derivatives(day: Day, a: float) -> tuple[float, float]:
    """The slope and the curvature of `worth`."""
    q = a * (2 - a)
    scale = 2 * day.best_utility * day.shape * q ** (day.shape - 1)
    danger = day.loss * day.risk * math.exp(-day.risk * a)
    slope = scale * (1 - a) - day.cost - danger
    return slope, scale * (2 * (day.shape - 1) * (1 - a) ** 2 / q - 1) + day.risk * danger


@kernel
def _peak(day: Day, low: float, high: float, a: float) -> float:
    """Newton's method on the slope, starting from `a` and bisecting where it leaves the bracket."""
    for _ in range(100):
        if not low < a < high:
            a = (low + high) / 2
        slope, curvature = _derivatives(day, a)
        if slope > 0:
            low = a
        else:
            high = a
        step = -slope / curvature
        if abs(step) < 1e-9 * a or high - low < 1e-13:
            return min(max(a + step, low), high)
        a += step
    return a


@kernel
def best_activity(day: Day, guess: float) -> float:
    if day.cost == 0 and day.loss * day.risk <= 0:
        return 1.0
    if day.risk <= 1:
        return _peak(day, 0.0, 1.0, guess)
    # There can be two peaks: hiding, at an activity below 1 / risk, and giving in. Climb each.
    best = 1.0 if worth(day, 1.0) > 0 else 0.0
    low, high, rising = 0.0, 0.01 / day.risk, True
    ratio = high ** (-1 / _CELLS)
    for cell in range(_CELLS + 1):
        was_rising, rising = rising, cell < _CELLS and _derivatives(day, high)[0] > 0
        if was_rising and not rising:
            a = _peak(day, low, high, guess)
            if worth(day, a) > worth(day, best):
                best = a
        low, high = high, min(1.0, high * ratio)
    return best


@inline
def _looking_ahead(outlook: Outlook, discount: float, values: Array) -> float:
    """Write what tomorrow is worth today, by state, and return the loss from being infected."""
    for state in range(values.shape[1]):
        expected = 0.0
        for following in range(values.shape[1]):
            expected += discount * outlook.step_matrix[state, following] * values[0, following]
        values[1, state] = expected
    return values[1, 0] - discount * values[0, outlook.infected_state]


@inline
def _a_day_earlier(outlook: Outlook, day: Day, a: float, values: Array) -> None:
    for state in range(values.shape[1]):
        values[0, state] = day.best_utility * outlook.feels_well[state] + values[1, state]
    values[0, 0] = worth(day, a) + values[1, 0]


@kernel
def today(
    outlook: Outlook,
    max_contacts: float,
    shape: float,
    discount: float,
    horizon: int,
    terminal_value: float,
    risk: float,
    policy: float,
    values: Array,
) -> tuple[Day, float]:
    """Work back from the horizon to today's problem, and solve it.

    `values` has space for two rows of V. The policy weighs on today's contacts only.
    """
    best_utility = (max_contacts / 2) ** (2 * shape)
    values[0] = 0
    values[0, 0] = terminal_value * best_utility
    a = 0.9
    day = Day(best_utility, shape, risk, 0.0, 0.0)
    for remaining in range(1, horizon + 1):
        loss = _looking_ahead(outlook, discount, values)
        day = Day(best_utility, shape, risk, loss, policy if remaining == horizon else 0.0)
        a = best_activity(day, a)
        _a_day_earlier(outlook, day, a, values)
    return day, a


@kernel
def plan_each(outlook: Outlook, problems: Array, horizons: Array, policy: float) -> Array:
    """`today`'s activity for each problem at several horizons, since one recursion passes all.

    A problem is a row of b, ν, δ, the terminal value and the risk. `horizons` has a row in
    rising order for each problem, or one for all.
    """
    chosen = np.ones((len(problems), horizons.shape[1]))
    values = np.empty((2, len(outlook.feels_well)))
    for k in range(len(problems)):
        shape, discount, risk = problems[k, 1], problems[k, 2], problems[k, 4]
        if risk > 0 or policy > 0:
            best_utility = (problems[k, 0] / 2) ** (2 * shape)
            values[0] = 0
            values[0, 0] = problems[k, 3] * best_utility
            own, reached, a = horizons[k % len(horizons)], 0, 0.9
            for remaining in range(1, own[-1] + 1):
                loss, guess = _looking_ahead(outlook, discount, values), a
                day = Day(best_utility, shape, risk, loss, 0.0)
                a = best_activity(day, guess)
                if remaining == own[reached]:
                    taxed = Day(best_utility, shape, risk, loss, policy)
                    chosen[k, reached] = best_activity(taxed, guess) if policy else a
                    reached += 1
                _a_day_earlier(outlook, day, a, values)
    return chosen
