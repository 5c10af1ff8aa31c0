"""Kept runs on one plot, each named by what sets it apart."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import pandas as pd

from mesa_behavior.plots.figures import BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION
from mesa_behavior.viz.app.panels.chart import Axis, Chart

_COLORS = BLUE, GREEN, ORANGE, PURPLE, SKY
MOST_KEPT = len(_COLORS)
_NAMED_BY_VALUE = ("behavior", "disease", "contacts")


class Run(NamedTuple):
    settings: dict[str, tuple[str, str]]  # by key, the label and the value as shown
    prevalence: pd.Series

    def overlaps(self, other: Run) -> bool:
        """Whether they are one run, seen at two times."""
        shared = min(len(self.prevalence), len(other.prevalence))
        alike = self.prevalence.iloc[:shared].equals(other.prevalence.iloc[:shared])
        return alike and self.settings == other.settings


def compared_runs(runs: Sequence[Run]) -> list[Chart]:
    """The prevalence of kept runs and of the present one, which comes last."""
    span = max(100, *(len(run.prevalence) - 1 for run in runs))
    chart = Chart(Axis("Time (steps)", high=span), Axis("Prevalence", percent=True))
    colors = [*_COLORS[: len(runs) - 1], VERMILION]
    for run, name, color in zip(runs, run_names(runs), colors, strict=True):
        chart.line(run.prevalence.index, run.prevalence, color, name)
    return [chart]


def run_names(runs: Sequence[Run]) -> list[str]:
    """Each run's number, and enough of its settings to tell it from every other."""
    telling: list[set[str]] = [set() for _ in runs]
    for (one, first), (other, second) in combinations(enumerate(runs), 2):
        # A choice of part comes before the part's own settings, and says enough.
        keys = [k for k, shown in first.settings.items() if second.settings.get(k, shown) != shown]
        shown = [key for key in keys if key in telling[one] & telling[other]]
        for position in one, other:
            telling[position].update((shown or keys)[:1])
    names = []
    for position, run in enumerate(runs):
        words = [
            text if key in _NAMED_BY_VALUE else f"{label.lower()} {text or 'not set'}"
            for key, (label, text) in run.settings.items()
            if key in telling[position]
        ]
        if twins := [k for k in range(position) if runs[k].settings == run.settings]:
            words = [f"set as {twins[0] + 1}"]
        name = "Now" if position == len(runs) - 1 else str(position + 1)
        names.append(f"{name}: {', '.join(words)}" if words else name)
    return names
