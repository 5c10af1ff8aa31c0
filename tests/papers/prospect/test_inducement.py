"""Section 4: reference optima, kept promises, and a brute-force search for anything cheaper."""

import math
from dataclasses import replace

import numpy as np
import pytest

from mesa_behavior.papers.prospect.inducement import feasible_risky, induce
from mesa_behavior.papers.prospect.theory import Equations, solve, steady_state
from mesa_behavior.papers.prospect.valuation import value, weight

pytestmark = pytest.mark.filterwarnings("error")

PAPER = Equations(
    10, (0.01, 0), (0.5, -1), -10, 0.03, 0.6, 0.65, 1, 1, 1, 10**0.65 + 0.5**0.65 + 1, 0
)
MIXED = replace(PAPER, payoffs=(0, -1), infection_payoff=-20, payoff_scale=20**0.65 + 1)
CAUTIOUS = replace(PAPER, payoffs=(-1, 0.3), loss_aversion=2.25)


def brute_force(eq, prevalences, loss):
    """Return the least loss(δ, i) on ever finer grids of α, c_n, c_2 and i; Eq. 25 gives c_1."""
    rate, sigma = eq.contact_degree * eq.infection_probabilities[0], eq.value_curvature
    k0 = eq.revision_fraction * eq.selection_strength / eq.payoff_scale
    old = (eq.probability_weighting, eq.infection_payoff, *eq.payoffs)
    span = 3 * max(map(abs, eq.payoffs))
    floor = np.array([1e-4, old[1] - span, old[3] - span, prevalences[0]])
    roof = np.array([1, min(old[1] + span, -1e-9), old[3] + span, prevalences[1]])
    low, high, best = floor, roof, math.inf
    for _ in range(25):
        grid = np.meshgrid(*np.linspace(low, high, 13).T, indexing="ij", sparse=True)
        alpha, cn, c2, i = grid
        un, u2 = value(cn, sigma, eq.loss_aversion), value(c2, sigma, eq.loss_aversion)
        u1 = u2 - un * weight(rate * i, alpha) + rate * i / k0
        c1 = np.sign(u1) * np.abs(np.where(u1 < 0, u1 / eq.loss_aversion, u1)) ** (1 / sigma)
        losses = loss([new - was for new, was in zip((alpha, cn, c1, c2), old, strict=True)], i)
        best = min(best, losses.min())
        index = np.unravel_index(losses.argmin(), losses.shape)
        center = np.array([axis.ravel()[k] for axis, k in zip(grid, index, strict=True)])
        reach = (high - low) / 3
        low, high = np.maximum(center - reach, floor), np.minimum(center + reach, roof)
    return best


def squares(changes):
    return sum(change**2 for change in changes)


def dear_propaganda(changes):
    return 50 * changes[0] ** 2 + 0.1 * changes[1] ** 2 + changes[2] ** 2 + 3 * changes[3] ** 4


def assert_promise_is_kept(eq, plan):
    changed = replace(eq, **plan.parameters)
    state = steady_state(changed)
    assert (state.prevalence, state.shares[0]) == (plan.prevalence, plan.risky)
    old, new = ((e.probability_weighting, e.infection_payoff, *e.payoffs) for e in (eq, changed))
    assert np.add(old, plan.changes) == pytest.approx(new)
    assert changed.payoff_scale == eq.payoff_scale
    assert 0 < changed.probability_weighting <= 1
    assert changed.infection_payoff < 0


def test_reference_feasible_targets():
    plan = induce(PAPER, max_prevalence=0.2, min_risky=0.3)
    assert plan.feasible
    assert plan.cost == pytest.approx(0.2347, abs=5e-5)
    assert plan.changes == pytest.approx((-0.424, -0.016, -0.191, 0.133), abs=5e-4)
    run = solve(replace(PAPER, **plan.parameters), 0.1, None, 5000)
    assert (run["prevalence"][-1], run["shares"][-1, 0]) == pytest.approx((0.2, 0.375), abs=1e-6)
    assert plan.losses[0] > plan.losses[-1] == plan.cost
    assert (np.diff(plan.losses) <= 0).all()


def test_reference_infeasible_targets():
    plan = induce(PAPER, max_prevalence=0.2, min_risky=0.6, cost_weight=0.01)
    assert not plan.feasible
    assert (plan.prevalence, plan.risky) == pytest.approx((0.306, 0.432), abs=5e-4)
    assert plan.cost == pytest.approx(squares(plan.changes))


@pytest.mark.parametrize(
    ("eq", "ceiling", "floor", "cost"),
    [
        (PAPER, 0.2, 0.3, squares),
        (PAPER, 0.01, 0, squares),
        (PAPER, 0.6, 0.7, squares),
        (PAPER, 0.1, 0.3, dear_propaganda),
        (MIXED, 0.1, 0.3, squares),
        (MIXED, 0.9, 0.9, squares),
        (MIXED, 1, 1, dear_propaganda),
        (CAUTIOUS, 0.5, 0.4, squares),
        (replace(PAPER, revision_fraction=0.5, selection_strength=0.7), 0.2, 0.3, squares),
    ],
)
def test_feasible_targets_are_met_and_nothing_is_cheaper(eq, ceiling, floor, cost):
    plan = induce(eq, max_prevalence=ceiling, min_risky=floor, cost=cost)
    assert plan.feasible
    assert plan.prevalence <= ceiling
    assert plan.risky >= floor
    assert_promise_is_kept(eq, plan)
    allowed = (1 - 0.3 / max(floor, 0.3), min(ceiling, 0.7))
    # Two-sided, so that a search too coarse to find anything cannot pass.
    assert plan.cost == pytest.approx(brute_force(eq, allowed, lambda d, _: cost(d)), rel=0.01)


