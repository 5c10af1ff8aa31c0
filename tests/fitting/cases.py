"""Small problems whose answers are known."""

import numpy as np
import pandas as pd
from scipy import stats

import mesa_behavior as mb

IN_BED = pd.Series([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], range(1, 15))


class Line(mb.PaperModel):
    """Its activity is a straight line in time, so normal priors and noise give a closed form."""

    level = mb.Parameter(1.0)
    slope = mb.Parameter(0.0)
    idle = mb.Parameter(0.5, low=0, high=1)
    whole = mb.Parameter(0, low=0, integer=True)

    def __init__(self, *, rng=None, **parameters):
        """It borrows the rest from one model, since the tests build tens of thousands."""
        vars(self).update(vars(TEMPLATE))
        self.configure_parameters((), parameters)

    def mean_field(self, steps=None):
        values = np.zeros((steps + 1, 2))
        values[:, 1] = self.level + self.slope * np.arange(steps + 1) + self.whole
        return pd.DataFrame(values, columns=COLUMNS, copy=False)


TEMPLATE = mb.EpidemicModel(disease=mb.SIR(), contacts=mb.WellMixed(10**7))
COLUMNS = pd.Index(["prevalence", "activity"])
NOISE = 0.1
READINGS = pd.Series([0.93, 0.85, 0.62, 0.66, 0.47, 0.45, 0.24, 0.25], range(1, 9))


def line(**options):
    priors = {"level": stats.norm(1, 0.5), "slope": stats.norm(0, 0.2)}
    data = mb.Levels(READINGS, of="activity", noise=NOISE)
    given = {"priors": priors, "data": data, "rng": 1, "live_points": 40, "workers": 1}
    return mb.fit(Line, **given | options)


def town(**changes):
    disease = mb.SIR(infection_probability=0.05, recovery_probability=0.15)
    contacts = mb.WellMixed(20_000, contact_rate=6)
    return {"disease": disease, "contacts": contacts, "initial_infected": 0.002} | changes


def cases_in(place, steps=42, seed=0):
    flows = mb.EpidemicModel(**place).mean_field(steps, flows=True)["I"]
    counts = np.random.default_rng(seed).poisson(flows * place["contacts"].n)
    return pd.Series(counts, flows.index)[1:]
