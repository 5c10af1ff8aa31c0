"""SEAIR with proportional mixing, on the continuous clock, with contacts planned once a day."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mesa_behavior import SEAIR, Awareness, EpidemicAgent, PaperModel, Parameter, WellMixed
from mesa_behavior.extending import INITIAL_INFECTED, POPULATION_SIZE, Array, incidence_of
from mesa_behavior.papers.misperception import theory
from mesa_behavior.papers.misperception.behavior import ContactPlanning
from mesa_behavior.papers.misperception.bellman import Outlook

_PLANNING = "utility_shape", "discount", "horizon", "terminal_value"


class MisperceptionAgent(EpidemicAgent):
    """A person who plans their `activity` over a `horizon`, and may be infected unawares."""


class MisperceptionModel(PaperModel):
    """People plan their contacts by the cases they can see, and miss those without symptoms.

    `prevalence` is I_S + I_C, and `activity` is C / C* of those who believe themselves
    susceptible. `mean_field()` is the paper's Eq. 1 with the mixing of Eq. 3. The Bellman
    recursion is a reconstruction from the paper's main text.

    References
    ----------
    B. Espinoza, M. Marathe, S. Swarup and M. Thakur, "Adaptive human behavior in epidemics: the
    impact of risk misperception on the spread of epidemics".

    Examples
    --------
    >>> round(MisperceptionModel().basic_reproduction_number(), 3)
    2.399
    """

    n = POPULATION_SIZE.but(default=100_000, positional=False)
    infection_probability = SEAIR.infection_probability.but(
        default=0.01324, symbol="β", slider=(0, 0.05, 0.0005)
    )
    max_contacts = ContactPlanning.max_contacts.but(per_agent=False, high=10_000)
    utility_shape = ContactPlanning.utility_shape
    discount = ContactPlanning.discount
    horizon = ContactPlanning.horizon
    terminal_value = ContactPlanning.terminal_value
    latency_rate = Parameter(
        0.2,
        "Rate at which the latent period ends",
        symbol="κ",
        low=0,
        high=100,
        slider=(0.05, 1, 0.01),
    )
    recovery_rate = Parameter(
        1 / 9, "Rate of recovery", symbol="γ", low=0, high=100, slider=(0.02, 0.5, 0.01)
    )
    exposed_infectiousness = SEAIR.exposed_infectiousness
    asymptomatic_fraction = SEAIR.asymptomatic_fraction
    asymptomatic_infectiousness = SEAIR.asymptomatic_infectiousness
    noncompliant_fraction = SEAIR.noncompliant_fraction
    compliant_infectiousness = SEAIR.compliant_infectiousness
    symptomatic_contacts = ContactPlanning.symptomatic_contacts
    adaptive = ContactPlanning.adaptive
    initial_infected = INITIAL_INFECTED.but(
        default=1e-4, meaning="Fraction with symptoms at the start", slider=(0, 0.02, 0.0001)
    )

    agent_class = MisperceptionAgent
    used_by_other_parts = ("max_contacts",)
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "baseline": {},
        "constant_contacts": {"adaptive": False},
        "few_asymptomatic": {"asymptomatic_fraction": 0.3},
        "many_asymptomatic": {"asymptomatic_fraction": 0.6},
    }

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        planning = ["utility_shape", "discount", "horizon"] if values["adaptive"] is False else []
        return dict.fromkeys(planning, "with adaptive=False")

    def parts(self) -> dict[str, Any]:
        return {
            "disease": self.build_part(SEAIR),
            "contacts": WellMixed(
                self.n, contact_rate=self.max_contacts / 2, mixing="proportional"
            ),
            "behavior": self.build_part(ContactPlanning),
            "awareness": Awareness(symptomatic_only=True),
            "initial_infected": self.initial_infected,
            "clock": "continuous",
        }

    def basic_reproduction_number(self) -> float:
        """C* times Eq. 2, with the symptomatic at their `symptomatic_contacts`."""
        kept = self.shared_values("symptomatic_contacts")["symptomatic_contacts"]
        silent, careless = self.asymptomatic_fraction, self.noncompliant_fraction
        symptomatic = kept * ((1 - careless) * self.compliant_infectiousness + careless)
        ill = (1 - silent) * symptomatic + silent * self.asymptomatic_infectiousness
        per_day = self.infection_probability * self.max_contacts / 2
        stages = [(self.exposed_infectiousness, self.latency_rate)]
        if self.latency_rate > 0:
            stages.append((ill, self.recovery_rate))
        total = 0.0
        for infectiousness, rate in stages:
            if per_day * infectiousness > 0:  # a stage that infects nobody may last for ever
                total += per_day * infectiousness / rate if rate else math.inf
        return total

    def companion(self, steps: int, floor: float) -> Mapping[str, Array]:
        self.refuse_policy()
        disease = self.disease
        tastes = self.shared_values("max_contacts", *_PLANNING)
        adaptive, kept = self.shared_values("adaptive", "symptomatic_contacts").values()
        start = self.initial_infected * disease.first_cases
        start[0] = 1 - self.initial_infected
        *shares, activity = theory.solve(
            theory.Flows.of(disease, self.max_contacts / 2),
            Outlook.of(disease),
            tuple(tastes.values()),
            adaptive,
            kept,
            start,
            steps,
            floor,
        ).T
        attack_rate = 1 - shares[0]
        return {
            **dict(zip(disease.states, shares, strict=True)),
            "prevalence": disease.symptomatic @ np.array(shares),
            "incidence": incidence_of(attack_rate),
            "attack_rate": attack_rate,
            "activity": activity,
        }
