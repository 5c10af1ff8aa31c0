"""The one copy of the truth about every agent: a struct of narrow arrays."""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.memory import free_dropped_models, require_memory
from mesa_behavior.engine.bits import list_set_bits
from mesa_behavior.engine.course import Course
from mesa_behavior.engine.jit import in_place, inline, vectorized

NOBODY = -1
FACTORS = ("activity", "susceptibility", "infectivity")

_BYTES_PER_AGENT = 80  # this module's arrays, a clock's, and a step's scratch space


class Health(NamedTuple):
    state: Array
    counts: Array  # agents in each state
    tracked: Array  # one bit per agent, set while the clock must visit it
    times_infected: Array
    infected_at: Array
    infected_by: Array


class Factors(NamedTuple):
    activity: Array
    susceptibility: Array
    infectivity: Array


class Log(NamedTuple):
    """Every infection so far. `totals` holds their number, then the agents ever infected."""

    targets: Array
    sources: Array
    times: Array
    totals: Array


class Population:
    def __init__(self, n: int, course: Course) -> None:
        self.n, self.course = n, course
        self.time = 0  # steps finished
        self.started = False  # whether the first step has begun
        self.acting_for: Array | None = None  # in a Mixture, the followers of the rule at work
        counts = np.zeros(len(course.tracked), np.int64)
        counts[0] = n
        self.health = Health(
            np.zeros(n, np.uint8),
            counts,
            np.zeros((n + 63) // 64, np.uint64),
            np.zeros(n, np.int32),
            np.full(n, np.nan),
            np.full(n, NOBODY, np.int32),
        )
        self.factors = Factors(*(np.ones(n, np.float32) for _ in FACTORS))
        self.log = Log(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.zeros(2, int))
        self.behavior_state: dict[str, Array] = {}  # the behavior's declared state
        self._in_use: set[str] = set()
        self._tracked: Array | None = None
        self.recount()

    @staticmethod
    def require_memory_for(n: int) -> None:
        require_memory(n * _BYTES_PER_AGENT, f"a population of n = {n:,}")
        free_dropped_models(n)

    def column(self, name: str) -> Array:
        """A writable per-agent column: one of the three factors, or a declared state."""
        if name in FACTORS:
            self._in_use.add(name)
            return getattr(self.factors, name)
        return self.behavior_state[name]

    def count(self, states: Array) -> int:
        return sum(compress(self.counts, states.tolist()))

    def mean(self, name: str) -> float:
        if name in FACTORS:
            return _mean(getattr(self.factors, name)) if name in self._in_use else 1.0
        column = self.behavior_state[name]
        if column.dtype == bool:
            return np.count_nonzero(column) / self.n
        return float(column.mean(dtype=float))

    def tracked_agents(self) -> Array:
        """The agents who are infectious or will move on by themselves, in index order."""
        if self._tracked is None:
            self._tracked = np.empty(self.count(self.course.tracked), np.int32)
            list_set_bits(self.health.tracked, self._tracked)
        return self._tracked

    def recount(self) -> None:
        """Call this after a kernel has moved agents."""
        self.counts: list[int] = self.health.counts.tolist()
        self._tracked = None

    def ceilings(self) -> list[float]:
        """An upper bound on each factor, at least 1 to keep random numbers common."""
        ceilings = [1.0, 1.0, 1.0]
        for name in self._in_use:
            ceilings[FACTORS.index(name)] = max(1.0, self._largest(name))
        return ceilings

    def _largest(self, name: str) -> float:
        column = getattr(self.factors, name)
        if 0 <= (largest := _highest_bits(column)) < np.inf:
            return largest
        if (bad := ~(np.isfinite(column) & (column >= 0))).any():
            raise ValueError(
                f"{name} must be a finite number, at least 0, "
                f"but agent {bad.argmax()} has {column[bad.argmax()]:g}"
            )
        return float(column.max())  # only a negative zero

    def record_imports(self, agents: Array) -> None:
        """Record infections that came from outside the population."""
        if len(agents):
            self.reserve_log(len(agents))
            _record_imports(self.health, self.log, agents, float(self.time))

    def forget_infections(self, agents: Array) -> None:
        """Erase first cases that were taken back before the first step."""
        health, log = self.health, self.log
        if len(agents):
            kept = np.flatnonzero(~np.isin(log.targets[: log.totals[0]], agents))
            for column in log.targets, log.sources, log.times:
                column[: len(kept)] = column[kept]
            log.totals[:] = (
                len(kept),
                log.totals[1] - np.count_nonzero(health.times_infected[agents]),
            )
            health.times_infected[agents], health.infected_at[agents] = 0, np.nan

    def reserve_log(self, more: int) -> None:
        needed = int(self.log.totals[0]) + more
        if needed > len(self.log.targets):
            size = max(2 * needed, self.n)
            grown = [np.empty(size, column.dtype) for column in self.log[:3]]
            for new, old in zip(grown, self.log, strict=False):
                new[: self.log.totals[0]] = old[: self.log.totals[0]]
            self.log = Log(grown[0], grown[1], grown[2], self.log.totals)


@inline
def move(health: Health, course: Course, agent: int, state: int) -> None:
    health.counts[health.state[agent]] -= 1
    health.counts[state] += 1
    health.state[agent] = state
    bit = np.uint64(1) << np.uint64(agent & 63)
    if course.tracked[state]:
        health.tracked[agent >> 6] |= bit
    else:
        health.tracked[agent >> 6] &= ~bit


@inline
def record_infection(health: Health, log: Log, target: int, source: int, time: float) -> None:
    entry = log.totals[0]
    log.targets[entry], log.sources[entry], log.times[entry] = target, source, time
    log.totals[0] += 1
    log.totals[1] += health.times_infected[target] == 0
    health.times_infected[target] += 1
    health.infected_at[target] = time
    health.infected_by[target] = source


@in_place
def _record_imports(health: Health, log: Log, agents: Array, time: float) -> None:
    for agent in agents:
        record_infection(health, log, agent, NOBODY, time)


@in_place
def _highest_bits(column: Array) -> float:
    """The largest value, unless one is negative or NaN: as unsigned bits, those sort higher."""
    highest = np.uint32(0)
    for agent in range(len(column)):
        highest = max(highest, np.float32(column[agent]).view(np.uint32))
    return float(np.uint32(highest).view(np.float32))


@vectorized
def _mean(column: Array) -> float:
    total = 0.0
    for agent in range(len(column)):
        total += column[agent]
    return total / len(column)
