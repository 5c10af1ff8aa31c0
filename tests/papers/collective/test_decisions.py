"""Eqs. 1 to 3, agent by agent."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.special import expit

import mesa_behavior as mb
from tests.sampling import assert_share


def best_responders(graph, protected, **more):
    parameters = {"rationality": 1e9, "initial_infected": 0, "activation": 0, "rng": 1}
    model = mb.CollectiveModel(influence=graph, **parameters | more)
    model.behavior.protected[protected] = True
    return model


def next_protected(model):
    model.step()
    return np.flatnonzero(model.behavior.protected).tolist()


def test_on_a_star_hub_and_leaves_copy_each_other_at_the_same_time():
    model = best_responders(nx.star_graph(4), [0])
    assert [next_protected(model) for _ in range(3)] == [[1, 2, 3, 4], [0], [1, 2, 3, 4]]


@pytest.mark.parametrize("cost, protects", [(0.49, True), (0.51, False)])
def test_a_hub_weighs_the_share_of_its_neighbors_against_the_cost(cost, protects):
    model = best_responders(nx.star_graph(4), [1, 2, 3], cost=cost)  # 3/4 − c against 1/4
    assert next_protected(model) == [0] * protects


def test_on_a_path_a_policy_above_the_cost_lets_protection_spread():
    held, free = (best_responders(nx.path_graph(5), [0, 1], policy=u) for u in (0.31, 0.29))
    assert [len(next_protected(held)) for _ in range(3)] == [3, 4, 5]
    assert [next_protected(free) for _ in range(2)] == [[0], []]


def test_someone_without_neighbors_feels_no_influence():
    graph = nx.path_graph(2)
    graph.add_node(2)
    model = best_responders(graph, [], policy=0.4)
    assert next_protected(model) == [2]
    assert [o["social_influence"] for o in model.agent(2).explain()["options"].values()] == [0, 0]


@pytest.mark.parametrize("cases, protecting", [(18, 0), (19, 100)])
def test_above_the_critical_prevalence_protecting_pays_whatever_others_do(cases, protecting):
    model = best_responders(nx.cycle_graph(100), [], risk_exponent=0.5)
    model.set_state(np.arange(cases), "I")
    assert 0.18 < model.critical_prevalence() < 0.19
    assert len(next_protected(model)) == protecting


def test_frustration_counts_the_latest_choice_and_ends_protection():
    # Protecting gains u − c = 0.22, and frustration climbs through 0.15 and 0.225.
    model = best_responders(nx.path_graph(2), [], social_influence=0, fatigue=0.5, policy=0.52)
    history = [(len(next_protected(model)), model.agent(0).frustration) for _ in range(4)]
    assert np.array(history) == approx(np.array([(2, 0), (2, 0.15), (0, 0.225), (2, 0.1125)]))


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("alike", [False, True])
def test_every_choice_and_every_explanation_is_eq_1_on_the_payoffs_of_eq_2(mixed, alike):
    n, rng = 150, np.random.default_rng(1)
    graph = nx.gnp_random_graph(n, 0.02, seed=1)  # some have no neighbors
    ranges = {"rationality": 5, "cost": 0.6, "fatigue": 1, "risk_scale": 2, "risk_exponent": 2}
    ranges |= {"social_influence": 1.5, "efficacy": 1}
    given = {
        name: high * rng.uniform(0.2, 1, None if alike else n) for name, high in ranges.items()
    }
    beta, c, gamma, k, alpha, weight, efficacy = given.values()
    model = mb.CollectiveModel(
        n=n,
        influence="mixed" if mixed else graph,
        policy={3: 0.7, 9: 0.1},
        initial_infected=0.2,
        rng=1,
        **given,
    )
    model.behavior.protected[::3] = True
    preview = model.agent(0).explain()
    adjacency = np.ones((n, n)) if mixed else nx.to_numpy_array(graph)
    influence = np.reshape(weight, (-1, 1)) * adjacency / np.maximum(adjacency.sum(1), 1)[:, None]
    history = []
    for time in range(15):
        history.insert(0, x := model.behavior.protected.astype(float))
        u, fear = model.policy_level, k * model.prevalence**alpha
        tired = sum(gamma ** (s + 1) * c * past for s, past in enumerate(history))
        without, with_it = influence @ (1 - x) - u, influence @ x + fear - c - tired
        chance = np.exp(beta * with_it) / (np.exp(beta * without) + np.exp(beta * with_it))
        protects = model.behavior.uniform("decision") < chance
        model.step()
        assert np.array_equal(model.behavior.protected, protects)
        assert model.behavior.susceptibility == approx(1 - efficacy * protects, abs=1e-6)
        assert model.curves["protected"][time + 1] == approx(protects.mean())

        expected = {
            "unprotected": {"social_influence": influence @ (1 - x), "policy_cost": u}
            | {"worth": without, "probability": 1 - chance},
            "protected": {"social_influence": influence @ x, "risk_perception": fear, "cost": c}
            | {"frustration": tired, "worth": with_it, "probability": chance},
        }
        for i in range(0, n, 25):
            told = model.agent(i).explain()
            assert told["choice"] == ("protected" if protects[i] else "unprotected")
            assert told["switch_probability"] == approx(abs(x[i] - chance[i]))
            for option, terms in expected.items():
                own = {name: np.broadcast_to(value, n)[i] for name, value in terms.items()}
                assert told["options"][option] == approx(own)
        if time == 0:
            assert model.agent(0).explain()["options"] == preview["options"]


@pytest.mark.parametrize("rationality", [0, 2, 15, 1e3, 1e300])
@pytest.mark.parametrize("policy", [0, 1.2, 1.3 + 1e-3, 1.4, 1e6])
def test_the_logit_holds_at_any_rationality(rationality, policy):
    model = mb.CollectiveModel(
        n=2000, influence="mixed", rationality=rationality, policy=policy, initial_infected=0, rng=1
    )
    chance, draws = expit(rationality * (policy - 1.3)), model.behavior.uniform("decision")
    model.step()
    assert np.array_equal(model.behavior.protected, draws < chance)
    assert model.agent(0).explain()["switch_probability"] == approx(chance)


@pytest.mark.parametrize("efficacy", [1, 0.6, 0])
def test_protection_works_in_the_step_it_is_chosen_and_guards_only_its_wearer(efficacy):
    # Half are ill and everyone protects. Only the healthy activate, so each meets one person.
    n = 20_000
    ill = np.arange(n) < n // 2
    model = mb.CollectiveModel(
        activation=1.0 - ill, efficacy=efficacy, policy=50, initial_infected=0, rng=1
    )
    model.set_state(ill, "I")
    model.step()
    assert_share(model.in_state("I")[~ill], (1 - efficacy) * 0.3626 * (n // 2) / (n - 1))


def test_elsewhere_neighbors_in_the_contact_network_influence_and_fear_follows_awareness():
    model = mb.EpidemicModel(
        disease=mb.SIR(infection_probability=0, recovery_probability=0),
        contacts=nx.path_graph(6),
        behavior=mb.LogitLearning(rationality=1e9, cost=0.1),
        awareness=mb.Awareness(scope="local", delay=2),
        initial_infected=0,
        rng=1,
    )
    model.set_state(0, "I")
    assert [next_protected(model) for _ in range(4)] == [[], [], [1], [0, 1]]
