"""Valuation and Eq. 18, against the paper's theorems and a plain statement of its equations."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from mesa_behavior.papers.prospect.theory import Equations, solve, steady_state
from mesa_behavior.papers.prospect.valuation import value, weight, widest_gap

pytestmark = pytest.mark.filterwarnings("error")

PAPER = {
    "contact_degree": 10,
    "infection_probabilities": (0.01, 0),
    "payoffs": (0, -1),
    "infection_payoff": -20,
    "recovery_probability": 0.03,
    "probability_weighting": 0.6,
    "value_curvature": 0.65,
    "loss_aversion": 1,
    "revision_fraction": 1,
    "selection_strength": 1,
    "exploration": 0,
}
THREE = {"infection_probabilities": (0.02, 0.008, 0), "payoffs": (0, -0.2, -2)}


def equations(**changes):
    p = PAPER | changes
    gap = widest_gap(p["payoffs"], p["infection_payoff"], p["value_curvature"], p["loss_aversion"])
    return Equations(**{"payoff_scale": float(gap)} | p)


def random_parameters(rng):
    """Draw two-action models whose slowest rates let a run of a few thousand steps settle."""
    recovery = rng.uniform(0.1, 0.2)
    reproduction = rng.choice([rng.uniform(0.3, 0.8), rng.uniform(1.2, 2), rng.uniform(2, 5)])
    return {
        "infection_probabilities": (reproduction * recovery / 10, 0),
        "recovery_probability": recovery,
        "payoffs": (rng.uniform(0.5, 1), -rng.uniform(0.5, 2)),
        "infection_payoff": -rng.uniform(4, 12),
        "probability_weighting": rng.uniform(0.6, 1),
        "loss_aversion": rng.uniform(1, 2),
        "revision_fraction": rng.uniform(0.6, 1),
        "selection_strength": rng.uniform(0.6, 1),
    }


def theorem(eq):
    """Return (case, i, x_1) by Eq. 22 at α = 1 and by Eqs. 24 and 25 otherwise."""
    rate, recovery = eq.contact_degree * eq.infection_probabilities[0], eq.recovery_probability
    u1, u2, un = value([*eq.payoffs, eq.infection_payoff], eq.value_curvature, eq.loss_aversion)
    k0, alpha = (
        eq.revision_fraction * eq.selection_strength / eq.payoff_scale,
        eq.probability_weighting,
    )
    if rate < recovery:
        return 1, 0, 1
    if -k0 * (u1 - u2) - (recovery - rate) - k0 * un * weight(rate - recovery, alpha) < 0:
        return 2, 1 - recovery / rate, 1
    if alpha == 1:
        i = k0 * (u2 - u1) / ((k0 * un - 1) * rate)
    else:
        i = brentq(lambda i: k0 * un * weight(rate * i, alpha) - rate * i + k0 * (u1 - u2), 0, 1)
    return 3, i, recovery / ((1 - i) * rate)


def headcounts(eq, infected, shares, steps):
    """Integrate the flows of people that Eq. 18 summarizes, with the never infected apart."""
    count, rates = len(shares), eq.contact_degree * np.array(eq.infection_probabilities)

    def slope(_, state):
        i, people = state[0], state[2:].reshape(2, count)
        x, utilities = people[0] / people[0].sum(), eq.utilities(i)
        gaps = utilities[None, :] - utilities[:, None]
        switch = np.clip(0.5 + eq.selection_strength * gaps / (2 * eq.payoff_scale), 0, 1)
        moves = eq.revision_fraction * ((1 - eq.exploration) * switch * x + eq.exploration / count)
        change = people @ moves - people * (moves.sum(axis=1) + rates * i)
        change[0] += eq.recovery_probability * i * x
        new = i * rates @ people[0]
        return [new - eq.recovery_probability * i, new, *change.ravel()]

    start = [infected, 0, *np.tile((1 - infected) * np.array(shares), 2)]
    times = np.arange(steps + 1)
    y = solve_ivp(slope, (0, steps), start, "DOP853", times, rtol=1e-11, atol=1e-13).y
    return {
        "prevalence": y[0],
        "incidence": np.diff(y[1], prepend=0),
        "attack_rate": 1 - y[2 + count :].sum(axis=0),
        "shares": (y[2 : 2 + count] / (1 - y[0])).T,
    }


def assert_run_ends_at(state, eq, steps=4000, tolerance=1e-4):
    run = solve(eq, 0.1, None, steps)
    assert run["prevalence"][-1] == pytest.approx(state.prevalence, abs=tolerance)
    assert run["shares"][-1] == pytest.approx(state.shares, abs=tolerance)


def test_valuation():
    assert value([[9], [0], [-9]], [0.5, 1], 2).tolist() == [[3, 9], [0, 0], [-6, -18]]
    assert weight([[0], [1], [7]], [0.3, 1]).tolist() == [[0, 0], [1, 1], [1, 1]]
    assert weight(1 / math.e, [0.2, 0.9]) == pytest.approx(1 / math.e)
    assert weight(0.1, 0.6) > 0.1 == pytest.approx(weight(0.1, 1))
    assert weight(0.9, 0.6) < 0.9
    assert widest_gap((0, -1), -20, 0.65, 1) == pytest.approx(8.0092, abs=1e-4)
    assert widest_gap([[0, -1], [4, -4]], [-9, -1], [1, 0.5], 2).tolist() == [20, 8]


def test_utilities_follow_eq_9_and_cap_the_risk():
    felt = math.exp(-(math.log(20) ** 0.6))
    assert equations().utilities([0, 0.5]) == pytest.approx(
        np.array([[0, -1], [-(20**0.65) * felt, -1]])
    )
    assert equations(contact_degree=500).utilities(1) == pytest.approx([-(20**0.65), -1])


@pytest.mark.parametrize(
    ("beta", "alpha", "case", "prevalence", "risky"),
    [
        (0.002, 0.6, 1, 0, 1),
        (0.004, 0.6, 2, 0.25, 1),
        (0.01, 0.6, 3, 0.25738, 0.40398),
        (0.01, 1, 3, 0.66585, 0.89780),
        (0.02, 0.6, 3, 0.12869, 0.17215),
        (0.02, 1, 3, 0.33292, 0.22486),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_reference_steady_states(beta, alpha, case, prevalence, risky, order):
    eq = equations(
        infection_probabilities=(beta, 0)[::order],
        payoffs=(0, -1)[::order],
        probability_weighting=alpha,
    )
    state = steady_state(eq)
    assert (state.case, state.stable) == (case, True)
    assert (state.prevalence, state.shares[::order][0]) == pytest.approx(
        (prevalence, risky), abs=1e-5
    )


@pytest.mark.parametrize("rational", [True, False], ids=["theorem 1", "theorem 2"])
def test_theorems_1_and_2_hold_in_long_runs(rational):
    rng, cases = np.random.default_rng(1), set()
    for _ in range(8):
        eq = equations(
            **random_parameters(rng) | ({"probability_weighting": 1} if rational else {})
        )
        state = steady_state(eq)
        assert (state.case, state.prevalence, state.shares[0]) == pytest.approx(theorem(eq))
        assert state.stable
        # Twelve times the slowest time scale leaves e^−12 of the distance.
        assert_run_ends_at(state, eq, math.ceil(-12 / state.eigenvalues[0].real))
        cases.add(state.case)
    assert cases == {1, 2, 3}


def test_theorem_3_irrationality_pushes_the_risk_away_from_one_over_e():
    rng, directions = np.random.default_rng(3), set()
    for _ in range(200):
        parameters = random_parameters(rng)
        calm, swayed = (
            steady_state(equations(**parameters | {"probability_weighting": alpha}))
            for alpha in np.sort(rng.uniform(0.3, 1, 2))[::-1]
        )
        risk = 10 * parameters["infection_probabilities"][0] * calm.prevalence
        direction = np.sign(swayed.shares[0] - calm.shares[0])
        assert direction == np.sign(swayed.prevalence - calm.prevalence)
        assert direction == (np.sign(risk - 1 / math.e) if 3 in (calm.case, swayed.case) else 0)
        directions.add(direction)
    assert directions >= {-1, 0}


@pytest.mark.parametrize(("infection_payoff", "direction"), [(-20, -1), (-0.5, 1)])
def test_theorem_3_in_long_runs_a_mild_common_disease_makes_people_bolder(
    infection_payoff, direction
):
    common = {"infection_probabilities": (0.08, 0), "recovery_probability": 0.15}
    calm, swayed = (
        solve(
            equations(**common, infection_payoff=infection_payoff, probability_weighting=alpha),
            0.1,
            None,
            1000,
        )
        for alpha in (1, 0.7)
    )
    assert direction * (swayed["shares"][-1, 0] - calm["shares"][-1, 0]) > 0.005
    assert direction * (swayed["prevalence"][-1] - calm["prevalence"][-1]) > 0.005


VARIANTS = [
    {},
    THREE,
    THREE | {"exploration": 0.05, "revision_fraction": 0.5},
    THREE | {"payoff_scale": 0.3, "revision_fraction": 0.1},  # Eq. 10 is clipped
    {"infection_probabilities": (0.01, 0.002)},
    {"exploration": 1},
]


@pytest.mark.parametrize("changes", VARIANTS)
def test_every_curve_matches_the_flows_of_people(changes):
    eq = equations(**changes)
    shares = np.random.default_rng(0).dirichlet(np.full(len(eq.payoffs), 5))
    run = solve(eq, 0.05, shares, 120)
    for name, expected in headcounts(eq, 0.05, shares, 120).items():
        # Both solvers hold 1e-10 a step, over some hundreds of steps.
        np.testing.assert_allclose(run[name], expected, atol=1e-7, err_msg=name)


def test_the_equations_cap_the_risk():
    eq = equations(contact_degree=500)
    advantage = (1 - 20**0.65) / eq.payoff_scale - 5 * 0.8  # only the felt risk stops at 1
    assert eq.derivatives(0.8, (0.5, 0.5))[1] == pytest.approx([advantage / 4, -advantage / 4])


@pytest.mark.parametrize("changes", VARIANTS[1:])
def test_general_steady_states_pass_the_jacobian_test(changes):
    eq = equations(**changes)
    state = steady_state(eq)
    assert (state.case, state.stable) == (None, True)
    assert_run_ends_at(state, eq, math.ceil(-12 / state.eigenvalues[0].real))

    def slope(point):
        di, dx = eq.derivatives(point[0], [*point[1:], 1 - point[1:].sum()])
        return np.array([di, *dx[:-1]])

    point = np.array([state.prevalence, *state.shares[:-1]])
    assert slope(point) == pytest.approx(0, abs=1e-10)
    columns = [(slope(point + h) - slope(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    expected = np.sort_complex(np.linalg.eigvals(np.transpose(columns)))[::-1]
    assert state.eigenvalues == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("changes", "prevalence", "shares", "case", "stable"),
    [
        ({"payoffs": (-1, 0)}, 0, (0, 1), 0, True),
        ({"infection_probabilities": (0.003, 0)}, 0, (1, 0), 1, False),
        ({"recovery_probability": 1}, 0, (1, 0), 1, True),
        ({"infection_probabilities": (0, 0)}, 0, (1, 0), None, True),
        ({"infection_probabilities": (0.01,), "payoffs": (0,)}, 0.7, (1,), None, True),
        ({"infection_payoff": -0.1, "recovery_probability": 0}, 1, (1, 0), None, True),
        ({"probability_weighting": 0.05}, 0, (0.3, 0.7), 3, True),
        ({"exploration": 1e-14}, 0.257381, (0.403976, 0.596024), None, True),
    ],
)
def test_edge_cases(changes, prevalence, shares, case, stable):
    state = steady_state(equations(**changes))
    assert (state.prevalence, *state.shares) == pytest.approx((prevalence, *shares), abs=1e-6)
    assert (state.case, state.stable) == (case, stable)


@pytest.mark.parametrize(
    "changes",
    [
        {"payoffs": (0, 0), "probability_weighting": 1},
        {"revision_fraction": 0},
        {"recovery_probability": 0},
    ],
)
def test_without_a_single_steady_state_the_start_decides(changes):
    eq = equations(**changes)
    state, other = steady_state(eq), steady_state(eq, 0.8, (0.3, 0.7))
    assert (state.case, state.stable) == (None, False)
    assert math.dist((state.prevalence, *state.shares), (other.prevalence, *other.shares)) > 0.01
    assert_run_ends_at(state, eq, tolerance=1e-7)


def test_tiny_quantities_stay_accurate():
    run = solve(equations(infection_probabilities=(0.002, 0)), 1e-30, (1, 0), 5000)
    decay = 1e-30 * np.exp(-0.01 * np.arange(5001))
    np.testing.assert_allclose(run["prevalence"], decay, rtol=1e-7)
    np.testing.assert_allclose(run["incidence"][1:], -2 * np.diff(decay), rtol=1e-7)
    np.testing.assert_allclose(run["attack_rate"][-1], 3e-30, rtol=1e-7)
    assert (run["shares"] == (1, 0)).all()
    revived = solve(equations(), 0, (1e-200, 1), 5000)
    assert revived["shares"][-1, 0] == pytest.approx(1)
    assert not revived["attack_rate"].any()


def test_curves_stay_fractions_through_deep_troughs():
    run = solve(equations(probability_weighting=0.25, contact_degree=100), 1, None, 3000)
    assert run["prevalence"].min() < 1e-20
    assert all(((curve >= 0) & (curve <= 1)).all() for curve in run.values())
    assert solve(equations(), 0.1, None, 0)["shares"].tolist() == [[0.5, 0.5]]


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: equations(payoffs=(0, -1, -2)), "infection_probabilities"),
        (lambda: equations(payoff_scale=0), "payoff_scale"),
        (lambda: solve(equations(), math.nan, None, 5), "initial_infected"),
        (lambda: solve(equations(), 0.1, (0.5, 0.6), 5), "initial_shares"),
        (lambda: solve(equations(), 0.1, (1,), 5), "initial_shares"),
        (lambda: solve(equations(), 0.1, None, -1), "steps"),
    ],
)
def test_bad_input_is_refused_by_name(call, name):
    with pytest.raises(ValueError, match=name):
        call()
