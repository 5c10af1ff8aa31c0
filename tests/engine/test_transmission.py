"""The discrete clock against cases that can be worked out by hand."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from tests.sampling import assert_counts, assert_mean, assert_share


class Fixed(mb.Behavior):
    """Leaves the three columns as a test sets them."""

    def decide(self, seen):
        pass


def model_on(contacts, p=1.0, recovery=0.0, **more):
    disease = mb.SIR(infection_probability=p, recovery_probability=recovery)
    parts = {"disease": disease, "initial_infected": 0, "rng": 1} | more
    return mb.EpidemicModel(contacts=contacts, **parts)


def test_a_certain_disease_walks_a_path_one_node_per_step():
    model = model_on(nx.path_graph("abcde"), recovery=1.0)
    model.agent("a").state = "I"
    curves = model.run()
    assert curves["I"].tolist() == [0.2] * 5 + [0]
    assert curves["incidence"].tolist() == [0] + [0.2] * 4 + [0]
    assert model.transmissions().fillna("nobody").to_numpy().tolist() == [
        *([0, "nobody", "a"], [1, "a", "b"], [2, "b", "c"], [3, "c", "d"], [4, "d", "e"])
    ]
    assert model.summary() == {
        "peak_prevalence": 0.2,
        "peak_time": 0,
        "attack_rate": 1,
        "duration": 5,
    }


def test_the_hub_of_a_star_infects_every_leaf_with_the_same_chance():
    model = model_on(nx.star_graph(20_000), p=0.3)
    model.set_state(0, "I")
    model.step()
    infected = model.in_state("I")[1:]
    assert_share(infected[:10_000], 0.3)
    assert_share(infected[10_000:], 0.3)
    assert_share(infected[::2] & infected[1::2], 0.09)


def test_leaves_infect_the_hub_independently_and_share_the_credit():
    stars = 8000
    hubs = 4 * np.arange(stars)
    graph = nx.empty_graph(4 * stars)
    graph.add_edges_from((hub, hub + leaf) for hub in hubs.tolist() for leaf in (1, 2, 3))
    model = model_on(graph, p=0.5)
    model.set_state(np.arange(4 * stars) % 4 > 0, "I")
    model.step()
    assert_share(model.in_state("I")[hubs], 1 - 0.5**3)
    sources = model.transmissions().dropna()["source"].to_numpy(int)
    assert_counts(np.bincount(sources % 4), [0, 1 / 3, 1 / 3, 1 / 3])


COUPLES = 20_000
SOURCES, TARGETS = np.arange(COUPLES), COUPLES + np.arange(COUPLES)


class Couples(mb.Contacts):
    n = 2 * COUPLES
    weight = mb.Parameter(1.0)

    def pairs(self, time, rng):
        return TARGETS, SOURCES, np.full(COUPLES, self.weight)


def couples(kind, weight):
    if kind == "pairs":
        return Couples(weight=weight)
    graph = nx.empty_graph(2 * COUPLES)
    data = {"weight": weight} if kind == "weighted" else {}
    graph.add_edges_from(zip(SOURCES.tolist(), TARGETS.tolist(), strict=True), **data)
    return graph if kind == "weighted" else mb.Layers({"only": graph}, {"only": weight})


@pytest.mark.parametrize("weight", [1, 2.5, 0.3])
@pytest.mark.parametrize("kind", ["pairs", "weighted", "layer"])
def test_every_factor_and_the_weight_enter_the_chance_of_infection(kind, weight):
    disease = mb.Disease(
        states=["S", "I"],
        infectiousness={"I": 0.9},
        susceptibility={"S": 0.8},
        infection_probability=0.5,
    )
    model = model_on(couples(kind, weight), disease=disease, behavior=Fixed())
    model.set_state(SOURCES, "I")
    behavior = model.behavior
    behavior.activity = np.repeat([0.7, 1.5], COUPLES)
    behavior.susceptibility = np.repeat([0.1, 0.6], COUPLES)
    behavior.infectivity = np.repeat([1.3, 0.2], COUPLES)
    model.step()
    each = 0.5 * 0.9 * 0.8 * 0.7 * 1.5 * 0.6 * 1.3
    assert_share(model.in_state("I")[TARGETS], 1 - (1 - each) ** weight)


@pytest.mark.parametrize(("mixing", "divisor"), [("standard", 1), ("proportional", 0.5)])
def test_well_mixed_contacts_give_the_poisson_risk(mixing, divisor):
    rates = []
    for seed in range(10):
        contacts = mb.WellMixed(20_000, contact_rate=10, mixing=mixing)
        model = model_on(contacts, p=0.4, behavior=Fixed(), initial_infected=0.25, rng=seed)
        model.behavior.activity = 0.5
        rates.append(model.run(1)["incidence"][1] / 0.75)
    assert_mean(rates, -np.expm1(-10 * 0.4 * 0.25 * 0.5**2 / divisor))


def test_annealed_contacts_follow_the_degrees_of_both_sides():
    degrees = np.tile([2, 10], 20_000)
    model = model_on(mb.AnnealedNetwork(degrees), p=0.5)
    cases = np.arange(40_000) % 8 == 1
    model.set_state(cases, "I")
    model.step()
    theta = degrees[cases].sum() / degrees.sum()
    for degree in 2, 10:
        group = model.in_state("I")[~cases & (degrees == degree)]
        assert_share(group, -np.expm1(-0.5 * degree * theta))


def test_stays_are_geometric_and_branch_in_proportion():
    disease = mb.Disease(
        states=["S", "I", "R", "D"],
        infectiousness={"I": 1},
        infection_probability=0,
        transition_probabilities={"I": {"R": 0.2, "D": 0.05}},
    )
    curves = model_on(mb.WellMixed(40_000), disease=disease, initial_infected=1).run()
    leaving = np.rint(-np.diff(curves["I"]) * 40_000)
    chances = 0.25 * 0.75 ** np.arange(len(leaving))
    assert_counts([*leaving, 0], [*chances, 1 - chances.sum()])
    assert_counts(np.rint(curves[["R", "D"]].iloc[-1] * 40_000), [0.8, 0.2])


def test_the_exposed_neither_infect_nor_count_as_prevalence():
    disease = mb.SEIR(infection_probability=1, latency_probability=1, recovery_probability=1)
    model = model_on(nx.path_graph(3), disease=disease)
    model.set_state(0, "I")
    assert (model.run()["prevalence"] * 3).tolist() == [1, 0, 1, 0, 1, 0]


def test_reinfection_counts_in_incidence_but_once_in_the_attack_rate():
    disease = mb.SIS(infection_probability=1, recovery_probability=1)
    model = model_on(nx.Graph([(0, 1), (2, 3)]), disease=disease)
    model.set_state(0, "I")
    curves = model.run(6)
    assert (curves["incidence"].sum(), curves["attack_rate"][6]) == (1.5, 0.5)
    assert model.agents_frame()["times_infected"].tolist() == [4, 3, 0, 0]


def test_a_weaker_disease_with_the_same_seed_shares_its_luck():
    def infected(activity, seed):
        contacts = mb.RandomNetwork(5000, mean_degree=6).draw(1)
        model = model_on(contacts, p=0.05, recovery=0.2, behavior=Fixed(), rng=seed)
        model.set_state(range(100), "I")
        model.behavior.activity = activity
        model.run()
        return model.in_state("R")

    usual = infected(1, seed=1)
    assert not (infected(0.95, seed=1) & ~usual).any()
    assert (infected(0.95, seed=2) & ~usual).any()


@pytest.mark.parametrize("value", [np.nan, -0.1, np.inf])
def test_a_factor_that_makes_no_sense_stops_the_run(value):
    model = model_on(mb.WellMixed(10), behavior=Fixed(), initial_infected=0.5)
    model.behavior.susceptibility[3] = value
    with pytest.raises(ValueError, match=r"susceptibility.*agent 3"):
        model.step()
    with pytest.raises(RuntimeError, match="earlier step"):
        model.step()
    assert isinstance(model.curves, pd.DataFrame)
