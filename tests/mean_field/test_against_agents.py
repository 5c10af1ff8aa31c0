"""A part of the comparison that `python -m benchmarks.mean_field_accuracy` makes in full."""

import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from benchmarks import mean_field_accuracy as accuracy

RULES, COMPOSITIONS = accuracy.rules(), accuracy.compositions()


def assert_close(keywords, steps=70):
    model = mb.EpidemicModel(**keywords, rng=1)
    expected, found = model.mean_field(steps), model.run(steps)
    assert expected.attrs["kinds"] == found.attrs["kinds"]
    assert list(expected) == list(found)
    gaps = (expected - found).abs()
    # The tolerances are those for 500,000 agents. The noise comes from the first cases, and these
    # runs have as many.
    assert gaps["prevalence"].max() < 0.005
    assert gaps["attack_rate"].max() < 0.015
    return gaps


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_on_each_clock(rule, clock):
    gaps = assert_close(accuracy.city(200_000, RULES[rule], clock=clock, initial_infected=0.03))
    assert gaps.mean().max() < 0.01  # the behavior's curves too


@pytest.mark.parametrize("name", [name for name in COMPOSITIONS if "Network of" not in name])
def test_other_parts(name):
    assert_close(COMPOSITIONS[name](200_000) | {"initial_infected": 0.03})


def test_planners_who_see_the_epidemic_at_their_own_instant():
    rule = mb.PlanningHorizon(horizon=30, decision_rate=0.5, protection=0.6)
    more = {"clock": "continuous", "awareness": None, "initial_infected": 0.03}
    assert_close(accuracy.city(200_000, rule, **more))


def test_the_gap_shrinks_as_the_population_grows():
    small, large = (
        accuracy.gaps(accuracy.city(n, RULES["ForwardLooking"]), seeds=4).mean(axis=0)
        for n in (1000, 100_000)
    )
    assert (large < small / 3).all()  # a tenth is expected


def test_flows_and_groups_have_the_agents_tables():
    keywords = accuracy.city(100_000, RULES["ContactPlanning"], initial_infected=0.03)
    model = mb.EpidemicModel(**keywords, start="2020-03-01", rng=1)
    model.run(40)
    pd.testing.assert_frame_equal(model.mean_field(40, flows=True), model.flows, atol=0.003)
    pd.testing.assert_frame_equal(model.mean_field(40, by="group"), model.curves_by(), atol=0.03)
    by_group = model.mean_field(40, flows=True, by="group").pivot(index="time", columns="group")
    everyone = by_group["D"] @ np.array(list(accuracy.GROUPS.values()))
    np.testing.assert_allclose(everyone, model.mean_field(40, flows=True)["D"])
