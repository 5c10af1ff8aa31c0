"""Agent runs of SPIRModel: against the ODE and Gillespie on counts, at the edges, and at random."""

import numpy as np
import pandas as pd
import pytest

from mesa_behavior import SPIRModel
from mesa_behavior.papers.spir import expected_times
from tests.reference import spir as reference

# Disease 1 about eight times as fast, so that a run takes few steps.
BRISK = {"transmission_rate": 0.25, "recovery_rate": 0.125, "horizon": 12, "decision_rate": 0.1}


def assert_sound(curves):
    assert ((curves >= 0) & (curves <= 1)).all(axis=None)  # NaN fails too
    np.testing.assert_allclose(curves[["S", "P", "I", "R"]].sum(axis=1), 1)
    np.testing.assert_allclose(curves["attack_rate"], curves["I"] + curves["R"], atol=1e-12)
    np.testing.assert_array_equal(curves["protected"], curves["P"])
    assert curves["attack_rate"].diff().min() > -1e-12


def test_twenty_runs_of_100_000_match_the_ode():
    summaries = []
    for seed in range(20):
        model = SPIRModel.preset("disease2", rng=seed)
        while model.steps < 50 or model.prevalence > 2e-4:  # the rest adds under 0.0002
            model.step()
        summaries.append(model.summary())
    mean, expected = pd.DataFrame(summaries).mean(), model.summary(model.mean_field())
    assert model.n == 100_000
    for name in "peak_prevalence", "attack_rate":
        assert mean[name] == pytest.approx(expected[name], abs=0.01)


@pytest.mark.parametrize("changes", [{}, {"distortion": 1.5, "protection": 0.6}])
def test_small_populations_match_gillespie_on_counts(changes):
    parameters = BRISK | {"n": 500, "initial_infected": 0.04, "decision_rate": 0.5} | changes

    def marks(curves):
        return [curves[state][time] for state in "SPI" for time in (12, 25)]

    ours = np.array([marks(SPIRModel(**parameters, rng=seed).run(25)) for seed in range(80)])
    plain = np.array(
        [marks(reference.simulate(**parameters, steps=25, seed=k)) for k in range(400)]
    )
    error = np.sqrt(ours.var(axis=0) / len(ours) + plain.var(axis=0) / len(plain))
    assert plain[:, 2:4].mean() > 0.1  # protection matters here
    np.testing.assert_array_less(abs(ours.mean(axis=0) - plain.mean(axis=0)), 4 * error)


def edge(**parameters):
    model = SPIRModel(**BRISK | {"n": 2000, "initial_infected": 0.05} | parameters, rng=1)
    assert_sound(model.run())
    assert_sound(model.mean_field())
    return model


@pytest.mark.parametrize(
    "parameters", [{"protection": 0}, {"decision_rate": 0}, {"horizon": 1}, {"horizon": 10_000}]
)
def test_nobody_protects_when_it_cannot_pay(parameters):
    assert edge(**parameters).curves["P"].max() == 0


def test_perfect_protection_is_never_infected():
    model = SPIRModel(n=1000, transmission_rate=5, protection=1, decision_rate=0, rng=1)
    model.set_state(np.arange(500), "P")
    model.set_state(np.arange(500, 520), "I")
    last = model.run(20).iloc[-1]
    assert (last["S"], last["P"]) == (0, 0.5)
    assert edge(protection=1).curves["P"].max() > 0.1


def test_fast_decisions_hold_agents_near_the_switching_point():
    model = edge(decision_rate=5)
    (point,) = model.switching_points()
    # Above the point, cases fall back within a few decisions: allow 20 people.
    assert point < model.summary()["peak_prevalence"] < point + 0.01


def test_without_infected_nothing_happens():
    model = SPIRModel(n=100, initial_infected=0, rng=1)
    assert len(model.run()) == len(model.mean_field()) == 1
    for curves in model.run(5), model.mean_field(5):
        assert_sound(curves)
        assert (curves["S"] == 1).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n", 0),
        ("transmission_rate", -1),
        ("recovery_rate", float("nan")),
        ("protection", 1.1),
        ("protection", -0.1),
        ("decision_rate", -1),
        ("horizon", 0),
        ("horizon", 2.5),
        ("horizon", [30, 60]),
        ("distortion", 0),
        ("payoffs", (1, 0.9, 0.1)),
        ("payoffs", (1, 0.9, 0.1, float("inf"))),
        ("initial_infected", 2),
        ("rho", 0.1),
    ],
)
def test_bad_values_are_refused_by_name(name, value):
    with pytest.raises((ValueError, TypeError), match=rf"\b{name}\b"):
        SPIRModel(**{"n": 10, name: value})


def test_the_theory_refuses_bad_values_by_name():
    model = SPIRModel(n=10)
    for name, call in [
        ("prevalence", lambda: model.utilities([0.5, 2])),
        ("protection", lambda: model.switching_map([90], [30])),
        ("horizon", lambda: model.switching_map([0.9], [0])),
        ("infection_probability", lambda: expected_times(2, 0.1, 30)),
        ("horizon", lambda: expected_times(0.1, 0.1, 2.5)),
        ("policy", SPIRModel(n=10, policy=0.1).mean_field),
        ("horizon", SPIRModel(n=2, horizon=[30, 60]).mean_field),
        ("distortion", SPIRModel(n=2, distortion=[1, 2]).switching_points),
    ]:
        with pytest.raises((ValueError, TypeError), match=name):
            call()


@pytest.mark.parametrize("seed", range(30))
def test_any_parameters_give_sound_and_repeatable_curves(seed):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return rng.choice([low, high, rng.uniform(low, high)], p=[0.15, 0.15, 0.7])

    parameters = {
        "n": int(rng.choice([1, 2, 50, 300])),
        "transmission_rate": between(0, 3),
        "recovery_rate": between(0, 1),
        "protection": between(0, 1),
        "decision_rate": between(0, 5),
        "horizon": int(10 ** between(0, 4)),
        "distortion": between(0.2, 5),
        "payoffs": (1, between(0.8, 1), between(-2, 1), between(0.5, 1)),
        "initial_infected": between(0, 1) ** 3,
    }
    model = SPIRModel(**parameters, rng=seed)
    curves, companion = model.run(15), model.mean_field(15)
    assert_sound(curves)
    assert_sound(companion)
    assert list(companion) == list(curves)
    assert len(model.switching_points()) <= 2
    pd.testing.assert_frame_equal(curves, SPIRModel(**parameters, rng=seed).run(15))
