"""How far agents are from the mean field: `python -m benchmarks.mean_field_accuracy [TABLE]`.

It prints the tables of docs/mean-field.md, `rules`, `parts` and `noise`, in about ten minutes.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import mesa_behavior as mb

STEPS, SEEDS, SIZES = 120, 5, (5_000, 50_000, 500_000)
MATRIX = np.array([[9.0, 4.0, 1.0], [2.0, 8.0, 1.0], [1.5, 3.0, 3.0]])
GROUPS = {"young": 0.3, "middle": 0.6, "old": 0.1}


class Caution(mb.Behavior):
    """A user's plain rule, with a memory."""

    worry = mb.State(0, "A fading mean of the risk that it has seen")

    def decide(self, seen: mb.Observation) -> None:
        self.worry += 0.3 * (seen.risk - self.worry)
        self.activity = 1 / (1 + 10 * self.worry + seen.policy)


class Fear(mb.Behavior):
    """A user's rule that draws random numbers and reads its neighbors, with the hook."""

    afraid = mb.State(False, "Whether it stays home")

    def _chance(self, seen: mb.Observation) -> Any:
        catching = seen.prevalence + seen.policy / 5 + 0.1 * self.neighbor_mean(self.afraid)
        return np.where(self.afraid, 0.85, catching)

    def decide(self, seen: mb.Observation) -> None:
        self.afraid = self.uniform() < self._chance(seen)
        self.activity = np.where(self.afraid, 0.3, 1)

    def mean_field_decide(self, seen: mb.Observation) -> Any:
        chance = self._chance(seen)
        afraid, calm = {"afraid": True, "activity": 0.3}, {"afraid": False, "activity": 1}
        return [(chance, afraid), (1 - chance, calm)]


def rules() -> dict[str, mb.Behavior | None]:
    """Each rule, with parameters at which it changes this epidemic."""
    five = {
        "ForwardLooking": mb.ForwardLooking(infection_cost=20),
        "PlanningHorizon": mb.PlanningHorizon(horizon=30, decision_rate=0.1, protection=0.6),
        "ContactPlanning": mb.ContactPlanning(symptomatic_contacts=0.8),
        "LogitLearning": mb.LogitLearning(
            risk_scale=10, social_influence=0.3, fatigue=0.5, efficacy=0.6
        ),
        "ProspectImitation": mb.ProspectImitation(
            susceptibilities=(1, 0.4), payoff_scale=5, exploration=0.01
        ),
    }
    own = {"A user's plain rule": Caution(), "A user's rule with the hook": Fear()}
    mixture = mb.Mixture([(rule, 0.125) for rule in [None, *five.values(), *own.values()]])
    return {"No rule": None, **five, **own, "A Mixture of all": mixture}


def city(n: int, behavior: mb.Behavior | None, **changes: Any) -> dict[str, Any]:
    """Three groups, a gamma latent period, deaths, delayed news and a policy that changes."""
    disease = mb.SEIR(
        r0=2.5,
        latent_period=mb.Duration(4, sd=2),
        infectious_period=5,
        fatality=mb.By("group", {"young": 0.001, "middle": 0.01, "old": 0.1}),
        death_delay=mb.Duration(10, shape=4),
    )
    keywords = {"disease": disease, "contacts": mb.ContactMatrix(MATRIX, GROUPS, n=n)}
    if behavior is not None:
        keywords["awareness"], keywords["policy"] = mb.Awareness(delay=3), {25: 0.1, 55: 0}
    return {**keywords, "behavior": behavior, "initial_infected": 0.01} | changes