@pytest.mark.parametrize(
    ("eq", "ceiling", "floor", "cost_weight"),
    [(PAPER, 0.2, 0.6, 1), (MIXED, 0.1, 0.9, 0.1), (CAUTIOUS, 0, 1, 0.05)],
)
def test_infeasible_targets_minimize_eq_34(eq, ceiling, floor, cost_weight):
    def loss(changes, i):
        return (i - ceiling) ** 2 + (0.3 / (1 - i) - floor) ** 2 + cost_weight * squares(changes)

    plan = induce(eq, max_prevalence=ceiling, min_risky=floor, cost_weight=cost_weight)
    assert not plan.feasible
    assert_promise_is_kept(eq, plan)
    assert plan.losses[-1] == pytest.approx(loss(plan.changes, plan.prevalence))
    assert plan.losses[-1] == pytest.approx(brute_force(eq, (0, 0.7), loss), rel=0.01)


def test_a_free_intervention_is_still_the_cheapest_for_its_state():
    plan = induce(PAPER, max_prevalence=0.2, min_risky=0.6, cost_weight=0)
    cheapest = induce(PAPER, max_prevalence=plan.prevalence, min_risky=0)
    assert plan.cost == pytest.approx(cheapest.cost)


@pytest.mark.parametrize(
    ("eq", "ceiling", "floor", "feasible"),
    [
        (replace(PAPER, infection_probabilities=(0.002, 0)), 0, 1, True),  # Case 1
        (PAPER, 1, 1, True),  # Case 2
        (PAPER, 0.69, 1, False),  # Case 2, and leaving it costs more than it gains
        (MIXED, 0.3, 0.4, True),  # Case 3
        (CAUTIOUS, 0, 0, True),
    ],
)
def test_doing_nothing_can_be_best(eq, ceiling, floor, feasible):
    plan = induce(eq, max_prevalence=ceiling, min_risky=floor)
    assert (plan.feasible, plan.changes, plan.cost) == (feasible, (0, 0, 0, 0), 0)


@pytest.mark.parametrize(
    ("eq", "ceiling", "floor"),
    [
        (PAPER, 0, 0),
        (MIXED, 0, 0.3),
        (PAPER, 0.2, 0.375),
        (replace(PAPER, payoffs=(0, 0)), 0.2, 0.1),
        (replace(CAUTIOUS, infection_probabilities=(0.002, 0)), 0, 1),
    ],
)
def test_targets_at_their_limits(eq, ceiling, floor):
    plan = induce(eq, max_prevalence=ceiling, min_risky=floor)
    assert plan.feasible
    assert plan.prevalence <= ceiling * (1 + 1e-12)
    assert plan.risky >= floor - 1e-12
    assert_promise_is_kept(eq, plan)


def test_the_order_of_the_actions_does_not_matter():
    mirrored = replace(PAPER, infection_probabilities=(0, 0.01), payoffs=(-1, 0.5))
    plan, other = (induce(eq, max_prevalence=0.2, min_risky=0.3) for eq in (PAPER, mirrored))
    assert other.changes == pytest.approx(plan.changes)
    assert other.parameters["payoffs"] == pytest.approx(plan.parameters["payoffs"][::-1])


def test_the_feasible_boundary():
    assert feasible_risky(PAPER, [0, 0.2, 0.7, 1]) == pytest.approx([0.3, 0.375, 1, 1])
    slow = replace(PAPER, revision_fraction=0.02)
    assert feasible_risky(slow, [0.1, 1]) == pytest.approx([1 / 3, 0.375])
    assert steady_state(replace(slow, payoffs=(1e6, -1))).shares[0] == pytest.approx(0.375)
    with pytest.raises(ValueError, match="max_prevalence"):
        feasible_risky(PAPER, [0.1, math.nan])


@pytest.mark.parametrize(
    "bad",
    [
        {"max_prevalence": 1.1},
        {"max_prevalence": math.nan},
        {"min_risky": -0.1},
        {"min_risky": "0.3"},
        {"cost_weight": -1},
        {"cost": lambda _: math.nan},
    ],
)
def test_bad_targets_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        induce(PAPER, **{"max_prevalence": 0.2, "min_risky": 0.3} | bad)


@pytest.mark.parametrize(
    "bad",
    [
        {"infection_probabilities": (0.01, 0.001)},
        {"infection_probabilities": (0, 0)},
        {"infection_probabilities": (0.02, 0.01, 0), "payoffs": (0, -1, -2)},
        {"exploration": 0.01},
        {"recovery_probability": 0},
        {"revision_fraction": 0},
    ],
)
def test_models_beyond_section_4_are_refused_by_name(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        induce(replace(PAPER, **bad), max_prevalence=0.2, min_risky=0.3)
