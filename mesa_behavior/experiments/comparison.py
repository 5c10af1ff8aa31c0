"""Named behaviors or policies on one outbreak."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mesa_behavior.base import display
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.parameters import count
from mesa_behavior.base.progress import Progress
from mesa_behavior.experiments.estimates import confidence, differences, intervals
from mesa_behavior.experiments.substitution import refuse_replaced
from mesa_behavior.experiments.sweeping import as_parameters, sweep
from mesa_behavior.experiments.values import Named, listed
from mesa_behavior.files.options import FilePath

_REPLICATES = 100


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of `compare`. `viz.plot_comparison` draws it.

    Attributes
    ----------
    table : DataFrame
        For each name and `outcome`: the `mean` between `low` and `high`, and the paired
        `difference` from the baseline between `difference_low` and `difference_high`.
    runs, curves : DataFrame
        As from `sweep`.
    baseline : dict
        Such as `{"behavior": "none"}`.
    level : float
        The confidence of the intervals.
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    curves: pd.DataFrame
    baseline: dict[str, str]
    level: float

    def __repr__(self) -> str:
        return self.table.to_string(index=False, na_rep="", float_format="{:.4g}".format)

    def _repr_html_(self) -> str:
        [(role, baseline)] = self.baseline.items()
        names = list(self.table.columns[: self.table.columns.get_loc("outcome")])
        rows = dict[tuple[Any, ...], list[str]]()
        for row in self.table.to_dict("records"):
            cell = _with_margin(row["outcome"], row["mean"], row["high"], "")
            if row[role] != baseline:
                paired = _with_margin(
                    row["outcome"], row["difference"], row["difference_high"], "+"
                )
                cell = display.Html(f"{cell}<br><i>{paired}</i>")
            rows.setdefault(tuple(row[name] for name in names), []).append(cell)
        header = [*names, *self.table["outcome"].unique()]
        remark = (
            f"means of {self.runs['replicate'].nunique():,} runs each, ± the half-width of the "
            f"{self.level * 100:g}% interval. In italics, the paired difference from {baseline}"
        )
        table = display.table([(*point, *cells) for point, cells in rows.items()], header)
        return display.section("Comparison", remark, table)


def _with_margin(outcome: str, value: float, high: float, sign: str) -> str:
    form = ".1f" if outcome in ("peak_time", "duration") else ".4f"
    margin = "" if math.isnan(high) else f" ± {high - value:{form}}"
    return "failed" if math.isnan(value) else f"{value:{sign}{form}}{margin}"


def compare(
    model: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    behaviors: Mapping[str, Any] | None = None,
    policies: Mapping[str, Any] | None = None,
    baseline: str | None = None,
    replicates: int = _REPLICATES,
    level: float = 0.95,
    steps: int | None = None,
    rng: Any = None,
    workers: int | None = None,
    client: Any = None,
    store: FilePath | None = None,
    progress: Progress = None,
    mean_field: bool = False,
) -> Comparison:
    """Run one outbreak under several behaviors or policies, with common random numbers.

    The keywords that are not listed here are those of `sweep`.

    Parameters
    ----------
    model : class, scenario or function
        A paper's model lends its disease, contacts and awareness to the behaviors. A function
        takes `behavior` or `policy`, and `rng`.
    parameters : dict, optional
        The outbreak, with one value for each parameter.
    behaviors, policies : dict, optional
        By name; None stands for no behavior or no policy. With both, every policy runs under
        every behavior, and is compared with the baseline policy under that behavior.
    baseline : str, optional
        The name to compare with. By default, the first.
    level : float
        The confidence of the intervals.
    mean_field : bool
        Whether to solve each mean field once, in place of running agents. The table then has no
        intervals.

    Examples
    --------
    >>> from mesa_behavior import SIR, EpidemicModel, ForwardLooking, WellMixed
    >>> outbreak = {"disease": SIR(), "contacts": WellMixed(500, contact_rate=6)}
    >>> rules = {"none": None, "careful": ForwardLooking()}
    >>> result = compare(EpidemicModel, outbreak, behaviors=rules, replicates=5, rng=1, workers=1)
    >>> result.baseline
    {'behavior': 'none'}
    """
    parameters = as_parameters(parameters)
    arms = _arms(behaviors, policies)
    *_, (role, names) = arms.items()
    if baseline is not None and baseline not in names.names:
        raise ValueError(unknown("baseline", baseline, names.names))
    reference = {role: names.names[0] if baseline is None else baseline}
    level = confidence(level)
    if mean_field and replicates not in (1, _REPLICATES):
        raise ValueError("replicates has no effect on a mean field; leave it out")
    for name, given in parameters.items():
        if name in arms:
            raise ValueError(f"{name} is what is compared, so leave it out of the parameters")
        if len(values := listed(name, given)) > 1:
            raise ValueError(
                f"{name} has {len(values):,} values, and a comparison has one outbreak; use sweep "
                "and differences, or put a value that is a list or an array in a list of one"
            )
        parameters[name] = values
    if "behavior" in arms:
        refuse_replaced(getattr(model, "model_class", model), parameters)

    runs, curves = sweep(
        model,
        {**arms, **parameters},
        replicates=1 if mean_field else count("replicates", replicates, low=2),
        mean_field=mean_field,
        steps=steps,
        rng=rng,
        curves=True,
        workers=workers,
        client=client,
        store=store,
        progress=progress,
    )
    paired = differences(runs, reference, level=level).drop(columns="pairs")
    paired = paired.rename(columns={"low": "difference_low", "high": "difference_high"})
    table = intervals(runs, level=level).merge(paired, "left")
    table = table[[*table.columns.drop("runs"), "runs"]]
    return Comparison(table, runs, curves, reference, level)


def _arms(behaviors: Any, policies: Any) -> dict[str, Named]:
    arms = {}
    for role, keyword, named in (
        ("behavior", "behaviors", behaviors),
        ("policy", "policies", policies),
    ):
        if named is None:
            continue
        if not (isinstance(named, Mapping) and named and all(isinstance(k, str) for k in named)):
            raise TypeError(
                f"{keyword} must look like {{'none': None, 'a name': ...}}, not {brief(named)}"
            )
        arms[role] = Named(named)
    if not arms or len(list(arms.values())[-1]) < 2:
        raise ValueError("give at least two behaviors, or at least two policies, to compare")
    return arms
