"""How observations scatter about a model's values."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from mesa_behavior.base.arrays import Array

_POISSON_BELOW = 1e-9  # where the gamma functions lose more digits than the two laws differ by


def negative_binomial(counts: Array, means: Array, overdispersion: float) -> Array:
    """The log probability of each count, whose variance is mean + overdispersion · mean²."""
    arrangements = -special.gammaln(counts + 1)
    if overdispersion < _POISSON_BELOW:
        return arrangements + special.xlogy(counts, means) - means
    size, ratio = 1 / overdispersion, means * overdispersion
    totals = counts + size
    arrangements += special.gammaln(totals) - math.lgamma(size)
    return arrangements + special.xlogy(counts, ratio) - totals * np.log1p(ratio)


def draw_negative_binomial(
    generator: np.random.Generator, means: Array, overdispersion: float
) -> Array:
    if overdispersion >= _POISSON_BELOW:
        means = means * generator.gamma(1 / overdispersion, overdispersion, means.shape)
    return generator.poisson(means).astype(float)


def normal(values: Array, means: Array, sd: float) -> Array:
    """The log density of each value."""
    return -0.5 * ((values - means) / sd) ** 2 - math.log(sd * math.sqrt(2 * math.pi))
