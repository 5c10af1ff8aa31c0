"""Different decision rules for different shares of one population."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.edits import is_ours
from mesa_behavior.base.messages import FixedList, brief
from mesa_behavior.base.parameters import probability
from mesa_behavior.engine.decisions import DecisionEvents
from mesa_behavior.engine.jit import in_place
from mesa_behavior.parts.actor import State
from mesa_behavior.parts.awareness import Observation
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.people import People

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

    _rules: list[tuple[Behavior, Array]]  # each with its followers
    _copies: dict[str, Array]  # by column: space for its values before any rule, and after all

    def __init__(
        self, shares: Mapping[Behavior | None, float] | Iterable[tuple[Behavior | None, float]]
    ) -> None:
        super().__init__()
        self._take(shares)

    def _take(self, shares: Any) -> None:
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

        pairs = list(zip(self.behaviors, self.shares, strict=True))
        self.given_parameters = self.given_parameters | {"shares": pairs}
        for name in "reads_neighbors", "changes_activity":
            answers = {getattr(rule, name) for rule in self.member_parts()}
            vars(self)[name] = True if True in answers else None if None in answers else False

    def check_assignment(self, name: str, value: Any) -> None:
        if name not in ("behaviors", "shares"):
            super().check_assignment(name, value)
        elif self.is_in_a_model:
            raise AttributeError(f"{name} is fixed once a model is built; build a new one")

    def member_parts(self) -> list[Any]:
        return [behavior for behavior in self.behaviors if behavior is not None]

    def detached(self) -> Self:
        """Its two lists may have been edited, so they are checked again."""
        original = super().detached()
        rules = [behavior and behavior.detached() for behavior in self.behaviors]
        if len(rules) != len(self.shares):
            raise ValueError(f"a Mixture has {len(rules)} behaviors and {len(self.shares)} shares")
        original._take(zip(rules, self.shares, strict=True))
        return original

    def __repr__(self) -> str:
        return f"Mixture({list(zip(self.behaviors, self.shares, strict=True))})"

    def before_any_run(self) -> Self:
        original = copy.copy(super().before_any_run())
        rules = [behavior and behavior.before_any_run() for behavior in self.behaviors]
        given = self.given_parameters | {"shares": list(zip(rules, self.shares, strict=False))}
        vars(original).update(behaviors=rules, shares=[*self.shares], given_parameters=given)
        return original

    def rebuilt_with(self, changes: Mapping[str, Any]) -> Self:
        """The names are those of a scenario file: `rules.0.share`, `rules.1.horizon`."""
        shares = {name: value for name, value in changes.items() if name.endswith(".share")}
        others = {name: value for name, value in changes.items() if name not in shares}
        if strange := [name for name in changes if not name.startswith("rules.")]:
            raise TypeError(f"in a Mixture, name the rule by its position: rules.0.{strange[0]}")
        rules = with_dotted({"rules": self.behaviors}, others)["rules"]
        tables = with_dotted({"rules": [{"share": share} for share in self.shares]}, shares)
        return type(self)(zip(rules, (table["share"] for table in tables["rules"]), strict=True))

    def bound_to(self, model: Any, people: People) -> Self:
        bound = super().bound_to(model, people)
        order = people.generator("mixture").permutation(people.n)
        bound.rule = np.searchsorted(
            np.rint(np.cumsum(self.shares[:-1]) * people.n), order, "right"
        )
        bound.rule.flags.writeable = False
        bound._rules, bound._copies = [], {}
        for position, behavior in enumerate(self.behaviors):
            if behavior is not None:
                followers = bound.rule == position
                own = behavior.bound_to(model, people.for_part(str(position), followers))
                bound.behaviors[position] = own
                bound._rules.append((own, followers))
        bound.behaviors, bound.shares = FixedList(bound.behaviors), FixedList(bound.shares)
        return bound

    def _each(self, method: str, *arguments: Any) -> None:
        """Run every rule on the same starting state, and keep what it wrote for its followers.

        Only the columns that a rule has taken, now or earlier, can have changed.
        """
        people, population = self.people, self.people.population
        saved: set[str] = set()
        taken: set[str] = set()  # by the rule at work

        def take(name: str) -> None:
            if name != "rule":
                taken.add(name)
                if name not in saved:
                    saved.add(name)
                    column = population.read(name)
                    if name not in self._copies:
                        self._copies[name] = np.empty((2, len(column)), column.dtype)
                    self._copies[name][:] = column

        try:
            for behavior, followers in self._rules:
                act = getattr(behavior, method)
                if getattr(act, "__func__", None) is Behavior.after_step:  # which does nothing
                    continue
                population.acting_for, population.before_writing = followers, take
                taken.clear()
                for name in behavior.people_at_work().columns_taken | people.columns_taken:
                    take(name)
                immunity = None if is_ours(type(behavior)) else people.immunity_so_far()
                act(*arguments)
                if immunity is not None and people.has_immunity:
                    _copy_for(~followers, immunity, people.immunity)
                for name in taken:
                    column, (before, after) = population.read(name), self._copies[name]
                    _copy_for(followers, column, after)
                    column[:] = before
        finally:
            population.acting_for = population.before_writing = None
        for name in saved:
            population.read(name)[:] = self._copies[name][1]

    def setup(self) -> None:
        self._each("setup")

    def decide(self, seen: Observation) -> None:
        self._each("decide", seen)

    def after_step(self) -> None:
        self._each("after_step")

    def curves(self) -> dict[str, float]:
        """The means over everyone, and then the rules' own curves.

        Where several rules give a curve of one name, it is their mean by share.
        """
        means = super().curves()
        own: dict[str, list[tuple[float, float]]] = {}
        for rule, _ in self._rules:
            means |= rule.state_means()
        for behavior, share in zip(self.behaviors, self.shares, strict=True):
            if behavior is not None and share > 0:
                for name, value in behavior.curves().items():
                    own.setdefault(name, []).append((value, share))
        for name, entries in own.items():
            if name not in means:
                mean = sum(value * share for value, share in entries) / sum(s for _, s in entries)
                means[name] = entries[0][0] if len(entries) == 1 else mean
        return means

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        behavior = self.rule_of(index)
        if behavior is None:
            return {"rule": None}
        return {"rule": type(behavior).__name__, **behavior.explain(index, seen)}

    def check_new_attribute(self, name: str) -> None:
        for position, behavior in enumerate(getattr(self, "behaviors", ())):
            if behavior is not None and name in behavior.declared:
                raise AttributeError(f"{name} belongs to a rule; set behaviors[{position}].{name}")

    def rule_of(self, index: int) -> Behavior | None:
        return self.behaviors[self.rule[index]]

    def decision_events(self) -> DecisionEvents | None:
        parts = [
            (followers, e) for b, followers in self._rules if (e := b.decision_events()) is not None
        ]
        if not parts:
            return None
        first = parts[0][1]
        if any(events.rule is not first.rule for _, events in parts):
            raise ValueError("a Mixture on the continuous clock takes one kind of decision event")
        rows, rate, susceptibility = np.zeros(self.n, np.int32), np.zeros(self.n), np.ones(self.n)
        start = 0
        for followers, events in parts:
            own = np.arange(len(events.table)) if events.rows is None else events.rows
            _copy_for(followers, start + own, rows)
            _copy_for(followers, events.rate, rate)
            _copy_for(followers, events.protected_susceptibility, susceptibility)
            start += len(events.table)
        table = np.concatenate([e.table for _, e in parts]) if len(parts) > 1 else first.table
        return DecisionEvents(first.rule, table, rate, first.protected, susceptibility, rows)

    def activity_on_entering(self) -> Array | None:
        merged = None
        for behavior, followers in self._rules:
            if (table := behavior.activity_on_entering()) is not None:
                merged = np.full((len(table), self.n), np.nan) if merged is None else merged
                for values, row in zip(table, merged, strict=True):
                    _copy_for(followers, values, row)
        return merged


def _copy_for(followers: Array, values: PerAgent, column: Array) -> None:
    """`np.copyto(column, values, where=followers)`, which is very slow for a random mask."""
    if column.dtype.kind in "biuf" and column.itemsize <= 8:
        bits = f"u{column.itemsize}"
        _overwrite(
            followers, np.ascontiguousarray(values, column.dtype).view(bits), column.view(bits)
        )
    else:
        np.copyto(column, values, where=followers)


@in_place
def _overwrite(flags: Array, values: Array, column: Array) -> None:
    """In arithmetic on bits, since a conditional store is slow. `values` may be one for all."""
    kind, shared = column.dtype.type, values[0]
    for agent in range(len(column) if len(values) > 1 else 0):
        column[agent] ^= (column[agent] ^ values[agent]) & kind(-np.int8(flags[agent]))
    for agent in range(len(column) if len(values) == 1 else 0):
        column[agent] ^= (column[agent] ^ shared) & kind(-np.int8(flags[agent]))
