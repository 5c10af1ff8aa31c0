"""Figures, and the components of the Solara app."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mesa_behavior.viz.components import Curves, Inspector, Population
    from mesa_behavior.viz.curves import plot_curves
    from mesa_behavior.viz.experiments import plot_bands, plot_comparison, plot_sweep
    from mesa_behavior.viz.page import ModelPage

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
    "components": ("Curves", "Inspector", "Population"),
    "curves": ("plot_curves",),
    "experiments": ("plot_bands", "plot_comparison", "plot_sweep"),
    "page": ("ModelPage",),
}

if not TYPE_CHECKING:  # or mypy would accept any name

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
