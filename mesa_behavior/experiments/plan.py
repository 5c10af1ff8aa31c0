"""Every run of a sweep, and how to carry out any one of them.

Runs are numbered replicate by replicate, so an unfinished sweep has covered all points alike.
"""

from __future__ import annotations

import copy
import inspect
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.messages import brief
from mesa_behavior.base.part import Part
from mesa_behavior.engine.random import Streams
from mesa_behavior.experiments.substitution import WithBehavior, is_paper
from mesa_behavior.experiments.values import Named, labels_of, listed
from mesa_behavior.experiments.workers import Result, Task
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.contacts.fixed import as_contacts
from mesa_behavior.scenarios import Scenario
from mesa_behavior.simulation.model import EpidemicModel

BOOKKEEPING = ("replicate", "seed", "time", "error", "point", "at_limit")

ROWS = "(rows)"
"""The axis whose values are the rows of a table: dicts that each set several parameters."""


@dataclass
class Grid:
    """The shape of a sweep: all that its tables need, and nothing that runs."""

    labels: dict[str, list[Any]]
    seeds: list[int]

    @property
    def points(self) -> int:
        return math.prod(map(len, self.labels.values()))

    @property
    def size(self) -> int:
        return self.points * len(self.seeds)

    def positions(self, point: Any) -> dict[str, Any]:
        """Which value each parameter has at a point, or an array of them. The last goes fastest."""
        positions = {}
        for name in reversed(self.labels):
            point, positions[name] = divmod(point, len(self.labels[name]))
        return {name: positions[name] for name in self.labels}

    def describe(self, point: int) -> str:
        """The values that set a point apart, for a message."""
        varied = (item for item in self.positions(point).items() if len(self.labels[item[0]]) > 1)
        return ", ".join(f"{name}={self.labels[name][position]}" for name, position in varied)


@dataclass
class Plan(Task):
    """What a worker needs to carry out runs, given only their numbers."""

    build: Callable[..., Any]
    fixed: dict[str, Any]
    values: dict[str, list[Any]]
    grid: Grid
    steps: int | None
    curves: bool
    mean_field: bool

    def keywords(self, point: int) -> dict[str, Any]:
        chosen = {name: self.values[name][at] for name, at in self.grid.positions(point).items()}
        chosen |= chosen.pop(ROWS, {})
        return with_dotted(self.fixed, chosen)

    def model(self, point: int, replicate: int) -> Any:
        return built(self.build, self.keywords(point), self.grid.seeds[replicate])

    def result(self, run: int) -> Result:
        replicate, point = divmod(run, self.grid.points)
        model, limits = self.model(point, replicate), []
        # One warning speaks for the whole sweep, and warning filters are not thread-safe.
        model.warn_of_limit = lambda: limits.append(True)
        curves = model.mean_field(self.steps) if self.mean_field else model.run(self.steps)
        summary = model.summary(curves) if self.mean_field else model.summary()
        summary = {name: _outcome(name, value) for name, value in summary.items()}
        kept = (tuple(curves.columns), curves.to_numpy(float)) if self.curves else None
        for name in (*summary, *curves.columns):
            if name in BOOKKEEPING:
                raise ValueError(f"a sweep uses the column {name!r} itself; rename that result")
        return Result(run, summary, bool(limits), kept)


def built(build: Callable[..., Any], keywords: Mapping[str, Any], rng: Any) -> EpidemicModel:
    model = build(**{name: _fresh(value) for name, value in keywords.items()}, rng=rng)
    if not isinstance(model, EpidemicModel):
        raise TypeError(f"the function must return a model, not {brief(model)}")
    return model


def _outcome(name: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, int | float | None):
        raise TypeError(f"summary() must return numbers, and its {name} is {brief(value)}")
    return math.nan if value is None else value


def _fresh(value: Any) -> Any:
    """A callable object, such as a user's policy, must not remember an earlier run."""
    may_remember = callable(value) and not isinstance(value, type | Part)
    return copy.deepcopy(value) if may_remember and not inspect.isroutine(value) else value


def replicate_seeds(seed: int, replicates: int) -> list[int]:
    """Seeds of 48 bits, which a spreadsheet or a column of floats holds exactly."""
    streams = Streams(seed, "replicate/")
    return [int(streams.key(str(replicate))) >> 16 for replicate in range(replicates)]


def laid_out(
    model: Any, parameters: Mapping[str, Any]
) -> tuple[Callable[..., Any], dict[str, Any], dict[str, list[Any]], dict[str, list[Any]]]:
    """What builds a model, its fixed keywords, and each parameter's values and their labels."""
    scenario = model if isinstance(model, Scenario) else None
    build, fixed = (scenario.model_class, scenario.keywords()) if scenario else (model, {})
    if isinstance(model, EpidemicModel):
        raise TypeError(f"give the class {type(model).__name__}, not a model that is built already")
    if not callable(build):
        raise TypeError(
            f"model must be a model's class, a scenario or a function, not {brief(model)}"
        )
    values, labels = {}, {}
    for name, given in parameters.items():
        if not isinstance(name, str):
            raise TypeError(f"the names of parameters must be text, not {brief(name)}")
        if name in ("rng", "seed", "steps", "replicates") and not _is_own(build, name):
            wanted = "rng" if name == "seed" else name
            raise ValueError(f"{name} cannot be swept; give {wanted}= beside the parameters")
        if name in BOOKKEEPING:
            raise ValueError(f"a sweep uses the column {name!r} itself; rename that parameter")
        plain = listed(name, given)
        if name == ROWS:
            values[name] = labels[name] = plain
            continue
        labels[name] = given.names if isinstance(given, Named) else labels_of(name, plain)
        values[name] = [_from_data(scenario, name, v) for v in plain] if scenario else plain
        values[name] = [_prepared(build, name, value) for value in values[name]]
    fixed = {name: _prepared(build, name, v) for name, v in fixed.items() if name not in values}
    names = [*values, *values.get(ROWS, [()])[0]]
    if build is EpidemicModel and any(name.startswith("awareness.") for name in names):
        fixed["awareness"] = fixed.get("awareness") or Awareness()
    if is_paper(build) and isinstance(parameters.get("behavior"), Named):
        build = WithBehavior(build)
    return build, fixed, values, labels


def _is_own(build: Any, name: str) -> bool:
    return name in ("steps", "replicates") and name in inspect.signature(build).parameters


def _from_data(scenario: Scenario, name: str, value: Any) -> Any:
    """A value as a scenario file would read it, so that a type's name can stand for a part."""
    return scenario.built_value(name, value) if isinstance(value, str | list | Mapping) else value


def _prepared(build: Any, name: str, value: Any) -> Any:
    """Read a file or convert a graph once, here, and not in every run."""
    is_graph = hasattr(value, "adjacency")
    declared = getattr(build, "declared", {}).get(name)
    if declared and declared.convert and (is_graph or isinstance(value, str | os.PathLike)):
        return declared.check(value)
    if build is EpidemicModel and name in ("contacts", "influence") and is_graph:
        return as_contacts(name, value)
    return value
