"""`ContactPlanning` in the mean field.

The whole horizon enters today's problem through one number, the loss from being infected. That is
a smooth function of the risk, so it is solved at a few risks, as they come up, and interpolated.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np

from mesa_behavior import Disease
from mesa_behavior.extending import Array, Classes, MeanFieldForm, inline, kernel
from mesa_behavior.papers.misperception.bellman import Day, Outlook, best_activity, today

_BEST, _CONTACTS, _SHAPE, _DISCOUNT, _HORIZON, _END, _ADAPTIVE, _VARIANT, _SLOT, _LATEST = range(10)
_SPACING, _NODES = 0.2, 96  # in the logarithm of 1 + risk / a small risk
_HIGHEST = 0.25  # above this risk, hiding and giving in can take turns, so nothing is interpolated


@lru_cache(maxsize=8)
def _outlooks(disease: Disease) -> Array:
    """The sizes, room for V, who feels well, who plans, and each variant's step matrix."""
    outlooks = [Outlook.of(own) for own in disease.variants or [disease]]
    size, first = len(disease.states), outlooks[0]
    heading = [first.infected_state, len(outlooks)], np.zeros(2 * size), first.feels_well
    return np.concatenate([*heading, _unaware(disease), *(o.step_matrix.flat for o in outlooks)])


def _unaware(disease: Disease) -> Array:
    return (disease.susceptible | disease.infected) & ~disease.symptomatic


def form(rule: Any) -> MeanFieldForm:
    disease, variant = rule.people.disease, rule.people.disease_variant
    variant = np.zeros(rule.n) if variant is None else variant
    tastes = rule.max_contacts, rule.utility_shape, rule.discount, rule.horizon, rule.terminal_value
    differ = any(isinstance(taste, np.ndarray) for taste in tastes)
    slot = np.arange(rule.n) if differ else variant
    best = (rule.max_contacts / 2) ** (2 * rule.utility_shape)
    when_ill = np.reshape(rule.symptomatic_contacts, (-1, 1, 1))
    return MeanFieldForm(
        _decide,
        [best, *tastes, rule.adaptive, variant, -1 if rule.exact else slot, 0.9],
        np.concatenate([_outlooks(disease), np.full(_NODES * (int(slot.max()) + 1), np.nan)]),
        columns={"activity": np.where(disease.symptomatic, when_ill, 1.0)},
        curves={"activity": _unaware(disease)},
    )


@kernel
def _exact_loss(own: Array, shared: Array, size: int, risk: float) -> float:
    first = 2 + (4 + int(own[_VARIANT]) * size) * size
    step_matrix = shared[first : first + size * size].reshape(size, size)
    outlook = Outlook(step_matrix, shared[2 + 2 * size : 2 + 3 * size] > 0, int(shared[0]))
    tastes = own[_CONTACTS], own[_SHAPE], own[_DISCOUNT], int(own[_HORIZON]), own[_END]
    return today(outlook, *tastes, risk, 0.0, shared[2 : 2 + 2 * size].reshape(2, size))[0].loss


@inline
def _loss(own: Array, shared: Array, size: int, risk: float) -> float:
    small = 0.3 * own[_SHAPE] / own[_HORIZON]  # below it, hardly anyone reacts
    place = math.log1p(risk / small) / _SPACING
    if own[_SLOT] < 0 or risk > _HIGHEST or place > _NODES - 4:
        return _exact_loss(own, shared, size, risk)
    node = max(int(place) - 1, 0)
    first = 2 + (4 + int(shared[1]) * size) * size + int(own[_SLOT]) * _NODES
    for k in range(node, node + 4):
        if math.isnan(shared[first + k]):
            shared[first + k] = _exact_loss(own, shared, size, small * math.expm1(k * _SPACING))
    x, k = place - node, first + node  # Lagrange's cubic through four nodes
    outer = (x - 1) * (x - 2) * (x * shared[k + 3] - (x - 3) * shared[k]) / 6
    return outer + x * (x - 3) * ((x - 2) * shared[k + 1] - (x - 1) * shared[k + 2]) / 2


@kernel
def _decide(classes: Classes) -> None:
    size, shared = classes.columns.shape[2], classes.shared
    for row in range(len(classes.risk)):
        own, risk, activity = classes.table[row], classes.risk[row], 1.0
        if own[_ADAPTIVE] and (risk > 0 or classes.policy > 0):
            day = Day(own[_BEST], own[_SHAPE], risk, _loss(own, shared, size, risk), classes.policy)
            activity = own[_LATEST] = best_activity(day, own[_LATEST])
        for state in range(size):
            if shared[2 + 3 * size + state]:
                classes.columns[row, 0, state] = activity
