"""Small charts as paths and texts, which the browser draws as SVG.

Matplotlib would be too slow for the four plots of a frame.
"""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mesa_behavior.base.arrays import Array
from mesa_behavior.viz.app.settings.words import typeset

# In pixels. A picture is drawn for the size that it has on the page, so text never scales.
_TOP, _BOTTOM, _GAP, _LINE, _LETTER, _SWATCH = 8, 34, 13, 16, 6.4, 22
_NARROW = 420  # below this width, the legend goes above the charts

_SYMBOLS = {  # each starts from its center
    "dot": "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0 -7 0",
    "speck": "m-1.5 0a1.5 1.5 0 1 0 3 0a1.5 1.5 0 1 0 -3 0",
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
    """An end that is None follows the data. With an `origin`, values are days since then."""

    label: str
    low: float | None = 0
    high: float | None = None
    percent: bool = False
    origin: date | None = None

    def limits(self, data: Sequence[Array]) -> tuple[float, float]:
        values = np.concatenate([[], *data])
        values = values[np.isfinite(values)]
        least, most = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
        margin = 0.05 * (most - (least if self.low is None else min(least, self.low)))
        low = least - margin if self.low is None or least < self.low - 1e-9 else self.low
        high = most + margin if self.high is None else self.high
        return low, high if high - low > 1e-12 * abs(low) + 1e-200 else low + max(1.0, abs(low))

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        least = (high - low) / max(most, 2)
        if self.origin is not None:
            apart = math.ceil(2 * least / 7) * 7 if least > 2 else math.ceil(2 * least)
            days = range(math.ceil(low), math.floor(high) + 1, apart)
            return [(day, f"{self.origin + timedelta(day):%d %b %y}".lstrip("0")) for day in days]
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * size for size in (1, 2, 5, 10) if power * size >= least * (1 - 1e-9))
        counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        scale, unit = (100, "%") if self.percent else (1, "")
        return [(k * step, f"{k * step * scale:,.8g}{unit}".replace("-", "−")) for k in counts]


@dataclass(eq=False)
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


Box = tuple[float, float, float, float]  # left, right, bottom, top


def picture(charts: Sequence[Chart], width: int = 500, height: int = 300) -> Picture:
    """Charts above each other, with the last one's x axis, and their legends."""
    drawn: Picture = {"width": width, "height": height, "paths": [], "texts": []}
    named = [[mark for mark in chart.marks if mark.label] for chart in charts]
    everything = [mark for marks in named for mark in marks]
    right, first = width - 16.0, float(_TOP)
    if width < _NARROW:
        first = _draw_legend(drawn, everything, (4, width, 0, _TOP))
    elif everything:
        longest = max(len(line) for mark in everything for line in mark.label.split("\n"))
        right = width - min(max(longest * _LETTER, 70) + _SWATCH + 16, 0.42 * width)
    each = max(30, (height - first - _BOTTOM + _GAP) / len(charts))
    ups = [chart.y.limits([mark.y for mark in chart.marks]) for chart in charts]
    most = min(7, int(each - _GAP) // 17)
    ticks = [chart.y.ticks(*up, most) for chart, up in zip(charts, ups, strict=True)]
    left = 24 + 7.4 * max([3, *(len(text) for marks in ticks for _, text in marks)])
    below = 0.0  # the end of the legend so far
    for row, chart in enumerate(charts):
        top = first + row * each
        box = left, right, top + each - _GAP, top
        _draw(drawn, chart, box, ups[row], ticks[row], labelled=chart is charts[-1])
        if width >= _NARROW:
            room = right + 12, width, top + each, max(top + 5, below)
            below = _draw_legend(drawn, named[row], room)
    return drawn


def _text(drawn: Picture, x: float, y: float, text: str, anchor: str, turn: int = 0) -> None:
    place = {"transform": f"translate({x:.1f} {y:.1f}) rotate({turn})", "text-anchor": anchor}
    drawn["texts"].append({"runs": typeset(text), "at": place})


def _draw(
    drawn: Picture,
    chart: Chart,
    box: Box,
    up: tuple[float, float],
    ticks: list[tuple[float, str]],
    labelled: bool,
) -> None:
    left, right, bottom, top = box
    across = chart.x.limits([mark.x for mark in chart.marks])
    grid = ""
    for value, text in chart.x.ticks(*across, most=int(right - left) // 44):
        x = float(np.interp(value, across, (left, right)))
        grid += f"M{x:.1f} {top:.1f}V{bottom:.1f}"
        if labelled and x + len(text) * _LETTER / 2 < drawn["width"]:
            _text(drawn, x, bottom + 11, text, "middle")
    for value, text in ticks:
        y = float(np.interp(value, up, (bottom, top)))
        grid += f"M{left:.1f} {y:.1f}H{right:.1f}"
        _text(drawn, left - 5, y, text, "end")
    if labelled:
        _text(drawn, (left + right) / 2, bottom + 26, chart.x.label, "middle")
    _text(drawn, 8, (top + bottom) / 2, chart.y.label, "middle", -90)
    axes = f"M{left:.1f} {top:.1f}V{bottom:.1f}H{right:.1f}"
    drawn["paths"] += [
        {"d": grid, "stroke": "#e6eaee"},
        {"d": axes, "stroke": "#56636f", "fill": "none"},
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


def _draw_legend(drawn: Picture, marks: Sequence[_Mark], box: Box) -> float:
    """One entry a line, or side by side where the box is too low for that. Returns the next y."""
    left, right, bottom, y = box
    packed, x = len(marks) * _LINE > bottom - y, left
    shapes = {"line": "m-8 0h16", "area": "m-8 -5h16v10h-16z", **_SYMBOLS}
    letters = max(8, int((right - left - _SWATCH) / _LETTER + 0.5))
    for mark in marks:
        lines = [line for part in mark.label.split("\n") for line in textwrap.wrap(part, letters)]
        needed = _SWATCH + _LETTER * max(map(len, lines), default=0)
        if x > left and not (packed and x + needed <= right):
            x, y = left, y + _LINE
        drawn["paths"].append({"d": f"M{x + 8:.1f} {y:.1f}{shapes[mark.kind]}", **mark.style})
        for row, line in enumerate(lines):
            y += (_LINE - 2) * bool(row)
            _text(drawn, x + _SWATCH - 1, y, line, "start")
        x = x + max(needed + 12, 50) if len(lines) == 1 else right
    return y + _LINE * bool(marks)
