"""Ye, Zino, Rizzo and Cao: people protect themselves under the sway of their neighbors."""

from mesa_behavior.papers.collective.behavior import LogitLearning
from mesa_behavior.papers.collective.model import CollectiveAgent, CollectiveModel
from mesa_behavior.papers.collective.theory import infection_probability, recovery_probability

__all__ = [
    "CollectiveAgent",
    "CollectiveModel",
    "LogitLearning",
    "infection_probability",
    "recovery_probability",
]
