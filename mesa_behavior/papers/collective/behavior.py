"""Logit learning in a coordination game with fear, policy and frustration."""

from __future__ import annotations

from typing import Any

import numpy as np

from mesa_behavior import Behavior, Observation, Parameter, State
from mesa_behavior.extending import (
    Array,
    MeanFieldForm,
    PerAgent,
    at,
    clear_flags,
    flagged,
    kernel,
    prefetch,
    vectorized,
)
from mesa_behavior.papers.collective import large_population

_LIMIT = 1e12  # keeps every payoff finite
_BATCH = 1024  # agents whose odds stay in the processor's first cache


class LogitLearning(Behavior):
    """In every step everyone, whatever their health, tends towards the better paying choice.

    Protecting pays the share of neighbors who protect, plus the fear k · z^α of the believed
    prevalence z, minus the cost and the frustration built up. Not protecting pays the share of
    neighbors who do not, minus the policy (Eq. 2). Neighbors count equally, whatever their edge's
    weight, and someone without any feels no influence.

    References
    ----------
    M. Ye, L. Zino, A. Rizzo and M. Cao, "Game-theoretic modeling of collective decision-making
    during epidemics", arXiv:2008.01971 (2021).
    """

    rationality = Parameter(
        6,
        "How surely the better payoff is chosen",
        symbol="β",
        low=0,
        slider=(0, 20, 0.5),
        prior={"distribution": "loguniform", "a": 1, "b": 20},
    )
    cost = Parameter(
        0.3, "Cost of protecting for one step", symbol="c", low=0, high=_LIMIT, slider=(0, 1, 0.01)
    )
    fatigue = Parameter(0, "Share of past costs still felt a step later", symbol="γ", low=0, high=1)
    risk_scale = Parameter(
        3,
        "Fear when everyone is ill",
        symbol="k",
        low=0,
        high=_LIMIT,
        slider=(0, 10, 0.1),
        prior={"distribution": "loguniform", "a": 1, "b": 3e4},
    )
    risk_exponent = Parameter(
        1, "Below 1 fear comes early, and above 1 late", symbol="α", above=0, slider=(0.25, 3, 0.25)
    )
    social_influence = Parameter(
        1, "Weight of doing as one's neighbors do", low=0, high=_LIMIT, slider=(0, 2, 0.05)
    )
    efficacy = Parameter(
        1,
        "Share of infections that protection stops",
        low=0,
        high=1,
        prior={"distribution": "uniform"},
    )

    reads_neighbors, changes_activity = True, False
    protected = State(False, "Whether it protects itself")
    frustration = State(0, "Past costs that it felt at its latest decision", curve=False)

    def setup(self) -> None:
        self._before = np.zeros(self.n, bool)  # who protected going into the latest decision
        self._decided, graph = False, self.people.influence
        if graph is not None:
            # Each living person votes 1 to protect, or -1. Only changes are passed on.
            self._votes = np.full(self.n, -1, np.int8)
            self._balance = -graph.degrees.astype(np.int32)  # the sum of the neighbors' votes
            self._per_neighbor = 1 / np.maximum(graph.degrees, 1)

    def decide(self, seen: Observation) -> None:
        protected, frustration, graph = self.protected, self.frustration, self.people.influence
        self._decided, self._before[:], dead = True, protected, self.people.dead
        _tire(frustration, protected, self.cost, self.fatigue)
        balance: PerAgent
        per_neighbor: PerAgent
        if graph is None:
            living = max(self.n - len(dead), 1)
            protecting = np.count_nonzero(protected) - np.count_nonzero(protected[dead])
            balance, per_neighbor = 2 * protecting - living, 1 / living
        else:
            balance, per_neighbor = self._balance, self._per_neighbor
            links = graph.indptr, graph.indices
            _pass_on_changes(balance, per_neighbor, self._votes, protected, dead, *links)
        _choose(
            protected,
            self.susceptibility,
            self.uniform("decision"),
            balance,
            per_neighbor,
            self.social_influence,
            self._fear(seen) + seen.policy - self.cost,
            frustration,
            self.rationality,
            self.efficacy,
        )

    def _fear(self, seen: Observation) -> PerAgent:
        return self.risk_scale * seen.prevalence**self.risk_exponent

    def curves(self) -> dict[str, float]:
        return self.state_means()

    def mean_field_form(self) -> MeanFieldForm:
        return large_population.form(self)

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        from scipy.special import expit

        before, cost = self._before, float(at(self.cost, index))
        frustration = float(self.frustration[index])
        if not self._decided:  # nobody has decided yet, so explain the coming decision
            before = self.protected
            frustration = float(at(self.fatigue, index) * (frustration + cost * before[index]))
        graph = self.people.influence
        around = np.arange(self.n) if graph is None else graph.neighbors(index)
        others = before[around[self.people.alive[around]]]
        weight = float(at(self.social_influence, index)) / max(len(others), 1)
        agreeing = int(np.count_nonzero(others))
        unprotected = {
            "social_influence": weight * (len(others) - agreeing),
            "policy_cost": seen.policy,
        }
        protected = {
            "social_influence": weight * agreeing,
            "risk_perception": float(at(self._fear(seen), index)),
            "cost": cost,
            "frustration": frustration,
        }
        unprotected["worth"] = unprotected["social_influence"] - seen.policy
        benefit = protected["social_influence"] + protected["risk_perception"]
        protected["worth"] = benefit - cost - frustration
        log_odds = float(at(self.rationality, index)) * (protected["worth"] - unprotected["worth"])
        unprotected["probability"], protected["probability"] = expit([-log_odds, log_odds]).tolist()
        return {
            "choice": "protected" if self.protected[index] else "unprotected",
            "options": {"unprotected": unprotected, "protected": protected},
            "switch_probability": (unprotected if before[index] else protected)["probability"],
        }


