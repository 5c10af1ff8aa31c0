"""The agents of one model, and the phases of their step."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import as_curves
from mesa_behavior.base.edits import is_ours
from mesa_behavior.engine.clock import Reactions, Step
from mesa_behavior.engine.graph import Graph
from mesa_behavior.engine.population import FACTORS, Population
from mesa_behavior.parts.actor import Actor
from mesa_behavior.parts.awareness import Observation, Observer
from mesa_behavior.parts.people import People
from mesa_behavior.simulation import assembly, notices, seeding
from mesa_behavior.simulation.assembly import Composition
from mesa_behavior.simulation.recorder import Recorder, Source
from mesa_behavior.simulation.strata import Strata
from mesa_behavior.simulation.watch import Watch, whose_index


class Run:
    """Everything that grows with the population. A model makes it when agents are first needed."""

    def step(self) -> None:
        self._record()
        self._observe()
        self._decide()
        self._step_agents()
        self._run_processes()
        self._spread_and_progress()
        self._react()

    def __init__(self, model: Any, parts: Composition) -> None:
        self._model, self._parts, self.disease = model, parts, parts.disease
        Population.require_memory_for(parts.contacts.n)
        attributes = parts.attributes
        dividing = [*dict.fromkeys([*parts.group_by, *self.disease.depends_on])]
        cells, cell = attributes.cells_and_members(dividing)
        course = self.disease.course
        if cell is not None:
            course = self.disease.course_of(self.disease.progressions(attributes, cells))
        self.population = Population(parts.contacts.n, course, cell)
        self.clock = assembly.clock_class(parts.clock)(
            self.population, parts.contacts, parts.streams
        )
        self.people = People(
            self.clock,
            self.disease,
            parts.contacts.labels,
            attributes,
            parts.population_size,
            parts.start,
            self._influence,
            self._on_moved,
        )
        self._observer = Observer(parts.awareness, self.people, parts.contacts, parts.clock)
        self.seen: Observation | None = None
        self.stepping = False
        self._counted_infections, self._can_die = 0, bool(self.disease.dead.any())
        self._entries: list[Array] = []  # into each state, up to each earlier time
        self._overruled: dict[str, Array] = {}  # by factor: whose was set after the decision
        self.behavior = parts.behavior and parts.behavior.bound_to(
            model, self.people.for_part("behavior")
        )
        self.processes = tuple(
            process.bound_to(model, self.people.for_part(f"process/{position}"))
            for position, process in enumerate(parts.processes)
        )
        self._actors: list[Actor] = [*filter(None, [self.behavior]), *self.processes]
        self.watch = Watch(model, self.population, self._actors)
        self.strata = Strata(self.people, cells, self._actors)
        self._records_strata, self._is_set_up = cell is not None, False
        own = [] if self.behavior is None else [Source("behavior", self.behavior.curves)]
        own += [Source("process", self._process_curves)] * bool(self.processes)
        self.recorder = Recorder(
            [
                Source("state", model.shares_by_state),
                Source("epidemic", self._epidemic_curves),
                *own,
                Source("policy", self._policy_curve),
            ]
        )

    def begin(self) -> None:
        """Place the first cases, and set the parts up. They may already use the model."""
        parts, people = self._parts, self.people
        parts.contacts.meet_people(people.for_part("contacts"))
        if parts.clock == "continuous":
            assembly.require_few_events(parts, self._model.transmission_timeline)
        if self.disease.course.tracked[0]:
            self.clock.place(np.arange(people.n, dtype=np.int32), 0)
        if parts.immunity is not None:
            people.immunity[:] = people.values_of(assembly.IMMUNITY, parts.immunity)
        seeding.seed(people, parts.initial_infected, parts.initial_states)
        for actor in self._actors:
            self._sparing_the_dead(actor.setup)
        self._is_set_up = True
        self.watch.note_setup()
        self._on_moved()

    # The phases

    def _record(self) -> None:
        self.recorder.record()
        if self._records_strata:
            self.strata.record()
        self._entries.append(self.population.by_state(self.population.health.entries).copy())
        self._counted_infections = self.population.log.totals.item(0)
        self.stepping = self.population.started = True

    def _observe(self) -> None:
        time = self.population.time
        self._observer.transmission_factor = self._model.transmission_timeline.at(time)
        if self.behavior is not None or self._model.has_stepping_agents or self._observer.delay:
            self.seen = self._observer.observe(time, self._model.policy_level, self._latest_flows)

    def _decide(self) -> None:
        by_hand = self.watch.factors_set_by_hand() if self.watch.set_by_hand else None
        self._overruled = {}
        if self.behavior is not None and self.seen is not None:
            self._sparing_the_dead(self.behavior.decide, self.seen)
            if by_hand:
                self.watch.check_kept(by_hand)

    def _step_agents(self) -> None:
        if self._model.has_stepping_agents:
            self._overruling(self._step_the_living)

    def _step_the_living(self) -> None:
        states, dead = self.population.health.state, self.disease.dead.tolist()
        for index, agent in enumerate(self._model.agents_in_order()):
            if not dead[states[index]]:
                agent.step()

    def _run_processes(self) -> None:
        for process in self.processes:
            if is_ours(type(process)):  # these write no factor
                process.act()
            else:
                self._overruling(process.act)

    def _spread_and_progress(self) -> None:
        disease, factor = self.disease, self._observer.transmission_factor
        transmission = disease.per_contact * factor, disease.per_time * factor
        self.clock.advance(Step(self.population.time, *transmission, self._reactions))
        self.population.time += 1

    def _react(self) -> None:
        if self.behavior is not None:
            self._sparing_the_dead(self.behavior.after_step)
        if self._can_die:
            self.population.note_deaths()
        self.stepping = False
        self._on_moved()
        self.watch.check_step(self.seen)

    # What the phases and the parts call on

    def _sparing_the_dead(self, method: Callable[..., None], *arguments: Any) -> None:
        """The dead decide nothing, so whatever `method` writes for them is undone."""
        if not self._can_die:
            method(*arguments)
            return
        population, dead = self.population, self.population.dead
        columns = [population.read(name) for name in self.people.column_names] if len(dead) else []
        kept = [(column, column[dead]) for column in columns if column.flags.writeable]
        method(*arguments)
        for column, values in kept:
            column[dead] = values
        if population.dead is not dead:  # it has moved people itself
            population.factors.activity[np.setdiff1d(dead, population.dead)] = 1
            population.factors.activity[population.dead] = 0

    def _overruling(self, method: Callable[[], None]) -> None:
        """Factors that `method` writes hold for the whole step, whatever the rule does in it."""
        population = self.population
        decided = {name: population.read(name).copy() for name in FACTORS}
        method()
        population.factors.activity[population.dead] = 0
        for name, before in decided.items():
            written = (population.read(name) != before) | self._overruled.get(name, False)
            written[whose_index(self.watch.set_by_hand.pop(name, set()))] = True
            self._overruled[name] = written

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
        if name != "activity" or not self.disease.dead[self.population.health.state[index]]:
            self.population.column(name)[index] = value
            self.watch.note_factor(name, index)

    def note_change(self, part: Actor, name: str) -> None:
        """A parameter was set, which may have no effect, or may bring imports back."""
        if self._is_set_up and not self.stepping:
            self._on_moved()
            self.watch.note_change(part, name)
            notices.check_part(self._model, part, only=name)

    def _on_moved(self) -> None:
        running = self.population.count(self.disease.unsettled) > 0
        if not running and self._is_set_up and self.processes:
            running = any(process.can_still_infect() for process in self.processes)
        if running is not self._model.running:
            self._model.running = running
        if not self.stepping:
            self._model.renew_policy_level()

    def _influence(self) -> Graph | None:
        self.watch.influence_was_read = True
        return (self._parts.influence or self._parts.contacts).fixed_graph

    def latest_observation(self) -> Observation:
        """What agents saw at their latest decision, or would see now if decisions are events."""
        continuous = self._parts.clock == "continuous"
        if self.seen is None or (continuous and self.behavior and self.behavior.decision_events()):
            time, level = self.population.time, self._model.policy_level
            self._observer.transmission_factor = self._model.transmission_timeline.at(time)
            return self._observer.preview(time, level, self._latest_flows)
        return self.seen

    def _latest_flows(self) -> Array:
        """The entries into each state in the step that just ended."""
        now = self.population.by_state(self.population.health.entries)
        return now - (self._entries[self.population.time - 1] if self.population.time else now)

    def flows(self) -> pd.DataFrame:
        population, states = self.population, self.disease.states
        totals = [*self._entries[: population.time], population.by_state(population.health.entries)]
        entries = np.diff(totals, axis=0, prepend=totals[:1]) / population.n
        return as_curves(dict(zip(states, entries.T, strict=True)), dict.fromkeys(states, "flow"))

    def _process_curves(self) -> dict[str, float]:
        return {name: value for one in self.processes for name, value in one.curves().items()}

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
