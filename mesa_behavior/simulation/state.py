"""What a model is made of, and its present state."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.inputs import Timeline
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.parts.awareness import Awareness
from mesa_behavior.parts.behaviors.base import Behavior
from mesa_behavior.parts.contacts.base import Contacts
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.people import People
from mesa_behavior.parts.processes.base import Process
from mesa_behavior.simulation import assembly
from mesa_behavior.simulation.agent import EpidemicAgent
from mesa_behavior.simulation.mesa_compat import MesaModel
from mesa_behavior.simulation.run import Run


class Recomputed(cached_property[Any]):
    """A property whose name a subclass may use for an attribute of its own."""

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        return self if model is None else self.func(model)


class ModelState(MesaModel):
    """The first of the layers that make up `EpidemicModel`."""

    agent_class: type[EpidemicAgent] = EpidemicAgent
    composition: assembly.Composition
    transmission_timeline: Timeline
    if TYPE_CHECKING:
        disease: Disease
        contacts: Contacts
        awareness: Awareness
        clock: str
    else:
        disease, contacts, awareness, clock = (assembly.Fixed() for _ in range(4))

    @cached_property
    def current_run(self) -> Run:
        """The agents' arrays and the parts at work on them, made when first needed."""
        run = self.__dict__["current_run"] = Run(self, self.composition)
        try:
            run.begin()
        except BaseException:
            del self.__dict__["current_run"]
            raise
        return run

    @Recomputed
    def people(self) -> People:
        """Everyone, as the parts see them."""
        return self.current_run.people

    @property
    def behavior(self) -> Behavior | None:
        """The model's own copy of the behavior."""
        return self.composition.behavior and self.current_run.behavior

    @behavior.setter
    def behavior(self, behavior: Any) -> None:
        raise assembly.fixed_in_model("behavior")

    @property
    def present_behavior(self) -> Behavior | None:
        """`behavior` if the agents exist, or else the one that was given."""
        return self.behavior if "current_run" in vars(self) else self.composition.behavior

    @Recomputed
    def processes(self) -> tuple[Process, ...]:
        """The model's own copies of the processes."""
        return self.current_run.processes

    @Recomputed
    def population_size(self) -> float:
        """The real people whom the agents stand for: the sum of a matrix's sizes, or else `n`."""
        return self.composition.population_size

    @Recomputed
    def start(self) -> pd.Timestamp | None:
        """The date of time 0."""
        return self.composition.start

    @Recomputed
    def transmission_factor(self) -> Any:
        """As it was given. One that is assigned during a run holds from the coming step."""
        return self.transmission_timeline.value

    @property
    def n(self) -> int:
        """The number of people."""
        return self.contacts.n

    @property
    def labels(self) -> Sequence[Hashable]:
        """Everyone's name in the contact data, in the order of per-agent arrays."""
        return range(self.n) if self.contacts.labels is None else self.contacts.labels

    @property
    def prevalence(self) -> float:
        """The share of people in a symptomatic state."""
        return self.current_run.population.count(self.disease.symptomatic) / self.n

    @property
    def extinct(self) -> bool:
        """Whether nobody is infected."""
        return self.current_run.population.count(self.disease.infected) == 0

    def in_state(self, *states: str) -> Array:
        """One flag per agent: whether it is in any of these states of the disease."""
        return self.current_run.people.in_state(*states)

    def set_state(self, agents: Any, state: str) -> None:
        """Put agents, given by index or by one flag each, into a state.

        In a disease without a state of that name, "I" is the state of a first case.
        """
        self.current_run.people.set_state(agents, state)

    def note_behavior_change(self, parameter: Parameter, value: Any) -> None:
        """Called when one of the behavior's parameters is set during the run."""

    # A model that shows other states than its disease has, as SPIR does, overrides these three.

    def state_of_agent(self, index: int) -> str:
        return self.disease.states[self.current_run.population.health.state[index]]

    def state_column(self) -> pd.Categorical:
        codes = self.current_run.population.health.state.astype(np.int16)
        return pd.Categorical.from_codes(codes, self.disease.states)

    def shares_by_state(self) -> dict[str, float]:
        n, counts = self.n, self.current_run.population.counts
        return {state: count / n for state, count in zip(self.disease.states, counts, strict=True)}
