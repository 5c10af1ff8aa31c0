"""Adding a value of each of some agents to all of their neighbors."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import in_place, inline, prefetch
from mesa_behavior.engine.threads import side_by_side, thread_count

LARGE = 2**21  # nodes, whose sums no longer stay in the processor's last cache
CHUNK = 2**21  # additions that one thread sorts at a time
BUCKET_BITS = 16  # so that a bucket's sums fit in the second cache
_BLOCK = 1024  # additions to one bucket that are stored together


def sums_from(
    indptr: Array, indices: Array, weights: Array | None, agents: Array, values: Array
) -> Array:
    """Each node's sum is added up in the order of `agents`, on any number of threads.

    In a large graph the additions are first sorted into buckets of nearby nodes (propagation
    blocking: Beamer, Asanović and Patterson 2017). Threads then take different buckets.
    """
    sums = np.zeros(len(indptr) - 1, np.float32)
    if len(sums) < LARGE:
        _add(indptr, indices, weights, agents, values, sums)
        return sums
    threads, buckets = thread_count(), (len(sums) >> BUCKET_BITS) + 1
    spaces = [np.empty(0, np.uint64)] * max(threads, 4 // threads * threads)

    def sort(slot: int, chunk: slice) -> tuple[Array, Array]:
        blocks = _degree_sum(indptr, agents[chunk]) // _BLOCK + buckets + 1
        if len(spaces[slot]) < blocks * _BLOCK:
            spaces[slot] = np.empty(int(1.1 * blocks) * _BLOCK, np.uint64)
        owners, ends = np.full(blocks, -1, np.int32), np.empty(buckets, np.uint64)
        _sort(indptr, indices, weights, agents[chunk], values[chunk], spaces[slot], owners, ends)
        return owners, ends

    def add(chunks: list[tuple[Array, Array]], thread: int) -> None:
        for bucket in range(buckets * thread // threads, buckets * (thread + 1) // threads):
            for space, (owners, ends) in zip(spaces, chunks, strict=False):
                _add_bucket(space, owners, ends, bucket, sums)

    rounds = 1 + len(agents) * len(indices) // (len(sums) * CHUNK * len(spaces))
    cuts = np.linspace(0, len(agents), rounds * len(spaces) + 1).astype(int).tolist()
    for first in range(0, len(cuts) - 1, len(spaces)):
        parts = [slice(*cuts[first + slot : first + slot + 2]) for slot in range(len(spaces))]
        chunks = side_by_side([partial(sort, *numbered) for numbered in enumerate(parts)])
        side_by_side([partial(add, chunks, thread) for thread in range(threads)])
    return sums


@inline
def _prefetch_rows(indptr: Array, indices: Array, agents: Array, position: int) -> None:
    prefetch(indptr, agents[min(position + 24, len(agents) - 1)])
    soon = np.uint32(agents[min(position + 8, len(agents) - 1)])
    prefetch(indices, indptr[soon])
    prefetch(indices, indptr[soon] + 16)
    prefetch(indices, indptr[soon + 1])


@in_place
def _add(
    indptr: Array, indices: Array, weights: Array | None, agents: Array, values: Array, sums: Array
) -> None:
    for position in range(len(agents)):
        _prefetch_rows(indptr, indices, agents, position)
        agent, value = np.uint32(agents[position]), np.float32(values[position])
        # Unsigned, so that nothing tests for a negative index. A `for` would be unrolled, and
        # its remainder mispredicted.
        entry, end = np.uint64(indptr[agent]), np.uint64(indptr[agent + 1])
        while entry < end:
            own = value if weights is None else value * np.float32(weights[entry])
            sums[np.uint32(indices[entry])] += own
            entry += np.uint64(1)


@in_place
def _degree_sum(indptr: Array, agents: Array) -> int:
    total = 0
    for agent in agents:
        total += indptr[agent + 1] - indptr[agent]
    return total


@in_place
def _sort(
    indptr: Array,
    indices: Array,
    weights: Array | None,
    agents: Array,
    values: Array,
    space: Array,
    owners: Array,
    ends: Array,
) -> None:
    """Store each addition as a value's bits above a node. `owners` gets each block's bucket."""
    for bucket in range(len(ends)):
        owners[bucket], ends[bucket] = bucket, bucket * _BLOCK
    blocks = len(ends)
    for position in range(len(agents)):
        _prefetch_rows(indptr, indices, agents, position)
        agent, value = np.uint32(agents[position]), np.float32(values[position])
        entry, end = np.uint64(indptr[agent]), np.uint64(indptr[agent + 1])
        while entry < end:
            own = value if weights is None else value * np.float32(weights[entry])
            node = np.uint64(np.uint32(indices[entry]))
            home = node >> np.uint64(BUCKET_BITS)
            place = ends[home]
            space[place] = np.uint64(np.float32(own).view(np.uint32)) << np.uint64(32) | node
            prefetch(space, np.int64(place) + 16)
            ends[home] = place = place + np.uint64(1)
            if not place % np.uint64(_BLOCK):
                owners[blocks], ends[home] = home, blocks * _BLOCK
                blocks += 1
            entry += np.uint64(1)


@in_place
def _add_bucket(space: Array, owners: Array, ends: Array, bucket: int, sums: Array) -> None:
    end: Any = np.int64(ends[bucket])
    for block in range(len(owners)):
        if owners[block] == bucket:
            for place in range(block * _BLOCK, min((block + 1) * _BLOCK, end)):
                addition = space[np.uint64(place)]
                sums[np.uint32(addition)] += np.uint32(addition >> np.uint64(32)).view(np.float32)
