"""A model as fitting sees it: parameter values in, curves out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import columns_of
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.messages import unknown
from mesa_behavior.experiments.plan import ROWS, built, laid_out
from mesa_behavior.experiments.sweeping import as_parameters
from mesa_behavior.experiments.values import Named
from mesa_behavior.parts.policy import level_of

_UNCHANGED = {"activity": 1.0, "susceptibility": 1.0, "protected": 0.0}


def one_value_each(parameters: Any) -> dict[str, list[Any]]:
    """Parameters as a sweep of one point takes them. A list is one value, as is a list of one."""
    listed: dict[str, list[Any]] = {}
    for name, value in as_parameters(parameters).items():
        wrapped = isinstance(value, list) and len(value) == 1
        if wrapped and name == "processes" and not isinstance(value[0], list | tuple):
            wrapped = False
        listed[name] = value if wrapped else [value]
    if "behavior" in listed:  # which a paper's model then takes in place of its own
        listed["behavior"] = Named({"behavior": listed["behavior"][0]})
    return listed


def resolved(model: Any, parameters: Any, varied: Sequence[str] = ()) -> tuple[Any, dict[str, Any]]:
    """What builds the model, and its keywords."""
    rows = {ROWS: [dict.fromkeys(varied)]}
    build, fixed, values, _ = laid_out(model, one_value_each(parameters) | rows)
    return build, with_dotted(fixed, {k: each[0] for k, each in values.items() if k != ROWS})


class Run:
    """One solution or one run of the agents, in shares of `people`."""

    def __init__(self, source: Any, columns: Sequence[str], people: float, agents: int = 0) -> None:
        self._source, self.columns, self.people, self.agents = source, columns, people, agents

    def curve(self, name: str) -> Array:
        if name in self.columns:
            return self._source.curve(name)
        if name in _UNCHANGED:
            return np.full(len(self._source.curve("prevalence")), _UNCHANGED[name])
        raise ValueError(unknown("curve", name, self.columns))

    def entries(self, state: str) -> Array:
        return self._source.entries(state)


class _Tables:
    """What any model gives through its public methods."""

    def __init__(self, model: Any, steps: int, mean_field: bool) -> None:
        self._model, self._steps, self._mean_field = model, steps, mean_field
        self.curves = model.mean_field(steps) if mean_field else model.run(steps)

    def curve(self, name: str) -> Array:
        return self.curves[name].to_numpy(float)

    def entries(self, state: str) -> Array:
        model = self._model
        flows = model.mean_field(self._steps, flows=True) if self._mean_field else model.flows
        return flows[state].to_numpy(float)


@dataclass
class Simulator:
    """`names` are the dotted names whose values each run is given."""

    build: Callable[..., Any]
    keywords: dict[str, Any]
    names: list[str]
    mean_field: bool
    later_policy: tuple[int, Any] | None = None
    """A time, and the policy that takes over then."""
    _solvers: dict[int, Any] = field(default_factory=dict, init=False)

    def model(self, values: Mapping[str, Any], rng: Any) -> Any:
        chosen = {name: values[name] for name in self.names}
        model = built(self.build, with_dotted(self.keywords, chosen), rng)
        if self.later_policy is not None:
            earlier, (time, model.policy) = model.policy, self.later_policy
            model.policy = _Succession(earlier, model.policy, time)
        return model

    def changed(self, changes: Mapping[str, Any]) -> Simulator:
        """With other fixed values. A change overrules the fitted values that lie within it."""
        keywords = resolved(self.build, self._wrapped() | as_parameters(changes))
        kept = [
            name
            for name in self.names
            if not any(f"{name}.".startswith(f"{change}.") for change in changes)
        ]
        return replace(self, build=keywords[0], keywords=keywords[1], names=kept)

    def _wrapped(self) -> dict[str, Any]:
        return {name: [value] for name, value in self.keywords.items()}

    def run(self, values: Mapping[str, Any], steps: int, seed: int) -> Run:
        model = self.model(values, 0 if self.mean_field else seed)
        tables = _Tables(model, steps, self.mean_field)
        columns = [name for name in tables.curves if name != "date"]
        people = getattr(model, "population_size", model.n)
        return Run(tables, columns, people, 0 if self.mean_field else model.n)

    def shown_curves(self, values: Mapping[str, Any]) -> list[str]:
        """The curves that say how people behaved, and what they reacted to."""
        curves = _Tables(self.model(values, 0), 1, self.mean_field).curves
        return ["prevalence", *columns_of(curves, "behavior", "process", "policy")]


@dataclass
class _Succession:
    earlier: Any
    later: Any
    time: int

    def __call__(self, model: Any) -> float:
        policy = self.earlier if model.steps < self.time else self.later
        return level_of(policy, model, model.steps)
