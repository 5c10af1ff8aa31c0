"""Statistical checks. A correct model fails one about once in 15,000 choices of seeds."""

import numpy as np
from scipy import stats

LEVEL = 2 * stats.norm.sf(4)  # four standard errors


def assert_mean(samples, expected):
    margin = stats.t.isf(LEVEL / 2, len(samples) - 1) * stats.sem(samples)
    assert abs(np.mean(samples) - expected) <= margin, (np.mean(samples), expected, margin)


def assert_same_mean(ours, theirs):
    test = stats.ttest_ind(ours, theirs, equal_var=False)
    assert test.pvalue > LEVEL, (np.mean(ours), np.mean(theirs))


def assert_lower(lower, higher):
    """For paired runs."""
    test = stats.ttest_rel(lower, higher, alternative="less")
    assert test.pvalue < 0.001, (np.mean(lower), np.mean(higher))


def assert_share(hits, probability):
    hits = np.asarray(hits)
    test = stats.binomtest(int(hits.sum()), hits.size, probability)
    assert test.pvalue > LEVEL, (hits.mean(), probability)


def assert_counts(counts, probabilities):
    counts, expected = np.asarray(counts), np.sum(counts) * np.asarray(probabilities)
    assert not counts[expected == 0].any()
    # Rare outcomes are pooled, or the statistic would not be chi-square.
    common = expected >= 5
    pooled = [[*values[common], values[~common].sum()] for values in (counts, expected)]
    keep = np.array(pooled[1]) > 0
    test = stats.chisquare(*(np.array(values)[keep] for values in pooled))
    assert test.pvalue > LEVEL, (counts, expected)
