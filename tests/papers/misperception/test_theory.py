"""R0 and the ODE: against plain SciPy, and the paper's findings."""

import numpy as np
import pytest
from scipy.optimize import brentq

from mesa_behavior import MisperceptionModel
from tests.reference import misperception as reference

UNUSUAL = {
    "infection_probability": 0.06,
    "max_contacts": 30,
    "latency_rate": 0.4,
    "recovery_rate": 0.15,
    "exposed_infectiousness": 0.1,
    "asymptomatic_fraction": 0.3,
    "asymptomatic_infectiousness": 0.7,
    "noncompliant_fraction": 0.4,
    "compliant_infectiousness": 0.2,
    "symptomatic_contacts": 0.6,
}


def model(sigma=0.5, epsilon=0.4, **parameters):
    shares = {"asymptomatic_fraction": sigma, "asymptomatic_infectiousness": epsilon}
    return MisperceptionModel(n=10, **shares | parameters)


def attack_rate(*shares, **parameters):
    return model(*shares, **parameters).mean_field()["attack_rate"].iloc[-1]


@pytest.mark.parametrize(
    ("parameters", "attack", "lowest_activity"),
    [
        ({"adaptive": False}, 0.8785, 1),
        ({}, 0.8143, 0.752),
        ({"sigma": 0}, 0.8156, 0.266),
        ({"sigma": 0.3}, 0.8185, 0.524),
        ({"sigma": 0.6}, 0.8037, 0.849),
        ({"sigma": 0.6, "epsilon": 0.3}, 0.7684, 0.867),
        ({"sigma": 0.6, "epsilon": 0.6}, 0.8552, 0.817),
        ({"symptomatic_contacts": 0.5}, 0.6584, 0.930),
        ({"noncompliant_fraction": 0.5}, 0.7394, 0.867),
    ],
)
def test_separately_computed_values(parameters, attack, lowest_activity):
    curves = model(**parameters).mean_field()
    assert curves["attack_rate"].iloc[-1] == pytest.approx(attack, abs=0.003)
    assert curves["activity"].min() == pytest.approx(lowest_activity, abs=0.003)


@pytest.mark.parametrize(
    "parameters",
    [
        {"initial_infected": 0.01},
        {"initial_infected": 0.01, "terminal_value": 1},
        UNUSUAL | {"adaptive": False},
        UNUSUAL | {"horizon": 9, "utility_shape": 0.05, "discount": 0.95, "initial_infected": 0.1},
    ],
)
def test_ode_matches_plain_scipy(parameters):
    curves = MisperceptionModel(n=10, **parameters).mean_field(80)
    for name, values in reference.solve(steps=80, **parameters).items():
        np.testing.assert_allclose(curves[name], values, atol=1e-5, err_msg=name)


def test_ode_stops_on_the_same_day_as_plain_scipy():
    assert len(model(adaptive=False).mean_field()) == len(reference.solve(adaptive=False)["S"])


def test_r0_at_the_defaults():
    assert MisperceptionModel(n=10).basic_reproduction_number() == pytest.approx(2.399, abs=5e-4)


def test_r0_gives_the_final_size_under_constant_contacts():
    constant = model(**UNUSUAL | {"symptomatic_contacts": 1}, adaptive=False, initial_infected=1e-8)
    size = constant.mean_field()["attack_rate"].iloc[-1]
    assert -np.log(1 - size) / size == pytest.approx(constant.basic_reproduction_number(), 1e-5)


def test_r0_counts_the_cases_of_a_dying_outbreak():
    # A first case skips E, so it causes R0 − R_E cases; each of those starts a geometric series.
    fading = UNUSUAL | {"infection_probability": 0.01, "asymptomatic_fraction": 0}
    r0 = model(**fading).basic_reproduction_number()
    expected = 1 + (r0 - 0.01 * 15 * 0.1 / 0.4) / (1 - r0)
    curves = model(**fading, initial_infected=1e-7).mean_field(300)
    assert curves["attack_rate"].iloc[-1] / 1e-7 == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("parameters", "r0"),
    [
        ({"recovery_rate": 0}, np.inf),
        ({"latency_rate": 0}, np.inf),
        ({"latency_rate": 0, "exposed_infectiousness": 0}, 0),
        ({"infection_probability": 0, "recovery_rate": 0}, 0),
    ],
)
def test_r0_where_a_stage_never_ends(parameters, r0):
    assert model(**parameters).basic_reproduction_number() == r0


