"""Expected times and switching points (Nardin et al.)."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mesa_behavior.extending import Array, checked, kernel
from mesa_behavior.papers.spir.planning import advantage, expected_payoff

# Believed prevalences at which to look for a change of mind, twenty to a decade.
_GRID = np.append(0, np.geomspace(1e-10, 1, 201))


def expected_times(
    infection_probability: ArrayLike, recovery_probability: ArrayLike, horizon: ArrayLike
) -> tuple[Any, Any, Any]:
    """The steps that a planner expects to spend well, ill and recovered (Eqs. 4 to 8).

    Parameters
    ----------
    infection_probability, recovery_probability
        f and g, per step.
    horizon
        H, in whole steps.

    Examples
    --------
    >>> [round(float(time), 4) for time in expected_times(0.1, 0.1, 30)]
    [8.6185, 7.4739, 13.9076]
    """
    f = checked("infection_probability", infection_probability, low=0, high=1)
    g = checked("recovery_probability", recovery_probability, low=0, high=1)
    steps = np.asarray(checked("horizon", horizon, low=1, high=1e9, integer=True), np.int64)
    each = np.vectorize(expected_payoff, otypes=[float], excluded={4})
    well, ill, recovered = (each(f, g, 0.0, steps, tuple(state))[()] for state in np.eye(3))
    return well, ill, recovered


def switching_points(plan: Array, risk_per_case: float, distortion: float) -> tuple[Array, bool]:
    """The true prevalences at which W(i) changes, and whether people protect below the first."""
    believed = _sign_changes(plan, risk_per_case, _GRID)
    return believed**distortion, advantage(plan, 0.0, 0.0) > 0


@kernel
def _sign_changes(plan: Array, b: float, grid: Array) -> Array:
    places = grid.copy()
    gains = np.array([advantage(plan, b * place, 0.0) for place in grid])
    # Two crossings can hide between neighboring points, but only around a turning point.
    for k in range(1, len(grid) - 1):
        towards_zero = -1.0 if gains[k] > 0 else 1.0
        if towards_zero * gains[k] > max(towards_zero * gains[k - 1], towards_zero * gains[k + 1]):
            places[k] = _turning_point(plan, b, places[k - 1], places[k + 1], towards_zero)
            gains[k] = advantage(plan, b * places[k], 0.0)
    crossings = np.flatnonzero((gains[:-1] > 0) != (gains[1:] > 0))
    roots = np.empty(len(crossings))
    for found, cell in enumerate(crossings):
        low, high = places[cell], places[cell + 1]
        for _ in range(50):
            middle = (low + high) / 2
            if (advantage(plan, b * middle, 0.0) > 0) == (gains[cell] > 0):
                low = middle
            else:
                high = middle
        roots[found] = low  # exactly 0 where any risk at all is enough
    return roots


@kernel
def _turning_point(plan: Array, b: float, low: float, high: float, sign: float) -> float:
    for _ in range(40):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        if sign * advantage(plan, b * left, 0.0) < sign * advantage(plan, b * right, 0.0):
            low = left
        else:
            high = right
    return (low + high) / 2
