"""The closed forms and the mean-field equations of Nemati Fard, Starnini and Tizzoni."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from mesa_behavior import ForwardLookingModel, Lockdown
from mesa_behavior.papers.forward_looking import (
    equivalent_activity,
    infection_cost,
    objective,
    optimal_activity,
    utility,
)


def outcome(**parameters):
    model = ForwardLookingModel(**parameters)
    summary = model.summary(model.mean_field())
    return np.array([summary["peak_prevalence"], summary["attack_rate"]])


def test_utility_is_highest_at_usual_activity():
    assert utility([1, 0.5, 2, 0]) == approx([0, 0.5 - np.log(2), np.log(2) - 1, -np.inf])


def test_objective_is_the_discounted_sum_of_eq_3_for_a_small_risk():
    activity, risk, penalty, discount, recovery = 0.6, 1e-6, 3.0, 0.8, 0.25
    chance = activity * risk
    chain = np.array([[1 - chance, chance, 0], [0, 1 - recovery, recovery], [0, 0, 1]])
    daily = np.log(activity) - activity + 1 - np.array([0, penalty, 0])
    exact = np.linalg.solve(np.eye(3) - discount * chain, daily)[0]
    cost = infection_cost(penalty, discount, recovery)
    carefree = objective(activity, 0, cost, discount)
    assert carefree == approx(daily[0] / (1 - discount))
    assert objective(activity, risk, cost, discount) - carefree == approx(exact - carefree, 1e-4)


@pytest.mark.parametrize("risk, cost, discount", [(0, 10, 0.9), (0.02, 10, 0.9), (0.3, 70, 0.5)])
def test_optimal_activity_maximizes_the_objective(risk, cost, discount):
    grid = np.linspace(1e-5, 2, 200_000)
    best = grid[objective(grid, risk, cost, discount).argmax()]
    assert optimal_activity(risk, cost, discount) == approx(best, abs=1e-5)


def test_equivalent_activity_matches_independent_values():
    assert equivalent_activity([0.1, 1, 10]) == approx([0.81752, 0.50317, 0.05833], abs=5e-6)


@pytest.mark.parametrize("penalty", [1e-11, 1e-8, 1e-3, 1, 300])
def test_equivalent_activity_costs_as_much_as_a_day_of_illness(penalty):
    activity = equivalent_activity(infection_cost(penalty, 0.8, 0.3), 0.8, 0.3)
    assert activity < 1
    assert utility(activity) == approx(-penalty, rel=1e-4, abs=0)


def test_equivalent_activity_at_its_ends():
    assert equivalent_activity([0, 1e9]).tolist() == [1, 0]


@pytest.mark.parametrize(
    "call, name",
    [
        (lambda: utility(-0.1), "activity"),
        (lambda: objective(0.5, 0.1, discount=1), "discount"),
        (lambda: optimal_activity(-1), "risk"),
        (lambda: optimal_activity(0.1, np.nan), "infection_cost"),
        (lambda: infection_cost(-1), "daily_penalty"),
        (lambda: infection_cost(1, discount=1, recovery_probability=0), "discount"),
        (lambda: equivalent_activity(1, recovery_probability=2), "recovery_probability"),
    ],
)
def test_bad_arguments_are_refused_by_name(call, name):
    with pytest.raises(ValueError, match=name):
        call()


@pytest.mark.parametrize(
    "network, cost, expected",
    [
        ("mixed", 0, (0.31594, 0.94741)),
        ("mixed", 10, (0.15236, 0.81769)),
        ("mixed", 100, (0.03519, 0.68575)),
        ("annealed", 0, (0.30184, 0.74395)),
        ("annealed", 10, (0.10657, 0.53542)),
        ("annealed", 100, (0.02284, 0.45015)),
    ],
)
def test_companions_match_an_independent_implementation(network, cost, expected):
    assert outcome(network=network, infection_cost=cost) == approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    "setting, published",
    [
        ({"network": "mixed", "discount": 1}, (0.1024, 0.7184)),
        ({"network": "annealed"}, (0.0757, 0.6034)),
    ],
)
def test_companions_end_where_the_authors_fig_4_does(setting, published):
    peak, attack_rate = outcome(**setting, infection_cost=100) / outcome(
        **setting, infection_cost=0
    )
    assert peak == approx(published[0], abs=0.001)
    assert attack_rate == approx(published[1], abs=0.005)


@pytest.mark.parametrize("quenched, annealed", [("random", "mixed"), ("scale_free", "annealed")])
def test_a_fixed_network_has_the_companion_of_its_annealed_twin(quenched, annealed):
    first, second = (ForwardLookingModel(n=900, network=name) for name in (quenched, annealed))
    assert first.mean_field(40).equals(second.mean_field(40))


def test_the_companion_of_a_star_is_eq_8_on_its_degrees():
    # Only the hub passes cases on: (k − 1) p_k / ⟨k⟩ = 3 · 0.2 / 1.6. And β = 0.4 / 1.6.
    reach, exposure, shares = 0.375, np.array([1, 0.25]), np.array([0.2, 0.8])
    activity = 1 / (1 + 9 * exposure * reach * 0.2)
    new = 0.8 * exposure * activity * reach * activity[0] * 0.2
    model = ForwardLookingModel(
        network=nx.star_graph(4), transmission_rate=0.4, initial_infected=0.2
    )
    row = model.mean_field(1).loc[1]
    assert row["activity"] == approx(activity @ shares)
    assert row["incidence"] == approx(new @ shares)
    assert row[["S", "I", "R"]].tolist() == approx([0.8 - new @ shares, 0.18 + new @ shares, 0.02])


def test_weights_count_as_contacts_in_the_companion():
    heavy = nx.star_graph(4)
    nx.set_edge_attributes(heavy, 3, "weight")
    plain, weighted = (
        ForwardLookingModel(network=graph).mean_field(20) for graph in (nx.star_graph(4), heavy)
    )
    assert weighted.to_numpy() == approx(plain.to_numpy())


def test_the_companion_caps_the_chance_of_infection():
    model = ForwardLookingModel(
        n=10, network="mixed", transmission_rate=8, infection_cost=0, initial_infected=0.5
    )
    assert model.mean_field(1).loc[1, ["S", "I", "R"]].tolist() == approx([0, 0.95, 0.05])


@pytest.mark.parametrize("delay", [0, 4])
@pytest.mark.parametrize("policy", [None, 0.3, Lockdown(level=2, trigger=0.02, duration=9, fade=5)])
def test_the_homogeneous_companion_obeys_eq_9_with_delay_and_policy(delay, policy):
    model = ForwardLookingModel(n=10, network="mixed", awareness_delay=delay, policy=policy)
    now = model.mean_field(80)
    theta = (now["activity"] * now["I"]).shift(delay, fill_value=0)
    chosen = 1 / (1 + 10 * 0.9 * 0.3 * theta + now["policy"])
    new = 0.3 * chosen**2 * now["S"] * now["I"]
    expected = {"activity": chosen, "incidence": new, "S": now["S"] - new}
    expected |= {"I": 0.9 * now["I"] + new, "R": now["R"] + 0.1 * now["I"]}
    for name, values in expected.items():
        assert now[name].to_numpy()[1:] == approx(values.to_numpy()[:-1]), name
    assert now["policy"].any() == (policy is not None)


def test_a_lockdown_in_the_companion_watches_its_prevalence():
    lockdown = Lockdown(level=2, trigger=0.05, duration=9, rearm=False)
    curves = ForwardLookingModel(n=900, network="annealed", policy=lockdown).mean_field()
    start = (curves["prevalence"] >= 0.05).idxmax()
    assert curves.index[curves["policy"] > 0].tolist() == list(range(start, start + 9))


@pytest.mark.parametrize("max_degree", range(20, 30))
def test_the_companion_starts_exactly_where_the_agents_do(max_degree):
    model = ForwardLookingModel(
        n=100, network="annealed", max_degree=max_degree, policy=Lockdown(trigger=0.01)
    )
    assert model.mean_field(0).equals(model.curves)


def test_the_companion_refuses_agents_who_differ():
    model = ForwardLookingModel(n=3, network="mixed", infection_cost=[1, 2, 3])
    with pytest.raises(ValueError, match="infection_cost differs"):
        model.mean_field()