def compositions() -> dict[str, Callable[[int], dict[str, Any]]]:
    """Other contacts and parts, on the discrete clock."""
    five = rules()
    looking, seir = five["ForwardLooking"], mb.SEIR(r0=2.5, latent_period=3, infectious_period=5)
    waning = mb.SIRS(r0=2, infectious_period=mb.Duration(5, 2), immune_period=mb.Duration(30, 10))

    def among(contacts: Callable[[int], Any], **more: Any) -> Callable[[int], dict[str, Any]]:
        return lambda n: city(n, looking, **{"disease": seir, "contacts": contacts(n), **more})

    def layers(n: int) -> mb.Layers:
        town = {"home": mb.ContactMatrix(MATRIX, GROUPS, n=n), "out": mb.ActivityDriven(n)}
        return mb.Layers(town, weights={"out": {0: 8, 20: 2}})

    def campaign(n: int) -> list[mb.Process]:
        doses = mb.Vaccination({10: n / 50}, 0.8, priority=["old"], demand="protected")
        return [mb.Importation(n / 5000), doses]

    return {
        "WellMixed, proportional mixing": among(
            lambda n: mb.WellMixed(n, contact_rate=8, mixing="proportional")
        ),
        "AnnealedNetwork": among(lambda n: mb.AnnealedNetwork(np.resize([3, 5, 8, 8, 40], n))),
        "ActivityDriven": among(lambda n: mb.ActivityDriven(n, links_per_activation=13)),
        "Layers, with a weight that changes": among(layers),
        "A cost that is a distribution": lambda n: city(
            n, mb.ForwardLooking(infection_cost=stats.lognorm(1.5, scale=20))
        ),
        "News of deaths": lambda n: city(n, looking, awareness=mb.Awareness(signal="D", delay=3)),
        "A triggered lockdown": lambda n: city(n, looking, policy=mb.Lockdown(trigger=0.02)),
        "Imports, vaccines and seasons": lambda n: city(
            n,
            five["LogitLearning"],
            processes=campaign(n),
            transmission_factor=mb.Seasonal(0.3, period=100),
        ),
        "Waning immunity, under imitation": lambda n: city(
            n, five["ProspectImitation"], disease=waning
        ),
        "RandomNetwork of degree 20": among(lambda n: mb.RandomNetwork(n, mean_degree=20)),
        "RandomNetwork of degree 6": among(lambda n: mb.RandomNetwork(n, mean_degree=6)),
        "SmallWorldNetwork of degree 8": among(mb.SmallWorldNetwork),
    }


def gaps(keywords: dict[str, Any], seeds: int = SEEDS) -> np.ndarray:
    """By seed: the largest gap at any step, in prevalence and in attack rate."""
    found = []
    for seed in range(seeds):
        model = mb.EpidemicModel(**keywords, rng=seed)
        gap = model.mean_field(STEPS) - model.run(STEPS)
        found.append(gap[["prevalence", "attack_rate"]].abs().max())
    return np.array(found)


def _row(name: str, build: Callable[[int], dict[str, Any]]) -> None:
    by_size = [gaps(build(n)) for n in SIZES]
    typical = " | ".join(f"{found[:, 1].mean():.4f}" for found in by_size)
    prevalence, attack_rate = by_size[-1].max(axis=0)
    print(f"| {name} | {typical} | {attack_rate:.4f} | {prevalence:.4f} |", flush=True)


def _noise_row(name: str, rule: mb.Behavior, **changes: Any) -> None:
    """The largest gap in who is protected, and in the attack rate, as means over the seeds."""
    cells = []
    for n in SIZES:
        models = [mb.EpidemicModel(**city(n, rule, **changes), rng=seed) for seed in range(SEEDS)]
        found = [abs(one.mean_field(STEPS) - one.run(STEPS)).max() for one in models]
        protected, attack_rate = np.mean([gap[["protected", "attack_rate"]] for gap in found], 0)
        cells.append(f"{protected:.3f} and {attack_rate:.4f}")
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main(tables: list[str]) -> None:
    warnings.simplefilter("ignore")
    sizes = " | ".join(f"{n:,}" for n in SIZES)
    heading = f"\n| | {sizes} | Worst | Worst, in prevalence |\n|---|---|---|---|---|---|"
    if "rules" in tables:
        print(heading)
        for name, rule in rules().items():
            for clock in "discrete", "continuous":
                _row(f"{name}, {clock}", lambda n: city(n, rule, clock=clock))  # noqa: B023
    if "parts" in tables:
        print(heading)
        for name, build in compositions().items():
            _row(name, build)
    if "noise" in tables:
        print(f"\n| | {sizes} |\n|---|---|---|---|")
        hasty = mb.PlanningHorizon(horizon=30, decision_rate=2)
        _noise_row("Planners who decide twice a step", hasty, awareness=None, policy=None)


if __name__ == "__main__":
    main(sys.argv[1:] or ["rules", "parts", "noise"])
