"""Figures of fits and of sensitivity."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import dates, ticker

from mesa_behavior.plots.figures import BLUE, ORANGE, PALETTE, VERMILION, as_text, tidy
from mesa_behavior.plots.showing import new_figure, one_panel

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ACROSS = 4


def plot_fit(
    fitted: pd.DataFrame,
    labels: Sequence[str],
    curves: pd.DataFrame,
    samples: pd.DataFrame,
    priors: pd.DataFrame,
    *,
    title: str = "",
) -> Figure:
    """Each series with its band, the behavior, and a panel for each parameter.

    `priors` holds evenly spaced quantiles of each parameter's prior.
    """
    behavior = _moving(curves[~curves["curve"].isin(["prevalence", "policy"])])
    panels, rows = len(labels) + bool(behavior), math.ceil(samples.shape[1] / _ACROSS)
    heights = [0.3 + 2.2 * panels, 0.3 + 1.5 * rows]
    figure = new_figure(9, sum(heights))
    above, below = np.ravel(figure.subfigures(2, height_ratios=heights, squeeze=False))
    in_time = above.subplots(panels, sharex=True, squeeze=False)[:, 0]
    for position, (axes, label) in enumerate(zip(in_time, labels, strict=False)):
        own = fitted[fitted["series"] == position]
        _observations(axes, own)
        _band(axes, own, BLUE, "fit, with 90% band")
        axes.set_ylabel(as_text(label[:1].upper() + label[1:]))
    if behavior:
        _behavior(in_time[-1], behavior)
    for axes in in_time:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        _time_axis(axes, fitted, labelled=axes is in_time[-1])

    across = min(_ACROSS, samples.shape[1])
    for position, name in enumerate(samples, 1):
        axes = below.add_subplot(rows, across, position)
        _prior_and_posterior(axes, priors[name].to_numpy(float), samples[name].to_numpy(float))
        axes.set_title(as_text(name), fontsize=9)
    below.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False
    )
    if title:
        figure.suptitle(as_text(title))
    return figure


def plot_forecasts(
    predictions: Mapping[str, pd.DataFrame], labels: Sequence[str], *, title: str = ""
) -> Figure:
    """A panel for each model, in order, with its fit and its forecast of the first series."""
    across = min(3, len(predictions))
    rows = math.ceil(len(predictions) / across)
    figure, first = new_figure(1 + 3.6 * across + 2 * (across == 1), 0.9 + 2.6 * rows), None
    for position, (table, label) in enumerate(zip(predictions.values(), labels, strict=True)):
        axes = figure.add_subplot(rows, across, position + 1, sharey=first)
        first, table = first or axes, table[table["series"] == 0]
        known = int(table["observed"].notna().sum())
        _observations(axes, table[:known])
        _band(axes, table[:known], BLUE, "fit, with 90% band")
        _band(axes, table[known - 1 :], VERMILION, "forecast")
        axes.set_title(as_text(label), fontsize=10)
        _time_axis(axes, table, labelled=position >= len(predictions) - across)
    # One wild band must not flatten the data in every panel.
    axes.set_ylim(top=min(axes.get_ylim()[1], 2.5 * table["observed"].max()) or None)
    axes.set_ylim(bottom=min(0, table["observed"].min()))
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    if title:
        figure.suptitle(as_text(title))
    return figure


def plot_sensitivity(indices: pd.DataFrame, *, title: str = "", ax: Axes | None = None) -> Figure:
    """First-order and total indices with their intervals, from a table indexed by parameter."""
    figure, axes = one_panel(ax, 7.5, 1.5 + 0.5 * len(indices))
    indices, places = indices.sort_values("total"), np.arange(len(indices))
    kinds = (
        ("first_order", "alone (first order)", BLUE),
        ("total", "with interactions (total)", ORANGE),
    )
    for shift, (column, label, color) in zip((0.19, -0.19), kinds, strict=True):
        axes.barh(places + shift, indices[column], 0.36, color=color, label=label)
        axes.hlines(places + shift, indices[f"{column}_low"], indices[f"{column}_high"], "black")
    axes.set_yticks(places, map(as_text, indices.index))
    axes.set(xlabel="Share of the variance", title=as_text(title))
    axes.legend(loc="lower right", frameon=False)
    tidy(axes)
    return figure


def _when(table: pd.DataFrame) -> Any:
    return table["date" if "date" in table else "time"].to_numpy()


def _observations(axes: Axes, table: pd.DataFrame) -> None:
    size = 4 if len(table) < 80 else 2
    axes.plot(_when(table), table["observed"], "ko", markersize=size, label="observed", zorder=3)


def _band(axes: Axes, table: pd.DataFrame, color: str, label: str) -> None:
    axes.fill_between(_when(table), table["5%"], table["95%"], color=color, alpha=0.2, linewidth=0)
    axes.plot(_when(table), table["50%"], color=color, label=label)


def _moving(curves: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """A curve that never moves says nothing, unless there is no other."""
    each = dict(list(curves.groupby("curve", sort=False)))
    return {k: own for k, own in each.items() if own["95%"].max() > own["5%"].min()} or each


def _behavior(axes: Axes, curves: Mapping[str, pd.DataFrame]) -> None:
    for (name, own), color in zip(curves.items(), itertools.cycle(PALETTE[1:]), strict=False):
        _band(axes, own, color, as_text(name))
    axes.set_ylabel("Inferred behavior")
    axes.set_ylim(bottom=min(0, *(own["5%"].min() for own in curves.values())))


def _time_axis(axes: Axes, table: pd.DataFrame, labelled: bool) -> None:
    tidy(axes)
    if "date" in table:
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        axes.set_xlabel("Time (steps)" if labelled else "")


def _prior_and_posterior(axes: Axes, prior: Any, posterior: Any) -> None:
    """Each is scaled to its own peak, or a narrow posterior would flatten the prior."""
    low, high = min(prior[0], posterior.min()), max(prior[-1], posterior.max())
    third, two_thirds = np.quantile(prior, [1 / 3, 2 / 3])
    logarithmic = low > 0 and two_thirds > 2.9 * third
    whole = (prior == np.rint(prior)).all() and not logarithmic and high - low < 40
    for draws, bins, color, label in (
        (prior, 20, "0.8", "prior"),
        (posterior, 40, BLUE, "posterior"),
    ):
        edges = (np.geomspace if logarithmic else np.linspace)(low, high, bins + 1)
        edges = np.arange(low - 0.5, high + 1) if whole or low == high else edges
        counts = np.histogram(draws, edges)[0]
        axes.stairs(counts / counts.max(), edges, fill=True, color=color, alpha=0.8, label=label)
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.set_yticks([])
