"""The followers of each rule: their classes, and the form in which the solver runs the rule."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Hashable, Iterator
from typing import Any, Literal

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.mean_field.form import MeanFieldForm
from mesa_behavior.mean_field.python_rules import METHODS, hook_for
from mesa_behavior.mean_field.stand_ins import (
    ClassesAsPeople,
    NoMeanFieldError,
    Setting,
    by_class,
    on_classes,
    states_of,
)
from mesa_behavior.mean_field.strata import ByChance, Strata, Trait
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.behaviors.mixture import Mixture

_FIRST_MODES, _MOST_MODES = 4, 256
_NO_PART_OF_THE_RULE = ("explain", "check_parameters")


def replaces(kind: type, base: type, method: str) -> bool:
    return getattr(kind, method) is not getattr(base, method)


@by_class
def has_compiled_form(kind: type[Behavior]) -> bool:
    """A form describes the class that defines it, and no subclass that rewrites a method."""
    for position, owner in enumerate(kind.__mro__):
        if callable(vars(owner).get("mean_field_form")):
            return not any(
                name.startswith("mean_field_")
                or (
                    not name.startswith("__")
                    and name not in _NO_PART_OF_THE_RULE
                    and inspect.isroutine(inspect.getattr_static(owner, name, None))
                )
                for later in kind.__mro__[:position]
                for name in vars(later)
            )
    return False


class Followers:
    """Those who follow one rule, or none."""

    way: Literal["none", "compiled", "plain", "cells"]

    def __init__(
        self,
        rule: Behavior | None,
        share: float,
        trait_of: Callable[[Parameter, Any], Any],
        continuous: bool,
    ) -> None:
        self.rule, self.share, self.modes = rule, share, 1
        self._entries: dict[tuple[str, int], Any] = {}
        if rule is None:
            self.way = "none"
            return
        kind = type(rule)
        if has_compiled_form(kind):
            self.way = "compiled"
        else:
            self.way = "plain"
            if any(hook_for(kind, method) for method in METHODS):
                self.widen()
            for method in ("decision_events", "activity_on_entering") if continuous else ():
                if replaces(kind, Behavior, method):
                    raise NoMeanFieldError(
                        f"{kind.__name__} acts within steps through {method}(), which the mean "
                        "field cannot call; define mean_field_form(self), as docs/extending.md "
                        "shows, or use clock='discrete'"
                    )
        for name, declared in rule.declared.items():
            value = rule.parameter_values[name]
            if value is not None and declared.per_agent and declared.kind in ("number", "flag"):
                self._entries[name, -1] = trait_of(declared, value)
            elif value is not None and declared.per_agent and declared.kind == "numbers":
                for position, entry in enumerate(value):
                    self._entries[name, position] = trait_of(declared, entry)

    @property
    def derives_values(self) -> bool:
        """Whether its own `check_parameters` may store something that follows from them."""
        return self.way != "compiled" and replaces(type(self.rule), Behavior, "check_parameters")

    def widen(self) -> None:
        """Let the people of a class differ in more ways."""
        self.way, self.modes = "cells", max(_FIRST_MODES, 4 * self.modes)
        if self.modes > _MOST_MODES:
            raise NoMeanFieldError(
                f"the state of {type(self.rule).__name__} takes more than {_MOST_MODES} values "
                "among people who start alike, and the mean field follows each; round it to fewer"
            )

    def traits(self) -> dict[Hashable, Trait]:
        """The parameters that are given by person or by group."""
        return {key: trait for key, trait in self._traits() if not isinstance(trait, ByChance)}

    def _traits(self) -> Iterator[tuple[Hashable, Trait]]:
        return (((self, *key), t) for key, t in self._entries.items() if isinstance(t, Trait))

    def sort(self, strata: Strata, course_of: Array) -> None:
        """Split the strata by the parameters that are drawn, and find each class's values."""
        drawn = {key: trait for key, trait in self._traits() if isinstance(trait, ByChance)}
        classes, self.stratum = strata.split(drawn)
        self.shares, self.course = self.share * classes.shares, course_of[self.stratum]
        self.values: dict[str, Any] = {}
        if self.rule is None:
            return
        self.values = dict(self.rule.parameter_values)
        several: dict[str, list[Any]] = {}
        for (name, position), entry in self._entries.items():
            if isinstance(entry, Trait):
                entry, declared = classes.values[self, name, position], self.rule.declared[name]
                if declared.integer or declared.kind == "flag":
                    entry = np.rint(entry).astype(np.int64 if declared.integer else bool)
            if position < 0:
                self.values[name] = entry
            else:
                several.setdefault(name, []).append(entry)
        for name, entries in several.items():
            self.values[name] = np.stack(np.broadcast_arrays(*entries), axis=-1)

    def form(self, values: dict[str, Any], setting: Setting) -> MeanFieldForm | None:
        if self.way != "compiled" or self.rule is None:
            return None
        people = ClassesAsPeople(type(self.rule).__name__, self.course, setting, {})
        people.disease = setting.disease
        form = on_classes(self.rule, values, people).mean_field_form()
        if not isinstance(form, MeanFieldForm):
            raise TypeError(f"{people.rule}.mean_field_form must return a MeanFieldForm")
        return form

    def column_names(self, form: MeanFieldForm | None) -> list[str]:
        if form is not None:
            return list(dict.fromkeys([*FACTORS, *form.columns]))
        return list(FACTORS if self.rule is None else states_of(type(self.rule)))

    def state_curves(self) -> list[str]:
        """The declared state whose means are curves."""
        states = {} if self.rule is None else states_of(type(self.rule))
        return [name for name, state in states.items() if state.curve and name not in FACTORS]


def rules_of(behavior: Behavior | None) -> list[tuple[Behavior | None, float]]:
    if not isinstance(behavior, Mixture):
        return [(behavior, 1.0)]
    if any(replaces(type(behavior), Mixture, method) for method in METHODS):
        raise NoMeanFieldError(
            f"{type(behavior).__name__} changes how a Mixture decides, so it has no mean field; "
            "write the change as one of its rules"
        )
    total = sum(behavior.shares)
    return [
        (rule, share / total)
        for rule, share in zip(behavior.behaviors, behavior.shares, strict=True)
    ]
