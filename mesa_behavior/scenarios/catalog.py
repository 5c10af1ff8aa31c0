"""Every class that a scenario can name. Nothing outside these lists is ever looked up."""

from __future__ import annotations

import pkgutil
from importlib import import_module
from typing import Any

import mesa_behavior
from mesa_behavior import papers
from mesa_behavior.base.messages import unknown
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.simulation.paper import PaperModel

_NETWORKS = ("StaticNetwork", "RandomNetwork", "ScaleFreeNetwork", "SmallWorldNetwork")
_TYPES = {
    "disease": ("SIS", "SIR", "SIRS", "SEIR", "SEAIR", "Disease"),
    "contacts": (
        *_NETWORKS,
        *("RegularNetwork", "WellMixed", "AnnealedNetwork", "ActivityDriven"),
        *("RecordedContacts", "Layers"),
    ),
    "awareness": ("Awareness",),
    "policy": ("Lockdown", "Schedule"),
}


def model_names() -> list[str]:
    """One name for each folder in `papers`."""
    return [paper.name.replace("_", "-") for paper in pkgutil.iter_modules(papers.__path__)]


def _exported(paper: str, base: type) -> list[Any]:
    module = import_module(f"{papers.__name__}.{paper.replace('-', '_')}")
    values = (getattr(module, name) for name in getattr(module, "__all__", ()))
    return [value for value in values if isinstance(value, type) and issubclass(value, base)]


def model_class(name: object) -> type[PaperModel]:
    if not isinstance(name, str) or name not in model_names():
        raise ValueError(unknown("model", name, model_names()))
    return _exported(name, PaperModel)[0]


def behaviors_of(model: str) -> list[type[Behavior]]:
    return _exported(model, Behavior)


def behavior_classes() -> dict[str, type[Behavior]]:
    """The papers' behaviors, by class name."""
    return {kind.__name__: kind for paper in model_names() for kind in behaviors_of(paper)}


def type_names(role: str) -> list[str]:
    return [*behavior_classes(), "Mixture"] if role == "behavior" else list(_TYPES[role])


def part_class(role: str, name: object) -> Any:
    """The class that `type = name` means for a disease, contacts, behavior or policy."""
    if not isinstance(name, str) or name not in type_names(role):
        raise ValueError(unknown("type", name, type_names(role)))
    if role == "behavior" and name != "Mixture":
        return behavior_classes()[name]
    return getattr(mesa_behavior, name)
