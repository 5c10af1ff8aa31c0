"""`LogitLearning` in the mean field.

A mode is the latest choice, with the frustration that the next decision will feel. Frustration
lies on a grid, and a value between two points is shared out so that its mean is kept.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mesa_behavior.extending import Array, Classes, MeanFieldForm, kernel

_PROTECTED = 3  # the first column after the factors
_SPACING = 0.25  # between points of the grid, in log odds of protecting
_MOST_POINTS = 48


def form(rule: Any) -> MeanFieldForm:
    grid = _frustrations(rule)
    protected = np.tile([0.0, 1.0], len(grid))[:, None]
    fear = rule.risk_scale, rule.risk_exponent
    return MeanFieldForm(
        _decide,
        [rule.rationality, rule.cost, rule.fatigue, *fear, rule.social_influence],
        grid,
        shares=np.arange(len(protected)) == 0,
        columns={
            "protected": protected,
            "susceptibility": 1 - np.reshape(rule.efficacy, (-1, 1, 1)) * protected,
        },
        curves={"protected": None},
        watching=True,
    )


def _frustrations(rule: Any) -> Array:
    added = rule.cost * rule.fatigue
    if not np.any(added):
        return np.zeros(1)
    highest = float(np.max(added / np.maximum(1 - rule.fatigue, 1e-6)))
    # Few grow more frustrated than all the reasons to protect, unless a policy drives them.
    sharpness = max(float(np.max(rule.rationality)), 1e-9)
    usual = min(highest, float(np.max(rule.social_influence + rule.risk_scale + added)))
    points = min(_MOST_POINTS, math.ceil(usual * sharpness / _SPACING))
    beyond = np.geomspace(usual, highest, 1 + math.ceil(3 * math.log(highest / usual)))
    return np.concatenate([np.linspace(0, usual, points + 1), beyond[1:]])


@kernel
def _decide(classes: Classes) -> None:
    grid, protecting, everyone = classes.shared, 0.0, 0.0
    for state in range(classes.others.shape[1]):
        protecting += classes.others[_PROTECTED, state]
        everyone += classes.others[-1, state]
    balance = 2 * protecting / everyone - 1 if everyone > 0 else 0.0
    felt_gain, chance = math.nan, 0.0
    for first in range(0, len(classes.risk), classes.modes):
        own = classes.table[first]
        rationality, cost, fatigue, scale, exponent = own[0], own[1], own[2], own[3], own[4]
        believed = classes.prevalence[first]
        fear = scale * (believed if exponent == 1 else believed**exponent)
        gain = own[5] * balance + fear + classes.policy - cost
        for point in range(len(grid)):
            log_odds = rationality * (gain - grid[point])
            if log_odds != felt_gain:
                felt_gain, chance = log_odds, 1 / (1 + math.exp(-log_odds))
            for choice in range(2):
                share, below = chance if choice else 1 - chance, 0
                frustration = min(fatigue * (grid[point] + cost * choice), grid[-1])
                while below + 1 < len(grid) and grid[below + 1] <= frustration:
                    below += 1
                above = min(below + 1, len(grid) - 1)
                gap = grid[above] - grid[below]
                upper = (frustration - grid[below]) / gap if gap > 0 else 0.0
                for row in range(first + 2 * point, first + 2 * point + 2):
                    classes.chances[row, 2 * below + choice] += share * (1 - upper)
                    classes.chances[row, 2 * above + choice] += share * upper
