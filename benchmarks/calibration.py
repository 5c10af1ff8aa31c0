"""Whether intervals hold the truth: `python -m benchmarks.calibration [N [LIVE_POINTS]]`.

Each of N data sets comes from values that are drawn from the priors, and is fitted with those
priors. Over such draws, a correct posterior's intervals cover exactly as often as they claim.
"""

from __future__ import annotations

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import mesa_behavior as mb

PEOPLE, DAYS = 100_000, 112
PRIORS = {
    "r0": stats.uniform(1.5, 2),
    "initial_infected": stats.loguniform(1e-4, 1e-2),
    "infection_cost": stats.loguniform(1, 1000),
    "reporting": stats.uniform(0.1, 0.9),
    "overdispersion": stats.expon(scale=0.05),
}


def town(r0: float = 2, initial_infected: float = 0.001, infection_cost: float = 10) -> dict:
    return {
        "disease": mb.SEIR(r0=r0, latent_period=3, infectious_period=4),
        "contacts": mb.WellMixed(PEOPLE, contact_rate=10),
        "behavior": mb.ForwardLooking(infection_cost=infection_cost),
        "initial_infected": initial_infected,
    }


def weekly_cases(truth: pd.Series, generator: np.random.Generator) -> pd.Series:
    """The noise comes from scipy, so that a mistake in the fit's likelihood would show."""
    model = mb.EpidemicModel(**town(*truth.iloc[:3]))
    weeks = model.mean_field(DAYS, flows=True)["I"].to_numpy()[1:].reshape(-1, 7).sum(axis=1)
    means, size = weeks * PEOPLE * truth["reporting"], 1 / truth["overdispersion"]
    counts = stats.nbinom(size, size / (size + means)).rvs(random_state=generator)
    return pd.Series(counts, range(7, DAYS + 1, 7))


def main(sets: int = 150, live_points: int | None = None) -> None:
    generator = np.random.default_rng(1)
    truths = pd.DataFrame(
        {k: prior.rvs(sets, random_state=generator) for k, prior in PRIORS.items()}
    )
    noise = {name: PRIORS[name] for name in ("reporting", "overdispersion")}
    own = {
        number: {
            "data": mb.Counts(weekly_cases(truth, generator), entering="I", **noise),
            "rng": number,
        }
        for number, truth in truths.iterrows()
    }
    names = "disease.r0", "initial_infected", "behavior.infection_cost"
    priors = dict(zip(names, PRIORS.values(), strict=False))
    with warnings.catch_warnings(action="ignore"):
        fits = mb.fit_many(
            own, model=mb.EpidemicModel, parameters=town(), priors=priors, live_points=live_points
        )
    below = np.array([(fits[k].samples.to_numpy() < truths.loc[k].to_numpy()).mean(0) for k in own])
    table = pd.DataFrame(
        {f"{w}% intervals": (abs(below - 0.5) < w / 200).mean(0) for w in (50, 90)}, PRIORS
    )
    table.loc["all"] = table.mean()
    print(table.round(2).to_string())
    print(f"{sets} data sets; the standard error of one 90% figure is {(0.09 / sets) ** 0.5:.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
