"""The usual compartment models.

Each stage takes a probability per step or a rate per unit time, related by p = 1 − e^(−rate).
"""

from __future__ import annotations

from typing import Any

from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.parts.diseases.base import Disease, to_probability, to_rate


class _Compartments(Disease):
    infection_probability = probability(
        0.05, "Chance that one contact infects", "p", slider=(0, 0.5, 0.005)
    )
    transmission_rate = Parameter(
        None, "Instead: rate of infection along one contact", symbol="β", low=0
    )
    recovery_probability = probability(0.1, "Chance per step of recovering", slider=(0, 1, 0.01))
    recovery_rate = Parameter(None, "Instead: rate of recovery", symbol="γ", low=0)

    def __init__(self, *args: Any, **parameters: Any) -> None:
        self.configure_parameters(args, parameters)
        if self._by_rate("infection_probability", "transmission_rate"):
            transmission = {"transmission_rate": self.transmission_rate}
        else:
            transmission = {"infection_probability": self.infection_probability}
        declaration = self._declaration()
        flows: dict[str, Any] = {"transition_probabilities": {}, "transition_rates": {}}
        for state, (stage, shares) in declaration.pop("stages").items():
            per_step, per_time = f"{stage}_probability", f"{stage}_rate"
            if self._by_rate(per_step, per_time):
                kind, total = "transition_rates", self.parameter_values[per_time]
            else:
                kind, total = "transition_probabilities", self.parameter_values[per_step]
                self.parameter_values[per_time] = to_rate(total)
            flows[kind][state] = {to: total * share for to, share in shares.items()}
        super().__init__(**transmission, **flows, **declaration)

    __init__.takes_declared = True  # type: ignore[attr-defined]

    def _by_rate(self, per_step: str, per_time: str) -> bool:
        if self.given_parameters.get(per_time) is None:
            return False
        if per_step in self.given_parameters:
            raise ValueError(f"give {per_step} or {per_time}, not both")
        self.parameter_values[per_step] = to_probability(self.parameter_values[per_time])
        return True

    def _declaration(self) -> dict[str, Any]:
        """Keywords of `Disease`, and `stages`: each state's stage name and where it leads."""
        raise NotImplementedError


class SIS(_Compartments):
    """Susceptible, infectious, and susceptible again."""

    def _declaration(self) -> dict[str, Any]:
        stages = {"I": ("recovery", {"S": 1})}
        return {"states": ["S", "I"], "infectiousness": {"I": 1}, "stages": stages}


class SIR(_Compartments):
    """Susceptible, infectious, and recovered for good."""

    def _declaration(self) -> dict[str, Any]:
        stages = {"I": ("recovery", {"R": 1})}
        return {"states": ["S", "I", "R"], "infectiousness": {"I": 1}, "stages": stages}


class SIRS(_Compartments):
    """SIR in which immunity wanes."""

    waning_probability = probability(
        0.01, "Chance per step of losing immunity", slider=(0, 0.2, 0.002)
    )
    waning_rate = Parameter(None, "Instead: rate of losing immunity", low=0)

    def _declaration(self) -> dict[str, Any]:
        stages = {"I": ("recovery", {"R": 1}), "R": ("waning", {"S": 1})}
        return {"states": ["S", "I", "R"], "infectiousness": {"I": 1}, "stages": stages}


class _Latent(_Compartments):
    latency_probability = probability(
        0.2, "Chance per step that the latent period ends", slider=(0, 1, 0.01)
    )
    latency_rate = Parameter(None, "Instead: rate at which the latent period ends", low=0)


class SEIR(_Latent):
    """SIR with an exposed stage, which is neither infectious nor seen."""

    def _declaration(self) -> dict[str, Any]:
        stages = {"E": ("latency", {"I": 1}), "I": ("recovery", {"R": 1})}
        return {"states": ["S", "E", "I", "R"], "infectiousness": {"I": 1}, "stages": stages}


class SEAIR(_Latent):
    """SEIR with silent spread, by the exposed (E) and the asymptomatic (A).

    The symptomatic either comply with health advice (I_S) or do not (I_C).
    """

    exposed_infectiousness = probability(0.25, "Relative infectiousness of the exposed", "ρ")
    asymptomatic_fraction = probability(0.5, "Share of cases without symptoms", "σ")
    asymptomatic_infectiousness = probability(
        0.4, "Relative infectiousness of the asymptomatic", "ε"
    )
    noncompliant_fraction = probability(1, "Share of the symptomatic who ignore advice", "l")
    compliant_infectiousness = probability(
        0.4, "Relative infectiousness of the symptomatic who comply", "η"
    )

    def _declaration(self) -> dict[str, Any]:
        silent = self.asymptomatic_fraction
        symptomatic = {"I_S": 1 - self.noncompliant_fraction, "I_C": self.noncompliant_fraction}
        onset = {state: (1 - silent) * share for state, share in symptomatic.items()}
        recovery = dict.fromkeys(["A", "I_S", "I_C"], ("recovery", {"R": 1}))
        return {
            "states": ["S", "E", "A", "I_S", "I_C", "R"],
            "infectiousness": {
                "E": self.exposed_infectiousness,
                "A": self.asymptomatic_infectiousness,
                "I_S": self.compliant_infectiousness,
                "I_C": 1,
            },
            "symptomatic": list(symptomatic),
            "first_cases": symptomatic,
            "stages": {"E": ("latency", {"A": silent, **onset}), **recovery},
        }
