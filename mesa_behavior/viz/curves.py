"""The figures of a run, under their public names."""

from mesa_behavior.plots.curves import plot_curves, plot_curves_by, plot_flows

__all__ = ["plot_curves", "plot_curves_by", "plot_flows"]
