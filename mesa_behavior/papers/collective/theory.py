"""The calibration, the threshold and the mean-field equations of Ye, Zino, Rizzo and Cao."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mesa_behavior import Disease
from mesa_behavior.extending import Array, checked


def recovery_probability(infectious_period: ArrayLike) -> Any:
    """μ, from the mean number of steps τ that a case is infectious (supplement, Eq. 11).

    Examples
    --------
    >>> round(float(recovery_probability(55 / 7)), 4)
    0.1195
    """
    return -np.expm1(-1 / checked("infectious_period", infectious_period, above=0))


def infection_probability(
    reproduction_number: ArrayLike,
    infectious_period: ArrayLike,
    links_per_activation: ArrayLike = 1,
    mean_activation: ArrayLike = 0.2818,
) -> Any:
    """λ, from R0 and τ (supplement, Eq. 13). The default ⟨a⟩ is the paper's.

    Examples
    --------
    >>> round(float(infection_probability(2.2, 5, links_per_activation=13)), 3)
    0.06
    """
    links = checked("links_per_activation", links_per_activation, low=1)
    contacts = 2 * links * checked("mean_activation", mean_activation, above=0, high=1)
    contacts = contacts * checked("infectious_period", infectious_period, above=0)
    chance = checked("reproduction_number", reproduction_number, low=0) / contacts
    if np.any(chance > 1):
        raise ValueError(
            "reproduction_number is above the number of contacts that a case has, so each would "
            "infect with a probability above 1; lower it, or raise links_per_activation"
        )
    return chance


class Game(NamedTuple):
    """The decision of a typical person, when anyone may influence anyone."""

    rationality: float
    cost: float
    fatigue: float
    risk_scale: float
    risk_exponent: float
    social_influence: float
    efficacy: float

    def adoption(self, share: float, prevalence: float, policy: float, frustration: float) -> float:
        """The chance of protecting, when `share` of the others do (supplement, Eq. 9)."""
        fear = self.risk_scale * float(prevalence) ** self.risk_exponent
        gain = self.social_influence * (2 * share - 1) + fear + policy - self.cost - frustration
        return (1 + math.tanh(self.rationality * gain / 2)) / 2

    def adoption_without_disease(self, policy: float) -> float:
        """Where adoption settles when it starts from nobody: the lowest root of Eq. 9."""
        share = 0.0
        for _ in range(100_000):
            share, before = self.adoption(share, 0, policy, 0), share
            if share - before < 1e-15:
                break
        return share

    def approximate_adoption(self, policy: float) -> float:
        """The same to first order (supplement, Eq. 10), or NaN where that has no solution."""
        resistance = self.rationality * (self.social_influence - policy + self.cost)
        odds = math.exp(min(resistance, 700)) - self.rationality * self.social_influence
        return 1 / (1 + odds) if odds >= 0 else math.nan

    def critical_prevalence(self) -> float:
        if self.risk_scale == 0 or (self.fatigue == 1 and self.cost > 0):
            return math.inf
        saturated = self.cost and self.cost / (1 - self.fatigue)
        needed = (self.social_influence + saturated) / self.risk_scale
        return needed ** (1 / self.risk_exponent) if needed < 1 else math.inf


def threshold(activations: Array, links: int, open_share: float) -> float:
    """The λ/μ below which an outbreak dies, if `open_share` can be infected (supplement, Eq. 8)."""
    reach = links * (activations.mean() + math.sqrt((activations**2).mean())) * open_share
    return float(1 / reach) if reach > 0 else math.inf


def mean_field(
    disease: Disease,
    game: Game,
    activations: Array,
    shares: Array,
    *,
    links: int,
    initial_infected: float,
    policy: Callable[[int, float], float],
    steps: int,
    floor: float,
) -> dict[str, Array]:
    """The supplement's Eq. 6, for classes of people with these activations and shares.

    Everyone feels the mean frustration, which is exact only without fatigue.
    """
    health = np.tile(initial_infected * disease.first_cases, (len(shares), 1))
    health[:, 0] = 1 - initial_infected
    never_infected, step_matrix = health[:, 0].copy(), disease.step_matrix
    rows, protected, frustration, incidence = [], 0.0, 0.0, 0.0
    weights, attack_rate = shares * activations, initial_infected
    for time in range(steps + 1):
        # The start is exact, or rounding would decide a lockdown whose trigger equals it.
        totals = np.minimum(shares @ health, 1.0) if time else health[0].copy()
        z, theta = float(totals @ disease.symptomatic), weights @ health @ disease.symptomatic
        level = policy(time, z)
        rows.append((*totals, z, incidence, attack_rate, protected, level))
        if totals @ disease.infected <= floor:
            break
        frustration = game.fatigue * (frustration + game.cost * protected)
        protected = game.adoption(protected, z, level, frustration)
        exposure = np.minimum(1.0, links * disease.per_contact * (activations * z + theta))
        force = (1 - game.efficacy * protected) * exposure
        new = health[:, 0] * force
        health = health @ step_matrix
        health[:, 0] -= new
        health[:, disease.course.infected_state] += new
        attack_rate = min(1.0, attack_rate + shares @ (never_infected * force))
        never_infected *= 1 - force
        incidence = min(1.0, shares @ new)
    names = *disease.states, "prevalence", "incidence", "attack_rate", "protected", "policy"
    return dict(zip(names, np.array(rows).T, strict=True))
