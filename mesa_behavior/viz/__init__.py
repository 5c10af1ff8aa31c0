"""Figures, and the components of the Solara app."""

from importlib import import_module
from typing import TYPE_CHECKING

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

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
