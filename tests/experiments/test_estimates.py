import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import mesa_behavior as mb
from mesa_behavior.experiments import bands, differences, intervals
from mesa_behavior.viz.experiments import plot_bands, plot_comparison, plot_sweep
from tests.experiments.models import Avoidance, outbreak

QUICK = {"replicates": 6, "rng": 1, "workers": 1}
RULES = {"none": None, "mild": Avoidance(strength=2), "wary": Avoidance(strength=30)}


@pytest.fixture(scope="module")
def swept():
    values = {"behavior.strength": [0, 5, 30], "initial_infected": [0.01, 0.1]}
    return mb.sweep(
        mb.EpidemicModel, outbreak(behavior=Avoidance(), **values), **QUICK, curves=True
    )


def at(table, strength, seeded=0.1):
    rows = table[(table["behavior.strength"] == strength) & (table["initial_infected"] == seeded)]
    return rows.set_index("outcome").loc["attack_rate"] if "outcome" in rows else rows


def test_intervals_are_students(swept):
    values = at(swept[0], 5)["attack_rate"]
    row = at(intervals(swept[0], level=0.9), 5)
    expected = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert row[["mean", "low", "high", "runs"]].tolist() == pytest.approx(
        [values.mean(), *expected, 6]
    )


def test_differences_pair_by_seed_within_the_other_parameters(swept):
    runs = swept[0]
    wary, base = (at(runs, strength)["attack_rate"].to_numpy() for strength in (30, 0))
    table = differences(runs.sample(frac=1, random_state=0), {"behavior.strength": 0})
    expected = [(wary - base).mean(), *stats.ttest_rel(wary, base).confidence_interval(), 6]
    assert at(table, 30)[["difference", "low", "high", "pairs"]].tolist() == pytest.approx(expected)
    assert 0 not in set(table["behavior.strength"])
    table = differences(runs.drop(at(runs, 0).index[0]), {"behavior.strength": 0})
    assert at(table, 30)[["difference", "pairs"]].tolist() == pytest.approx(
        [(wary - base)[1:].mean(), 5]
    )


def test_a_table_read_back_from_a_file_gives_the_same(swept, tmp_path):
    mb.write_table(swept[0], tmp_path / "runs.csv")
    assert_frame_equal(intervals(pd.read_csv(tmp_path / "runs.csv")), intervals(swept[0]))


@pytest.mark.parametrize("column", ["prevalence", "incidence", "attack_rate"])
def test_runs_that_died_out_count_in_bands_as_if_they_had_gone_on(swept, column):
    runs, curves = swept
    assert at(runs, 30, 0.01)["duration"].nunique() > 1
    parts, steps = outbreak(behavior=Avoidance(strength=30)), curves["time"].max()
    full = [mb.EpidemicModel(**parts, rng=seed).run(steps)[column] for seed in runs["seed"][:6]]
    band = at(bands(curves, column, level=0.5), 30, 0.01)
    np.testing.assert_allclose(band["mean"], np.mean(full, axis=0))
    np.testing.assert_allclose(
        band[["low", "median", "high"]].T, np.quantile(full, [0.25, 0.5, 0.75], axis=0)
    )


def test_a_band_of_behavior_ends_with_the_shortest_run(swept):
    runs, curves = swept
    assert at(bands(curves, "activity"), 5)["time"].max() == at(runs, 5)["duration"].min()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda runs, curves: intervals(curves), "these are curves"),
        (lambda runs, curves: intervals(runs, level=95), "level"),
        (lambda runs, curves: intervals(runs.drop(columns="initial_infected")), "same parameters"),
        (lambda runs, curves: intervals((runs, curves)), "table from sweep"),
        (lambda runs, curves: differences(runs, {"behavior.strength": 1}), "no run has"),
        (lambda runs, curves: differences(runs, {"initial_infect": 1}), "did you mean"),
        (lambda runs, curves: bands(runs), "no time"),
        (lambda runs, curves: bands(curves, "prevalance"), "did you mean"),
    ],
)
def test_misuse_is_explained(swept, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(*swept)


def test_plots_show_the_estimates(swept):
    runs, curves = swept
    [axes] = plot_sweep(runs).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("behavior.strength", "Attack rate")
    means = [at(runs, strength)["attack_rate"].mean() for strength in (0, 5, 30)]
    assert axes.lines[1].get_ydata() == pytest.approx(means)
    [axes] = plot_bands(curves).axes
    assert len(axes.get_legend().get_texts()) == 6
    assert axes.lines[-1].get_ydata() == pytest.approx(at(bands(curves), 30)["mean"].to_numpy())


def test_a_comparison_holds_means_and_paired_differences():
    result = mb.compare(mb.EpidemicModel, outbreak(), behaviors=RULES, baseline="mild", **QUICK)
    attack = result.runs.pivot(index="seed", columns="behavior", values="attack_rate")
    table = result.table[result.table["outcome"] == "attack_rate"].set_index("behavior")
    assert table["mean"].to_dict() == pytest.approx(attack.mean().to_dict())
    interval = stats.ttest_rel(attack["wary"], attack["mild"]).confidence_interval()
    assert table.loc["wary", ["difference_low", "difference_high"]].tolist() == pytest.approx(
        interval
    )
    assert np.isnan(table.loc["mild", "difference"])

    curves, _, attack_panel, _ = plot_comparison(result).axes
    assert [text.get_text() for text in curves.get_legend().get_texts()] == [
        "no behavior",
        "mild",
        "wary",
    ]
    widths = [bar.get_width() for bar in attack_panel.patches]
    assert widths == pytest.approx(100 * table["difference"].dropna().to_numpy())


def test_policies_are_compared_under_each_behavior():
    rules, policies = {name: RULES[name] for name in ("mild", "wary")}, {"none": None, "tax": 0.5}
    result = mb.compare(mb.EpidemicModel, outbreak(), behaviors=rules, policies=policies, **QUICK)
    table = result.table[result.table["outcome"] == "attack_rate"].set_index(["behavior", "policy"])
    for rule in rules:
        gap = table["mean"][rule, "tax"] - table["mean"][rule, "none"]
        assert table["difference"][rule, "tax"] == pytest.approx(gap)
    assert len(plot_comparison(result).axes[0].lines) == 4


def test_a_papers_outbreak_takes_other_behaviors():
    rules = {"none": None, "own": mb.ForwardLooking()}
    result = mb.compare(mb.ForwardLookingModel, {"n": 200}, behaviors=rules, **QUICK)
    runs = mb.sweep(mb.ForwardLookingModel, {"n": 200, "infection_cost": [0, 10]}, **QUICK)
    assert result.runs["attack_rate"].equals(runs["attack_rate"])
    with pytest.raises(ValueError, match="own behavior"):
        mb.compare(mb.ForwardLookingModel, {"infection_cost": 5}, behaviors=rules)


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({}, {}, "at least two"),
        ({}, {"behaviors": [None, Avoidance()]}, "must look like"),
        ({}, {"behaviors": RULES, "baseline": "nine"}, "did you mean 'none'"),
        ({}, {"behaviors": RULES, "replicates": 1}, "replicates"),
        ({}, {"behaviors": {"a": None, "b": Avoidance}}, r"such as Avoidance\(\)"),
        ({"behavior": None}, {"behaviors": RULES}, "leave it out"),
        ({"initial_infected": [0.1, 0.2]}, {"behaviors": RULES}, "one outbreak"),
    ],
)
def test_a_comparison_refuses_what_it_cannot_do(parameters, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mb.compare(mb.EpidemicModel, outbreak(**parameters), **options)
