"""Nemati Fard, Starnini and Tizzoni: people trade social activity against the risk of infection."""

from mesa_behavior.papers.forward_looking.behavior import ForwardLooking
from mesa_behavior.papers.forward_looking.model import ForwardLookingAgent, ForwardLookingModel
from mesa_behavior.papers.forward_looking.theory import (
    equivalent_activity,
    infection_cost,
    objective,
    optimal_activity,
    utility,
)

__all__ = [
    "ForwardLooking",
    "ForwardLookingAgent",
    "ForwardLookingModel",
    "equivalent_activity",
    "infection_cost",
    "objective",
    "optimal_activity",
    "utility",
]
