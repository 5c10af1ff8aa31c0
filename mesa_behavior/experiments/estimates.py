"""What replicates say together: means, paired differences and bands.

These read a sweep's tables by their layout alone, in which the parameters stand before
`replicate`. So they also take a selection of rows, or a table read back from a file.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import is_dated
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.parameters import checked
from mesa_behavior.scenarios.values import NONE

# What these curves are after extinction: None for their last value. Others may go on changing.
_AFTER_EXTINCTION = {"prevalence": None, "attack_rate": None, "incidence": 0.0}


def intervals(runs: pd.DataFrame, *, level: float = 0.95) -> pd.DataFrame:
    """The mean of every outcome at every point, with Student's confidence interval.

    Returns
    -------
    DataFrame
        The parameters that vary, `outcome`, `mean`, `low`, `high`, and the number of `runs`
        behind them. Failed runs are left out.
    """
    level, outcomes = confidence(level), outcomes_of(runs)
    rows = [
        [*point.values(), outcome, *_estimate(group[outcome], level)]
        for point, group in points_of(runs)
        for outcome in outcomes
    ]
    return _table(rows, varied_in(runs), ["outcome", "mean", "low", "high", "runs"])


def differences(
    runs: pd.DataFrame, baseline: Mapping[str, Any], *, level: float = 0.95
) -> pd.DataFrame:
    """The mean paired difference from a baseline, with Student's confidence interval.

    Parameters
    ----------
    baseline : dict
        Such as `{"infection_cost": 0}`. Each run is paired with the one that has these values,
        the same values of all other parameters, and the same seed.

    Returns
    -------
    DataFrame
        The parameters that vary, `outcome`, `difference` (the point minus its baseline), `low`,
        `high` and the number of `pairs`. The baseline's own rows are left out.
    """
    level, outcomes, varied = confidence(level), outcomes_of(runs), varied_in(runs)
    if not isinstance(baseline, Mapping) or not baseline:
        raise TypeError(f"baseline must look like {{'infection_cost': 0}}, not {brief(baseline)}")
    baseline = {name: NONE if value is None else value for name, value in baseline.items()}
    for name, value in baseline.items():
        if name not in varied:
            raise ValueError("baseline: " + unknown("varied parameter", name, varied))
        if value not in (present := runs[name].drop_duplicates().tolist()):
            raise ValueError(f"baseline: no run has {name}={value!r}; they have {brief(present)}")
    groups = {tuple(point.values()): group.set_index("seed") for point, group in points_of(runs)}
    rows = []
    for values, group in groups.items():
        point = dict(zip(varied, values, strict=True))
        if (reference := tuple((point | baseline).values())) != values:
            base = groups.get(reference, group[:0])
            paired = group[outcomes].astype(float) - base[outcomes].astype(float)
            rows += [[*values, name, *_estimate(paired[name], level)] for name in outcomes]
    return _table(rows, varied, ["outcome", "difference", "low", "high", "pairs"])


def bands(curves: pd.DataFrame, column: str = "prevalence", *, level: float = 0.9) -> pd.DataFrame:
    """One curve's mean, median and central `level` of runs, at every point and time.

    Runs that ended early still count for `prevalence`, `incidence` and `attack_rate`, which
    extinction settles. Any other curve ends with the shortest run, since it might have gone on
    changing: give the sweep `steps` to see more of it.

    Returns
    -------
    DataFrame
        The parameters that vary, `time`, any `date`, `mean`, `median`, `low` and `high`.
    """
    level, names = confidence(level), parameters_of(curves)
    if "time" not in curves:
        raise ValueError("this table has no time; give the curves of sweep(..., curves=True)")
    known = curves.columns[len(names) :].drop(["replicate", "seed", "time"])
    dated = "date" in known and is_dated(curves)
    if column not in (known := known.drop(["date"] * dated)):
        raise ValueError(unknown("curve", column, known))
    frames, times = [], range(curves["time"].min(), curves["time"].max() + 1)
    for point, group in points_of(curves):
        wide = group.pivot(index="time", columns="seed", values=column)
        if column in _AFTER_EXTINCTION:
            wide, after = wide.reindex(times), _AFTER_EXTINCTION[column]
            wide = wide.ffill() if after is None else wide.fillna(after)
        wide = wide.dropna()
        values = wide.to_numpy()
        median, low, high = np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=1)
        band = {"time": wide.index}
        if dated:
            days = pd.to_timedelta(wide.index - group["time"].iloc[0], unit="D")
            band["date"] = pd.Timestamp(group["date"].iloc[0]) + days
        band |= {"mean": values.mean(axis=1), "median": median, "low": low, "high": high}
        labels = {name: pd.Series([value]).repeat(len(wide)).array for name, value in point.items()}
        frames.append(pd.DataFrame(labels | band))
    return pd.concat(frames, ignore_index=True)


def parameters_of(table: pd.DataFrame) -> list[str]:
    if not isinstance(table, pd.DataFrame) or not {"replicate", "seed"} <= set(table.columns):
        raise TypeError("this takes a table from sweep(), with its columns replicate and seed")
    if table.empty:
        raise ValueError("this table has no runs")
    return list(table.columns[: table.columns.get_loc("replicate")])


def varied_in(table: pd.DataFrame) -> list[str]:
    return [name for name in parameters_of(table) if table[name].nunique(dropna=False) > 1]


def outcomes_of(runs: pd.DataFrame) -> list[str]:
    start = len(parameters_of(runs))
    after = runs.columns[start:]
    if "time" in after:
        raise ValueError("these are curves; give the table of runs, or use bands()")
    numeric = (name for name in after if runs[name].dtype.kind in "biuf")
    return [name for name in numeric if name not in ("replicate", "seed", "error")]


def points_of(table: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Each point's varied parameters and its rows, in the table's order."""
    varied = varied_in(table)
    if table.duplicated([*varied, "seed", *(["time"] if "time" in table else [])]).any():
        raise ValueError(
            "some runs have the same parameters and seed; "
            "keep every varied parameter as a column before replicate"
        )
    if not varied:
        yield {}, table
        return
    for values, group in table.groupby(varied, sort=False, dropna=False):
        yield dict(zip(varied, values, strict=True)), group


def confidence(level: float) -> float:
    return float(checked("level", level, above=0, below=1))


def _estimate(column: pd.Series, level: float) -> tuple[float, float, float, int]:
    from scipy.special import stdtrit

    values: Array = column.dropna().to_numpy(float)
    size = len(values)
    mean, margin = values.mean() if size else np.nan, np.nan
    if size > 1:
        margin = stdtrit(size - 1, (1 + level) / 2) * values.std(ddof=1) / np.sqrt(size)
    return mean, mean - margin, mean + margin, size


def _table(rows: list[list[Any]], varied: list[str], own: list[str]) -> pd.DataFrame:
    if taken := set(varied) & set(own):
        raise ValueError(f"the result needs the column {taken.pop()!r}; rename that parameter")
    return pd.DataFrame(rows, columns=[*varied, *own])
