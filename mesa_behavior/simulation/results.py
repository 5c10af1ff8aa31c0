"""Curves, their summary, and the per-agent tables."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.population import FACTORS, NOBODY, Population
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.people import People


class StepLimitWarning(UserWarning):
    """A run without a step count reached `step_limit` while people were still infected."""


def summarize(curves: pd.DataFrame, infected_states: Sequence[str], floor: float) -> dict[str, Any]:
    """`floor` is the share infected at or below which the epidemic counts as over."""
    prevalence = curves["prevalence"].to_numpy()
    ongoing = np.flatnonzero(sum(curves[state].to_numpy() for state in infected_states) > floor)
    last = min(ongoing[-1] + 1, len(curves) - 1) if len(ongoing) else 0
    return {
        "peak_prevalence": float(prevalence.max()),
        "peak_time": int(curves.index[prevalence.argmax()]),
        "attack_rate": float(curves["attack_rate"].iloc[-1]),
        "duration": int(curves.index[last]),
    }


def labelled(indices: Array, labels: Sequence[Hashable] | None) -> Any:
    """Agent indices as labels, with a missing value for nobody."""
    if labels is None:
        return pd.arrays.IntegerArray(indices.astype(np.int64), indices == NOBODY)
    table = np.fromiter([*labels, None], object, len(labels) + 1)  # NOBODY is the last entry
    return pd.array(table[indices], object)


def transmission_table(population: Population, labels: Sequence[Hashable] | None) -> pd.DataFrame:
    log = population.log
    size = log.totals[0]
    order = np.lexsort((log.targets[:size], log.times[:size]))
    return pd.DataFrame(
        {
            "time": log.times[order],
            "source": labelled(log.sources[order], labels),
            "target": labelled(log.targets[order], labels),
        }
    )


def agents_table(
    people: People,
    states: pd.Categorical,
    labels: Sequence[Hashable] | None,
    graph: Graph | None,
    behavior: Behavior | None,
) -> pd.DataFrame:
    population, health = people.population, people.population.health
    columns = {"state": states, **{name: population.read(name) for name in FACTORS}}
    if people.has_immunity:
        columns["immunity"] = people.immunity
    columns["infected_at"] = health.infected_at
    columns["infected_by"] = labelled(health.infected_by, labels)
    columns["times_infected"] = health.times_infected
    if graph is not None:
        columns["degree"] = graph.degrees
    columns |= population.behavior_state
    if behavior is not None:
        for name, value in behavior.parameters.items():
            if behavior.declared[name].kind != "numbers" and np.shape(value) == (people.n,):
                columns[name] = value
    for name in people.attributes.names:
        columns[f"{name}_attribute" if name in (*columns, "label") else name] = people.attributes[
            name
        ]
    index = pd.Index(people.labels, name="label", tupleize_cols=False)
    return pd.DataFrame(columns, index, copy=True)


def reproduction_numbers(population: Population) -> pd.Series:
    """By the step in which they were infected, the mean number of infections that cases caused."""
    log, size = population.log, population.log.totals[0]
    times, targets, sources = log.times[:size], log.targets[:size], log.sources[:size]
    # The log is in the order of time, so a source's infection is its last one before the entry.
    own = targets.astype(np.int64) * (size + 1) + np.arange(size)
    order, caused = np.argsort(own), np.flatnonzero(sources != NOBODY)
    wanted = sources[caused].astype(np.int64) * (size + 1) + caused
    parents = order[np.searchsorted(own[order], wanted) - 1]
    cohort, length = np.ceil(times).astype(np.int64), population.time + 1
    cases = np.bincount(cohort, minlength=length)
    means = np.bincount(cohort[parents], minlength=length) / np.where(cases > 0, cases, np.nan)
    return pd.Series(means, pd.RangeIndex(length, name="time"), name="reproduction_number")
