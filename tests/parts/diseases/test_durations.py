"""Stays have the mean, the spread and the shape that were stated, on both clocks."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import mesa_behavior as mb
from mesa_behavior.parts.diseases.duration import length_outlasted, survival
from tests.sampling import assert_counts, assert_mean, assert_share

both_clocks = pytest.mark.parametrize("clock", ["discrete", "continuous"])
N = 40_000


def reference(family, mean, sd):
    """SciPy's distribution with these moments, found without our formulas."""
    kind = {"gamma": stats.gamma, "lognormal": stats.lognorm, "weibull": stats.weibull_min}[family]
    shape = optimize.brentq(lambda s: kind.std(s) / kind.mean(s) - sd / mean, 0.1, 8)
    return kind(shape, scale=mean / kind.mean(shape))


def all_ill(length, clock, **more):
    disease = mb.SIR(infection_probability=0, infectious_period=length)
    parts = {"disease": disease, "contacts": mb.WellMixed(N), "initial_infected": 1} | more
    return mb.EpidemicModel(**parts, clock=clock, rng=1)


def stays(model):
    """Each first case's stay, rounded up to whole steps."""
    model.run()
    counts = np.rint(model.flows["R"] * N).astype(int)
    return np.repeat(counts.index.to_numpy(), counts)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
@pytest.mark.parametrize(("mean", "sd"), [(2.5, 1), (16, 8), (4.2, 0.5), (1.6, 1.2), (3, 6)])
def test_whole_steps_keep_the_mean_and_the_sd(family, mean, sd):
    chances = mb.Duration(mean, sd, family=family).steps_pmf()
    steps = np.arange(1, len(chances) + 1)
    assert chances.min() >= 0
    assert chances.sum() == pytest.approx(1)
    assert chances @ steps == pytest.approx(mean)
    assert math.sqrt(chances @ (steps - mean) ** 2) == pytest.approx(sd)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
def test_the_survival_function_and_its_inverse(family):
    lengths = np.array([0.5, 3, 5.5, 12])
    chances = reference(family, 5.5, 2).sf(lengths)
    np.testing.assert_allclose(survival(family, 5.5, 2, lengths), chances)
    np.testing.assert_allclose(length_outlasted(family, 5.5, 2, chances), lengths, rtol=1e-5)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull"])
def test_a_long_stay_in_whole_steps_has_its_familys_shape(family):
    chances = mb.Duration(16, 8, family=family).steps_pmf()
    rounded = reference(family, 16, 8).cdf(np.arange(1, len(chances) + 1) + 0.5)
    np.testing.assert_allclose(chances.cumsum(), rounded, atol=1e-3)


@pytest.mark.parametrize(
    ("length", "mean", "variance"),
    [
        (2.5, 2.5, 2.5 * 1.5),
        (1, 1, 0),
        (mb.Duration(5, sd=0), 5, 0),
        (mb.Duration(2.25, sd=0), 2.25, 0.25 * 0.75),
        (mb.Duration(2.5, sd=1), 2.5, 1),
        (mb.Duration(6, shape=4), 6, 9),
        (mb.Duration(5.5, 2, family="lognormal"), 5.5, 4),
    ],
)
def test_stays_on_the_discrete_clock(length, mean, variance):
    lengths = stays(all_ill(length, "discrete"))
    assert_mean(lengths, mean)
    assert_mean((lengths - mean) ** 2, variance)


@pytest.mark.parametrize(
    ("length", "law"),
    [
        (2.5, stats.expon(scale=2.5)),
        (mb.Duration(6, shape=4), stats.gamma(4, scale=1.5)),
        *(
            (mb.Duration(5.5, 2, family=family), reference(family, 5.5, 2))
            for family in ("gamma", "lognormal", "weibull")
        ),
    ],
)
def test_stays_on_the_continuous_clock(length, law):
    counts = np.bincount(stays(all_ill(length, "continuous")), minlength=60)[1:]
    chances = np.diff(law.cdf(np.arange(len(counts) + 1)))
    assert_counts(counts, chances / chances.sum())


