"""What the Fit page shows: the data, the fits, their ranking and the forecast."""

from __future__ import annotations

import itertools
from typing import Any

import pandas as pd

from mesa_behavior.plots.figures import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from mesa_behavior.viz.app.fit.form import Plan, moment
from mesa_behavior.viz.app.fit.job import Job
from mesa_behavior.viz.app.panels.chart import Axis, Chart
from mesa_behavior.viz.app.panels.inspector import readable
from mesa_behavior.viz.app.settings.words import counted, parameter_title, rule_title

_SHOWN_PAST = 2  # the forecast's plot looks this many times as far back as ahead


def _chart(plan: Plan, label: str, low: float | None = 0, high: float | None = None) -> Chart:
    time = Axis("Date" if plan.start else "Time (steps)", low, origin=plan.start)
    return Chart(time, Axis(label, high=high))


def _summed(plan: Plan) -> str:
    periods = {1: "", 7: " a week" if plan.start else " in 7 steps"}
    return plan.label + periods.get(plan.every, f" in {plan.every} steps")


def _colors(job: Job) -> dict[str, str]:
    colors = itertools.cycle([VERMILION, BLUE, GREEN, ORANGE, PURPLE, SKY])
    return dict(zip(job.rules, colors, strict=False))


def data_remark(plan: Plan) -> str:
    present = plan.series.dropna()
    first, last = map(moment, present.index[[0, -1]])
    return f"{counted(len(present), 'value')}, {first} to {last}"


def data_as_read(plan: Plan) -> list[Chart]:
    times = plan.series.index
    times = (times - pd.Timestamp(plan.start)).days if plan.start else times
    chart = _chart(plan, plan.label, times[0] if plan.start else 0)
    chart.line(times, plan.series, SKY)
    chart.points(times, plan.series, BLACK, "", "dot" if len(times) < 80 else "speck")
    return [chart]


def fits(job: Job) -> list[Chart]:
    tables = {name: fit.predicted.dropna(subset="observed") for name, fit in job.fits.items()}
    return [_medians_and_band(job, tables)]


def forecast(job: Job) -> list[Chart]:
    """Each line starts at the last observation, where its fit ends."""
    fitted = job.fits
    best = next(iter(fitted.values())).predicted
    known = int(best["observed"].notna().sum())
    past = best[max(0, known - _SHOWN_PAST * (len(best) - known)) : known]
    tables = {name: fit.predicted[known - 1 :] for name, fit in fitted.items()}
    return [_medians_and_band(job, tables, past)]


def _medians_and_band(job: Job, tables: dict[str, pd.DataFrame], observed: Any = None) -> Chart:
    """Every rule's median, the band of the best supported, and what was observed."""
    colors, (first, best) = _colors(job), next(iter(tables.items()))
    observed = best if observed is None else observed
    # One wild line must not flatten the data.
    usual = max(observed["observed"].max(), best["50%"].max(), 1)
    highest = max(usual, best["95%"].max(), *(table["50%"].max() for table in tables.values()))
    chart = _chart(
        job.plan, _summed(job.plan), observed["time"].min(), 1.05 * min(highest, 2.5 * usual)
    )
    for name, table in tables.items():
        chart.line(table["time"], table["50%"], colors[name], rule_title(name))
        if name == first:
            times, edge = table["time"].tolist(), [*table["5%"], *table["95%"][::-1]]
            chart.area(times + times[::-1], edge, colors[name], "its 90% band")
    symbol = "dot" if len(observed) < 80 else "speck"
    chart.points(observed["time"], observed["observed"], BLACK, "observed", symbol)
    return chart


def ranking(job: Job) -> dict[str, Any]:
    """The table of rules, and the parameters of the best supported."""
    name, best = next(iter(job.fits.items()))
    colors = _colors(job)
    return {
        "rules": [
            {
                "name": rule_title(row.model),
                "color": colors[row.model],
                "cells": [
                    f"{row.weight:.0%}",
                    f"{row.log_evidence:.2f} ± {row.log_evidence_error:.2f}".replace("-", "−"),
                    *(
                        f"{share:.0%}" if share >= 0 else "–"
                        for share in (row.error, row.attack_rate)
                    ),
                ],
            }
            for row in job.ranking.itertuples()
        ],
        "best": rule_title(name),
        "parameters": [
            [
                parameter_title(row["parameter"]),
                readable(row["50%"]),
                f"{readable(row['5%'])} to {readable(row['95%'])}",
            ]
            for row in best.parameters.to_dict("records")
        ],
    }
