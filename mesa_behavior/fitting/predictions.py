"""What draws from a posterior say of observations and of curves."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.random import Streams
from mesa_behavior.fitting.problem import Problem
from mesa_behavior.fitting.simulator import Simulator
from mesa_behavior.fitting.windows import Windows

BAND = (0.05, 0.5, 0.95)
USUAL_DRAWS = 200

_READINGS = 10  # of each draw: noise costs far less than a run

Draw = tuple[Mapping[str, Any], int]
"""Values by name, and the seed of the agents that had them."""


class Predictions(NamedTuple):
    """For each series, with a column for each of its windows."""

    expected: list[Array]
    """A row for each draw."""
    noisy: list[Array]
    """The draws in turn, several times over, each time with fresh noise."""
    curves: dict[str, Array]


def predictions(
    problem: Problem,
    simulator: Simulator,
    windows: Sequence[Windows],
    draws: Sequence[Draw],
    seed: int,
    curves: Sequence[str] = (),
) -> Predictions:
    steps = max(int(own.ends[-1]) for own in windows)
    generator = Streams(seed, "fit/").generator("noise")
    expected = [np.empty((len(draws), len(own.ends))) for own in windows]
    noisy = [np.empty((_READINGS, *means.shape)) for means in expected]
    kept = {name: np.empty((len(draws), steps + 1)) for name in curves}
    for row, (values, agents_seed) in enumerate(draws):
        with warnings.catch_warnings(action="ignore") if row else nullcontext():
            run = simulator.run(values, steps, agents_seed)
        for at, (data, own) in enumerate(zip(problem.data, problem.settings(values), strict=True)):
            expected[at][row] = means = data.expected(run, windows[at], run.people, own)
            noisy[at][:, row] = data.draw(generator, np.tile(means, (_READINGS, 1)), own)
        for name in curves:
            kept[name][row] = run.curve(name)
    return Predictions(expected, [np.concatenate(each) for each in noisy], kept)


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"


def quantile_columns(draws: Array, levels: Sequence[float]) -> dict[str, Array]:
    return dict(zip(map(percent, levels), np.quantile(draws, levels, axis=0), strict=True))


def quantile_table(
    windows: Sequence[Windows], noisy: Sequence[Array], levels: Sequence[float]
) -> pd.DataFrame:
    frames = [
        {"series": at, "time": own.ends, "observed": own.observed} | quantile_columns(draws, levels)
        for at, (own, draws) in enumerate(zip(windows, noisy, strict=True))
    ]
    return pd.concat(map(pd.DataFrame, frames), ignore_index=True)


def draws_table(windows: Sequence[Windows], found: Predictions) -> pd.DataFrame:
    frames = []
    for at, (own, means, noisy) in enumerate(
        zip(windows, found.expected, found.noisy, strict=True)
    ):
        draw, column = np.indices(means.shape).reshape(2, -1)
        frame = {"draw": draw, "series": at, "time": own.ends[column]}
        frame |= {"observed": own.observed[column], "expected": means.ravel()}
        frames.append(pd.DataFrame(frame | {"predicted": noisy[: len(means)].ravel()}))
    return pd.concat(frames, ignore_index=True)


def with_dates(table: pd.DataFrame, start: Any) -> pd.DataFrame:
    if start is not None:
        dates = pd.Timestamp(start) + pd.to_timedelta(table["time"], unit="D")
        table.insert(table.columns.get_loc("time") + 1, "date", dates)
    return table
