"""The live plots that every page shares, drawn small and fast."""

from __future__ import annotations

import base64
import io
import itertools
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from mesa_behavior.viz.curves import behavior_columns, draw_columns, health_columns
from mesa_behavior.viz.figures import (
    BLACK,
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    as_text,
    state_colors,
    tidy,
)
from mesa_behavior.viz.notes import once

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from mesa_behavior.core.model import EpidemicModel
    from mesa_behavior.viz.session import Run

# In inches. Margins are fixed, since a layout engine doubles the time of a frame.
WIDTH, TALL, SHORT = 7.0, 4.05, 2.95
_DRAWING = threading.Lock()  # each tab has its own thread, and matplotlib is not made for that


def as_image(draw: Callable[[], Figure]) -> str:
    """A figure as the address of an SVG image, which is sharp on any projector."""
    stream = io.BytesIO()
    with _DRAWING:
        draw().savefig(stream, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()


def one_plot(x: str, y: str, width: float = WIDTH, legend: float = 1.75) -> tuple[Figure, Axes]:
    """Labelled axes, with `legend` inches free on their right."""
    figure = Figure(figsize=(width, SHORT))
    axes = figure.add_axes((0.72 / width, 0.165, 1 - (0.72 + legend) / width, 0.8))
    axes.set(xlabel=x, ylabel=y)
    axes.locator_params(nbins=5)
    tidy(axes)
    return figure, axes


def side_legend(axes: Axes, *entries: Any, **options: Any) -> None:
    style = {"frameon": False, "handlelength": 1.3, "borderaxespad": 0, "columnspacing": 0.8}
    style |= {"handletextpad": 0.5, "labelspacing": 0.3, "loc": "upper left"}
    axes.legend(*entries, bbox_to_anchor=(1.02, 1), **style | options)


def as_percent(axis: Any) -> None:
    axis.set_major_formatter(lambda share, _: f"{round(100 * share, 6):g}%")


def companion_of(model: EpidemicModel) -> tuple[int, pd.DataFrame | None]:
    """The span of time to show, and the mean field over that span where there is one."""
    span = once(model, "span", lambda: _first_span(model))
    while span < model.steps:
        span = span * 3 // 2
    return span, _mean_field(model, span)


def _mean_field(model: Any, steps: int) -> pd.DataFrame | None:
    def solve() -> pd.DataFrame | None:
        try:
            return model.mean_field(steps) if hasattr(model, "mean_field") else None
        except (ValueError, NotImplementedError):  # no theory covers these settings
            return None

    return once(model, ("mean field", steps), solve)


def _first_span(model: EpidemicModel) -> int:
    """Long enough for the companion's outbreak, so that the axis rarely has to grow."""
    if model.disease.can_persist:
        return 300
    for steps in 400, 2000:
        if (companion := _mean_field(model, steps)) is None:
            return 100
        prevalence = companion["prevalence"].to_numpy()
        last = int(np.flatnonzero(prevalence >= prevalence.max() / 50)[-1])
        if last < steps:
            break
    return min(steps, (last // 50 + 1) * 50)


def live_curves(model: EpidemicModel) -> Figure:
    """Health, prevalence and behavior, with the companion dashed and policy shaded."""
    curves, (span, companion) = model.curves, companion_of(model)
    panels = {
        "Health": state_colors(health_columns(curves)),
        "Prevalence": {"prevalence": VERMILION},
    }
    if own := behavior_columns(curves):
        colors = itertools.cycle([BLUE, GREEN, PURPLE, BLACK, ORANGE, SKY])
        panels["Behavior"] = dict(zip(own, colors, strict=False))
    figure = Figure(figsize=(WIDTH, TALL))
    margins = {"left": 0.103, "right": 0.775, "top": 0.975, "bottom": 0.12, "hspace": 0.2}
    rows = figure.subplots(len(panels), gridspec_kw=margins)
    for axes, (label, named) in zip(rows, panels.items(), strict=True):
        draw_columns(axes, curves, named, companion)
        axes.set_xlim(0, span)
        axes.set_ylabel(label)
        axes.yaxis.set_label_coords(-0.115, 0.5)  # which also spares measuring the ticks
        axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        axes.tick_params(labelbottom=axes is rows[-1])
        if label != "Behavior":
            as_percent(axes.yaxis)
        handles, labels = axes.get_legend_handles_labels()
        # The dashes and the shading are explained once, beside the shortest list.
        shown = len(handles) if label == "Prevalence" else len(named)
        side_legend(
            axes, handles[:shown], labels[:shown], ncols=1 + (label == "Health" and shown > 4)
        )
    rows[-1].set_xlabel("Time (steps)")
    return figure


def compared_runs(runs: Sequence[Run]) -> Figure:
    """The prevalence of kept runs and of the present one, which comes last."""
    figure, axes = one_plot("Time (steps)", "Prevalence", legend=2.7)
    colors = [*[BLUE, GREEN, ORANGE, PURPLE, SKY][: len(runs) - 1], VERMILION]
    for run, name, color in zip(runs, run_names(runs), colors, strict=True):
        axes.plot(run.prevalence, color=color, label=as_text(name))
    axes.set_xlim(0, max(100, *(len(run.prevalence) - 1 for run in runs)))
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    side_legend(axes, fontsize=9)
    return figure


def run_names(runs: Sequence[Run]) -> list[str]:
    """Each run's number, and the settings in which it differs from any other."""
    names = []
    for number, run in enumerate(runs, 1):
        differences = [
            text
            if key in ("behavior", "disease", "contacts")
            else f"{_short(key)} {text or 'none'}"
            for key, text in run.settings.items()
            if any(_differ(key, run.settings, other.settings) for other in runs)
        ]
        lines = [line if len(line) <= 30 else line[:29] + "…" for line in differences[:2]]
        more = f" (+{len(differences) - 2})" if len(differences) > 2 else ""
        name = "Now" if number == len(runs) else str(number)
        names.append(f"{name}: " + "\n".join(lines) + more if lines else name)
    return names


def _differ(key: str, one: dict[str, str], other: dict[str, str]) -> bool:
    # Where the parts themselves differ, their names say enough.
    role = key.partition(".")[0]
    return other.get(key, one[key]) != one[key] and (
        role == key or one.get(role) == other.get(role)
    )


def _short(key: str) -> str:
    return key.rpartition(".")[2].replace("_", " ").lower()
