"""A disease on activity-driven contacts, and decisions on a network of influence."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mesa_behavior import (
    SEIR,
    SIR,
    SIS,
    ActivityDriven,
    EpidemicAgent,
    Lockdown,
    PaperModel,
    Parameter,
    SmallWorldNetwork,
    WellMixed,
)
from mesa_behavior.extending import INITIAL_INFECTED, Array, network_parameter
from mesa_behavior.papers.collective import theory
from mesa_behavior.papers.collective.behavior import LogitLearning

_DISEASES = {"SIS": SIS, "SIR": SIR, "SEIR": SEIR}
_CLASSES = 1000  # of activation, in the theory

_GONORRHEA: dict[str, dict[str, Any]] = {
    "sis_cautious": {"risk_exponent": 0.5},
    "sis_proportional": {},
    "sis_slow": {"risk_exponent": 2},
}
_INFLUENZA = {
    "disease": "SIR",
    "infection_probability": 0.066,
    "recovery_probability": 0.2164,
    "links_per_activation": 13,
    "cost": 0.1,
    "fatigue": 0.9,
    "risk_exponent": 2,
}
_COVID = {
    "disease": "SEIR",
    "infection_probability": 0.06,
    "recovery_probability": 0.1813,
    "links_per_activation": 13,
    "fatigue": 0.75,
    "risk_exponent": 2,
}


class CollectiveAgent(EpidemicAgent):
    """A person who is `protected` or not, and whose `neighbors` are those who influence them."""

    @property
    def activation(self) -> float:
        """Its chance per step of seeking contacts."""
        contacts: Any = self.model.contacts
        return float(contacts.activations[self.index])


class CollectiveModel(PaperModel):
    """People weigh fear, cost, fatigue and policy, and lean towards what their neighbors do.

    Contacts are drawn anew in each step, and the `influence` network is fixed. `mean_field()`
    follows classes of activation, with everyone influencing everyone.

    References
    ----------
    M. Ye, L. Zino, A. Rizzo and M. Cao, "Game-theoretic modeling of collective decision-making
    during epidemics", arXiv:2008.01971 (2021).

    Examples
    --------
    >>> round(CollectiveModel().epidemic_threshold(), 3)
    1.616
    """

    n = ActivityDriven.n.but(default=20_000, positional=False)
    disease_name = Parameter(
        "SIS", "Course of the disease", choices=tuple(_DISEASES), keyword="disease"
    )
    infection_probability = SIS.infection_probability.but(default=0.3626, symbol="λ")
    recovery_probability = SIS.recovery_probability.but(default=0.1195, symbol="μ")
    latency_probability = SEIR.latency_probability.but(default=0.1447, symbol="ν")
    links_per_activation = ActivityDriven.links_per_activation
    activation = ActivityDriven.activation
    activation_exponent = ActivityDriven.activation_exponent
    min_activation = ActivityDriven.min_activation
    influence = network_parameter(
        "small_world",
        "Who influences whom: a kind of network, a graph or a file",
        *("small_world", "mixed"),
    )
    rationality = LogitLearning.rationality
    cost = LogitLearning.cost
    fatigue = LogitLearning.fatigue
    risk_scale = LogitLearning.risk_scale
    risk_exponent = LogitLearning.risk_exponent
    social_influence = LogitLearning.social_influence
    efficacy = LogitLearning.efficacy
    initial_infected = INITIAL_INFECTED.but(default=0.001)

    agent_class = CollectiveAgent
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        **_GONORRHEA,
        **{f"{k}_no_influence": v | {"social_influence": 0} for k, v in _GONORRHEA.items()},
        "sir_historical": _INFLUENZA | {"policy": Lockdown(level=0.5, duration=28)},
        "sir_mild": _INFLUENZA | {"policy": 0.4},
        "sir_long_phase_out": _INFLUENZA | {"policy": Lockdown(level=0.6, duration=21, fade=42)},
        "sir_short_phase_out": _INFLUENZA | {"policy": Lockdown(level=0.8, duration=21, fade=21)},
        "seir_covid": _COVID | {"policy": Lockdown(level=0.7, until_clear=14)},
    }
    network_keyword = "influence"

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        unused = cls.size_unused(values, values["influence"])
        if values["disease"] != "SEIR":
            unused["latency_probability"] = f"with disease={values['disease']!r}"
        return unused | ActivityDriven.unused_parameters(values)

    def parts(self) -> dict[str, Any]:
        influence = self._influence_layer()
        return {
            "disease": self.build_part(_DISEASES[self.disease_name]),
            "contacts": self.build_part(ActivityDriven, n=influence.n),
            "influence": influence,
            "behavior": self.build_part(LogitLearning),
            "initial_infected": self.initial_infected,
        }

    def _influence_layer(self) -> Any:
        if self.influence == "mixed":
            return WellMixed(self.n)
        if self.influence != "small_world":
            return self.influence
        if self.n <= 8:
            raise ValueError(
                f"n is {self.n}, but in the small world each has 8 neighbors; "
                "raise n, or use influence='mixed'"
            )
        return SmallWorldNetwork(self.n, degree=8, rewiring_probability=1 / 8)

    # Theory

    def _game(self) -> theory.Game:
        return theory.Game(**self.shared_values(*theory.Game._fields))

    def _activations(self) -> Array:
        """Equally likely activations: the quantiles of a named shape, or else those drawn."""
        contacts: Any = self.contacts
        if isinstance(self.activation, str):
            return contacts.activation_quantiles((np.arange(_CLASSES) + 0.5) / _CLASSES)
        return np.sort(contacts.activations)

    def epidemic_threshold(self, *, exact: bool = False) -> float:
        """The ratio λ/μ below which an outbreak dies out (Eq. 4).

        It holds while there is hardly any disease or frustration, under the policy in force then.
        Eq. 4 assumes that few protect at that point. With `exact`, their share comes from the
        supplement's Eq. 9 without that assumption.
        """
        game, policy = self._game(), self.companion_policy()(0, 0.0)
        protected = game.adoption_without_disease(policy)
        if not exact:
            approximate = game.approximate_adoption(policy)
            if not abs(approximate - protected) < 0.05 * (1 - protected):  # 5% of the threshold
                raise ValueError(
                    f"Eq. 4 does not hold here, since {protected:.0%} protect even without "
                    "disease; use exact=True"
                )
            protected = approximate
        open_share = 1 - game.efficacy * protected
        return theory.threshold(self._activations(), self.links_per_activation, open_share)

    def critical_prevalence(self) -> float:
        """z*, above which protecting pays whatever others do; infinite if there is none."""
        return self._game().critical_prevalence()

    def companion(self, steps: int, floor: float) -> Mapping[str, Array]:
        activations = self._activations()
        classes = np.array_split(activations, min(_CLASSES, len(activations)))
        sizes = np.array([len(members) for members in classes])
        return theory.mean_field(
            self.disease,
            self._game(),
            np.add.reduceat(activations, sizes.cumsum() - sizes) / sizes,
            sizes / sizes.sum(),
            links=self.links_per_activation,
            initial_infected=self.initial_infected,
            policy=self.companion_policy(),
            steps=steps,
            floor=floor,
        )
