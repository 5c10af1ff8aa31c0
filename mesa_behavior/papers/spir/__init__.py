"""Nardin et al.: people protect themselves when that pays over their planning horizon."""

from mesa_behavior.papers.spir.behavior import PlanningHorizon
from mesa_behavior.papers.spir.model import SPIRAgent, SPIRModel
from mesa_behavior.papers.spir.theory import expected_times

__all__ = ["PlanningHorizon", "SPIRAgent", "SPIRModel", "expected_times"]
