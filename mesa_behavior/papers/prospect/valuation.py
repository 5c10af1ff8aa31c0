"""How payoffs and probabilities are perceived in prospect theory (Dong and Zhao, Eqs. 6, 7).

The agents' kernels compile `value` and `weight`, so both use only NumPy's universal functions.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def value(payoff: ArrayLike, value_curvature: ArrayLike, loss_aversion: ArrayLike) -> Floats:
    """Return the perceived worth of a payoff: x^σ for a gain, −λ(−x)^σ for a loss (Eq. 6).

    Examples
    --------
    >>> value([4, 0, -4], 0.5, 2).tolist()
    [2.0, 0.0, -4.0]
    """
    factor = 1.0 * np.greater_equal(payoff, 0) - np.multiply(loss_aversion, np.less(payoff, 0))
    worth: Floats = factor * np.power(1.0 * np.abs(payoff), value_curvature)
    return worth


def weight(probability: ArrayLike, probability_weighting: ArrayLike) -> Floats:
    """Return the perceived probability, Prelec's exp(−(−ln p)^α) (Eq. 7).

    The printed equation lacks the outer minus sign. A probability above 1 counts as 1.

    Examples
    --------
    >>> weight([0, 0.01, 1], 0.6).round(3).tolist()
    [0.0, 0.082, 1.0]
    """
    chance = np.minimum(np.maximum(probability, 0.0), 1.0)
    surprise = np.abs(np.log(chance + (chance == 0)))  # the logarithm of 0 would warn
    felt: Floats = (chance > 0) * np.exp(-np.power(surprise, probability_weighting))
    return felt


def widest_gap(
    payoffs: ArrayLike,
    infection_payoff: ArrayLike,
    value_curvature: ArrayLike,
    loss_aversion: ArrayLike,
) -> Floats:
    """Return |u(c_n)| + max u(c_j) − min u(c_j), the default U_max of Eq. 10.

    No two utilities differ by more. Actions lie along the last axis of `payoffs`, and the other
    arguments broadcast against its remaining axes.

    Examples
    --------
    >>> round(float(widest_gap([0, -1], -20, 0.65, 1)), 4)
    8.0092
    """
    best, worst, infection = (
        value(payoff, value_curvature, loss_aversion)
        for payoff in (np.max(payoffs, axis=-1), np.min(payoffs, axis=-1), infection_payoff)
    )
    return np.abs(infection) + best - worst
