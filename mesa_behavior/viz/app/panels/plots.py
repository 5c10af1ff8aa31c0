"""The live plots that every page shares."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from mesa_behavior.base.curves import columns_of
from mesa_behavior.plots.figures import (
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    state_colors,
)
from mesa_behavior.simulation.paper import PaperModel
from mesa_behavior.viz.app.notices import collecting_warnings, message_of
from mesa_behavior.viz.app.panels.chart import Axis, Chart
from mesa_behavior.viz.app.panels.notes import notes_on, once

if TYPE_CHECKING:
    import pandas as pd

    from mesa_behavior.simulation.model import EpidemicModel

GRAY = "#77828c"


def companion_of(model: EpidemicModel) -> tuple[int, pd.DataFrame | None]:
    """The span of time to show, and the mean field over that span where there is one."""
    span = once(model, "span", lambda: _first_span(model))
    while span < model.steps:
        span = span * 3 // 2
    return span, _mean_field(model, span)


def _mean_field(model: EpidemicModel, steps: int) -> pd.DataFrame | None:
    def solve() -> pd.DataFrame | None:
        notes = notes_on(model)
        try:
            with collecting_warnings(notes.warnings):
                return model.mean_field(steps)
        except Exception as error:  # a modeler's own rule may raise anything
            expected = isinstance(error, ValueError | NotImplementedError)
            notes.no_mean_field = str(error) if expected else message_of(error)
            return None

    return once(model, ("mean field", steps), solve)


def _first_span(model: EpidemicModel) -> int:
    """Long enough for the companion's first outbreak, so that the axis rarely has to grow."""
    if model.disease.can_persist:
        return 300
    for steps in 400, 2000:
        if (companion := _mean_field(model, steps)) is None:
            return 100
        prevalence = companion["prevalence"].to_numpy()
        last = int(np.flatnonzero(prevalence >= prevalence.max() / 50)[-1])
        if last < steps:
            break
    # Later waves, as under a policy that returns, would squeeze the first into a corner.
    early = np.flatnonzero(prevalence >= prevalence.max() / 2)[0]
    return min(steps, (min(last, max(149, 5 * int(early))) // 50 + 1) * 50)


def companion_remark(model: EpidemicModel) -> str:
    """What a reader must know of the dashed lines."""
    if (companion := companion_of(model)[1]) is None:
        if isinstance(model, PaperModel) and model.policy is not None:
            return "No mean field: the paper's theory has no policy"
        return f"No mean field: {notes_on(model).no_mean_field}"
    kind = companion.attrs.get("approximation")
    return (
        f"The mean field here is only {'an' if kind[0] in 'aeiou' else 'a'} {kind}" if kind else ""
    )


def over_time(
    chart: Chart,
    curves: pd.DataFrame,
    companion: pd.DataFrame | None,
    colors: Mapping[str, str],
    explain: bool = True,
) -> Chart:
    """Add columns, their companions and the periods of policy. `explain` lists the last two."""
    for name, color in colors.items():
        if companion is not None and name in companion:
            chart.line(companion.index, companion[name], color, dashed=True)
        chart.line(curves.index, curves[name], color, name)
    if companion is not None and explain:
        chart.line([], [], GRAY, "mean field", dashed=True)
    if "policy" in curves and curves["policy"].any():
        changes = np.flatnonzero(np.diff(curves["policy"] > 0, prepend=False, append=False))
        chart.bands(changes[::2], changes[1::2], GRAY, "policy in force" if explain else "")
    return chart


def live_curves(model: EpidemicModel) -> list[Chart]:
    curves, (span, companion) = model.curves, companion_of(model)
    panels = [
        (Axis("Health", high=1, percent=True), state_colors(columns_of(curves, "state"))),
        (Axis("Prevalence", percent=True), {"prevalence": VERMILION}),
    ]
    if own := columns_of(curves, "behavior", "process"):
        colors = itertools.cycle([BLUE, GREEN, PURPLE, BLACK, ORANGE, SKY])
        panels.append((Axis("Behavior"), dict(zip(own, colors, strict=False))))
    time = Axis("Time (steps)", high=span)
    return [
        over_time(Chart(time, axis), curves, companion, named, explain="prevalence" in named)
        for axis, named in panels
    ]
