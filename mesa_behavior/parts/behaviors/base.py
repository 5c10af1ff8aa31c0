"""The base of every decision rule."""

from __future__ import annotations

import copy
import difflib
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.base.part import Part
from mesa_behavior.engine.jit import kernel
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.engine.random import Streams
from mesa_behavior.parts.awareness import Observation

if TYPE_CHECKING:
    from mesa_behavior.simulation.model import EpidemicModel

_AGENT_ATTRIBUTES = (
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

    def __init__(
        self, default: float, meaning: str = "", *, dtype: Any = None, curve: bool = True
    ) -> None:
        self.default, self.meaning, self.curve = default, meaning, curve
        self.dtype = np.dtype(dtype or (bool if isinstance(default, bool) else float))

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, behavior: Any, owner: type | None = None) -> Any:
        return self if behavior is None else behavior.model._population.column(self.name)

    def __set__(self, behavior: Any, values: Any) -> None:
        column = self.__get__(behavior)
        if np.ndim(values) and np.shape(values) != column.shape:
            raise ValueError(
                f"{self.name} takes one number or {len(column):,}, not shape {np.shape(values)}"
            )
        column[:] = values


class DecisionEvents(NamedTuple):
    """Decisions that the continuous clock runs as events, each at its own instant.

    Susceptible agents decide at their `rate`. `rule(row, risk, policy)` is a numba cfunc that
    says whether to protect, given a pointer to the agent's row of `table` (or to its only row).
    """

    rule: Any
    table: Array
    rate: PerAgent
    protected: Array
    protected_susceptibility: PerAgent


