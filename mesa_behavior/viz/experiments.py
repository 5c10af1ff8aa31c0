"""Sweeps and comparisons as figures."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mesa_behavior.base.messages import unknown
from mesa_behavior.experiments import Comparison, bands, intervals
from mesa_behavior.experiments.estimates import outcomes_of, varied_in
from mesa_behavior.plots import figures
from mesa_behavior.plots.figures import BLACK, PALETTE, as_text, tidy
from mesa_behavior.plots.showing import new_figure, one_panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


_GRAY = "#666666"
_BAND = 0.9
_SHARES = ("prevalence", "incidence", "attack_rate", "peak_prevalence", "deaths")
_TITLES = {"peak_time": "Peak time (steps)", "duration": "Duration (steps)"}


def plot_sweep(
    runs: pd.DataFrame,
    outcome: str = "attack_rate",
    *,
    x: str | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Figure:
    """An outcome's mean and 95% interval against a parameter, with a line for each other value.

    By default, `x` is the parameter with the most values.
    """
    varied = varied_in(runs)
    if not varied:
        raise ValueError("no parameter varies in these runs, so there is nothing to plot against")
    x = x or max(varied, key=lambda name: runs[name].nunique())
    if x not in varied:
        raise ValueError(unknown("varied parameter", x, varied))
    if outcome not in outcomes_of(runs):
        raise ValueError(unknown("outcome", outcome, outcomes_of(runs)))
    table = intervals(runs)
    table = table[table["outcome"] == outcome]
    numeric = table[x].dtype.kind in "iuf"
    categories = table[x].drop_duplicates().tolist()
    series = list(_series(table, [name for name in varied if name != x]))

    figure, axes = one_panel(ax, 8, 4.5)
    for position, (label, rows, style) in enumerate(series):
        if numeric:
            rows = rows.sort_values(x)
            marker = "o" if len(rows) <= 30 else ""
            axes.plot(rows[x], rows["mean"], marker=marker, markersize=4, label=label, **style)
            _shade(axes, rows[x], rows, style["color"])
        else:
            shift = 0.5 * ((position + 0.5) / len(series) - 0.5)
            places = [categories.index(value) + shift for value in rows[x]]
            margin = (rows["high"] - rows["mean"]).fillna(0)
            axes.errorbar(places, rows["mean"], margin, fmt="o", color=style["color"], label=label)
    if not numeric:
        names = [as_text(textwrap.fill(str(value), 22)) for value in categories]
        axes.set_xticks(range(len(names)), names)
    elif min(categories) > 0 and max(categories) > 5 * np.median(categories):
        axes.set_xscale("log")  # most values would crowd at the left
    if outcome in ("attack_rate", "peak_prevalence"):  # a wide interval can leave the possible
        axes.set_ylim(np.clip(axes.get_ylim(), -0.02, 1.02).tolist())
    axes.set_xlabel(as_text(x))
    note = "Mean and 95% interval" if table["low"].notna().any() else ""
    _finish(axes, outcome, note, legend=len(series) > 1, beside=ax is None)
    _entitle(figure, title, ax)
    return figure


def plot_bands(
    curves: pd.DataFrame, column: str = "prevalence", *, title: str = "", ax: Axes | None = None
) -> Figure:
    """One curve's mean at each point of a sweep, within the band that holds 90% of the runs."""
    varied = varied_in(curves)
    series = list(_series(bands(curves, column, level=_BAND), varied))
    figure, axes = one_panel(ax, 8, 4.5)
    _draw_bands(axes, series)
    note = f"Mean, and the central {_BAND:.0%} of runs"
    _finish(axes, column, note, legend=bool(varied), beside=ax is None)
    _entitle(figure, title, ax)
    return figure


def plot_comparison(comparison: Comparison, *, title: str = "") -> Figure:
    """Prevalence under each behavior or policy, above the paired differences from the baseline.

    A second line of the title is set smaller.
    """
    arms = [name for name in ("behavior", "policy") if name in comparison.table]
    [(role, baseline)] = comparison.baseline.items()
    series = list(_series(bands(comparison.curves, level=_BAND), arms, comparison.baseline))
    colors = {label: style["color"] for label, _, style in series}
    paired = comparison.table[comparison.table[role] != baseline]
    lower = 0.9 + 0.3 * len(paired.drop_duplicates(arms))

    figure = new_figure(10, 4.6 + lower)
    halves: Any = figure.subfigures(2, height_ratios=[4.2, lower + 0.4])
    above, below = halves
    axes = above.subplots()
    _draw_bands(axes, series)
    _trim_tail(axes, series)
    replicates = comparison.runs["replicate"].nunique()
    note = f"Mean of {replicates:,} runs each, and the band that holds {_BAND:.0%} of them"
    interval = f", with {comparison.level * 100:g}% interval"
    if replicates == 1:  # only mean fields are compared once
        note, interval = "Mean fields; on a fixed network, a degree-based approximation", ""
    _finish(axes, "prevalence", note, legend=False)
    if len(series) <= 8:
        axes.legend(loc="best", frameon=False)
    else:
        figures.legend(axes)

    outcomes = [
        o
        for o in ("peak_prevalence", "attack_rate", "peak_time")
        if o in outcomes_of(comparison.runs)
    ]
    panels = below.subplots(1, len(outcomes), sharey=True, squeeze=False)[0]
    for axes, outcome in zip(panels, outcomes, strict=True):
        rows = paired[paired["outcome"] == outcome]
        labels = [
            _label(dict(zip(arms, key, strict=True)), named=False) for key in rows[arms].to_numpy()
        ]
        _draw_differences(axes, outcome, rows, labels, colors)
    panels[0].invert_yaxis()
    against = f"no {role}" if baseline == "none" else as_text(baseline)
    within = " under the same behavior" if len(arms) > 1 else ""
    below.suptitle(
        f"Paired difference from {against}{within}{interval}",
        fontsize="medium",
        color=_GRAY,
    )
    title, _, subtitle = title.partition("\n")
    _entitle(figure, title)
    if subtitle:
        above.suptitle(as_text(textwrap.fill(subtitle, 135)), fontsize=9.5)
    return figure


