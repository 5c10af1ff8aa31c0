"""The figures of a run, under their public names."""

from mesa_behavior.plots.curves import plot_curves

__all__ = ["plot_curves"]
