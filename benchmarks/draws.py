"""How the time and memory of fits, forecasts and Sobol indices grow with the number of draws."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from scipy import stats

import mesa_behavior as mb
from benchmarks.timing import Row, cost, growth
from mesa_behavior.fitting import Fit

DAYS = 100
TOWN = {
    "disease": mb.SIR(r0=2.5, infectious_period=5),
    "contacts": mb.WellMixed(100_000, contact_rate=10),
    "behavior": mb.ForwardLooking(infection_cost=30),
    "initial_infected": 1e-3,
}
PRIORS = {"disease.r0": stats.uniform(1.5, 3), "behavior.infection_cost": stats.uniform(0, 100)}
SHARED: dict[str, Any] = {"priors": PRIORS, "rng": 1, "workers": 1, "progress": False}


def _weekly_cases() -> mb.Counts:
    cases = mb.EpidemicModel(**TOWN, rng=1).run(DAYS)["incidence"].iloc[1:] * 100_000
    return mb.Counts(cases.round(), entering="I", every=7)


def _fit(data: mb.Counts, live_points: int) -> Fit:
    return mb.fit(mb.EpidemicModel, TOWN, data=data, live_points=live_points, **SHARED)


def _indices(samples: int) -> Any:
    return mb.sensitivity(mb.EpidemicModel, TOWN, samples=samples, steps=DAYS, **SHARED)


def _growth(what: str, job: Callable[[int], Any], few: int, many: int) -> Row:
    small, large = cost(lambda seed: partial(job, few)), cost(lambda seed: partial(job, many))
    return growth(what.format(f"{many:,} against {few:,}"), small, large, many / few)


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    data = _weekly_cases()
    yield _growth("A fit with {} live points", partial(_fit, data), 100, 1000)
    fit = _fit(data, 100)
    yield _growth("A forecast from {} draws", lambda draws: fit.predict(28, draws=draws), 100, 1000)
    yield _growth("Sobol indices from {} samples", _indices, 256, 4096)  # powers of two
