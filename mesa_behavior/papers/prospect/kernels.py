"""The compiled loops of `ProspectImitation`: who holds which action, and who copies whom.

Whether someone is susceptible, or differs from a neighbor, is as good as random. So the loops
over everyone avoid such branches, and list the few who need more work.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.extending import (
    Array,
    PerAgent,
    at,
    clear_flags,
    flagged,
    inline,
    kernel,
    prefetch,
    uniforms,
)
from mesa_behavior.papers.prospect import valuation

NO_ACTION = -1
_BATCH = 128
_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing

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
def out_of_range(action: Array, count: int, followers: Array) -> int:
    """The first follower whose action does not exist, or -1."""
    highest = np.uint16(0)  # as unsigned bits, those below NO_ACTION sort higher
    for agent in range(len(action)):
        highest = max(highest, np.uint16(action[agent] - NO_ACTION))
    for agent in range(len(action) if highest > count else 0):
        if followers[agent] and not NO_ACTION <= action[agent] < count:
            return agent
    return -1


@inline
def _count_in_others(columns: Columns, actions: Actions, followers: Array, well: Array) -> None:
    """The followers of other rules hold the action of their flag, unless their own matches it."""
    action, protected, _, held = columns
    riskiest, safest = np.int16(actions.riskiest), np.int16(actions.safest)
    for agent in range(len(held)):
        own, by_flag = held[agent], riskiest + (safest - riskiest) * protected[agent]
        other = by_flag | np.int16(well[agent] - 1)  # NO_ACTION has every bit set
        held[agent] = own + (other - own) * (1 - followers[agent])
    for option in range(len(actions.protects)):
        code, safe = np.int16(option), actions.protects[option]
        for agent in range(len(held) if code != riskiest and code != safest else 0):
            matches = well[agent] & (action[agent] == code) & (protected[agent] == safe)
            held[agent] += (code - held[agent]) * (matches > followers[agent])


@kernel
def take_stock(
    columns: Columns,
    actions: Actions,
    followers: Array | None,
    well: Array,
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
    present, flags = np.zeros(len(protects), np.int64), clear_flags(len(held))
    if followers is not None:
        _count_in_others(columns, actions, followers, well)
    for agent in range(len(held)):
        own = held[agent]
        vacant = own == np.int16(NO_ACTION)
        flags[agent] = (well[agent] == vacant) | (action[agent] != own) | vacant & protected[agent]
    for agent in range(len(held) if since < math.inf else 0):
        flags[agent] |= infected_at[agent] > since
    for option in range(len(counts)):  # a pass each, since a lookup would not vectorize
        code, safe, holding = np.int16(option), protects[option], np.int32(0)
        for agent in range(len(held)):
            holds = held[agent] == code
            flags[agent] |= holds & (protected[agent] ^ safe)
            holding = np.int32(holding + holds)
        present[option] = holding
    if followers is not None:
        for agent in range(len(held)):
            flags[agent] &= followers[agent]

    changed = flagged(flags)
    for agent in changed:
        own = action[agent]
        if not well[agent] or infected_at[agent] > since:
            own = NO_ACTION
        elif own == held[agent] != NO_ACTION and protects[own] != protected[agent]:
            own = safest if protected[agent] else riskiest  # the flag alone was changed
        present[held[agent]] -= 1
        present[own] += 1
        held[agent] = own

    ends = np.cumsum(present[:-1] * 1.0 if present[:-1].any() else counts)
    for agent in changed:
        own = held[agent]
        if own == NO_ACTION and well[agent]:
            own = _pick(ends, uniforms(key, agent, time, 0, 0)[0] * ends[-1])
            present[own] += 1
        held[agent] = action[agent] = own
        protected[agent] = protects[own]
        susceptibility[agent] = 1 if own == NO_ACTION else table[_row(table, agent), own]
    if present[:-1].any():
        counts[:] = present[:-1]


@kernel
def willing(held: Array, revising: Array, draws: Array, best_chance: float) -> Array:
    """Those who revise, and whose draw would let them copy if they saw the best of actions."""
    flags = clear_flags(len(held))
    for agent in range(len(held)):
        flags[agent] = revising[agent] & (held[agent] != NO_ACTION) & (draws[agent] < best_chance)
    return flagged(flags)


@kernel
def look_at_anyone(agents: Array, held: Array, counts: Array, draws: Array) -> Array:
    """For each of these agents, the action of another susceptible person, chosen at random."""
    ends, others = np.cumsum(counts), counts.sum() - 1
    seen = np.empty(len(agents), held.dtype)
    for k, agent in enumerate(agents):
        # It stands last among its own kind, and the draw steps over that place.
        place = draws[agent] * others
        other = _pick(ends, place + (place >= ends[held[agent]] - 1))
        seen[k] = NO_ACTION if others < 1 else other
    return seen


@kernel
def look_at_neighbors(
    agents: Array,
    held: Array,
    indptr: Array,
    indices: Array,
    draws: Array,
    key: np.uint64,
    time: int,
) -> Array:
    """For each of these agents, the action of a random susceptible neighbor, if it has one."""
    seen, known = np.full(len(agents), NO_ACTION, held.dtype), np.empty(len(held) + 1, held.dtype)
    missed, who = np.empty(_BATCH, np.uint32), np.empty(_BATCH, np.uint32)
    entries, again = np.empty(_BATCH, np.uint32), np.empty(_BATCH)
    for start in range(0, len(agents) if len(indices) else 0, _BATCH):
        batch, own, size = agents[start : start + _BATCH], seen[start:], np.uint32(0)
        for k in range(len(batch)):
            agent: Any = np.uint32(batch[k])
            first, degree = indptr[agent], indptr[agent + 1] - indptr[agent]
            entry = np.uint32(min(first + int(draws[agent] * degree), len(indices) - 1))
            entries[k] = entry
            prefetch(indices, entry)
            prefetch(indices, first)
            prefetch(indices, first + degree)
        for k in range(len(batch)):
            agent = np.uint32(batch[k])
            who[k] = indices[entries[k]] if indptr[agent + 1] > indptr[agent] else agent
        for k in range(len(batch)):
            own[k], missed[size] = held[who[k]], k
            size += np.uint32(own[k] == NO_ACTION)

        # Those who hit on someone without an action choose again, among the rest.
        for k in range(size):
            who[k] = batch[missed[k]]
        for k in range(size):
            again[k] = uniforms(key, who[k], time, 0, 0)[0]
        for k in range(size):
            found, one = np.uint64(0), np.uint64(1)
            edge, end = np.uint64(indptr[who[k]]), np.uint64(indptr[who[k] + 1])
            while edge < end:
                known[found] = action = held[np.uint32(indices[edge])]
                found, edge = found + np.uint64(action != NO_ACTION), edge + one
            own[missed[k]] = known[np.uint32(again[k] * np.int64(found))]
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
def best_chance(
    actions: Actions, tastes: Tastes, risk: float, policy: float, selection_strength: float
) -> float:
    """No chance of copying is higher, among those who face at most this risk."""
    if not tastes.alike:
        return 1.0
    values, worst = np.empty(actions.payoffs.shape[1]), math.inf
    loss, scale = _appraise(actions, tastes, 0, policy, values)
    for option, factor in enumerate(actions.susceptibilities[0]):
        felt = felt_weight(risk * factor, at(tastes.probability_weighting, 0))
        worst = min(worst, values[option] + loss * felt)
    return (1 + selection_strength * (values.max() - worst) / scale) / 2 * (1 + 1e-9)


@kernel
def imitate(
    agents: Array,
    held: Array,
    seen: Array,
    actions: Actions,
    tastes: Tastes,
    risk: PerAgent,
    policy: float,
    selection_strength: PerAgent,
    draws: Array,
) -> None:
    """These agents adopt the action that each saw, with the probability of Eq. 10."""
    torn, size = np.empty(len(agents), np.uint32), np.uint32(0)
    for k in range(len(agents)):
        torn[size] = k
        size += np.uint32((seen[k] != held[np.uint32(agents[k])]) & (seen[k] != NO_ACTION))

    table, alike, weighting = actions.susceptibilities, tastes.alike, tastes.probability_weighting
    values = np.empty(table.shape[1])
    loss, scale = _appraise(actions, tastes, 0, policy, values)
    # Many face the same risk, so the utilities of recent risks are kept, in a slot by their bits.
    weighed, utilities = np.full(1024, -1.0), np.empty((1024, table.shape[1]))
    for k in torn[:size]:
        agent: Any = np.uint32(agents[k])
        faced = 1.0 * at(risk, agent)
        slot = np.float64(faced).view(np.uint64) * _SCATTER >> np.uint64(54 if alike else 63)
        if not alike:
            loss, scale = _appraise(actions, tastes, agents[k], policy, values)
        if not alike or faced != weighed[slot]:
            weighed[slot] = faced
            for option in range(len(values)):
                felt = felt_weight(faced * table[_row(table, agent), option], at(weighting, agent))
                utilities[slot, option] = values[option] + loss * felt  # Eq. 9
        own, other = held[agent], seen[k]
        gap = utilities[slot, other] - utilities[slot, own]
        gain = at(selection_strength, agent) * gap / scale
        held[agent] += (other - own) * (draws[agent] < (1 + gain) / 2)  # Eq. 10


@kernel
def act(columns: Columns, actions: Actions) -> None:
    """Make everyone's columns follow the action that they now hold."""
    action, protected, susceptibility, held = columns
    table = actions.susceptibilities
    for agent in range(len(held)):
        action[agent], protected[agent], susceptibility[agent] = held[agent], False, 1
    for option, safe in enumerate(actions.protects):
        code, factor = np.int16(option), np.float32(table[0, option])
        for agent in range(len(held) if safe else 0):
            protected[agent] |= held[agent] == code
        for agent in range(len(held) if factor != 1 else 0):
            before = susceptibility[agent]
            susceptibility[agent] = factor if held[agent] == code else before
    for agent in range(1, len(table)):
        own = table[agent, held[agent]]
        susceptibility[agent] = 1 if held[agent] == NO_ACTION else own
