"""What the engine asks of a contact structure."""

from __future__ import annotations

import copy
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.memory import MAX_AGENTS
from mesa_behavior.base.parameters import REQUIRED, Parameter, count
from mesa_behavior.base.part import Part
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.links import Links
from mesa_behavior.engine.random import Streams
from mesa_behavior.engine.transmission import Transmission, find_among_pairs
from mesa_behavior.parts.people import People

POPULATION_SIZE = Parameter(
    REQUIRED, "Number of people", symbol="N", low=1, high=MAX_AGENTS, integer=True, positional=True
)
"""The declaration of `n`, for a model or a contact structure to reuse."""


class Cases(NamedTuple):
    """Known cases, each with the chance that one contact with it infects a usual person."""

    agents: Array
    transmissibility: Array
    mean_activity: float


class Contacts(Part):
    """Who meets whom. For a structure of your own, give it `n` and write `pairs`.

    Examples
    --------
    >>> class Couples(Contacts):
    ...     n = Parameter(1000, "Number of people", low=2, integer=True, positional=True)
    ...
    ...     def pairs(self, time, rng):
    ...         shuffled = rng.permutation(self.n)[: self.n // 2 * 2]
    ...         return shuffled[::2], shuffled[1::2]
    """

    n: Any
    """The number of agents."""

    labels: Sequence[Hashable] | None = None
    """The agents' names, in index order. None means 0 to n − 1."""

    mixes_proportionally = False  # whether transmission depends on the mean activity
    has_neighbors = True  # whether "local" differs from "global"
    random_streams: Streams
    _met: People
    _latest: tuple[int, tuple[Array, Array, PerAgent]] | None = None

    def pairs(self, time: int, rng: np.random.Generator) -> tuple[Any, ...]:
        """The contacts of the step from `time` to `time + 1`.

        Returns two arrays of agent indices, each pair once, and optionally a third with the
        pairs' weights. Take every random draw from `rng`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define pairs(time, rng)")

    @cached_property  # not a property, so that a subclass may use the name
    def people(self) -> People:
        """What it may see and do, once it is in a model."""
        if "_met" not in vars(self):
            raise AttributeError("people is there once the contacts are in a model")
        return self._met

    def leaves(self) -> list[Contacts]:
        """Itself, or else the layers that it is made of."""
        return [self]

    def editable(self) -> list[Any]:
        """What a user may change in it, of which each model has its own copy."""
        return []

    def use_dates(self, start: Any) -> None:
        """Take note of the date of time 0, or of None."""

    def meet_people(self, people: People) -> None:
        self._met = people

    def before_any_run(self) -> Self:
        original = copy.copy(self)
        for name in "_met", "_latest", "random_streams":
            vars(original).pop(name, None)
        if isinstance(vars(original).get("people"), People):
            del original.people
        return original

    @property
    def fixed_graph(self) -> Graph | None:
        """Who ever meets whom, where that is a fixed network."""
        return None

    def realized_with(self, streams: Streams) -> Self:
        """A copy for one model, with its random structure drawn."""
        if not hasattr(self, "n"):
            raise TypeError(f"{type(self).__name__} needs an attribute n, the number of agents")
        count("n", self.n, low=1)
        realized = self.before_any_run()
        realized.random_streams = streams
        realized.draw_structure()
        return realized

    def draw_structure(self) -> None:
        """Draw whatever stays fixed through the run."""

    def take_labels(self, labels: Sequence[Hashable]) -> None:
        """Take a place in a population with these labels, among which are all of our own."""
        if len(labels) != self.n or (self.labels is not None and list(self.labels) != list(labels)):
            raise ValueError(
                f"{type(self).__name__} has n = {self.n:,}, and the layers have {len(labels):,} "
                "people in all; give it the same people, in the same order"
            )
        self.labels = labels

    def pairs_of_step(self, time: int) -> tuple[Array, Array, PerAgent]:
        """This step's pairs as int32 indices, with one weight for all or one each."""
        pairs = self.pairs(time, self.random_streams.generator("pairs", time))
        return _checked_pairs(pairs, self.n, type(self).__name__)

    def present_pairs(self, time: int) -> tuple[Array, Array, PerAgent]:
        if self._latest is None or self._latest[0] != time:
            self._latest = time, self.pairs_of_step(time)
        return self._latest[1]

    def _sum_over_pairs(self, time: int, values: Array) -> Array:
        first, second, weights = self.present_pairs(time)
        total = np.bincount(first, weights * values[second], self.n)
        return total + np.bincount(second, weights * values[first], self.n)

    def contacts_per_step(self, time: int) -> PerAgent:
        """Each agent's expected number of contacts in this step."""
        return self._sum_over_pairs(time, np.ones(self.n))

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        """The risk for someone who knows how many cases there are, but not who they are."""
        rates = self.contacts_per_step(time)
        return rates * (
            float((rates[cases.agents] * cases.transmissibility).sum()) / (rates.sum() or 1)
        )

    def local_risk(self, time: int, cases: Cases) -> PerAgent:
        """The transmissibility of each agent's own contacts in this step, added up."""
        if not self.has_neighbors:
            return self.expected_risk(time, cases)
        return self._sum_over_pairs(time, np.bincount(cases.agents, cases.transmissibility, self.n))

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        """Search this step's contacts, each counted `weight` times."""
        first, second, weights = self.present_pairs(transmission.spread.time)
        key = self.random_streams.key("spread")
        transmission.search(find_among_pairs, key, first, second, weights * weight)

    def continuous_links(self, time: int) -> Links:
        """Who can meet whom in this step of the continuous clock."""
        raise ValueError(
            f"clock='continuous' needs WellMixed, a ContactMatrix or a fixed network, and "
            f"{type(self).__name__} is defined step by step; use clock='discrete'"
        )


def _checked_pairs(pairs: Any, n: int, owner: str) -> tuple[Array, Array, Array]:
    """Kernels do not check bounds, so a user's indices are checked here."""
    if not isinstance(pairs, tuple) or len(pairs) not in (2, 3):
        raise TypeError(f"{owner}.pairs must return (first, second) or (first, second, weights)")
    first, second = np.asarray(pairs[0]), np.asarray(pairs[1])
    weights = np.asarray(pairs[2], float) if len(pairs) == 3 else np.ones(first.shape)
    if not (first.ndim == 1 and first.shape == second.shape == weights.shape):
        raise ValueError(f"{owner}.pairs must return flat arrays of one length")
    for end in first, second:
        if len(end) and (end.dtype.kind not in "iu" or end.min() < 0 or end.max() >= n):
            raise ValueError(f"{owner}.pairs must return whole numbers from 0 to {n - 1}")
    if not (np.isfinite(weights) & (weights >= 0)).all():
        raise ValueError(f"{owner}.pairs must return finite weights, at least 0")
    keep = first != second
    return first[keep].astype(np.int32), second[keep].astype(np.int32), weights[keep]
