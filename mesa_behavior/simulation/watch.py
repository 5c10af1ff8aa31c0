"""Settings that show only during a run to have no effect."""

from __future__ import annotations

import dis
import inspect
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.edits import is_ours, warn_unused
from mesa_behavior.engine.population import Population
from mesa_behavior.parts.actor import Actor, NotedValues
from mesa_behavior.parts.awareness import Observation
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.simulation import notices

_NEWS = {"prevalence", "risk", "signal"}
_NEIGHBORS = {"neighbor_mean", "influence", "neighbors", "grid"}
_IN_EVERY_STEP = "decide", "after_step", "act"


class Watch:
    """Warns of what a rule overwrites, and of what a user's rule or process never looks at.

    A setting counts as unread only if a step has passed without reading it, and the part's own
    code does not name it either, since it may read it only now and then.
    """

    def __init__(self, model: Any, population: Population, actors: list[Actor]) -> None:
        self._model, self._population = model, population
        self._parts = [one for actor in actors for one in actor.member_parts()]
        self._knows_all_uses = not model.has_own_code
        self.influence_was_read = False
        self.set_by_hand: dict[str, set[int] | None] = {}  # by factor: whose, or None for all
        self._read_in_setup: dict[int, set[str]] = {}  # by position among the parts
        self._changed: set[tuple[int, str]] = set()
        self._policy_to_check = True

    def note_setup(self) -> None:
        for position, part in enumerate(self._parts):
            if isinstance(values := part.parameter_values, NotedValues):
                self._read_in_setup[position], values.read = values.read, set()

    def note_change(self, part: Actor, name: str) -> None:
        if part in self._parts and isinstance(part.parameter_values, NotedValues):
            part.parameter_values.read.discard(name)
            self._changed.add((self._parts.index(part), name))

    def note_factor(self, name: str, index: int | None) -> None:
        if index is None:
            self.set_by_hand[name] = None
        elif (whose := self.set_by_hand.setdefault(name, set())) is not None:
            whose.add(index)

    def factors_set_by_hand(self) -> list[tuple[str, Any, Array]]:
        """Each factor that was set since the last decision, with whose it is and the values."""
        by_hand, self.set_by_hand = self.set_by_hand, {}
        places = {name: whose_index(whose) for name, whose in by_hand.items()}
        return [(name, at, self._population.read(name)[at].copy()) for name, at in places.items()]

    def check_kept(self, by_hand: list[tuple[str, Any, Array]]) -> None:
        for name, place, values in by_hand:
            if (self._population.read(name)[place] != values).any():
                warn_unused(
                    f"{type(self._model.behavior).__name__} writes {name} anew at each decision, "
                    "so the values that you set had no effect. What lasts is an agent's immunity, "
                    "its parameters, or a value that its own step() sets"
                )

    def check_step(self, seen: Observation | None) -> None:
        messages = [*self._setup_only()] if self._changed else []
        if self._population.time == 1:
            messages += self._unread_parameters()
            if self._knows_all_uses:
                messages += self._unread_settings(seen)
        if self._policy_to_check and self._model.policy is not None and seen is not None:
            self._policy_to_check = False
            if self._knows_all_uses and self._rules_ignore({"policy", "policy_level"}, seen):
                messages.append(f"policy {notices.NOBODY_READS} seen.policy")
        for message in messages:
            warn_unused(message)

    def _rules_ignore(self, names: set[str], seen: Observation) -> bool:
        rules = [type(part) for part in self._parts if isinstance(part, Behavior)]
        named = any(is_ours(rule) or names & _named_by(rule) for rule in rules)
        return bool(rules) and not named and not names & vars(seen).keys()

    def _unread_settings(self, seen: Observation | None) -> Iterator[str]:
        parts = self._model.composition
        if seen and notices.has_settings(parts.awareness) and self._rules_ignore(_NEWS, seen):
            yield f"awareness {notices.NOBODY_READS} seen.prevalence or seen.risk"
        unsure = [type(rule) for rule in parts.rules if rule.reads_neighbors is None]
        looked = self.influence_was_read or any(_NEIGHBORS & _named_by(rule) for rule in unsure)
        if parts.influence is not None and unsure and not looked:
            yield notices.NOBODY_IMITATES
        steady = all(rule.changes_activity is False for rule in parts.rules)
        idle = parts.contacts.mixes_proportionally and steady and not parts.disease.dead.any()
        if idle and self._population.mean("activity") == 1:
            yield notices.NOBODY_WITHDRAWS

    def _unread_parameters(self) -> Iterator[str]:
        for position, in_setup in self._read_in_setup.items():
            part: Any = self._parts[position]
            for name in part.declared.keys() - in_setup - part.parameter_values.read:
                given = not part.is_at_default(name) and not self._model.has_stepping_agents
                if given and name not in _named_by(type(part)) and not self._model.has_own_step:
                    yield f"{name} has no effect, since {type(part).__name__} never reads it"

    def _setup_only(self) -> Iterator[str]:
        changed, self._changed = self._changed, set()
        for position, name in sorted(changed):
            part: Any = self._parts[position]
            kind = type(part)
            if name in part.parameter_values.read:
                continue
            if name in self._read_in_setup.get(position, ()):
                if name not in _named_by(kind, _IN_EVERY_STEP):
                    yield (
                        f"{kind.__name__} reads {name} only in setup(), so a later change has no "
                        "effect; build a new model"
                    )
            elif name not in _named_by(kind) and self._population.time > 1:
                yield f"{name} has no effect, since {kind.__name__} never reads it"


def whose_index(whose: set[int] | None) -> Any:
    return slice(None) if whose is None else list(whose)


def _named_by(kind: Any, methods: tuple[str, ...] | None = None) -> set[str]:
    """The attributes that a part's methods name, but for `model.prevalence`, which is the truth."""
    codes = [
        function.__code__
        for base in kind.__mro__
        if base not in Behavior.__mro__
        for name, member in vars(base).items()
        if methods is None or name in methods
        for function in [getattr(member, "fget", None) or getattr(member, "func", member)]
        if inspect.isfunction(function)
    ]
    names = set()
    while codes:
        code = codes.pop()
        codes += filter(inspect.iscode, code.co_consts)
        for before, one in pairwise(dis.get_instructions(code)):
            if isinstance(one.argval, str) and (before.argval, one.argval) != (
                "model",
                "prevalence",
            ):
                names.add(one.argval)
    return names
