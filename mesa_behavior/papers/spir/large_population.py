"""`PlanningHorizon` in the mean field: two modes, unprotected and protected."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mesa_behavior.extending import Array, Classes, MeanFieldForm, kernel
from mesa_behavior.papers.spir.planning import advantage


def form(rule: Any, plans: Array) -> MeanFieldForm:
    disease = rule.people.disease
    protected = np.outer([0, 1], disease.susceptible)
    return MeanFieldForm(
        _decide,
        [*plans.T, rule.decision_rate],
        [plans.shape[1]],
        shares=(1, 0),
        columns={
            "protected": protected,
            "susceptibility": 1 - np.reshape(rule.protection, (-1, 1, 1)) * protected,
        },
        curves={"protected": None},
        switching=disease.susceptible,
        after_infection=0,
        decisions_per_step=float(np.max(rule.decision_rate)),
    )


@kernel
def _decide(classes: Classes) -> None:
    rate = int(classes.shared[0])  # its place in the table, after the plan
    for row in range(0, len(classes.risk), 2):
        plan = classes.table[row]
        deciding = -math.expm1(-plan[rate] * classes.span)
        if advantage(plan, classes.risk[row], classes.policy) > 0:
            classes.chances[row, 1] = deciding
        else:
            classes.chances[row + 1, 0] = deciding
