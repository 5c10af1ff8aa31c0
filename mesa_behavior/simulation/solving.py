"""The mean field of one model for many rows of parameter values, as fitting needs it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.inputs import Timeline, as_input
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.mean_field.courses import Stay
from mesa_behavior.mean_field.problem import Problem
from mesa_behavior.mean_field.solution import Solution
from mesa_behavior.mean_field.solver import solve
from mesa_behavior.mean_field.sorting import Sorting
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.diseases.duration import Duration
from mesa_behavior.parts.policy import Schedule
from mesa_behavior.simulation import companion
from mesa_behavior.simulation.assembly import INITIAL_INFECTED
from mesa_behavior.simulation.model import EpidemicModel

Values = Mapping[str, Any]
Setter = Callable[[Problem, Values], None]

_CHECKED_SOLUTIONS = 3


class _WithoutAgents(EpidemicModel):
    allocated_at_once = 0


def solver_for(
    keywords: Mapping[str, Any], names: Sequence[str], steps: int
) -> Callable[[Values], Solution]:
    """A function from values of these dotted names to the mean field at the times 0 to `steps`.

    `keywords` are those of `EpidemicModel`. The first call builds and checks the model. Later ones
    rebuild only what their values reach: no part at all for `disease.r0`, the mean of
    `disease.death_delay`, `initial_infected`, `policy.scale`, the awareness's delay and reporting,
    and a rule's numbers. The function can be pickled.
    """
    return _Solver(dict(keywords), list(names), steps)


class _Solver:
    def __init__(self, keywords: dict[str, Any], names: list[str], steps: int) -> None:
        self._keywords, self._names, self._steps = {"rng": 0} | keywords, names, steps
        self._problem: Problem | None = None
        self._setters: list[Setter] | None = None
        self._solutions = 0

    def __reduce__(self) -> Any:
        return _Solver, (self._keywords, self._names, self._steps)

    def __call__(self, values: Values) -> Solution:
        if self._problem is None or self._setters is None:
            keywords = with_dotted(self._keywords, {name: values[name] for name in self._names})
            with warnings.catch_warnings(action="ignore" if self._solutions else None):
                problem = companion.problem_of(_WithoutAgents(**keywords), self._steps)
            if self._problem is None:
                self._problem, self._setters = problem, _setters(problem, keywords, self._names)
        else:
            problem = self._problem.copy()
            for setter in self._setters:
                setter(problem, values)
        solution = solve(problem, checked=self._solutions < _CHECKED_SOLUTIONS, whole=False)
        self._solutions += 1
        return solution


def _setters(problem: Problem, keywords: Values, names: Sequence[str]) -> list[Setter] | None:
    """What puts a row's values into a copy of the problem, or None if it must be built anew."""
    by_part: dict[str, list[str]] = {}
    for name in names:
        by_part.setdefault(name.partition(".")[0], []).append(name)
    setters = []
    for part, own in sorted(by_part.items()):  # the disease before the first cases
        setter = _SETTERS[part](problem, keywords, own) if part in _SETTERS else None
        if setter is None:
            return None
        setters.append(setter)
    return setters


def _changed(keywords: Values, names: Sequence[str], values: Values) -> Any:
    """The one keyword that these names reach into, with their values."""
    part = names[0].partition(".")[0]
    changes = {name: values[name] for name in names}
    return with_dotted({part: keywords.get(part)}, changes)[part]


def _checker(parameter: Parameter) -> Callable[[Any], Any]:
    """`parameter.check`, which is skipped for a plain number well within the range."""
    lows, highs = (parameter.low, parameter.above), (parameter.high, parameter.below)
    low = max((end for end in lows if end is not None), default=-math.inf)
    high = min((end for end in highs if end is not None), default=math.inf)
    single = parameter.but(name=parameter.name, per_agent=False, length=None)
    if parameter.kind == "numbers":
        single.default = 0.0
    kind: Any = (int if parameter.integer else float) if single.kind == "number" else ()

    def check(value: Any) -> Any:
        fine = isinstance(value, kind) and low < value < high
        return kind(value) if fine else single.check(value)

    return check


