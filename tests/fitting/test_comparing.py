"""Many fits, their ranking, predictions under other policies, and backtests."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import mesa_behavior as mb
from mesa_behavior.fitting import scores
from mesa_behavior.fitting.hindsight import known_at
from mesa_behavior.fitting.predictions import USUAL_DRAWS
from tests.fitting.cases import NOISE, READINGS, Line, cases_in, line, town

SHARED = {"model": Line, "priors": {"level": stats.norm(1, 0.5)}, "rng": 1, "live_points": 40}
SHARED["data"] = mb.Levels(READINGS, of="activity", noise=NOISE)
OWN = {"flat": {}, "sloping": {"priors": {"slope": stats.norm(0, 0.2)}}}


@pytest.fixture(scope="module")
def fits():
    return mb.fit_many(OWN, **SHARED, workers=1)


def test_each_of_many_is_what_fit_gives(fits):
    assert_frame_equal(fits["sloping"].samples, line().samples, check_exact=True)


def test_a_dask_client_changes_nothing(fits, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        processes=False,
        n_workers=1,
        threads_per_worker=2,
        dashboard_address=None,
        set_as_default=False,
    ) as client:
        spread = mb.fit_many(OWN, **SHARED, client=client, store=tmp_path)
        one = mb.fit(**SHARED, client=client)
    assert len(list(tmp_path.glob("*/fit.json"))) == 2
    assert_frame_equal(spread["sloping"].samples, fits["sloping"].samples, check_exact=True)
    assert_frame_equal(one.samples, fits["flat"].samples, check_exact=True)


def test_one_that_fails_loses_no_other():
    def fragile(level, rng):
        assert not 0.55 < level < 0.6, "a bug"
        return Line(level=level, rng=rng)

    with pytest.warns(RuntimeWarning, match="fragile is left out: .*a bug"):
        found = mb.fit_many({"fragile": {"model": fragile}, "flat": {}}, **SHARED, workers=1)
    assert list(found) == ["flat"]


def test_the_ranking(fits):
    table = mb.rank(fits)
    assert list(table.index) == ["sloping", "flat"] and table["parameters"].tolist() == [2, 1]
    gap = fits["flat"].log_evidence - fits["sloping"].log_evidence
    assert table["difference"].tolist() == [0, gap]
    assert np.log(table["weight"].iloc[1] / table["weight"].iloc[0]) == pytest.approx(gap)
    assert table["weight"].sum() == pytest.approx(1)
    flat = (READINGS - READINGS.mean()).abs().sum() / READINGS.sum()
    assert table.loc["flat", "error"] == pytest.approx(flat, abs=0.02)


def test_fits_to_different_data_are_not_ranked(fits):
    other = line(data=mb.Levels(READINGS + 0.01, of="activity", noise=NOISE))
    with pytest.raises(ValueError, match="'flat' and 'other' were fitted to different data"):
        mb.rank(fits | {"other": other})


def test_a_backtest_scores_refits_and_pools_them_by_their_own_evidence(fits):
    result = mb.backtest(fits, 2, origins=[3, 7], workers=1)
    rows = result.forecasts.set_index(["model", "origin", "horizon"]).sort_index()
    assert rows.loc["sloping", "time"].tolist() == [4, 5, 8]
    assert rows.loc["sloping", "observed"].tolist() == READINGS[[4, 5, 8]].tolist()
    assert rows.loc["baseline", "50%"].tolist() == READINGS[[3, 3, 7]].tolist()
    quantiles = rows.loc[:, "1%":"99%"].to_numpy()
    assert np.allclose(
        rows["wis"], scores.weighted_interval_score(rows["observed"], quantiles, scores.LEVELS)
    )

    early = SHARED | {"data": mb.Levels(READINGS.loc[:3], of="activity", noise=NOISE)}
    then = mb.rank(mb.fit_many(OWN, **early, workers=1))
    assert result.weights.loc[3].to_dict() == pytest.approx(then["weight"].to_dict())

    summary = result.summary()
    assert list(summary.index) == ["flat", "sloping", "ensemble", "baseline"]
    assert summary.loc["sloping", "relative_wis"] == pytest.approx(
        rows.loc["sloping", "wis"].sum() / rows.loc["baseline", "wis"].sum()
    )
    for width, (low, high) in {50: ("25%", "75%"), 90: ("5%", "95%")}.items():
        inside = (rows[low] <= rows["observed"]) & (rows["observed"] <= rows[high])
        assert summary[f"coverage_{width}"].to_dict() == inside.groupby("model").mean().to_dict()
    assert "relative_wis" in result._repr_html_() and len(result.summary("horizon")) == 8


@pytest.mark.parametrize("weights", ["evidence", "equal"])
def test_a_backtests_quantiles_are_those_of_the_weighted_predictive_laws(fits, weights):
    result = mb.backtest(fits, 1, origins=[7], weights=weights, workers=1)
    rows = result.forecasts.set_index("model")
    assert (rows["baseline_wis"] == rows.loc["baseline", "wis"]).all()

    design, ahead, laws = np.c_[np.ones(7), 1:8], np.array([1, 8]), {}
    for name, slope_sd in ("flat", 1e-9), ("sloping", 0.2):
        covariance = np.linalg.inv(np.diag([0.5**-2, slope_sd**-2]) + design.T @ design / NOISE**2)
        mean = [1, 0] + covariance @ design.T @ (READINGS.loc[:7] - 1) / NOISE**2
        laws[name] = stats.norm(ahead @ mean, np.sqrt(ahead @ covariance @ ahead + NOISE**2))
    # By the evidence, the flat line has under a thousandth of the weight.
    flat = 0.5 if weights == "equal" else 0
    assert result.weights.loc[7, "flat"] == pytest.approx(flat, abs=1e-3)
    levels = scores.LEVELS
    for name, share in ("flat", 1), ("sloping", 0), ("ensemble", flat):
        found = rows.loc[name, "1%":"99%"].to_numpy(float)
        below = share * laws["flat"].cdf(found) + (1 - share) * laws["sloping"].cdf(found)
        assert (abs(below - levels) < 4 * np.sqrt(levels * (1 - levels) / USUAL_DRAWS)).all(), name


def test_origins_must_have_data_on_both_sides(fits):
    with pytest.raises(ValueError, match="choose from time 3 to time 7"):
        mb.backtest(fits["flat"], origins=[8])


def locked_down(levels, cases=None):
    place = town(
        behavior=mb.ForwardLooking(infection_cost=5), policy=mb.Schedule(levels, scale=0.5)
    )
    cases = cases_in(place) if cases is None else cases
    data = mb.Counts(cases, entering="I", every=7, overdispersion=0.01)
    priors = {"policy.scale": stats.uniform(0, 2)}
    return mb.fit(mb.EpidemicModel, place, priors=priors, data=data, live_points=30, rng=1), cases


def test_a_backtest_sees_neither_later_counts_nor_later_inputs():
    first, cases = locked_down({10: 0.5})
    second, _ = locked_down({10: 0.5, 29: 3}, cases.where(cases.index <= 28, cases * 2))
    ahead = [
        mb.backtest(fit, 2, origins=[28]).forecasts.loc[:, "1%":"99%"] for fit in (first, second)
    ]
    assert_frame_equal(*ahead, check_exact=True)


def test_the_baseline_forecasts_no_negative_count():
    data = mb.Counts(
        {1: 5, 2: 90, 3: 2, 4: 3}, in_state="activity", reporting=1e-6, overdispersion=1
    )
    forecasts = mb.backtest(line(data=data, live_points=20), 1, origins=[3], workers=1).forecasts
    baseline = forecasts.set_index("model").loc["baseline"]
    assert baseline[["1%", "50%"]].tolist() == [0, 2]


def test_every_kind_of_input_is_hidden_and_nothing_else():
    start, days = pd.Timestamp("2020-03-01"), pd.date_range("2020-03-01", periods=10)

    class Watching(mb.Behavior):
        mobility = pd.Series(np.arange(10.0), days)
        caution = mb.Parameter(0.0)

    by_agent = pd.Series(np.arange(10.0))
    keywords = {
        "transmission_factor": {2: 1.5, "2020-03-09": 3},
        "policy": [0, 1, 2, 3, 4, 5, 6],
        "behavior": Watching(caution=by_agent),
        "processes": [mb.Importation({1: 2, 8: 50}), mb.Vaccination(doses=by_agent, efficacy=1)],
        "contacts": mb.Layers({"a": mb.WellMixed(10)}, {"a": {0: 1, 7: 0}}),
    }
    known = known_at(keywords, 4, start)
    assert known["transmission_factor"] == {2: 1.5} and known["policy"] == [0, 1, 2, 3, 4]
    assert known["behavior"].mobility.tolist() == [0, 1, 2, 3, 4, 4, 4, 4, 4, 4]
    assert Watching.mobility.iloc[-1] == 9 and known["behavior"].caution.equals(by_agent)
    importation, vaccination = known["processes"]
    assert dict(importation.rate) == {1: 2} and max(dict(vaccination.doses).values()) == 4
    assert dict(known["contacts"].given_parameters["weights"]["a"]) == {0: 1}


def test_other_policies_ahead_and_over_the_whole_period():
    fit, _ = locked_down({10: 0.5})
    options = {"past": True, "quantiles": None, "draws": 5}
    usual = fit.predict(14, **options)
    past = usual["time"] <= 42
    assert usual["time"].unique().tolist() == list(range(7, 57, 7))

    stricter = fit.predict(14, policy=5, **options)
    assert np.allclose(stricter["expected"][past], usual["expected"][past])
    assert (stricter["expected"][~past] < usual["expected"][~past] / 2).all()

    same = fit.predict(14, changes={"policy.levels": {10: 0.5}}, **options)
    assert_frame_equal(same, usual)
    earlier = fit.predict(14, changes={"policy.levels": {3: 0.5}}, **options)
    assert (earlier["expected"] < usual["expected"])[usual["time"] == 7].all()
    replaced = fit.predict(14, changes={"policy": 0.1}, **options)
    assert (replaced.groupby("time")["expected"].nunique() == 1).all()
