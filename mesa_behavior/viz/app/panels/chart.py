"""Small charts as paths and texts, which the browser draws as SVG.

Matplotlib would be too slow for the four plots of a frame.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mesa_behavior.base.arrays import Array

# In the picture's own units, which are pixels on a screen of 1366 x 768.
WIDTH, TALL, SHORT = 502, 306, 226
_LEFT, _TOP, _BOTTOM, _GAP, _LINE = 54, 8, 36, 15, 15

_SYMBOLS = {  # each starts from its center
    "dot": "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0",
    "cross": "m-4 -4l8 8m0 -8l-8 8",
    "diamond": "m-5.5 0l5.5 -5.5l5.5 5.5l-5.5 5.5z",
}

Picture = dict[str, Any]


class _Mark(NamedTuple):
    kind: str  # "line", "area" or a symbol
    x: Array  # an infinity stands for the edge, and NaN lifts the pen
    y: Array
    style: dict[str, Any]
    label: str


@dataclass
class Axis:
    """An end that is None follows the data."""

    label: str
    low: float | None = 0
    high: float | None = None
    percent: bool = False

    def limits(self, data: Sequence[Array]) -> tuple[float, float]:
        values = np.concatenate([[], *data])
        values = values[np.isfinite(values)]
        least, most = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        margin = 0.05 * (most - (least if self.low is None else min(least, self.low)))
        low = least - margin if self.low is None or least < self.low - 1e-9 else self.low
        high = most + margin if self.high is None else self.high
        return low, high if high - low > 1e-12 * abs(low) + 1e-200 else low + max(1.0, abs(low))

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        least = (high - low) / most
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * size for size in (1, 2, 5, 10) if power * size >= least * (1 - 1e-9))
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        scale, unit = (100, "%") if self.percent else (1, "")
        return [(k * step, f"{k * step * scale:g}{unit}".replace("-", "−")) for k in counts]


@dataclass
class Chart:
    x: Axis
    y: Axis
    marks: list[_Mark] = field(default_factory=list)

    def _add(self, kind: str, x: ArrayLike, y: ArrayLike, label: str, **style: Any) -> None:
        x, y = np.broadcast_arrays(*np.atleast_1d(np.asarray(x, float), np.asarray(y, float)))
        self.marks.append(_Mark(kind, x, y, {"fill": "none", **style}, label))

    def line(
        self, x: ArrayLike, y: ArrayLike, color: str, label: str = "", *, dashed: bool = False
    ) -> None:
        pen = {"stroke-width": 1, "stroke-dasharray": "4 3"} if dashed else {"stroke-width": 1.8}
        self._add("line", x, y, label, stroke=color, **pen)

    def points(
        self, x: ArrayLike, y: ArrayLike, color: str, label: str, symbol: str = "dot"
    ) -> None:
        pen = {"stroke": color, "stroke-width": 2} if symbol == "cross" else {"fill": color}
        self._add(symbol, x, y, label, **pen)

    def area(self, x: ArrayLike, y: ArrayLike, color: str, label: str = "") -> None:
        """Shade a polygon."""
        self._add("area", x, y, label, fill=color, opacity=0.18)

    def bands(self, starts: ArrayLike, ends: ArrayLike, color: str, label: str = "") -> None:
        """Shade from each start to its end, over the whole height."""
        start, end = np.atleast_1d(starts, ends)
        corners = np.column_stack([start, end, end, start, start * np.nan])
        heights = np.tile([-np.inf, -np.inf, np.inf, np.inf, np.nan], len(start))
        self.area(corners.ravel(), heights, color, label)


EDGES = (-math.inf, math.inf)


def picture(*charts: Chart, width: int = WIDTH, height: int = SHORT, legend: int = 128) -> Picture:
    """Charts above each other, with the last one's x axis and `legend` units free on the right."""
    drawn: Picture = {"width": width, "height": height, "paths": [], "texts": []}
    each = (height - _TOP - _BOTTOM + _GAP) / len(charts)
    for row, chart in enumerate(charts):
        top = _TOP + row * each
        box = _LEFT, width - legend, top + each - _GAP, top
        _draw(drawn, chart, box, labelled=chart is charts[-1])
        _draw_legend(drawn, chart, box)
    return drawn


def _text(drawn: Picture, x: float, y: float, text: str, anchor: str, turn: int = 0) -> None:
    place = f"translate({x:.1f} {y:.1f}) rotate({turn})"
    drawn["texts"].append({"text": text, "at": {"transform": place, "text-anchor": anchor}})


def _draw(drawn: Picture, chart: Chart, box: tuple[float, ...], labelled: bool) -> None:
    left, right, bottom, top = box
    across = chart.x.limits([mark.x for mark in chart.marks])
    up = chart.y.limits([mark.y for mark in chart.marks])
    grid = ""
    for value, text in chart.x.ticks(*across, most=int(right - left) // 42):
        x = float(np.interp(value, across, (left, right)))
        grid += f"M{x:.1f} {top:.1f}V{bottom:.1f}"
        if labelled:
            _text(drawn, x, bottom + 10, text, "middle")
    for value, text in chart.y.ticks(*up, most=min(7, int(bottom - top) // 18)):
        y = float(np.interp(value, up, (bottom, top)))
        grid += f"M{left} {y:.1f}H{right}"
        _text(drawn, left - 5, y, text, "end")
    if labelled:
        _text(drawn, (left + right) / 2, bottom + 26, chart.x.label, "middle")
    _text(drawn, 7, (top + bottom) / 2, chart.y.label, "middle", -90)
    drawn["paths"] += [
        {"d": grid, "stroke": "#e6eaee"},
        {"d": f"M{left} {top:.1f}V{bottom:.1f}H{right}", "stroke": "#56636f", "fill": "none"},
    ]
    for mark in sorted(chart.marks, key=lambda mark: mark.kind != "area"):
        xs, ys = np.interp(mark.x, across, (left, right)), np.interp(mark.y, up, (bottom, top))
        drawn["paths"].append({"d": _path(mark.kind, xs, ys), **mark.style})


def _path(kind: str, xs: Array, ys: Array) -> str:
    points = np.column_stack([xs, ys])
    # A long run has many points on one spot.
    points = points[(np.diff(np.rint(2 * points), axis=0, prepend=np.nan) != 0).any(axis=1)]
    parts, pen = [], "M"
    for x, y in points.tolist():
        if math.isnan(x + y):
            pen = "M"
        else:
            parts.append(f"{pen}{x:.1f} {y:.1f}{_SYMBOLS.get(kind, '')}")
            pen = "M" if kind in _SYMBOLS else "L"
    return "".join(parts)


def _draw_legend(drawn: Picture, chart: Chart, box: tuple[float, ...]) -> None:
    _, right, bottom, top = box
    marks = [mark for mark in chart.marks if mark.label]
    # Short names, such as those of compartments, can go on in a second column.
    short = all(len(mark.label) <= 4 for mark in marks)
    rows = math.ceil(len(marks) / 2) if short and len(marks) * _LINE > bottom - top else len(marks)
    x, y = right + 12, top + 5
    for position, mark in enumerate(marks):
        if position == rows:
            x, y = x + 54, top + 5
        shapes = {"line": "m-8 0h16", "area": "m-8 -5h16v10h-16z", **_SYMBOLS}
        drawn["paths"].append({"d": f"M{x + 8} {y:.1f}{shapes[mark.kind]}", **mark.style})
        for line in mark.label.split("\n"):
            _text(drawn, x + 21, y, line, "start")
            y += _LINE - 2
        y += 2
