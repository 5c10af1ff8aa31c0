"""A model as fitting sees it: parameter values in, curves out."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import columns_of
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.messages import unknown
from mesa_behavior.experiments.plan import ROWS, built, laid_out
from mesa_behavior.experiments.sweeping import as_parameters
from mesa_behavior.experiments.values import Named
from mesa_behavior.parts.policy import level_of
from mesa_behavior.simulation.model import EpidemicModel
from mesa_behavior.simulation.solving import solver_for

_KINDS = ("state", "epidemic", "behavior", "process", "policy")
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


class Run(NamedTuple):
    """One solution or one run of the agents, in shares of `people`, at the times 0 to `steps`."""

    source: Any
    steps: int
    kinds: Mapping[str, str]
    people: float
    agents: int = 0

    def curve(self, name: str) -> Array:
        if name in self.kinds:
            return self.source.curve(name)
        if name in _UNCHANGED:
            return np.full(self.steps + 1, _UNCHANGED[name])
        raise ValueError(unknown("curve", name, self.kinds))

    def entries(self, state: str) -> Array:
        return self.source.entries(state)


class _Tables:
    """What any model gives through its public methods. A mean field is solved when asked for."""

    def __init__(self, model: Any, steps: int, mean_field: bool) -> None:
        self._model, self._steps, self._mean_field = model, steps, mean_field
        if not mean_field:
            model.run(steps)

    @cached_property
    def curves(self) -> pd.DataFrame:
        return self._model.mean_field(self._steps) if self._mean_field else self._model.curves

    @cached_property
    def _flows(self) -> pd.DataFrame:
        model = self._model
        return model.mean_field(self._steps, flows=True) if self._mean_field else model.flows

    def curve(self, name: str) -> Array:
        return self.curves[name].to_numpy(float)

    def entries(self, state: str) -> Array:
        return self._flows[state].to_numpy(float)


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
    _kinds: dict[str, str] = field(default_factory=dict, init=False)
    _people: float = field(default=0, init=False)

    def model(self, values: Mapping[str, Any], rng: Any) -> Any:
        chosen = {name: values[name] for name in self.names}
        model = built(self.build, with_dotted(self.keywords, chosen), rng)
        if self.later_policy is not None:
            earlier, (time, model.policy) = model.policy, self.later_policy
            model.policy = _Succession(earlier, model.policy, time)
        return model

    def changed(self, changes: Mapping[str, Any]) -> Simulator:
        """With other fixed values. A change overrules the fitted values that lie within it."""
        fixed = {name: [value] for name, value in self.keywords.items()}
        build, keywords = resolved(self.build, fixed | as_parameters(changes))
        kept = [
            name
            for name in self.names
            if not any(f"{name}.".startswith(f"{change}.") for change in changes)
        ]
        return replace(self, build=build, keywords=keywords, names=kept)

    def run(self, values: Mapping[str, Any], steps: int, seed: int) -> Run:
        if self._kinds and self._needs_no_model:
            if steps not in self._solvers:
                self._solvers[steps] = solver_for(self.keywords, self.names, steps)
            return Run(self._solvers[steps](values), steps, self._kinds, self._people)
        model = self.model(values, 0 if self.mean_field else seed)
        tables = _Tables(model, steps, self.mean_field)
        if not self._kinds:
            self._kinds = {n: kind for kind in _KINDS for n in columns_of(tables.curves, kind)}
            self._people = model.population_size
            return self.run(values, steps, seed)  # so that every run takes the same route
        agents = 0 if self.mean_field else model.n
        return Run(tables, steps, self._kinds, model.population_size, agents)

    @cached_property
    def _needs_no_model(self) -> bool:
        """Whether the solver can take the values itself, which is many times quicker."""
        plain = self.mean_field and self.build is EpidemicModel and self.later_policy is None
        return plain and not any({"n", "sizes"} & set(name.split(".")) for name in self.names)


@dataclass
class _Succession:
    earlier: Any
    later: Any
    time: int

    def __call__(self, model: Any) -> float:
        policy = self.earlier if model.steps < self.time else self.later
        return level_of(policy, model, model.steps)
