"""What a part may see of the people in a model, and do to them."""

from __future__ import annotations

import copy
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array, read_only
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.engine.clock import Clock
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.population import FACTORS, Population
from mesa_behavior.engine.random import Key
from mesa_behavior.parts.attributes import Attributes
from mesa_behavior.parts.diseases.base import Disease


class People:
    """The people of one model. Every behavior, process and contact structure has them.

    They are its `self.people`. Arrays have one entry per person, in the order of `labels`.

    Attributes
    ----------
    n : int
    labels : sequence
        Everyone's name in the contact data.
    disease : Disease
    attributes
        `attributes["age"]` is everyone's value, and `attributes.names` lists them.
    population_size : float
        The real people whom these agents stand for.
    start : Timestamp or None
        The date of time 0.
    followers : ndarray or None
        In a `Mixture`, one flag per person: whether they follow this rule. None means everyone.

    Examples
    --------
    >>> people = ForwardLookingModel(n=1000, rng=1).people
    >>> people.time, int(people.in_state("I").sum())
    (0, 10)
    """

    followers: Array | None = None

    def __init__(
        self,
        clock: Clock,
        disease: Disease,
        labels: Sequence[Hashable] | None,
        attributes: Attributes,
        population_size: float,
        start: pd.Timestamp | None,
        influence: Callable[[], Graph | None],
        on_moved: Callable[[], None],
    ) -> None:
        self.population: Population = clock.population
        self.n, self.disease, self.streams = self.population.n, disease, clock.streams
        self.labels = range(self.n) if labels is None else labels
        self._clock, self._influence, self._on_moved = clock, influence, on_moved
        self.attributes, self.population_size, self.start = attributes, population_size, start
        self._unnamed_draws = 0, 0  # a time, and how many were made at it
        self.columns_taken: set[str] = set()  # by this part, which may have kept them

    def __repr__(self) -> str:
        return f"People({self.n:,} at time {self.time})"

    def for_part(self, name: str, followers: Array | None = None) -> Self:
        """The same people, with random streams that are independent of other parts'."""
        own = copy.copy(self)
        own.streams, own.followers = self.streams.within(name), followers
        own.columns_taken = set()
        return own

    # Health

    @property
    def time(self) -> int:
        """The number of finished steps."""
        return self.population.time

    @property
    def state(self) -> Array:
        """Everyone's state, as its position in `disease.states`. Change it with `set_state`."""
        return read_only(self.population.health.state)

    @property
    def infected_at(self) -> Array:
        """The time of everyone's latest infection, or NaN."""
        return read_only(self.population.health.infected_at)

    @property
    def alive(self) -> Array:
        """One flag per person."""
        return self.population.in_states(~self.disease.dead)

    @property
    def dead(self) -> Array:
        """The indices of the dead. Whatever a rule writes for them is undone."""
        return read_only(self.population.dead)

    @property
    def immunity(self) -> Array:
        """The share of infections that each is spared, from 0 to 1. It can be written."""
        return self.population.immunity()

    @property
    def has_immunity(self) -> bool:
        """Whether `immunity` is in use. Asking this allocates nothing."""
        return len(self.population.factors.immunity) > 0

    def immunity_so_far(self) -> Array:
        """A copy of `immunity`, or a single 0 if it is not in use."""
        return self.immunity.copy() if self.has_immunity else np.zeros(1, np.float32)

    @cached_property
    def disease_variant(self) -> Array | None:
        """Everyone's position in `disease.variants`, or None if the disease is alike for all."""
        return self.attributes.cells_and_members(self.disease.depends_on)[1]

    def in_state(self, *states: str) -> Array:
        """One flag per person: whether they are in any of these states."""
        wanted = np.zeros(len(self.disease.states), bool)
        wanted[[self.disease.code(state) for state in states]] = True
        return self.population.in_states(wanted)

    def count(self, state: str) -> int:
        """How many are in a state."""
        return self.population.counts[self.disease.code(state)]

    def chosen(self, agents: Any) -> Array:
        """Indices, or one flag per person, as distinct indices. A rule keeps only its followers."""
        indices, acting_for = np.atleast_1d(agents), self.population.acting_for
        if indices.dtype == bool and indices.shape == (self.n,):
            indices = np.flatnonzero(indices)
        elif indices.size and (
            indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= self.n
        ):  # kernels do not check bounds
            raise ValueError(
                f"agents must be indices from 0 to {self.n - 1}, or {self.n} flags, "
                f"not {brief(agents)}"
            )
        elif indices.size > 1:
            indices = np.unique(indices)
        indices = indices.ravel().astype(np.int32)
        return indices if acting_for is None else indices[acting_for[indices]]

    def set_state(self, agents: Any, state: str) -> None:
        """Put people, given by index or by one flag each, into a state.

        In a disease without a state of that name, "I" is the state of a first case.
        """
        disease, population = self.disease, self.population
        if state == "I" and state not in disease.states:
            state = disease.states[int(disease.first_cases.argmax())]
        agents, code = self.chosen(agents), disease.code(state)
        before = population.health.state[agents]
        if disease.infected[code]:
            population.record_imports(agents[~disease.infected[before]])
        elif not population.started:
            population.forget_infections(agents[disease.infected[before]])
        self._clock.place(agents[before != code], code)
        population.note_deaths(maybe_revived=bool(disease.dead[before].any()))
        self._on_moved()

    def infect(self, agents: Any) -> None:
        """Infect from outside those among these people who can be infected."""
        agents, disease = self.chosen(agents), self.disease
        agents = agents[disease.susceptible[self.population.health.state[agents]]]
        self.set_state(agents, disease.states[disease.course.infected_state])

    # Behavior

    def column(self, name: str) -> Array:
        """`activity`, `susceptibility`, `infectivity` or a declared `State`, to read and write."""
        self.columns_taken.add(name)
        return self.population.column(name)

    def mean(self, name: str) -> float:
        """The mean of one of those columns, among the living."""
        return self.population.mean(name, living=True)

    @property
    def column_names(self) -> list[str]:
        return [*FACTORS, *self.population.behavior_state]

    @property
    def influence(self) -> Graph | None:
        """Who imitates whom, or None where anyone may imitate anyone.

        It has `degrees` and `neighbors(index)`, and for kernels `indptr` and `indices`, as in
        SciPy's compressed sparse rows.
        """
        return self._influence()

    def neighbor_mean(self, values: Any) -> Array:
        """The mean of a per-person array over each one's living neighbors, or 0 without any."""
        values = np.ascontiguousarray(values, float)
        if values.shape != (self.n,):
            raise ValueError(f"neighbor_mean takes {self.n:,} values, not shape {values.shape}")
        graph, dead = self.influence, self.population.dead
        if not len(dead):
            return np.full(self.n, values.mean()) if graph is None else graph.neighbor_mean(values)
        alive = self.alive
        if graph is None:
            return np.full(self.n, values[alive].mean() if alive.any() else 0.0)
        living = graph.neighbor_mean(alive.astype(float))
        return graph.neighbor_mean(np.where(alive, values, 0)) / np.where(living > 0, living, 1)

    def values_of(self, parameter: Parameter, value: Any) -> Any:
        """A parameter's checked value as one number for all, or as an array with one each."""
        generator, by_attribute = self.streams.generator, self.attributes.values_of
        return parameter.for_population(value, self.n, self.labels, generator, by_attribute)

    # Randomness, fixed by the seed, the part, the purpose and the time

    def uniform(self, purpose: str | None = None) -> Array:
        """One draw in (0, 1) per person.

        Each call gives new draws, except that one named `purpose` repeats within a step.
        """
        now = self.population.time
        if purpose is None:
            calls = self._unnamed_draws[1] if self._unnamed_draws[0] == now else 0
            self._unnamed_draws = now, calls + 1
            purpose = f"decision/{calls}" if calls else "decision"
        return self.streams.uniform(purpose, now, self.n)

    def generator(self, purpose: str) -> np.random.Generator:
        """A NumPy generator for this step, for draws that are not one per person."""
        return self.streams.generator(purpose, self.population.time)

    def key(self, purpose: str) -> Key:
        """The key of a random stream, for `uniforms` in a kernel."""
        return self.streams.key(purpose)
