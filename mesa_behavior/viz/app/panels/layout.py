"""Where people stand in the picture of a population."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.graph import Graph

MOST_SHOWN = 500


class Layout(NamedTuple):
    agents: Array  # the indices of those shown
    places: Array  # within the unit disc
    spacing: float  # about the distance between neighboring places
    edges: Array  # pairs of positions in `agents`


def lay_out(n: int, graph: Graph | None) -> Layout:
    """Everyone, or else a sample: a connected part of a network, or evenly spaced indices."""
    if graph is None:
        agents = np.linspace(0, n - 1, min(n, MOST_SHOWN)).astype(int)
        return Layout(agents, _spiral(len(agents)), _spacing(len(agents)), np.empty((0, 2), int))
    links = sparse.csr_array(
        (np.ones(len(graph.indices), bool), graph.indices, graph.indptr), (n, n)
    )
    agents = np.arange(n) if n <= MOST_SHOWN else _neighborhood(graph)
    edges = np.column_stack(sparse.triu(links[agents][:, agents]).nonzero()).astype(np.int32)
    return Layout(agents, *_places(len(agents), edges.tobytes()), edges)


def _neighborhood(graph: Graph) -> Array:
    """Breadth first from the first agent, and from the next whenever a component runs out."""
    chosen: list[int] = []
    taken, visited = np.zeros(graph.n, bool), 0
    while len(chosen) < MOST_SHOWN:
        if visited < len(chosen):
            near, visited = graph.neighbors(chosen[visited]), visited + 1
        else:
            near = np.array([taken.argmin()])
        new = near[~taken[near]]
        taken[new] = True
        chosen += new.tolist()
    return np.sort(chosen[:MOST_SHOWN])


@lru_cache(maxsize=8)  # a reset with the same seed has the same network
def _places(count: int, edges: bytes) -> tuple[Array, float]:
    """Classical scaling of path lengths, moved onto evenly spread places so that none overlap."""
    ends = np.frombuffer(edges, np.int32).reshape(-1, 2)
    links = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (count, count))
    lengths = csgraph.shortest_path(links, directed=False, unweighted=True)
    lengths[np.isinf(lengths)] = lengths[np.isfinite(lengths)].max() + 1
    squares = lengths**2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    wanted = np.zeros((count, 2))
    wanted[:, : min(count, 2)] = np.linalg.eigh(squares)[1][:, :2]
    wanted /= np.quantile(np.hypot(*wanted.T), 0.9) or 1
    # A small network gets spare places, which lets its clusters stand apart.
    spots = _spiral(min(3 * count, MOST_SHOWN))
    return spots[linear_sum_assignment(cdist(wanted, spots, "sqeuclidean"))[1]], _spacing(
        len(spots)
    )


def _spiral(count: int) -> Array:
    """A sunflower's seeds, which fill a disc evenly."""
    rank = np.arange(count)
    angle = rank * np.pi * (3 - np.sqrt(5))
    return np.sqrt((rank + 0.5) / count)[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _spacing(count: int) -> float:
    return 1.6 / count**0.5
