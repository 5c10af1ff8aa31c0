"""A posterior for New York's first wave, against runs of that city in epydemix.

It needs public data that are not in this repository. Set CITY to the folder `data/new_york` of
github.com/ngozzi/covid-behavior-models, and TRACKER to the wide table of the stringency index of
the Oxford COVID-19 Government Response Tracker.

`python -m benchmarks.fitting SEEDS` repeats the fit, to compare the evidence's spread with the
error that the sampler states.
"""

from __future__ import annotations

import os
import statistics
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from scipy import stats

import mesa_behavior as mb
from benchmarks.timing import Row, shown
from mesa_behavior.fitting import Fit

START, FIRST, LAST = "2020-02-09", "2020-03-09", "2020-08-02"
FATALITY = np.array([0.00161, 0.00695, 0.0309, 0.0309, 0.0844, 0.161, 0.595, 1.93, 4.28, 7.8]) / 100
TARGET = 2000


def _people() -> tuple[np.ndarray, pd.Series]:
    city = Path(os.environ["CITY"])
    [matrix] = np.load(city / "contact_matrix/contact_matrix.npz").values()
    return matrix, pd.read_csv(city / "population-data/pop_data_Nk.csv").iloc[0]


def posterior(seed: int, live_points: int | None = None) -> Fit:
    matrix, sizes = _people()
    deaths = mb.read_series(Path(os.environ["CITY"]) / "epi-data/epi_data.csv", "new_deaths")
    stringency = mb.read_series(os.environ["TRACKER"], where={"RegionCode": "US_NY"})
    disease = mb.SEIR(
        r0=3,
        latent_period=4,
        infectious_period=2.5,
        fatality=mb.By("group", dict(zip(sizes.index, FATALITY, strict=True))),
        death_delay=mb.Duration(16, shape=4),
    )
    city = {
        "disease": disease,
        "contacts": mb.ContactMatrix(matrix, sizes),
        "behavior": mb.ForwardLooking(),
        "policy": mb.Schedule(stringency, scale=0.01),
        "start": START,
    }
    priors = {
        "disease.r0": stats.uniform(1.1, 4.9),
        "initial_infected": stats.loguniform(1e-7, 1e-2),
        "disease.death_delay.mean": stats.uniform(7, 23),
        "awareness.delay": stats.randint(0, 22),
        "policy.scale": stats.uniform(0, 0.03),
        "behavior": "declared",
    }
    data = mb.Counts(deaths[FIRST:LAST], entering="D", every=7, reporting=stats.uniform(0.2, 1.3))
    with warnings.catch_warnings(action="ignore"):
        return mb.fit(
            mb.EpidemicModel,
            city,
            priors=priors,
            data=data,
            live_points=live_points,
            rng=seed,
            workers=1,
        )


def _epydemix_seconds() -> float:
    """One run of the same ten groups and days, as a plain SEIR without behavior or deaths."""
    from epydemix import EpiModel
    from epydemix.population import Population

    matrix, sizes = _people()
    population = Population()
    population.add_population(sizes.to_numpy(), list(sizes.index))
    population.add_contact_matrix(matrix)
    model = EpiModel(compartments=["S", "E", "I", "R"])
    model.set_population(population)
    chance = 3 / 2.5 / np.linalg.eigvals(matrix).real.max()
    model.add_transition("S", "E", kind="mediated", params=(chance, "I"))
    model.add_transition("E", "I", kind="spontaneous", params=1 / 4)
    model.add_transition("I", "R", kind="spontaneous", params=1 / 2.5)
    first = np.full(len(sizes), 10)
    states = {"S": sizes.to_numpy() - first, "E": 0 * first, "I": first, "R": 0 * first}
    for runs in 2, 100:  # the first two warm it up
        began = process_time()
        model.run_simulations(
            start_date=START, end_date=LAST, initial_conditions_dict=states, Nsim=runs
        )
    return (process_time() - began) / runs


def rows() -> Iterator[Row]:
    what = "The posterior of forward-looking behavior in New York"
    if not {"CITY", "TRACKER"} <= os.environ.keys():
        yield Row(what, "not run: benchmarks/fitting.py says which data it needs")
        return
    posterior(0, live_points=20)  # compiles
    began = process_time()
    fit = posterior(1)
    seconds, theirs = process_time() - began, _epydemix_seconds()
    what += f": {fit.samples.shape[1]} parameters, {fit.calls:,} solutions"
    measured = (
        f"{shown(seconds)}, as long as {seconds / theirs:,.0f} epydemix runs of {shown(theirs)}"
    )
    yield Row(what, measured, f"{TARGET:,} runs", seconds / theirs <= TARGET)


if __name__ == "__main__":
    fits = [posterior(seed) for seed in range(int(sys.argv[1]))]
    evidence = [fit.log_evidence for fit in fits]
    print("log evidence:", ", ".join(f"{each:.2f}" for each in evidence))
    stated = statistics.mean(fit.log_evidence_error for fit in fits)
    print(f"standard deviation {statistics.stdev(evidence):.2f}, stated error {stated:.2f}")
