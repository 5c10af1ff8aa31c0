"""Eq. 1 of Nardin et al., whose right side jumps at each switching point.

Steps of the Runge–Kutta method end exactly at each crossing, and at each peak or trough of
prevalence, so no crossing is stepped over. Around a switching point the solution can cross ever
faster. Crossings closer than a shortest step are resolved to that step, which follows the sliding
solution that they converge to.
"""

from __future__ import annotations

import math

import numpy as np

from mesa_behavior.extending import Array, inline, kernel

Shares = tuple[float, float, float]  # s, p and i
Rates = tuple[float, float, float, float]  # β, ρ, γ and δ


@inline
def _slopes(y: Shares, rates: Rates, w: float) -> Shares:
    (s, p, i), (beta, rho, gamma, delta) = y, rates
    adopting = delta * (s * w - p * (1 - w))
    return (
        -beta * s * i - adopting,
        -rho * beta * p * i + adopting,
        (beta * (s + rho * p) - gamma) * i,
    )


@inline
def _moved(y: Shares, slopes: Shares, h: float) -> Shares:
    return y[0] + h * slopes[0], y[1] + h * slopes[1], y[2] + h * slopes[2]


@kernel
def _step(y: Shares, rates: Rates, w: float, h: float) -> Shares:
    k1 = _slopes(y, rates, w)
    k2 = _slopes(_moved(y, k1, h / 2), rates, w)
    k3 = _slopes(_moved(y, k2, h / 2), rates, w)
    k4 = _slopes(_moved(y, k3, h), rates, w)
    return _moved(_moved(_moved(_moved(y, k1, h / 6), k2, h / 3), k3, h / 3), k4, h / 6)


@kernel
def _regime(y: Shares, rates: Rates, points: Array) -> tuple[int, bool]:
    """How many switching points lie below prevalence, and whether it is rising."""
    passed = 0
    for point in points:
        passed += y[2] > point
    return passed, _slopes(y, rates, 0.0)[2] > 0


@kernel
def solve(
    rates: Rates, points: Array, protects_at_first: bool, infected: float, steps: int, floor: float
) -> Array:
    """s, p and i at times 0 to `steps`, or until i falls to `floor`."""
    longest = 1 / math.ceil(10 * max(rates[0], rates[2], rates[3], 0.4))
    shortest = longest / 64
    y, crossed = (1 - infected, 0.0, infected), False
    rows = np.empty((steps + 1, 3))
    for time in range(steps + 1):
        rows[time] = y
        if y[2] <= floor:
            return rows[: time + 1]
        left = 1.0
        while left > 1e-12:
            regime = _regime(y, rates, points)
            w = float((regime[0] + protects_at_first) % 2)
            low, high = min(shortest, left) if crossed else 0.0, min(longest, left)
            if crossed and _regime(_step(y, rates, w, low), rates, points) != regime:
                high = low
            elif _regime(_step(y, rates, w, high), rates, points) == regime:
                crossed = False
            else:
                crossed = True
                for _ in range(24):
                    middle = (low + high) / 2
                    if _regime(_step(y, rates, w, middle), rates, points) == regime:
                        low = middle
                    else:
                        high = middle
            y = _step(y, rates, w, high)
            # A share that has all but vanished would go on in slow subnormal arithmetic.
            y = y[0] * (y[0] > 1e-200), y[1] * (y[1] > 1e-200), y[2] * (y[2] > 1e-200)
            left -= high
    return rows
