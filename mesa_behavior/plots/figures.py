"""What all figures share: their colors, their look, and how they are saved."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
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
}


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


def save(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the suffix names. A pipe, which has none, gets PNG."""
    figure.savefig(path, dpi=130, format=path.suffix[1:].lower() or "png")
