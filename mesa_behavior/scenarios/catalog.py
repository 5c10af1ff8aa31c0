"""Every class that a scenario can name: ours, and those of plugins. Nothing else is looked up."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from importlib import import_module
from typing import Any

import mesa_behavior
from mesa_behavior import papers
from mesa_behavior.base.messages import unknown
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.policy import Policy
from mesa_behavior.parts.processes.base import Process
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.paper import PaperModel

BASES: dict[str, type] = {
    "disease": Disease,
    "contacts": Contacts,
    "behavior": Behavior,
    "awareness": Awareness,
    "policy": Policy,
    "process": Process,
}
"""The roles of parts, each with the class that its types derive from."""

_NETWORKS = ("StaticNetwork", "RandomNetwork", "ScaleFreeNetwork", "SmallWorldNetwork")
_TYPES = {
    "disease": ("SIS", "SIR", "SIRS", "SEIR", "SEAIR", "Disease"),
    "contacts": (
        *_NETWORKS,
        *("RegularNetwork", "WellMixed", "AnnealedNetwork", "ActivityDriven"),
        *("RecordedContacts", "ContactMatrix", "Layers"),
    ),
    "awareness": ("Awareness",),
    "policy": ("Lockdown", "Schedule"),
    "process": ("Importation", "Vaccination"),
}

_of_command: dict[str, type] = {}  # the app reads these from many threads
_of_scenario: ContextVar[Mapping[str, type] | None] = ContextVar("plugins", default=None)


def plugged(base: type = object) -> dict[str, Any]:
    """The plugins' classes that can be named at present, by name."""
    classes = {**_of_command, **(_of_scenario.get() or {})}
    return {name: kind for name, kind in classes.items() if issubclass(kind, base)}


@contextmanager
def using(classes: Mapping[str, type]) -> Iterator[None]:
    """Make a scenario's plugins known, in this thread."""
    token = _of_scenario.set(classes)
    try:
        yield
    finally:
        _of_scenario.reset(token)


def use_everywhere(classes: Mapping[str, type]) -> None:
    """Make these the plugins of the whole process, as a command's `--plugin` does."""
    _of_command.clear()
    _of_command.update(classes)


def _papers() -> list[str]:
    return [paper.name.replace("_", "-") for paper in pkgutil.iter_modules(papers.__path__)]


def model_names() -> list[str]:
    """One name for each folder in `papers`, and then the plugins' models."""
    return [*_papers(), *plugged(EpidemicModel)]


def _exported(paper: str, base: type) -> list[Any]:
    module = import_module(f"{papers.__name__}.{paper.replace('-', '_')}")
    values = (getattr(module, name) for name in getattr(module, "__all__", ()))
    return [value for value in values if isinstance(value, type) and issubclass(value, base)]


def model_class(name: object) -> Any:
    if not isinstance(name, str) or name not in model_names():
        raise ValueError(_unknown("model", name, model_names()))
    return plugged().get(name) or _exported(name, PaperModel)[0]


def behaviors_of(model: str) -> list[type[Behavior]]:
    return _exported(model, Behavior) if model in _papers() else []


def behavior_classes() -> dict[str, type[Behavior]]:
    """The papers' behaviors and the plugins', by class name."""
    ours = {kind.__name__: kind for paper in _papers() for kind in behaviors_of(paper)}
    return ours | plugged(Behavior)


def type_names(role: str) -> list[str]:
    if role == "behavior":
        return [*behavior_classes(), "Mixture"]
    return [*_TYPES[role], *plugged(BASES[role])]


def part_class(role: str, name: object) -> Any:
    """The class that `type = name` means in a role."""
    if not isinstance(name, str) or name not in type_names(role):
        raise ValueError(_unknown("type", name, type_names(role)))
    if role == "behavior" and name != "Mixture":
        return behavior_classes()[name]
    return plugged().get(name) or getattr(mesa_behavior, name)


def is_taken(name: str) -> bool:
    """Whether the package uses this name, so that a plugin's class cannot have it."""
    return name in (*vars(mesa_behavior)["__all__"], *_papers(), "none")


def _unknown(kind: str, name: object, known: list[str]) -> str:
    alike = [one for one in known if one.lower() == str(name).lower()]
    message = unknown(kind, name, known)
    if alike:
        message = f"unknown {kind} {name!r}; did you mean {alike[0]!r}?"
    return (
        f"{message}{'' if message.endswith('?') else '.'} A class of your own needs --plugin FILE, "
        "or plugins= in Python"
    )
