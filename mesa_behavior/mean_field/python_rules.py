"""Running a rule's own Python methods on classes of people.

A plain rule treats a class as one person. One that reads health, or names outcomes with their
chances, runs on *cells*: the people of a row who are in one state of health. Afterwards those of a
class whose columns agree become one row again.
"""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.mean_field.guards import Unordered, generator_states, shuffled_copies
from mesa_behavior.mean_field.stand_ins import (
    ClassesAsPeople,
    NoMeanFieldError,
    Seen,
    Setting,
    on_classes,
    own_attributes,
    states_of,
)
from mesa_behavior.mean_field.tables import Beliefs, Cohorts, Compartments, Rules
from mesa_behavior.parts.behaviors.base import Behavior

METHODS = "setup", "decide", "after_step"
_SAMPLE = 20_000  # people who stand for all, when a rule computes its own curves
_AS_PEOPLE = (
    "treats its arrays as a list of people (it draws at random, or uses their number, their order "
    "or a mean over them)"
)
_WEIGHTS = (
    "an entry stands for a class of any size. Use self.people.mean(name) for a mean, self.model.n "
    "for the population, and By or Mixture for people who differ. For draws, define "
    "mean_field_decide(self, seen); see 'A rule in the mean field' in docs/extending.md"
)


class TooFewModes(BaseException):
    """Raised when the people of a class differ in more ways than it has rows."""


class Stage(NamedTuple):
    """The solver's arrays, and the rows of one rule."""

    setting: Setting
    compartments: Compartments
    cohorts: Cohorts
    rules: Rules
    beliefs: Beliefs
    policy: Array
    names: list[str]  # of all columns, by their numbers
    position: int  # of the rule
    rows: slice
    one_risk: bool
    one_prevalence: bool


def hook_for(kind: type[Behavior], method: str) -> str | None:
    """The name of the hook that stands in for a method, unless a subclass has replaced that."""
    for base in kind.__mro__:
        if callable(vars(base).get(f"mean_field_{method}")):
            return f"mean_field_{method}"
        if method in vars(base):
            break
    return None


class _Copy(NamedTuple):
    """A rule at work on some entries."""

    rule: Any
    people: Any
    risk_rows: Any
    prevalence_rows: Any


def _copy_on(
    stage: Stage, rule: Behavior, values: dict[str, Any], people: ClassesAsPeople, rows: Any
) -> _Copy:
    bound = on_classes(rule, values, people)
    return _Copy(bound, people, 0 if stage.one_risk else rows, 0 if stage.one_prevalence else rows)


def _values_at(rule: Behavior, values: dict[str, Any], classes: Array) -> dict[str, Any]:
    """The parameters, with those that differ between classes spread over these entries."""
    chosen = dict(values)
    for name, value in values.items():
        kind = rule.declared[name].kind
        if kind != "other" and isinstance(value, np.ndarray) and value.ndim > (kind == "numbers"):
            chosen[name] = value[classes]
    return chosen


def _call(stage: Stage, own: _Copy, name: str, method: str, time: int) -> Any:
    own.people.time = time + (method == "after_step")
    if method != "decide":
        return getattr(own.rule, name)()
    seen = Seen((stage.beliefs, own.risk_rows, own.prevalence_rows), time, stage.policy.item(time))
    return getattr(own.rule, name)(seen)


def _alike(one: Array, other: Array) -> bool:
    return np.array_equal(one, other) or np.allclose(one, other, 1e-6, 1e-300, equal_nan=True)


