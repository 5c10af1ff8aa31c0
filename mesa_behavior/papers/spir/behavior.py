"""The choice to protect oneself, made now and then over a planning horizon."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
import numpy as np

from mesa_behavior import Behavior, Observation, Parameter, State
from mesa_behavior.extending import (
    Array,
    DecisionEvents,
    MeanFieldForm,
    PerAgent,
    at,
    callback,
    kernel,
)
from mesa_behavior.papers.spir import large_population, planning
from mesa_behavior.papers.spir.planning import advantage


class PlanningHorizon(Behavior):
    """Susceptible people protect themselves if that is worth more over their horizon.

    They expect today's risk and policy to last. They see any disease as three stages of the
    right mean lengths: susceptible, ill, and immune. Where immunity ends, as in SIS, they know
    that they will be at risk again. A policy lowers the payoff of unprotected steps.
    They know their own group's chance of dying, and a step dead is worth `death_payoff`.

    Decisions are events on the continuous clock. On the discrete one, each susceptible person
    decides in a step with probability 1 − e^(−δ). Protection ends with infection.

    References
    ----------
    L. G. Nardin et al., "Planning horizon affects prophylactic decision-making and epidemic
    dynamics", PeerJ 4:e2678 (2016).
    """

    protection = Parameter(
        0.9,
        "Share of infections that protection stops",
        symbol="1 − ρ",
        low=0,
        high=1,
        prior={"distribution": "uniform"},
    )
    decision_rate = Parameter(
        0.01,
        "Decisions per person and unit time",
        symbol="δ",
        low=0,
        high=100,
        slider=(0, 0.2, 0.005),
        prior={"distribution": "loguniform", "a": 0.005, "b": 1},
    )
    horizon = Parameter(
        90,
        "Steps that people plan ahead",
        symbol="H",
        low=1,
        high=1e9,
        integer=True,
        slider=(1, 365, 1),
    )
    payoffs = Parameter(
        (1, 0.95, 0.1, 0.95),
        "Worth of a step unprotected, protected, ill and recovered",
        symbol="u_S, u_P, u_I, u_R",
        low=-1e12,
        high=1e12,
        length=4,
        prior=(
            None,
            None,
            {"distribution": "weibull_max", "c": 0.4, "loc": 0.9, "scale": 100},
            None,
        ),
    )
    death_payoff = Parameter(
        None, "Worth of a step dead; by default 0, or u_I if that is lower", low=-1e12, high=1e12
    )

    reads_neighbors, changes_activity = False, False
    protected = State(False, "Whether it protects itself")

    def unused_in(self, parts: Any) -> dict[str, str]:
        disease = parts.disease
        return {} if planning.chance_of_surviving(disease) < 1 else {"death_payoff": "if none die"}

    def setup(self) -> None:
        self._illnesses = planning.illnesses(self.people.disease)
        self._planned_for: list[Any] = []

    def _distinct_plans(self) -> tuple[Array, Array | None]:
        """The plans, and everyone's row among them, unless there is one for all or one each."""
        tastes, death = (self.horizon, self.protection, self.payoffs), self.death_payoff
        # Compared by value, since an array may have been changed in place.
        present = [v.tobytes() if isinstance(v, np.ndarray) else v for v in (*tastes, death)]
        if present != self._planned_for:
            illnesses, rows = self._illnesses, self.people.disease_variant
            if rows is not None and len(planning.plans(*tastes, 0, 0, 1, death)) > 1:
                illnesses, rows = illnesses[rows], None
            recovery, waning, survival = illnesses.T
            self._table = planning.plans(*tastes, recovery, waning, survival, death), rows
            self._planned_for = present
        return self._table

    def _plans(self) -> Array:
        table, rows = self._distinct_plans()
        return table if rows is None else table[rows]

    def decide(self, seen: Observation) -> None:
        if self.model.clock == "discrete":
            turn = np.flatnonzero(self.uniform("decision") < -np.expm1(-self.decision_rate))
            deciding = turn[self.people.disease.susceptible.take(self.people.state.take(turn))]
            _choose(self.protected, deciding, *self._distinct_plans(), seen.risk, seen.policy)
        self._settle()

    def after_step(self) -> None:
        # The event loop ends the protection of those it infects, unless they never decide.
        by_events = self.model.clock == "continuous" and not self.model.composition.processes
        rate = self.decision_rate
        if not (by_events and (rate.all() if isinstance(rate, np.ndarray) else rate)):
            self._settle()

    def _settle(self) -> None:
        """Make `susceptibility` follow `protected`, which infection or a user may have changed."""
        at_risk, states = self.people.disease.susceptible, self.people.state
        _apply(self.protected, self.susceptibility, at_risk, states, self.protection)

    def decision_events(self) -> DecisionEvents | None:
        if not np.count_nonzero(self.decision_rate):
            return None
        (table, rows), lowered = self._distinct_plans(), 1 - self.protection
        rule = _compiled_rule()
        return DecisionEvents(rule, table, self.decision_rate, self.protected, lowered, rows)

    def curves(self) -> dict[str, float]:
        return self.state_means()

    def mean_field_form(self) -> MeanFieldForm:
        self.setup()
        return large_population.form(self, self._plans())

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        table, rows = self._distinct_plans()
        plan = table[index % len(table) if rows is None else rows[index]]
        force = min(1.0, float(at(seen.risk, index)))
        recovery, waning, survival = plan[[planning.RECOVERY, planning.WANING, planning.SURVIVAL]]
        horizon = int(plan[planning.HORIZON])

        def option(force: float, payoff: float) -> dict[str, float]:
            well, ill, recovered = (
                planning.payoff_while_alive(force, recovery, waning, survival, horizon, state)
                for state in [(1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)]
            )
            worth = payoff * well + plan[planning.U_I] * ill + plan[planning.U_R] * recovered
            times = {"time_susceptible": well, "time_ill": ill, "time_recovered": recovered}
            if survival < 1:
                times["time_dead"] = max(0.0, horizon - well - ill - recovered)
                worth += plan[planning.U_D] * times["time_dead"]
            return {"infection_probability": float(force), **times, "worth": float(worth)}

        options = {
            "unprotected": option(force, plan[planning.U_S] - seen.policy),
            "protected": option((1 - plan[planning.PROTECTION]) * force, plan[planning.U_P]),
        }
        choice = "protected" if advantage(plan, force, seen.policy) > 0 else "unprotected"
        at_risk = self.people.disease.susceptible[self.people.state[index]]
        return {
            "protected": bool(self.protected[index]),
            "choice": choice if at_risk else None,
            "options": options,
        }


