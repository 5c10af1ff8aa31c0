"""What both clocks offer, and what they are given. They know no part."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.decisions import Deciders
from mesa_behavior.engine.links import Links
from mesa_behavior.engine.population import Population
from mesa_behavior.engine.random import Streams
from mesa_behavior.engine.transmission import Transmission


class Meetings(Protocol):
    """What a clock asks of a contact structure."""

    mixes_proportionally: bool

    def find_infections(self, transmission: Transmission, weight: float) -> None: ...

    def continuous_links(self, time: int) -> Links: ...


class Reactions(NamedTuple):
    """What people do between two whole times. Only the continuous clock has such moments."""

    activity_on_entering: Array | None = None
    deciders: Deciders | None = None
    rule: Any = None


class Step(NamedTuple):
    time: int
    per_contact: float  # the chance that one contact infects
    per_time: float  # the rate of infection along one contact
    reactions: Callable[[], Reactions]


class Clock:
    """Spreads the disease and moves people through its states."""

    def __init__(self, population: Population, contacts: Meetings, streams: Streams) -> None:
        self.population, self.contacts, self.streams = population, contacts, streams

    def place(self, agents: Array, state: int) -> None:
        """Put agents into a state now, from outside the dynamics."""
        raise NotImplementedError

    def advance(self, step: Step) -> None:
        """Run from `step.time` to the next whole time."""
        raise NotImplementedError