def _draw_differences(
    axes: Axes, outcome: str, rows: pd.DataFrame, labels: list[str], colors: Mapping[str, str]
) -> None:
    scale, unit = (100, "percentage points") if outcome in _SHARES else (1, "steps")
    values = rows[["difference", "difference_low", "difference_high"]].to_numpy(float) * scale
    for place, (label, (mean, low, high)) in enumerate(zip(labels, values, strict=True)):
        axes.barh(place, mean, 0.62, color=colors.get(label, _GRAY))
        axes.errorbar(mean, place, xerr=high - mean, color=BLACK, capsize=3, linewidth=1)
        if np.isfinite(low):
            end, side = (low, -1) if mean < 0 else (high, 1)
            axes.annotate(
                f"{mean:+.{1 if np.nanmax(abs(values)) >= 1 else 2}f}".replace("-", "−"),
                (end, place),
                (5 * side, 0),
                textcoords="offset points",
                ha="right" if side < 0 else "left",
                va="center",
                fontsize="small",
            )
    axes.axvline(0, color=_GRAY, linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.25)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.set_yticks(range(len(labels)), labels)
    axes.tick_params(axis="y", length=0)
    axes.set_xlabel(f"{outcome.replace('_', ' ').capitalize()} ({unit})")
    tidy(axes)
    axes.grid(False, axis="y")
    axes.spines["left"].set_visible(False)


_Series = tuple[str, pd.DataFrame, dict[str, Any]]


def _series(
    table: pd.DataFrame, names: list[str], baseline: Mapping[str, str] | None = None
) -> Iterator[_Series]:
    """Each line's label, rows and style. Beyond the palette, the dashes change."""
    styles = (
        {"color": color, "linestyle": dashes}
        for dashes in itertools.cycle(["-", "--", ":", "-."])
        for color in PALETTE[:7]
    )
    if not names:
        yield "", table, next(styles)
        return
    shared: dict[Any, dict[str, Any]] = {}
    for values, rows in table.groupby(names, sort=False):
        point = dict(zip(names, values, strict=True))
        if baseline is None or not baseline.items() <= point.items():
            style = shared.pop(values[0], None) or next(styles)
        elif len(names) == 1:
            style = {"color": _GRAY, "linestyle": "--"}
        else:  # a behavior without the policy, in the color that it has with it
            style = shared.setdefault(values[0], next(styles)) | {"linestyle": "--"}
        yield _label(point, named=baseline is None), rows, style


def _label(point: Mapping[str, Any], *, named: bool) -> str:
    words = []
    for name, value in point.items():
        text = f"{value:g}" if isinstance(value, float) else str(value)
        words.append(f"{name} = {text}" if named else f"no {name}" if text == "none" else text)
    return as_text(textwrap.fill(", ".join(words), 48))


def _draw_bands(axes: Axes, series: list[_Series]) -> None:
    if any("date" in rows and rows["date"].isna().any() for _, rows, _ in series):
        series = [(label, rows.drop(columns="date"), style) for label, rows, style in series]
    for label, rows, style in series:
        axes.plot(times := figures.times_of(rows), rows["mean"], label=label, linewidth=2, **style)
        _shade(axes, times, rows, style["color"])
    figures.time_axis(axes, rows)
    axes.margins(x=0)
    axes.set_ylim(bottom=min(0, *(rows["low"].min() for _, rows, _ in series)))


def _trim_tail(axes: Axes, series: list[_Series]) -> None:
    """The wait for the very last case would squeeze the outbreak into a corner."""
    ends = [rows["time"][rows["high"] >= rows["high"].max() / 20].max() for _, rows, _ in series]
    first = figures.times_of(series[0][1])[0]
    axes.set_xlim(first, first + max(1, *ends))


def _shade(axes: Axes, x: Any, rows: pd.DataFrame, color: str) -> None:
    axes.fill_between(x, rows["low"], rows["high"], color=color, alpha=0.18, linewidth=0)


def _finish(axes: Axes, column: str, note: str, *, legend: bool, beside: bool = True) -> None:
    axes.set_ylabel(as_text(_TITLES.get(column, figures.in_words(column))))
    if column in _SHARES:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{share * 100:.6g}%"))
    axes.set_title(note, fontsize="medium", color=_GRAY)
    if legend:
        figures.legend(axes, beside=beside)
    tidy(axes)


def _entitle(figure: Figure, title: str, ax: Axes | None = None) -> None:
    if title and ax is not None:  # the figure is the user's, and may have other panels
        ax.set_title(f"{as_text(title)}\n{ax.get_title()}".strip(), color=BLACK)
    elif title:
        figure.suptitle(
            as_text(textwrap.fill(title, int(9 * figure.get_figwidth()))), weight="bold"
        )