@pytest.mark.parametrize(("length", "step"), [(5, 5), (2.5, 3), (0.3, 1)])
def test_a_fixed_stay_on_the_continuous_clock(length, step):
    assert set(stays(all_ill(mb.Duration(length, sd=0), "continuous"))) == {step}


@both_clocks
@pytest.mark.parametrize("sd", [None, 0, 1])
def test_each_stage_of_an_epidemic_lasts_its_mean(clock, sd):
    """The time that all spend in a state, divided by their number. SEIR has no stay at time 0."""
    means = {"E": 3.4, "I": 2.5, "dying": 6.7}
    periods = [mb.Duration(mean, sd) for mean in means.values()]
    names = "latent_period", "infectious_period", "death_delay"
    disease = mb.SEIR(r0=3, fatality=0.5, **dict(zip(names, periods, strict=True)))
    contacts = mb.WellMixed(20_000, contact_rate=9)
    model = mb.EpidemicModel(
        disease=disease, contacts=contacts, initial_infected=0.0005, clock=clock, rng=2
    )
    curves = model.run()
    for state, mean in means.items():
        entered = model.flows[state].sum() + curves[state][0]
        error = math.hypot(mean if sd is None else sd, 0.5) / math.sqrt(entered * model.n)
        assert curves[state].sum() / entered == pytest.approx(mean, abs=4 * error)


@both_clocks
def test_each_group_has_its_own_stay_and_outcome(clock):
    lengths = mb.By("group", {"a": mb.Duration(2, sd=0), "b": mb.Duration(5, sd=0)})
    outcomes = mb.By("group", {"a": {"R": 0.7, "D": 0.3}, "b": {"R": 0.2, "D": 0.8}})
    disease = mb.Disease(
        states=["S", "I", "R", "D"],
        infectiousness={"I": 1},
        infection_probability=0,
        durations={"I": lengths},
        outcomes={"I": outcomes},
        dead=["D"],
    )
    contacts = mb.ContactMatrix(np.eye(2), {"a": 3000, "b": 3000})
    model = all_ill(1, clock, disease=disease, contacts=contacts)
    model.run()
    assert model.curves_by().groupby("group", observed=True)["I"].sum().tolist() == [2, 5]
    assert_share(model.in_state("D")[:3000], 0.3)
    assert_share(model.in_state("D")[3000:], 0.8)


@both_clocks
def test_an_outcome_does_not_depend_on_the_length_of_the_stay(clock):
    disease = mb.SIR(infection_probability=0, infectious_period=mb.Duration(4, 2), fatality=0.3)
    model = all_ill(1, clock, disease=disease)
    model.run(3)
    assert_share(model.in_state("D")[~model.in_state("I")], 0.3)


@both_clocks
@pytest.mark.parametrize("sd", [None, 0.9])
def test_growth_follows_the_euler_lotka_equation(clock, sd):
    """R0 · (the Laplace transform of the generation time, at the growth rate) = 1."""
    r0, latent, ill = 2.5, mb.Duration(3, sd), mb.Duration(2.5, sd)

    def transform(stay, r):
        if clock == "discrete":
            chances = stay.steps_pmf()
            return chances @ np.exp(-r * np.arange(1, len(chances) + 1))
        shape = (stay.mean / (sd or stay.mean)) ** 2
        return (1 + r * stay.mean / shape) ** -shape

    def excess(r):
        per_time = np.expm1(r) if clock == "discrete" else r
        return r0 * transform(latent, r) * (1 - transform(ill, r)) / (per_time * ill.mean) - 1

    disease = mb.SEIR(r0=r0, latent_period=latent, infectious_period=ill)
    rates = []
    for seed in range(8):
        contacts = mb.WellMixed(200_000, contact_rate=10)
        model = mb.EpidemicModel(
            disease=disease, contacts=contacts, initial_infected=0.001, clock=clock, rng=seed
        )
        for _ in range(22):  # the recovered are sent back, so that the susceptible stay many
            model.step()
            model.set_state(model.in_state("R"), "S")
        curves = model.curves[12:]
        susceptible = curves["S"].mean()
        rates.append(np.polyfit(curves.index, np.log(curves["incidence"]), 1)[0])
    r0 *= susceptible
    assert_mean(rates, optimize.brentq(excess, 0.01, 1))
