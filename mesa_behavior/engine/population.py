"""The one copy of the truth about every agent: a struct of narrow arrays."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.memory import free_dropped_models, require_memory
from mesa_behavior.engine.bits import list_set_bits
from mesa_behavior.engine.course import Course
from mesa_behavior.engine.jit import in_place, inline, vectorized
from mesa_behavior.engine.threads import STRETCH, in_stretches

NOBODY = -1
FACTORS = ("activity", "susceptibility", "infectivity")

_BITS_OF_ONE, _BITS_OF_INFINITY = 0x3F800000, 0x7F800000  # in single precision
_BYTES_PER_AGENT = 80  # this module's arrays, a clock's, and a step's scratch space


class Health(NamedTuple):
    state: Array
    cell: Array  # empty if all are in one
    counts: Array  # agents in each of the course's rows
    entries: Array  # entries into each row so far
    infections: Array  # by cell: infections so far, and the agents ever infected
    tracked: Array  # one bit per agent, set while the clock must visit it
    times_infected: Array
    infected_at: Array
    infected_by: Array


class Factors(NamedTuple):
    activity: Array
    susceptibility: Array
    infectivity: Array
    immunity: Array  # empty until someone has any


class Log(NamedTuple):
    """Every infection so far. `totals` holds their number, then the agents ever infected."""

    targets: Array
    sources: Array
    times: Array
    totals: Array


class Population:
    def __init__(self, n: int, course: Course, cell: Array | None = None) -> None:
        self.n, self.course = n, course
        self.time = 0  # steps finished
        self.started = False  # whether the first step has begun
        self.acting_for: Array | None = None  # in a Mixture, the followers of the rule at work
        self.before_writing: Callable[[str], None] | None = None  # told of each `column`
        sizes = np.array([n]) if cell is None else np.bincount(cell)
        counts = np.zeros(len(course.leave_rate), np.int64)
        counts[:: len(course.tracked)][: len(sizes)] = sizes
        self.health = Health(
            np.zeros(n, np.uint8),
            np.asarray([] if cell is None else cell, np.int32),
            counts,
            np.zeros_like(counts),
            np.zeros((len(counts) // len(course.tracked), 2), np.int64),
            np.zeros((n + 63) // 64, np.uint64),
            np.zeros(n, np.int32),
            np.full(n, np.nan),
            np.full(n, NOBODY, np.int32),
        )
        self.factors = Factors._make(np.ones(size, np.float32) for size in (n, n, n, 0))
        self.dead = np.empty(0, np.intp)  # as of the last whole time
        self.log = Log(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0), np.zeros(2, int))
        self.behavior_state: dict[str, Array] = {}  # the behavior's declared state
        self.in_use: set[str] = set()  # the factors that were handed out for writing
        self._tracked: Array | None = None
        self.recount()

    @staticmethod
    def require_memory_for(n: int) -> None:
        require_memory(n * _BYTES_PER_AGENT, f"a population of n = {n:,}")
        free_dropped_models(n)

    def column(self, name: str) -> Array:
        """A writable per-agent column: one of the three factors, or a declared state."""
        if self.before_writing is not None:
            self.before_writing(name)
        if name in FACTORS:
            self.in_use.add(name)
            return getattr(self.factors, name)
        return self.behavior_state[name]

    def count(self, states: Array) -> int:
        return sum(compress(self.counts, states.tolist()))

    def in_states(self, states: Array) -> Array:
        """One flag per agent, given one per state. Comparing is far faster than looking up."""
        wanted, state = states.tolist(), self.health.state
        rarer = 2 * sum(wanted) <= len(wanted)
        flags = np.zeros(self.n, bool)
        for code in range(len(wanted)):
            if wanted[code] == rarer:
                flags |= state == code
        return flags if rarer else ~flags

    def immunity(self) -> Array:
        if not len(self.factors.immunity):
            self.factors = self.factors._replace(immunity=np.zeros(self.n, np.float32))
        return self.factors.immunity

    def read(self, name: str) -> Array:
        """A column that is not about to be written."""
        return getattr(self.factors, name) if name in FACTORS else self.behavior_state[name]

    def mean(self, name: str, *, living: bool = False) -> float:
        if name in FACTORS and name not in self.in_use:
            return 1.0
        column = self.read(name)
        if column.dtype == bool:
            mean = int(np.count_nonzero(column)) / self.n
        elif name in FACTORS:
            total = _total(column) if self.n <= STRETCH else sum(in_stretches(_total, column))
            mean = total / self.n
        else:
            mean = float(column.mean(dtype=float))
        if living and 0 < len(self.dead) < self.n:
            of_dead = float(column[self.dead].sum(dtype=float))
            return (mean * self.n - of_dead) / (self.n - len(self.dead))
        return mean

    def living_sums(self, values: Array) -> Array:
        """By cell, the sum of a value over the living."""
        sums = _sums_by_cell(values, *self._stretches, len(self.health.infections))
        if len(self.dead):
            cell = self.health.cell[self.dead] if len(self.health.cell) else 0 * self.dead
            sums -= np.bincount(cell, values[self.dead], len(sums))
        return sums

    @cached_property
    def _stretches(self) -> tuple[Array, Array]:
        """Where each stretch of agents of one cell starts, and its cell.

        Where cells are interleaved there are no starts, and a cell for each agent.
        """
        cell = self.health.cell if len(self.health.cell) else np.zeros(1, np.int32)
        starts = np.append(0, np.flatnonzero(cell[1:] != cell[:-1]) + 1)
        if len(starts) > 1 + self.n // 32:
            return starts[:0].copy(), cell
        return np.append(starts, self.n), cell[starts]

    def note_deaths(self, *, maybe_revived: bool = False) -> None:
        """Bring `dead` up to date. The dead have no activity."""
        count = self.count(self.course.dead)
        if count != len(self.dead) or (count and maybe_revived):
            activity, codes = self.column("activity"), np.flatnonzero(self.course.dead).tolist()
            activity[self.dead] = 1
            self.dead = np.concatenate([np.flatnonzero(self.health.state == c) for c in codes])
            activity[self.dead] = 0

    def by_state(self, by_row: Array) -> Array:
        states = len(self.course.tracked)
        return by_row if len(by_row) == states else by_row.reshape(-1, states).sum(axis=0)

    def tracked_agents(self) -> Array:
        """The agents who are infectious or will move on by themselves, in index order."""
        if self._tracked is None:
            self._tracked = np.empty(self.count(self.course.tracked), np.int32)
            list_set_bits(self.health.tracked, self._tracked)
        return self._tracked

    def recount(self) -> None:
        """Call this after a kernel has moved agents."""
        self.counts: list[int] = self.by_state(self.health.counts).tolist()
        self._tracked = None

    def factors_in_use(self) -> Factors:
        """The factors, with an empty array for each that is still 1 for everyone."""
        used = {*self.in_use, "immunity"}
        named = self.factors._asdict().items()
        return Factors._make(column if name in used else column[:0] for name, column in named)

    def ceilings(self) -> list[float]:
        """An upper bound on each factor, at least 1 to keep random numbers common."""
        ceilings = [1.0, 1.0, 1.0]
        for name in self.in_use:
            ceilings[FACTORS.index(name)] = self._largest(name)
        if len(self.factors.immunity) and self._largest("immunity") > 1:
            raise ValueError(f"immunity must be at most 1, not {self.factors.immunity.max():g}")
        return ceilings

    def _largest(self, name: str) -> float:
        """The largest value of a column, or 1."""
        column = getattr(self.factors, name)
        large = self.n > STRETCH
        bits = max(in_stretches(_highest_bits, column)) if large else _highest_bits(column)
        if bits < _BITS_OF_INFINITY:
            return 1.0 if bits <= _BITS_OF_ONE else float(np.uint32(bits).view(np.float32))
        if (bad := ~(np.isfinite(column) & (column >= 0))).any():
            raise ValueError(
                f"{name} must be a finite number, at least 0, "
                f"but agent {bad.argmax()} has {column[bad.argmax()]:g}"
            )
        return max(1.0, float(column.max()))  # only a negative zero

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
            cells = health.cell[agents] if len(health.cell) else 0 * agents
            times = health.times_infected[agents]
            np.subtract.at(health.infections, cells, np.stack([times, times > 0], axis=1))
            health.times_infected[agents], health.infected_at[agents] = 0, np.nan

    def reserve_log(self, more: int) -> None:
        needed = self.log.totals.item(0) + more
        if needed > len(self.log.targets):
            size = max(2 * needed, self.n)
            grown = [np.empty(size, column.dtype) for column in self.log[:3]]
            for new, old in zip(grown, self.log, strict=False):
                new[: self.log.totals[0]] = old[: self.log.totals[0]]
            self.log = Log(grown[0], grown[1], grown[2], self.log.totals)


@inline
def cell_of(health: Health, agent: int) -> int:
    return health.cell[agent] if len(health.cell) else 0


@inline
def row_of(health: Health, course: Course, agent: int) -> int:
    """The agent's row in the course's tables."""
    return cell_of(health, agent) * len(course.tracked) + health.state[agent]


@inline
def factor_of(column: Array, agent: int) -> Any:
    """An empty column stands for 1, which saves a read from memory."""
    return column[agent] if len(column) else np.float32(1)


@inline
def susceptibility_of(susceptibility: Array, immunity: Array, agent: int) -> float:
    """What the agent's behavior and its immunity together let through."""
    if len(immunity):
        return factor_of(susceptibility, agent) * (np.float32(1) - immunity[agent])
    return factor_of(susceptibility, agent)