@kernel
def _tire(frustration: Array, protected: Array, cost: PerAgent, fatigue: PerAgent) -> None:
    """The sum in f_i(t), which takes in the latest choice x_i(t) with the weight γ.

    The printed sum starts at x_i(t − 1). The authors' code and figures start at x_i(t).
    """
    for agent in range(len(frustration)):
        felt = at(fatigue, agent) * (frustration[agent] + at(cost, agent) * protected[agent])
        frustration[agent] = felt if felt > 1e-200 else 0.0  # subnormal numbers are slow


@kernel
def _pass_on_changes(
    balance: Array,
    per_neighbor: Array,
    counted: Array,
    protected: Array,
    dead: Array,
    indptr: Array,
    indices: Array,
) -> None:
    votes, changed = np.empty_like(counted), clear_flags(len(counted))
    for agent in range(len(votes)):
        votes[agent] = 2 * protected[agent] - 1
    for agent in dead:
        votes[agent] = 0
    for agent in range(len(votes)):
        changed[agent] = counted[agent] != votes[agent]
    agents = flagged(changed)
    for position, agent in enumerate(agents):
        soon = agents[min(position + 12, len(agents) - 1)]
        prefetch(indptr, agents[min(position + 24, len(agents) - 1)])
        for edge in indptr[soon], np.int32(indptr[soon] + 16), indptr[soon + 1]:
            prefetch(indices, edge)
        change = votes[agent] - counted[agent]
        entry, end = np.uint64(indptr[agent]), np.uint64(indptr[agent + 1])
        while entry < end:
            balance[np.uint32(indices[entry])] += change
            entry += np.uint64(1)
        if not votes[agent] * counted[agent]:  # it has died, or was brought back
            for neighbor in indices[indptr[agent] : indptr[agent + 1]]:
                living = 0
                for other in indices[indptr[neighbor] : indptr[neighbor + 1]]:
                    living += votes[other] != 0
                per_neighbor[neighbor] = 1 / max(living, 1)
        counted[agent] = votes[agent]


@vectorized
def _exponentiate(values: Array) -> None:
    """Replace each x by e^x, as (e^(x/256))^256, which vectorizes. It errs by under 4e-9 of it.

    Beyond ±24 a draw cannot tell the choice from certainty, so x stops there and cannot overflow.
    """
    for k in range(len(values)):
        x = min(max(values[k], -24.0), 24.0) / 256
        values[k] = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x / 720)))))
    for k in range(len(values)):  # two short chains overlap better than one long one
        power = values[k]
        for _ in range(8):
            power *= power
        values[k] = power


@kernel
def _choose(
    protected: Array,
    susceptibility: Array,
    draws: Array,
    balance: PerAgent,
    per_neighbor: PerAgent,
    social_influence: PerAgent,
    incentive: PerAgent,
    frustration: Array,
    rationality: PerAgent,
    efficacy: PerAgent,
) -> None:
    """Eq. 1, written as 1 / (1 + e^(−β(π¹ − π⁰)))."""
    odds_against = np.empty(_BATCH)
    for start in range(0, len(protected), _BATCH):
        first, size = np.uint64(start), np.uint64(min(_BATCH, len(protected) - start))
        for k in range(size):
            agent: Any = first + k
            social = at(social_influence, agent) * at(balance, agent) * at(per_neighbor, agent)
            gain = social + at(incentive, agent) - frustration[agent]
            odds_against[k] = -at(rationality, agent) * gain
        _exponentiate(odds_against[:size])
        for k in range(size):
            agent = first + k
            protects = draws[agent] * (1 + odds_against[k]) < 1
            protected[agent] = protects
            susceptibility[agent] = 1 - at(efficacy, agent) * protects
