"""Infections that come from outside the population."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.inputs import Timeline, as_input
from mesa_behavior.base.parameters import REQUIRED, Parameter
from mesa_behavior.parts.processes.base import Process


class Importation(Process):
    """Infects a Poisson number of people in each step, whatever their behavior.

    They are drawn from those who can be infected, the less often the more immune they are. The
    rate counts real people, so among a sample of a `ContactMatrix` it is scaled down.

    Examples
    --------
    >>> first_month = Importation({0: 2, 30: 0})
    """

    rate = Parameter(
        REQUIRED, "People infected per step, on average", convert=as_input, positional=True
    )

    def setup(self) -> None:
        self.timeline("rate")  # refuses dates in a model without any

    def act(self) -> None:
        if rate := self.in_agents("rate"):
            generator = self.people.generator("imports")
            if count := generator.poisson(min(rate, 1e15)):
                self.people.infect(self._drawn(min(count, self.people.n), generator))

    def _drawn(self, count: int, generator: np.random.Generator) -> Array:
        # Most often a few random tries suffice, which saves a pass over everyone.
        tries = generator.integers(self.people.n, size=min(8 * count + 32, self.people.n))
        tries = tries[generator.random(len(tries)) < self._chances(tries)]
        tries = tries[np.sort(np.unique(tries, return_index=True)[1])]
        if len(tries) >= count:
            return tries[:count]
        chances = self._chances(slice(None))
        candidates = np.flatnonzero(chances)
        waits = generator.exponential(1 / chances[candidates])
        return candidates[np.argsort(waits)[:count]]

    def _chances(self, agents: Any) -> Array:
        people = self.people
        by_state = people.disease.course.relative_susceptibility
        chances = (by_state / by_state.max())[people.state[agents]]
        return chances * (1 - people.immunity[agents]) if people.has_immunity else chances

    def can_still_infect(self) -> bool:
        people = self.people
        returning = people.disease.can_persist
        open_to_it = returning or people.population.count(people.disease.susceptible) > 0
        return open_to_it and self.timeline("rate").highest_from(people.time) > 0

    def is_endless(self, start: Any) -> bool:
        return Timeline(self.rate, start, 0.0, "rate").highest_from(np.inf) > 0
