"""Forecasts from past origins, scored against what came."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import unknown, within
from mesa_behavior.base.parameters import count
from mesa_behavior.base.progress import Progress
from mesa_behavior.experiments.scheduling import worker_count
from mesa_behavior.files.options import FilePath
from mesa_behavior.fitting import scores
from mesa_behavior.fitting.data import Counts
from mesa_behavior.fitting.hindsight import unseen_code
from mesa_behavior.fitting.jobs import Job, carry_out_jobs
from mesa_behavior.fitting.predictions import USUAL_DRAWS, percent, predictions, with_dates
from mesa_behavior.fitting.problem import Problem
from mesa_behavior.fitting.ranking import comparable
from mesa_behavior.fitting.result import Fit, draws_of, problem_of
from mesa_behavior.fitting.store import subfolder
from mesa_behavior.fitting.windows import moment, times_of

BASELINE, ENSEMBLE = "baseline", "ensemble"

_WEIGHTS = ("evidence", "equal")
_FEWEST = 3  # observations by an origin
_USUAL_ORIGINS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The result of `backtest`.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each `model`, `origin` and `horizon`: the `time`, what was `observed`, 23
        quantiles from `1%` to `99%`, the weighted interval score `wis`, and the baseline's.
    weights : DataFrame
        Each model's weight in the ensemble, by origin.
    """

    forecasts: pd.DataFrame
    weights: pd.DataFrame

    def summary(self, by: str | None = None) -> pd.DataFrame:
        """A row for each model, or for each model and "horizon" or "origin".

        `wis` is the mean score, and `relative_wis` its ratio to the baseline's: below 1 is better.
        `coverage_50` and `coverage_90` are the shares of observations within those intervals.
        """
        if by not in (None, "horizon", "origin"):
            raise ValueError(unknown("grouping", by, ["horizon", "origin"]))
        rows = self.forecasts
        rows = rows.assign(
            coverage_50=rows["observed"].between(rows["25%"], rows["75%"]),
            coverage_90=rows["observed"].between(rows["5%"], rows["95%"]),
        )
        groups = rows.groupby(["model", by] if by else "model", sort=False)
        table = groups[["wis", "baseline_wis", "coverage_50", "coverage_90"]].mean()
        table.insert(1, "relative_wis", table["wis"] / table.pop("baseline_wis"))
        return table.assign(forecasts=groups.size())

    def _heading(self) -> str:
        ahead = self.forecasts["horizon"].max()
        return f"Forecasts from {len(self.weights)} origins, up to {ahead} observations ahead"

    def __repr__(self) -> str:
        table = self.summary().rename_axis(None).to_string(float_format="{:.3g}".format)
        return f"{self._heading()}\n{table}"

    def _repr_html_(self) -> str:
        table = self.summary().rename_axis(None).to_html(float_format="{:.3g}".format)
        return f"<p><b>{self._heading()}</b></p>{table}"


def backtest(
    fit: Fit | Mapping[str, Fit],
    horizon: int = 4,
    *,
    origins: Sequence[Any] | None = None,
    weights: str = "evidence",
    live_points: int | None = None,
    workers: int | None = None,
    client: Any = None,
    store: FilePath | None = None,
    progress: Progress = None,
) -> Backtest:
    """Fit again with what was known at each origin, forecast the first series, and score that.

    A refit sees no later observation. Inputs that vary in time, such as a policy's levels, stay
    as they were at the origin. The baseline expects the latest observation again, give or take
    the past changes: for weekly data, "as last week".

    Parameters
    ----------
    fit : Fit or dict
        Several fits to the same data, by name, are also pooled into an "ensemble".
    horizon : int
        How many observations to look ahead: weeks, for weekly data.
    origins : list of times or dates, optional
        Each is moved back to the latest observation. By default there are five, evenly spread
        from a third of the way through the data.
    weights : {"evidence", "equal"}
        The weights in the ensemble. The evidence is that of the refits at each origin.
    live_points : int, optional
        The effort of each refit. By default, that of the fit.
    workers, client, store, progress
        As for `fit_many`.
    """
    fits = comparable({"fit": fit} if isinstance(fit, Fit) else fit)
    horizon, workers = count("horizon", horizon, low=1), worker_count(workers, client)
    if weights not in _WEIGHTS:
        raise ValueError(unknown("weights", weights, _WEIGHTS))
    for name in fits.keys() & {BASELINE, ENSEMBLE}:
        raise ValueError(f"a backtest uses the name {name!r} itself; rename that fit")
    problems = {name: problem_of(each) for name, each in fits.items()}
    first = next(iter(problems.values()))
    positions = _positions(first, origins, horizon)

    jobs = {}
    for name, problem in problems.items():
        if code := unseen_code(problem.simulator.build, problem.simulator.keywords):
            warnings.warn(
                f"{name}: {code} is a function, so the backtest cannot hide later data from it; "
                "give inputs that vary in time as parameters",
                RuntimeWarning,
                stacklevel=2,
            )
        for at in positions:
            origin = int(problem.windows[0].ends[at])
            folder = None if store is None else subfolder(store, f"{name} {origin}")
            effort = fits[name].live_points if live_points is None else live_points
            jobs[name, at] = Job(problem.known_at(origin), fits[name].seed, effort, folder)
    refits = carry_out_jobs(jobs, workers, client, progress)
    if unsure := sum(any("converge" in note for note in f.warnings) for f in refits.values()):
        message = f"in {unsure} of {len(refits)} refits the sampler did not converge"
        warnings.warn(message, RuntimeWarning, stacklevel=2)

    frames, shares = [], {}
    for at in positions:
        members = {name: refits[name, at] for name in fits if (name, at) in refits}
        evidence = [each.log_evidence * (weights == "evidence") for each in members.values()]
        share = special.softmax(evidence or [0])
        draws = {name: _ahead(problems[name], each, at, horizon) for name, each in members.items()}
        quantiles = {name: _pooled([own], np.ones(1)) for name, own in draws.items()}
        if len(fits) > 1 and members:
            quantiles[ENSEMBLE] = _pooled(list(draws.values()), share)
        frames += _scored(first, at, horizon, quantiles)
        shares[int(first.windows[0].ends[at])] = dict(zip(members, share, strict=False))
    forecasts = with_dates(pd.concat(frames, ignore_index=True), first.start)
    return Backtest(forecasts, pd.DataFrame.from_dict(shares, "index").rename_axis("origin"))


