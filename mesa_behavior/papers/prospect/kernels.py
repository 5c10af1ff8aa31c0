"""The compiled loops of `ProspectImitation`: who holds which action, and who copies whom.

Whether someone is susceptible, or differs from a neighbor, is as good as random. So the loops
over everyone avoid such branches, and list the few who need more work.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.extending import Array, PerAgent, at, inline, kernel, uniforms
from mesa_behavior.papers.prospect import valuation

NO_ACTION = -1

felt_value: Any = inline(valuation.value)  # Eq. 6
felt_weight: Any = inline(valuation.weight)  # Eq. 7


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
def _pick(ends: Array, place: float) -> int:
    """The action at a place among people lined up by action, given their running count."""
    action = 0
    for passed in range(len(ends) - 1):
        action += place >= ends[passed]
    return action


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
    key: np.uint64,
    time: int,
) -> None:
    """Clear the action of those who fell ill, and draw one for those who are back (Eq. 15).

    `counts` becomes the number of susceptible people per action. If nobody is left to learn
    from, the draw follows its earlier values.
    """
    action, protected, susceptibility, held = columns
    table, riskiest, safest = actions.susceptibilities, actions.riskiest, actions.safest
    protects = np.append(actions.protects, False)  # NO_ACTION reads the last entry
    present = np.zeros(len(protects), np.int64)
    changed, size = np.empty(len(held), np.int32), 0
    for agent in range(len(held)):
        own, well = held[agent], susceptible[state[agent]]
        present[own] += 1
        changed[size] = agent
        size += (
            (well == (own == NO_ACTION))
            | (action[agent] != own)
            | (protected[agent] != protects[own])
            | (infected_at[agent] > since)
        )

    for agent in changed[:size]:
        own = action[agent]
        if not susceptible[state[agent]] or (followers[agent] and infected_at[agent] > since):
            own = NO_ACTION
        elif own != NO_ACTION or not followers[agent]:
            # The flag decides if it alone was changed, and for the followers of other rules.
            by_flag = own == held[agent] or not followers[agent]
            if not 0 <= own < len(counts) or (by_flag and protects[own] != protected[agent]):
                own = safest if protected[agent] else riskiest
        present[held[agent]] -= 1
        present[own] += 1
        held[agent] = own

    ends = np.cumsum(present[:-1] * 1.0 if present[:-1].any() else counts)
    for agent in changed[:size]:
        own = held[agent]
        if own == NO_ACTION and susceptible[state[agent]]:
            own = _pick(ends, uniforms(key, agent, time, 0, 0)[0] * ends[-1])
            present[own] += 1
        held[agent] = action[agent] = own
        protected[agent] = protects[own]
        susceptibility[agent] = 1 if own == NO_ACTION else table[_row(table, agent), own]
    if present[:-1].any():
        counts[:] = present[:-1]


@kernel
def look_at_anyone(held: Array, counts: Array, draws: Array) -> Array:
    """For each agent, the action of another susceptible person, chosen at random."""
    ends, others = np.cumsum(counts), counts.sum() - 1
    if others < 1:
        return held.copy()
    seen = np.empty_like(held)
    for agent in range(len(held)):
        # It stands last among its own kind, and the draw steps over that place.
        place = draws[agent] * others
        seen[agent] = _pick(ends, place + (place >= ends[held[agent]] - 1))
    return seen


@kernel
def look_at_neighbors(
    held: Array, indptr: Array, indices: Array, draws: Array, key: np.uint64, time: int
) -> Array:
    """For each susceptible agent, the action of a random susceptible neighbor, if it has one."""
    seen, missed, size, most = held.copy(), np.empty(len(held), np.int32), 0, 0
    for agent in range(len(held)):
        start, degree = indptr[agent], indptr[agent + 1] - indptr[agent]
        if degree:
            seen[agent] = held[indices[start + int(draws[agent] * degree)]]
            missed[size], most = agent, max(most, degree)
            size += (seen[agent] == NO_ACTION) & (held[agent] != NO_ACTION)

    # Those who hit on someone without an action choose again, among the rest.
    known = np.empty(most, held.dtype)
    for agent in missed[:size]:
        found = 0
        for entry in range(np.uint32(indptr[agent]), np.uint32(indptr[agent + 1])):
            known[np.uint32(found)] = action = held[np.uint32(indices[entry])]
            found += action != NO_ACTION
        seen[agent] = known[int(uniforms(key, agent, time, 0, 0)[0] * found)]
    return seen


@kernel
def _appraise(
    actions: Actions, tastes: Tastes, agent: int, policy: float, values: Array
) -> tuple[float, float]:
    """Write each u(c_j) under the policy, and return u(c_n) and U_max, which ignores it."""
    curvature, aversion = at(tastes.value_curvature, agent), at(tastes.loss_aversion, agent)
    best, worst = -math.inf, math.inf
    for action in range(len(values)):
        payoff = actions.payoffs[_row(actions.payoffs, agent), action]
        values[action] = felt_value(payoff, curvature, aversion)
        best, worst = max(best, values[action]), min(worst, values[action])
        if policy and not actions.protects[action]:
            values[action] = felt_value(payoff - policy, curvature, aversion)
    loss = felt_value(at(tastes.infection_payoff, agent), curvature, aversion)
    return loss, at(tastes.payoff_scale, agent) or (abs(loss) + best - worst)


@kernel
def imitate(
    held: Array,
    seen: Array,
    revising: Array,
    actions: Actions,
    tastes: Tastes,
    risk: PerAgent,
    policy: float,
    selection_strength: PerAgent,
    draws: Array,
) -> None:
    """Those who revise adopt the action they saw, with the probability of Eq. 10."""
    torn, size = np.empty(len(held), np.int32), 0
    for agent in range(len(held)):
        own, other = held[agent], seen[agent]
        torn[size] = agent
        size += revising[agent] & (own != other) & (own != NO_ACTION) & (other != NO_ACTION)

    table, alike, weighting = actions.susceptibilities, tastes.alike, tastes.probability_weighting
    values, utilities = np.empty(table.shape[1]), np.empty(table.shape[1])
    loss, scale = _appraise(actions, tastes, 0, policy, values)
    weighed = -1.0  # the risk behind `utilities`, which the next agent often shares
    for agent in torn[:size]:
        if not alike:
            loss, scale = _appraise(actions, tastes, agent, policy, values)
        if not alike or at(risk, agent) != weighed:
            weighed = at(risk, agent)
            for option in range(len(values)):
                felt = felt_weight(
                    weighed * table[_row(table, agent), option], at(weighting, agent)
                )
                utilities[option] = values[option] + loss * felt  # Eq. 9
        own, other = held[agent], seen[agent]
        gain = at(selection_strength, agent) * (utilities[other] - utilities[own]) / scale
        held[agent] += (other - own) * (draws[agent] < (1 + gain) / 2)  # Eq. 10


@kernel
def act(columns: Columns, actions: Actions) -> None:
    """Make everyone's columns follow the action that they now hold."""
    action, protected, susceptibility, held = columns
    table, protects = actions.susceptibilities, np.append(actions.protects, False)
    factors = np.append(table[0], 1.0)
    action[:] = held
    for agent in range(len(held)):
        protected[agent], susceptibility[agent] = protects[held[agent]], factors[held[agent]]
    for agent in range(1, len(table)):
        if held[agent] != NO_ACTION:
            susceptibility[agent] = table[agent, held[agent]]
