"""Dong and Zhao: people imitate what seems to pay, and misjudge risk as in prospect theory."""

from mesa_behavior.papers.prospect.behavior import ProspectImitation
from mesa_behavior.papers.prospect.inducement import Inducement
from mesa_behavior.papers.prospect.model import ProspectAgent, ProspectModel
from mesa_behavior.papers.prospect.survey import Survey, analyze_survey
from mesa_behavior.papers.prospect.theory import SteadyState

__all__ = [
    "Inducement",
    "ProspectAgent",
    "ProspectImitation",
    "ProspectModel",
    "SteadyState",
    "Survey",
    "analyze_survey",
]
