"""A disease as declared by a user, and as the tables that kernels read."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import RESERVED_COLUMNS
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.base.part import Part, repeatable
from mesa_behavior.engine.course import Course

Transitions = Mapping[str, Mapping[str, float]]


def to_rate(probability: float) -> float:
    return -math.log1p(-probability) if probability < 1 else math.inf


def to_probability(rate: float) -> float:
    return -math.expm1(-rate)


class Disease(Part):
    """A disease of your own: its states, who is infectious, and how people move on.

    Parameters
    ----------
    states
        Names of the compartments. Everyone starts in the first.
    infectiousness
        The infectious states, each with its factor on transmission.
    infection_probability, transmission_rate
        The chance that one contact infects, or the rate of infection along one contact per
        unit time. Give one of the two.
    transition_probabilities, transition_rates
        `{from_state: {to_state: value}}`, per step or per unit time. A state's ways out all go
        into one of the two.
    infected_state
        Where infection leads. The default is the second state.
    symptomatic
        The states that count as `prevalence`. The default is the infectious ones.
    susceptibility
        The states that can be infected, each with its factor. The default is the first, with 1.
    first_cases
        The states of the first cases, each with its share. The default is the first
        symptomatic state.

    Examples
    --------
    >>> deadly = Disease(
    ...     states=["S", "I", "R", "D"],
    ...     infectiousness={"I": 1},
    ...     infection_probability=0.03,
    ...     transition_probabilities={"I": {"R": 0.09, "D": 0.01}},
    ... )
    """

    fixed_attributes = (
        *("states", "infectiousness", "infection_probability", "transmission_rate", "branches"),
        *("transition_probabilities", "transition_rates", "infected_state", "symptomatic"),
        *("susceptibility", "first_cases", "per_contact", "per_time"),
    )

    @repeatable
    def __init__(
        self,
        *,
        states: Sequence[str],
        infectiousness: Mapping[str, float],
        infection_probability: float | None = None,
        transmission_rate: float | None = None,
        transition_probabilities: Transitions | None = None,
        transition_rates: Transitions | None = None,
        infected_state: str | None = None,
        symptomatic: Sequence[str] | None = None,
        susceptibility: Mapping[str, float] | None = None,
        first_cases: Mapping[str, float] | None = None,
    ) -> None:
        if not self.declared:
            arguments = {name: value for name, value in locals().items() if name != "self"}
            self.given_parameters = {
                name: value for name, value in arguments.items() if value is not None
            }
            self.parameter_values = {}
        self.states = _state_names(states)
        if (infection_probability is None) == (transmission_rate is None):
            raise ValueError("give either infection_probability or transmission_rate")
        if transmission_rate is None:
            # A chance per contact has no unit of time, so it is the same on both clocks.
            self.per_contact = _number("infection_probability", infection_probability, 1)
            self.per_time = self.per_contact
        else:
            self.per_time = _number("transmission_rate", transmission_rate)
            self.per_contact = to_probability(self.per_time)

        self.infectiousness = self._by_state("infectiousness", infectiousness)
        if not infectiousness:
            raise ValueError("infectiousness must name at least one state")
        self.infectious = self._mask("infectiousness", infectiousness)
        shown = infectiousness if symptomatic is None else symptomatic
        self.symptomatic = self._mask("symptomatic", shown)
        relative_susceptibility = self._by_state(
            "susceptibility", susceptibility or {self.states[0]: 1}
        )
        self.susceptible = relative_susceptibility > 0
        infected_code = self.code(infected_state or self.states[1], "infected_state")

        leave_rate, self.branches = self._transitions(transition_probabilities, transition_rates)
        self.infected = self._infected_states(infected_code)
        if (both := self.infected & self.susceptible).any():
            raise ValueError(
                f"state {self.states[both.argmax()]!r} is both susceptible and infected; "
                "check the order of states, infected_state and susceptibility"
            )
        first = self.states[int((self.symptomatic if shown else self.infectious).argmax())]
        self.first_cases = self._by_state("first_cases", first_cases or {first: 1})
        if not self.first_cases.any() or self.first_cases[~self.infected].any():
            raise ValueError("first_cases must give positive shares to infected states only")
        self.first_cases /= self.first_cases.sum()

        # Someone who has left the infection behind may still have an outcome ahead.
        last = (leave_rate == 0) & ~self.susceptible
        after_infection = self._reachable(self.infected) & ~self.susceptible
        self.unsettled = self.infected | (after_infection & self._leading_to(last) & ~last)

        tracked = (self.infectious | self.symptomatic) | (leave_rate > 0)
        cumulative = self.branches.cumsum(axis=1)
        cumulative[cumulative >= cumulative[:, -1:]] = 1  # rounding must not leave a gap
        self.course = Course(
            self.infectiousness,
            relative_susceptibility,
            leave_rate,
            cumulative,
            tracked,
            infected_code,
        )

    def code(self, state: str, name: str = "state") -> int:
        """A state's position in `states`."""
        if state not in self.states:
            prefix = "" if name == "state" else f"{name}: "
            raise ValueError(prefix + unknown("state", state, self.states))
        return self.states.index(state)

    @property
    def step_matrix(self) -> Array:
        """The chance of going from each state (row) to each other in one step, infection aside."""
        leaves = -np.expm1(-self.course.leave_rate)
        return np.diag(1 - leaves) + leaves[:, None] * self.branches

    @property
    def can_persist(self) -> bool:
        """Whether the disease can last for ever: people return to susceptible, or stay ill."""
        reached = self._reachable(np.arange(len(self.states)) == self.course.infected_state)
        stuck = self.infected & (self.course.leave_rate == 0)
        return bool((reached & (self.susceptible | stuck)).any())

    def _mask(self, name: str, states: Iterable[str]) -> Array:
        if isinstance(states, str) or not isinstance(states, Iterable):
            raise TypeError(f"{name} must be a list of states, not {brief(states)}")
        return np.isin(np.arange(len(self.states)), [self.code(state, name) for state in states])

    def _by_state(self, name: str, values: Any, high: float | None = None) -> Array:
        if not isinstance(values, Mapping):
            raise TypeError(f"{name} must map states to numbers, not {brief(values)}")
        table = np.zeros(len(self.states))
        for state, value in values.items():
            table[self.code(state, name)] = _number(f"{name}[{state!r}]", value, high)
        return table

    def _transitions(
        self, probabilities: Transitions | None, rates: Transitions | None
    ) -> tuple[Array, Array]:
        size = len(self.states)
        leave_rate, branches, seen = np.zeros(size), np.zeros((size, size)), set()
        for name, given in ("transition_probabilities", probabilities), ("transition_rates", rates):
            per_step = name == "transition_probabilities"
            if not isinstance(given, Mapping | None):
                raise TypeError(f"{name} must look like {{'I': {{'R': 0.1}}}}, not {brief(given)}")
            for state, ways_out in (given or {}).items():
                code = self.code(state, name)
                row = self._by_state(f"{name}[{state!r}]", ways_out, 1 if per_step else None)
                if code in seen:
                    raise ValueError(f"state {state!r} has both probabilities and rates; use one")
                if row[code]:
                    raise ValueError(f"{name} leads from {state!r} to itself; leave that out")
                if per_step and row.sum() > 1 + 1e-12:
                    raise ValueError(f"{name}[{state!r}] adds up to {row.sum():g}, more than 1")
                seen.add(code)
                leave_rate[code] = to_rate(row.sum()) if per_step else row.sum()
                branches[code] = row / (row.sum() or 1)
        return leave_rate, branches

    def _reachable(self, start: Array) -> Array:
        for _ in self.states:
            start = start | (start @ self.branches > 0)
        return start

    def _infected_states(self, infected_code: int) -> Array:
        """Ill states, and those on the way to one."""
        infected = self.infectious | self.symptomatic
        infected[infected_code] = True
        return self._leading_to(infected)

    def _leading_to(self, ends: Array) -> Array:
        for _ in self.states:
            ends = ends | (self.branches @ ends > 0)
        return ends


def _number(name: str, value: Any, high: float | None = None) -> float:
    return Parameter(0.0, low=0, high=high).but(name=name).check(value)


def _state_names(states: Any) -> tuple[str, ...]:
    if not isinstance(states, list | tuple) or not all(isinstance(s, str) and s for s in states):
        raise TypeError(f"states must be a list of names, not {brief(states)}")
    if not 2 <= len(set(states)) == len(states) <= 255:
        raise ValueError(f"states must be 2 to 255 different names, not {brief(states)}")
    if taken := set(states) & set(RESERVED_COLUMNS):
        raise ValueError(f"{taken.pop()!r} is a column of the curves; give the state another name")
    return tuple(states)
