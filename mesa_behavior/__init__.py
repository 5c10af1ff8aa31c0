"""Epidemics in which people decide how to behave: a Mesa plugin on a numba engine."""

from typing import TYPE_CHECKING

from mesa_behavior.lazy import on_first_use

if TYPE_CHECKING:
    from mesa_behavior.contacts.activity import ActivityDriven
    from mesa_behavior.contacts.layers import Layers
    from mesa_behavior.contacts.mixing import AnnealedNetwork, WellMixed
    from mesa_behavior.contacts.recorded import RecordedContacts
    from mesa_behavior.contacts.static import (
        RandomNetwork,
        RegularNetwork,
        ScaleFreeNetwork,
        SmallWorldNetwork,
        StaticNetwork,
    )
    from mesa_behavior.core.agent import EpidemicAgent
    from mesa_behavior.core.awareness import Awareness, Observation
    from mesa_behavior.core.behavior import Behavior, State
    from mesa_behavior.core.contacts import Contacts
    from mesa_behavior.core.disease import Disease
    from mesa_behavior.core.diseases import SEAIR, SEIR, SIR, SIRS, SIS
    from mesa_behavior.core.mixture import Mixture
    from mesa_behavior.core.model import EpidemicModel
    from mesa_behavior.core.paper import PaperModel
    from mesa_behavior.core.parameters import Parameter
    from mesa_behavior.core.policy import Lockdown, Schedule
    from mesa_behavior.core.results import StepLimitWarning
    from mesa_behavior.experiments import compare, sweep
    from mesa_behavior.files import read_network, write_table
    from mesa_behavior.papers.collective import CollectiveModel, LogitLearning
    from mesa_behavior.papers.forward_looking import ForwardLooking, ForwardLookingModel
    from mesa_behavior.papers.misperception import ContactPlanning, MisperceptionModel
    from mesa_behavior.papers.prospect import ProspectImitation, ProspectModel
    from mesa_behavior.papers.spir import PlanningHorizon, SPIRModel
    from mesa_behavior.scenarios import Scenario, load_scenario

__version__ = "0.1.0"

__all__ = [
    "SEAIR",
    "SEIR",
    "SIR",
    "SIRS",
    "SIS",
    "ActivityDriven",
    "AnnealedNetwork",
    "Awareness",
    "Behavior",
    "CollectiveModel",
    "ContactPlanning",
    "Contacts",
    "Disease",
    "EpidemicAgent",
    "EpidemicModel",
    "ForwardLooking",
    "ForwardLookingModel",
    "Layers",
    "Lockdown",
    "LogitLearning",
    "MisperceptionModel",
    "Mixture",
    "Observation",
    "PaperModel",
    "Parameter",
    "PlanningHorizon",
    "ProspectImitation",
    "ProspectModel",
    "RandomNetwork",
    "RecordedContacts",
    "RegularNetwork",
    "SPIRModel",
    "ScaleFreeNetwork",
    "Scenario",
    "Schedule",
    "SmallWorldNetwork",
    "State",
    "StaticNetwork",
    "StepLimitWarning",
    "WellMixed",
    "compare",
    "load_scenario",
    "read_network",
    "sweep",
    "write_table",
]

# Each name loads on first use, so `--help` imports neither Mesa nor numba.
_MODULES = {
    "contacts.activity": ("ActivityDriven",),
    "contacts.layers": ("Layers",),
    "contacts.mixing": ("AnnealedNetwork", "WellMixed"),
    "contacts.recorded": ("RecordedContacts",),
    "contacts.static": (
        "RandomNetwork",
        "RegularNetwork",
        "ScaleFreeNetwork",
        "SmallWorldNetwork",
        "StaticNetwork",
    ),
    "core.agent": ("EpidemicAgent",),
    "core.awareness": ("Awareness", "Observation"),
    "core.behavior": ("Behavior", "State"),
    "core.contacts": ("Contacts",),
    "core.disease": ("Disease",),
    "core.diseases": ("SEAIR", "SEIR", "SIR", "SIRS", "SIS"),
    "core.mixture": ("Mixture",),
    "core.model": ("EpidemicModel",),
    "core.paper": ("PaperModel",),
    "core.parameters": ("Parameter",),
    "core.policy": ("Lockdown", "Schedule"),
    "core.results": ("StepLimitWarning",),
    "experiments": ("compare", "sweep"),
    "files": ("read_network", "write_table"),
    "papers.collective": ("CollectiveModel", "LogitLearning"),
    "papers.forward_looking": ("ForwardLooking", "ForwardLookingModel"),
    "papers.misperception": ("ContactPlanning", "MisperceptionModel"),
    "papers.prospect": ("ProspectImitation", "ProspectModel"),
    "papers.spir": ("PlanningHorizon", "SPIRModel"),
    "scenarios": ("Scenario", "load_scenario"),
}


__getattr__ = on_first_use(__name__, _MODULES)


def __dir__() -> list[str]:
    return sorted({*__all__, *globals()})
