"""The calibration, the threshold and the mean-field equations of Ye, Zino, Rizzo and Cao."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

from mesa_behavior import CollectiveModel, Lockdown
from mesa_behavior.papers.collective import infection_probability, recovery_probability


def small(**parameters):
    """The theory of a named shape of activation does not depend on n."""
    return CollectiveModel(**{"n": 1000, "influence": "mixed", "rng": 1} | parameters)


@pytest.mark.parametrize(
    "preset, reproduction_number, period",
    [("sis_proportional", 1.6, 55 / 7), ("sir_mild", 2, 4.1), ("seir_covid", 2.2, 5)],
)
def test_the_presets_follow_from_the_supplements_calibration(preset, reproduction_number, period):
    model = CollectiveModel.preset(preset, n=100)
    assert recovery_probability(period) == approx(model.recovery_probability, abs=5e-5)
    # The authors took ⟨a⟩ from a sample of 20,000, whose standard error is 0.5%.
    chance = infection_probability(reproduction_number, period, model.links_per_activation)
    assert chance == approx(model.infection_probability, rel=0.01)


def test_the_calibration_formulas_by_hand():
    assert recovery_probability(1 / np.log([2, 4])) == approx([0.5, 0.75])
    assert infection_probability(3, 10, links_per_activation=2, mean_activation=0.25) == approx(0.3)
    assert recovery_probability(6.4) == approx(CollectiveModel.latency_probability.default, 1e-3)


@pytest.mark.parametrize(
    "call, name",
    [
        (lambda: recovery_probability(0), "infectious_period"),
        (lambda: infection_probability(-1, 5), "reproduction_number"),
        (lambda: infection_probability(15, 5), "reproduction_number is above"),
        (lambda: infection_probability(2, 5, links_per_activation=0), "links_per_activation"),
        (lambda: infection_probability(2, 5, mean_activation=2), "mean_activation"),
        (lambda: small(policy=0.9).epidemic_threshold(), "exact=True"),
        # Eq. 10 gives 95% here and Eq. 9 nearly 100%: close, but the thresholds are far apart.
        (lambda: small(policy=1).epidemic_threshold(), "exact=True"),
        (lambda: small(cost=np.linspace(0, 1, 1000)).epidemic_threshold(), "cost differs"),
        (lambda: small(fatigue=np.linspace(0, 1, 1000)).mean_field(1), "fatigue differs"),
    ],
)
def test_what_the_theory_cannot_answer_is_refused_by_name(call, name):
    with pytest.raises(ValueError, match=name):
        call()


@pytest.mark.parametrize("shape", ["power_law", "lognormal", "weibull"])
def test_every_shape_of_activation_has_the_papers_moments(shape):
    activations = small(n=200_000, activation=shape).contacts.activations
    # Four standard errors are 0.0017 and 0.0015; the rest allows for the cap at 1.
    assert activations.mean() == approx(0.2818, abs=0.004)
    assert np.mean(activations**2) == approx(0.1137, abs=0.006)


def test_the_threshold_at_the_defaults():
    assert small().epidemic_threshold() == approx(1.616, abs=5e-4)


@pytest.mark.parametrize("beta, c, u, m", [(6, 0.3, 0, 1), (4, 0.1, 0.2, 3), (3, 0.5, 0.1, 13)])
def test_the_threshold_is_eq_4(beta, c, u, m):
    model = small(
        activation=[0.1, 0.7] * 500, rationality=beta, cost=c, policy=u, links_per_activation=m
    )
    resist, protect = np.exp(beta * (1 - u)), np.exp(-beta * c)
    expected = (resist + (1 - beta) * protect) / (m * (0.4 + 0.5) * (resist - beta * protect))
    assert model.epidemic_threshold() == approx(expected)


@pytest.mark.parametrize("exact", [False, True])
def test_without_influence_the_threshold_needs_no_approximation(exact):
    model = small(activation=0.25, social_influence=0, efficacy=0.5, policy=0.2)
    assert model.epidemic_threshold(exact=exact) == approx(2 / (1 - 0.5 * expit(6 * (0.2 - 0.3))))


def test_nothing_spreads_if_all_protect_or_nobody_meets():
    assert small(policy=50).epidemic_threshold(exact=True) == np.inf
    assert small(activation=0).epidemic_threshold() == np.inf


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"policy": 0.5, "links_per_activation": 3},
        {"policy": 0.9, "efficacy": 0.5},
        {"social_influence": 0.2, "rationality": 2, "activation": "weibull"},
    ],
)
def test_the_companion_turns_from_decay_to_growth_at_the_exact_threshold(parameters):
    critical = 0.1195 * small(**parameters).epidemic_threshold(exact=True)
    for factor in 0.998, 1.002:
        model = small(infection_probability=factor * critical, initial_infected=1e-12, **parameters)
        z = model.mean_field(200)["prevalence"]
        assert (z[200] > z[150]) == (factor > 1)


@pytest.mark.parametrize(
    "parameters, expected",
    [
        ({"risk_exponent": 0.5}, (1.3 / 3) ** 2),  # the paper's 18%
        ({"social_influence": 0}, 0.1),
        ({"cost": 0.1, "fatigue": 0.9, "risk_exponent": 2}, np.sqrt(2 / 3)),
        ({"cost": 0, "fatigue": 1}, 1 / 3),
        ({"fatigue": 1}, np.inf),
        ({"risk_scale": 1.2}, np.inf),
        ({"risk_scale": 0}, np.inf),
    ],
)
def test_the_critical_prevalence(parameters, expected):
    assert small(**parameters).critical_prevalence() == approx(expected)


@pytest.mark.parametrize("disease", ["SIS", "SIR", "SEIR"])
def test_the_companion_is_the_supplements_eq_6(disease):
    model = small(
        disease=disease,
        activation=[0.2, 0.8] * 500,
        links_per_activation=2,
        infection_probability=0.3,
        recovery_probability=0.2,
        rationality=3,
        fatigue=0.6,
        risk_exponent=0.7,
        social_influence=0.4,
        efficacy=0.9,
        policy={5: 0.5, 12: 0},
        initial_infected=0.05,
    )
    a, s, e, i = np.array([0.2, 0.8]), np.full(2, 0.95), np.zeros(2), np.full(2, 0.05)
    never, x, frustration = s.copy(), 0, 0
    for time, row in model.mean_field(25).iterrows():
        found = row[["S", "I", "prevalence", "protected", "attack_rate"]].tolist()
        assert found == approx([s.mean(), i.mean(), i.mean(), x, 1 - never.mean()])
        frustration = 0.6 * (frustration + 0.3 * x)
        protect = 0.4 * x + 3 * i.mean() ** 0.7 - 0.3 - frustration
        x = expit(3 * (protect - (0.4 * (1 - x) - 0.5 * (5 <= time < 12))))
        force = 2 * 0.3 * (1 - 0.9 * x) * (a * i.mean() + (a * i).mean())
        onset = 0.1447 * e if disease == "SEIR" else force * s
        e, never = e + force * s - onset, never * (1 - force)
        s, i = s * (1 - force) + 0.2 * i * (disease == "SIS"), 0.8 * i + onset


def test_a_lockdown_in_the_companion_watches_its_prevalence_and_is_armed_again():
    curves = CollectiveModel.preset("sir_short_phase_out", n=100).mean_field(200)
    above, level = curves["prevalence"] >= 0.01, curves["policy"]
    starts = curves.index[level.diff() > 0]
    assert len(starts) > 1
    assert starts.equals(curves.index[above & ~above.shift(fill_value=False)])


@pytest.mark.parametrize("n", [100, 300, 700, 1100])
def test_the_companion_starts_exactly_where_the_agents_do(n):
    model = small(n=n, activation=0.3, initial_infected=0.01, policy=Lockdown(trigger=0.01))
    assert model.mean_field(0).equals(model.curves)


@pytest.mark.parametrize(
    "parameters",
    [
        {"social_influence": 0},
        {"social_influence": 0.2, "efficacy": 0.7, "policy": {20: 0.6, 40: 0.1}},
        {"disease": "SEIR", "infection_probability": 0.9, "social_influence": 0.1},
    ],
)
def test_many_agents_who_all_influence_each_other_follow_the_companion(parameters):
    # At n = 100,000 a share varies by about 0.002 in a run, and the chance of protecting by up to
    # four times the prevalence's error. Eq. 6 is linear in the risk, which adds about 0.002.
    models = [small(n=100_000, initial_infected=0.05, rng=seed, **parameters) for seed in range(2)]
    gap = (sum(model.run(60) for model in models) / 2 - models[0].mean_field(60)).abs().max()
    assert gap["prevalence"] < 0.007
    assert gap["protected"] < 0.02
