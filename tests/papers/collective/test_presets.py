"""The scenarios of Ye et al., against ensembles from an independent implementation.

A tolerance is four standard errors of the difference, plus the target's rounding. `spread` is the
standard deviation of one run, as measured over seeds. A target counts as a mean of four runs.
"""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import find_peaks
from scipy.stats import fisher_exact, mannwhitneyu

from mesa_behavior import CollectiveModel
from tests.sampling import LEVEL, assert_share


def runs(preset, count, steps=None, **changes):
    return [CollectiveModel.preset(preset, rng=seed, **changes).run(steps) for seed in range(count)]


def assert_near(samples, target, spread, rounding=0.0005):
    tolerance = 4 * spread * np.sqrt(1 / len(samples) + 1 / 4) + rounding
    assert np.mean(samples) == approx(target, abs=tolerance)


def highest(ensemble, column):
    return np.array([curves[column].max() for curves in ensemble])


def waves(curves):
    """The heights of the peaks that stand clear of the noise, which is about 0.001."""
    z = np.append(curves["prevalence"], 0)
    return z[find_peaks(z, prominence=0.008)[0]]


def test_cautious_people_eradicate_the_disease_well_before_the_critical_prevalence():
    ensemble = runs("sis_cautious", 5)
    assert all(curves.index[-1] < 300 for curves in ensemble)
    assert highest(ensemble, "protected").min() > 0.99
    assert_near(highest(ensemble, "prevalence"), 0.0645, spread=0.0017)


def test_a_proportional_reaction_oscillates():
    ensemble = runs("sis_proportional", 3, 600)
    assert all(4 <= np.sum(waves(curves) > 0.2) <= 6 for curves in ensemble)
    assert all(curves["prevalence"][300:].min() < 0.01 for curves in ensemble)
    assert_near(highest(ensemble, "prevalence"), 0.247, spread=0.002)


@pytest.mark.parametrize(
    "preset, steps, level, spread",
    [
        ("sis_slow", 600, 0.392, 0.0047),
        # These settle sooner. Their spreads are √2 times those of runs twice as long.
        ("sis_cautious_no_influence", 300, 0.008, 0.0006),
        ("sis_proportional_no_influence", 300, 0.080, 0.0011),
        ("sis_slow_no_influence", 300, 0.217, 0.003),
    ],
)
def test_a_slow_reaction_or_no_influence_leaves_the_disease_endemic(preset, steps, level, spread):
    late = np.array([curves["prevalence"][steps // 2 :] for curves in runs(preset, 3, steps)])
    assert_near(late.mean(axis=1), level, spread)
    assert late.min() > level / 3 and late.max() < level * 2


def test_the_historical_lockdown_brings_a_second_and_larger_wave():
    ensemble = runs("sir_historical", 9, 200)
    assert_near(highest(ensemble, "attack_rate"), 0.56, spread=0.04, rounding=0.005)
    heights = [waves(curves) for curves in ensemble]
    assert np.median([len(peaks) for peaks in heights]) in (2, 3)
    assert np.median([peaks.argmax() for peaks in heights]) == 1


def test_a_mild_policy_fails():
    ensemble = runs("sir_mild", 5)
    assert_near(highest(ensemble, "prevalence"), 0.179, spread=0.004)
    assert_near(highest(ensemble, "attack_rate"), 0.69, spread=0.008, rounding=0.005)


def test_the_short_phase_out_does_better_than_the_long_one_unlike_in_the_paper():
    long, short = (runs(f"sir_{name}_phase_out", 24) for name in ("long", "short"))
    for ensemble, expected in (long, 12), (short, 32):
        single = sum(len(waves(curves)) == 1 for curves in ensemble)
        assert fisher_exact([[single, 24 - single], [expected, 40 - expected]]).pvalue > LEVEL
    long, short = highest(long, "attack_rate"), highest(short, "attack_rate")
    assert_share(long < 0.40, 0.5)  # the medians
    assert np.median(short) == approx(0.03, abs=0.005 + 0.003)  # rounding, and four errors
    assert mannwhitneyu(short, long, alternative="less").pvalue < 0.001


def test_latency_makes_waves_overlap():
    ensemble = runs("seir_covid", 4)
    assert_near(highest(ensemble, "prevalence"), 0.065, spread=0.004)
    assert_near(highest(ensemble, "attack_rate"), 0.73, spread=0.01, rounding=0.005)
    for curves in ensemble:
        # Protection swells and ebbs under one unbroken lockdown, and cases never let up between.
        swells = find_peaks(curves["protected"], prominence=0.1)[0]
        between = curves[swells[0] : swells[1]]
        assert between["prevalence"].min() > 0.01 and np.all(between["policy"] == 0.7)


@pytest.mark.parametrize(
    "preset, levels",
    [
        ("sir_historical", [0.5] * 28 + [0]),
        ("sir_long_phase_out", [0.6] * 20 + list(np.linspace(0.6, 0, 43))),
        ("sir_short_phase_out", [0.8] * 20 + list(np.linspace(0.8, 0, 22))),
    ],
)
def test_the_lockdowns_are_those_of_the_text(preset, levels):
    (curves,) = runs(preset, 1, 100)
    start = (curves["prevalence"] >= 0.01).idxmax()
    assert curves["policy"][: start + len(levels)].tolist() == approx([0] * start + levels)


def test_the_covid_lockdown_ends_after_14_days_without_a_case():
    model = CollectiveModel.preset("seir_covid", n=100, initial_infected=0.05, activation=0, rng=1)
    curves = model.run(100)
    last_case = curves.index[curves["prevalence"] > 0][-1]
    assert curves.index[curves["policy"] == 0.7].tolist() == list(range(last_case + 14))
