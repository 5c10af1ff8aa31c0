"""The daily choice of how many contacts to have."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_behavior import Behavior, Observation, Parameter, State
from mesa_behavior.extending import Array, MeanFieldForm, PerAgent, at, kernel
from mesa_behavior.papers.misperception import bellman, large_population

_UNAWARE, _SYMPTOMATIC, _IMMUNE = range(3)


class ContactPlanning(Behavior):
    """People without symptoms weigh today's contacts against the days that illness would cost.

    They know the course of the disease, whichever it is, and expect today's risk to last through
    their horizon. Those infected without symptoms believe themselves susceptible, and choose
    alike. The immune keep their usual contacts. A policy is a cost on each unit of today's
    activity. The `activity` curve is the mean among those who believe themselves susceptible.
    A day dying or dead is worth nothing, and they know their own group's chance of that.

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

    reads_neighbors = False
    planned_activity = State(1, "Its activity while it believes itself susceptible", curve=False)

    def unused_in(self, parts: Any) -> dict[str, str]:
        if self.adaptive is False:
            planning = "max_contacts", "utility_shape", "discount", "horizon", "terminal_value"
            return dict.fromkeys(planning, "with adaptive=False")
        if parts.policy is None:
            return {"max_contacts": "without a policy, since it scales all utility alike"}
        return {}

    def setup(self) -> None:
        disease = self.people.disease
        self._outlooks = [bellman.Outlook.of(own) for own in disease.variants or [disease]]
        unaware = disease.susceptible | disease.infected
        self._roles = np.select([disease.symptomatic, unaware], [_SYMPTOMATIC, _UNAWARE], _IMMUNE)
        self._follow_plans()

    def _tastes(self) -> tuple[PerAgent, PerAgent, PerAgent, PerAgent, PerAgent]:
        utility = self.max_contacts, self.utility_shape
        return *utility, self.discount, self.horizon, self.terminal_value

    def decide(self, seen: Observation) -> None:
        risks, variant = np.asarray(seen.risk, float), self.people.disease_variant
        if not np.any(self.adaptive):
            planned = np.ones(1)
        elif variant is None:
            planned = self._plan(self._outlooks[0], slice(None), risks, seen.policy)
        else:
            planned = np.empty(self.n)
            for position, outlook in enumerate(self._outlooks):
                members = np.flatnonzero(variant == position)
                planned[members] = self._plan(outlook, members, at(risks, members), seen.policy)  # type: ignore[arg-type]
        self._planned = np.where(self.adaptive, planned, 1.0).ravel()
        self.planned_activity[:] = self._planned
        self._follow_plans()

    def _plan(
        self, outlook: bellman.Outlook, members: Any, risks: PerAgent, policy: float
    ) -> Array:
        tastes = [at(taste, members) for taste in self._tastes()]
        if size := max(np.size(taste) * np.ndim(taste) for taste in tastes):
            return bellman.plan_each(outlook, *tastes, np.full(size, risks), policy)  # type: ignore[call-arg]
        # People who see the same risk solve the same problem.
        risks, which = np.unique(risks, return_inverse=True)
        return bellman.plan_each(outlook, *tastes, risks, policy)[which]  # type: ignore[call-arg]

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
        planned = self.planned_activity
        if len(getattr(self, "_planned", ())) == 1:
            return {"activity": float(self._planned[0])}
        unaware = (self._roles == _UNAWARE)[self.people.state]
        return {"activity": float((planned[unaware] if unaware.any() else planned).mean())}

    def values_behind(self, curve: str) -> tuple[Array, Array | None] | None:
        if curve != "activity":
            return super().values_behind(curve)
        return self.planned_activity, (self._roles == _UNAWARE)[self.people.state]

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


@kernel
def _act(activity: Array, roles: Array, states: Array, planned: Array, when_ill: PerAgent) -> None:
    for agent in range(len(states)):
        activity[agent] = planned[agent]
    for state, role in enumerate(roles):  # a pass per state, since a lookup would not vectorize
        if role != _UNAWARE:
            for agent in range(len(states)):
                fixed = np.float32(at(when_ill, agent) if role == _SYMPTOMATIC else 1.0)
                activity[agent] = fixed if states[agent] == np.uint8(state) else activity[agent]
