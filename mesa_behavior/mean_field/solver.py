"""One solution of a problem: fresh arrays, the rules at work on them, and the compiled loop."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.mean_field import inputs, steps
from mesa_behavior.mean_field.calls import Callback
from mesa_behavior.mean_field.courses import in_substeps
from mesa_behavior.mean_field.followers import Followers, replaces
from mesa_behavior.mean_field.problem import Problem
from mesa_behavior.mean_field.python_rules import (
    PlainRule,
    RuleOnCells,
    Stage,
    TooFewModes,
    hook_for,
    refuse_bad_factors,
)
from mesa_behavior.mean_field.rows import Forms, Rows, shape_of
from mesa_behavior.mean_field.solution import Solution
from mesa_behavior.mean_field.stand_ins import ReadsHealth, Setting
from mesa_behavior.mean_field.tables import Beliefs, Cohorts, Processes, Timing
from mesa_behavior.parts.behaviors.base import Behavior


def solve(
    problem: Problem, *, checked: bool = True, floor: float = -1.0, whole: bool = True
) -> Solution:
    """Stop early once the share infected is down to `floor`, and no imports are to come.

    `checked` makes sure that rules written in Python treat classes as they would people. Unless
    `whole`, the curves that such a rule computes itself wait until they are asked for.
    """
    own_curves, substeps = whole and problem.has_own_curves, 0
    if own_curves and problem.followers[0].way == "plain":
        problem.followers[0].widen()
    while True:
        run = _Run(problem, substeps, floor)
        try:
            if (solution := run.solution(checked, own_curves)) is not None:
                return solution
            substeps = 2 * run.timing.substeps
        except (ReadsHealth, TooFewModes):
            run.at_work.widen()


class _Layout(NamedTuple):
    """What stays the same while the rules keep their modes."""

    rows: Rows
    cohorts: Cohorts
    processes: Processes
    of_processes: Any
    influence: Array
    one_risk: bool


def _layout(problem: Problem, forms: Forms) -> _Layout:
    key, sorting = shape_of(problem.followers, forms), problem.sorting
    if (layout := problem.layouts.get(key)) is None:
        rows = Rows(problem.followers, forms, ~problem.disease.dead, problem.is_mixture)
    elif layout.of_processes is problem.processes:
        return layout
    else:
        rows = layout.rows
    parts, exposure = problem.parts, problem.mixing.exposure
    processes, unprotected = inputs.processes_of(
        parts, problem.processes, sorting, rows, problem.steps
    )
    doses, row = np.divmod(np.arange(len(unprotected)), rows.count)
    stratum = rows.stratum[row]
    group = 0 * row if problem.by is None else sorting.codes(problem.by)[stratum]
    joined = doses * rows.count + rows.after_infection[row]
    course, unset = sorting.course_of[stratum], np.empty(0)
    row, stratum, course, group, joined = np.uint32([row, stratum, course, group, joined])  # type: ignore
    layout = problem.layouts[key] = _Layout(
        rows,
        Cohorts(row, stratum, course, group, unprotected, joined, unset, unset),
        processes,
        problem.processes,
        sorting.values("neighbors")[rows.stratum],
        bool((exposure == exposure[0]).all()),
    )
    return layout


class _Run:
    at_work: Followers  # whose Python code is running

    def __init__(self, problem: Problem, substeps: int, floor: float) -> None:
        self._problem, followers, times = problem, problem.followers, problem.steps + 1
        self._setting = setting = Setting(problem.disease, problem.present_disease, problem.facts)
        forms = [
            own.form(values, setting) for own, values in zip(followers, problem.values, strict=True)
        ]
        self._layout = layout = _layout(problem, forms)
        rows, substeps = layout.rows, problem.substeps(forms, substeps)
        self._disease = in_substeps(problem.compartments, problem.courses, substeps, times)
        self._rules = rows.rules(forms, layout.influence, problem.continuous)
        self._cohorts = self._start(forms)
        self._in_python = [k for k, own in enumerate(followers) if own.way in ("plain", "cells")]
        # A rule in Python may keep `seen`, and read it later.
        beliefs = np.zeros((2, times if self._in_python else 1, rows.count))
        self._beliefs = Beliefs(
            problem.delay,
            problem.reporting,
            problem.per_contact,
            problem.signal,
            *problem.inference,
            problem.exponent[rows.stratum],
            beliefs[0],
            beliefs[1],
            np.zeros(times),
        )
        last = (
            inputs.last_import(problem.processes, problem.parts.start, times) if floor >= 0 else 0
        )
        self.timing = Timing(
            problem.steps,
            substeps,
            problem.continuous,
            floor,
            last,
            problem.per_time if problem.continuous else problem.per_contact,
            problem.factor,
            problem.levels * problem.scale,
            0,
            0,
            0,
        )
        size = times, len(problem.groups)
        self._record = steps.Record(
            np.zeros((*size, len(problem.disease.states))),
            np.zeros((*size, len(problem.disease.states))),
            np.zeros((*size, 2)),
            np.zeros((*size, len(rows.curves))),
            np.zeros(size),
        )

    def _start(self, forms: Forms) -> Cohorts:
        problem, disease, rows = self._problem, self._disease, self._layout.rows
        cohorts, start, shares = self._layout.cohorts, problem.start, rows.shares(forms)
        if problem.initial_infected is not problem.parts.initial_infected:
            start = (
                start + (problem.initial_infected - problem.parts.initial_infected) * problem.cases
            )
            if problem.parts.initial_states and start.min() < -1e-9:
                raise ValueError("initial_states and initial_infected add up to more than 1")
        if rows.infection_changes_modes:
            ill = np.bincount(rows.after_infection, shares, rows.count)
            shares = np.where(disease.susceptibility[:, None], shares, ill)
        mass = np.zeros((len(disease.state), len(cohorts.row)))
        np.multiply(start[rows.stratum].T, shares, mass[:, : rows.count])
        exits = np.zeros((len(cohorts.row), len(disease.timed), 2 * disease.stays.shape[2]))
        return Cohorts(*cohorts[:-2], mass, exits)

    def solution(self, checked: bool, own_curves: bool) -> Solution | None:
        """None if the substeps were too long."""
        problem, layout, timing, record = self._problem, self._layout, self.timing, self._record
        self._computed: list[list[dict[str, float]]] = []
        calls: list[Callback | None] = []
        if self._in_python or problem.reacts:
            calls = [call and Callback(call) for call in self._python(checked, own_curves)]
            timing = Timing(*timing[:-3], *(call.address if call else 0 for call in calls))
        tables = self._disease, problem.mixing, self._cohorts, self._rules, self._beliefs
        last = steps.solve(*tables, layout.processes, timing, record)
        if last == steps.TOO_FAST:
            return None
        if last == steps.PYTHON_FAILED:
            self._raise([error for call in calls if call for error in call.errors])
        later: Callable[[], Mapping[str, Array]] | None = None
        if own_curves:
            later = cache(self._own_curves)
        elif problem.has_own_curves:
            later = cache(lambda: solve(problem, checked=False).own_curves())  # type: ignore[misc]
        vaccinated = ["vaccinated"] * (len(layout.cohorts.row) > layout.rows.count)
        return Solution(
            problem.disease, record, last, layout.rows.curves, timing.policy, vaccinated, later
        )

    def _python(self, checked: bool, own_curves: bool) -> list[Callable[[int], None] | None]:
        """Set the rules up. Return what to call on recording, to decide, and after a step."""
        problem, rows, beliefs = self._problem, self._layout.rows, self._beliefs
        same_prevalence = len(set(problem.exponent.tolist())) == 1
        self._runners: list[tuple[Followers, PlainRule | RuleOnCells]] = []
        for position in self._in_python:
            own = problem.followers[position]
            assert own.rule is not None
            stage = Stage(
                self._setting,
                *(self._disease, self._cohorts, self._rules, beliefs, self.timing.policy),
                *(rows.names, position, rows.slices[position]),
                self._layout.one_risk and same_prevalence,
                same_prevalence,
            )
            kind = PlainRule if own.way == "plain" else RuleOnCells
            self._runners.append((own, kind(stage, own.rule, problem.values[position], checked)))
        decide, after_step = self._phase("decide"), self._phase("after_step")
        if len(self._runners) == 1 and isinstance(only := self._runners[0][1], PlainRule):
            self.at_work, decide = self._runners[0][0], only.quick_decide() or decide
        if setup := self._phase("setup"):
            setup(0)
        return [self._on_recording(own_curves), decide, after_step]

    def _phase(self, method: str) -> Callable[[int], None] | None:
        runners = [
            (own, runner)
            for own, runner in self._runners
            if method == "decide"
            or replaces(type(own.rule), Behavior, method)
            or hook_for(type(own.rule), method)  # type: ignore[arg-type]
        ]

        def phase(time: int) -> None:
            for self.at_work, runner in runners:
                runner.run(method, time)
            for self.at_work, runner in runners:
                runner.commit()

        return phase if runners else None

    def _on_recording(self, own_curves: bool) -> Callable[[int], None] | None:
        problem, states, levels = self._problem, self._record.states, self.timing.policy
        if not (problem.reacts or own_curves):
            return None
        level = inputs.following(problem.policy, problem.facts)
        symptomatic = np.tile(problem.disease.symptomatic, len(problem.groups)).astype(float)
        by_time = states.reshape(len(states), -1)

        def on_recording(time: int) -> None:
            if problem.reacts:
                levels[time] = level(time, by_time[time].dot(symptomatic))
            if own_curves:
                runner: Any = self._runners[0][1]
                self._computed.append(runner.own_curves(len(problem.groups)))

        return on_recording

    def _own_curves(self) -> dict[str, Array]:
        return {
            name: np.array([[own[name] for own in groups] for groups in self._computed])
            for name in self._computed[0][0]
        }

    def _raise(self, errors: list[BaseException]) -> None:
        if errors:
            raise errors[0]
        for position in self._in_python:
            if (own := self._problem.followers[position]).way == "plain":
                factors = self._rules.written[: len(FACTORS), self._layout.rows.slices[position]]
                refuse_bad_factors(factors, type(own.rule).__name__)
        raise KeyboardInterrupt  # the one thing that can come between our code and the rule's
