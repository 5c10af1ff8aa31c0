"""How people move between a disease's states, for one group of people on one clock."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By, each
from mesa_behavior.base.messages import brief, unknown, within
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.engine.course import MEMORYLESS
from mesa_behavior.parts.diseases.duration import Duration, as_duration


def to_rate(probability: float) -> float:
    return -math.log1p(-probability) if probability < 1 else math.inf


def to_probability(rate: float) -> float:
    return -math.expm1(-rate)


def checked_number(name: str, value: Any, high: float | None = None) -> float:
    return Parameter(0.0, low=0, high=high).but(name=name).check(value)


class Progression(NamedTuple):
    """One entry per state."""

    leave_rate: Array  # of the memoryless sojourn that has the same mean on this clock
    branches: Array  # the chance of each next state, given that the state is left
    durations: Sequence[Duration | None]  # where a sojourn is not memoryless


class Stages:
    """A disease's ways out of each state, as they were declared.

    Attributes
    ----------
    rates : dict
        By state, the rate of leaving it, where that or a probability was given.
    per_step : set
        The states for which a probability was given.
    durations : dict
        By state, a `Duration` or a `By` of them.
    outcomes : dict
        By state and then by next state, a share or a `By` of shares.
    """

    def __init__(self, states: Sequence[str], probabilities: Any, rates: Any) -> None:
        self.states = states
        self.rates: dict[str, float] = {}
        self.per_step: set[str] = set()
        self.durations: dict[str, Any] = {}
        self.outcomes: dict[str, dict[str, Any]] = {}
        for name, given in ("transition_probabilities", probabilities), ("transition_rates", rates):
            for state, ways_out in self._by_state(name, given, "{'I': {'R': 0.1}}").items():
                self._add_transitions(name, state, ways_out)

    def _by_state(self, name: str, table: Any, example: str) -> Mapping[str, Any]:
        if not isinstance(table, Mapping | None):
            raise TypeError(f"{name} must map states to values, like {example}, not {brief(table)}")
        for state in table or ():
            if state not in self.states:
                raise ValueError(f"{name}: " + unknown("state", state, self.states))
        return table or {}

    def _add_transitions(self, name: str, state: str, ways_out: Any) -> None:
        per_step, place = name == "transition_probabilities", f"{name}[{state!r}]"
        row = np.zeros(len(self.states))
        for to, value in self._by_state(place, ways_out, "{'R': 0.1}").items():
            highest = 1 if per_step else None
            row[self.states.index(to)] = checked_number(f"{place}[{to!r}]", value, highest)
        if state in self.rates:
            raise ValueError(f"state {state!r} has both probabilities and rates; use one")
        if row[self.states.index(state)]:
            raise ValueError(f"{name} leads from {state!r} to itself; leave that out")
        if per_step and row.sum() > 1 + 1e-12:
            raise ValueError(f"{place} adds up to {row.sum():g}, more than 1")
        self.rates[state] = to_rate(row.sum()) if per_step else float(row.sum())
        self.outcomes[state] = dict(zip(self.states, row / (row.sum() or 1), strict=True))
        if per_step:
            self.per_step.add(state)

    def add_durations(self, durations: Any, outcomes: Any, *, beside_rates: bool) -> None:
        """With `beside_rates`, outcomes may share out a rate or a probability too."""
        outcomes = self._by_state("outcomes", outcomes, "{'I': {'R': 0.99, 'D': 0.01}}")
        for state, length in self._by_state("durations", durations, "{'I': 5}").items():
            if state in self.rates:
                raise ValueError(f"state {state!r} has both a duration and transitions; use one")
            self.durations[state] = as_duration(f"durations[{state!r}]", length)
            if state not in outcomes:
                if state == self.states[-1]:
                    raise ValueError(f"no state follows {state!r}; say in outcomes where it leads")
                self.outcomes[state] = {self.states[self.states.index(state) + 1]: 1.0}
        for state, shares in outcomes.items():
            if state in self.rates and not beside_rates:
                raise ValueError(f"state {state!r} has both outcomes and transitions; use one")
            if state not in self.durations and state not in self.rates:
                raise ValueError(f"state {state!r} has outcomes but no duration; give it one")
            self.outcomes[state] = self._checked_outcomes(state, shares)
        if not self.by_attribute():
            self.progression("continuous", {})  # checks the sums

    def _checked_outcomes(self, state: str, shares: Any) -> dict[str, Any]:
        place = f"outcomes[{state!r}]"
        if isinstance(shares, By):  # a table for each group becomes a By for each outcome
            tables = shares.mapped(lambda table: self._checked_outcomes(state, table))
            named = dict.fromkeys(to for table in tables.entries() for to in table)
            return {to: tables.mapped(lambda table, to=to: table.get(to, 0.0)) for to in named}  # type: ignore[misc]
        if shares is None:
            raise TypeError(f"{place} must say where the state leads, like {{'R': 1}}")
        if state in self._by_state(place, shares, "{'R': 0.99, 'D': 0.01}"):
            raise ValueError(f"outcomes leads from {state!r} to itself; leave that out")
        return {
            to: each(share, lambda value, to=to: checked_number(f"{place}[{to!r}]", value, 1))  # type: ignore[misc]
            for to, share in shares.items()
        }

    def by_attribute(self) -> dict[str, By]:
        """Every `By`, under the name of its place."""
        found = {f"the duration of {state}": value for state, value in self.durations.items()}
        for state, shares in self.outcomes.items():
            found |= {f"the chance of going from {state} to {to}": v for to, v in shares.items()}
        return {name: value for name, value in found.items() if isinstance(value, By)}

    def progression(self, clock: str, chosen: Mapping[int, Any] | None) -> Progression:
        """`chosen` has one group's value for each `By`, by its id. None takes plain means."""
        size = len(self.states)
        leave_rate, branches = np.zeros(size), np.zeros((size, size))
        durations: list[Duration | None] = [None] * size
        for state, shares in self.outcomes.items():
            code, length = self.states.index(state), self.durations.get(state)
            for to, share in shares.items():
                if isinstance(share, By):
                    share = np.mean(share.entries()) if chosen is None else chosen[id(share)]
                branches[code, self.states.index(to)] = share
            total = branches[code].sum()
            if chosen is not None and (length or total) and abs(total - 1) > 1e-9:
                raise ValueError(f"outcomes[{state!r}] must add up to 1, not {total:.10g}")
            if isinstance(length, By):
                typical = Duration(np.mean([entry.mean for entry in length.entries()]))
                length = typical if chosen is None else chosen[id(length)]
            if length is None:
                leave_rate[code] = self.rates[state]
                continue
            if clock == "discrete" and length.mean < 1 and chosen is not None:
                with within(f"the duration of {state}"):
                    length.steps_pmf()  # which says why not
            leave_rate[code] = to_rate(1 / length.mean) if clock == "discrete" else 1 / length.mean
            durations[code] = None if length.spread is None else length
        return Progression(leave_rate, branches, durations)


