"""The compiled loops of `ProspectImitation`: who holds which action, and who copies whom."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.core.jit import Array, PerAgent, at, inline, kernel
from mesa_behavior.core.random import Key, philox

NO_ACTION = -1


class Actions(NamedTuple):
    """What can be done. A table has one row for everyone, or one for each agent."""

    susceptibilities: Array
    payoffs: Array
    protects: Array  # one flag per action
    riskiest: int
    safest: int


class Tastes(NamedTuple):
    """How agents value actions. `alike` says that all of them do so in the same way."""

    infection_payoff: PerAgent
    probability_weighting: PerAgent
    value_curvature: PerAgent
    loss_aversion: PerAgent
    payoff_scale: PerAgent  # 0 stands for the widest gap
    alike: bool


class Columns(NamedTuple):
    action: Array
    protected: Array
    susceptibility: Array
    held: Array  # our own record of everyone's action, against which outside changes show


@inline
def _row(table: Array, agent: int) -> int:
    return min(agent, len(table) - 1)


@inline
def _fraction(word: Any) -> float:
    return (np.int64(word) + 0.5) * 2.0**-32


@inline
def _pick(counts: Array, place: float, without: int) -> int:
    """The action at a place among the counted people, less one who holds `without`."""
    for action in range(len(counts) - 1):
        place -= counts[action] - (action == without)
        if place < 0:
            return action
    return len(counts) - 1


@kernel
def take_stock(
    columns: Columns,
    actions: Actions,
    followers: Array,
    state: Array,
    susceptible: Array,
    infected_at: Array,
    since: float,
    counts: Array,
    key: Key,
    time: int,
) -> None:
    """Clear the action of those who fell ill, and draw one for those who are back (Eq. 15).

    `counts` becomes the number of susceptible people per action. If nobody is left to learn
    from, the draw follows its earlier values.
    """
    action, protected, susceptibility, held = columns
    protects, table = actions.protects, actions.susceptibilities
    present, returning = np.zeros(len(counts)), np.empty(len(held), np.int32)
    back = 0
    for agent in range(len(held)):
        own = action[agent]
        if not susceptible[state[agent]]:
            own = NO_ACTION
        elif followers[agent] and (own == NO_ACTION or infected_at[agent] > since):
            returning[back] = agent
            back += 1
            own = NO_ACTION
        else:
            # The flag decides if it alone was changed, and for the followers of other rules.
            by_flag = own == held[agent] or not followers[agent]
            if not 0 <= own < len(counts) or (by_flag and protects[own] != protected[agent]):
                own = actions.safest if protected[agent] else actions.riskiest
            present[own] += 1
        held[agent] = action[agent] = own
        protected[agent] = own != NO_ACTION and protects[own]
        susceptibility[agent] = 1 if own == NO_ACTION else table[_row(table, agent), own]

    known = present.copy() if present.sum() else counts.copy()
    for agent in returning[:back]:
        own = _pick(known, _fraction(philox(key, agent, time, 0, 0)[0]) * known.sum(), NO_ACTION)
        held[agent] = action[agent] = own
        protected[agent], susceptibility[agent] = protects[own], table[_row(table, agent), own]
        present[own] += 1
    if present.sum():
        counts[:] = present


@inline
def _value(payoff: float, curvature: float, loss_aversion: float) -> float:
    """Eq. 6."""
    return payoff**curvature if payoff >= 0 else -loss_aversion * (-payoff) ** curvature


@inline
def _weight(probability: float, weighting: float) -> float:
    """Eq. 7."""
    if probability <= 0:
        return 0.0
    return math.exp(-(abs(math.log(min(probability, 1.0))) ** weighting))


@kernel
def _appraise(
    actions: Actions, tastes: Tastes, agent: int, policy: float, values: Array
) -> tuple[float, float]:
    """Write each u(c_j) under the policy, and return u(c_n) and U_max, which ignores it."""
    curvature, aversion = at(tastes.value_curvature, agent), at(tastes.loss_aversion, agent)
    best, worst = -math.inf, math.inf
    for action in range(len(values)):
        payoff = actions.payoffs[_row(actions.payoffs, agent), action]
        values[action] = _value(payoff, curvature, aversion)
        best, worst = max(best, values[action]), min(worst, values[action])
        if policy and not actions.protects[action]:
            values[action] = _value(payoff - policy, curvature, aversion)
    loss = _value(at(tastes.infection_payoff, agent), curvature, aversion)
    return loss, at(tastes.payoff_scale, agent) or (abs(loss) + best - worst)


@inline
def _neighbors_action(
    before: Array, indptr: Array, indices: Array, agent: int, first: float, second: float
) -> int:
    """The action of a random susceptible neighbor. Only a missed first try scans them all."""
    start, end = indptr[agent], indptr[agent + 1]
    if start == end:
        return NO_ACTION
    action = before[indices[start + int(first * (end - start))]]
    if action != NO_ACTION:
        return action
    healthy = 0
    for entry in range(start, end):
        healthy += before[indices[entry]] != NO_ACTION
    left = int(second * healthy)
    for entry in range(start, end):
        left -= before[indices[entry]] != NO_ACTION
        if left < 0:
            return before[indices[entry]]
    return NO_ACTION


@kernel
def revise(
    columns: Columns,
    actions: Actions,
    tastes: Tastes,
    followers: Array,
    before: Array,
    counts: Array,
    indptr: Array,
    indices: Array,
    risk: PerAgent,
    policy: float,
    revision_fraction: PerAgent,
    selection_strength: PerAgent,
    exploration: PerAgent,
    key: Key,
    time: int,
) -> None:
    """Eqs. 9 and 10, for everyone at once. An empty `indptr` lets anyone copy anyone."""
    action, protected, susceptibility, held = columns
    protects, table = actions.protects, actions.susceptibilities
    values, utilities, others = np.empty(len(counts)), np.empty(len(counts)), counts.sum() - 1
    loss, scale = _appraise(actions, tastes, 0, policy, values)
    weighed = -1.0  # the risk behind `utilities`, which the next agent often shares
    for agent in range(len(before)):
        own = before[agent]
        if own == NO_ACTION or not followers[agent]:
            continue
        turn, first, second, verdict = philox(key, agent, time, 0, 0)
        revising = at(revision_fraction, agent)
        if _fraction(turn) >= revising:
            continue
        if _fraction(turn) < revising * at(exploration, agent):
            new = int(_fraction(first) * len(counts))
        else:
            if len(indptr):
                new = _neighbors_action(
                    before, indptr, indices, agent, _fraction(first), _fraction(second)
                )
            else:
                new = _pick(counts, _fraction(first) * others, own) if others else NO_ACTION
            if new < 0 or new == own:
                continue
            if not tastes.alike:
                loss, scale = _appraise(actions, tastes, agent, policy, values)
            if not tastes.alike or at(risk, agent) != weighed:
                weighed, weighting = at(risk, agent), at(tastes.probability_weighting, agent)
                for option in range(len(counts)):
                    felt = _weight(weighed * table[_row(table, agent), option], weighting)
                    utilities[option] = values[option] + loss * felt  # Eq. 9
            gain = at(selection_strength, agent) * (utilities[new] - utilities[own]) / scale
            if _fraction(verdict) >= (1 + gain) / 2:  # Eq. 10
                continue
        held[agent] = action[agent] = new
        protected[agent], susceptibility[agent] = protects[new], table[_row(table, agent), new]