@inline
def move(health: Health, course: Course, agent: int, state: int) -> None:
    first_row = cell_of(health, agent) * len(course.tracked)
    health.counts[first_row + health.state[agent]] -= 1
    health.counts[first_row + state] += 1
    health.entries[first_row + state] += 1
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
    health.infections[cell_of(health, target), 0] += 1
    health.infections[cell_of(health, target), 1] += health.times_infected[target] == 0
    health.times_infected[target] += 1
    health.infected_at[target] = time
    health.infected_by[target] = source


@in_place
def _record_imports(health: Health, log: Log, agents: Array, time: float) -> None:
    for agent in agents:
        record_infection(health, log, agent, NOBODY, time)


@in_place
def _highest_bits(column: Array) -> int:
    """Those of the largest value, unless one is negative or NaN, whose bits sort higher."""
    highest = np.uint32(0)
    for agent in range(len(column)):
        highest = max(highest, np.float32(column[agent]).view(np.uint32))
    return int(highest)


@vectorized
def _total(column: Array) -> float:
    total = 0.0
    for agent in range(len(column)):
        total += column[agent]
    return total


@vectorized
def _sums_by_cell(values: Array, starts: Array, cells: Array, count: int) -> Array:
    sums = np.zeros(count)
    if not len(starts):
        for agent in range(len(values)):
            sums[np.uint32(cells[agent])] += values[agent]
    for stretch in range(len(starts) - 1):
        total = 0.0
        for agent in range(np.uint64(starts[stretch]), np.uint64(starts[stretch + 1])):
            total += values[agent]
        sums[cells[stretch]] += total
    return sums
