"""A run's curves as a figure."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from mesa_behavior.base.curves import columns_of, mean_field_label
from mesa_behavior.plots.figures import BLACK, BLUE, GREEN, PURPLE, as_text, state_colors, tidy

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def plot_curves(
    curves: pd.DataFrame, companion: pd.DataFrame | None = None, *, title: str = ""
) -> Figure:
    """Draw health and behavior over time, with periods of policy shaded.

    Parameters
    ----------
    curves : DataFrame
        From `run()` or `mean_field()`.
    companion : DataFrame, optional
        Drawn dashed over the curves.
    title : str, optional
    """
    own = columns_of(curves, "behavior", "process")
    panels = [
        ("Share of people", state_colors(columns_of(curves, "state"))),
        ("Prevalence", {"prevalence": state_colors("I")["I"]}),
    ]
    if own:
        colors = itertools.cycle([BLUE, GREEN, PURPLE, BLACK])
        panels.append(("Behavior, mean", dict(zip(own, colors, strict=False))))
    figure = Figure(figsize=(8, 0.8 + 2.1 * len(panels)), layout="constrained")
    for axes, (label, colors_by_name) in zip(
        figure.subplots(len(panels), sharex=True), panels, strict=True
    ):
        draw_columns(axes, curves, colors_by_name, companion)
        axes.set_ylabel(label)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set_xlabel("Time (steps)")
    figure.align_ylabels()
    if title := title or (curves.attrs.get("approximation") and mean_field_label(curves)):
        figure.suptitle(as_text(title))
    return figure


def draw_columns(
    axes: Axes, curves: pd.DataFrame, colors: dict[str, str], companion: pd.DataFrame | None = None
) -> None:
    for name, color in colors.items():
        marker = "o" if len(curves) == 1 else ""  # a single point draws no line
        axes.plot(curves.index, curves[name], color=color, marker=marker, label=as_text(name))
        if companion is not None and name in companion:
            axes.plot(companion.index, companion[name], color=color, linestyle="--", linewidth=1)
    if companion is not None:
        label = mean_field_label(companion).replace(" (", "\n(")
        axes.plot([], [], color="gray", linestyle="--", linewidth=1, label=label)
    if "policy" in curves and curves["policy"].any():
        axes.fill_between(
            curves.index,
            curves["policy"] > 0,
            step="post",
            transform=axes.get_xaxis_transform(),
            color="gray",
            alpha=0.15,
            linewidth=0,
            label="policy in force",
        )
    axes.set_xlim(0, max(1, curves.index[-1]))
    axes.set_ylim(bottom=min(0, curves[list(colors)].to_numpy().min()))
    tidy(axes)
