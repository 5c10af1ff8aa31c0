"""The choice of contacts, against brute force."""

import numpy as np
import pytest

import mesa_behavior as mb
from mesa_behavior.papers.misperception import bellman
from tests.reference import misperception as reference

ACTIVITIES = np.union1d(np.geomspace(1e-12, 1, 3000), np.linspace(0, 1, 5001))


def brute_force(objective, most):
    return most * ACTIVITIES[objective(most * ACTIVITIES).argmax()]


@pytest.mark.parametrize("decade", range(-4, 5))
def test_no_activity_is_worth_more_than_the_chosen_one(decade):
    rng, a = np.random.default_rng(decade + 4), ACTIVITIES
    for _ in range(150):
        shape = rng.choice([0.01, 0.1, 0.5, 1, rng.uniform()])
        risk, loss = 10 ** (decade + rng.uniform()), 10 ** rng.uniform(-1, 1.5)
        cost = rng.choice([0, 10 ** rng.uniform(-2, 1)])
        chosen = bellman.best_activity(bellman.Day(1.0, shape, risk, loss, cost), rng.uniform())
        assert 0 <= chosen <= 1
        tried = np.append(a, chosen)
        worth = (tried * (2 - tried)) ** shape - cost * tried + loss * np.expm1(-risk * tried)
        assert worth[-1] > worth.max() - 1e-9, (shape, risk, loss, cost)


@pytest.mark.parametrize("risk", [0, 0.001, 0.03, 0.9, 3, 50, 2000])
@pytest.mark.parametrize(
    ("tastes", "course"),
    [
        ({}, {}),
        ({"horizon": 1}, {}),
        ({"horizon": 1, "terminal_value": 1}, {}),
        ({"terminal_value": 2.5}, {}),
        ({"horizon": 3}, {"asymptomatic_fraction": 0}),
        ({"horizon": 60, "discount": 0.9}, {"asymptomatic_fraction": 0.2}),
        ({"utility_shape": 0.6, "max_contacts": 10}, {"latency_rate": 1, "recovery_rate": 0.05}),
    ],
)
def test_the_recursion_matches_its_five_equations(risk, tastes, course):
    behavior = mb.ContactPlanning(**tastes)
    disease = mb.SEAIR(**{"latency_rate": 0.2, "recovery_rate": 1 / 9} | course)
    usual, values = behavior.max_contacts / 2, np.empty((2, 6))
    _, chosen = bellman.today(
        bellman.Outlook.of(disease), *behavior._tastes(), float(risk), 0.0, values
    )
    contacts, worth = reference.plan(risk / usual, **tastes, **course, maximize=brute_force)
    assert chosen == pytest.approx(contacts / usual, rel=0.01, abs=1e-12)  # the grid's spacing
    assert values[0, 0] == pytest.approx(worth, rel=1e-5)
