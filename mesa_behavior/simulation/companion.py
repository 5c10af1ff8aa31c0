"""A model's mean field and its R0, as its methods give them."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By
from mesa_behavior.base.curves import as_curves
from mesa_behavior.base.inputs import with_dates
from mesa_behavior.base.parameters import count
from mesa_behavior.mean_field.channels import Network
from mesa_behavior.mean_field.problem import Problem
from mesa_behavior.mean_field.solution import Solution
from mesa_behavior.mean_field.solver import solve
from mesa_behavior.mean_field.sorting import Sorting
from mesa_behavior.mean_field.stand_ins import NoMeanFieldError
from mesa_behavior.parts.behaviors.mixture import Mixture
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.assembly import Composition

EXTINCTION_FLOOR = 1e-7


def transmission_for_r0(parts: Composition) -> float:
    """The chance per contact, or on the continuous clock the rate along one."""
    reproduction = Sorting(parts).sort().reproduction(parts.disease)
    return reproduction.transmission_for(parts.disease.r0, 1.0)


def basic_reproduction_number(parts: Composition) -> float:
    disease = parts.disease
    transmission = disease.per_time if parts.clock == "continuous" else disease.per_contact
    return Sorting(parts).sort().reproduction(disease)(transmission)


def extinction_floor(parts: Composition) -> float:
    """A smaller seed lowers the floor, or the outbreak would be over before it began."""
    first = parts.initial_infected
    if isinstance(first, By):
        first = max(first.entries()) / 1000
    elif isinstance(first, tuple):
        first = len(first) / parts.contacts.n
    return min(EXTINCTION_FLOOR, (first or 1 / parts.population_size) / 1000)


def problem_of(model: Any, steps: int, by: str | None = None) -> Problem:
    """The model from time 0, with its parameters, policy and inputs as they are now."""
    parts = model.composition
    if model.has_stepping_agents or model.agent_class.__init__ is not EpidemicAgent.__init__:
        raise NoMeanFieldError(
            f"{model.agent_class.__name__} runs its own code for each agent, so the model has no "
            "mean field; write that as the decide(self, seen) of a Behavior, as in "
            "docs/extending.md"
        )
    if model.has_own_step:
        raise NoMeanFieldError(
            f"{type(model).__name__} has a step() of its own, which the mean field cannot run; "
            "write that as a Behavior, a policy or transmission_factor"
        )
    behavior, processes = parts.behavior, parts.processes
    if "current_run" in vars(model):
        behavior, processes = model.behavior, model.current_run.processes
    parts = parts._replace(behavior=_unbound(behavior), processes=tuple(map(_unbound, processes)))
    return Problem(parts, model.policy, model.transmission_timeline, steps, by)


def _unbound(part: Any) -> Any:
    """A part as it was given, but with the parameters that were set since, on agents too."""
    if part is None:
        return None
    original = copy.copy(part.before_any_run())
    if not hasattr(original, "parameter_values"):  # a subclass's own __init__ skipped ours
        original.configure_parameters((), {})
    if isinstance(part, Mixture):
        vars(original)["behaviors"] = [_unbound(rule) for rule in part.behaviors]
    for name, value in getattr(part, "parameter_values", {}).items():
        given = original.parameter_values[name]
        shared = np.array(given).dtype.kind in "bif" and np.ndim(given) <= isinstance(given, tuple)
        if isinstance(value, np.ndarray) and shared and value.ndim > np.ndim(given):
            own = tuple(value.T) if isinstance(given, tuple) else value
            original.parameter_values = original.parameter_values | {name: own}
    return original


def approximation(problem: Problem) -> str | None:
    """What keeps the mean field from being the agents' limit, in a few words."""
    parts = problem.parts
    if any(isinstance(layer, Network) for layer in problem.sorting.layers) or problem.on_a_graph:
        return "degree-based approximation"
    if sees_own_contacts(parts):
        return "approximation with global awareness"
    return None


def sees_own_contacts(parts: Composition) -> bool:
    local = parts.awareness.scope == "local" and parts.contacts.has_neighbors
    return local and parts.behavior is not None


def mean_field(model: Any, steps: int | None, flows: bool, by: str | None) -> pd.DataFrame:
    parts, floor = model.composition, extinction_floor(model.composition)
    problem = problem_of(model, model.step_limit if steps is None else count("steps", steps), by)
    if sees_own_contacts(parts):
        warnings.warn(
            "the mean field has no neighbors, so with scope='local' it gives each person the risk "
            "that is usual for their number of contacts; the agents can behave quite differently",
            stacklevel=3,
        )
    solution = solve(problem, floor=floor if steps is None else -1.0)
    unsettled = np.array(parts.disease.states)[parts.disease.unsettled]
    if steps is None and solution.steps == problem.steps:
        left = sum(solution.curve(state)[-1] for state in unsettled)
        if left > floor or parts.processes:
            model.warn_of_limit()
    _compare_first_states(model, solution, len(problem.sorting.strata))

    kinds = dict.fromkeys(parts.disease.states, "flow") if flows else solution.kinds
    if parts.behavior is None and model.policy is None:
        kinds.pop("policy", None)
    read = solution.entries if flows else solution.curve
    if by is None:
        table = as_curves({name: read(name) for name in kinds}, kinds)
        times = table.index
    else:
        groups = problem.groups
        if by in (*kinds, "time", "date"):
            raise ValueError(f"the attribute {by} has the name of a curve; rename it")
        times = np.arange(solution.steps + 1).repeat(len(groups))
        codes = np.tile(range(len(groups)), solution.steps + 1)
        columns = {"time": times, by: pd.Categorical.from_codes(codes, groups)}
        with np.errstate(invalid="ignore"):  # a group without people has no value
            for name in kinds:
                columns[name] = np.ravel([read(name, g) for g in range(len(groups))], "F")
        table = pd.DataFrame(columns)
        table.attrs["kinds"] = {"time": "time", by: "group"} | kinds
    table.attrs["extinction_floor"] = floor
    if note := approximation(problem):
        table.attrs["approximation"] = note
    return with_dates(table, times, parts.start)


def _compare_first_states(model: Any, solution: Solution, strata: int) -> None:
    if "current_run" not in vars(model):
        return
    states, first = model.disease.states, model.current_run.recorder.first()
    rounding = (1 + strata) * len(states) / model.n
    for state in states[1:]:
        if abs(first.get(state, math.nan) - solution.curve(state)[0]) > rounding:
            warnings.warn(
                f"the mean field starts from initial_infected and initial_states, and not from "
                f"the agents whom you put into {state} by hand",
                stacklevel=4,
            )
            return


def flows_from(curves: Mapping[str, Array], disease: Disease) -> pd.DataFrame:
    """The flows that a paper's curves imply: who has left a state, has entered the next."""
    if (disease.course.leave_rate * disease.susceptible).any():
        raise NoMeanFieldError(
            "these curves do not determine the flows, since susceptibility wanes"
        )
    changes = np.diff([curves[state] for state in disease.states], prepend=math.nan)
    infections = np.zeros(changes.shape)
    infections[disease.course.infected_state] = curves["incidence"]
    onward = (disease.branches * (disease.course.leave_rate > 0)[:, None]).T
    changes[:, 0] = 0
    entries = np.linalg.solve(np.eye(len(onward)) - onward, infections - onward @ changes)
    columns = dict(zip(disease.states, np.maximum(entries, 0), strict=True))
    return as_curves(columns, dict.fromkeys(columns, "flow"))
