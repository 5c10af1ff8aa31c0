"""SIS on a contact network, with imitation on an information network."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np

from mesa_behavior import SIS, EpidemicAgent, PaperModel, Parameter, RegularNetwork, WellMixed
from mesa_behavior.extending import INITIAL_INFECTED, POPULATION_SIZE, Array, network_parameter
from mesa_behavior.papers.prospect import inducement, theory
from mesa_behavior.papers.prospect.behavior import (
    ProspectImitation,
    require_one_per_action,
    share_curves,
)
from mesa_behavior.papers.prospect.valuation import widest_gap

_KINDS = "regular", "mixed"


class ProspectAgent(EpidemicAgent):
    """A person who holds an `action` while susceptible, and is `protected` unless it is risky."""


class ProspectModel(PaperModel):
    """People choose among actions by imitation, and misjudge risk as in prospect theory.

    The disease is SIS and spreads on one network, `network`. Actions spread on another,
    `influence`. Everyone knows the prevalence, and the infected take no precautions.

    `mean_field()`, `steady_state()` and `induce()` rest on Eq. 18, which is for a large,
    well-mixed population. It reads β_j and γ as rates, and takes the mean degree of your own
    network. A fixed network has a lower prevalence near the epidemic threshold.

    References
    ----------
    W. Dong and H. V. Zhao, "Prospect theory based individual irrationality modelling and behavior
    inducement in pandemic control" (2024).

    Examples
    --------
    >>> state = ProspectModel(rng=1).steady_state()
    >>> round(state.prevalence, 4), round(state.shares[0], 4), state.case
    (0.2574, 0.404, 3)
    """

    n = POPULATION_SIZE.but(default=500, positional=False)
    network = network_parameter(
        "regular", "Who infects whom: a kind of network, a graph or a file", *_KINDS
    )
    influence = network_parameter(
        "regular", "Who imitates whom: a kind of network, a graph or a file", *_KINDS
    )
    contact_degree = RegularNetwork.degree.but(meaning="Contacts per person and step", symbol="k")
    information_degree = RegularNetwork.degree.but(
        default=20, meaning="Number of people whom each can imitate", symbol="d"
    )
    infection_probabilities = Parameter(
        (0.01, 0), "Chance that one contact infects, for each action", symbol="β_j", low=0, high=1
    )
    payoffs = ProspectImitation.payoffs
    infection_payoff = ProspectImitation.infection_payoff
    recovery_probability = SIS.recovery_probability.but(
        default=0.03, symbol="γ", slider=(0, 0.3, 0.005)
    )
    probability_weighting = ProspectImitation.probability_weighting
    value_curvature = ProspectImitation.value_curvature
    loss_aversion = ProspectImitation.loss_aversion
    revision_fraction = ProspectImitation.revision_fraction
    selection_strength = ProspectImitation.selection_strength
    payoff_scale = ProspectImitation.payoff_scale
    exploration = ProspectImitation.exploration
    initial_shares = ProspectImitation.initial_shares
    initial_infected = INITIAL_INFECTED.but(default=0.1)

    agent_class = ProspectAgent
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "prospect_theory": {},
        # The same mw / U_max, and so the same theory, with an eighth of the copying by chance.
        "low_noise": {"payoff_scale": 1, "revision_fraction": 0.125},
        "expected_utility": {"probability_weighting": 1},
        "inducement": {"payoffs": (0.5, -1), "infection_payoff": -10, "information_degree": 10},
        "mixed": {"n": 20_000, "network": "mixed", "influence": "mixed"},
        "three_actions": {"infection_probabilities": (0.02, 0.008, 0), "payoffs": (0, -0.2, -2)},
    }
    network_keyword = "network"

    def check_parameters(self) -> None:
        require_one_per_action(
            infection_probabilities=self.infection_probabilities,
            payoffs=self.payoffs,
            initial_shares=self.initial_shares,
        )

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        unused: dict[str, str] = {}
        for layer, degree in ("influence", "information_degree"), ("network", "contact_degree"):
            if values[layer] not in _KINDS:
                unused |= cls.size_unused(values, values[layer]) | {degree: "with your own network"}
        if values["influence"] == "mixed":
            unused["information_degree"] = "with influence='mixed'"
        return unused

    def parts(self) -> dict[str, Any]:
        own = [layer for layer in (self.network, self.influence) if layer not in _KINDS]
        if len(own) == 2 and own[0].n != own[1].n:
            raise ValueError(
                f"network has {own[0].n:,} people and influence has {own[1].n:,}; "
                "both layers need the same people"
            )
        n = own[0].n if own else self.n
        highest = max(self.infection_probabilities)
        relative = tuple(p / highest if highest else 1 for p in self.infection_probabilities)
        return {
            "disease": SIS(
                infection_probability=highest, recovery_probability=self.recovery_probability
            ),
            "contacts": self._layer(self.network, n, "contact_degree"),
            "influence": self._layer(self.influence, n, "information_degree"),
            "behavior": self.build_part(ProspectImitation, susceptibilities=relative),
            "initial_infected": self.initial_infected,
        }

    def _layer(self, network: Any, n: int, degree: str) -> Any:
        if network == "regular":
            try:
                return RegularNetwork(n, degree=self.parameters[degree])
            except ValueError as error:  # our users know the degree by another name
                raise ValueError(str(error).replace("degree", degree, 1)) from None
        if network == "mixed" and degree == "information_degree":
            return WellMixed(n)  # anyone may copy anyone, whatever the degree
        if network == "mixed":
            return WellMixed(n, contact_rate=self.parameters[degree])
        return network

    def steady_state(self) -> theory.SteadyState:
        """Where Eq. 18 comes to rest: `prevalence`, `shares`, `case`, `stable`, `eigenvalues`.

        For a risky action and a perfectly safe one this is Theorem 1 or 2. Otherwise it is found
        numerically, and put to the Jacobian test of Eq. 19.
        """
        return theory.steady_state(self.equations(), self.initial_infected, self.initial_shares)

    def induce(
        self,
        *,
        max_prevalence: float,
        min_risky: float,
        cost_weight: float = 1,
        cost: Callable[[Array], float] | None = None,
    ) -> inducement.Inducement:
        """The cheapest change of α, c_n, c_1 and c_2 whose steady state meets two targets.

        Where no steady state meets both, it minimizes the squared distance to them plus the
        weighted cost (Eq. 34). The model itself stays as it is.

        Parameters
        ----------
        max_prevalence, min_risky : float
            The targets i_m and x_m, from 0 to 1.
        cost_weight : float
            The factor on the cost in Eq. 34. Feasible targets do not use it.
        cost : callable, optional
            By default ‖δ‖². It gets the array (Δα, Δc_n, Δc_1, Δc_2), and must grow with the
            size of each entry.

        Returns
        -------
        Inducement
            `feasible`, `changes`, `cost`, `prevalence`, `risky`, and the changed `parameters`.

        Examples
        --------
        >>> plan = ProspectModel.preset("inducement").induce(max_prevalence=0.2, min_risky=0.3)
        >>> changed = ProspectModel.preset("inducement", **plan.parameters)
        >>> round(changed.steady_state().prevalence, 6)
        0.2
        """
        return inducement.induce(
            self.equations(),
            max_prevalence=max_prevalence,
            min_risky=min_risky,
            cost_weight=cost_weight,
            cost=cost,
        )

    def companion(self, steps: int, floor: float) -> Mapping[str, Array]:
        equations = self.equations()
        run = theory.solve(equations, self.initial_infected, self.initial_shares, steps)
        infected, shares = run["prevalence"], run.pop("shares").T
        protects = np.less(self.infection_probabilities, max(self.infection_probabilities))
        return {
            "S": 1 - infected,
            "I": infected,
            **run,
            **share_curves(shares, protects),
            "protected": (1 - infected) * (protects @ shares),
        }

    def equations(self) -> theory.Equations:
        self.refuse_policy()
        valuation = self.shared_values(
            "payoffs", "infection_payoff", "value_curvature", "loss_aversion"
        )
        values = valuation | self.shared_values(
            *("infection_probabilities", "recovery_probability", "probability_weighting"),
            *("revision_fraction", "selection_strength", "payoff_scale", "exploration"),
        )
        values["payoff_scale"] = values["payoff_scale"] or float(widest_gap(**valuation))
        degree = float(np.mean(self.contacts.contacts_per_step(0), dtype=float))
        return theory.Equations(contact_degree=degree, **values)
