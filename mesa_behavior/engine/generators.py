"""Random graphs, generated as arrays and never as Python objects."""

from __future__ import annotations

import itertools
import math

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.jit import inline, kernel
from mesa_behavior.engine.random import Key, Streams, uniforms

_SWAP_TRIES = 1000


def erdos_renyi(n: int, mean_degree: float, streams: Streams) -> Graph:
    expected = n * mean_degree / 2
    capacity = int(expected + 5 * math.sqrt(expected))
    while True:
        first, second = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
        size = _random_pairs(streams.key("graph"), n, mean_degree / (n - 1), first, second)
        if size <= capacity:
            return Graph.from_edges(n, first[:size], second[:size], distinct=True)
        capacity = size


@kernel
def _random_pairs(key: Key, n: int, probability: float, first: Array, second: Array) -> int:
    """Skip geometrically from link to link (Batagelj and Brandes 2005), and count them all."""
    mean_gap = -1 / np.log1p(-probability)
    node, other, size, block = 1, -1, 0, 0
    while True:
        block += 1
        for draw in uniforms(key, block, block >> 32, 0, 0):
            other += 1 + int(min(-math.log(draw) * mean_gap, 2.0**62))
            while other >= node and node < n:
                other -= node
                node += 1
            if node == n:
                return size
            if size < len(first):
                first[size], second[size] = node, other
            size += 1


def power_law(exponent: float, smallest: int, largest: int) -> tuple[Array, Array]:
    degrees = np.arange(smallest, largest + 1)
    weights = (degrees / smallest) ** -exponent
    return degrees, weights / weights.sum()


def rounded_power_law(exponent: float, smallest: int, largest: int) -> tuple[Array, Array]:
    """The law of a continuous power law on [smallest, largest], rounded to whole degrees."""
    degrees = np.arange(smallest, largest + 1)
    if smallest == largest:
        return degrees, np.ones(1)
    logs = np.log(np.r_[smallest, degrees[:-1] + 0.5, largest] / smallest)
    # Each degree's integral of k^−exponent, in a form that keeps its digits near exponent 1.
    rise, widths = 1 - exponent, np.diff(logs)
    weights = np.exp(rise * logs[:-1]) * (np.expm1(rise * widths) / rise if rise else widths)
    return degrees, weights / weights.sum()


def configuration(n: int, values: Array, shares: Array, streams: Streams) -> Graph:
    """Draw each degree from a distribution, and pair the edge ends at random."""
    generator = streams.generator("degrees")
    degrees = generator.choice(values, n, p=shares)
    if degrees.sum() % 2:
        chosen = generator.integers(n)
        degrees[chosen] += 1 if degrees[chosen] < values[-1] else -1
    graph, simple = _paired(degrees, streams, 0)
    # Some degree sequences fit no simple graph. The few edges that could not be placed go.
    return graph if simple else Graph.from_edges(n, *graph.edges()[:2])


def random_regular(n: int, degree: int, streams: Streams) -> Graph:
    if degree > (n - 1) / 2:  # swaps find little room in a dense graph, so draw what is absent
        linked = np.triu(np.ones((n, n), bool), 1)
        linked[random_regular(n, n - 1 - degree, streams).edges()[:2]] = False
        first, second = np.nonzero(linked)
        return Graph.from_edges(n, first, second, distinct=True)
    attempts = (_paired(np.full(n, degree), streams, attempt) for attempt in itertools.count())
    return next(graph for graph, simple in attempts if simple)


def _paired(degrees: Array, streams: Streams, attempt: int) -> tuple[Graph, bool]:
    indptr = np.append(0, np.cumsum(degrees)).astype(np.int32)
    indices, simple = _pair_ends(streams.key(f"graph/{attempt}"), indptr)
    return Graph(indptr, indices), simple


@inline
def _among(values: Array, start: int, stop: int, wanted: int) -> bool:
    found = False
    for position in range(start, stop):
        found |= values[position] == wanted
    return found


@kernel
def _pair_ends(key: Key, indptr: Array) -> tuple[Array, bool]:
    """Pair edge ends at random, then swap each loop or repeat with another edge."""
    n, size = len(indptr) - 1, indptr[-1]
    owner = np.repeat(np.arange(n, dtype=np.int32), np.diff(indptr))
    unpaired, mate = np.arange(size, dtype=np.int32), np.empty(size, np.int32)
    for last in range(size - 1, 0, -2):
        chosen = int(uniforms(key, last, 0, 0, 0)[0] * last)
        one, other = unpaired[last], unpaired[chosen]
        unpaired[chosen] = unpaired[last - 1]
        mate[one], mate[other] = other, one
    indices = unpaired  # its memory is free again
    for end in range(size):
        indices[end] = owner[mate[end]]

    simple, seen_from = True, np.full(n, -1, np.int32)
    for end in range(size):
        u, v = owner[end], indices[end]
        if u == v or seen_from[v] == u:
            for attempt in range(1, _SWAP_TRIES):
                rival = int(uniforms(key, end, attempt, 0, 0)[0] * size)
                x, y = owner[rival], indices[rival]
                if u == x or v == y or (u == v and x == y):
                    continue
                if _among(indices, indptr[u], indptr[u + 1], x):
                    continue
                if _among(indices, indptr[v], indptr[v + 1], y):
                    continue
                if y == u:  # it would move a neighbor of u that was already counted
                    continue
                at_v, at_y = mate[end], mate[rival]
                mate[end], mate[rival], mate[at_v], mate[at_y] = rival, end, at_y, at_v
                indices[end], indices[rival], indices[at_v], indices[at_y] = x, u, y, v
                break
            else:
                simple = False
        seen_from[indices[end]] = u
    return indices, simple


def watts_strogatz(n: int, degree: int, rewiring_probability: float, streams: Streams) -> Graph:
    second = _rewired_ring(streams.key("graph"), n, degree // 2, rewiring_probability)
    first = np.repeat(np.arange(n, dtype=np.int32), degree // 2)
    return Graph.from_edges(n, first, second, distinct=True)


@kernel
def _rewired_ring(key: Key, n: int, reach: int, probability: float) -> Array:
    """The far ends of each node's `reach` links, moved lap by lap (Watts and Strogatz 1998)."""
    ends, degrees = np.empty(n * reach, np.int32), np.full(n, 2 * reach, np.int32)
    for link in range(n * reach):
        ends[link] = (link // reach + link % reach + 1) % n
    for lap in range(reach):
        for node in range(n):
            if uniforms(key, node, lap, 0, 0)[0] >= probability or degrees[node] == n - 1:
                continue
            other, attempt = node, 0
            while (
                other == node
                or _among(ends, node * reach, (node + 1) * reach, other)
                or _among(ends, other * reach, (other + 1) * reach, node)
            ):
                attempt += 1
                other = int(uniforms(key, node, lap, attempt, 0)[0] * n)
            degrees[ends[node * reach + lap]] -= 1
            degrees[other] += 1
            ends[node * reach + lap] = other
    return ends
