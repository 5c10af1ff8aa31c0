"""The result of a fit."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_behavior.base import display
from mesa_behavior.base.parameters import checked, count
from mesa_behavior.fitting import predictions as tables
from mesa_behavior.fitting.diagnostics import notes_on
from mesa_behavior.fitting.predictions import BAND, USUAL_DRAWS, Draw, predictions, with_dates
from mesa_behavior.fitting.problem import Problem
from mesa_behavior.fitting.sampling import Posterior, seed_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Record = dict[str, Any]
"""A finished fit as plain data, which a worker returns and a store keeps."""

_FITTED: Any = type("Fitted", (), {"__repr__": lambda self: "as fitted"})()


def record_of(problem: Problem, posterior: Posterior, seed: int, live_points: int) -> Record:
    priors, simulator = problem.priors, problem.simulator
    draws = [(priors.values(point), seed_of(point, seed)) for point in posterior.points]
    best = priors.values(posterior.best)
    with warnings.catch_warnings(action="ignore"):  # the trial model has given them
        kinds = simulator.run(best, 1, 0).kinds
        shown = [
            "prevalence",
            *(k for k, kind in kinds.items() if kind not in ("state", "epidemic")),
        ]
        found = predictions(problem, simulator, problem.windows, draws[:USUAL_DRAWS], seed, shown)
    percentiles = [priors.values(np.full(len(best), (k + 0.5) / 200)) for k in range(200)]
    return {
        "rng": seed,
        "live_points": live_points,
        "calls": posterior.calls,
        "log_evidence": posterior.log_evidence,
        "log_evidence_error": posterior.log_evidence_error,
        "warnings": notes_on(posterior, priors),
        "start": problem.start and f"{pd.Timestamp(problem.start):%Y-%m-%d}",
        "series": [{"kind": type(each).__name__, "label": each.label} for each in problem.data],
        "best": best,
        "samples": {name: [values[name] for values, _ in draws] for name in priors.names},
        "seeds": [agents_seed for _, agents_seed in draws],
        "priors": {name: [values[name] for values in percentiles] for name in priors.names},
        "fitted": tables.quantile_table(problem.windows, found.noisy, BAND).to_dict("list"),
        "curves": {
            name: {key: band.tolist() for key, band in tables.quantile_columns(own, BAND).items()}
            for name, own in found.curves.items()
        },
    }


class Fit:
    """A model's posterior, from `fit`.

    Attributes
    ----------
    samples : DataFrame
        Equally weighted draws, a column for each parameter.
    best : dict
        The values with the highest likelihood that the sampler met.
    log_evidence, log_evidence_error : float
        The log probability of the data under the model and its priors, and its standard error.
    warnings : list of str
        What the fit warned of.
    seed, live_points, calls : int
        The seed, the sampler's effort, and how many runs of the model it asked for.
    """

    def __init__(self, record: Record, problem: Problem | None) -> None:
        self._record, self._problem = record, problem
        self.samples = pd.DataFrame(record["samples"])
        self.best: dict[str, Any] = dict(record["best"])
        self.log_evidence: float = record["log_evidence"]
        self.log_evidence_error: float = record["log_evidence_error"]
        self.warnings: list[str] = list(record["warnings"])
        self.seed: int = record["rng"]
        self.live_points: int = record["live_points"]
        self.calls: int = record["calls"]

    def summary(self) -> pd.DataFrame:
        """A row for each parameter: `mean`, `sd`, `5%`, `50%` and `95%`."""
        columns = {"mean": self.samples.mean(), "sd": self.samples.std()}
        columns |= tables.quantile_columns(self.samples.to_numpy(float), BAND)
        return pd.DataFrame(columns).rename_axis("parameter")

    def fitted(self) -> pd.DataFrame:
        """A row for each observation: `series`, `time`, `observed`, `5%`, `50%` and `95%`.

        The quantiles include the noise of observation, so the band should hold nine in ten.
        """
        return with_dates(pd.DataFrame(self._record["fitted"]), self._record["start"])

    def curves(self) -> pd.DataFrame:
        """The inferred prevalence, behavior and policy: `curve`, `time`, `5%`, `50%` and `95%`."""
        frames = [
            pd.DataFrame({"curve": name, "time": range(len(band["50%"])), **band})
            for name, band in self._record["curves"].items()
        ]
        return with_dates(pd.concat(frames, ignore_index=True), self._record["start"])

    def predict(
        self,
        steps: int,
        *,
        policy: Any = _FITTED,
        changes: Mapping[str, Any] | None = None,
        past: bool = False,
        quantiles: Sequence[float] | None = (0.05, 0.25, 0.5, 0.75, 0.95),
        draws: int = USUAL_DRAWS,
    ) -> pd.DataFrame:
        """The observations to come, at the spacing of those so far, with their noise.

        Parameters
        ----------
        steps : int
            How far to look beyond the last observation. It is rounded up to whole observations.
        policy : optional
            Takes over from the fitted policy at the last observation. None lifts it.
        changes : dict, optional
            Other values for the whole period, by dotted name. They overrule fitted values:
            "policy.levels" keeps a fitted "policy.scale", and "policy" does not.
        past : bool
            Whether to include the period of the data, with a column `observed`.
        quantiles : list of float or None
            With None there is a row for each `draw`, with the `expected` value and a noisy
            `predicted` one. Draw k is row k of `samples` in every call, so differences are paired.
        draws : int
            How many of the samples to run.

        Returns
        -------
        DataFrame
            `series`, `time`, and a column for each quantile, such as `50%`.
        """
        problem, steps = problem_of(self), count("steps", steps, low=0 if past else 1)
        simulator = problem.simulator.changed(changes) if changes else problem.simulator
        if policy is not _FITTED:
            if simulator.model(self.best, 0).present_behavior is None and policy is not None:
                raise ValueError("a policy acts on decisions, and in this model nobody makes any")
            simulator = replace(simulator, later_policy=(problem.steps, policy))
        windows = [own.continued(problem.steps + steps) for own in problem.windows]
        if not past:
            windows = [own.where(own.ends > problem.steps) for own in windows]
        found = predictions(problem, simulator, windows, draws_of(self, draws), self.seed)
        if quantiles is None:
            table = tables.draws_table(windows, found)
        else:
            levels = np.ravel(checked("quantiles", quantiles, low=0, high=1)).tolist()
            table = tables.quantile_table(windows, found.noisy, levels)
        return with_dates(table if past else table.drop(columns="observed"), problem.start)

    def build(
        self, changes: Mapping[str, Any] | None = None, *, draw: int | None = None, rng: Any = None
    ) -> Any:
        """The model at time 0, with the `best` values or those of one row of `samples`.

        `changes` are as in `predict`, and may give it other contacts, for example.
        """
        simulator = problem_of(self).simulator
        values = self.best if draw is None else draws_of(self, count("draw", draw) + 1)[-1][0]
        return (simulator.changed(changes) if changes else simulator).model(values, rng)

    def plot(self, *, title: str = "") -> Figure:
        """The data with the fit's bands, the inferred behavior, and priors against posteriors."""
        from mesa_behavior.plots.fits import plot_fit

        priors = pd.DataFrame(self._record["priors"])
        labels = [series["label"] for series in self._record["series"]]
        return plot_fit(self.fitted(), labels, self.curves(), self.samples, priors, title=title)

    def _heading(self) -> str:
        evidence = f"{self.log_evidence:.2f} ± {self.log_evidence_error:.2f}"
        observations = len(self._record["fitted"]["time"])
        return f"Fit to {observations:,} observations, with a log evidence of {evidence}"

    def __repr__(self) -> str:
        table = self.summary().rename_axis(None).to_string(float_format="{:.4g}".format)
        return "\n".join([self._heading(), table, *(f"Note: {note}" for note in self.warnings)])

    def _repr_html_(self) -> str:
        table = self.summary().rename_axis(None).to_html(float_format="{:.4g}".format)
        notes = "".join(f"<p>Note: {display.text(note)}</p>" for note in self.warnings)
        return f"<p><b>{self._heading()}</b></p>{table}{notes}"


# For the rest of fitting, and kept off the class so that users do not come to rely on them.


def problem_of(fit: Fit) -> Problem:
    if fit._problem is None:
        raise ValueError(
            "a store holds the results and not the model; to run it, repeat the call of fit "
            "with the same store, which returns at once, or give mb.fit the command's scenario"
        )
    return fit._problem


def series_of(fit: Fit) -> list[dict[str, str]]:
    """The `kind` and the `label` of each series."""
    return fit._record["series"]


def draws_of(fit: Fit, number: int) -> list[Draw]:
    samples, seeds = fit._record["samples"], fit._record["seeds"]
    if count("draws", number, low=1) > len(seeds):
        raise ValueError(f"the fit holds {len(seeds):,} draws, not {number:,}")
    return [({k: own[row] for k, own in samples.items()}, seeds[row]) for row in range(number)]
