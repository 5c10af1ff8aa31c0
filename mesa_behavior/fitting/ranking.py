"""Several fits to the same data, by how well the data support each."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mesa_behavior.base.messages import brief
from mesa_behavior.fitting.result import Fit, draws_of, problem_of, series_of


def rank(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """A row for each fit, with the best supported first.

    Parameters
    ----------
    fits : dict
        By name. They must be fits to the same observations.

    Returns
    -------
    DataFrame
        `log_evidence` and its standard error `log_evidence_error`; the `difference` from the
        best; the `weight`, which is the model's probability if all were equally likely before;
        the number of `parameters`; and the `error` of the fit to the first series, which is
        Σ|observed − median| / Σ|observed|. Further series have `error_1` and so on.
    """
    rows = {}
    for name, fit in comparable(fits).items():
        row = {"log_evidence": fit.log_evidence, "log_evidence_error": fit.log_evidence_error}
        row["parameters"] = fit.samples.shape[1]
        for series, own in fit.fitted().groupby("series"):
            missed, total = (own["observed"] - own["50%"]).abs().sum(), own["observed"].abs().sum()
            row[f"error_{series}" if series else "error"] = missed / total if total else np.nan
        rows[name] = row
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    table.insert(2, "difference", table["log_evidence"] - table["log_evidence"].max())
    table.insert(3, "weight", special.softmax(table["log_evidence"].to_numpy()))
    return table.sort_values("log_evidence", ascending=False, kind="stable")


def rank_with_attack_rates(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """For the command and the app, whose fits still have their models to run."""
    table = rank(fits)
    return table.assign(attack_rate=[_attack_rate(fits[name]) for name in table.index])


def _attack_rate(fit: Fit) -> float:
    """By the last observation. It shows a fit that ends a wave by infecting nearly everyone."""
    problem = problem_of(fit)
    with warnings.catch_warnings(action="ignore"):  # the fit has given them
        runs = [problem.simulator.run(own, problem.steps, seed) for own, seed in draws_of(fit, 51)]
    if "attack_rate" not in runs[0].kinds:
        return np.nan
    return float(np.median([run.curve("attack_rate")[-1] for run in runs]))


def comparable(fits: Any) -> dict[str, Fit]:
    """The fits, if they are to the same data. Otherwise their evidence says nothing."""
    if not (isinstance(fits, Mapping) and fits and all(isinstance(f, Fit) for f in fits.values())):
        raise TypeError(f"fits must look like {{'a name': fit, ...}}, not {brief(fits)}")
    (first, reference), *others = fits.items()
    for name, fit in others:
        if _observations(fit) != _observations(reference):
            raise ValueError(
                f"{first!r} and {name!r} were fitted to different data, so they cannot be compared"
            )
    return dict(fits)


def _observations(fit: Fit) -> list[Any]:
    """By date where there are dates, since two models may start on different days."""
    table = fit.fitted()
    table["kind"] = [series_of(fit)[position]["kind"] for position in table["series"]]
    columns = ["series", "kind", "date" if "date" in table else "time", "observed"]
    return table[columns].to_numpy().tolist()
