"""What every contact structure shares on the discrete clock: the chance that a contact infects."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.engine import threads
from mesa_behavior.engine.jit import at, inline, kernel, prefetch
from mesa_behavior.engine.population import factor_of, susceptibility_of
from mesa_behavior.engine.random import Key, uniforms

BATCH = 512  # cases whose scratch arrays fit in the processor's first cache


class Spread(NamedTuple):
    """Everything that decides whether a contact infects in this step."""

    time: int
    state: Array
    activity: Array  # a factor is empty if it is 1 for everyone
    susceptibility: Array
    infectivity: Array
    immunity: Array
    probability: Array  # by the source's state: p · infectiousness
    relative_susceptibility: Array  # by the target's state
    ceiling: Array  # by the source's state: no contact's probability is higher
    target_ceiling: float  # no target's factors multiply to more
    entries: Array  # how many times each agent has changed state
    entered_at: Array


class Hits(NamedTuple):
    """Successful contacts. Kernels count all of them, and store those that fit."""

    targets: Array
    sources: Array


@inline
def source_factor(spread: Spread, source: int) -> float:
    chance = spread.probability[spread.state[source]]
    return chance * factor_of(spread.activity, source) * factor_of(spread.infectivity, source)


@inline
def target_factor(spread: Spread, target: int) -> float:
    relative_susceptibility = spread.relative_susceptibility[spread.state[target]]
    own = susceptibility_of(spread.susceptibility, spread.immunity, target)
    return relative_susceptibility * factor_of(spread.activity, target) * own


@inline
def prefetch_target(spread: Spread, target: int) -> None:
    """Start loading what `target_factor` reads."""
    prefetch(spread.state, target)
    for column in spread.activity, spread.susceptibility, spread.immunity:
        if len(column):
            prefetch(column, target)


@inline
def contact_probability(spread: Spread, source: int, target: int) -> float:
    """p · activity_i · activity_j · susceptibility_i · infectivity_j · infectiousness(state_j)."""
    return min(1.0, source_factor(spread, source) * target_factor(spread, target))


@inline
def any_of(probability: float, contacts: float) -> float:
    """The chance that at least one of several independent contacts infects."""
    if contacts == 1:
        return probability
    return -math.expm1(contacts * math.log1p(-probability)) if contacts > 0 else 0.0


@inline
def proportional_mixing(mean_activity: float, n: int) -> float:
    """The factor on risk where contacts that some give up go to the others."""
    return 1 / mean_activity if mean_activity * n > 1e-9 else 1.0


@inline
def contact_draws(spread: Spread, key: Key, source: int, draw: int) -> tuple[float, float]:
    """Two draws, keyed by the day of illness: a case infected later draws the same numbers."""
    day = spread.time - spread.entered_at[source]
    return uniforms(key, source, spread.entries[source], day, draw)


class Draws(NamedTuple):
    """The two draws of `contact_draws` for a batch of cases, and the counters behind them."""

    skip: Array
    thin: Array
    entries: Array
    days: Array


@kernel
def empty_draws() -> Draws:
    counters = np.empty((2, BATCH), np.int32)
    return Draws(np.empty(BATCH), np.empty(BATCH), counters[0], counters[1])


@inline
def fill_draws(key: Key, sources: Array, size: int, draw: int, into: Draws) -> None:
    """The draws of `sources`, given their counters in `into`."""
    skip, thin, entries, days = into
    for k in range(size):
        skip[k], thin[k] = uniforms(key, sources[k], entries[k], days[k], draw)


@inline
def add_hit(hits: Hits, found: int, source: int, target: int, infects: bool) -> int:
    """It writes either way, since a branch on chance is mispredicted. The last slot is spare."""
    slot = np.uint32(min(found, len(hits.targets) - 1))
    hits.targets[slot], hits.sources[slot] = target, source
    return found + infects


class Transmission:
    """One step's search for successful contacts, handed to the contact structure."""

    def __init__(self, spread: Spread, carriers: Array, mean_activity: float) -> None:
        self.spread = spread
        self.carriers = carriers  # includes every infectious agent
        self.mean_activity = mean_activity
        self._found: list[Hits] = []

    def search(self, find: Callable[..., int], *arguments: Any) -> None:
        """Run `find(spread, hits, *arguments)`."""
        self._found.append(self._hits_of(find, *arguments))

    def search_from_carriers(self, find: Callable[..., int], *arguments: Any) -> None:
        """Run `find(spread, hits, carriers, *arguments)`, on several threads if there are many."""
        if len(carriers := self.carriers) < threads.SMALLEST_PART:
            self._found.append(self._hits_of(find, carriers, *arguments))
        else:
            self._found += threads.in_parts(
                lambda part: self._hits_of(find, part, *arguments), carriers
            )

    def _hits_of(self, find: Callable[..., int], *arguments: Any) -> Hits:
        """A search runs again with larger arrays if its hits overflow."""
        capacity = len(self.carriers) + 1024
        while True:
            targets, sources = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
            found = find(self.spread, Hits(targets, sources), *arguments)
            if found < capacity:
                return Hits(targets[:found], sources[:found])
            capacity = found + 1

    def hits(self) -> Hits:
        if len(self._found) == 1:
            return self._found[0]
        nothing = Hits(np.empty(0, np.int32), np.empty(0, np.int32))
        return Hits(*map(np.concatenate, zip(nothing, *self._found, strict=True)))


@kernel
def find_among_pairs(
    spread: Spread, hits: Hits, key: Key, first: Array, second: Array, contacts: PerAgent
) -> int:
    """Test the pairs that join a case to someone open to infection, in batches."""
    mixed, found = np.empty(BATCH, np.uint32), 0
    # 1 for the infectious and 2 for the open, so that only such a pair adds up to 3.
    side = ((spread.probability > 0) + 2 * (spread.relative_susceptibility > 0)).astype(np.uint8)
    sources, targets = np.empty(BATCH, np.uint32), np.empty(BATCH, np.uint32)
    for start in range(0, len(first), BATCH):
        size = np.uint32(0)
        for pair in range(np.uint64(start), np.uint64(min(start + BATCH, len(first)))):
            one, other = spread.state[np.uint32(first[pair])], spread.state[np.uint32(second[pair])]
            mixed[size] = pair
            size += np.uint32(side[one] + side[other] == 3)
        possible = np.uint32(0)
        for pair in mixed[:size]:
            one, other = np.uint32(first[pair]), np.uint32(second[pair])
            source: Any = one if side[spread.state[one]] == 1 else other
            target: Any = np.uint32(one ^ other ^ source)
            mixed[possible], sources[possible], targets[possible] = pair, source, target
            possible += np.uint32(contact_probability(spread, source, target) > 0)
        for k in range(possible):
            source, target = sources[k], targets[k]
            chance = any_of(contact_probability(spread, source, target), at(contacts, mixed[k]))
            infects = contact_draws(spread, key, source, mixed[k])[0] < chance
            found = add_hit(hits, found, source, target, infects)
    return found
