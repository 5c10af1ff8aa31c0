"""Contacts with strangers, drawn anew in every step."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import REQUIRED, Parameter
from mesa_behavior.engine.jit import at, kernel
from mesa_behavior.engine.links import Links, links_among_strangers
from mesa_behavior.engine.random import Key
from mesa_behavior.engine.transmission import (
    Hits,
    Spread,
    Transmission,
    add_hit,
    contact_draws,
    contact_probability,
    proportional_mixing,
    source_factor,
)
from mesa_behavior.parts.contacts.base import POPULATION_SIZE, Cases, Contacts


class WellMixed(Contacts):
    """Anyone can meet anyone. Each has a Poisson number of contacts per step.

    With `mixing="standard"` a contact that one side declines does not happen. With
    `"proportional"` the other side meets someone else, so risk is divided by the mean activity.

    Examples
    --------
    >>> WellMixed(10_000, contact_rate=8)
    WellMixed(n=10000, contact_rate=8.0)
    """

    n = POPULATION_SIZE
    contact_rate = Parameter(
        1, "Contacts per person and step", low=0, high=1e6, slider=(0, 30, 0.5)
    )
    mixing = Parameter(
        "standard", "What becomes of a declined contact", choices=("standard", "proportional")
    )

    has_neighbors = False

    def check_parameters(self) -> None:
        self.mixes_proportionally = self.mixing == "proportional"

    def _rate(self, mean_activity: float) -> float:
        if not self.mixes_proportionally:
            return self.contact_rate
        return self.contact_rate * proportional_mixing(mean_activity, self.n)

    def contacts_per_step(self, time: int) -> PerAgent:
        return self.contact_rate

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        return self._rate(cases.mean_activity) * float(cases.transmissibility.sum()) / self.n

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        rate, key = (
            weight * self._rate(transmission.mean_activity),
            self.random_streams.key("spread"),
        )
        transmission.search_from_carriers(_find_at_random, key, rate, 1.0, None)

    def continuous_links(self, time: int) -> Links:
        return self._links

    @cached_property
    def _links(self) -> Links:
        return links_among_strangers(self.n, self.contact_rate, self.mixes_proportionally)


def _checked_degrees(name: str, value: Any) -> Array:
    if isinstance(value, str) or not hasattr(value, "__len__"):
        raise TypeError(f"{name} must be a list with one number per person, not {brief(value)}")
    degrees = Parameter(0.0, low=0, high=1e9, per_agent=True).but(name=name).check(np.array(value))
    if not np.any(degrees):
        raise ValueError(f"{name} are all 0, so nobody can meet; give some people contacts")
    degrees.flags.writeable = False
    return degrees


class AnnealedNetwork(Contacts):
    """People keep their expected number of contacts, and meet others in proportion to theirs.

    Examples
    --------
    >>> AnnealedNetwork([2] * 900 + [30] * 100).n
    1000
    """

    degrees = Parameter(
        REQUIRED, "Each person's contacts per step", convert=_checked_degrees, positional=True
    )
    excess_degree = Parameter(
        False, "Whether a case exposes k − 1 people, as on a fixed network, where one infected it"
    )

    has_neighbors = False

    def check_parameters(self) -> None:
        self.n = len(self.degrees)
        self._onward = np.maximum(self.degrees - self.excess_degree, 0)
        self._cumulative = np.cumsum(self.degrees)

    def contacts_per_step(self, time: int) -> PerAgent:
        return self.degrees

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        theta = (
            float((self._onward[cases.agents] * cases.transmissibility).sum())
            / self._cumulative[-1]
        )
        return self.degrees * theta

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        key = self.random_streams.key("spread")
        transmission.search_from_carriers(
            _find_at_random, key, weight, self._onward, self._cumulative
        )


@kernel
def _find_at_random(
    spread: Spread,
    hits: Hits,
    carriers: Array,
    key: Key,
    rate: float,
    onward: PerAgent,
    cumulative: Array | None,
) -> int:
    """Draw only the contacts that would infect the most exposed person, and thin those."""
    found = 0
    for source in carriers:
        ceiling = min(1.0, source_factor(spread, source) * spread.target_ceiling)
        left, draw = rate * at(onward, source) * ceiling, 0
        while left > 0:
            gap, place = contact_draws(spread, key, source, draw)
            if gap >= left:  # the logarithm below is larger still
                break
            left += math.log1p(-gap)
            if left <= 0:
                break
            # Where the draw falls within the target's slot is uniform too, and does the thinning.
            if cumulative is None:
                target = int(place * len(spread.state))
                thin = place * len(spread.state) - target
            else:
                target = int(np.searchsorted(cumulative, place * cumulative[-1]))
                start = cumulative[target - 1] if target else 0.0
                thin = (place * cumulative[-1] - start) / (cumulative[target] - start)
            infects = thin * ceiling < contact_probability(spread, source, target)
            found = add_hit(hits, found, source, target, infects)
            draw += 1
    return found
