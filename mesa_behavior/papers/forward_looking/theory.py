"""The closed forms and the mean-field equations of Nemati Fard, Starnini and Tizzoni."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mesa_behavior.extending import Array, checked


def utility(activity: ArrayLike) -> Any:
    """The worth of a step at this activity, ln a − a + 1 (Eq. 2)."""
    activity = checked("activity", activity, low=0)
    with np.errstate(divide="ignore"):
        return np.log(activity) - activity + 1


def objective(
    activity: ArrayLike, risk: ArrayLike, infection_cost: ArrayLike = 10, discount: ArrayLike = 0.9
) -> Any:
    """The discounted worth of keeping up an activity a (Eq. 4), where P_I = a · `risk`."""
    delta = checked("discount", discount, low=0, below=1)
    loss = _price(risk, infection_cost, delta) * np.asarray(activity)
    return (utility(activity) - loss) / (1 - delta)


def optimal_activity(
    risk: ArrayLike, infection_cost: ArrayLike = 10, discount: ArrayLike = 0.9
) -> Any:
    """The activity that maximizes the objective (Eq. 6). `risk` is ∂P_I/∂a.

    Examples
    --------
    >>> float(optimal_activity(0.1, infection_cost=10, discount=1))
    0.5
    """
    return 1 / (1 + _price(risk, infection_cost, discount))


def infection_cost(
    daily_penalty: ArrayLike, discount: ArrayLike = 0.9, recovery_probability: ArrayLike = 0.1
) -> Any:
    """α, from the utility U_I lost on each day of illness (Eq. 5)."""
    decay = _decay(discount, recovery_probability)
    if np.any(decay == 0):
        raise ValueError(
            "discount is 1 and recovery_probability is 0, so an infection costs without end; "
            "lower discount, or raise recovery_probability"
        )
    return checked("daily_penalty", daily_penalty, low=0) / decay


def equivalent_activity(
    infection_cost: ArrayLike, discount: ArrayLike = 0.9, recovery_probability: ArrayLike = 0.1
) -> Any:
    """The activity at which a day feels as bad as a day of illness (Eq. 10).

    Examples
    --------
    >>> round(float(equivalent_activity(1)), 5)
    0.50317
    """
    from scipy.special import lambertw

    cost = checked("infection_cost", infection_cost, low=0)
    penalty = cost * _decay(discount, recovery_probability)
    # ln a − a + 1 = −U_I has the root a = −W(−e^(−1−U_I)), whose branch point is U_I = 0.
    root = -lambertw(-np.exp(-1 - np.maximum(penalty, 1e-9))).real
    return np.where(penalty < 1e-9, 1 - np.sqrt(2 * penalty), root)[()]


def _price(risk: ArrayLike, infection_cost: ArrayLike, discount: ArrayLike) -> Any:
    cost = checked("infection_cost", infection_cost, low=0)
    return cost * checked("discount", discount, low=0, high=1) * checked("risk", risk, low=0)


def _decay(discount: ArrayLike, recovery_probability: ArrayLike) -> Any:
    still_ill = 1 - checked("recovery_probability", recovery_probability, low=0, high=1)
    return 1 - checked("discount", discount, low=0, high=1) * still_ill


def degree_mean_field(
    degrees: Array,
    onward: Array,
    shares: Array,
    *,
    transmission_rate: float,
    recovery_probability: float,
    infection_cost: float,
    discount: float,
    awareness_delay: int,
    initial_infected: float,
    policy: Callable[[int, float], float],
    steps: int,
    floor: float,
) -> dict[str, Array]:
    """Eq. 8, for classes with k contacts, `onward` = k − 1 and shares p_k.

    One class with `onward` = k gives Eq. 9. People decide first, and then transmit.
    """
    mean_degree = degrees @ shares or 1.0
    exposure = transmission_rate / mean_degree * degrees  # βk
    reach = onward * shares / mean_degree
    infected = np.full(len(degrees), initial_infected)
    susceptible, activity = 1 - infected, np.ones(len(degrees))
    # Totals are carried along: sums over classes would start a rounding error off, and that
    # error would decide a lockdown whose trigger equals the first prevalence.
    i, r, ever, incidence, mean_activity = initial_infected, 0.0, initial_infected, 0.0, 1.0
    rows, news = [], []
    for time in range(steps + 1):
        level = policy(time, i)
        rows.append((1 - ever, i, r, i, incidence, ever, mean_activity, level))
        if i <= floor:
            break
        news.append(reach @ (activity * infected))  # Eq. 8e
        known = news[time - awareness_delay] if time >= awareness_delay else 0.0
        activity = 1 / (1 + infection_cost * discount * exposure * known + level)  # Eq. 8d
        theta = reach @ (activity * infected)
        new = susceptible * np.minimum(1.0, exposure * activity * theta)
        susceptible, infected = susceptible - new, infected * (1 - recovery_probability) + new
        incidence, mean_activity = new @ shares, min(1.0, activity @ shares)
        ever, r = min(1.0, ever + incidence), min(1.0, r + recovery_probability * i)
        i = min(1.0, i * (1 - recovery_probability) + incidence)
    names = "S", "I", "R", "prevalence", "incidence", "attack_rate", "activity", "policy"
    return dict(zip(names, np.array(rows).T, strict=True))