class PlainRule:
    """A rule that runs on whole classes. If `checked`, a twin runs on a jumble of them."""

    def __init__(self, stage: Stage, rule: Behavior, values: dict[str, Any], checked: bool) -> None:
        self._stage, name, rows = stage, type(rule).__name__, stage.rows
        size, columns, self._copied = rows.stop - rows.start, {}, []
        for place, (column, state) in enumerate(states_of(type(rule)).items()):
            columns[column] = written = stage.rules.written[place, rows]
            written.fill(state.default)
            if state.dtype != float:
                columns[column] = written.astype(state.dtype)
                self._copied.append((written, columns[column]))
        people = ClassesAsPeople(name, stage.cohorts.course[rows], stage.setting, columns)
        self._own, self._twin = _copy_on(stage, rule, values, people, rows), None
        if checked:
            self._order = order = shuffled_copies(size)
            jumbled: Any = {key: column[order].view(Unordered) for key, column in columns.items()}
            people = ClassesAsPeople(name, people.course[order], stage.setting, jumbled)
            values = _values_at(rule, values, order)
            self._twin = _copy_on(stage, rule, values, people, rows.start + order)

    def run(self, method: str, time: int) -> None:
        own, twin = self._own, self._twin
        if twin is None:
            _call(self._stage, own, method, method, time)
        else:
            _run_twins(self._stage, own, twin, self._order, method, method, time)
        for written, column in self._copied:
            written[:] = column

    def commit(self) -> None:
        """The solver itself copies a plain rule's columns."""

    def quick_decide(self) -> Callable[[int], None] | None:
        """`run("decide", time)` with nothing to spare, where nothing else needs doing."""
        if self._twin is not None or self._copied:
            return None
        rule, people, risk_rows, prevalence_rows = self._own
        decide, beliefs, policy = rule.decide, self._stage.beliefs, self._stage.policy

        sources, new = (beliefs, risk_rows, prevalence_rows), object.__new__

        def quickly(time: int) -> None:
            seen = new(Seen)
            seen.sources, seen.policy = sources, policy.item(time)
            seen.time = people.time = time
            decide(seen)

        return quickly


def _run_twins(
    stage: Stage, own: _Copy, twin: _Copy, order: Array, name: str, method: str, time: int
) -> tuple[Any, Any]:
    """Run both. A function of each person's own beliefs and state treats them alike."""
    before, people = generator_states(own.rule, name), own.people
    try:
        results = _call(stage, own, name, method, time), _call(stage, twin, name, method, time)
    except NoMeanFieldError:
        raise
    except Unordered.PositionError:
        people.refuse(_AS_PEOPLE, _WEIGHTS)
    except (ValueError, IndexError) as error:
        error.add_note(
            f"In the mean field, the arrays of {people.rule} have an entry for each class of "
            "people (self.n of them), and not for each person."
        )
        raise
    if generator_states(own.rule, name) != before:
        people.refuse("draws random numbers")
    for column, values in people.columns.items():
        if not _alike(values[order], twin.people.columns[column]):
            people.refuse(_AS_PEOPLE, _WEIGHTS)
    return results


class Cells(ClassesAsPeople):
    """Entries that know their health and their size."""

    state: Array = None  # type: ignore[assignment]
    shares: Array = None  # type: ignore[assignment]
    influence_weights: Array
    in_hook = False

    def neighbor_mean(self, values: Any) -> Array:
        if not self.in_hook:
            return super().neighbor_mean(values)
        weights = self.shares * self.alive * self.influence_weights
        mean = float(weights @ np.broadcast_to(values, self.n)) / (weights.sum() or 1)
        return mean * (self.influence_weights > 0)


