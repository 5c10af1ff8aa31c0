"""Curves, their summary, and the per-agent tables."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.population import NOBODY, Population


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
