"""Eq. 7 and its global forms, on cases small enough to work out by hand."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

import mesa_behavior as mb
from tests.sampling import assert_share


def on(graph, cases, beta=1e-9, price=2, **more):
    """A model with αδβ = `price`, in which nobody recovers and by default nobody is infected."""
    mean_degree = 2 * graph.size("weight") / len(graph)
    parameters = {
        "transmission_rate": beta * mean_degree,
        "infection_cost": price / beta / 0.8,
        "recovery_probability": 0,
    }
    model = mb.ForwardLookingModel(
        network=graph, discount=0.8, initial_infected=0, rng=1, **parameters | more
    )
    model.set_state(cases, "I")
    return model


def next_activity(model):
    model.step()
    return model.agents_frame()["activity"].tolist()


def test_on_a_path_everyone_reacts_to_the_previous_activity_of_infected_neighbors():
    model = on(nx.path_graph(5), [1, 2])
    assert next_activity(model) == approx([1 / 3] * 4 + [1])
    assert next_activity(model) == approx([3 / 5] * 4 + [1])
    assert model.curves["activity"].tolist() == approx([1, 7 / 15, 17 / 25])
    model.set_state([1, 2], "R")
    assert next_activity(model) == [1] * 5


def test_the_hub_of_a_star_adds_up_its_infected_leaves():
    assert next_activity(on(nx.star_graph(4), [1, 2, 3])) == approx([1 / 7, 1, 1, 1, 1])


def test_an_edge_of_weight_w_is_feared_as_w_contacts():
    graph = nx.Graph([(0, 1, {"weight": 3}), (1, 2, {"weight": 1})])
    assert next_activity(on(graph, [1])) == approx([1 / 7, 1, 1 / 3])


def test_a_policy_is_a_price_on_activity():
    assert next_activity(on(nx.path_graph(3), [0], policy=1)) == approx([1 / 2, 1 / 4, 1 / 2])


def test_agents_may_differ_in_what_infection_costs_them():
    model = on(nx.star_graph(3), [0], infection_cost=np.array([9, 0, 1, 4]) / 0.8e-9)
    assert next_activity(model) == approx([1, 1, 1 / 2, 1 / 5])
    model.agent(3).infection_cost = 0
    assert next_activity(model) == approx([1, 1, 1 / 2, 1])


def test_news_of_a_case_and_of_its_recovery_arrives_after_the_delay():
    model = on(nx.path_graph(2), [0], awareness_delay=3)
    neighbor = [next_activity(model)[1] for _ in range(2)]
    model.set_state(0, "R")
    neighbor += [next_activity(model)[1] for _ in range(5)]
    assert neighbor == approx([1, 1, 1, 1 / 3, 1 / 3, 1, 1])


def test_transmission_uses_the_new_activities_of_both_sides():
    # Paths S - I - I. The first two each see one case, and both go down to 1/2.
    paths = nx.Graph((node, node + 1) for node in range(15_000) if node % 3 < 2)
    model = on(paths, np.arange(15_000) % 3 > 0, beta=0.8, price=1)
    model.step()
    assert_share(model.in_state("I")[::3], 0.8 / 4)


def test_well_mixed_agents_follow_eq_9d():
    curves = mb.ForwardLookingModel(n=2000, network="mixed", rng=1).run(40)
    expected = 1 / (1 + 10 * 0.9 * 0.3 * curves["activity"] * curves["I"])
    assert curves["activity"].to_numpy()[1:] == approx(expected.to_numpy()[:-1], rel=1e-5)


def test_annealed_agents_follow_eq_8d():
    model = mb.ForwardLookingModel(n=2000, network="annealed", rng=1)
    model.run(15)
    k, ill = model.contacts.degrees, model.in_state("I")
    theta = ((k - 1) * model.behavior.activity)[ill].sum() / k.sum()
    assert theta > 0.01
    assert next_activity(model) == approx(1 / (1 + 9 * 0.3 / k.mean() * k * theta), rel=1e-5)


def test_explain_gives_the_terms_of_the_decision_that_was_made():
    model = on(nx.star_graph(4), [1, 2], policy=0.5)
    preview = model.agent(0).explain()
    model.step()
    model.set_state([1, 2], "R")
    told = model.agent(0).explain()
    assert told == preview
    assert (told["choice"], told["believed_prevalence"], told["policy"]) == ("best", 0.5, 0.5)
    assert told["believed_risk"] == approx(2e-9, rel=1e-6, abs=0)
    assert model.agent(0).activity == approx(1 / 5.5)
    for name, a in ("best", 1 / 5.5), ("usual", 1):
        terms = {"activity": a, "social_utility": np.log(a) - a + 1}
        terms |= {"expected_infection_cost": 4 * a, "policy_cost": 0.5 * a}
        assert told["options"][name] == approx(terms | {"worth": np.log(a) + 1 - 5.5 * a})


@pytest.mark.parametrize("scope, expected", [("local", [1, 1 / 2, 1]), ("global", None)])
def test_the_behavior_runs_with_another_disease(scope, expected):
    model = mb.EpidemicModel(
        disease=mb.SEIR(infection_probability=0.1),
        contacts=nx.path_graph(3),
        behavior=mb.ForwardLooking(discount=1),
        awareness=mb.Awareness(scope=scope),
        initial_infected=0,
        rng=1,
    )
    model.set_state(0, "I")
    model.set_state(2, "E")  # not infectious, so not feared
    # Globally, each contact leads to the case with a chance of its share of all edge ends, 1/4.
    assert next_activity(model) == approx(expected or [1 / 1.25, 1 / 1.5, 1 / 1.25])
