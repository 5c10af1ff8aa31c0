"""What all figures share: their colors, their look, and how they are saved."""

from __future__ import annotations

import itertools
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesa_behavior.base.curves import is_dated

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SUFFIXES = (".png", ".pdf", ".svg")

# Okabe and Ito's palette, which stays distinct under the usual kinds of color blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, YELLOW, BLACK = "#CC79A7", "#56B4E9", "#F0E442", "#000000"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, YELLOW)

_STATE_COLORS = {
    **{"S": SKY, "P": BLUE, "E": ORANGE, "A": PURPLE, "R": GREEN},
    **{"I": VERMILION, "I_C": VERMILION, "I_S": BLACK},
    **{"D": "#444444", "dying": "#999999"},
}
_LONGEST_LEGEND = 24


def state_colors(states: Iterable[str]) -> dict[str, str]:
    """A color for each compartment: the usual one where its name is usual."""
    states = list(states)
    taken = {_STATE_COLORS.get(state) for state in states}
    spare = itertools.cycle([color for color in PALETTE if color not in taken] or PALETTE)
    return {state: _STATE_COLORS.get(state) or next(spare) for state in states}


def as_text(label: object) -> str:
    """A user's label, so that matplotlib does not read it as mathematics or hide it."""
    text = str(label).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def tidy(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)
    axes.set_axisbelow(True)


def in_words(column: str) -> str:
    """A column's name as an axis label. That of a state, such as I_S, stays as it is."""
    return column.replace("_", " ").capitalize() if column.islower() else column


def wrapped(label: str) -> str:
    return textwrap.fill(label, 24)


def legend(
    axes: Axes, entries: int | None = None, heading: str | None = None, *, beside: bool = True
) -> None:
    """Name the first so many lines, or all. Of very many, it names evenly spaced ones."""
    handles, labels = axes.get_legend_handles_labels()
    shown = slice(None, entries, -(-len(labels) // _LONGEST_LEGEND) or 1)
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if beside else {}
    axes.legend(
        handles[shown],
        labels[shown],
        title=heading and as_text(heading),
        frameon=False,
        fontsize="small" if len(labels) > 12 or not beside else None,
        **place,
    )


def times_of(table: pd.DataFrame, like: pd.DataFrame | None = None) -> Any:
    """Where a table's rows lie on the time axis of `like`, or on their own: dates, or steps."""
    import pandas as pd
    from matplotlib import dates

    def steps(table: pd.DataFrame) -> Any:
        return table.get("time", table.index).to_numpy()

    like = table if like is None else like
    if not is_dated(like):
        return steps(table)
    first = dates.date2num(pd.Timestamp(like["date"].iloc[0]))  # type: ignore[no-untyped-call]
    return first + steps(table) - steps(like)[0]


def time_axis(axes: Axes, table: pd.DataFrame) -> None:
    from matplotlib import dates, ticker

    if is_dated(table):
        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis_date()
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        axes.set_xlabel("Time (steps)")


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the suffix names. A pipe, which has none, gets PNG."""
    figure.savefig(path, dpi=130, format=path.suffix[1:].lower() or "png")
