"""The daily choice of how many contacts to have."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_behavior import Behavior, Observation, Parameter, State
from mesa_behavior.extending import Array, MeanFieldForm, PerAgent, at, kernel, vectorized
from mesa_behavior.papers.misperception import bellman, large_population, plans

_UNAWARE, _SYMPTOMATIC, _IMMUNE = range(3)


class ContactPlanning(Behavior):
    """People without symptoms weigh today's contacts against the days that illness would cost.

    They know the course of the disease, whichever it is, and expect today's risk to last through
    their horizon. Those infected without symptoms believe themselves susceptible, and choose
    alike. The immune keep their usual contacts. A policy is a cost on each unit of today's
    activity. The `activity` curve is the mean among those who believe themselves susceptible.
    A day dying or dead is worth nothing, and they know their own group's chance of that.

    Where over 5,000 agents have over 1,000 different problems, as when a parameter is drawn from
    a distribution, their activities are interpolated on a grid, to within 0.0001.

    References
    ----------
    B. Espinoza, M. Marathe, S. Swarup and M. Thakur, "Adaptive human behavior in epidemics: the
    impact of risk misperception on the spread of epidemics".
    """

    max_contacts = Parameter(
        48,
        "Contacts per day on offer; people like half as many best",
        symbol="b",
        above=0,
        high=1e6,
        slider=(10, 100, 1),
    )
    utility_shape = Parameter(
        0.1,
        "Higher values make contacts harder to give up",
        symbol="ν",
        above=0,
        high=1,
        slider=(0.01, 0.5, 0.01),
        prior={"distribution": "loguniform", "a": 1e-4, "b": 1},
    )
    discount = Parameter(0.99986, "Worth today of utility tomorrow", symbol="δ", low=0, high=1)
    horizon = Parameter(
        14,
        "Days that people plan ahead",
        symbol="τ",
        low=1,
        high=100_000,
        integer=True,
        slider=(1, 90, 1),
    )
    terminal_value = Parameter(
        0,
        "Worth of being still susceptible at the horizon, in days at usual contacts",
        low=0,
        high=1e6,
        slider=(0, 2, 0.1),
    )
    symptomatic_contacts = Parameter(1, "Share of usual contacts kept with symptoms", low=0, high=1)
    adaptive = Parameter(True, "Whether people without symptoms react at all")
    exact = Parameter(False, "Whether to solve every plan, and never interpolate", per_agent=False)

    reads_neighbors = False
    planned_activity = State(1, "Its activity while it believes itself susceptible", curve=False)

    def unused_in(self, parts: Any) -> dict[str, str]:
        unused = {}
        if parts.contacts.n <= plans.FEW_PEOPLE:
            unused["exact"] = f"up to {plans.FEW_PEOPLE:,} agents, whose plans are always exact"
        if self.adaptive is False:
            planning = "max_contacts", "utility_shape", "discount", "horizon", "terminal_value"
            unused |= dict.fromkeys([*planning, "exact"], "with adaptive=False")
        elif parts.policy is None:
            unused["max_contacts"] = "without a policy, since it scales all utility alike"
        return unused

    def setup(self) -> None:
        disease = self.people.disease
        self._outlooks = [bellman.Outlook.of(own) for own in disease.variants or [disease]]
        unaware = disease.susceptible | disease.infected
        self._roles = np.select([disease.symptomatic, unaware], [_SYMPTOMATIC, _UNAWARE], _IMMUNE)
        self._unaware_states = np.array(disease.states)[self._roles == _UNAWARE].tolist()
        self._follow_plans()

    def _tastes(self) -> tuple[PerAgent, PerAgent, PerAgent, PerAgent, PerAgent]:
        utility = self.max_contacts, self.utility_shape
        return *utility, self.discount, self.horizon, self.terminal_value

    def decide(self, seen: Observation) -> None:
        adaptive, planned = self.adaptive, np.ones(1)
        if adaptive is True or np.any(adaptive):
            *tastes, horizon, terminal_value = self._tastes()
            problem, variant = (*tastes, terminal_value, seen.risk), self.people.disease_variant
            planned = plans.best_activities(
                self._outlooks, variant, problem, horizon, float(seen.policy), self.exact
            )
        self._planned = planned if adaptive is True else np.where(adaptive, planned, 1.0)
        self.planned_activity[:] = self._planned
        self._follow_plans()

    def after_step(self) -> None:
        if self.model.clock == "discrete":  # tomorrow's risk is judged by these contacts
            self._follow_plans()

    def _follow_plans(self) -> None:
        states = self.people.state
        _act(self.activity, self._roles, states, self.planned_activity, self.symptomatic_contacts)

    def activity_on_entering(self) -> Array:
        by_role = np.broadcast_arrays(self._planned, self.symptomatic_contacts, 1.0)
        return np.array(by_role)[self._roles]

    def curves(self) -> dict[str, float]:
        if len(getattr(self, "_planned", ())) == 1:
            return {"activity": float(self._planned[0])}
        unaware = self.people.in_state(*self._unaware_states)
        if not (count := np.count_nonzero(unaware)):
            return {"activity": float(self.planned_activity.mean())}
        return {"activity": _sum_among(self.planned_activity, unaware) / count}

    def values_behind(self, curve: str) -> tuple[Array, Array | None] | None:
        if curve != "activity":
            return super().values_behind(curve)
        return self.planned_activity, self.people.in_state(*self._unaware_states)

    def mean_field_form(self) -> MeanFieldForm:
        return large_population.form(self)

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        b, nu, delta, tau, end = (np.asarray(at(taste, index)).item() for taste in self._tastes())
        values, risk = np.empty((2, len(self._roles))), float(at(seen.risk, index))
        variant = self.people.disease_variant
        outlook = self._outlooks[0 if variant is None else variant[index]]
        day, best = bellman.today(outlook, b, nu, delta, tau, end, risk, seen.policy, values)

        def option(activity: float) -> dict[str, float]:
            chance = float(-np.expm1(-risk * activity))
            return {
                "activity": activity,
                "infection_probability": chance,
                "social_utility": bellman.worth(day._replace(loss=0.0, cost=0.0), activity),
                "expected_infection_cost": day.loss * chance,
                "policy_cost": day.cost * activity,
                "worth": bellman.worth(day, activity),
            }

        role = self._roles[self.people.state[index]]
        choice = "best" if at(self.adaptive, index) else "usual"
        return {
            "choice": choice if role == _UNAWARE else None,
            "options": {"best": option(best), "usual": option(1.0)},
        }


@vectorized
def _sum_among(values: Array, flags: Array) -> float:
    total = 0.0
    for agent in range(len(values)):
        total += values[agent] * flags[agent]
    return total


@kernel
def _act(activity: Array, roles: Array, states: Array, planned: Array, when_ill: PerAgent) -> None:
    own_roles = np.zeros(len(states), np.uint8)
    for state, role in enumerate(roles):  # a pass per state, since a lookup would not vectorize
        for agent in range(len(states) if role != _UNAWARE else 0):
            own_roles[agent] |= np.uint8(role) * (states[agent] == np.uint8(state))
    for agent in range(len(states)):
        own, ill = np.float32(planned[agent]), np.float32(at(when_ill, agent))
        fixed = ill if own_roles[agent] == _SYMPTOMATIC else np.float32(1)
        activity[agent] = own if own_roles[agent] == _UNAWARE else fixed
