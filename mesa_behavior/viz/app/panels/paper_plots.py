"""Each paper's own plot."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.papers.prospect.inducement import Inducement, feasible_risky
from mesa_behavior.plots.figures import BLACK, BLUE, GREEN, ORANGE, SKY, VERMILION
from mesa_behavior.viz.app.panels.chart import EDGES, Axis, Chart
from mesa_behavior.viz.app.panels.notes import once
from mesa_behavior.viz.app.panels.plots import GRAY, companion_of, over_time


def _refuse_policy(model: Any) -> None:
    if model.policy is not None:
        raise ValueError("the paper's theory has no policy; set Policy to None to see this plot")


def activity_by_degree(model: Any) -> list[Chart]:
    degrees = np.broadcast_to(model.contacts.contacts_per_step(0), model.n).astype(float)
    activity = pd.Series(model.behavior.activity, dtype=float).groupby(degrees)
    means = activity.mean()
    ranges = np.column_stack([activity.min(), activity.max(), means * np.nan])
    chart = Chart(Axis("Degree (usual contacts per step)"), Axis("Activity", high=1.04))
    chart.line(np.repeat(means.index, 3), ranges.ravel(), SKY, "lowest to highest")
    chart.points(means.index, means, BLUE, "mean")
    return [chart]


def utilities(model: Any) -> list[Chart]:
    def solve() -> tuple[list[float], pd.DataFrame]:
        points = model.switching_points()
        return points, model.utilities(np.union1d(np.linspace(0, 1, 201), points))

    _refuse_policy(model)
    points, worth = once(model, "utilities", solve)
    # Wide enough for every switch, and for every prevalence so far.
    end = max([0.25, 1.1 * model.curves["prevalence"].max(), *(1.5 * point for point in points)])
    end = min(1.0, np.ceil(20 * end) / 20)
    worth = worth.loc[: end + 1e-9]
    chart = Chart(Axis("Prevalence", high=end, percent=True), Axis("Worth over the horizon", None))
    chart.line(worth.index, worth["unprotected"], ORANGE, "unprotected")
    chart.line(worth.index, worth["protected"], BLUE, "protected")
    gain, ends = worth["protected"] - worth["unprotected"], [0.0, *points, end]
    paying = [(a, b) for a, b in pairwise(ends) if gain.loc[a:b].sum() > 0]
    if paying:
        starts, stops = np.transpose(paying)
        chart.bands(starts, stops, SKY, "protecting pays")
    for point in points:
        chart.line(point, EDGES, GRAY, f"switch at {100 * point:.3g}%", dashed=True)
    if not points:
        chart.line([], [], "none", "no switching point")
    chart.line(model.prevalence, EDGES, VERMILION, "prevalence now")
    return [chart]


def contact_rate(model: Any) -> list[Chart]:
    usual, (span, companion) = model.max_contacts / 2, companion_of(model)

    def contacts(curves: pd.DataFrame) -> pd.DataFrame:
        return curves.assign(**{"no symptoms": usual * curves["activity"]})

    chart = Chart(Axis("Time (days)", high=span), Axis("Contacts per day"))
    chart.line(EDGES, usual * model.symptomatic_contacts, VERMILION, "with symptoms")
    chart.line(EDGES, usual, BLACK, f"usual, C* = {usual:g}", dashed=True)
    dashed = None if companion is None else contacts(companion)
    return [over_time(chart, contacts(model.curves), dashed, {"no symptoms": BLUE})]


def phase_plane(model: Any) -> list[Chart]:
    curves, companion = model.curves, companion_of(model)[1]
    chart = Chart(Axis("Prevalence", percent=True), Axis("Share who protect", 0, 1, percent=True))
    highest = curves["prevalence"].max()
    if companion is not None:
        chart.line(companion["prevalence"], companion["protected"], GRAY, "mean field", dashed=True)
        highest = max(highest, companion["prevalence"].max())
    if 0 < (critical := model.critical_prevalence()) <= min(1, 2 * highest):
        chart.line(critical, EDGES, BLACK, "protecting always\npays, z*", dashed=True)
    chart.line(curves["prevalence"], curves["protected"], BLUE, "this run")
    chart.points(model.prevalence, curves["protected"].iloc[-1], VERMILION, "now")
    return [chart]


def steady_state(model: Any, targets: tuple[float, float], plan: Inducement | None) -> list[Chart]:
    """Without a plan, as with three actions, there is no feasible region to draw either."""
    _refuse_policy(model)
    state, curves = once(model, "steady state", model.steady_state), model.curves
    rates = np.array(model.infection_probabilities)
    risky = float(np.dot(state.shares, rates == rates.max()))
    chart = Chart(Axis("Prevalence", 0, 1, percent=True), Axis("Risky share", 0, 1, percent=True))
    chart.line(curves["prevalence"], curves["risky"], SKY, "this run")
    if plan is not None:
        ceilings = np.linspace(0, 1, 101)
        limit = feasible_risky(model.equations(), ceilings)
        chart.area([*ceilings, 1, 0], [*limit, 0, 0], GREEN, "can be reached")
        chart.points(*targets, VERMILION, "targets", "cross")
        chart.points(plan.prevalence, plan.risky, ORANGE, "after changes", "diamond")
    chart.points(state.prevalence, risky, BLACK, "settles here")
    return [chart]
