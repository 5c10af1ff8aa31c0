"""Undirected graphs as compressed sparse rows."""

from __future__ import annotations

import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import as_text
from mesa_behavior.base.memory import require_edges
from mesa_behavior.engine.jit import kernel
from mesa_behavior.engine.neighbor_sums import sums_from

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """Node i's neighbors are `indices[indptr[i]:indptr[i + 1]]`; each edge stands twice.

    A graph never changes, so any number of models can share one.
    """

    indptr: Array
    indices: Array
    weights: Array | None = None
    labels: Sequence[Hashable] | None = None
    node_data: Mapping[Hashable, Any] | None = None  # networkx attributes, by label

    def __repr__(self) -> str:
        return f"Graph({self.n:,} nodes, {self.edge_count:,} edges)"

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def edge_count(self) -> int:
        return len(self.indices) // 2

    @cached_property
    def degrees(self) -> Array:
        return np.diff(self.indptr)

    @cached_property
    def strengths(self) -> Array:
        """Each node's total edge weight: its contacts per step."""
        if self.weights is None:
            return self.degrees
        return np.bincount(self._rows(), self.weights, self.n)

    @cached_property
    def total_strength(self) -> float:
        return float(self.strengths.sum())

    def neighbors(self, node: int) -> Array:
        return self.indices[self.indptr[node] : self.indptr[node + 1]]

    def neighbor_mean(self, values: Array) -> Array:
        return _neighbor_mean(self.indptr, self.indices, values)

    def sums_from(self, agents: Array, values: Array, *, weighted: bool = False) -> Array:
        """For everyone, the sum of `values` over their neighbors among `agents`."""
        weights = self.weights if weighted else None
        agents, values = np.asarray(agents, np.int32), np.asarray(values, float)
        return sums_from(self.indptr, self.indices, weights, agents, values)

    def edges(self) -> tuple[Array, Array, Array | None]:
        """Both ends and the weight of every edge, once."""
        rows = self._rows()
        once = rows < self.indices
        return rows[once], self.indices[once], None if self.weights is None else self.weights[once]

    def _rows(self) -> Array:
        return np.repeat(np.arange(self.n, dtype=np.int32), self.degrees)

    @classmethod
    def from_edges(
        cls,
        n: int,
        first: Array,
        second: Array,
        weights: Array | None = None,
        labels: Sequence[Hashable] | None = None,
        *,
        distinct: bool = False,
    ) -> Graph:
        """Build from node positions. Self-loops go; repeated pairs merge, adding their weights.

        `distinct` promises that no pair repeats, which saves a pass.
        """
        require_edges(len(first), "the network")
        first, second = (np.ascontiguousarray(end, np.int32) for end in (first, second))
        if weights is not None:
            weights = np.ascontiguousarray(weights, np.float64)
        # NumPy asks for huge pages, where numba does not. They make random access much faster.
        offsets, indices = np.zeros(n + 2, np.int32), np.empty(2 * len(first), np.int32)
        both_ways = np.empty(0 if weights is None else len(indices))
        _rows_from_edges(first, second, weights, offsets, indices, both_ways)
        indptr, size = offsets[: n + 1], int(offsets[n])
        if not distinct:
            size = _merge_repeats(indptr, indices, both_ways if weights is not None else None)
        return cls(indptr, indices[:size], None if weights is None else both_ways[:size], labels)

    @classmethod
    def from_networkx(cls, graph: nx.Graph, weight: str | None = "weight") -> Graph:
        """Convert any networkx graph, keeping its node order.

        Directions and edges of weight 0 are dropped. Repeated pairs add their weights, unless
        every pair stands in both directions with the same weight.
        """
        labels = list(graph)
        position = {label: index for index, label in enumerate(labels)}
        ends: list[int] = []
        weights, weighted = [], False
        for one, other, data in graph.edges(data=True):
            ends += (position[one], position[other])
            value = data.get(weight)
            if value is not None:
                weighted = True
                if not (isinstance(value, Real) and 0 <= float(value) < np.inf):
                    raise ValueError(
                        f"the edge {one!r} - {other!r} has {weight} {value!r}; "
                        "weights must be finite numbers, at least 0"
                    )
            weights.append(1.0 if value is None else value)
        pairs = np.array(ends, np.int32).reshape(-1, 2)
        amounts = np.array(weights, float)
        keep = (amounts > 0) & (pairs[:, 0] != pairs[:, 1])
        if graph.is_directed():
            if _is_symmetric(len(labels), pairs[keep], amounts[keep]):
                keep &= (pairs[:, 0] < pairs[:, 1]) | (not weighted)
            else:
                added = ", and the weights of two directions are added" if weighted else ""
                warnings.warn(
                    f"the graph is directed, but directions are dropped: infection passes both "
                    f"ways{added}; pass graph.to_undirected() if that is meant",
                    stacklevel=2,
                )
        first, second = pairs[keep].T
        converted = cls.from_edges(
            len(labels), first, second, amounts[keep] if weighted else None, labels
        )
        # "agent" is where a NetworkGrid keeps another model's agents.
        node_data = {
            label: {name: value for name, value in data.items() if name != "agent"}
            for label, data in graph.nodes(data=True)
            if data
        }
        return replace(converted, node_data=node_data or None)

    def to_networkx(self) -> nx.Graph:
        import networkx as nx

        labels = range(self.n) if self.labels is None else self.labels
        first, second, weights = self.edges()
        ends = [[labels[node] for node in end.tolist()] for end in (first, second)]
        graph = nx.Graph()
        graph.add_nodes_from(labels)
        nx.set_node_attributes(graph, self.node_data or {})
        if weights is None:
            graph.add_edges_from(zip(*ends, strict=True))
        else:
            graph.add_weighted_edges_from(zip(*ends, weights.tolist(), strict=True))
        return graph

    def relabelled(self, labels: Sequence[Hashable]) -> Graph:
        """The same edges over `labels`, in that order. It must hold all of this graph's own."""
        if self.labels is None or list(self.labels) == list(labels):
            return replace(self, labels=labels)
        moved = positions_in(labels, self.labels)
        first, second, weights = self.edges()
        graph = Graph.from_edges(len(labels), moved[first], moved[second], weights, labels)
        names = dict(zip(self.labels, (labels[index] for index in moved.tolist()), strict=True))
        node_data = {names[label]: data for label, data in (self.node_data or {}).items()}
        return replace(graph, node_data=node_data or None)