class Behavior(Part):
    """A decision rule. Subclass it, declare its parameters and state, and write `decide`.

    Attributes
    ----------
    activity, susceptibility, infectivity : ndarray
        The columns that `decide` writes. They start at 1 and keep what was last written.
    model : EpidemicModel
        Each model works on its own copy of the behavior, `model.behavior`.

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
    _members: Array | None = None  # who follows this rule, in a Mixture
    _model: EpidemicModel | None = None
    _streams: Streams
    _unnamed_draws = 0, 0  # a time, and how many were made at it

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        attributes = {name: v for base in reversed(cls.__mro__) for name, v in vars(base).items()}
        cls._states = {
            name: value
            for name, value in attributes.items()
            if isinstance(value, State) and name not in FACTORS
        }
        for name in [*cls._states, *cls.declared]:
            if name in _AGENT_ATTRIBUTES or hasattr(Behavior, name):
                raise TypeError(f"{cls.__name__} cannot declare {name!r}: that name is taken")
        for parameter in cls.declared.values():
            if parameter.per_agent is None:
                parameter.per_agent = True

    def setup(self) -> None:
        """Set the first state. Called once, when the first cases are in place."""

    def decide(self, seen: Observation) -> None:
        """Write `activity`, `susceptibility` or `infectivity`, for all agents at once."""
        raise NotImplementedError(f"{type(self).__name__} must define decide(self, seen)")

    def after_step(self) -> None:
        """React to this step's infections and recoveries, before the curves are recorded."""

    def curves(self) -> dict[str, float]:
        """The behavior's own columns: by default the means of its state and two factors."""
        population = self.model._population
        means = {name: population.mean(name) for name in ("activity", "susceptibility")}
        return means | self._state_means()

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        """What the options were worth to one agent. By default, its declared state."""
        return {name: getattr(self, name)[index].item() for name in self._states}

    @property
    def model(self) -> EpidemicModel:
        if self._model is None:
            raise RuntimeError(
                f"this {type(self).__name__} is in no model; each model works on its own copy, "
                "model.behavior"
            )
        return self._model

    @property
    def n(self) -> int:
        """The number of agents."""
        return self.model.n

    def uniform(self, purpose: str | None = None) -> Array:
        """One draw in (0, 1) per agent, fixed by the seed and the time.

        Each call gives new draws, except that one named `purpose` repeats within a step.
        """
        now = self.model._now
        if purpose is None:
            calls = self._unnamed_draws[1] if self._unnamed_draws[0] == now else 0
            self._unnamed_draws = now, calls + 1
            purpose = f"decision/{calls}" if calls else "decision"
        return self._streams.uniform(purpose, now, self.n)

    def neighbor_mean(self, values: Any) -> Array:
        """The mean of a per-agent array over each agent's neighbors; 0 for those with none.

        Neighbors are those in the model's `influence` network, or else in its contact network.
        Without either, everyone is a neighbor.
        """
        values = np.ascontiguousarray(values, float)
        if values.shape != (self.n,):
            raise ValueError(f"neighbor_mean takes {self.n:,} values, not shape {values.shape}")
        graph = self.model._influence
        if graph is None:
            return np.full(self.n, values.mean())
        return _neighbor_mean(graph.indptr, graph.indices, values)

    def _state_means(self) -> dict[str, float]:
        recorded = (name for name, state in self._states.items() if state.curve)
        return {name: mean_of(getattr(self, name)) for name in recorded}

    def _bound(self, model: EpidemicModel, streams: Streams, members: Array | None = None) -> Self:
        """A copy for one model, with parameters drawn and state allocated."""
        if not hasattr(self, "_values"):  # a subclass's own __init__ skipped ours
            self._configure((), {})
        # Deep, so that no list or dict of a user's behavior carries over from run to run.
        bound = copy.deepcopy(self, {id(self._model): None, id(self._values): {}})
        bound._model, bound._streams, bound._members = model, streams, members
        bound._values, bound._unnamed_draws = {}, (0, 0)
        for name, declared in self.declared.items():
            value = self._given[name] if name in self._given else declared.check(declared.default)
            bound._values[name] = bound._drawn(declared, value)
        traits = model._population.traits
        for name, state in self._states.items():
            if traits.setdefault(name, np.zeros(model.n, state.dtype)).dtype != state.dtype:
                raise TypeError(f"two behaviors declare {name!r} with different types")
            traits[name][... if members is None else members] = state.default
        return bound

    def _drawn(self, parameter: Parameter, value: Any) -> Any:
        return parameter.for_population(value, self.n, self.model._labels, self._streams.generator)

    def _change(self, parameter: Parameter, value: Any) -> None:
        value = parameter.check(value)
        before = self._values, self._given
        self._given = self._given | {parameter.name: value}
        drawn = value if self._model is None else self._drawn(parameter, value)
        self._values = self._values | {parameter.name: drawn}
        try:
            self._check()
        except Exception:
            self._values, self._given = before
            raise
        if self._model is not None:
            self._model._behavior_changed(parameter, value)

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and name not in vars(self) and not hasattr(type(self), name):
            self._check_new_attribute(name)
        super().__setattr__(name, value)

    def _check_new_attribute(self, name: str) -> None:
        """A misspelt name would otherwise be stored, and have no effect."""
        known = [*FACTORS, *self._states, *self.declared]
        if close := difflib.get_close_matches(name, known, n=1, cutoff=0.9):
            message = f"{type(self).__name__} declares no {name!r}; did you mean {close[0]!r}?"
            warnings.warn(message, stacklevel=3)

    def _rule_of(self, index: int) -> Behavior | None:
        """The behavior that one agent follows."""
        return self

    def _parameter_of(self, name: str, index: int) -> Any:
        value, several = self._values[name], self.declared[name].kind == "numbers"
        if not isinstance(value, np.ndarray):
            return value
        if several:
            return tuple((value[index] if value.ndim == 2 else value).tolist())
        return value[index].item()

    def _set_parameter_of(self, name: str, index: int, value: Any) -> None:
        parameter, shared = self.declared[name], self._values[name]
        if not parameter.per_agent or shared is None or parameter.kind in ("choice", "other"):
            raise AttributeError(f"{name} is the same for all agents; set model.behavior.{name}")
        several = parameter.kind == "numbers"
        length = np.shape(shared)[-1] if several else None
        value = parameter.but(name=name, per_agent=False, length=length).check(value)
        if np.ndim(shared) == several:
            self._values[name] = np.repeat(np.asarray(shared)[None], self.n, axis=0)
        self._values[name][index] = value

    def _decision_events(self) -> DecisionEvents | None:
        """Decisions for the continuous clock to run within the coming step."""
        return None

    def _activity_on_entering(self) -> Array | None:
        """For the continuous clock: the activity taken up on entering each state, or NaN.

        One row per state, and one column per agent or a single one for all.
        """
        return None


def mean_of(column: Array) -> float:
    if column.dtype == bool:
        return np.count_nonzero(column) / len(column)
    return float(column.mean(dtype=float))


@kernel
def _neighbor_mean(indptr: Array, indices: Array, values: Array) -> Array:
    means = np.zeros(len(values))
    for agent in range(len(values)):
        for entry in range(indptr[agent], indptr[agent + 1]):
            means[agent] += values[indices[entry]]
        means[agent] /= max(1, indptr[agent + 1] - indptr[agent])
    return means
