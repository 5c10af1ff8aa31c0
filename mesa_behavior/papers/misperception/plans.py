"""Everyone's plan for today. People with the same problem share one solution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from mesa_behavior.extending import Array, PerAgent, at, kernel
from mesa_behavior.papers.misperception import bellman, grid

# Plans are exact among so many people, or where so few problems differ in more than the horizon.
FEW_PEOPLE, FEW_PROBLEMS = 5000, 1000

_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # Fibonacci hashing


def best_activities(
    outlooks: Sequence[bellman.Outlook],
    variant: Array | None,
    problem: Sequence[PerAgent],
    horizon: PerAgent,
    policy: float,
    exact: bool,
) -> Array:
    """An activity for each person, or one for all. `problem` has the columns of `plan_each`."""
    differing = [values for values in (*problem, variant) if isinstance(values, np.ndarray)]
    if not differing and not isinstance(horizon, np.ndarray):
        rows = np.array([problem], float)
        shared: Array = bellman.plan_each(outlooks[0], rows, np.array([[horizon]]), policy)[0]
        return shared
    n = max(map(np.size, (*differing, horizon)))
    exact = exact or n <= FEW_PEOPLE
    horizons = np.array([horizon])
    wanted: PerAgent = 0
    if isinstance(horizon, np.ndarray):
        horizons = np.flatnonzero(present := np.bincount(horizon))
        wanted = (np.cumsum(present > 0) - 1).take(horizon)

    # A number for each distinct problem, and the first person who has it.
    number: PerAgent = 0
    first = np.zeros(1, int)
    limit = max(FEW_PROBLEMS, len(outlooks), exact * min(n // len(horizons), 100_000))
    for values in differing:
        if len(first) <= limit:
            number, first = _numbered(number, values, limit)
    if len(first) <= limit:
        table = _solved(outlooks, variant, problem, first, horizons[None], policy)
        return _looked_up(table, number, wanted, n)

    planned = np.full(n, np.nan)
    for position, outlook in enumerate(() if exact else outlooks):
        members: Any = slice(None) if variant is None else np.flatnonzero(variant == position)
        if len(planned[members]):
            own = [at(values, members) for values in problem]
            planned[members] = _from_grid(outlook, own, horizons, at(wanted, members), policy)
    left: Any = np.flatnonzero(np.isnan(planned))
    own_horizons = np.reshape(at(horizon, left), (-1, 1))
    planned[left] = _solved(outlooks, variant, problem, left, own_horizons, policy)[:, 0]
    return planned


def _solved(
    outlooks: Sequence[bellman.Outlook],
    variant: Array | None,
    problem: Sequence[PerAgent],
    agents: Any,
    horizons: Array,
    policy: float,
) -> Array:
    rows = np.empty((len(agents), len(problem)))
    for column, values in enumerate(problem):
        rows[:, column] = at(values, agents)
    if variant is None:
        return bellman.plan_each(outlooks[0], rows, horizons, policy)
    table, variants = np.empty((len(agents), horizons.shape[1])), variant[agents]
    for position, outlook in enumerate(outlooks):
        own = variants == position
        own_horizons = horizons[own] if len(horizons) > 1 else horizons
        table[own] = bellman.plan_each(outlook, rows[own], own_horizons, policy)
    return table


def _from_grid(
    outlook: bellman.Outlook,
    problem: Sequence[PerAgent],
    horizons: Array,
    wanted: PerAgent,
    policy: float,
) -> Array:
    axes = [column for column, values in enumerate(problem) if np.ndim(values)]
    typical = [at(values, 0) for values in problem]

    def at_nodes(nodes: Array) -> Array:
        rows = np.full((len(nodes), len(problem)), typical, float)
        rows[:, axes] = nodes
        return bellman.plan_each(outlook, rows, horizons[None], policy)

    return grid.interpolated(at_nodes, [problem[axis] for axis in axes], wanted).clip(0, 1)


@kernel
def _numbered(earlier: PerAgent, values: Array, limit: int) -> tuple[Array, Array]:
    """Number the distinct pairs of an earlier number and a value. It gives up past `limit`."""
    room = min(limit + 1, len(values))
    bits = int(np.log2(room)) + 3
    slots, shift = np.full(1 << bits, -1, np.int32), np.uint64(64 - bits)
    keys, first = np.empty((room, 2), np.uint64), np.empty(room, np.int64)
    numbers, count = np.empty(len(values), np.int32), 0
    for agent in range(len(values)):
        key = np.float64(1.0 * values[agent]).view(np.uint64), np.uint64(at(earlier, agent))
        slot = ((key[0] ^ key[0] >> np.uint64(32)) + key[1]) * _SCATTER >> shift
        found = slots[slot]
        while found >= 0 and (keys[found, 0] != key[0] or keys[found, 1] != key[1]):
            slot = slot + np.uint64(1) & np.uint64(len(slots) - 1)
            found = slots[slot]
        if found < 0:
            slots[slot] = found = count
            keys[count, 0], keys[count, 1], first[count] = key[0], key[1], agent
            count += 1
            if count > limit:
                break
        numbers[agent] = found
    return numbers, first[:count]


@kernel
def _looked_up(table: Array, row: PerAgent, column: PerAgent, n: int) -> Array:
    values = np.empty(n)
    for agent in range(n):
        values[agent] = table[np.uint32(at(row, agent)), np.uint32(at(column, agent))]
    return values
