"""What a planner expects from each choice: Eqs. 2 to 11 of Nardin et al."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from mesa_behavior import Disease
from mesa_behavior.extending import Array, inline, kernel

# A plan is one row of numbers: all that a planner knows, apart from the risk and the policy.
HORIZON, PROTECTION, U_S, U_P, U_I, U_R, RECOVERY, WANING, SURVIVAL, U_D = range(10)

Triple = tuple[float, float, float]


def plans(
    horizon: Any,
    protection: Any,
    payoffs: Any,
    recovery: Any,
    waning: Any,
    survival: Any = 1.0,
    death_payoff: Any = None,
) -> Array:
    """One plan per agent, or a single one where all are alike."""
    worths = np.asarray(payoffs).T
    dead = np.minimum(worths[U_I - U_S], 0) if death_payoff is None else death_payoff
    columns = horizon, protection, *worths, recovery, waning, survival, dead
    table = np.empty((max(map(np.size, columns)), len(columns)))
    for position, column in enumerate(columns):
        table[:, position] = column
    return table


def illness_as_planned(disease: Disease) -> tuple[float, float]:
    """The chances per step of recovering and of losing immunity, in a three-stage view.

    Each stage keeps its mean length: the time with symptoms, and a survivor's time immune.
    """
    onward = disease.step_matrix * ~disease.susceptible
    # Slightly discounted, so that a state that is never left takes very long and not for ever.
    visits = np.linalg.inv(np.eye(len(onward)) - onward * (1 - 1e-14))
    steps = visits[disease.course.infected_state]
    immune = steps[~disease.infected & ~disease.fatal].sum() / (chance_of_surviving(disease) or 1)
    lengths = steps[disease.symptomatic].sum(), immune
    recovery, waning = (0.0 if length > 1e11 else 1 / max(length, 1.0) for length in lengths)
    return recovery, waning


@lru_cache(maxsize=8)
def illnesses(disease: Disease) -> Array:
    """For each group's disease, the chances of recovering, of waning and of surviving."""
    variants = disease.variants or [disease]
    return np.array([(*illness_as_planned(own), chance_of_surviving(own)) for own in variants])


def chance_of_surviving(disease: Disease) -> float:
    return max(0.0, 1 - float(disease.expected_visits()[disease.dead].sum()))


@inline
def _dot(row: Triple, column: Triple) -> float:
    return row[0] * column[0] + row[1] * column[1] + row[2] * column[2]


@inline
def _times(row: Triple, x: Triple, i: Triple, r: Triple) -> Triple:
    """A row times the matrix whose rows are x, i and r."""
    return (
        _dot(row, (x[0], i[0], r[0])),
        _dot(row, (x[1], i[1], r[1])),
        _dot(row, (x[2], i[2], r[2])),
    )


@kernel
def expected_payoff(f: float, g: float, waning: float, horizon: int, payoffs: Triple) -> float:
    """The payoffs of X, I and R, weighted by the expected times of Eqs. 4 to 8."""
    return payoff_while_alive(f, g, waning, 1.0, horizon, payoffs)


@kernel
def payoff_while_alive(
    f: float, g: float, waning: float, survival: float, horizon: int, payoffs: Triple
) -> float:
    """As `expected_payoff`, where only a share of those who were ill go on.

    The closed forms cancel badly near f = g and divide by f. This sums the chain that they solve,
    doubling the span of time in each round: nothing cancels, and the work grows as log H.
    """
    r = (waning, 0.0, 1 - waning)
    i = (g * survival * r[0], 1 - g, g * survival * r[2])
    x = (1 - f + f * i[0], f * i[1], f * i[2])
    span = (_dot(x, payoffs), _dot(i, payoffs), _dot(r, payoffs))  # by the state that it starts in
    now, total = (1.0, 0.0, 0.0), 0.0
    while horizon:
        if horizon & 1:
            total += _dot(now, span)
            now = _times(now, x, i, r)
        span = (span[0] + _dot(x, span), span[1] + _dot(i, span), span[2] + _dot(r, span))
        x, i, r = _times(x, x, i, r), _times(i, x, i, r), _times(r, x, i, r)
        horizon >>= 1
    return total


@kernel
def advantage(plan: Any, risk: float, policy: float) -> float:
    """U_P − U_S (Eqs. 9 and 10). People protect when it is positive (Eq. 11)."""
    force, horizon = min(risk, 1.0), int(plan[HORIZON])
    g, waning = plan[RECOVERY], plan[WANING]
    # Counted from the last state, whose payoff would swamp the difference over a long horizon.
    survival = plan[SURVIVAL]
    last = plan[U_R] if survival == 1 else plan[U_D]
    usual, protected, ill, immune = (
        plan[U_S] - last,
        plan[U_P] - last,
        plan[U_I] - last,
        plan[U_R] - last,
    )
    u_s = payoff_while_alive(force, g, waning, survival, horizon, (usual - policy, ill, immune))
    force_left = (1 - plan[PROTECTION]) * force
    u_p = payoff_while_alive(force_left, g, waning, survival, horizon, (protected, ill, immune))
    costless = protected >= max(usual - policy, immune, 0.0) and ill < immune
    if costless and plan[PROTECTION] * force > 0 and g < 1:
        # Putting illness off is then a sure gain, even one so small that it is lost in rounding.
        return max(u_p - u_s, 1e-300)
    return u_p - u_s
