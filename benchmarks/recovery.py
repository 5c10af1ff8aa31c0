"""Which rule wins when the truth is known: `python -m benchmarks.recovery [REPLICATES]`.

Agents follow each rule in turn, and every rule's mean field is fitted to their weekly cases, with
the priors that it declares. The table has each fitted rule's log evidence below the best.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import mesa_behavior as mb

PEOPLE, DAYS, REPORTING = 100_000, 168, 0.3
TOWN = {
    "disease": mb.SEIR(r0=2.5, latent_period=3, infectious_period=4),
    "contacts": mb.WellMixed(PEOPLE, contact_rate=10),
    "initial_infected": 0.001,
}
# Values within the declared priors, at which people react to a prevalence of a few percent.
TRUTHS = {
    "none": None,
    "ForwardLooking": mb.ForwardLooking(infection_cost=30),
    "PlanningHorizon": mb.PlanningHorizon(
        protection=0.8, decision_rate=0.1, payoffs=(1, 0.95, -5, 0.95)
    ),
    "ContactPlanning": mb.ContactPlanning(utility_shape=0.03),
    "LogitLearning": mb.LogitLearning(rationality=3, risk_scale=40, efficacy=0.7),
    "ProspectImitation": mb.ProspectImitation(
        infection_payoff=-40, payoff_scale=3, exploration=0.01
    ),
}
PRIORS = {
    "disease.r0": stats.uniform(1.5, 2.5),
    "initial_infected": stats.loguniform(1e-4, 1e-2),
    "behavior": "declared",
}


def weekly_cases(rule: mb.Behavior | None, seed: int) -> mb.Counts:
    model = mb.EpidemicModel(**TOWN, behavior=rule, rng=seed)
    model.run(DAYS)
    ill = (model.flows["I"].iloc[1:] * PEOPLE).round().astype(int)
    counted = pd.Series(np.random.default_rng(seed).binomial(ill, REPORTING), ill.index)
    return mb.Counts(counted, entering="I", every=7, reporting=stats.uniform(0.1, 0.9))


def main(replicates: int) -> None:
    rules = {
        name: {"parameters": {"behavior": rule and type(rule)()}} for name, rule in TRUTHS.items()
    }
    shared = {"model": mb.EpidemicModel, "parameters": TOWN, "priors": PRIORS, "live_points": 40}
    print(f"| Made by | Seed | {' | '.join(rules)} |\n{'|---' * (len(rules) + 2)}|")
    for name, rule in TRUTHS.items():
        for seed in range(1, replicates + 1):
            with warnings.catch_warnings(action="ignore"):
                ranking = mb.rank(
                    mb.fit_many(rules, **shared, data=weekly_cases(rule, seed), rng=seed)
                )
            cells = [
                f"{gap:.0f}" if gap else "**best**"
                for gap in ranking["difference"].abs()[list(rules)]
            ]
            print(f"| {name} | {seed} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1)