def _is_symmetric(n: int, pairs: Array, weights: Array) -> bool:
    from scipy.sparse import csr_array

    matrix = csr_array((weights, tuple(pairs.T)), (n, n))
    return not (matrix != matrix.T).nnz


def positions_in(labels: Sequence[Hashable], wanted: Sequence[Hashable]) -> Array:
    """Where each of `wanted` stands in `labels`."""
    position = {label: index for index, label in enumerate(labels)}
    if any(label not in position for label in wanted):  # a file's "7" is another layer's 7
        by_text = {as_text(label): index for label, index in position.items()}
        position |= {label: by_text[as_text(label)] for label in wanted if label not in position}
    return np.array([position[label] for label in wanted], np.int32)


@kernel
def _rows_from_edges(
    first: Array,
    second: Array,
    weights: Array | None,
    offsets: Array,
    indices: Array,
    both_ways: Array,
) -> None:
    """Counting sort of both directions of every edge by their starting node."""
    # Shifted by two, so that filling the rows leaves exactly the offsets behind.
    for edge in range(len(first)):
        if first[edge] != second[edge]:
            offsets[first[edge] + 2] += 1
            offsets[second[edge] + 2] += 1
    for node in range(len(offsets) - 2):
        offsets[node + 2] += offsets[node + 1]
    for edge in range(len(first)):
        one, other = first[edge], second[edge]
        if one != other:
            forward, backward = offsets[one + 1], offsets[other + 1]
            indices[forward], indices[backward] = other, one
            if weights is not None:
                both_ways[forward] = both_ways[backward] = weights[edge]
            offsets[one + 1] += 1
            offsets[other + 1] += 1


@kernel
def _merge_repeats(indptr: Array, indices: Array, weights: Array | None) -> int:
    """Keep each neighbor once per row, in place, and return the new length."""
    slot_of = np.full(len(indptr) - 1, -1, np.int32)
    size = begin = 0
    for node in range(len(indptr) - 1):
        row_start, end = size, indptr[node + 1]
        for entry in range(begin, end):
            neighbor = indices[entry]
            if slot_of[neighbor] < row_start:
                slot_of[neighbor] = size
                indices[size] = neighbor
                if weights is not None:
                    weights[size] = weights[entry]
                size += 1
            elif weights is not None:
                weights[slot_of[neighbor]] += weights[entry]
        begin = end
        indptr[node + 1] = size
    return size


@kernel
def _neighbor_mean(indptr: Array, indices: Array, values: Array) -> Array:
    means = np.zeros(len(values))
    for agent in range(len(values)):
        for entry in range(indptr[agent], indptr[agent + 1]):
            means[agent] += values[indices[entry]]
        means[agent] /= max(1, indptr[agent + 1] - indptr[agent])
    return means
