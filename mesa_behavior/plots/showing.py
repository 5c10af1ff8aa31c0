"""Figures that a notebook shows exactly once, with no set-up and without pyplot.

A figure is shown where its cell displays it, or else when the cell ends.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from mesa_behavior.base.notebook import notebook_shell

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class _ShownFigure(Figure):
    shown = False

    def _ipython_display_(self) -> None:
        self.shown, image = True, io.BytesIO()
        self.savefig(image, format="png", dpi=100)
        content = {"image/png": image.getvalue(), "text/plain": repr(self)}
        sys.modules["IPython.display"].display(content, raw=True)

    def show_unless_shown(self) -> None:
        if not self.shown:
            self._ipython_display_()


def new_figure(width: float, height: float) -> Figure:
    """A figure of this size in inches, with a constrained layout."""
    if notebook_shell() is None:
        return Figure(figsize=(width, height), layout="constrained")
    figure = _ShownFigure(figsize=(width, height), layout="constrained")
    _after_cell(figure.show_unless_shown)
    return figure


def one_panel(ax: Axes | None, width: float, height: float) -> tuple[Figure, Axes]:
    """The user's axes and their figure, or else new ones."""
    if ax is None:
        figure = new_figure(width, height)
        return figure, figure.subplots()
    own: Any = ax.figure.figure
    pyplot = sys.modules.get("matplotlib.pyplot")
    if notebook_shell() and pyplot and own.canvas.manager and pyplot.fignum_exists(own.number):
        _show_at_most_once(own)
    return own, ax


def _show_at_most_once(figure: Any) -> None:
    """pyplot shows a figure when the cell ends, even if it has just been the cell's value."""

    def show() -> None:
        del figure._ipython_display_
        sys.modules["IPython.display"].display(figure)
        figure._ipython_display_ = lambda: None

    if "_ipython_display_" not in vars(figure):
        figure._ipython_display_ = show
        _after_cell(lambda: vars(figure).pop("_ipython_display_", None))


def _after_cell(action: Callable[[], object]) -> None:
    events = notebook_shell().events

    def once() -> None:
        events.unregister("post_execute", once)
        action()

    events.register("post_execute", once)
