"""`ForwardLooking` in the mean field."""

from __future__ import annotations

from typing import Any

from mesa_behavior.extending import Classes, MeanFieldForm, kernel


def form(rule: Any) -> MeanFieldForm:
    return MeanFieldForm(_decide, [rule.infection_cost * rule.discount], curves={"activity": None})


@kernel
def _decide(classes: Classes) -> None:
    for row in range(len(classes.risk)):
        activity = 1 / (1 + classes.policy + classes.table[row, 0] * classes.risk[row])
        for state in range(classes.columns.shape[2]):
            classes.columns[row, 0, state] = activity
