"""Likelihoods, priors and scores against scipy and published values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from mesa_behavior.fitting import likelihoods, scores
from mesa_behavior.fitting.priors import Priors

COUNTS, MEANS = np.array([0.0, 1, 7, 300, 20_000]), np.array([2.5, 0.01, 7, 410, 19_000])


@pytest.mark.parametrize("overdispersion", [1e-4, 0.137, 5])
def test_counts_are_negative_binomial(overdispersion):
    law = stats.nbinom(1 / overdispersion, 1 / (1 + overdispersion * MEANS))
    assert_allclose(law.var(), MEANS + overdispersion * MEANS**2)
    found = likelihoods.negative_binomial(COUNTS, MEANS, overdispersion)
    assert_allclose(found, law.logpmf(COUNTS), atol=1e-8)


@pytest.mark.parametrize("overdispersion", [0, 1e-15, 2e-9])
def test_without_overdispersion_they_are_poisson(overdispersion):
    found = likelihoods.negative_binomial(COUNTS, MEANS, overdispersion)
    assert_allclose(found, stats.poisson(MEANS).logpmf(COUNTS), atol=2e-3)


@pytest.mark.parametrize("overdispersion", [0, 0.1])
def test_a_mean_of_zero_allows_only_zero(overdispersion):
    found = likelihoods.negative_binomial(np.array([0.0, 1]), np.zeros(2), overdispersion)
    assert_allclose(found, [0, -np.inf], atol=1e-12)


@pytest.mark.parametrize("overdispersion", [0, 0.3])
def test_drawn_counts_have_that_mean_and_variance(overdispersion):
    size, variance = 40_000, 20 + overdispersion * 400
    generator = np.random.default_rng(1)
    draws = likelihoods.draw_negative_binomial(generator, np.full(size, 20.0), overdispersion)
    assert abs(draws.mean() - 20) < 4 * np.sqrt(variance / size)
    assert abs(draws.var() - variance) < 4 * ((draws - 20) ** 2).std() / np.sqrt(size)


def test_levels_are_normal():
    assert_allclose(likelihoods.normal(COUNTS, MEANS, 30), stats.norm(MEANS, 30).logpdf(COUNTS))


@pytest.mark.parametrize(
    "prior",
    [stats.uniform(1, 5), stats.loguniform(1e-7, 0.1), stats.norm(2, 1), stats.beta(0.5, 3)],
)
def test_the_table_of_a_prior_gives_its_quantiles(prior):
    priors, shares = Priors({"x": prior}), np.linspace(1e-5, 1 - 1e-5, 300)
    found = [priors.values(np.array([share]))["x"] for share in shares]
    assert_allclose(found, prior.ppf(shares), rtol=2e-4, atol=1e-9)


@pytest.mark.parametrize(
    "prior",
    [stats.randint(0, 7), stats.poisson(3), stats.rv_discrete(values=([0.5, 2], [0.3, 0.7]))],
)
def test_a_discrete_prior_gives_only_its_own_values(prior):
    priors, shares = Priors({"x": prior}), (np.arange(5000) + 0.5) / 5000
    found = [priors.values(np.array([share]))["x"] for share in shares]
    values, counts = np.unique(found, return_counts=True)
    assert prior.pmf(values).all()
    assert_allclose(counts / len(shares), prior.pmf(values), atol=1.5e-3)


def test_the_weighted_interval_score_of_a_worked_example():
    """Observed 11, median 5, the 80% interval (2, 9) and the 50% interval (4, 7)."""
    levels, quantiles = np.array([0.1, 0.25, 0.5, 0.75, 0.9]), np.array([2, 4, 5, 7, 9])
    assert scores.weighted_interval_score(11, quantiles, levels) == pytest.approx(4.18)


@pytest.mark.parametrize("observed", [-3.0, 0.2, 1.4])
def test_it_is_the_weighted_sum_of_interval_scores(observed):
    quantiles = stats.norm.ppf(scores.LEVELS)
    total = abs(observed) / 2
    for alpha in (0.02, 0.05, *np.arange(1, 10) / 10):
        low, high = stats.norm.interval(1 - alpha)
        outside = max(low - observed, 0) + max(observed - high, 0)
        total += alpha / 2 * (high - low + 2 / alpha * outside)
    found = scores.weighted_interval_score(observed, quantiles, scores.LEVELS)
    assert found == pytest.approx(total / 11.5)


def test_the_baseline_is_the_latest_value_give_or_take_past_changes():
    history, levels = np.array([1.0, 2, 4, 7]), np.array([0, 0.5, 1])
    assert scores.as_before(history, 1, levels, 0).tolist() == [4, 7, 10]
    assert scores.as_before(history, 2, levels, 0).tolist() == [2, 7, 12]
    assert scores.as_before(history[::-1], 1, levels, 0).tolist() == [0, 1, 4]


def test_an_ensemble_is_a_mixture_and_not_an_average():
    draws = [np.zeros(10), np.full(1000, 8.0)]
    found = scores.pooled(draws, np.array([0.7, 0.3]), np.array([0.1, 0.69, 0.71]))
    assert found.tolist() == [0, 0, 8]
