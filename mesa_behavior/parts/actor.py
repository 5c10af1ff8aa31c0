"""What behaviors and processes share: per-agent state, and a working copy for each model."""

from __future__ import annotations

import copy
import difflib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.edits import (
    assigned_by_user,
    assigning_method,
    is_ours,
    note_edit,
    warn_unused,
)
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.base.part import Part
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.parts.people import People

# Names that were added to Behavior or to agents later are not here: a rule may declare them.
_TAKEN = (
    *(*FACTORS, "n", "declared", "parameters", "setup", "decide", "after_step", "curves"),
    *("explain", "uniform", "neighbor_mean"),
    *("state", "index", "label", "pos", "unique_id", "model", "neighbors", "step"),
    *("infected_at", "infected_by", "times_infected"),
)


class State:
    """Declares a per-agent column of a `Behavior` or a `Process`.

    It reads as an array, becomes an attribute of every agent and a column of `agents_frame()`,
    and its mean becomes a curve.

    Parameters
    ----------
    default
        Everyone's first value. True or False makes a column of flags, and a number one of floats.
    meaning
        For readers.
    dtype
        Another NumPy type, such as `int` for a count.
    curve
        Whether to record its mean.
    """

    name: str

    def __init__(
        self, default: float, meaning: str = "", *, dtype: Any = None, curve: bool = True
    ) -> None:
        self.default, self.meaning, self.curve = default, meaning, curve
        self.dtype = np.dtype(dtype or (bool if isinstance(default, bool) else float))

    def __set_name__(self, owner: type, name: str) -> None:
        own = copy.copy(self)  # the declaration may be another rule's
        own.name = name
        setattr(owner, name, own)

    def __get__(self, behavior: Any, owner: type | None = None) -> Any:
        return self if behavior is None else behavior.people_at_work().column(self.name)

    def __set__(self, behavior: Any, values: Any) -> None:
        column = self.__get__(behavior)
        if np.ndim(values) and np.shape(values) != column.shape:
            raise ValueError(
                f"{self.name} takes one number or {len(column):,}, not shape {np.shape(values)}"
            )
        column[:] = values