def _of_disease(problem: Problem, keywords: Values, names: list[str]) -> Setter | None:
    parts, template = problem.parts, problem.disease
    if "disease" in names:
        return None
    # R0 is that of the contacts and the disease alone, however finely others sort people.
    sorting = cache(lambda: Sorting(parts).sort())

    def rebuilt(values: Values) -> Disease:
        disease = _changed(keywords, names, values).resolved(parts.clock, parts.attributes)
        if disease.r0 is None:
            return disease
        return disease.transmitting(sorting().reproduction(disease).transmission_for(disease.r0, 1))

    delay: Any = template.parameter_values.get("death_delay")
    is_timed = isinstance(delay, Duration) and delay.spread is not None
    is_timed &= "dying" in template.states
    state = template.code("dying") if is_timed else -1
    if set(names) - {"disease.r0", *["disease.death_delay.mean"] * is_timed}:
        return lambda problem, values: problem.use_disease(rebuilt(values))

    mean_name = next((name for name in names if name != "disease.r0"), None)
    check_r0, check_mean = _checker(Parameter(0.0, low=0).but(name="r0")), _checker(Duration.mean)
    reproduction = sorting().reproduction(template) if "disease.r0" in names else None

    def quickly(problem: Problem, values: Values) -> None:
        problem.present_disease = partial(rebuilt, dict(values))
        if reproduction is not None:
            chance = reproduction.transmission_for(check_r0(values["disease.r0"]), 1)
            problem.per_contact = problem.per_time = chance
        if mean_name is not None:
            mean, courses = check_mean(values[mean_name]), problem.courses
            sd = delay.sd if delay.shape is None else mean / math.sqrt(delay.shape)
            stays = [Stay(delay.family, mean, sd)] * len(courses.stays[state])
            problem.courses = courses._replace(stays=courses.stays | {state: stays})

    return quickly


def _of_behavior(problem: Problem, keywords: Values, names: list[str]) -> Setter | None:
    places = []
    for name in names:
        path, position = name.split(".")[1:], 0
        if problem.is_mixture and len(path) > 2 and path[0] == "rules":
            position, path = int(path[1]), path[2:]
        rule, values = problem.followers[position].rule, problem.values[position]
        if rule is None or not path or path[0] not in rule.declared:
            return None
        declared, entry = rule.declared[path[0]], path[1] if len(path) == 2 else None
        shape = np.shape(values[path[0]]) if declared.kind in ("number", "numbers") else None
        if (
            shape is None
            or len(shape) != len(path) - 1
            or len(shape) != (declared.kind == "numbers")
        ):
            return None
        if entry is not None and not declared.per_agent:
            return None
        places.append((name, position, path[0], entry and int(entry), _checker(declared)))

    def setter(problem: Problem, values: Values) -> None:
        problem.values = [dict(own) for own in problem.values]
        for name, position, keyword, entry, check in places:
            own = problem.values[position]
            if entry is None:
                own[keyword] = check(values[name])
            else:
                own[keyword] = own[keyword].copy()
                own[keyword][entry] = check(values[name])

    # A rule that checks its values together may also derive something from them.
    rules = [problem.followers[position] for _, position, *_ in places]
    return None if any(own.derives_values for own in rules) else setter


def _of_awareness(problem: Problem, keywords: Values, names: list[str]) -> Setter | None:
    fields = {name: name.partition(".")[2] for name in names}
    if set(fields.values()) - {"delay", "reporting", "distortion"}:
        return None
    checks = {name: _checker(Awareness.declared[field]) for name, field in fields.items()}

    def setter(problem: Problem, values: Values) -> None:
        for name, field in fields.items():
            if field == "distortion":
                problem.exponent = np.full(len(problem.exponent), 1 / checks[name](values[name]))
            else:
                setattr(problem, field, checks[name](values[name]))

    return setter


def _of_policy(problem: Problem, keywords: Values, names: list[str]) -> Setter:
    if names == ["policy.scale"] and not problem.reacts:
        check = _checker(Schedule.scale)
        return lambda problem, values: setattr(problem, "scale", check(values["policy.scale"]))
    return lambda problem, values: problem.use_policy(_changed(keywords, names, values))


def _of_first_cases(problem: Problem, keywords: Values, names: list[str]) -> Setter | None:
    if names != ["initial_infected"] or not problem.first_cases_can_vary:
        return None
    check = _checker(INITIAL_INFECTED)
    return lambda problem, values: setattr(problem, names[0], check(values[names[0]]))


def _of_factor(problem: Problem, keywords: Values, names: list[str]) -> Setter:
    def setter(problem: Problem, values: Values) -> None:
        factor = as_input("transmission_factor", _changed(keywords, names, values), high=1e6)
        problem.use_factor(Timeline(factor, problem.parts.start, 1.0))

    return setter


def _of_processes(problem: Problem, keywords: Values, names: list[str]) -> Setter | None:
    if not isinstance(keywords["processes"], list | tuple):
        return None
    if any(name.split(".")[2:3] not in (["rate"], ["doses"]) for name in names):
        return None
    return lambda problem, values: setattr(problem, "processes", _changed(keywords, names, values))


_SETTERS: dict[str, Callable[[Problem, Values, list[str]], Setter | None]] = {
    "awareness": _of_awareness,
    "behavior": _of_behavior,
    "disease": _of_disease,
    "initial_infected": _of_first_cases,
    "policy": _of_policy,
    "processes": _of_processes,
    "transmission_factor": _of_factor,
}
