"""Agent runs of MisperceptionModel: against the ODE, at the edges, and at random."""

import numpy as np
import pandas as pd
import pytest

from mesa_behavior import MisperceptionModel
from tests.reference.misperception import STATES


def assert_sound(curves):
    assert ((curves >= 0) & (curves <= 1 + 1e-12)).all(axis=None)  # NaN fails too
    np.testing.assert_allclose(curves[list(STATES)].sum(axis=1), 1)
    np.testing.assert_allclose(curves["prevalence"], curves["I_S"] + curves["I_C"])
    np.testing.assert_allclose(curves["attack_rate"], 1 - curves["S"], atol=1e-12)
    assert curves["attack_rate"].is_monotonic_increasing


def test_twenty_runs_of_100_000_match_the_ode():
    summaries = []
    for seed in range(20):
        model = MisperceptionModel(rng=seed)
        while model.running and (model.steps < 130 or model.prevalence > 2e-4):
            model.step()  # the rest adds under 0.001
        summaries.append(model.summary())
    mean, expected = pd.DataFrame(summaries).mean(), model.summary(model.mean_field())
    assert model.n == 100_000
    for name in "peak_prevalence", "attack_rate":
        assert mean[name] == pytest.approx(expected[name], abs=0.01)


def test_agents_follow_the_ode_where_every_class_has_its_own_contacts():
    parameters = {
        "n": 20_000,
        "infection_probability": 0.04,
        "asymptomatic_fraction": 0.3,
        "noncompliant_fraction": 0.6,
        "symptomatic_contacts": 0.5,
        "initial_infected": 0.05,
    }

    def marks(curves):
        return curves.loc[[10, 30], [*STATES, "activity"]].to_numpy()

    runs = np.array([marks(MisperceptionModel(**parameters, rng=k).run(30)) for k in range(25)])
    expected = marks(MisperceptionModel(**parameters).mean_field(30))
    assert expected[:, -1].max() < 0.8
    error = runs.std(axis=0, ddof=1) / np.sqrt(len(runs))
    np.testing.assert_array_less(abs(runs.mean(axis=0) - expected), 4 * error)


def edge(steps=60, **parameters):
    model = MisperceptionModel(**{"n": 1000, "initial_infected": 0.02} | parameters, rng=1)
    both = model.run(steps), model.mean_field(steps)
    for curves in both:
        assert_sound(curves)
    return both


@pytest.mark.parametrize(
    "parameters", [{"horizon": 1}, {"horizon": 2}, {"discount": 0}, {"asymptomatic_fraction": 1}]
)
def test_nobody_reacts_when_no_symptoms_lie_ahead(parameters):
    course = {name: value for name, value in parameters.items() if "asymptomatic" in name}
    for curves, constant in zip(edge(**parameters), edge(adaptive=False, **course), strict=True):
        assert constant["attack_rate"].iloc[-1] > 0.1
        pd.testing.assert_frame_equal(curves, constant)


def test_with_every_case_asymptomatic_only_the_first_cases_are_seen():
    for curves in edge(asymptomatic_fraction=1):
        assert curves["prevalence"].is_monotonic_decreasing


def test_a_very_long_horizon_makes_infection_certain_and_not_worth_avoiding():
    for curves in edge(10, horizon=10_000, initial_infected=0.1):
        assert curves["activity"].min() > 0.99
    for curves in edge(10, initial_infected=0.1):
        assert curves["activity"].min() < 0.7


@pytest.mark.parametrize(
    "parameters",
    [
        {"initial_infected": 0},
        {"infection_probability": 0},
        {"symptomatic_contacts": 0},
        {"symptomatic_contacts": 0, "initial_infected": 1},
    ],
)
def test_without_transmission_nobody_is_infected_or_reacts(parameters):
    for curves in edge(10, **parameters):
        assert (curves["incidence"] == 0).all()
        assert (curves["activity"] == 1).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n", 0),
        ("infection_probability", 1.5),
        ("max_contacts", 0),
        ("utility_shape", 0),
        ("utility_shape", 2),
        ("discount", 1.01),
        ("horizon", 0),
        ("horizon", 2.5),
        ("latency_rate", -1),
        ("recovery_rate", float("nan")),
        ("exposed_infectiousness", -0.1),
        ("asymptomatic_fraction", 50),
        ("asymptomatic_infectiousness", 40),
        ("noncompliant_fraction", -1),
        ("compliant_infectiousness", 2),
        ("symptomatic_contacts", 24),
        ("adaptive", "no"),
        ("initial_infected", 10),
        ("sigma", 0.5),
    ],
)
def test_bad_values_are_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=rf"\b{name}\b"):
        MisperceptionModel(**{"n": 10, name: value})


def test_values_that_would_be_ignored_are_refused_by_name():
    with pytest.raises(ValueError, match="horizon"):
        MisperceptionModel(n=10, adaptive=False, horizon=30)
    with pytest.raises(ValueError, match="horizon"):
        MisperceptionModel(n=2, horizon=[7, 30]).mean_field()
    with pytest.raises(ValueError, match="policy"):
        MisperceptionModel(n=10, policy=0.1).mean_field()


@pytest.mark.parametrize("seed", range(30))
def test_any_parameters_give_sound_and_repeatable_curves(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return rng.choice([low, high, rng.uniform(low, high)], p=[0.15, 0.15, 0.7])

    shares = (
        *("discount", "exposed_infectiousness", "compliant_infectiousness", "symptomatic_contacts"),
        *("asymptomatic_fraction", "asymptomatic_infectiousness", "noncompliant_fraction"),
    )
    parameters = {name: between(0, 1) for name in shares} | {
        "n": int(rng.choice([1, 2, 50, 300])),
        "infection_probability": between(0, 1) ** 3,
        "max_contacts": between(1, 100),
        "utility_shape": between(0.01, 1),
        "horizon": int(10 ** between(0, 2)),
        "latency_rate": between(0, 2),
        "recovery_rate": between(0, 1),
        "initial_infected": between(0, 1) ** 3,
    }
    model = MisperceptionModel(**parameters, rng=seed)
    curves, companion = model.run(15), model.mean_field(15)
    assert_sound(curves)
    assert_sound(companion)
    assert list(companion) == list(curves)
    assert model.basic_reproduction_number() >= 0
    pd.testing.assert_frame_equal(curves, MisperceptionModel(**parameters, rng=seed).run(15))