def _rule(plan: Any, risk: float, policy: float) -> float:
    return advantage(plan, risk, policy)


@cache
def _compiled_rule() -> Any:
    """Compiled on first use, since a cfunc is compiled where it is declared."""
    number = numba.float64
    signature = number(numba.types.CPointer(number), number, number)
    return callback(_rule, signature)


@kernel
def _choose(
    protected: Array,
    deciding: Array,
    table: Array,
    rows: Array | None,
    risk: PerAgent,
    policy: float,
) -> None:
    last_row, last_risk, protects = 0, np.nan, False
    for agent in deciding:
        row = min(agent, len(table) - 1) if rows is None else rows[agent]
        if row != last_row or at(risk, agent) != last_risk:
            last_row, last_risk = row, at(risk, agent)
            protects = advantage(table[row], last_risk, policy) > 0
        protected[agent] = protects


@kernel
def _apply(
    protected: Array, susceptibility: Array, at_risk: Array, states: Array, protection: PerAgent
) -> None:
    for state in range(len(at_risk)):  # a pass per state, since a lookup would not vectorize
        if not at_risk[state]:
            for agent in range(len(states)):
                protected[agent] &= states[agent] != np.uint8(state)
    for agent in range(len(states)):
        lowered = np.float32(1 - at(protection, agent))
        susceptibility[agent] = lowered if protected[agent] else np.float32(1)
