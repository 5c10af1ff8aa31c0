"""Who can meet whom, in the form that the continuous clock reads."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.groups import NO_GROUPS, Groups, member_at
from mesa_behavior.engine.jit import inline, kernel


class Links(NamedTuple):
    """People meet their neighbors, if `indptr` is not empty, and strangers by `groups`.

    With neither, anyone can meet anyone.
    """

    rates: Array  # how often each is met
    ungrouped_rates: Array  # the part of that which does not come from the groups
    total_rate: float  # of the ungrouped rates
    indptr: Array
    indices: Array
    weights: Array
    running_weights: Array
    proportional: bool
    groups: Groups


def links_among_strangers(n: int, rate: float, proportional: bool) -> Links:
    rates, nobody, none = np.full(n, rate, float), np.empty(0, np.int32), np.empty(0)
    total = float(rates.sum())
    return Links(rates, rates, total, nobody, nobody, none, none, proportional, NO_GROUPS)


def links_along(graph: Graph) -> Links:
    rates = graph.strengths.astype(float)
    weights = np.empty(0) if graph.weights is None else graph.weights
    running = _running_totals(graph.indptr, weights) if len(weights) else weights
    total = float(rates.sum())
    return Links(
        rates, rates, total, graph.indptr, graph.indices, weights, running, False, NO_GROUPS
    )


def links_between(groups: Groups, graph: Graph | None) -> Links:
    n = len(groups.group_of)
    others = links_among_strangers(n, 0.0, False) if graph is None else links_along(graph)
    return others._replace(rates=others.rates + groups.onward[groups.group_of, -1], groups=groups)


@kernel
def _running_totals(indptr: Array, weights: Array) -> Array:
    totals = weights.copy()
    for agent in range(len(indptr) - 1):
        for entry in range(indptr[agent] + 1, indptr[agent + 1]):
            totals[entry] += totals[entry - 1]
    return totals


@inline
def partner(links: Links, source: int, draw: float) -> int:
    if len(links.groups.group_of):
        group, place = links.groups.group_of[source], draw * links.rates[source]
        among_strangers = links.groups.onward[group, links.groups.onward.shape[1] - 1]
        if place < among_strangers:
            return member_at(links.groups, group, place)[0]
        draw = min((place - among_strangers) / links.ungrouped_rates[source], 1 - 2.0**-53)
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
