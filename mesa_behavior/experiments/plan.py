"""Every run of a sweep, and how to carry out any one of them.

Runs are numbered replicate by replicate, so an unfinished sweep has covered all points alike.
"""

from __future__ import annotations

import copy
import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import is_dated
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.edits import is_ours
from mesa_behavior.base.inputs import Seasonal
from mesa_behavior.base.messages import brief
from mesa_behavior.base.part import Part
from mesa_behavior.engine.random import Streams
from mesa_behavior.experiments import notices
from mesa_behavior.experiments.substitution import WithBehavior, is_paper
from mesa_behavior.experiments.values import Named, labels_of, listed
from mesa_behavior.experiments.workers import Result, Task
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.fixed import as_contacts
from mesa_behavior.parts.policy import Schedule
from mesa_behavior.scenarios import Scenario
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.notices import (
    NOBODY_ACCEPTS,
    NOBODY_DECIDES,
    NOBODY_IMITATES,
    NOBODY_READS,
    NOBODY_WITHDRAWS,
)
from mesa_behavior.simulation.results import StepLimitWarning

BOOKKEEPING = ("replicate", "seed", "time", "error", "point", "at_limit")

ROWS = "(rows)"
"""The axis whose values are the rows of a table: dicts that each set several parameters."""

DAYS = "(days)"
"""The column in which a run's dates travel, as days since 1970."""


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
        with notices.collected() as heard:
            result = self._result(run)
        # One warning of the limit speaks for the whole sweep, the runs in its store included.
        others = [one for one in heard.values() if one.category is not StepLimitWarning]
        return result._replace(
            at_limit=len(others) < len(heard), notices=self.worth_telling(others)
        )

    def worth_telling(self, heard: Iterable[notices.Notice]) -> tuple[notices.Notice, ...]:
        """Where rules are compared, a setting is in use if any of them uses it."""
        rules = [rule for rule in self.values.get("behavior", ()) if isinstance(rule, Behavior)]
        idle = [NOBODY_DECIDES, NOBODY_ACCEPTS] if rules else []
        idle += [NOBODY_IMITATES] * any(rule.reads_neighbors is not False for rule in rules)
        idle += [NOBODY_WITHDRAWS] * any(rule.changes_activity is not False for rule in rules)
        idle += [NOBODY_READS] * any(is_ours(type(rule)) for rule in rules)
        return tuple(one for one in heard if not any(words in one.message for words in idle))

    def _result(self, run: int) -> Result:
        replicate, point = divmod(run, self.grid.points)
        model = self.model(point, replicate)
        curves = model.mean_field(self.steps) if self.mean_field else model.run(self.steps)
        summary = model.summary(curves) if self.mean_field else model.summary()
        summary = {name: _outcome(name, value) for name, value in summary.items()}
        kept = _as_numbers(curves) if self.curves else None
        for name in (*summary, *curves.columns):
            if name in BOOKKEEPING:
                raise ValueError(f"a sweep uses the column {name!r} itself; rename that result")
        return Result(run, summary, curves=kept)


def _as_numbers(curves: pd.DataFrame) -> tuple[tuple[str, ...], Array]:
    if is_dated(curves):
        days = curves["date"].to_numpy("datetime64[D]").astype(float)
        curves = curves.assign(date=days).rename(columns={"date": DAYS})
    return tuple(curves.columns), curves.to_numpy(float)


def built(build: Callable[..., Any], keywords: Mapping[str, Any], rng: Any) -> EpidemicModel:
    ours = isinstance(build, WithBehavior) or (isinstance(build, type) and is_ours(build))
    model = build(**{name: _fresh(value, ours) for name, value in keywords.items()}, rng=rng)
    if not isinstance(model, EpidemicModel):
        raise TypeError(f"the function must return a model, not {brief(model)}")
    return model


def _outcome(name: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if not isinstance(value, int | float | None):
        raise TypeError(f"summary() must return numbers, and its {name} is {brief(value)}")
    return math.nan if value is None else value


def _fresh(value: Any, for_our_model: bool) -> Any:
    """A copy of whatever a run may change, which neither the caller nor the next run must see.

    Our models copy their parts, and leave data alone. A user's function may edit what it is given,
    and a callable object, such as a user's policy, may remember.
    """
    if callable(value) and not isinstance(value, type | Part):
        return value if inspect.isroutine(value) else copy.deepcopy(value)
    if for_our_model:
        return value
    if hasattr(value, "adjacency"):
        return value.copy()
    if isinstance(value, Part | list | dict | set | np.ndarray | pd.Series | pd.DataFrame):
        with suppress(TypeError):  # it holds something that cannot be copied, such as a lock
            return copy.deepcopy(value.before_any_run() if isinstance(value, Part) else value)
    return value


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
        plain = list(given) if _is_own_list(build, name, given) else listed(name, given)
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
    if "policy.scale" in names:
        if "policy" in values:
            values["policy"] = [_as_schedule(policy) for policy in values["policy"]]
        elif "policy" in fixed:
            fixed["policy"] = _as_schedule(fixed["policy"])
    if is_paper(build) and isinstance(parameters.get("behavior"), Named):
        build = WithBehavior(build)
    return build, fixed, values, labels


def _is_own(build: Any, name: str) -> bool:
    return name in ("steps", "replicates") and name in inspect.signature(build).parameters


def _is_own_list(build: Any, name: str, given: Any) -> bool:
    """Whether a user's function gives this name a meaning of its own, so that it is swept."""
    if name not in ("processes", "group_by") or isinstance(build, type):
        return False
    are_words = (
        isinstance(given, list) and given and all(isinstance(v, str | Mapping) for v in given)
    )
    return bool(are_words) and name in inspect.signature(build).parameters


def _as_schedule(policy: Any) -> Any:
    """Plain levels as a `Schedule`, whose scale can then be reached."""
    is_levels = isinstance(policy, int | float | Mapping | pd.Series | Seasonal)
    return Schedule(policy) if is_levels else policy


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
    if build is EpidemicModel and name == "attributes" and isinstance(value, str | os.PathLike):
        from mesa_behavior.files import read_attributes

        return read_attributes(value)
    return value