@pytest.mark.parametrize("epsilon", [0, 0.3, 0.6, 0.9])
def test_asymptomatic_cases_only_lower_the_attack_rate_under_constant_contacts(epsilon):
    rates = [attack_rate(sigma, epsilon, adaptive=False) for sigma in np.linspace(0, 1, 6)]
    assert np.all(np.diff(rates) < 0)


@pytest.mark.parametrize(("epsilon", "sign"), [(0.3, -1), (0.6, 1), (0.9, 1)])
def test_asymptomatic_cases_can_raise_the_attack_rate_under_adaptive_behavior(epsilon, sign):
    rates = [attack_rate(sigma, epsilon) for sigma in (0, 0.3, 0.6)]
    assert np.all(sign * np.diff(rates) > 0)


def test_asymptomatic_cases_matter_more_when_the_symptomatic_stay_home():
    rises = [
        attack_rate(0.6, 0.6, symptomatic_contacts=kept) - attack_rate(0, symptomatic_contacts=kept)
        for kept in (1, 0.75, 0.5)
    ]
    assert 0 < rises[0] < rises[1] < rises[2]


@pytest.mark.parametrize("shares", [(0.3, 0.4), (0.5, 0.4), (0.7, 0.4), (0.5, 0.3), (0.5, 0.7)])
def test_an_intermediate_horizon_is_best(shares):
    # The paper finds 20 to 25 days. The reconstructed recursion does not reproduce that.
    rates = {days: attack_rate(*shares, horizon=days) for days in [1, 14, *range(20, 41), 60, 120]}
    assert 28 <= min(rates, key=rates.get) <= 34


def test_the_other_start_of_the_recursion_lowers_contacts_to_46_and_79_percent():
    lowest = [model(sigma, terminal_value=1).mean_field()["activity"].min() for sigma in (0.3, 0.6)]
    assert lowest == pytest.approx([0.46, 0.79], abs=0.005)


@pytest.mark.parametrize("sigma", [0.25, 0.5, 0.75])
def test_with_that_start_the_border_of_figs_3_and_4_behaves_as_in_the_paper(sigma):
    def border(kept):
        fixed = {"terminal_value": 1, "symptomatic_contacts": kept}
        baseline = attack_rate(0, **fixed)
        return brentq(lambda e: attack_rate(sigma, e, **fixed) - baseline, 0.2, 0.8, xtol=1e-3)

    borders = [border(kept) for kept in (1, 0.75, 0.5)]
    assert 0.4 < borders[0] < 0.6
    assert borders[0] > borders[1] > borders[2]


def test_with_that_start_the_best_horizon_is_still_longer_than_the_papers():
    rates = {days: attack_rate(horizon=days, terminal_value=1) for days in range(20, 36)}
    assert 28 <= min(rates, key=rates.get) <= 32
    assert rates[25] - min(rates.values()) < 0.004


def test_agents_start_the_recursion_from_their_own_value():
    starts = np.tile([0, 1], 500)
    agents = MisperceptionModel(n=1000, terminal_value=starts, initial_infected=0.05, rng=1)
    agents.run(1)
    for start in 0, 1:
        contacts, _ = reference.plan(0.01324 * 0.05, terminal_value=start)
        planned = agents.behavior.planned_activity[starts == start]
        assert planned == pytest.approx(contacts / 24, abs=1e-4)
        best = agents.agent(start).explain()["options"]["best"]["activity"]
        assert best == pytest.approx(contacts / 24, abs=1e-4)