class RuleOnCells:
    """A rule that runs on every cell, as it does on every agent, and acts on its followers."""

    def __init__(self, stage: Stage, rule: Behavior, values: dict[str, Any], checked: bool) -> None:
        self._stage, self._rule, self._declared = stage, rule, states_of(type(rule))
        rows, _, states = stage.rules.columns.shape
        self._modes = int(stage.rules.modes[stage.position])
        self._cells = slice(stage.rows.start * states, stage.rows.stop * states)
        self._row, self._state = np.divmod(np.arange(rows * states), states)
        last = (stage.rows.stop - stage.rows.start) // self._modes - 1
        self._class = np.clip((self._row - stage.rows.start) // self._modes, 0, last)
        self._in_state = np.eye(states)[stage.compartments.state]
        self._rule_of = np.searchsorted(stage.rules.first_row, self._row, "right") - 1
        for place, state in enumerate(self._declared.values()):
            stage.rules.columns[stage.rows, place] = state.default
        self._order = shuffled_copies(len(self._row))
        self._own = self._on(np.arange(len(self._row)), values)
        self._twin = self._on(self._order, values) if checked else None
        self._hooks = {method: hook_for(type(rule), method) for method in METHODS}

    def _on(self, cells: Array, values: dict[str, Any]) -> _Copy:
        stage = self._stage
        types = dict.fromkeys(stage.names, np.dtype(float))
        types |= {name: state.dtype for name, state in self._declared.items()}
        kind = Unordered if cells is self._order else np.ndarray
        columns = {name: np.zeros(len(cells), dtype).view(kind) for name, dtype in types.items()}
        course = stage.cohorts.course[self._row[cells]]
        people = Cells(type(self._rule).__name__, course, stage.setting, columns)
        people.state = self._state[cells]
        people.influence_weights = stage.rules.influence[self._row[cells]]
        values = _values_at(self._rule, values, self._class[cells])
        return _copy_on(stage, self._rule, values, people, self._row[cells])

    def _load(self) -> None:
        rules, mass, people = self._stage.rules, self._stage.cohorts.mass, self._own.people
        by_row = mass.reshape(len(mass), -1, len(rules.columns)).sum(axis=1).T
        people.shares = (by_row @ self._in_state).ravel()
        for number, name in enumerate(self._stage.names):
            found = (rules.names == number)[self._rule_of]
            values = rules.columns[self._row, found.argmax(axis=1), self._state]
            people.columns[name][:] = values * found.any(axis=1)
        people.columns["activity"] *= people.alive
        if self._twin is not None:
            twin = self._twin.people
            twin.shares = (people.shares / np.bincount(self._order))[self._order]
            for name, column in people.columns.items():
                twin.columns[name][:] = column[self._order]

    def run(self, method: str, time: int) -> None:
        self._load()
        own, twin, hook = self._own, self._twin, self._hooks[method]
        own.people.in_hook = hook is not None
        if twin is None:
            result = _call(self._stage, own, hook or method, method, time)
            self._outcomes = self._table(own.people, hook and result, hook)
        else:
            twin.people.in_hook = own.people.in_hook
            results = _run_twins(self._stage, own, twin, self._order, hook or method, method, time)
            self._outcomes = self._table(own.people, hook and results[0], hook)
            other = self._table(twin.people, hook and results[1], hook)
            if not _alike(self._outcomes[:, self._order], other):
                own.people.refuse(_AS_PEOPLE, _WEIGHTS)
        self._refuse_own_memory()

    def _table(self, people: Cells, outcomes: Any, hook: str | None) -> Array:
        """By outcome and cell: the chance, and then the columns."""
        outcomes = [(1.0, {})] if outcomes is None else outcomes
        if not isinstance(outcomes, list | tuple) or not all(
            isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[1], Mapping)
            for pair in outcomes
        ):
            raise TypeError(
                f"{people.rule}.{hook} must return [(chance, {{column: value}}), ...] or None, "
                f"not {brief(outcomes)}"
            )
        table = np.empty((len(outcomes), people.n, 1 + len(self._declared)))
        for own, (chance, changes) in zip(table, outcomes, strict=True):
            for name in changes.keys() - self._declared.keys():
                raise ValueError(f"{people.rule}.{hook}: {unknown('column', name, self._declared)}")
            own[:, 0] = np.clip(chance, 0, 1)  # as when a uniform draw is compared with it
            for place, (name, state) in enumerate(self._declared.items(), 1):
                own[:, place] = np.asarray(changes.get(name, people.columns[name]), state.dtype)
        total = table[:, :, 0].sum(axis=0)
        if (wrong := ~(abs(total - 1) < 1e-6) & (people.shares > 0) & people.alive).any():
            raise ValueError(
                f"the chances from {people.rule}.{hook} must add up to 1, not {total[wrong][0]:g}"
            )
        return table

    def _refuse_own_memory(self) -> None:
        """An array of the rule's own would stay with the cell while its people move on."""
        people, classes = self._own.people, self._class[self._cells][-1] + 1
        for name, value in own_attributes(self._own.rule).items():
            if isinstance(value, list | tuple | deque | dict) and value:
                value = next(reversed(value.values() if isinstance(value, dict) else value))
            if isinstance(value, np.ndarray) and value.shape[:1] == (people.n,):
                by_class = value[self._cells].reshape(classes, -1, value[0].size)
                if not _alike(*np.broadcast_arrays(by_class, by_class[:, :1])):
                    people.refuse(
                        f"keeps values that differ from person to person in self.{name}",
                        f"declare it as a State, as in {name.strip('_')} = State(0, curve=False)",
                    )

    def commit(self) -> None:
        """Regroup the followers by their new columns."""
        stage, people, modes = self._stage, self._own.people, self._modes
        table = self._outcomes[:, self._cells]
        present, alive = people.shares[self._cells] > 0, people.alive[self._cells]
        table[:, ~alive, 0] = 1 / len(table)  # the dead decide nothing, and gather in one row
        outcome, cell = np.nonzero((table[:, :, 0] > 0) & present)
        chances = (table[:, :, 0] / np.where(present, table[:, :, 0].sum(axis=0), 1))[outcome, cell]
        keys, living = table[outcome, cell] + 0.0, alive[cell]  # adding 0 makes −0 a plain 0
        keys[:, 0] = self._class[self._cells][cell]
        refuse_bad_factors(keys[living, 1:4].T, people.rule)
        packed = np.ascontiguousarray(keys[living]).view(f"V{keys.shape[1] * 8}").ravel()
        _, first, which = np.unique(packed, return_index=True, return_inverse=True)
        distinct = keys[living][first]
        owner = distinct[:, 0].astype(int)
        # Equal bytes sort together, so each class is one run.
        starts = np.flatnonzero(np.diff(owner, prepend=-1))
        mode = np.arange(len(owner)) - np.repeat(starts, np.diff(starts, append=len(owner)))
        if len(mode) and mode.max() >= modes:
            raise TooFewModes
        rows = stage.rows.start + owner * modes + mode
        stage.rules.columns[rows, : distinct.shape[1] - 1] = distinct[:, 1:, None]
        target = stage.rows.start + keys[:, 0].astype(int) * modes
        target[living] = rows[which]
        self._move(self._row[self._cells][cell], self._state[self._cells][cell], target, chances)

    def _move(self, source: Array, state: Array, target: Array, chances: Array) -> None:
        stage, timed = self._stage, self._stage.compartments.timed.tolist()
        for k, code in enumerate(stage.compartments.state):
            chosen = state == code
            arrays = [stage.cohorts.mass[k, :, None]]
            if k in timed:
                arrays.append(stage.cohorts.exits[:, timed.index(k)])
            for array in arrays:
                for first in range(0, len(array), len(stage.rules.columns)):
                    moved = array[first + source[chosen]] * chances[chosen, None]
                    array[first + stage.rows.start : first + stage.rows.stop] = 0
                    np.add.at(array, first + target[chosen], moved)

    def own_curves(self, groups: int) -> list[dict[str, float]]:
        """What `curves()` gives in each group, for people who are sampled evenly from its cells."""
        self._load()
        people, group = self._own.people, self._stage.cohorts.group[self._row]
        curves = [self._curves_of(people.shares * (group == g), _SAMPLE) for g in range(groups)]
        if self._twin is not None:
            again = self._curves_of(people.shares * (group == 0), 2 * _SAMPLE)
            for name, value in curves[0].items():
                if abs(again[name] - value) > max(0.25 * abs(value), 0.5):
                    people.refuse(
                        f"counts people in its curve {name!r}", "make it a mean or a share"
                    )
        return curves

    def _curves_of(self, shares: Array, size: int) -> dict[str, float]:
        own, ends = self._own, np.cumsum(shares)
        cells = np.searchsorted(ends, (np.arange(size) + 0.5) * (ends[-1] / size))
        people = copy.copy(own.people)
        people.n, people.state, people.shares = size, people.state[cells], np.full(size, 1 / size)
        people.influence_weights, people.in_hook = people.influence_weights[cells], True
        people.course = people.course[cells]
        people.columns = {name: column[cells] for name, column in people.columns.items()}
        values = _values_at(self._rule, own.rule.parameter_values, cells)
        sample = on_classes(self._rule, values, people)
        for name, value in own_attributes(own.rule).items():
            by_cell = isinstance(value, np.ndarray) and value.shape[:1] == (own.people.n,)
            vars(sample)[name] = value[cells] if by_cell else value
        return {name: float(value) for name, value in sample.curves().items()}


def refuse_bad_factors(factors: Array, rule: str) -> None:
    for name, values in zip(FACTORS, factors, strict=True):
        if (bad := ~(np.isfinite(values) & (values >= 0))).any():
            raise ValueError(
                f"{name} must be a finite number, at least 0, but {rule} wrote {values[bad][0]:g}"
            )
