"""R0 against closed forms, and against who infected whom."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mesa_behavior as mb

CLOCKS = ["discrete", "continuous"]
MATRIX, SIZES = np.array([[9.0, 3.0], [1.0, 5.0]]), {"young": 25_000, "old": 75_000}


def model(disease, contacts, **more):
    return mb.EpidemicModel(disease=disease, contacts=contacts, rng=1, **more)


def r0(contacts, p=0.05, period=4, clock="discrete", **more):
    disease = mb.SEIR(infection_probability=p, latent_period=2, infectious_period=period)
    return model(disease, contacts, clock=clock, **more).basic_reproduction_number()


def radius(matrix):
    return abs(np.linalg.eigvals(matrix)).max()


def along_an_edge(p, period, clock, weight=1):
    """The chance that a case with a memoryless illness ever infects one neighbor."""
    if clock == "continuous":
        return weight * p / (weight * p + 1 / period)
    chance = 1 - (1 - p) ** weight
    return chance / (1 - (1 - chance) * (1 - 1 / period))


@pytest.mark.parametrize("clock", CLOCKS)
@pytest.mark.parametrize("period", [2.5, mb.Duration(2.5, sd=1), mb.Duration(2.5, sd=0)])
def test_among_strangers_only_the_mean_period_counts(clock, period):
    assert r0(mb.WellMixed(100, contact_rate=8), 0.1, period, clock) == pytest.approx(2)


@pytest.mark.parametrize("clock", CLOCKS)
def test_groups_that_are_ill_for_different_times(clock):
    periods = mb.By("group", {"young": 3, "old": mb.Duration(7, sd=2)})
    found = r0(mb.ContactMatrix(MATRIX, SIZES, n=100), period=periods, clock=clock)
    assert found == pytest.approx(radius(0.05 * MATRIX * [3, 7]))


def test_branches_count_by_their_shares_and_infectiousness():
    disease = mb.SEAIR(noncompliant_fraction=0.7)
    ill = 0.5 * 0.4 + 0.5 * (0.3 * 0.4 + 0.7)
    found = model(disease, mb.WellMixed(100, contact_rate=6)).basic_reproduction_number()
    assert found == pytest.approx(6 * 0.05 * (0.25 / 0.2 + ill / 0.1))


def test_annealed_and_activity_driven_contacts():
    degrees = np.array([2] * 90 + [30] * 10)
    assert r0(mb.AnnealedNetwork(degrees)) == pytest.approx(0.2 * degrees @ degrees / degrees.sum())
    activation = stats.beta(2, 5)
    reach = 3 * (activation.mean() + math.sqrt(activation.moment(2)))
    contacts = mb.ActivityDriven(100, links_per_activation=3, activation=activation)
    assert r0(contacts) == pytest.approx(0.2 * reach, rel=1e-4)


@pytest.mark.parametrize("clock", CLOCKS)
def test_on_a_network_the_case_was_infected_along_an_edge(clock):
    graph = nx.karate_club_graph()
    k = np.array([degree for _, degree in graph.degree])
    expected = along_an_edge(0.05, 4, clock) * (k * (k - 1)).sum() / k.sum()
    assert r0(mb.StaticNetwork(graph, weight=False), clock=clock) == pytest.approx(expected)

    chances = [
        np.array([along_an_edge(0.05, 4, clock, edge["weight"]) for edge in graph[node].values()])
        for node in graph
    ]
    pairs = sum(own.sum() ** 2 - own @ own for own in chances)
    assert r0(graph, clock=clock) == pytest.approx(pairs / sum(map(sum, chances)), rel=2e-3)


def test_on_a_network_the_spread_of_the_period_counts():
    ring = mb.RegularNetwork(100, degree=6)
    assert r0(ring, period=mb.Duration(4, sd=0)) == pytest.approx(5 * (1 - 0.95**4))
    gamma = mb.Duration(4, shape=2)
    assert r0(ring, period=gamma, clock="continuous") == pytest.approx(5 * (1 - 1.1**-2))
    sigma = math.sqrt(math.log(1.25))
    escape = stats.lognorm(sigma, scale=4 / math.sqrt(1.25)).expect(lambda t: math.exp(-0.05 * t))
    skewed = mb.Duration(4, sd=2, family="lognormal")
    assert r0(ring, period=skewed, clock="continuous") == pytest.approx(5 * (1 - escape), rel=1e-5)


@pytest.mark.parametrize("clock", CLOCKS)
def test_a_neighbor_who_was_infected_in_one_stage_is_not_infected_again_in_the_next(clock):
    disease = mb.SEAIR(noncompliant_fraction=0.7)
    leaving = np.array([0.2, 0.1])  # chances per step, which the continuous clock turns into rates
    latent, period = 1 / (leaving if clock == "discrete" else -np.log1p(-leaving))
    exposed = along_an_edge(0.05 * 0.25, latent, clock)
    ill = 0.65 * along_an_edge(0.02, period, clock) + 0.35 * along_an_edge(0.05, period, clock)
    found = model(disease, mb.RegularNetwork(100, degree=6), clock=clock)
    assert found.basic_reproduction_number() == pytest.approx(5 * (exposed + (1 - exposed) * ill))


def test_a_layers_weight_repeats_the_contact_along_an_activated_link():
    contacts = mb.ActivityDriven(100, links_per_activation=3, activation=0.2)
    found = r0(mb.Layers({"town": contacts}, weights={"town": 4}), p=0.3)
    assert found == pytest.approx(4 * 2 * 3 * 0.2 * (1 - 0.7**4))


def test_a_network_whose_two_sides_are_ill_for_different_times():
    graph = nx.complete_bipartite_graph(3, 5)
    found = r0(graph, period=mb.By("bipartite", [2, 8]))
    there, back = 4 * along_an_edge(0.05, 2, "discrete"), 2 * along_an_edge(0.05, 8, "discrete")
    assert found == pytest.approx(math.sqrt(there * back))


@pytest.mark.parametrize("clock", CLOCKS)
def test_layers_take_their_weights_of_time_0_and_ignore_the_rest(clock):
    layers = {"home": mb.RegularNetwork(100, degree=3), "town": mb.WellMixed(100, contact_rate=10)}
    town = mb.Layers(layers, weights={"home": 2, "town": {0: 0.3, 5: 1}})
    home = along_an_edge(0.05, 4, clock, weight=2)
    found = r0(town, clock=clock, transmission_factor=3, immunity=0.5, initial_states={"R": 0.5})
    assert found == pytest.approx(radius([[2 * home, 3 * home], [0.6, 0.6]]))


class Ring(mb.Contacts):
    n = 200

    def pairs(self, time, rng):
        people = np.arange(self.n)
        return people, np.roll(people, 1)


class Strangers(mb.Contacts):
    n = 2000

    def pairs(self, time, rng):
        return rng.integers(self.n, size=4 * self.n), rng.integers(self.n, size=4 * self.n)


def test_pairs_and_recordings_are_networks_whose_edges_come_and_go():
    assert r0(Ring()) == pytest.approx(along_an_edge(0.05, 4, "discrete"))
    assert r0(Strangers()) == pytest.approx(8 * 0.2, rel=0.01)
    edges = nx.random_regular_graph(4, 20, seed=1).edges
    rows = [(time, *edge) for k, edge in enumerate(edges) for time in (k % 2, 2 + k % 2)]
    recording = mb.RecordedContacts(
        pd.DataFrame(rows, columns=["time", "source", "target"]), step_length=1, cycle=True
    )
    assert r0(recording) == pytest.approx(3 * along_an_edge(0.025, 4, "discrete"))


def several_contacts(n):
    sizes = {"young": n // 4, "old": n - n // 4}
    return {
        "matrix": mb.ContactMatrix(MATRIX, sizes),
        "network": mb.RandomNetwork(n, mean_degree=6),
        "layers": mb.Layers(
            {"home": mb.RegularNetwork(n, degree=3), "town": mb.ContactMatrix(MATRIX, sizes)},
            weights={"town": 0.3},
        ),
        "activity": mb.ActivityDriven(n, links_per_activation=4),
    }


@pytest.mark.parametrize("kind", ["matrix", "network", "layers", "activity"])
@pytest.mark.parametrize("clock", CLOCKS)
def test_r0_is_the_growth_from_one_generation_to_the_next(kind, clock):
    if (kind, clock) == ("activity", "continuous"):
        return
    period = mb.Duration(3, sd=1.5)
    if kind in ("matrix", "layers"):
        period = mb.By("group", [period, 5])
    # Nobody is used up in a disease that dies out, so every generation counts.
    disease = mb.SEIR(r0=0.7, latent_period=1.5, infectious_period=period)
    n = 400_000
    agents = model(disease, several_contacts(n)[kind], clock=clock, initial_infected=0.005)
    assert agents.basic_reproduction_number() == pytest.approx(0.7)
    agents.run()
    generation = {}
    for source, target in agents.transmissions()[["source", "target"]].itertuples(index=False):
        generation[target] = 0 if source is pd.NA else generation[source] + 1
    sizes = np.bincount(list(generation.values()))
    parents, children = sizes[2:].sum(), sizes[3:].sum()
    # The offspring's variance is below 2, and under 3% of people are immune by the end.
    assert -0.03 * 0.7 - 4 * math.sqrt(2 / parents) < children / parents - 0.7
    assert children / parents - 0.7 < 4 * math.sqrt(2 / parents)


def test_an_r0_out_of_reach_is_refused_with_the_largest():
    with pytest.raises(ValueError, match=r"r0 is 4, .* at most 3\b"):
        model(mb.SIR(r0=4), mb.RegularNetwork(100, degree=4))
    with pytest.raises(ValueError, match=r"at most 6\b"):
        model(mb.SIR(r0=7, infectious_period=3), mb.WellMixed(100, contact_rate=2))
    with pytest.raises(ValueError, match="never get over"):
        model(mb.SIR(r0=2, recovery_probability=0), mb.WellMixed(100))


def test_r0_needs_no_agents():
    country = model(mb.SIR(r0=2.5), mb.ContactMatrix(MATRIX, [3.5e8, 1.05e9]))
    assert country.disease.infection_probability == pytest.approx(0.25 / radius(MATRIX))
    assert "current_run" not in vars(country)
