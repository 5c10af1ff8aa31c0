"""Activity-driven contacts (Perra, Gonçalves, Pastor-Satorras and Vespignani 2012)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.by import By
from mesa_behavior.base.memory import require_edges
from mesa_behavior.base.messages import unknown
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.engine.bits import clear_flags, flagged
from mesa_behavior.engine.jit import inline, kernel
from mesa_behavior.engine.random import Key, philox, uniforms
from mesa_behavior.parts.contacts.base import POPULATION_SIZE, Cases, Contacts
from mesa_behavior.parts.people import People

# Two other shapes with nearly the mean and the variance of the default power law.
_LOGNORMAL = -1.4457, 0.5987
_WEIBULL_SCALE, _WEIBULL_SHAPE = 0.3135, 1.5555
_SHAPES = "power_law", "lognormal", "weibull"
_EACH = probability(0, "", per_agent=True).but(name="activation")


def _checked_activation(name: str, value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(unknown(name, value, _SHAPES))
    return _EACH.check(value)


class ActivityDriven(Contacts):
    """In each step everyone activates with a chance of their own, and links to random others.

    Links last one step, and infect in both directions. `model.contacts.activations` holds the
    chances that were drawn.

    Examples
    --------
    >>> ActivityDriven(20_000, links_per_activation=13)
    ActivityDriven(n=20000, links_per_activation=13)
    """

    n = POPULATION_SIZE.but(low=2)
    links_per_activation = Parameter(
        1, "Links that an active person makes", symbol="m", low=1, integer=True, slider=(1, 20, 1)
    )
    activation = Parameter(
        "power_law",
        "Chances of activating: a shape, a number, an array or a distribution",
        symbol="a",
        choices=_SHAPES,
        convert=_checked_activation,
    )
    activation_exponent = Parameter(2.09, "The power law falls as a to this power", low=0, high=50)
    min_activation = Parameter(0.121, "Lower end of the power law", low=1e-6, high=1)

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        shape = values["activation"]
        if isinstance(shape, str) and shape == "power_law":
            return {}
        reason = "unless activation is 'power_law'"
        return dict.fromkeys(["activation_exponent", "min_activation"], reason)

    def check_parameters(self) -> None:
        if self.links_per_activation >= self.n:
            raise ValueError(
                f"links_per_activation is {self.links_per_activation}, but each of n = {self.n:,} "
                f"people has only {self.n - 1:,} others; lower it, or raise n"
            )
        if isinstance(self.activation, pd.Series):  # given by label, so other layers must match
            if len(self.activation) != self.n:
                raise ValueError(
                    f"activation has {len(self.activation):,} labels for n = {self.n:,} people; "
                    "give each person one"
                )
            self.labels = self.activation.index.tolist()

    def activation_quantiles(self, levels: Array) -> Array:
        """The named shape's activation at each cumulative probability, capped at 1."""
        if self.activation == "lognormal":
            from scipy.special import ndtri

            values = np.exp(_LOGNORMAL[0] + _LOGNORMAL[1] * ndtri(levels))
        elif self.activation == "weibull":
            values = _WEIBULL_SCALE * (-np.log1p(-levels)) ** (1 / _WEIBULL_SHAPE)
        elif math.isclose(self.activation_exponent, 1):
            values = self.min_activation ** (1 - levels)
        else:
            power = 1 - self.activation_exponent
            values = (self.min_activation**power * (1 - levels) + levels) ** (1 / power)
        return np.minimum(values, 1.0)

    def before_any_run(self) -> Self:
        original = super().before_any_run()
        for drawn in "activations", "_cutoffs":
            vars(original).pop(drawn, None)
        return original

    def draw_structure(self) -> None:
        if isinstance(self.activation, np.ndarray | pd.Series):
            self.activations  # noqa: B018 (it checks that everyone has one)

    @cached_property
    def activations(self) -> Array:
        """Everyone's chance of activating. They are drawn when first needed."""
        streams = self.random_streams
        if isinstance(self.activation, str):
            drawn = self.activation_quantiles(streams.uniform("activation", 0, self.n))
        elif isinstance(self.activation, By):
            drawn = self.people.values_of(_EACH, self.activation)
        else:
            drawn = _EACH.for_population(self.activation, self.n, self.labels, streams.generator)
        activations = np.full(self.n, drawn, float)
        activations.flags.writeable = False
        return activations

    @cached_property
    def _cutoffs(self) -> Array:
        cutoffs = np.zeros((4, (self.n + 3) // 4), np.int64)  # agent 4b + k is at [k, b]
        cutoffs.T.flat[: self.n] = np.rint(self.activations * 2**32)
        return cutoffs

    def meet_people(self, people: People) -> None:
        super().meet_people(people)
        require_edges(self.n * self.links_per_activation, f"a step among n = {self.n:,} people", 8)
        self._cutoffs  # noqa: B018 (so that a refused value shows before the first step)

    def pairs_of_step(self, time: int) -> tuple[Array, Array, PerAgent]:
        keys = self.random_streams.key("active"), self.random_streams.key("partners")
        return *_links(*keys, time, self.n, self._cutoffs, self.links_per_activation), 1.0

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        met = self.activations * cases.transmissibility.sum()
        visiting = (self.activations[cases.agents] * cases.transmissibility).sum()
        return (met + visiting) * (self.links_per_activation / (self.n - 1))


@inline
def _other(draw: float, n: int, agent: int) -> int:
    other = int(draw * (n - 1))
    return other + (other >= agent)


@kernel
def _active(key: Key, time: int, cutoffs: Array) -> Array:
    """Those whose random word falls below their cutoff. One draw serves four agents."""
    flags = clear_flags(cutoffs.size)
    fours = flags.view(np.uint32)
    for block in range(cutoffs.shape[1]):
        words, four = philox(key, block, time, 0, 0), 0
        for k in range(4):
            four |= (np.int64(words[k]) < cutoffs[k, block]) << 8 * k
        fours[block] = four
    return flagged(flags)


@kernel
def _links(
    active_key: Key, key: Key, time: int, n: int, cutoffs: Array, each: int
) -> tuple[Array, Array]:
    active = _active(active_key, time, cutoffs)
    count = len(active)
    first, second = np.empty((each, count), np.int32), np.empty((each, count), np.int32)
    for link in range(each):
        for entry in range(count):
            first[link, entry] = agent = active[entry]
            second[link, entry] = _other(uniforms(key, agent, time, link, 0)[0], n, agent)
    if each > 1:  # one activation's partners all differ
        taken_by = np.full(n, -1, np.int32)
        for entry in range(count):
            agent = active[entry]
            for link in range(each):
                attempt = 0
                while taken_by[second[link, entry]] == agent:
                    attempt += 1
                    second[link, entry] = _other(
                        uniforms(key, agent, time, link, attempt)[0], n, agent
                    )
                taken_by[second[link, entry]] = agent
    return first.ravel(), second.ravel()
