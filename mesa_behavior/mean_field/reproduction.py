"""R0: the dominant eigenvalue of the next-generation matrix, and the transmission that gives it.

The generations are counted by the channel along which people were infected. So someone who was
infected along an edge has more edges than most, and one fewer to use.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.mean_field.channels import Layer, Network
from mesa_behavior.mean_field.courses import Courses
from mesa_behavior.mean_field.strata import Strata, bins_of
from mesa_behavior.parts.diseases.base import Disease

_KINDS_OF_EDGE = 64  # by weight, and again by how often they are there


class _Edges(NamedTuple):
    """How many edges of each kind a person of each stratum has, by the partner's course."""

    weights: Array
    frequencies: Array
    counts: Array


class Reproduction:
    """R0 as a function of the chance per contact, or on the continuous clock of the rate."""

    def __init__(
        self,
        disease: Disease,
        courses: Courses,
        course_of: Array,
        strata: Strata,
        layers: Sequence[tuple[Layer, float]],
    ) -> None:
        self._disease, self._strata, self.continuous = disease, strata, courses.continuous
        self._ahead = np.flatnonzero(disease.infected)
        self._infectiousness = disease.infectiousness * disease.course.relative_susceptibility[0]
        self._courses, self._course_of = courses, course_of
        self._times, self._slope = self._mean_times(), 0.0
        self._random, self._networks = [], []
        for layer, weight in layers:
            if weight > 0 and isinstance(layer, Network):
                self._networks.append((layer, weight))
            elif weight > 0:
                self._random += [(channel, weight) for channel in layer.channels(strata)]
        if self._networks:
            self._sort_edges()

    def _mean_times(self) -> Array:
        """By course: the mean time in each infected state, over one infection."""
        ahead, courses = self._ahead, self._courses
        onward = courses.branches[:, ahead[:, None], ahead]
        start = (ahead == self._disease.course.infected_state).astype(float)
        # A loop that nobody leaves is visited very often, and not for ever.
        visits = np.linalg.solve(np.eye(len(ahead)) - onward.swapaxes(1, 2) * (1 - 1e-15), start)
        visits = np.where(visits > 1e12, np.inf, visits)
        return np.where(visits > 0, courses.mean_stays()[:, ahead], 0) * visits

    def _sort_edges(self) -> None:
        # Courses that differ only after the infectious period count as one.
        probe = self._transmissibility(0.3, np.ones(1), np.ones(1))[:, 0].round(12)
        _, self._unlike, kind_of = np.unique(probe, return_index=True, return_inverse=True)
        self._kind_of = kind_of[self._course_of]
        self._edges = [self._edges_of(layer, weight) for layer, weight in self._networks]

    def _edges_of(self, layer: Network, layer_weight: float) -> _Edges:
        graph, strata, courses = layer.graph, self._strata, len(self._unlike)
        if graph.weights is None and courses == 1:
            return _Edges(np.full(1, layer_weight), np.ones(1), strata.values[layer][:, None, None])
        assert strata.members is not None
        ones = np.ones(len(graph.indices))
        weights = ones if graph.weights is None else graph.weights
        frequencies = ones if layer.frequencies is None else layer.frequencies
        if not len(ones):
            return _Edges(np.ones(1), np.ones(1), np.zeros((len(strata), courses, 1)))
        kind = bins_of(weights, 2 * _KINDS_OF_EDGE) * _KINDS_OF_EDGE
        kind = bins_of(kind + bins_of(frequencies, _KINDS_OF_EDGE), len(kind))
        sizes, people = np.bincount(kind), np.bincount(strata.members)
        course_of_parent = np.zeros(len(people), int)
        course_of_parent[strata.parent] = self._kind_of
        own = np.repeat(strata.members, graph.degrees)
        partner = course_of_parent[strata.members[graph.indices]]
        shape = len(people), courses, len(sizes)
        counts = np.bincount(
            np.ravel_multi_index((own, partner, kind), shape), None, math.prod(shape)
        )
        return _Edges(
            layer_weight * np.bincount(kind, weights) / sizes,
            np.bincount(kind, frequencies) / sizes,
            (counts.reshape(shape) / people[:, None, None])[strata.parent],
        )

    def _per_contact(self, transmission: float, repeats: Any = 1.0) -> Array:
        """By infected state: the chance that a contact infects, if it counts `repeats` times."""
        chance = np.minimum(transmission * self._infectiousness[self._ahead], 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(repeats > 0, -np.expm1(repeats * np.log1p(-chance)), 0)

    def _transmissibility(self, transmission: float, weights: Array, frequencies: Array) -> Array:
        """By course and kind of edge: the chance that a case ever infects along it."""
        ahead, courses = self._ahead, self._courses
        if self.continuous:
            hazards = np.outer(weights, transmission * self._infectiousness[ahead])
        else:
            each_step = frequencies[:, None] * self._per_contact(transmission, weights[:, None])
            with np.errstate(divide="ignore"):
                hazards = -np.log1p(-each_step)
        # In a state it infects, or else goes on to the next and may infect from there.
        within = np.stack(
            [courses.chance_within(state, hazards[:, k]) for k, state in enumerate(ahead.tolist())],
            axis=-1,
        )
        onward = (1 - within[..., None]) * courses.branches[:, None, ahead[:, None], ahead]
        ever = np.linalg.solve(np.eye(len(ahead)) - onward * (1 - 1e-15), within[..., None])
        return ever[:, :, ahead == self._disease.course.infected_state, 0][..., 0]

    def __call__(self, transmission: float) -> float:
        if transmission == 0:
            return 0.0
        shares, ones = self._strata.shares, np.ones(len(self._strata))
        caught, caused, blocks = [], [], []  # by channel and stratum
        for channel, weight in self._random:
            if self.continuous:
                each = weight * transmission * self._infectiousness[self._ahead]
            elif channel.by_link:
                each = self._per_contact(transmission, weight)
            else:
                each = weight * self._per_contact(transmission)
            total = np.where(each > 0, self._times, 0) @ each
            if np.isinf(total).any() and np.any(channel.exposure * channel.spread):
                return math.inf
            caught.append(shares * channel.exposure * (channel.burst or 1))
            caused.append(channel.spread * np.nan_to_num(total, posinf=0)[self._course_of])
        for edges in self._edges if self._networks else ():
            chances = self._transmissibility(transmission, edges.weights, edges.frequencies)
            chances = chances[self._unlike]
            own = chances[self._kind_of]
            inward = np.einsum("zck,ck->cz", edges.counts, chances)
            outward = np.einsum("zck,zk->z", edges.counts, own)
            both = np.einsum("zck,ck,zk->cz", edges.counts, chances, own)
            onward = 1 - both / np.where(inward * outward > 0, inward * outward, 1)
            blocks.append((len(caught), np.maximum(onward, 0)))
            for kind in range(len(self._unlike)):
                sent = outward * (self._kind_of == kind)
                caught.append(shares * inward[kind])
                caused.append(sent / (float(shares @ sent) or 1))
        if not caught:
            return 0.0
        by_channel, by_stratum = np.array(caught) * ones, np.array(caused) * ones
        generations = by_stratum @ by_channel.T
        for first, onward in blocks:
            block = slice(first, first + len(onward))
            generations[block, block] = by_stratum[block] @ (by_channel[block] * onward).T
        return float(np.abs(np.linalg.eigvals(generations)).max())

    @cached_property
    def linear_up_to(self) -> float:
        """The transmission up to which R0 is proportional to it."""
        if self._networks or any(channel.by_link and w != 1 for channel, w in self._random):
            return 0.0
        return math.inf if self.continuous else min(1.0, 1 / (self._infectiousness.max() or 1))

    def transmission_for(self, r0: float, highest: float) -> float:
        """The transmission, at most `highest`, that gives this R0."""
        if r0 == 0:
            return 0.0
        if linear := min(self.linear_up_to, highest):
            probe = min(linear, 1.0)
            slope = self._slope = self._slope or self(probe) / probe
            if math.isinf(slope):
                raise ValueError(
                    "r0 cannot be set for a disease that some never get over, since any "
                    "transmission gives an infinite R0; give infection_probability"
                )
            if r0 <= slope * linear:
                return r0 / slope
        upper = highest if highest < math.inf else 1e12
        largest = self(upper)
        if r0 > largest * (1 + 1e-12) or (r0 >= largest * (1 - 1e-9) and highest == math.inf):
            raise ValueError(
                f"r0 is {r0:g}, but these contacts and this disease reach at most {largest:.4g}, "
                "even if every contact infects; lower r0, or give people more contacts"
            )
        if r0 >= largest:
            return upper
        from scipy.optimize import brentq

        high = min(upper, 1.0)
        while self(high) < r0:
            high *= 4
        return float(brentq(lambda value: self(value) - r0, 0, high, xtol=1e-300, rtol=1e-13))
