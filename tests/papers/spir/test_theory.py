"""Expected times, switching points and the ODE, against plain statements of the paper."""

from fractions import Fraction

import numpy as np
import pytest

from mesa_behavior import SPIRModel
from mesa_behavior.papers.spir import expected_times
from mesa_behavior.viz.reproduction import wave_peaks
from tests.reference import spir as reference

DISEASE2 = SPIRModel.presets["disease2"]
TWO_POINTS = {"protection": 0.7, "horizon": 500}


def model(**parameters):
    return SPIRModel(n=10, **parameters)


def outcome(**parameters):
    curves = model(**parameters).mean_field()
    return curves["I"].max(), curves["attack_rate"].iloc[-1]


def waves(**parameters):
    return len(wave_peaks(model(**parameters).mean_field()["I"], prominence=0.001))


@pytest.mark.parametrize(
    ("f", "times"),
    [(0.01, (25.769663, 1.715118, 2.515219)), (0.1, (8.618480, 7.473918, 13.907602))],
)
def test_expected_times(f, times):
    assert expected_times(f, 0.1, 30) == pytest.approx(times, abs=1e-6)


@pytest.mark.parametrize("horizon", [1, 2, 7, 64, 365])
@pytest.mark.parametrize("f", [0, 1e-15, 1e-6, 0.01, 0.1 - 1e-13, 0.1, 0.1 + 1e-9, 0.9, 1])
def test_expected_times_are_accurate_where_the_closed_forms_cancel(f, horizon):
    exact = reference.expected_times(Fraction(f), Fraction(0.1), horizon)
    assert expected_times(f, 0.1, horizon) == pytest.approx(list(map(float, exact)), 1e-12, 0)


def test_expected_times_tend_to_the_uncensored_means():
    well, ill, _ = expected_times([0.01, 0.2], 0.1, 10**9)
    assert well == pytest.approx([99, 4])
    assert ill == pytest.approx([9, 9])


@pytest.mark.parametrize("parameters", [{}, DISEASE2, {"distortion": 1.5}, TWO_POINTS])
def test_utilities(parameters):
    prevalences = [0, 0.003, 0.2, 1]
    table = model(**parameters).utilities(prevalences)[["unprotected", "protected"]]
    np.testing.assert_allclose(table, [reference.utilities(i, **parameters) for i in prevalences])


@pytest.mark.parametrize(
    ("parameters", "points", "peak_and_attack_rate"),
    [
        ({"horizon": 1}, [], (0.1539, 0.7972)),
        ({"horizon": 30}, [0.159580], (0.1539, 0.7972)),
        ({"horizon": 45}, [0.115402], (0.1268, 0.7062)),
        ({}, [0.070855], (0.0889, 0.6881)),
        ({"decision_rate": 0.02}, [0.070855], (0.0805, 0.7144)),
        ({"distortion": 1.5}, [0.018860], (0.0292, 0.6225)),
        (TWO_POINTS, [0.053286, 0.914181], None),
        (DISEASE2, [0.143675], (0.1518, 0.7606)),
        (DISEASE2 | {"horizon": 45}, [0.173804], (0.1539, 0.7972)),
        (DISEASE2 | {"horizon": 90}, [], (0.1539, 0.7972)),
    ],
)
def test_separately_computed_values(parameters, points, peak_and_attack_rate):
    assert model(**parameters).switching_points() == pytest.approx(points, abs=1e-5)
    if peak_and_attack_rate:
        assert outcome(**parameters) == pytest.approx(peak_and_attack_rate, abs=0.002)


@pytest.mark.parametrize("disease", [{}, DISEASE2, {"distortion": 1.5}])
def test_switching_map_matches_a_fine_scan(disease):
    table = model(**disease).switching_map([0.3, 0.7, 0.95], [10, 40, 500])
    assert len(table) == 9
    for (protection, horizon), row in table.iterrows():
        parameters = disease | {"protection": protection, "horizon": int(horizon)}
        assert row.dropna().tolist() == pytest.approx(reference.switching_points(**parameters))


def test_two_switching_points_are_found_however_close():
    # Just above the least protection worth having, the two points are about to merge.
    low, high = 0.2, 0.7
    for _ in range(24):
        middle = (low + high) / 2
        found = model(protection=middle, horizon=500).switching_points()
        low, high = (low, middle) if found else (middle, high)
    first, second = model(protection=high, horizon=500).switching_points()
    assert 0 < second / first - 1 < 0.01
    u_s, u_p = reference.utilities((first + second) / 2, protection=high, horizon=500)
    assert u_p > u_s


@pytest.mark.parametrize("horizon", [30, 365, 10_000])
def test_free_protection_is_taken_at_any_risk(horizon):
    # Over a long horizon its gain is far below the rounding error of either utility.
    free = DISEASE2 | {"payoffs": (1, 1, 0.1, 1), "protection": 0.1, "horizon": horizon}
    assert model(**free).switching_points() == [0]
    assert model(**free).mean_field(5)["P"].iloc[-1] > 0
    assert model(**free, initial_infected=0).mean_field(5)["P"].iloc[-1] == 0