def moves_per_step(rates: Array, branches: Array, first: int, ill: Array) -> Array:
    """The chances of going from state to state in one unit of continuous time.

    An illness that begins at a whole time is counted at that time too, which would add half a
    step to it. Its stages are hastened until its mean length in whole steps is the true one.
    """
    from scipy.linalg import expm

    def generator(pace: float) -> Array:
        paced = np.where(ill, pace * rates, rates)
        return paced[:, None] * branches - np.diag(paced)

    def time_ill(change: Array) -> float:
        among = -change[np.ix_(ill, ill)]
        return float(np.linalg.lstsq(among, np.ones(len(among)))[0][ill[:first].sum()])

    pace = 1.0
    if ill[first] and (true := time_ill(generator(1))) > 1:
        for _ in range(30):
            pace *= time_ill(expm(generator(pace)) - np.eye(len(rates))) / true
    return expm(generator(pace))


def sojourn_tables(durations: Sequence[Duration | None], clock: str) -> tuple[Array, Array, Array]:
    """For `Course`: each row's first and last knot, and all knots' lengths and chances."""
    knots = np.full((len(durations), 2), MEMORYLESS, np.int64)
    placed: dict[Duration, tuple[int, int]] = {}
    lengths, chances, size = [np.empty(0)], [np.empty(0)], 0
    for row, duration in enumerate(durations):
        if duration is not None:
            if duration not in placed:
                own_lengths, own_chances = duration.survival_table(clock)
                placed[duration] = size, size + len(own_lengths) - 1
                lengths.append(own_lengths)
                chances.append(own_chances)
                size += len(own_lengths)
            knots[row] = placed[duration]
    return knots, np.concatenate(lengths), np.concatenate(chances)
