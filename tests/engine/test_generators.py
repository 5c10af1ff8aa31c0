"""Our generators against networkx's, statistic by statistic."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import mesa_behavior as mb
from tests.sampling import assert_counts, assert_mean, assert_same_mean

N, DRAWS = 200, 60


def degrees(graph):
    return np.array([degree for _, degree in graph.degree])


def triangles(graph):
    return sum(nx.triangles(graph).values()) / 3


def spread(graph):
    return degrees(graph).var()


def reach(graph):
    return len(nx.single_source_shortest_path_length(graph, 0, cutoff=2))


def far_links(graph):
    return sum(3 < abs(one - other) < N - 3 for one, other in graph.edges)


def shuffled_twin(graph, seed):
    """A uniform simple graph with the same degrees."""
    twin = nx.havel_hakimi_graph(degrees(graph).tolist())
    return nx.double_edge_swap(twin, 5 * twin.size(), max_tries=10**6, seed=seed)


@pytest.mark.parametrize(
    ("recipe", "theirs", "statistics"),
    [
        (
            mb.RandomNetwork(N, mean_degree=6),
            lambda _, seed: nx.fast_gnp_random_graph(N, 6 / (N - 1), seed),
            [nx.number_of_edges, spread, triangles, reach],
        ),
        (
            mb.SmallWorldNetwork(N, degree=6, rewiring_probability=0.3),
            lambda _, seed: nx.watts_strogatz_graph(N, 6, 0.3, seed),
            [spread, triangles, reach, far_links],
        ),
        (
            mb.RegularNetwork(N, degree=6),
            lambda _, seed: nx.random_regular_graph(6, N, seed),
            [triangles, far_links],
        ),
        (
            mb.ScaleFreeNetwork(N, min_degree=2),
            shuffled_twin,
            [triangles, nx.degree_assortativity_coefficient],
        ),
    ],
    ids=["random", "small world", "regular", "scale free"],
)
def test_graphs_are_distributed_as_in_networkx(recipe, theirs, statistics):
    networks = [recipe.draw(seed) for seed in range(DRAWS)]
    ours = [network.to_networkx() for network in networks]
    for network, graph in zip(networks, ours, strict=True):  # so no loop or repeat was hidden
        assert network.degrees.tolist() == degrees(graph).tolist()
    others = [theirs(graph, seed) for seed, graph in enumerate(ours)]
    for statistic in statistics:
        assert_same_mean(list(map(statistic, ours)), list(map(statistic, others)))


def test_scale_free_degrees_follow_the_power_law():
    drawn = mb.ScaleFreeNetwork(40_000).draw(1).degrees
    weights = np.arange(5, 201) ** -2.1
    assert (drawn.min(), drawn.max()) == (5, 200)
    assert_counts(np.bincount(drawn)[5:], weights / weights.sum())


@pytest.mark.parametrize(("n", "degree"), [(2, 1), (10, 9), (11, 6), (12, 5), (501, 20)])
def test_regular_graphs_are_regular_however_dense(n, degree):
    assert set(degrees(mb.RegularNetwork(n, degree=degree).draw(1).to_networkx())) == {degree}


def test_draw_gives_the_network_of_the_model_with_that_seed():
    recipe = mb.RandomNetwork(50)
    model = mb.EpidemicModel(disease=mb.SIR(), contacts=recipe, rng=3)
    assert set(model.grid.G.edges) == set(recipe.draw(3).to_networkx().edges)
    assert set(model.grid.G.edges) != set(recipe.draw(4).to_networkx().edges)


def test_activity_driven_links_follow_the_activations():
    contacts = mb.ActivityDriven(2000, links_per_activation=3)
    contacts = mb.EpidemicModel(disease=mb.SIR(), contacts=contacts, rng=1).contacts
    assert_mean(contacts.activations, 0.2818)
    made, received = np.zeros(2000), np.zeros(2000)
    for time in range(200):
        first, second, _ = contacts.present_pairs(time)
        assert (first != second).all()
        assert len(np.unique(first * 2000 + second)) == len(first)
        assert set(np.bincount(first)) == {0, 3}
        made += np.bincount(first, minlength=2000) / 3
        received += np.bincount(second, minlength=2000)
    chances = contacts.activations
    scores = (made - 200 * chances) / np.sqrt(200 * chances * (1 - chances))
    assert_mean(scores, 0)
    assert_mean(scores**2, 1)
    assert_counts(received, np.full(2000, 1 / 2000))


@pytest.mark.parametrize("activation", ["power_law", "lognormal", "weibull", stats.beta(2, 5.097)])
def test_each_shape_of_activation_has_the_papers_mean(activation):
    contacts = mb.ActivityDriven(5000, activation=activation)
    drawn = mb.EpidemicModel(disease=mb.SIR(), contacts=contacts, rng=1).contacts.activations
    assert_mean(drawn, 0.2818)


@pytest.mark.parametrize("labels", [(0, 1, 2), "abc"])
def test_activations_by_label_reach_the_people_of_the_influence_network(labels):
    chances = dict(zip(labels, [0, 0.5, 1], strict=True))
    influence = nx.Graph([(labels[2], labels[0]), (labels[0], labels[1])])
    model = mb.CollectiveModel(influence=influence, activation=chances, rng=1)
    assert {agent.label: agent.activation for agent in model.agents} == chances
    assert len(model.agent(labels[0]).neighbors) == 2


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: mb.RegularNetwork(11, degree=3), "make one of them even"),
        (lambda: mb.RegularNetwork(10, degree=10), "at most 9 neighbors"),
        (lambda: mb.SmallWorldNetwork(10, degree=3), "must be even"),
        (lambda: mb.ScaleFreeNetwork(100, min_degree=9, max_degree=4), "min_degree"),
        (lambda: mb.ActivityDriven(5, links_per_activation=5), "links_per_activation"),
        (lambda: mb.StaticNetwork(nx.Graph([(0, 1, {"weight": -1})])), "weights must be"),
    ],
)
def test_impossible_networks_are_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()
