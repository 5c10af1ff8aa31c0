"""Figures, and the components of the Solara app."""

from typing import TYPE_CHECKING

from mesa_behavior.lazy import on_first_use

if TYPE_CHECKING:
    from mesa_behavior.viz.app.components import Curves, Inspector, Population
    from mesa_behavior.viz.app.page import ModelPage
    from mesa_behavior.viz.curves import plot_curves
    from mesa_behavior.viz.experiments import plot_bands, plot_comparison, plot_sweep

__all__ = [
    "Curves",
    "Inspector",
    "ModelPage",
    "Population",
    "plot_bands",
    "plot_comparison",
    "plot_curves",
    "plot_sweep",
]

# Names load on first use, since only the components need Solara.
_MODULES = {
    "app.components": ("Curves", "Inspector", "Population"),
    "curves": ("plot_curves",),
    "experiments": ("plot_bands", "plot_comparison", "plot_sweep"),
    "app.page": ("ModelPage",),
}

if not TYPE_CHECKING:  # or mypy would accept any name
    __getattr__ = on_first_use(__name__, _MODULES)
