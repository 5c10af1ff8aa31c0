"""The usual compartment models.

Each stage takes a period, a probability per step or a rate per unit time. The last two are
related by p = 1 − e^(−rate).
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from mesa_behavior.base.by import each
from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.diseases.duration import as_duration
from mesa_behavior.parts.diseases.progression import to_probability, to_rate

_PERIODS = {"latency": "latent_period", "recovery": "infectious_period", "waning": "immune_period"}


def _period(meaning: str) -> Parameter:
    return Parameter(None, f"{meaning}: a mean, a Duration or a By", convert=as_duration)


def _checked_fatality(name: str, value: Any) -> Any:
    return each(value, probability(0, "").but(name=name).check)


class _Compartments(Disease):
    infection_probability = probability(
        0.05, "Chance that one contact infects", "p", slider=(0, 0.5, 0.005)
    )
    transmission_rate = Parameter(
        None, "Instead: rate of infection along one contact", symbol="β", low=0
    )
    recovery_probability = probability(0.1, "Chance per step of recovering", slider=(0, 1, 0.01))
    recovery_rate = Parameter(None, "Instead: rate of recovery", symbol="γ", low=0)
    r0 = Parameter(
        None, "Instead: basic reproduction number", symbol="R₀", low=0, slider=(0, 8, 0.1)
    )
    infectious_period = _period("Instead: time ill")
    fatality = Parameter(
        None, "Share of infections that end in death: a number or a By", convert=_checked_fatality
    )
    death_delay = _period("Time from the end of illness to death")

    outcomes_share_rates = True

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        idle = cls.is_built_in("death_delay") and values.get("fatality") is None
        return {"death_delay": "without fatality"} if idle else {}

    def __init__(self, *args: Any, **parameters: Any) -> None:
        self.configure_parameters(args, parameters)
        way = self._way("infection_probability", "transmission_rate", "r0")
        declaration = self._declaration()
        fatality, death_delay = (
            self.parameter_values[name] if self.is_built_in(name) else None
            for name in ("fatality", "death_delay")
        )
        flows: dict[str, Any] = {"transition_probabilities": {}, "transition_rates": {}}
        durations, outcomes = {}, {}
        stages = declaration.pop("stages")
        fatal = declaration.get("symptomatic", ["I"])
        for state, (stage, shares) in stages.items():
            name = self._way(f"{stage}_probability", f"{stage}_rate", _PERIODS[stage])
            value = self.parameter_values[name]
            if name == _PERIODS[stage]:
                durations[state], outcomes[state] = value, shares
            else:
                kind = "transition_rates" if name.endswith("rate") else "transition_probabilities"
                flows[kind][state] = {to: value * share for to, share in shares.items()}
            if fatality is not None and state in fatal:
                outcomes[state] = self._with_deaths(fatality, next(iter(shares)), death_delay)
        if fatality is not None:
            declaration["states"] += ["D"] if death_delay is None else ["dying", "D"]
            declaration["dead"] = ["D"]
        if death_delay is not None:
            durations["dying"] = death_delay
        transmission = {way: self.parameter_values[way]}
        super().__init__(
            **transmission, **flows, **declaration, durations=durations, outcomes=outcomes
        )

    __init__.takes_declared = True  # type: ignore[attr-defined]

    def _way(self, per_step: str, per_time: str, third: str) -> str:
        """Which of three ways of giving one quantity was taken. The other values follow it."""
        values, names = self.parameter_values, [per_step, per_time, third]
        names = names if self.is_built_in(third) else names[:2]
        given = [name for name in names if self.given_parameters.get(name) is not None]
        given = given or [name for name in names[1:] if values[name] is not None]  # by default
        if len(given) > 1:
            raise ValueError(f"give {given[0]} or {given[1]}, not both")
        if given == [per_time]:
            values[per_step] = to_probability(values[per_time])
        elif given == [third]:
            values[per_step] = None
        elif third != "r0":
            values[per_time] = to_rate(values[per_step])
        return given[0] if given else per_step

    def _with_deaths(self, fatality: Any, survivors: str, delay: Any) -> dict[str, Any]:
        """Only those with symptoms die, so their chance is higher where some have none."""
        with_symptoms = 1 - self.parameter_values.get("asymptomatic_fraction", 0)

        def chance(fatality: float) -> float:
            if fatality > with_symptoms:
                raise ValueError(
                    f"fatality is {fatality:g}, but only {with_symptoms:g} of cases have symptoms, "
                    "and only they die"
                )
            return fatality and fatality / with_symptoms

        dies = each(fatality, chance)
        lives = each(dies, lambda share: 1 - share)
        return {survivors: lives, "D" if delay is None else "dying": dies}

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
    immune_period = _period("Instead: time immune")

    def _declaration(self) -> dict[str, Any]:
        stages = {"I": ("recovery", {"R": 1}), "R": ("waning", {"S": 1})}
        return {"states": ["S", "I", "R"], "infectiousness": {"I": 1}, "stages": stages}


class _Latent(_Compartments):
    latency_probability = probability(
        0.2, "Chance per step that the latent period ends", slider=(0, 1, 0.01)
    )
    latency_rate = Parameter(None, "Instead: rate at which the latent period ends", low=0)
    latent_period = _period("Instead: time from infection to illness")


class SEIR(_Latent):
    """SIR with an exposed stage, which is neither infectious nor seen.

    Examples
    --------
    >>> list(SEIR(r0=3, latent_period=4, infectious_period=5, fatality=0.01).states)
    ['S', 'E', 'I', 'R', 'D']
    """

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

    def unused_in(self, parts: Any) -> dict[str, str]:
        unused = {}
        if self.noncompliant_fraction == 1:
            unused["compliant_infectiousness"] = "with noncompliant_fraction=1"
        if self.asymptomatic_fraction == 0:
            unused["asymptomatic_infectiousness"] = "with asymptomatic_fraction=0"
        return unused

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