def _positions(problem: Problem, origins: Any, horizon: int) -> list[int]:
    """For each origin, which observation of the first series is the latest."""
    ends = problem.windows[0].ends
    if len(ends) <= _FEWEST:
        raise ValueError(f"a backtest needs more than {_FEWEST} observations")
    if origins is None:
        earliest = max(_FEWEST, len(ends) // 3) - 1
        spread = np.linspace(earliest, max(len(ends) - 1 - horizon, earliest), _USUAL_ORIGINS)
        return np.unique(spread.round().astype(int)).tolist()
    with within("origins"):
        times = times_of(origins if np.ndim(origins) else [origins], problem.start)
        positions = np.searchsorted(ends, times, "right") - 1
        if not len(times) or not ((positions >= _FEWEST - 1) & (positions < len(ends) - 1)).all():
            raise ValueError(
                f"each needs {_FEWEST} observations behind it and one ahead, so choose from "
                f"{moment(ends[_FEWEST - 1], problem.start)} to "
                f"{moment(ends[-1] - 1, problem.start)}"
            )
    return np.unique(positions).tolist()


def _following(problem: Problem, at: int, horizon: int) -> tuple[Array, Array]:
    """Which observations a forecast is scored on, and how many periods ahead each lies."""
    windows = problem.windows[0]
    ahead = -((windows.ends[at] - windows.ends) // windows.period)
    kept = (ahead > 0) & (ahead <= max(horizon, ahead[at + 1]))
    return kept, ahead[kept]


def _ahead(problem: Problem, refit: Fit, at: int, horizon: int) -> Array:
    known = problem_of(refit)
    windows = [problem.windows[0].where(_following(problem, at, horizon)[0]), *known.windows[1:]]
    draws = draws_of(refit, USUAL_DRAWS)
    return predictions(known, known.simulator, windows, draws, refit.seed).noisy[0]


def _pooled(draws: list[Array], weights: Array) -> Array:
    columns = zip(*(own.T for own in draws), strict=True)
    return np.array([scores.pooled(list(column), weights, scores.LEVELS) for column in columns])


def _scored(
    problem: Problem, at: int, horizon: int, quantiles: Mapping[str, Array]
) -> list[pd.DataFrame]:
    windows, (kept, ahead) = problem.windows[0], _following(problem, at, horizon)
    periods = (windows.ends[: at + 1] - windows.ends[0]) // windows.period
    history = np.full(periods[-1] + 1, np.nan)
    history[periods] = windows.observed[: at + 1]
    lowest = 0 if isinstance(problem.data[0], Counts) else -np.inf
    baseline = np.array([scores.as_before(history, each, scores.LEVELS, lowest) for each in ahead])
    observed, frames = windows.observed[kept], []
    for name, own in {**quantiles, BASELINE: baseline}.items():
        frame = {"model": name, "origin": windows.ends[at], "horizon": ahead}
        frame |= {"time": windows.ends[kept], "observed": observed}
        frame |= zip(map(percent, scores.LEVELS), own.T, strict=True)
        for column, scored in ("wis", own), ("baseline_wis", baseline):
            frame[column] = scores.weighted_interval_score(observed, scored, scores.LEVELS)
        frames.append(pd.DataFrame(frame))
    return frames
