"""The base of every decision rule."""

from __future__ import annotations

import copy
import difflib
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.base.part import Part, set_by_owner
from mesa_behavior.engine.decisions import DecisionEvents
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.parts.awareness import Observation
from mesa_behavior.parts.people import People

# Names that were added to Behavior or to agents later are not here: a rule may declare them.
_TAKEN = (
    *(*FACTORS, "n", "declared", "parameters", "setup", "decide", "after_step", "curves"),
    *("explain", "uniform", "neighbor_mean"),
    *("state", "index", "label", "pos", "unique_id", "model", "neighbors", "step"),
    *("infected_at", "infected_by", "times_infected"),
)


class State:
    """Declares a per-agent column of a `Behavior`.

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
        return self if behavior is None else behavior._own_people().column(self.name)

    def __set__(self, behavior: Any, values: Any) -> None:
        column = self.__get__(behavior)
        if np.ndim(values) and np.shape(values) != column.shape:
            raise ValueError(
                f"{self.name} takes one number or {len(column):,}, not shape {np.shape(values)}"
            )
        column[:] = values


class Behavior(Part):
    """A decision rule. Subclass it, declare its parameters and state, and write `decide`.

    Attributes
    ----------
    activity, susceptibility, infectivity : ndarray
        The columns that `decide` writes. They start at 1 and keep what was last written.
    model : EpidemicModel
        Each model works on its own copy of the behavior, `model.behavior`.
    people : People
        What it may see and do.

    Examples
    --------
    >>> class Avoidance(Behavior):
    ...     strength = Parameter(20, "How strongly prevalence deters", low=0)
    ...
    ...     def decide(self, seen):
    ...         self.activity = 1 / (1 + self.strength * seen.prevalence + seen.policy)
    """

    activity = State(1, "Scales an agent's contacts, both ways")
    susceptibility = State(1, "Scales its chance of being infected by a contact")
    infectivity = State(1, "Scales its chance of infecting a contact", curve=False)

    _states: ClassVar[Mapping[str, State]] = {}
    _model: Any = None
    _bound_people: People | None = None
    _original: Any = None  # in a model's copy: the behavior as it was before the run

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        attributes = {name: v for base in reversed(cls.__mro__) for name, v in vars(base).items()}
        cls._states = {
            name: value
            for name, value in attributes.items()
            if isinstance(value, State) and name not in FACTORS
        }
        for name in [*cls._states, *cls.declared]:
            if name in _TAKEN:
                raise TypeError(f"{cls.__name__} cannot declare {name!r}: that name is taken")
        for parameter in cls.declared.values():
            parameter.per_agent = parameter.per_agent is not False

    def setup(self) -> None:
        """Set the first state. Called once, when the first cases are in place."""

    def decide(self, seen: Observation) -> None:
        """Write `activity`, `susceptibility` or `infectivity`, for all agents at once."""
        raise NotImplementedError(f"{type(self).__name__} must define decide(self, seen)")

    def after_step(self) -> None:
        """React to this step's infections and recoveries, before the curves are recorded."""

    def curves(self) -> dict[str, float]:
        """The behavior's own columns: by default the means of its state and two factors."""
        mean = self._own_people().mean
        return {name: mean(name) for name in ("activity", "susceptibility")} | self.state_means()

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        """What the options were worth to one agent. By default, its declared state."""
        return {name: getattr(self, name)[index].item() for name in self._states}

    @property
    def model(self) -> Any:
        if self._model is None:
            raise RuntimeError(
                f"this {type(self).__name__} is in no model; each model works on its own copy, "
                "model.behavior"
            )
        return self._model

    def _own_people(self) -> People:
        return self._bound_people or self.model  # which says that there is none

    people = cached_property(_own_people)  # not a property, so that a rule may use the name

    @property
    def n(self) -> int:
        """The number of agents."""
        return self._own_people().n

    def uniform(self, purpose: str | None = None) -> Array:
        """One draw in (0, 1) per agent, fixed by the seed and the time.

        Each call gives new draws, except that one named `purpose` repeats within a step.
        """
        return self._own_people().uniform(purpose)

    def neighbor_mean(self, values: Any) -> Array:
        """The mean of a per-agent array over each agent's neighbors; 0 for those with none.

        Neighbors are those in the model's `influence` network, or else in its contact network.
        Without either, everyone is a neighbor.
        """
        return self._own_people().neighbor_mean(values)

    def state_means(self) -> dict[str, float]:
        """The curves of the declared state."""
        mean = self._own_people().mean
        return {name: mean(name) for name, state in self._states.items() if state.curve}

    def before_any_run(self) -> Self:
        if self._original is None:
            return self
        original = copy.copy(self._original)
        original.given_parameters = self.given_parameters
        original.parameter_values = original.parameter_values | self.given_parameters
        return original

    def bound_to(self, model: Any, people: People) -> Self:
        """A copy for one model, with parameters drawn and state allocated."""
        if not hasattr(self, "parameter_values"):  # a subclass's own __init__ skipped ours
            self.configure_parameters((), {})
        original = copy.copy(self.before_any_run())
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
        columns = people.population.behavior_state
        for name, state in self._states.items():
            if columns.setdefault(name, np.zeros(people.n, state.dtype)).dtype != state.dtype:
                raise TypeError(f"two behaviors declare {name!r} with different types")
            columns[name][... if people.followers is None else people.followers] = state.default
        return bound

    def change_parameter(self, parameter: Parameter, value: Any) -> None:
        value = parameter.check(value)
        before = self.parameter_values, self.given_parameters
        self.given_parameters = self.given_parameters | {parameter.name: value}
        drawn = value if self._model is None else self._own_people().values_of(parameter, value)
        self.parameter_values = self.parameter_values | {parameter.name: drawn}
        try:
            self.check_parameters()
        except Exception:
            self.parameter_values, self.given_parameters = before
            raise
        if self._model is not None:
            self._model.note_behavior_change(parameter, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and name not in vars(self) and not hasattr(type(self), name):
            self.check_new_attribute(name)
        super().__setattr__(name, value)
        stored = self._original is not None and name[0] != "_" and name in vars(self)
        if stored and not set_by_owner(self):  # a user's setting, which a later model keeps
            vars(self._original)[name] = value

    def check_new_attribute(self, name: str) -> None:
        """A misspelt name would otherwise be stored, and have no effect."""
        known = [*FACTORS, *self._states, *self.declared]
        if close := difflib.get_close_matches(name, known, n=1, cutoff=0.9):
            message = f"{type(self).__name__} declares no {name!r}; did you mean {close[0]!r}?"
            warnings.warn(message, stacklevel=3)

    def rule_of(self, index: int) -> Behavior | None:
        """The behavior that one agent follows."""
        return self

    def parameter_of(self, name: str, index: int) -> Any:
        value, several = self.parameter_values[name], self.declared[name].kind == "numbers"
        if not isinstance(value, np.ndarray):
            return value
        if several:
            return tuple((value[index] if value.ndim == 2 else value).tolist())
        return value[index].item()

    def set_parameter_of(self, name: str, index: int, value: Any) -> None:
        parameter, shared = self.declared[name], self.parameter_values[name]
        if not parameter.per_agent or shared is None or parameter.kind in ("choice", "other"):
            raise AttributeError(f"{name} is the same for all agents; set model.behavior.{name}")
        several = parameter.kind == "numbers"
        length = np.shape(shared)[-1] if several else None
        value = parameter.but(name=name, per_agent=False, length=length).check(value)
        if np.ndim(shared) == several:
            self.parameter_values[name] = np.repeat(np.asarray(shared)[None], self.n, axis=0)
        self.parameter_values[name][index] = value

    def decision_events(self) -> DecisionEvents | None:
        """Decisions for the continuous clock to run within the coming step."""
        return None

    def activity_on_entering(self) -> Array | None:
        """For the continuous clock: the activity taken up on entering each state, or NaN.

        One row per state, and one column per agent or a single one for all.
        """
        return None
