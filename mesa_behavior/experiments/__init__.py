"""Many seeded runs, and what they say together. Their figures are in `viz`."""

from mesa_behavior.experiments.comparison import Comparison, compare
from mesa_behavior.experiments.estimates import bands, differences, intervals
from mesa_behavior.experiments.sweeping import read_store, sweep

__all__ = ["Comparison", "bands", "compare", "differences", "intervals", "read_store", "sweep"]
