"""Imitation of those whose action seems to pay, with risk felt as in prospect theory."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np

from mesa_behavior import Behavior, Observation, Parameter, State
from mesa_behavior.extending import Array, MeanFieldForm, at, probability
from mesa_behavior.papers.prospect import kernels, large_population
from mesa_behavior.papers.prospect.kernels import NO_ACTION, Actions, Columns, Tastes
from mesa_behavior.papers.prospect.valuation import value, weight, widest_gap

_MOST_ACTIONS = np.iinfo(np.int16).max
_LARGEST = 1e12  # keeps every sum of values finite
_FEW = 3000  # agents, among whom a call costs more than a pass over everyone


def _checked_shares(name: str, shares: Any) -> tuple[float, ...]:
    shares = Parameter((1.0,), low=0, high=1).but(name=name).check(shares)
    if abs(sum(shares) - 1) >= 1e-6:
        raise ValueError(f"{name} must add up to 1, not {sum(shares):.7g}")
    return shares


def require_one_per_action(**lists: Any) -> None:
    """Refuse lists, as given or as drawn for a population, that differ in length."""
    (first, count), *others = (
        (name, len(entries) if isinstance(entries, tuple) else entries.shape[-1])
        for name, entries in lists.items()
        if entries is not None
    )
    if count > _MOST_ACTIONS:
        raise ValueError(f"{first} has {count:,} entries; the limit is {_MOST_ACTIONS:,} actions")
    for name, length in others:
        if length != count:
            raise ValueError(
                f"{first} has {count} entries and {name} has {length}; give one of each per action"
            )


def share_curves(shares: Any, protects: Array) -> dict[str, Any]:
    """The curves that describe the susceptible, given their shares with actions first."""
    curves = {"risky": np.minimum(~protects @ shares, 1)}
    if len(shares) > 2:
        curves |= {f"action_{action}": share for action, share in enumerate(shares)}
    return curves


class ProspectImitation(Behavior):
    """The susceptible copy each other's actions, the more readily the better these seem.

    An action is worth u(c_j) + u(c_n) ω(risk · susceptibility_j) (Eq. 9). Someone who revises
    looks at one susceptible neighbor, and adopts its action with the probability of Eq. 10.
    Others hold no action, and draw one from the current shares on becoming susceptible again.

    The action with the highest susceptibility is the risky one, and a policy's u is taken off
    its payoff. The curve `protected` is the share of all people who take another action.
    `risky`, and `action_0`, `action_1`, ... beyond two actions, are shares of the susceptible.

    An action that nobody holds is lost for good, unless `exploration` is above 0. A warning
    says when that happens during an epidemic.

    References
    ----------
    W. Dong and H. V. Zhao, "Prospect theory based individual irrationality modelling and behavior
    inducement in pandemic control" (2024).

    Examples
    --------
    >>> masks_or_home = ProspectImitation(susceptibilities=(1, 0.4, 0), payoffs=(0, -0.2, -2))
    """

    susceptibilities = Parameter(
        (1, 0), "Each action's factor on the risk of infection", symbol="β_j/β_1", low=0, high=1
    )
    payoffs = Parameter(
        (0, -1), "Each action's payoff per step", symbol="c_j", low=-_LARGEST, high=_LARGEST
    )
    infection_payoff = Parameter(
        -20,
        "Payoff of being infected",
        symbol="c_n",
        low=-_LARGEST,
        below=0,
        slider=(-60, -1, 1),
        prior={"distribution": "weibull_max", "c": 0.6, "loc": -1, "scale": 300},
    )
    probability_weighting = Parameter(
        0.6,
        "Below 1, small risks loom larger and large ones smaller; 1 is expected utility",
        symbol="α",
        above=0,
        high=1,
        slider=(0.05, 1, 0.05),
    )
    value_curvature = Parameter(
        0.65,
        "A payoff is felt as its size to this power",
        symbol="σ",
        above=0,
        high=1,
        slider=(0.05, 1, 0.05),
    )
    loss_aversion = Parameter(
        1,
        "Weight of a loss against an equal gain",
        symbol="λ",
        above=0,
        high=_LARGEST,
        slider=(0.5, 4, 0.25),
    )
    revision_fraction = probability(
        1, "Share of the susceptible who reconsider in a step", "m", slider=(0, 1, 0.05)
    )
    selection_strength = probability(
        1, "How much worth matters in copying; at 0 it is a coin toss", "w", slider=(0, 1, 0.05)
    )
    payoff_scale = Parameter(
        None,
        "Gap in worth that makes copying certain; by default the widest possible",
        symbol="U_max",
        above=0,
        prior={"distribution": "loguniform", "a": 0.5, "b": 50},
    )
    exploration = probability(
        0,
        "Chance that a revision picks any action at random",
        "ε",
        slider=(0, 0.1, 0.001),
        prior={"distribution": "loguniform", "a": 1e-4, "b": 0.1},
    )
    initial_shares = Parameter(
        None,
        "Each action's share at the start; by default equal",
        symbol="x_j(0)",
        convert=_checked_shares,
        per_agent=False,
    )

    reads_neighbors, changes_activity = True, False
    action = State(
        NO_ACTION, "Position of its action, or -1 unless susceptible", dtype=np.int16, curve=False
    )
    protected = State(False, "Whether it is susceptible and avoids the risky action")

    def check_parameters(self) -> None:
        require_one_per_action(
            susceptibilities=self.susceptibilities,
            payoffs=self.payoffs,
            initial_shares=self.initial_shares,
        )

    def unused_in(self, parts: Any) -> dict[str, str]:
        payoffs = self.given_parameters.get("payoffs", ())
        if self.payoff_scale is None and all(isinstance(c, float) and c <= 0 for c in payoffs):
            return {"loss_aversion": "where no payoff is a gain, unless payoff_scale is given"}
        return {}

    def change_parameter(self, parameter: Parameter, value: Any) -> None:
        if parameter.name == "initial_shares" and hasattr(self, "_held"):
            raise AttributeError("initial_shares is fixed once a model is built; build a new one")
        super().change_parameter(parameter, value)

    def setup(self) -> None:
        count = self.payoffs.shape[-1]
        self._followers = (
            np.ones(self.n, bool) if self.people.followers is None else self.people.followers
        )
        self._counts = np.array(self.initial_shares or [1 / count] * count)
        disease = self.people.disease
        self._well_states = np.array(disease.states)[disease.susceptible].tolist()
        self._held = np.full(self.n, NO_ACTION, np.int16)
        self._latest: tuple[int, Array, Array] | None = None  # a time, and actions before and after

        # Exact shares, so that a small population starts with every action.
        order = self.people.generator("first actions").permutation(self.n)
        order = order[(self.people.disease.susceptible[self.people.state] & self._followers)[order]]
        ends = np.rint(np.cumsum(self._counts[:-1]) * len(order))
        self.action[order] = np.searchsorted(ends, np.arange(len(order)), "right")
        self._actions = self._present_actions()
        self._given = b"", b""  # the parameters behind them, which may be changed in place
        self._can_be_lost = self._counts > 0
        self._take_stock()

    def decide(self, seen: Observation) -> None:
        self._notice_changes()
        if self._given != (given := (self.susceptibilities.tobytes(), self.payoffs.tobytes())):
            self._actions, self._given = self._present_actions(), given
        held, before, revising = self._held, self._held.copy(), self._followers
        if isinstance(self.revision_fraction, np.ndarray) or self.revision_fraction < 1:
            revising = revising & (self.uniform("revising") < self.revision_fraction)
        actions, tastes, strength = self._actions, self._tastes(), self.selection_strength
        draws, policy = self.uniform("copying"), float(seen.policy)
        # Whoever would not even copy the best action need not look around.
        chance = 1.0
        if len(held) > _FEW:
            highest = float(np.max(seen.risk)), policy, float(np.max(strength))
            chance = kernels.best_chance(actions, tastes, *highest)
        agents = kernels.willing(held, revising, draws, chance)
        others = self._look_around(agents)
        kernels.imitate(agents, held, others, actions, tastes, seen.risk, policy, strength, draws)
        if isinstance(self.exploration, np.ndarray) or self.exploration:
            exploring = self.uniform("exploring") < self.exploration
            exploring &= revising & (held != NO_ACTION)
            held[exploring] = self.uniform("random action")[exploring] * len(self._counts)
        kernels.act(self._columns(), self._actions)
        self._latest = seen.time, before, held.copy()

    def _look_around(self, agents: Array) -> Array:
        graph, draws = self.people.influence, self.uniform("whom")
        if graph is None:
            return kernels.look_at_anyone(agents, self._held, self._counts, draws)
        key, time = self.people.key("whom else"), self.people.time
        links = graph.indptr, graph.indices
        return kernels.look_at_neighbors(agents, self._held, *links, draws, key, time)

    def after_step(self) -> None:
        # On the continuous clock someone can fall ill and recover within the step.
        self._take_stock(infected_since=self.people.time - 1.0)
        if not self._counts.all():
            self._note_lost_action()

    def _note_lost_action(self) -> None:
        """Once in a run, and only while there is an epidemic for the loss to bear on."""
        lost, people = self._can_be_lost & (self._counts == 0), self.people
        rules = [rule for rule in self.model.behavior.member_parts() if rule is not self]
        others_choose = any("protected" in rule.declared_states for rule in rules)
        if not lost.any() or np.any(self.exploration) or others_choose:
            return
        if self.model.running and not self.model.extinct:
            self._can_be_lost[:] = False
            warnings.warn(
                f"the action {self._names()[lost.argmax()]!r} was lost for good at time "
                f"{people.time}: nobody holds it, so nobody can copy it. To keep every action in "
                "play, set exploration above 0, such as 0.001",
                stacklevel=1,
            )

    def _names(self) -> list[str]:
        protects = self._present_actions().protects
        if len(protects) == 2 and protects.any():
            return ["cautious" if safer else "risky" for safer in protects]
        return [f"action_{action}" for action in range(len(protects))]

    def curves(self) -> dict[str, float]:
        if self.people.followers is not None:  # in a Mixture, the shares would mix its rules
            return self.state_means()
        if self._latest is None or self._latest[0] < self.people.time:  # between steps
            self._notice_changes()
        shares = share_curves(self._counts / self._counts.sum(), self._actions.protects)
        return {name: float(share) for name, share in shares.items()} | self.state_means()

    def values_behind(self, curve: str) -> tuple[Array, Array | None] | None:
        if curve != "risky" and not curve.removeprefix("action_").isdecimal():
            return super().values_behind(curve)
        holds = ~self.protected if curve == "risky" else self.action == int(curve.split("_")[1])
        return holds, self.action != NO_ACTION

    def mean_field_form(self) -> MeanFieldForm:
        return large_population.form(self, self._present_actions())

    def explain(self, index: int, seen: Observation) -> dict[str, Any]:
        before = after = self._held
        if self._latest is not None and self._latest[0] == seen.time:
            _, before, after = self._latest
        own = {name: self.parameter_of(name, index) for name in self.declared}
        feeling = own["value_curvature"], own["loss_aversion"]
        protects = self._present_actions().protects

        terms: dict[str, Any] = {"payoff": own["payoffs"], "policy_cost": seen.policy * ~protects}
        terms["payoff_value"] = value(terms["payoff"] - terms["policy_cost"], *feeling)
        terms["risk"] = np.minimum(np.multiply(at(seen.risk, index), own["susceptibilities"]), 1)
        terms["felt_risk"] = weight(terms["risk"], own["probability_weighting"])
        terms["infection_value"] = 0 + value(own["infection_payoff"], *feeling) * terms["felt_risk"]
        terms["neighbor_share"] = self._neighbor_shares(before, index, len(protects))
        worth = terms["worth"] = terms["payoff_value"] + terms["infection_value"]

        switch = 0.0
        if (held := before[index]) != NO_ACTION:
            gap = widest_gap(own["payoffs"], own["infection_payoff"], *feeling)
            gains = own["selection_strength"] * (worth - worth[held]) / (own["payoff_scale"] or gap)
            copying = terms["neighbor_share"] * np.clip((1 + gains) / 2, 0, 1)
            moves = (1 - own["exploration"]) * copying + own["exploration"] / len(worth)
            switch = own["revision_fraction"] * float(np.delete(moves, held).sum())

        named = dict(enumerate(self._names()))
        return {
            "previous_choice": named.get(held),
            "choice": named.get(after[index]),
            "options": {
                name: {term: float(values[action]) for term, values in terms.items()}
                for action, name in named.items()
            },
            "switch_probability": switch,
        }

    def _neighbor_shares(self, held: Array, index: int, count: int) -> Array:
        graph = self.people.influence
        others = np.delete(held, index) if graph is None else held[graph.neighbors(index)]
        counts = np.bincount(others[others != NO_ACTION], minlength=count)
        return counts / max(counts.sum(), 1)

    def _columns(self) -> Columns:
        return Columns(self.action, self.protected, self.susceptibility, self._held)

    def _present_actions(self) -> Actions:
        table, payoffs = np.atleast_2d(self.susceptibilities, self.payoffs)
        # Where agents differ, the average ranks the actions, so "risky" names one for everybody.
        usual = table[0] if len(table) == 1 else table.mean(axis=0)
        riskiest, safest = int(usual.argmax()), int(usual.argmin())
        return Actions(table, payoffs, usual < usual[riskiest], riskiest, safest)

    def _tastes(self) -> Tastes:
        tastes = (
            self.infection_payoff,
            self.probability_weighting,
            self.value_curvature,
            self.loss_aversion,
            0.0 if self.payoff_scale is None else self.payoff_scale,
        )
        shared_tables = self.susceptibilities.ndim == self.payoffs.ndim == 1
        return Tastes(*tastes, shared_tables and all(isinstance(t, float) for t in tastes))

    def _snapshot(self) -> list[bytes]:
        return [column.tobytes() for column in (self.people.state, self.action, self.protected)]

    def _notice_changes(self) -> None:
        if self._stock != self._snapshot():
            self._take_stock()

    def _take_stock(self, infected_since: float = math.inf) -> None:
        """Take in changes of health, and the actions and flags set by hand or by other rules."""
        action, count, people = self.action, len(self._counts), self.people
        few = len(action) <= _FEW
        if (wrong := kernels.out_of_range(action, count, self._followers)) >= 0:
            raise ValueError(
                f"action must be from 0 to {count - 1}, but agent {wrong} has {action[wrong]}"
            )
        kernels.take_stock(
            self._columns(),
            self._actions,
            people.followers,
            people.disease.susceptible.take(people.state)
            if few
            else people.in_state(*self._well_states),
            self.people.infected_at,
            infected_since,
            self._counts,
            self.people.key("return"),
            self.people.time,
        )
        self._stock = self._snapshot()
