"""A campaign that raises people's immunity."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By, as_text
from mesa_behavior.base.edits import warn_unused
from mesa_behavior.base.inputs import as_input
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.parameters import REQUIRED, Parameter, probability
from mesa_behavior.engine.jit import at
from mesa_behavior.parts.actor import State
from mesa_behavior.parts.attributes import GROUP, Attributes
from mesa_behavior.parts.processes.base import Process

_RANK = Parameter(0.0, per_agent=True).but(name="priority")


def _checked_priority(name: str, value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(group, str) for group in value):
        return tuple(value)
    return value if isinstance(value, str) else _RANK.check(value)


def _checked_demand(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be 'protected' or the name of a flag, not {brief(value)}")
    return value


def ranks_of(priority: Any, attributes: Attributes) -> Any:
    """Any form of `priority` as a `By`, or as a value per agent. The highest goes first."""
    if isinstance(priority, str):
        return By(priority, list(range(len(attributes.groups(priority)))))
    if isinstance(priority, np.ndarray) and len(priority) != attributes.n and GROUP in attributes:
        priority = tuple(map(as_text, priority.tolist()))  # groups that have numbers for names
    if not isinstance(priority, tuple):
        return 0.0 if priority is None else priority
    groups = [as_text(group) for group in attributes.groups(GROUP)]
    for group in priority:
        if group not in groups:
            raise ValueError("priority: " + unknown(GROUP, group, groups))
    return By(GROUP, [-(*priority, group).index(group) for group in groups])


class Vaccination(Process):
    """Gives each living person at most one dose, whatever their health, at once effective.

    A dose is leaky: it raises `immunity` to 1 − (1 − immunity)(1 − efficacy). Doses count real
    people, so among a sample of a `ContactMatrix` they are scaled down. Those that nobody takes
    are lost. For a booster, add a second campaign.

    `priority` lists groups in their order, with the rest after them. It may also name an attribute
    such as "age", or give a number by group or per agent: then the highest go first. Within one
    priority the order is random.

    With `demand="protected"`, only those accept whom their rule has made cautious in this step:
    they are `protected`, or their activity or susceptibility is below 1. Any other word names a
    flag that the behavior declares.

    Examples
    --------
    >>> oldest_first = Vaccination({60: 500}, efficacy=0.9, priority=["65+", "20-64"])
    """

    doses = Parameter(REQUIRED, "Doses on offer per step", convert=as_input, positional=True)
    efficacy = probability(
        1, "Share of infections that a dose stops", per_agent=True, positional=True
    )
    priority = Parameter(None, "Who goes first; by default anyone", convert=_checked_priority)
    demand = Parameter(None, "Who accepts; by default everyone", convert=_checked_demand)

    vaccinated = State(False, "Whether it has had a dose")

    def setup(self) -> None:
        self.timeline("doses")  # refuses dates in a model without any
        self._left_over = 0.0  # the part of a dose that was too small to give
        self._demand_seen = None
        self._queue = np.arange(self.n, dtype=np.int32)
        self._sort()
        self._accepting(self._queue[:0])

    def _sort(self) -> None:
        self._sorted_by = self.priority
        self.people.generator("queue").shuffle(self._queue)
        ranks = self.people.values_of(_RANK, ranks_of(self.priority, self.people.attributes))
        if np.ndim(ranks):
            self._queue = self._queue[np.argsort(-ranks[self._queue], kind="stable")]

    def act(self) -> None:
        supply = self._left_over + self.in_agents("doses")
        doses = math.floor(supply + 1e-9)
        self._left_over = supply - doses
        if self.priority is not self._sorted_by:
            self._sort()
        if doses and len(self._queue):
            if self.demand != self._demand_seen:
                self._check_demand()
            chosen, immunity = self._next(doses), self.people.immunity
            immunity[chosen] = 1 - (1 - immunity[chosen]) * (1 - at(self.efficacy, chosen))  # type: ignore[arg-type]
            self.vaccinated[chosen] = True

    def _check_demand(self) -> None:
        """A rule that lowers activity by degrees makes everyone cautious at the slightest risk."""
        self._demand_seen, people = self.demand, self.people
        by_degrees = self.demand == "protected" and self.demand not in people.column_names
        if by_degrees and self._accepting(np.arange(self.n)).sum() == people.alive.sum():
            warn_unused(
                f"demand turns nobody away at time {people.time}: everyone has lowered their "
                "activity, and so accepts, however slight their caution"
            )

    def _next(self, doses: int) -> Array:
        """Take the first who accept out of the queue, looking no further down it than needed."""
        queue, reach = self._queue, 2 * doses
        while True:
            head = queue[:reach]
            accepting = np.flatnonzero(self._accepting(head))[:doses]
            if len(accepting) == doses or reach >= len(queue):
                break
            reach *= 8
        chosen = head[accepting]
        queue[len(chosen) : len(head)] = np.delete(head, accepting)
        self._queue = queue[len(chosen) :]
        return chosen

    def _accepting(self, agents: Array) -> Array:
        people = self.people
        alive, flags = ~people.disease.dead[people.state[agents]], people.column_names
        if self.demand is None:
            return alive
        if self.demand != "protected" and self.demand not in flags:
            raise ValueError(
                unknown("demand", self.demand, dict.fromkeys(["protected", *flags[3:]]))
            )
        willing = people.column(self.demand)[agents] > 0 if self.demand in flags else False
        if self.demand == "protected":
            for factor in "activity", "susceptibility":
                willing = willing | (people.column(factor)[agents] < 1)
        return alive & willing
