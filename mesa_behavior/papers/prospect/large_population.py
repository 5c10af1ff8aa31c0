"""`ProspectImitation` in the mean field: a mode for each action, and a last one for none."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from mesa_behavior import Disease
from mesa_behavior.extending import Classes, MeanFieldForm, inline, kernel
from mesa_behavior.papers.prospect.kernels import Actions, felt_value, felt_weight
from mesa_behavior.papers.prospect.valuation import value, widest_gap

_PROTECTED, _RISKY, _FIRST_MODE = 3, 4, 5  # columns, after the factors
_LOSS, _WEIGHTING, _CURVATURE, _AVERSION, _GAIN, _REVISING, _EXPLORING, _ACTIONS = range(8)


def form(rule: Any, actions: Actions) -> MeanFieldForm:
    disease, count = rule.people.disease, len(actions.protects)
    susceptible = disease.susceptible
    feeling = rule.value_curvature, rule.loss_aversion
    scale = rule.payoff_scale
    if scale is None:
        scale = widest_gap(rule.payoffs, rule.infection_payoff, *feeling)
    table = [value(rule.infection_payoff, *feeling), rule.probability_weighting, *feeling]
    table += [rule.selection_strength / scale, rule.revision_fraction, rule.exploration]
    table += [*actions.susceptibilities.T, *actions.payoffs.T]

    shares = np.array([*(rule.initial_shares or [1 / count] * count), 0])
    factors = np.ones((len(actions.susceptibilities), count + 1, 1))
    factors[:, :-1, 0] = actions.susceptibilities
    columns, curves, returning = _modes(disease, tuple(actions.protects.tolist()))
    ends = actions.riskiest, actions.safest
    return MeanFieldForm(
        _imitate,
        table,
        np.concatenate([shares[:-1], actions.protects, np.zeros(2 * count), ends, susceptible]),
        shares,
        columns | {"susceptibility": factors},
        curves,
        after_step=_return if returning else None,
        switching=susceptible,
        after_infection=count,
        watching=True,
    )


@lru_cache(maxsize=8)
def _modes(disease: Disease, protects: tuple[bool, ...]) -> tuple[Any, Any, bool]:
    """The columns that tell the modes apart, the curves, and whether anyone becomes susceptible."""
    susceptible, count = disease.susceptible, len(protects)
    in_mode = np.eye(count + 1)[:, :, None] * susceptible
    protected = in_mode[:-1][list(protects)].sum(axis=0)
    names = [f"action_{action}" for action in range(count)]
    columns = {"protected": protected, "risky": susceptible - protected}
    columns |= dict(zip([*names, "no_action"], in_mode, strict=True))
    curves: Any = dict.fromkeys(["risky", *(names if count > 2 else ())], susceptible)
    return columns, curves | {"protected": None}, bool(disease.branches[:, susceptible].any())


@inline
def _take_stock(classes: Classes) -> None:
    """Put each action's share of the susceptible first in `shared`, unless nobody holds any."""
    count, shared, others = classes.modes - 1, classes.shared, classes.others
    held, susceptible = shared[2 * count : 3 * count], shared[4 * count + 2 :]
    outsiders = careful_outsiders = total = 0.0  # followers of other rules count by their flag
    for action in range(count):
        held[action] = 0
    for state in range(len(susceptible)):
        if susceptible[state]:
            total += others[-1, state] - others[_FIRST_MODE + count, state]
            careful_outsiders += others[_PROTECTED, state]
            for action in range(count):
                held[action] += others[_FIRST_MODE + action, state]
    for action in range(count):
        outsiders -= held[action]
        careful_outsiders -= held[action] * shared[count + action]
    outsiders += total
    if outsiders > 1e-12 * total:  # rounding must not bring a lost action back
        careful_outsiders *= careful_outsiders > 1e-12 * total
        held[int(shared[4 * count])] += max(0.0, outsiders - careful_outsiders)
        held[int(shared[4 * count + 1])] += careful_outsiders
    if total > 0:
        for action in range(count):
            shared[action] = held[action] / total


@kernel
def _imitate(classes: Classes) -> None:
    """Eqs. 9 and 10."""
    _take_stock(classes)
    count, shares = classes.modes - 1, classes.shared
    protects, worth = classes.shared[count : 2 * count], classes.shared[3 * count : 4 * count]
    values = classes.shared[2 * count : 3 * count]
    for first in range(0, len(classes.risk), classes.modes):
        own, last = classes.table[first], classes.table[max(first - 1, 0)]
        alike = (
            first > 0 and own[_CURVATURE] == last[_CURVATURE] and own[_AVERSION] == last[_AVERSION]
        )
        for action in range(count):
            place, risk = _ACTIONS + count + action, classes.risk[first] * own[_ACTIONS + action]
            if not (alike and own[place] == last[place]):
                payoff = own[place] - classes.policy * (1 - protects[action])
                values[action] = felt_value(payoff, own[_CURVATURE], own[_AVERSION])
            felt = felt_weight(risk, own[_WEIGHTING]) if risk > 0 else 0.0
            worth[action] = values[action] + own[_LOSS] * felt
        for held in range(count):
            for seen in range(count):
                copying = min(max((1 + own[_GAIN] * (worth[seen] - worth[held])) / 2, 0.0), 1.0)
                adopting = (1 - own[_EXPLORING]) * shares[seen] * copying + own[_EXPLORING] / count
                classes.chances[first + held, seen] = own[_REVISING] * adopting * (seen != held)


@kernel
def _return(classes: Classes) -> None:
    """Those who are susceptible again draw an action from the present shares (Eq. 15)."""
    _take_stock(classes)
    count, shares = classes.modes - 1, classes.shared
    for row in range(count, len(classes.risk), classes.modes):
        for action in range(count):
            classes.chances[row, action] = shares[action]