class NotedValues(dict[str, Any]):
    """The parameters of a user's part, which note their use, so that an idle one can be named."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.read: set[str] = set()

    def __getitem__(self, name: str) -> Any:
        self.read.add(name)
        return super().__getitem__(name)


class Actor(Part):
    """A part that acts on people. Its parameters can change during a run."""

    parameters_may_differ: ClassVar[bool] = False  # between agents, unless they say otherwise
    declared_states: ClassVar[Mapping[str, State]] = {}
    _model: Any = None
    _bound_people: People | None = None
    _original: Any = None  # in a model's copy: the part as it was before the run

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        attributes = {name: v for base in reversed(cls.__mro__) for name, v in vars(base).items()}
        cls.declared_states = {
            name: value
            for name, value in attributes.items()
            if isinstance(value, State) and name not in FACTORS
        }
        for name in [*cls.declared_states, *cls.declared]:
            if name in _TAKEN:
                raise TypeError(f"{cls.__name__} cannot declare {name!r}: that name is taken")
        for parameter in cls.declared.values():
            if parameter.per_agent is None and cls.parameters_may_differ:
                parameter.per_agent = True

    def setup(self) -> None:
        """Set the first state. Called once, when the first cases are in place."""

    def curves(self) -> dict[str, float]:
        raise NotImplementedError

    def values_behind(self, curve: str) -> tuple[Array, Array | None] | None:
        """For `curves_by`: the values that a curve is the mean of, and among whom.

        None for whom means all the living. A curve that is no such mean gives None.
        """
        people = self.people_at_work()
        return (people.population.read(curve), None) if curve in people.column_names else None

    @property
    def model(self) -> Any:
        """The model that it is in."""
        if self._model is None:
            raise RuntimeError(
                f"this {type(self).__name__} is in no model; each model works on its own copy, "
                "model.behavior, or one of model.processes"
            )
        return self._model

    @property
    def is_in_a_model(self) -> bool:
        return self._model is not None

    def people_at_work(self) -> People:
        return self._bound_people or self.model  # which says that there is none

    people = cached_property(people_at_work)  # not a property, so that a rule may use the name
    """The model's `People`, through which it sees and changes them."""

    @property
    def n(self) -> int:
        """The number of agents."""
        return self.people_at_work().n

    def state_means(self) -> dict[str, float]:
        """The curves of the declared state."""
        mean = self.people_at_work().mean
        return {name: mean(name) for name, state in self.declared_states.items() if state.curve}

    def before_any_run(self) -> Self:
        if self._original is None:
            return self
        original = copy.copy(self._original)
        original.given_parameters = self.given_parameters
        original.parameter_values = original.parameter_values | self.given_parameters
        return original

    def detached(self) -> Self:
        """A copy that later changes to this part leave as it is."""
        if not hasattr(self, "parameter_values"):  # a subclass's own __init__ skipped ours
            self.configure_parameters((), {})
        return copy.copy(self.before_any_run())

    def member_parts(self) -> list[Any]:
        """Itself, or else the parts that it is made of."""
        return [self]

    def bound_to(self, model: Any, people: People) -> Self:
        """A copy for one model, with parameters drawn and state allocated."""
        original = self.detached()
        # Deep, so that no list or dict of a user's behavior carries over from run to run.
        bound = copy.deepcopy(original, {id(original.parameter_values): {}})
        bound._model, bound._bound_people, bound._original = model, people, original
        given = original.given_parameters
        bound.parameter_values = {
            name: people.values_of(
                declared, given[name] if name in given else declared.check(declared.default)
            )
            for name, declared in self.declared.items()
        }
        if not is_ours(type(self)):
            bound.parameter_values = NotedValues(bound.parameter_values)
        columns = people.population.behavior_state
        for name, state in self.declared_states.items():
            if columns.setdefault(name, np.zeros(people.n, state.dtype)).dtype != state.dtype:
                raise TypeError(f"two parts declare {name!r} with different types")
            columns[name][... if people.followers is None else people.followers] = state.default
        return bound

    def change_parameter(self, parameter: Parameter, value: Any) -> None:
        value = parameter.check(value)
        drawn = value if self._model is None else self.people_at_work().values_of(parameter, value)
        values, given = self.parameter_values, self.given_parameters
        self.given_parameters = given | {parameter.name: value}
        self.parameter_values = values | {parameter.name: drawn}
        try:
            self._warn_if_unused(parameter.name)
            self.check_parameters()
        except Exception:
            self.parameter_values, self.given_parameters = values, given
            raise
        if self._model is not None:
            values[parameter.name], self.parameter_values = drawn, values
            self._model.note_behavior_change(parameter, value)
            self._model.current_run.note_change(self, parameter.name)

    def _warn_if_unused(self, name: str) -> None:
        if reason := self.unused_parameters(self.parameter_values).get(name):
            warn_unused(f"{name} has no effect {reason}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_" or not assigned_by_user():
            return super().__setattr__(name, value)
        if name not in vars(self) and not hasattr(type(self), name):
            self.check_new_attribute(name)
        super().__setattr__(name, value)
        if assigning_method(self):
            return None
        if self._model is None:
            note_edit(self)
        elif name in vars(self):  # a user's setting, which a later model keeps
            vars(self._original)[name] = value
        elif name in FACTORS:
            self._model.current_run.watch.note_factor(name, None)
        return None

    def check_assignment(self, name: str, value: Any) -> None:
        if name in self.fixed_attributes or not self._resembling(name):  # that one has its warning
            super().check_assignment(name, value)

    def _resembling(self, name: str) -> list[str]:
        known = [*FACTORS, *self.declared_states, *self.declared]
        return difflib.get_close_matches(name, known, n=1, cutoff=0.9)

    def check_new_attribute(self, name: str) -> None:
        """A misspelt name would otherwise be stored, and have no effect."""
        if close := self._resembling(name):
            warn_unused(f"{type(self).__name__} declares no {name!r}; did you mean {close[0]!r}?")

    def parameter_of(self, name: str, index: int) -> Any:
        value, several = self.parameter_values[name], self.declared[name].kind == "numbers"
        if not isinstance(value, np.ndarray):
            return value
        if several:
            return tuple((value[index] if value.ndim == 2 else value).tolist())
        return value[index].item()

    def set_parameter_of(self, name: str, index: int, value: Any) -> None:
        parameter, shared = self.declared[name], dict.__getitem__(self.parameter_values, name)
        if not parameter.per_agent or shared is None or parameter.kind in ("choice", "other"):
            raise AttributeError(f"{name} is the same for all agents; set it on model.behavior")
        several = parameter.kind == "numbers"
        length = np.shape(shared)[-1] if several else None
        value = parameter.but(name=name, per_agent=False, length=length).check(value)
        if np.ndim(shared) == several:
            self.parameter_values[name] = np.repeat(np.asarray(shared)[None], self.n, axis=0)
        dict.__getitem__(self.parameter_values, name)[index] = value
        self._model.current_run.watch.note_change(self, name)
