"""A composition's parts as the tables that the one solver reads."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mesa_behavior.base.inputs import Timeline
from mesa_behavior.base.parameters import probability
from mesa_behavior.mean_field import inputs
from mesa_behavior.mean_field.courses import compartments_of, substeps_for
from mesa_behavior.mean_field.followers import Followers, replaces, rules_of
from mesa_behavior.mean_field.rows import Forms
from mesa_behavior.mean_field.sorting import Parts, Sorting
from mesa_behavior.mean_field.stand_ins import NoMeanFieldError
from mesa_behavior.mean_field.strata import ByPerson
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.behaviors.mixture import Mixture
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.policy import Schedule, fresh_policy

_IMMUNITY = probability(0, "", per_agent=True).but(name="immunity")
_MOST_SUBSTEPS = 8192
_PER_DECISION = 32  # substeps between two of a person's decisions, up to twice that many a step


class Problem:
    """The mean field of some parts, at the times 0 to `steps`, recorded by the attribute `by`.

    To solve again with other numbers, take a `copy()`, and set its public attributes or call its
    `use_` methods. What tells people apart must stay the same.
    """

    def __init__(
        self, parts: Parts, policy: Any, factor: Timeline, steps: int, by: str | None = None
    ) -> None:
        self.parts, self.steps, self.by = parts, steps, by
        self.continuous = parts.clock == "continuous"
        self.is_mixture = isinstance(parts.behavior, Mixture)
        self.facts = {"n": parts.contacts.n, "population_size": parts.population_size}
        self.facts |= {"clock": parts.clock, "start": parts.start}
        self.sorting = sorting = Sorting(parts)
        self.followers = [
            Followers(rule, share, sorting.trait_of, self.continuous)
            for rule, share in rules_of(parts.behavior)
        ]
        self._sort()
        self.layouts: dict[Any, Any] = {}
        self.mixing, self.usual = inputs.mixing_of(sorting, parts.disease, steps)
        self.values = [own.values for own in self.followers]
        self.initial_infected = parts.initial_infected
        self.delay, self.reporting = parts.awareness.delay, parts.awareness.reporting
        self.exponent = 1 / sorting.values("distortion")
        self.processes = parts.processes
        self.use_disease(parts.disease)
        self.use_policy(policy)
        self.use_factor(factor)

    def _sort(self) -> None:
        parts, sorting = self.parts, self.sorting
        sorting.tell_apart([] if self.by is None else [self.by])
        inputs.tell_first_states_apart(parts, sorting)
        sorting.add(inputs.process_traits(parts, sorting))
        distortion = sorting.trait_of(Awareness.distortion, parts.awareness.distortion)
        immunity = sorting.trait_of(_IMMUNITY, 0.0 if parts.immunity is None else parts.immunity)
        sorting.add({"distortion": distortion, "immunity": immunity})
        for own in self.followers:
            sorting.add(own.traits())
        graph = inputs.watched_graph(parts)
        self.on_a_graph = graph is not None
        sorting.add({"neighbors": 1.0 if graph is None else ByPerson(graph.degrees)})
        sorting.sort()
        for own in self.followers:
            own.sort(sorting.strata, sorting.course_of)
        self.groups = [None] if self.by is None else parts.attributes.groups(self.by)

    def copy(self) -> Problem:
        copied = object.__new__(Problem)
        copied.__dict__ = self.__dict__.copy()
        return copied

    def use_disease(self, disease: Disease) -> None:
        awareness = self.parts.awareness
        self.disease, self.courses = disease, self.sorting.courses(disease)
        self.present_disease: Callable[[], Disease] = lambda: disease
        self.per_contact, self.per_time = disease.per_contact, disease.per_time
        first = disease.states[0], *self.parts.initial_states
        starts = np.array([state in first for state in disease.states]) & ~disease.infected
        visible = awareness.visible_states(disease)
        self.compartments = compartments_of(disease, self.courses, visible, starts)
        self.start, self.cases = inputs.starting_shares(
            self.parts._replace(disease=disease), self.sorting, self.compartments
        )
        self.signal, self.inference = -1, (0.0, self.usual)
        if awareness.signal is not None:
            prevalence, infectiousness = awareness.inference(disease, self.parts.clock)
            self.signal = disease.code(awareness.signal, "signal")
            self.inference = prevalence, self.usual * (infectiousness / (prevalence or 1))

    def use_policy(self, policy: Any) -> None:
        self.policy, self.levels = fresh_policy(policy, self.parts.start), np.zeros(self.steps + 1)
        self.reacts = self.policy is not None
        if isinstance(self.policy, Schedule) and not replaces(
            type(self.policy), Schedule, "level_at"
        ):
            assert self.policy.timeline is not None
            self.levels, self.reacts = self.policy.timeline.over(self.steps + 1), False
        self.scale = 1.0 if self.reacts or self.policy is None else self.policy.scale  # type: ignore[union-attr]

    def use_factor(self, factor: Timeline) -> None:
        self.factor = factor.over(self.steps + 1)

    @property
    def first_cases_can_vary(self) -> bool:
        """Whether `initial_infected` may be set to another number."""
        return all(isinstance(who, float) for who in inputs.first_states(self.parts).values())

    @property
    def has_own_curves(self) -> bool:
        own = self.followers[0]
        return (
            own.rule is not None
            and own.way != "compiled"
            and not self.is_mixture
            and replaces(type(own.rule), Behavior, "curves")
        )

    def substeps(self, forms: Forms, at_least: int) -> int:
        if not self.continuous:
            return 1
        mixing, shares = self.mixing, self.sorting.strata.shares
        contacts = (mixing.spread * shares) @ mixing.exposure * mixing.weights.max(axis=0)
        growth = self.per_time * self.factor.max() * self.disease.infectiousness.max()
        growth *= min(contacts.sum(axis=0).max(), contacts.sum(axis=1).max())
        deciding = max((form.decisions_per_step for form in forms if form), default=0)
        substeps = max(
            at_least,
            substeps_for(min(max(growth, self.courses.finest_detail()), 1e9)),
            math.ceil(_PER_DECISION * min(deciding, 2)),
            4 * bool(self.courses.stays or deciding),
        )
        if substeps > _MOST_SUBSTEPS:
            raise NoMeanFieldError(
                "the rates are too high for the mean field to follow: it would take more than "
                f"{_MOST_SUBSTEPS:,} steps per unit time; choose a shorter unit of time"
            )
        return substeps
