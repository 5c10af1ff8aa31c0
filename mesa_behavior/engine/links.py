"""Who can meet whom, in the form that the continuous clock reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.jit import inline, kernel


class Links(NamedTuple):
    """With an empty `indptr`, anyone can meet anyone."""

    rates: Array
    total_rate: float
    indptr: Array
    indices: Array
    weights: Array
    running_weights: Array
    proportional: bool


def links_among_strangers(n: int, rate: float, proportional: bool) -> Links:
    rates, nobody = np.full(n, rate, float), np.empty(0, np.int32)
    return Links(rates, float(rates.sum()), nobody, nobody, np.empty(0), np.empty(0), proportional)


def links_along(graph: Graph) -> Links:
    rates = graph.strengths.astype(float)
    weights = np.empty(0) if graph.weights is None else graph.weights
    running = _running_totals(graph.indptr, weights) if len(weights) else weights
    return Links(rates, float(rates.sum()), graph.indptr, graph.indices, weights, running, False)


@kernel
def _running_totals(indptr: Array, weights: Array) -> Array:
    totals = weights.copy()
    for agent in range(len(indptr) - 1):
        for entry in range(indptr[agent] + 1, indptr[agent + 1]):
            totals[entry] += totals[entry - 1]
    return totals


@inline
def partner(links: Links, source: int, draw: float) -> int:
    if len(links.indptr) == 0:
        return int(draw * len(links.rates))
    low, high = links.indptr[source], links.indptr[source + 1] - 1
    if len(links.weights) == 0:
        return links.indices[low + int(draw * (high + 1 - low))]
    wanted = draw * links.running_weights[high]
    while low < high:
        middle = low + (high - low) // 2
        if links.running_weights[middle] > wanted:
            high = middle
        else:
            low = middle + 1
    return links.indices[low]
