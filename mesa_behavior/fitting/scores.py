"""Scores of forecasts given as quantiles, and the forecast that any model should beat."""

from __future__ import annotations

import numpy as np

from mesa_behavior.base.arrays import Array

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
"""The median and eleven central intervals, as the COVID-19 Forecast Hub asked for."""


def weighted_interval_score(observed: Array, quantiles: Array, levels: Array) -> Array:
    """Of each row of `quantiles`, whose `levels` are the median and pairs about it.

    The score of Bracher, Ray, Gneiting and Reich (2021) is twice the mean quantile loss.
    """
    excess = np.asarray(observed)[..., None] - quantiles
    return 2 * np.maximum(levels * excess, (levels - 1) * excess).mean(axis=-1)


def as_before(history: Array, ahead: int, levels: Array, lowest: float) -> Array:
    """The latest value, give or take the past changes over as many observations, up or down."""
    lag = min(ahead, len(history) - 1)
    changes = history[lag:] - history[: len(history) - lag]
    changes = changes[~np.isnan(changes)]
    spread = np.quantile([*changes, *-changes] or [0], levels)
    return np.maximum(history[-1] + spread, lowest)


def pooled(draws: list[Array], weights: Array, levels: Array) -> Array:
    """The quantiles of a mixture, from draws of each of its members."""
    each = [
        np.full(len(own), weight / len(own)) for own, weight in zip(draws, weights, strict=True)
    ]
    return np.quantile(
        np.concatenate(draws), levels, weights=np.concatenate(each), method="inverted_cdf"
    )
