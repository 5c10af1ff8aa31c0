"""What a rule finds in place of its model, its people and its beliefs, when it runs on classes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, NoReturn, TypeVar

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.mean_field.tables import Beliefs
from mesa_behavior.parts.actor import State
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.diseases.base import Disease

Result = TypeVar("Result")

_OURS = {
    "given_parameters",
    "parameter_values",
    "_model",
    "_bound_people",
    "_original",
    "model",
    "n",
}
HOOK = (
    "define mean_field_decide(self, seen), which returns each outcome with its chance, as in "
    "[(p, {'activity': 0.3}), (1 - p, {'activity': 1})]; see 'A rule in the mean field' in "
    "docs/extending.md"
)


def by_class(function: Callable[[Any], Result]) -> Callable[[Any], Result]:
    """Remembers what is found out about a rule's class, for the latest few."""
    return lru_cache(maxsize=64)(function)


class NoMeanFieldError(ValueError):
    """A part that has no mean field as it is written."""


class ReadsHealth(BaseException):  # so that a rule's own `except Exception` lets it through
    """Raised when a rule that runs on whole classes needs them split by health."""


class Setting(NamedTuple):
    """What a rule may read of its model."""

    disease: Disease  # in a fit, without the present row's transmission and delay to death
    present_disease: Callable[[], Disease]  # with them, which takes time
    facts: Mapping[str, Any]


class ClassesAsPeople:
    """`People`, where each entry stands for a class. This one knows nothing of their health."""

    followers = None

    def __init__(
        self, rule: str, course: Array, setting: Setting, columns: dict[str, Array]
    ) -> None:
        self.rule, self.course, self.setting, self.columns = rule, course, setting, columns
        self.n, self.time = len(course), 0

    @cached_property
    def disease(self) -> Disease:
        return self.setting.present_disease()

    @property
    def disease_variant(self) -> Array | None:
        return self.course if self.setting.disease.variants else None

    def column(self, name: str) -> Array:
        if name not in self.columns and type(self) is ClassesAsPeople:
            raise ReadsHealth  # another rule's, which only cells have
        return self.columns[name]

    @property
    def column_names(self) -> list[str]:
        return list(self.columns)

    @property
    def state(self) -> Array:
        raise ReadsHealth

    @property
    def shares(self) -> Array:
        """Each entry's share of the population."""
        raise ReadsHealth

    @property
    def alive(self) -> Array:
        return ~self.setting.disease.dead[self.state]

    def in_state(self, *states: str) -> Array:
        return np.isin(self.state, [self.setting.disease.code(state) for state in states])

    def mean(self, name: str) -> float:
        living = self.shares * self.alive
        return float(living @ self.columns[name] / (living.sum() or 1))

    def neighbor_mean(self, values: Any) -> Array:
        self.refuse("reads its neighbors")

    def uniform(self, purpose: str | None = None) -> Array:
        self.refuse("draws random numbers")

    generator = key = uniform

    def refuse(self, deed: str, advice: str = HOOK) -> NoReturn:
        raise NoMeanFieldError(
            f"{self.rule} {deed}, so it has no mean field as it stands; {advice}"
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if name in ("population_size", "start"):
            return self.setting.facts[name]
        if name in ("rng", "random", "streams"):
            self.refuse("draws random numbers")
        if name in ("influence", "grid"):
            self.refuse("reads its neighbors")
        return self.refuse(
            f"reads {name} of its model or people, which classes of people lack",
            "use seen, in_state(), parameters (By gives one by attribute) and declared State",
        )


class ModelOfClasses:
    """The little of a model that has a meaning without agents."""

    def __init__(self, people: ClassesAsPeople) -> None:
        vars(self).update(people.setting.facts)
        self.people, self.in_state = people, people.in_state

    @property
    def prevalence(self) -> float:
        return float(
            self.people.shares @ self.people.setting.disease.symptomatic[self.people.state]
        )

    def __getattr__(self, name: str) -> Any:
        return self.people.disease if name == "disease" else self.people.__getattr__(name)


class Seen:
    """`Observation`, read from the solver's arrays.

    `sources` has those, and the rows of risk and of prevalence: a single one where all agree.
    """

    __slots__ = "policy", "sources", "time"

    def __init__(self, sources: tuple[Beliefs, Any, Any], time: int, policy: float) -> None:
        self.sources, self.time, self.policy = sources, time, policy

    @property
    def signal(self) -> float:
        beliefs = self.sources[0]
        if beliefs.signal_state < 0:
            raise ValueError("seen.signal needs an awareness with one, as in Awareness(signal='D')")
        return beliefs.signal.item(self.time)

    @property
    def risk(self) -> Any:
        return self.sources[0].risk[self.time, self.sources[1]]

    @property
    def prevalence(self) -> Any:
        return self.sources[0].prevalence[self.time, self.sources[2]]


@by_class
def states_of(kind: type) -> dict[str, State]:
    """The factors, and then the declared state."""
    attributes = {name: v for base in reversed(kind.__mro__) for name, v in vars(base).items()}
    declared = {name: value for name, value in attributes.items() if isinstance(value, State)}
    return dict.fromkeys(FACTORS) | declared  # type: ignore[return-value]


@by_class
def _quick(kind: Any) -> tuple[Any, dict[str, str]]:
    """A subclass whose parameters and columns are plain attributes, as fitting reads them often."""
    quick: Any = type(kind)(kind.__name__, (kind,), {"__module__": kind.__module__})
    keywords = {}
    for base in reversed(kind.__mro__):
        for name, value in vars(base).items():
            if any(value is declared for declared in kind.declared.values()):
                keywords[name] = value.name
    for name in [*keywords, "n", "model"]:
        setattr(quick, name, None)
    for name in states_of(kind):
        setattr(quick, name, _column(name))
    if kind.__setattr__ is Behavior.__setattr__:
        quick.__setattr__ = object.__setattr__
    return quick, keywords


def _column(name: str) -> property:
    def read(rule: Any) -> Array:
        return rule.model.people.columns[name]

    def write(rule: Any, values: Any) -> None:
        column = rule.model.people.columns[name]
        if isinstance(values, float):
            column.fill(values)
        else:
            column[:] = values

    return property(read, write)


def own_attributes(rule: Behavior) -> dict[str, Any]:
    """What a user has stored on a rule."""
    kind = type(rule)
    return {
        name: value
        for name, value in vars(rule).items()
        if name not in _OURS
        and name not in kind.declared
        and not isinstance(value, ClassesAsPeople)
    }


def on_classes(rule: Behavior, values: dict[str, Any], people: ClassesAsPeople) -> Any:
    """A fresh copy of a rule that runs on these people, with these values of its parameters."""
    quick, keywords = _quick(type(rule))
    bound, model = object.__new__(quick), ModelOfClasses(people)
    attributes = vars(bound)
    if own := own_attributes(rule):
        attributes.update(copy.deepcopy(own))
    attributes.update(given_parameters=rule.given_parameters, parameter_values=values)
    attributes.update(_model=model, _bound_people=people, model=model, n=people.n)
    for name, keyword in keywords.items():
        attributes[name] = values[keyword]
    return bound
