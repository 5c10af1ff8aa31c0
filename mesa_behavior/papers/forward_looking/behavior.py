"""The forward-looking choice of social activity."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_behavior import Behavior, Observation, Parameter
from mesa_behavior.extending import Array, MeanFieldForm, PerAgent, at, kernel
from mesa_behavior.papers.forward_looking import large_population
from mesa_behavior.papers.forward_looking.theory import utility


class ForwardLooking(Behavior):
    """Everyone, whatever their health, picks the activity that best balances its worth and risk.

    That is a = 1 / (1 + αδ · risk + u): Eq. 6, with a policy's cost u on each unit of activity.

    References
    ----------
    L. A. Nemati Fard, M. Starnini and M. Tizzoni, "Modeling adaptive forward-looking behavior in
    epidemics on networks".
    """

    infection_cost = Parameter(
        10,
        "Utility lost to one infection",
        symbol="α",
        low=0,
        high=1e12,
        slider=(0, 200, 1),
        prior={"distribution": "loguniform", "a": 1, "b": 3e4},
    )
    discount = Parameter(0.9, "Worth today of utility tomorrow", symbol="δ", low=0, high=1)

    reads_neighbors = False

    def decide(self, seen: Observation) -> None:
        _choose(self.activity, seen.risk, self.infection_cost * self.discount, seen.policy)

    def curves(self) -> dict[str, float]:
        return {"activity": self.people_at_work().mean("activity")}

    def mean_field_form(self) -> MeanFieldForm:
        return large_population.form(self)

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        risk = at(seen.risk, index)
        price = float(at(self.infection_cost, index) * at(self.discount, index) * risk)
        best = 1 / (1 + price + seen.policy)

        def option(activity: float) -> dict[str, float]:
            terms = {
                "social_utility": float(utility(activity)),
                "expected_infection_cost": price * activity,
                "policy_cost": seen.policy * activity,
            }
            worth = terms["social_utility"] - (price + seen.policy) * activity
            return {"activity": activity, **terms, "worth": worth}

        return {"choice": "best", "options": {"best": option(best), "usual": option(1.0)}}


@kernel
def _choose(activity: Array, risk: PerAgent, cost: PerAgent, policy: float) -> None:
    """Eqs. 7, 8d and 9d, which differ only in the risk."""
    base = np.float32(1 + policy)
    for agent in range(len(activity)):
        price = np.float32(at(cost, agent)) * np.float32(at(risk, agent))
        activity[agent] = np.float32(1) / (base + price)
