"""Espinoza et al.: people plan their contacts, but see only the cases that have symptoms."""

from mesa_behavior.papers.misperception.behavior import ContactPlanning
from mesa_behavior.papers.misperception.model import MisperceptionAgent, MisperceptionModel

__all__ = ["ContactPlanning", "MisperceptionAgent", "MisperceptionModel"]
