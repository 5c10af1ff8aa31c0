"""Agents: Mesa objects whose attributes read and write the model's arrays."""

from __future__ import annotations

import math
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np

from mesa_behavior.base.edits import assigning_method, is_ours, warn_unused
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.engine.jit import at
from mesa_behavior.engine.population import FACTORS, NOBODY
from mesa_behavior.simulation.assembly import IMMUNITY
from mesa_behavior.simulation.assignments import place_of
from mesa_behavior.simulation.mesa_compat import Agent

_MESA_ATTRIBUTES = frozenset({"model", "index", "unique_id", "pos"})
_FACTOR_CHECKS = {name: Parameter(1.0, low=0).but(name=name) for name in FACTORS}
_IMMUNITY = IMMUNITY.but(name="immunity", per_agent=False)


class EpidemicAgent(Agent):
    """One person. Subclass it and write `step` to add rules in plain Python.

    `step` runs for every agent in index order, after the behavior's decision and before
    transmission. Besides the attributes below, an agent has the behavior's state and parameters,
    which take effect when written, and its attributes as a person, such as `group`.

    Attributes
    ----------
    index : int
        Its position in the model's arrays.
    activity, susceptibility, infectivity : float
        Its factors on transmission.
    immunity : float
        The share of infections that it is spared. No rule writes it, so it lasts.
    """

    model: Any
    """The model that it is in."""

    def __init__(self, model: Any) -> None:
        self.index = model.place_for(self)
        super().__init__(model)
        self.pos = self.label

    @property
    def label(self) -> Hashable:
        """Its name in the contact data, which is also its `pos` on `model.grid`."""
        return self.model.labels[self.index]

    @property
    def state(self) -> str:
        """Its health, such as "S" or "I"."""
        return self.model.state_of_agent(self.index)

    @state.setter
    def state(self, state: str) -> None:
        self.model.set_state(self.index, state)

    @property
    def infected_at(self) -> float | None:
        """The time of its latest infection, or None."""
        time = float(self.model.current_run.population.health.infected_at[self.index])
        return None if math.isnan(time) else time

    @property
    def infected_by(self) -> Hashable | None:
        """The label of whoever last infected it, or None."""
        source = int(self.model.current_run.population.health.infected_by[self.index])
        return None if source == NOBODY else self.model.labels[source]

    @property
    def times_infected(self) -> int:
        """How often it has been infected."""
        return int(self.model.current_run.population.health.times_infected[self.index])

    @property
    def neighbors(self) -> list[EpidemicAgent]:
        """Its living neighbors on `model.grid`, without building that. Empty without a grid."""
        graph = self.model.shown_graph
        people = self.model.current_run.people
        indices = np.empty(0, int) if graph is None else graph.neighbors(self.index)
        indices = indices[~people.disease.dead[people.state[indices]]]
        agents = self.model.agents_in_order()
        return [agents[index] for index in indices.tolist()]

    def infect(self) -> None:
        """Make it a case, like one of the first."""
        disease = self.model.disease
        self.state = disease.states[int(disease.first_cases.argmax())]

    def explain(self) -> dict[str, Any]:
        """What it saw at its latest decision, and what each option was worth.

        Before the first step, and where decisions are events, this is a decision made now.
        """
        model = self.model
        seen = model.current_run.latest_observation()
        explanation = {
            "time": seen.time,
            "state": self.state,
            "believed_prevalence": float(at(seen.prevalence, self.index)),
            "believed_risk": float(at(seen.risk, self.index)),
            "policy": seen.policy,
        }
        people = model.current_run.people
        if model.behavior is None or people.disease.dead[people.state[self.index]]:
            return explanation
        return explanation | model.behavior.explain(self.index, seen)

    def remove(self) -> None:
        raise RuntimeError(
            "the population is fixed; to take someone out of the epidemic set activity to 0, "
            "or give the disease a state for them"
        )

    def __getattr__(self, name: str) -> Any:
        # Only names that ordinary lookup missed arrive here. Unpickling asks before `model` is set.
        if not name.startswith("_") and name not in _MESA_ATTRIBUTES:
            population = self.model.current_run.population
            if name in FACTORS:
                return getattr(population.factors, name)[self.index].item()
            if name in population.behavior_state:
                return population.behavior_state[name][self.index].item()
            if (rule := self._rule_declaring(name)) is not None:
                return rule.parameter_of(name, self.index)
            if name == "immunity":
                immunity = population.factors.immunity
                return immunity[self.index].item() if len(immunity) else 0.0
            if name in (attributes := self.model.composition.attributes):
                value = attributes[name][self.index]
                return value.item() if isinstance(value, np.generic) else value
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _MESA_ATTRIBUTES or "model" not in vars(self) or hasattr(type(self), name):
            object.__setattr__(self, name, value)
        elif name in FACTORS:
            self.model.current_run.set_factor(name, self.index, _FACTOR_CHECKS[name].check(value))
        elif name in self.model.current_run.population.behavior_state:
            self.model.current_run.population.column(name)[self.index] = value
        elif (rule := self._rule_declaring(name)) is not None:
            rule.set_parameter_of(name, self.index, value)
        elif name in vars(self):
            object.__setattr__(self, name, value)
        elif name == "immunity" and not self._keeps_own_immunity(value, assigning_method(self)):
            self.model.current_run.people.immunity[self.index] = _IMMUNITY.check(value)
        else:
            self._warn_if_unused(name, value)
            object.__setattr__(self, name, value)

    def _keeps_own_immunity(self, value: Any, method: str | None) -> bool:
        """A class that is older than our `immunity` may have its own, and apply it itself."""
        parts = self.model.composition
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        looks_own = method == "__init__" or not is_number or (method and not 0 <= value <= 1)
        return bool(looks_own) and parts.immunity is None and not parts.processes

    def _warn_if_unused(self, name: str, value: Any) -> None:
        model = self.model
        if name == "immunity":
            warn_unused(
                "immunity is kept as an attribute of your own, and spares nobody by itself; to "
                "use the model's, a share from 0 to 1, build the model with immunity=0"
            )
        elif name in model.composition.attributes.in_use and value != getattr(self, name):
            warn_unused(f"{name} is fixed once a model is built: the model keeps the first value")
        elif any(name in rule.declared for rule in model.composition.rules):
            pass  # another rule's in a Mixture, where `agents.set` reaches everyone
        elif is_ours(type(self)) and (place := place_of(model, name)):
            warn_unused(f"setting {name} on an agent has no effect; {place}")

    def _rule_declaring(self, name: str) -> Any:
        rule = self.model.behavior and self.model.behavior.rule_of(self.index)
        return rule if rule is not None and name in rule.declared else None

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.label!r}, {self.state})"
