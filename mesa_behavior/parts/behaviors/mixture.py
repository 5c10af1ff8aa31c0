"""Different decision rules for different shares of one population."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import probability
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.engine.random import Streams
from mesa_behavior.parts.awareness import Observation
from mesa_behavior.parts.behaviors.base import Behavior, DecisionEvents, State

if TYPE_CHECKING:
    from mesa_behavior.simulation.model import EpidemicModel

_SHARE = probability(0, "").but(name="each share of a Mixture")


class Mixture(Behavior):
    """Gives each agent one of several behaviors, at random and in exact proportions.

    State of the same name is one column, so a rule that watches `protected` sees the followers
    of other rules too. `agent.rule` is the position of an agent's behavior in the list.

    Parameters
    ----------
    shares
        `{behavior: share}` or `[(behavior, share), ...]`, adding up to 1. The behavior None
        stands for people who do not react.

    Examples
    --------
    >>> mixed = Mixture({ForwardLooking(): 0.6, LogitLearning(): 0.3, None: 0.1})
    """

    rule = State(0, "Position of the agent's behavior in the list", dtype=np.int16, curve=False)

    def __init__(
        self, shares: Mapping[Behavior | None, float] | Iterable[tuple[Behavior | None, float]]
    ) -> None:
        super().__init__()
        pairs: list[Any] = []
        if isinstance(shares, Iterable):
            pairs = list(shares.items() if isinstance(shares, Mapping) else shares)
        if not pairs or not all(
            isinstance(pair, tuple | list)
            and len(pair) == 2
            and isinstance(pair[0], Behavior | None)
            for pair in pairs
        ):
            raise TypeError(f"Mixture takes {{behavior: share, ...}}, not {brief(shares)}")
        self.behaviors: list[Behavior | None] = [behavior for behavior, _ in pairs]
        self.shares: list[float] = [_SHARE.check(share) for _, share in pairs]
        if any(isinstance(behavior, Mixture) for behavior in self.behaviors):
            raise ValueError("a Mixture cannot hold another; list all the behaviors in one")
        if abs(sum(self.shares) - 1) > 1e-6:
            raise ValueError(f"the shares of a Mixture must add up to 1, not {sum(self.shares):g}")

    def __repr__(self) -> str:
        return f"Mixture({list(zip(self.behaviors, self.shares, strict=True))})"

    @property
    def _rules(self) -> list[Behavior]:
        return [behavior for behavior in self.behaviors if behavior is not None]

    def _bound(self, model: EpidemicModel, streams: Streams, members: Array | None = None) -> Self:
        bound = super()._bound(model, streams)
        order = streams.generator("mixture").permutation(model.n)
        bound.rule = np.searchsorted(np.rint(np.cumsum(self.shares[:-1]) * model.n), order, "right")
        bound.rule.flags.writeable = False
        bound.behaviors = [
            behavior
            and behavior._bound(model, streams.within(str(position)), bound.rule == position)
            for position, behavior in enumerate(self.behaviors)
        ]
        return bound

    def _each(self, method: str, *arguments: Any) -> None:
        """Run every rule on the same starting state, and keep what it wrote for its followers."""
        population = self.model._population
        names = [name for name in (*FACTORS, *population.traits) if name != "rule"]
        columns = [population.column(name) for name in names]
        before = [column.copy() for column in columns]
        after = [column.copy() for column in columns]
        for behavior in self._rules:
            getattr(behavior, method)(*arguments)
            for column, old, new in zip(columns, before, after, strict=True):
                np.copyto(new, column, where=behavior._members)
                column[:] = old
        for column, new in zip(columns, after, strict=True):
            column[:] = new

    def setup(self) -> None:
        self._each("setup")

    def decide(self, seen: Observation) -> None:
        self._each("decide", seen)

    def after_step(self) -> None:
        self._each("after_step")

    def curves(self) -> dict[str, float]:
        means = super().curves()
        for behavior in self._rules:
            means |= behavior._state_means()
        return means

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        behavior = self._rule_of(index)
        if behavior is None:
            return {"rule": None}
        return {"rule": type(behavior).__name__, **behavior.explain(index, seen)}

    def _check_new_attribute(self, name: str) -> None:
        for position, behavior in enumerate(getattr(self, "behaviors", ())):
            if behavior is not None and name in behavior.declared:
                raise AttributeError(f"{name} belongs to a rule; set behaviors[{position}].{name}")

    def _rule_of(self, index: int) -> Behavior | None:
        return self.behaviors[self.rule[index]]

    def _decision_events(self) -> DecisionEvents | None:
        parts = [(b._members, e) for b in self._rules if (e := b._decision_events()) is not None]
        if not parts:
            return None
        first = parts[0][1]
        if any(events.rule is not first.rule for _, events in parts):
            raise ValueError("a Mixture on the continuous clock takes one kind of decision event")
        table = np.zeros((self.n, first.table.shape[1]))
        rate, susceptibility = np.zeros(self.n), np.ones(self.n)
        for members, events in parts:
            assert members is not None
            np.copyto(table, events.table, where=members[:, None])
            np.copyto(rate, events.rate, where=members)
            np.copyto(susceptibility, events.protected_susceptibility, where=members)
        return DecisionEvents(first.rule, table, rate, first.protected, susceptibility)

    def _activity_on_entering(self) -> Array | None:
        merged = None
        for behavior in self._rules:
            if (table := behavior._activity_on_entering()) is not None:
                merged = np.where(behavior._members, table, np.nan if merged is None else merged)  # type: ignore[arg-type]
        return merged