def test_a_switching_point_at_a_tiny_believed_prevalence():
    # Perfect protection costs 0.001 H, and going without loses about f H² / 2.
    extreme = model(horizon=10**9, protection=1, payoffs=(1, 0.999, 0, 0), distortion=0.1)
    believed = 2e-12 / -np.expm1(-2 / 65)
    assert extreme.switching_points() == pytest.approx([believed**0.1], rel=1e-3)


def test_protection_that_pays_by_itself_is_taken_without_any_risk():
    curves = model(payoffs=(0.9, 1, 0.1, 1), initial_infected=0).mean_field(100)
    np.testing.assert_allclose(curves["P"], -np.expm1(-0.01 * curves.index), atol=1e-9)


@pytest.mark.parametrize(
    ("parameters", "steps"),
    [
        ({}, 1000),
        ({"decision_rate": 0.02}, 1000),
        ({"distortion": 1.5}, 1500),
        (DISEASE2, 150),
        (DISEASE2 | {"decision_rate": 0.3}, 100),
        (TWO_POINTS | {"initial_infected": 0.95}, 300),
    ],
)
def test_ode_matches_scipy_with_events(parameters, steps):
    curves = model(**parameters).mean_field(steps)
    for name, values in reference.solve(steps=steps, **parameters).items():
        np.testing.assert_allclose(curves[name], values, atol=1e-5, err_msg=name)


def test_ever_faster_crossings_match_very_small_steps():
    # Restarting at each crossing would never finish here. Euler's error is of the order of h.
    fast = model(**DISEASE2 | {"decision_rate": 5, "distortion": 2})
    (point,) = fast.switching_points()
    s, p, i, h, rows = 0.999, 0.0, 0.001, 1 / 1000, []
    for _ in range(201):
        rows.append((s + p, i))
        for _ in range(1000):
            adopting = 5 * (s if i > point else -p)
            from_s, from_p = 0.25 * s * i, 0.0025 * p * i
            s, p = s - h * (from_s + adopting), p + h * (adopting - from_p)
            i += h * (from_s + from_p - 0.125 * i)
    curves = fast.mean_field(200)
    np.testing.assert_allclose(np.c_[curves["S"] + curves["P"], curves["I"]], rows, atol=2e-4)


def test_fast_decisions_hold_prevalence_at_the_switching_point():
    fast = model(decision_rate=5)
    (point,) = fast.switching_points()
    curves = fast.mean_field()
    assert curves["I"].max() == pytest.approx(point, abs=1e-4)
    held = curves[(curves["I"] - point).abs() < 1e-4]
    assert len(held) > 100
    # Infections balance recoveries there, so the uninfected fall at the rate γ i.
    assert held["incidence"].iloc[5:-20].mean() == pytest.approx(point / 65, rel=1e-3)


@pytest.mark.parametrize(
    "parameters", [{"protection": 0}, {"decision_rate": 0}, {"horizon": 1}, {"horizon": 10_000}]
)
def test_without_prophylaxis_the_ode_is_sir(parameters):
    peak, attack_rate = outcome(**parameters)
    assert peak == pytest.approx(0.5 - np.log(2 * 0.999) / 2, abs=1e-6)
    assert 1 - attack_rate == pytest.approx(0.999 * np.exp(-2 * attack_rate), abs=1e-6)


def test_only_intermediate_horizons_bring_prophylaxis():
    for disease, horizons in ({}, (1, 90, 10_000)), (DISEASE2, (1, 30, 90)):
        most = [model(**disease | {"horizon": h}).mean_field()["P"].max() for h in horizons]
        assert most[0] == most[2] == 0
        assert most[1] > 0.01


def test_disease2_has_a_switching_point_at_horizon_1_that_is_never_reached():
    # The paper's text says that there is none. Its equations are linear in i at H = 1.
    point = 0.05 / (0.4 * np.exp(-0.125) * 0.99 + 0.05 * 0.01) / -np.expm1(-0.25)
    assert model(**DISEASE2 | {"horizon": 1}).switching_points() == pytest.approx([point])


def test_faster_decisions_lower_the_peak_and_bring_further_waves():
    peaks = [outcome(decision_rate=rate)[0] for rate in (0, 0.01, 0.02, 0.1)]
    assert np.all(np.diff(peaks) < 0)
    assert [waves(decision_rate=rate) for rate in (0, 0.01, 0.02)] == [1, 1, 3]


def test_a_bump_below_the_prominence_is_no_wave():
    curve = [0, 0.05, 0.02, 0.0205, 0.01, 0.012, 0.005, 0.007]
    assert wave_peaks(curve, prominence=0.001).tolist() == [1, 5, 7]
    assert wave_peaks(curve, prominence=0.0001).tolist() == [1, 3, 5, 7]


def test_inflated_risk_lowers_the_peak_and_brings_further_waves():
    peaks = [outcome(distortion=kappa)[0] for kappa in (0.8, 1, 1.25, 1.5)]
    assert np.all(np.diff(peaks) < 0)
    assert (waves(), waves(distortion=1.5)) == (1, 3)
    assert len(model(distortion=1.5).mean_field()) > len(model().mean_field())
