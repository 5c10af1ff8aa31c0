"""The agents of one model, and the phases of their step."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.clock import Reactions, Step
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.population import FACTORS, Population
from mesa_behavior.engine.random import Streams
from mesa_behavior.parts.awareness import Observation, Observer
from mesa_behavior.parts.people import People
from mesa_behavior.simulation.assembly import Composition, clock_class
from mesa_behavior.simulation.recorder import Recorder, Source


class Run:
    """Everything that grows with the population. A model makes it when agents are first needed."""

    def step(self) -> None:
        self._record()
        self._observe()
        self._decide()
        self._step_agents()
        self._spread_and_progress()
        self._react()

    def __init__(self, model: Any, parts: Composition, streams: Streams) -> None:
        self._model, self._parts, self.disease = model, parts, parts.disease
        Population.require_memory_for(parts.contacts.n)
        self.population = Population(parts.contacts.n, self.disease.course)
        self.clock = clock_class(parts)(self.population, parts.contacts, streams)
        labels = parts.contacts.labels
        self.people = People(self.clock, self.disease, labels, self._influence, self._on_moved)
        self._observer = Observer(parts.awareness, self.people, parts.contacts)
        self.seen: Observation | None = None
        self.stepping = False
        self._counted_infections = 0
        self._set_by_hand: dict[str, dict[int, float]] = {}  # by factor, since the last decision
        self._overruled: dict[str, Array] = {}  # by factor: who set their own in this step
        self.behavior = parts.behavior and parts.behavior.bound_to(
            model, self.people.for_part("behavior")
        )
        own = [] if self.behavior is None else [Source("behavior", self.behavior.curves)]
        self.recorder = Recorder(
            [
                Source("state", model.compartments),
                Source("epidemic", self._epidemic_curves),
                *own,
                Source("policy", self._policy_curve),
            ]
        )

    def begin(self) -> None:
        """Place the first cases, and set the parts up. They may already use the model."""
        self._parts.contacts.meet_people(self.people.for_part("contacts"))
        if self.disease.course.tracked[0]:
            self.clock.place(np.arange(self.people.n, dtype=np.int32), 0)
        for code, agents in self._first_cases():
            self.people.set_state(agents, self.disease.states[code])
        self._on_moved()
        if self.behavior is not None:
            self.behavior.setup()

    def _first_cases(self) -> Iterator[tuple[int, Array]]:
        n, fraction = self.people.n, self._parts.initial_infected
        size = max(round(fraction * n), int(fraction > 0))
        agents = self.people.generator("first cases").choice(n, size, replace=False)
        ends = np.rint(np.cumsum(self.disease.first_cases[:-1]) * size).astype(int)
        return enumerate(np.split(agents, ends))

    # The phases

    def _record(self) -> None:
        self.recorder.record()
        self._counted_infections = int(self.population.log.totals[0])
        self.stepping = self.population.started = True

    def _observe(self) -> None:
        if self.behavior is not None or self._model.has_stepping_agents or self._observer.delay:
            self.seen = self._observer.observe(self.population.time, self._model.policy_level)

    def _decide(self) -> None:
        by_hand, self._set_by_hand = self._set_by_hand, {}
        if self.behavior is not None and self.seen is not None:
            self.behavior.decide(self.seen)
            for name, values in by_hand.items():
                if (self.population.column(name)[list(values)] != list(values.values())).any():
                    self._warn_of_overwriting(name)

    def _step_agents(self) -> None:
        if self._model.has_stepping_agents:
            decided = [factor.copy() for factor in self.population.factors]
            for agent in self._model.agents_in_order():
                agent.step()
            for name, before in zip(FACTORS, decided, strict=False):
                self._overruled[name] = getattr(self.population.factors, name) != before
                self._overruled[name][list(self._set_by_hand.pop(name, ()))] = True

    def _spread_and_progress(self) -> None:
        disease, time = self.disease, self.population.time
        self.clock.advance(Step(time, disease.per_contact, disease.per_time, self._reactions))
        self.population.time += 1

    def _react(self) -> None:
        if self.behavior is not None:
            self.behavior.after_step()
        self.stepping = False
        self._on_moved()

    # What the phases and the parts call on

    def _reactions(self) -> Reactions:
        """What the behavior does within the step, to all who have not set their own factor."""
        if self.behavior is None or self.seen is None:
            return Reactions()
        activity, events = self.behavior.activity_on_entering(), self.behavior.decision_events()
        if activity is not None and self._overruled:
            activity = np.where(self._overruled["activity"], np.nan, activity)
        if events is None:
            return Reactions(activity)
        deciders = self._observer.deciders(events, self.seen, self._overruled.get("susceptibility"))
        return Reactions(activity, deciders, events.rule)

    def set_factor(self, name: str, index: int, value: float) -> None:
        """One agent's activity, susceptibility or infectivity, as a user writes it."""
        column = self.population.column(name)
        column[index] = value
        self._set_by_hand.setdefault(name, {})[index] = column[index]

    def _warn_of_overwriting(self, name: str) -> None:
        warnings.warn(
            f"{type(self.behavior).__name__} writes {name} anew at each decision, so the values "
            "that you set had no effect. What lasts is an agent's immunity, its parameters, or a "
            "value that its own step() sets",
            stacklevel=2,
        )

    def _on_moved(self) -> None:
        self._model.running = self.population.count(self.disease.unsettled) > 0
        if not self.stepping:
            self._model.renew_policy_level()

    def _influence(self) -> Graph | None:
        return (self._parts.influence or self._parts.contacts).fixed_graph

    def latest_observation(self) -> Observation:
        """What agents saw at their latest decision, or would see now if decisions are events."""
        continuous = self._parts.clock == "continuous"
        if self.seen is None or (continuous and self.behavior and self.behavior.decision_events()):
            return self._observer.preview(self.population.time, self._model.policy_level)
        return self.seen

    def _epidemic_curves(self) -> dict[str, float]:
        population = self.population
        infections, ever_infected = population.log.totals.tolist()
        new = infections - self._counted_infections if population.time else 0
        return {
            "prevalence": self._model.prevalence,
            "incidence": new / population.n,
            "attack_rate": ever_infected / population.n,
        }

    def _policy_curve(self) -> dict[str, float]:
        return {"policy": self._model.policy_level}
