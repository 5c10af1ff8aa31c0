"""Each paper's own plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_behavior.papers.prospect.inducement import Inducement, feasible_risky
from mesa_behavior.viz.curves import draw_columns
from mesa_behavior.viz.figures import BLACK, BLUE, GREEN, ORANGE, SKY, VERMILION
from mesa_behavior.viz.notes import once
from mesa_behavior.viz.plots import as_percent, companion_of, one_plot, side_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DASHED: dict[str, Any] = {"color": "gray", "linestyle": "--", "linewidth": 1}


def activity_by_degree(model: Any) -> Figure:
    degrees = np.broadcast_to(model.contacts._contact_rates(0), model.n).astype(float)
    activity = pd.Series(model.behavior.activity, dtype=float).groupby(degrees)
    means = activity.mean()
    figure, axes = one_plot("Degree (usual contacts per step)", "Activity")
    axes.plot(means, "o", color=BLUE, markersize=4.5, label="mean", zorder=3)
    axes.vlines(means.index, activity.min(), activity.max(), color=SKY, label="lowest to highest")
    axes.set(xlim=(0, degrees.max() * 1.05 + 1), ylim=(0, 1.05))
    side_legend(axes)
    return figure


def utilities(model: Any) -> Figure:
    def solve() -> tuple[list[float], pd.DataFrame]:
        points = model.switching_points()
        end = min(1.0, max([0.25, *(1.5 * point for point in points)]))
        return points, model.utilities(np.union1d(np.linspace(0, end, 80), points))

    points, worth = once(model, "utilities", solve)
    figure, axes = one_plot("Prevalence", "Worth over the horizon")
    axes.plot(worth["unprotected"], color=ORANGE, label="unprotected")
    axes.plot(worth["protected"], color=BLUE, label="protected")
    for number, point in enumerate(points):
        axes.axvline(point, label=f"switch at {100 * point:.3g}%", **_DASHED)
        end = points[number + 1] if number + 1 < len(points) else worth.index[-1]
        after = worth.loc[point:end]
        if (after["protected"] - after["unprotected"]).sum() > 0:
            axes.axvspan(point, end, color=SKY, alpha=0.15, linewidth=0, label="protecting pays")
    if not points:
        axes.plot([], [], " ", label="no switch")
    axes.axvline(model.prevalence, color=VERMILION, label="prevalence now")
    axes.set_xlim(0, max(worth.index[-1], model.prevalence))
    as_percent(axes.xaxis)
    side_legend(axes)
    return figure


def contact_rate(model: Any) -> Figure:
    usual, (span, companion) = model.max_contacts / 2, companion_of(model)

    def contacts(curves: pd.DataFrame) -> pd.DataFrame:
        return curves.assign(**{"no symptoms": usual * curves["activity"]})

    figure, axes = one_plot("Time (days)", "Contacts per day")
    dashed = None if companion is None else contacts(companion)
    draw_columns(axes, contacts(model.curves), {"no symptoms": BLUE}, dashed)
    ill = usual * model.symptomatic_contacts
    axes.axhline(ill, color=VERMILION, linewidth=1, label="with symptoms", zorder=1)
    axes.axhline(usual, color=BLACK, linestyle=":", linewidth=1, label=f"usual, C* = {usual:g}")
    axes.set(xlim=(0, span), ylim=(0, 1.1 * usual))
    side_legend(axes)
    return figure


def phase_plane(model: Any) -> Figure:
    curves, companion = model.curves, companion_of(model)[1]
    figure, axes = one_plot("Prevalence", "Share who protect")
    axes.plot(curves["prevalence"], curves["protected"], color=BLUE, label="this run")
    if companion is not None:
        axes.plot(companion["prevalence"], companion["protected"], label="mean field", **_DASHED)
    now = curves.iloc[-1]
    axes.plot(now["prevalence"], now["protected"], "o", color=VERMILION, label="now", clip_on=False)
    if 0 < (critical := model.critical_prevalence()) <= 1.5 * axes.get_xlim()[1]:
        axes.axvline(critical, color=BLACK, linestyle=":", label="z*: protecting\nalways pays")
    axes.set_xlim(left=0)
    axes.set_ylim(-0.03, 1.03)
    as_percent(axes.xaxis)
    as_percent(axes.yaxis)
    side_legend(axes)
    return figure


def steady_state(model: Any, targets: tuple[float, float], plan: Inducement | None) -> Figure:
    """Without a plan, as with three actions, there is no feasible region to draw either."""
    state, curves = once(model, "steady state", model.steady_state), model.curves
    rates = np.array(model.infection_probabilities)
    risky = float(np.dot(state.shares, rates == rates.max()))
    figure, axes = one_plot("Prevalence", "Risky share", width=4.9, legend=1.55)
    axes.plot(curves["prevalence"], curves["risky"], color=BLUE, linewidth=1, label="this run")
    axes.plot(state.prevalence, risky, "o", color=BLACK, label="steady state", clip_on=False)
    if plan is not None:
        ceilings = np.linspace(0, 1, 101)
        limit = feasible_risky(model._equations(), ceilings)
        axes.fill_between(ceilings, limit, color=GREEN, alpha=0.15, lw=0, label="feasible targets")
        axes.plot(*targets, "x", color=VERMILION, markersize=8, mew=2, label="targets")
        axes.plot(plan.prevalence, plan.risky, "D", color=ORANGE, mec=BLACK, label="induced state")
    axes.set(xlim=(0, 1), ylim=(0, 1.03))
    for axis in axes.xaxis, axes.yaxis:
        axis.set_ticks([0, 0.25, 0.5, 0.75, 1])
        as_percent(axis)
    side_legend(axes)
    return figure
