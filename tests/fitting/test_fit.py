"""Posteriors and evidence against known answers, and what a fit warns of and refuses."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import special, stats

import mesa_behavior as mb
from mesa_behavior.fitting import likelihoods, sampling
from mesa_behavior.fitting.from_scenario import SCHOOL
from tests.fitting.cases import IN_BED, NOISE, READINGS, Line, cases_in, line, town

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def test_the_school_agrees_with_quadrature():
    fit = mb.fit(mb.load_scenario(SCHOOL), workers=1)
    assert fit.fitted()["observed"].tolist() == IN_BED.tolist()
    mean, sd = fit.summary()["mean"], fit.summary()["sd"]
    assert mean.iloc[:2].tolist() == pytest.approx([1.735, 0.542], abs=0.01)
    assert sd.tolist() == pytest.approx([0.053, 0.045, 0.075], rel=0.2)
    assert fit.log_evidence == pytest.approx(-67.24, abs=0.4)


def test_a_linear_model_has_its_exact_posterior_and_evidence():
    fit = line(live_points=100)
    design, prior = np.c_[np.ones(8), READINGS.index], np.diag([0.5**2, 0.2**2])
    marginal = stats.multivariate_normal(
        np.ones(8), design @ prior @ design.T + NOISE**2 * np.eye(8)
    )
    assert abs(fit.log_evidence - marginal.logpdf(READINGS)) < 3 * fit.log_evidence_error < 1
    covariance = np.linalg.inv(np.linalg.inv(prior) + design.T @ design / NOISE**2)
    mean = [1, 0] + covariance @ design.T @ (READINGS - 1) / NOISE**2
    assert (abs(fit.samples.mean() - mean) < 4 * np.sqrt(covariance.diagonal() / 200)).all()

    ahead = np.array([1, 11])
    law = stats.norm(ahead @ mean, np.sqrt(ahead @ covariance @ ahead + NOISE**2))
    last = fit.predict(3).iloc[-1]
    assert last[["time", "5%", "95%"]].tolist() == pytest.approx([11, *law.interval(0.9)], abs=0.04)


def test_two_modes_are_both_found():
    def squared(root, rng):
        return Line(level=root**2, slope=-0.1, rng=rng)

    data = mb.Levels(READINGS, of="activity", noise=NOISE)
    fit = mb.fit(squared, priors={"root": stats.uniform(-2, 4)}, data=data, live_points=60, rng=1)
    assert 0.25 < (fit.samples["root"] > 0).mean() < 0.75
    assert fit.samples["root"].abs().between(0.9, 1.1).all()


def test_a_rule_and_the_reporting_are_recovered_from_weekly_counts():
    place = town(behavior=mb.ForwardLooking(infection_cost=40))
    cases = cases_in(place, 84) // 2
    data = mb.Counts(
        cases, entering="I", every=7, reporting=stats.uniform(0.1, 1), overdispersion=0
    )
    fit = mb.fit(
        mb.EpidemicModel, town(behavior=mb.ForwardLooking()), data=data, live_points=50, rng=1
    )
    summary = fit.summary()
    assert list(summary.index) == ["behavior.infection_cost", "reporting"]
    assert (abs(summary["mean"] - [40, 0.5]) < 4 * summary["sd"]).all()
    assert (summary["sd"] < summary["mean"] / 4).all()
    assert fit.build(rng=1).behavior.infection_cost == fit.best["behavior.infection_cost"]
    assert set(fit.curves()["curve"]) >= {"activity", "prevalence"}


def test_agents_on_a_network_have_the_evidence_of_plain_monte_carlo():
    contacts = mb.RandomNetwork(200, mean_degree=6).draw(1)
    prior, ill = stats.uniform(0.02, 0.2), {3: 24, 6: 52}
    place = {"disease": mb.SIR(), "contacts": contacts, "initial_infected": 0.05}
    data = mb.Counts(ill, in_state="I", overdispersion=0.02)
    options = {"mean_field": False, "live_points": 50, "rng": 1, "workers": 1}
    fit = mb.fit(
        mb.EpidemicModel,
        place,
        priors={"disease.infection_probability": prior},
        data=data,
        **options,
    )

    chances, logs = prior.ppf((np.arange(300) + 0.5) / 300), []
    for seed, chance in enumerate(chances):
        model = mb.EpidemicModel(
            **place | {"disease": mb.SIR(infection_probability=chance)}, rng=seed
        )
        counts = 200 * model.run(6)["I"].to_numpy()[[3, 6]]
        logs.append(likelihoods.negative_binomial(np.array([24, 52]), counts, 0.02).sum())
    weights = special.softmax(logs)
    error = np.hypot(fit.log_evidence_error, np.sqrt((weights**2).sum()))
    assert abs(fit.log_evidence - special.logsumexp(logs) + np.log(300)) < 3 * error
    mean, sd = fit.summary().iloc[0][["mean", "sd"]]
    assert abs(mean - weights @ chances) < 3 * sd * np.sqrt((weights**2).sum() + 1 / 100)


def test_a_papers_model_is_fitted_through_its_companion():
    truth = mb.ForwardLookingModel(n=2000, infection_cost=60)
    ill = (2000 * truth.mean_field(30)["I"]).round()[5::5]
    data = mb.Counts(ill, in_state="I", overdispersion=0)
    fit = mb.fit(mb.ForwardLookingModel, {"n": 2000}, data=data, live_points=20, rng=1, workers=1)
    assert (
        fit.summary().loc["infection_cost", "5%"] < 60 < fit.summary().loc["infection_cost", "95%"]
    )


def test_workers_change_nothing():
    assert_frame_equal(line(workers=2).samples, line().samples, check_exact=True)


def test_progress_ends_at_its_total():
    reports = []
    line(progress=lambda *state: reports.append(state))
    assert all(done <= total for done, total in reports) and len(reports) > 10
    assert reports[-1][0] == reports[-1][1] > 0


def test_a_whole_parameter_is_rounded():
    with pytest.warns(RuntimeWarning):
        fit = line(
            parameters={"slope": -0.1, "level": -1},
            priors={"whole": stats.uniform(0, 5), "idle": stats.uniform()},
        )
    assert set(fit.samples["whole"]) == {2} and fit.samples["whole"].dtype == int


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        (
            {"level": stats.uniform(1.1, 2)},
            r"level piles up at the lower edge of its prior \(1.1\)",
        ),
        ({"level": stats.uniform(-1, 1.9)}, "level piles up at the upper edge .* widen"),
        ({"whole": stats.randint(0, 20)}, "whole piles up at the lower .* allows nothing beyond"),
        ({"level": stats.norm(1, 1), "idle": stats.beta(2, 2)}, "taught nothing about idle:"),
    ],
)
def test_a_doubtful_posterior_is_warned_of(priors, message):
    with pytest.warns(RuntimeWarning, match=message):
        assert len(line(parameters={"slope": -0.1}, priors=priors, live_points=60).warnings) == 1


def test_so_is_a_sampler_that_gave_up(monkeypatch):
    monkeypatch.setitem(sampling._CALLS_PER_POINT, True, 1)
    with pytest.warns(RuntimeWarning) as caught:
        line()
    assert "did not converge" in str(caught[0].message)


def test_values_that_are_refused_together_count_as_impossible():
    def ordered(level, slope, rng):
        if level > 1.5 and slope > 0:
            raise ValueError("too much of both")
        return Line(level=level, slope=slope, rng=rng)

    priors = {"level": stats.norm(1, 0.5), "slope": stats.norm(0, 0.2)}
    data = mb.Levels(READINGS, of="activity", noise=NOISE)
    with pytest.warns(RuntimeWarning, match="refused .* too much of both"):
        mb.fit(ordered, priors=priors, data=data, live_points=40, rng=1)


CHANCE = {"disease.infection_probability": stats.uniform(0.01, 0.1)}


@pytest.mark.parametrize(
    ("priors", "data", "message"),
    [
        ({"disease.infection_probabilty": stats.uniform()}, None, "did you mean 'infection_prob"),
        ({"initial_infectd": stats.uniform()}, None, "did you mean 'initial_infected'"),
        ({"behavior.cost": stats.uniform()}, None, "behavior, which is not given"),
        ({"disease.infection_probability": stats.norm(0.1, 0.05)}, None, "prior of disease.inf"),
        ({"initial_infected": stats.uniform(0.5, 1)}, None, "initial_infected reaches 1.5"),
        ({"initial_infected": 0.5}, None, "frozen scipy.stats distribution"),
        ({"initial_infected": stats.uniform(0.5, -1)}, None, "do not define"),
        ({}, mb.Counts({1: 3}, in_state="I", overdispersion=0), "nothing to fit"),
        (CHANCE, mb.Counts({1: 3}, entering="D"), "unknown state 'D'"),
        (CHANCE, mb.Levels({1: 1}, of="prevalense"), "did you mean 'prevalence'"),
        (CHANCE, mb.Counts({1: 3}, in_state="I", reporting=stats.norm(1, 1)), "prior of reporting"),
        (CHANCE, mb.Counts({0: 7, 1: 3}, in_state="R"), r"\(in state R\) has 7 at time 0"),
        (CHANCE, IN_BED, "data must be Counts"),
    ],
)
def test_a_mistake_is_refused_before_any_work(priors, data, message, monkeypatch):
    monkeypatch.setattr(sampling, "sample", None)
    data = mb.Counts({5: 100}, in_state="I") if data is None else data
    with pytest.raises((TypeError, ValueError), match=message):
        mb.fit(mb.EpidemicModel, town(), priors=priors, data=data)
