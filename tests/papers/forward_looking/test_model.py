"""Whole runs of the forward-looking model."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from mesa_behavior import ForwardLookingModel, Lockdown, RandomNetwork, ScaleFreeNetwork
from tests.reference import forward_looking as reference
from tests.sampling import assert_lower, assert_same_mean

AS_PUBLISHED = ForwardLookingModel.presets["scale_free_published"]


def outcome(curves):
    return np.max(curves["prevalence"]), np.max(curves["attack_rate"])


def outcomes(runs, **parameters):
    models = (ForwardLookingModel(**parameters, rng=seed) for seed in range(runs))
    return np.array([outcome(model.run()) for model in models])


@pytest.mark.parametrize(
    "recipe, parameters",
    [
        (RandomNetwork(4000, mean_degree=17.4), {"infection_cost": 0}),
        (RandomNetwork(4000, mean_degree=17.4), {}),
        (RandomNetwork(4000, mean_degree=4), {"transmission_rate": 0.9, "discount": 0.5}),
        (ScaleFreeNetwork(4000), {"infection_cost": 30, "recovery_probability": 0.05}),
        (ScaleFreeNetwork(4000), {"infection_cost": 50, "awareness_delay": 4, "policy": 0.1}),
    ],
)
def test_the_kernels_match_plain_numpy_in_distribution(recipe, parameters):
    network = recipe.draw(0)
    adjacency = nx.to_scipy_sparse_array(network.to_networkx(), dtype=np.float32)
    parameters = parameters | {"initial_infected": 0.05}

    def statistics(curves):
        early = [np.asarray(curves[name])[10] for name in ("prevalence", "activity")]
        return *outcome(curves), *early

    ours, theirs = [], []
    for seed in range(16):
        model = ForwardLookingModel(network=network, rng=seed, **parameters)
        ours.append(statistics(model.run(60)))
        theirs.append(statistics(reference.simulate(adjacency, steps=60, seed=seed, **parameters)))
    for first, second in zip(np.transpose(ours), np.transpose(theirs), strict=True):
        if not (np.all(first == 1) and np.all(second == 1)):  # activity, where nobody reacts
            assert_same_mean(first, second)


def test_without_behavior_a_random_graph_gives_bond_percolation():
    beta = 0.3 / 17.4
    transmissibility = beta / (beta + 0.1 * (1 - beta))
    percolation = brentq(lambda r: 1 - r - 0.99 * np.exp(-17.4 * transmissibility * r), 0.1, 1)
    assert percolation == approx(0.906, abs=5e-4)
    # One run varies by about 0.002, so 0.005 is four standard errors.
    assert outcomes(3, infection_cost=0).mean(axis=0) == approx([0.279, percolation], abs=0.005)


@pytest.mark.parametrize(
    "setting, published",
    [({}, (0.3912, 0.7829)), (AS_PUBLISHED, (0.3448, 0.7014))],
)
def test_fixed_networks_give_the_ratios_in_the_authors_fig_4(setting, published):
    # At this size one run's ratios vary by about 0.01, so 0.025 is five standard errors.
    means = [
        outcomes(4, n=30_000, infection_cost=cost, **setting).mean(axis=0) for cost in (11.29, 0)
    ]
    assert means[0] / means[1] == approx(published, abs=0.025)


@pytest.mark.parametrize("exponent", [0, 1, 1 + 1e-13, 2.1, 30])
@pytest.mark.parametrize("largest", [5, 6, 100])
def test_the_rounded_law_gives_each_degree_its_stretch_of_the_continuous_one(exponent, largest):
    recipe = ScaleFreeNetwork(
        1000, degree_exponent=exponent, max_degree=largest, degree_law="rounded"
    )
    degrees, shares = recipe.degree_distribution()
    stretches = np.clip(degrees[:, None] + [-0.5, 0.5], 5, largest + 1e-12)
    masses = np.array([quad(lambda k: (k / 5) ** -exponent, *ends)[0] for ends in stretches])
    assert degrees.tolist() == list(range(5, largest + 1))
    assert shares == approx(masses / masses.sum(), rel=1e-6)


def test_the_published_network_has_the_rounded_laws_mean_degree():
    for law, mean in ("rounded", 14.78), ("discrete", 13.72):
        model = ForwardLookingModel(**AS_PUBLISHED | {"degree_law": law}, n=40_000, rng=1)
        degrees = model.contacts.degrees
        assert degrees.mean() == approx(mean, abs=4 * degrees.std() / 200)


def test_the_degree_law_reaches_the_equations_and_is_refused_where_it_cannot_act():
    rounded, discrete = (
        outcome(ForwardLookingModel(network="annealed", degree_law=law).mean_field())
        for law in ("rounded", "discrete")
    )
    assert rounded[1] > discrete[1] + 0.005
    with pytest.raises(ValueError, match="degree_law"):
        ForwardLookingModel(n=100, network="random", degree_law="rounded")


@pytest.mark.parametrize("network", ["mixed", "annealed"])
@pytest.mark.parametrize(
    "parameters",
    [
        {"infection_cost": 0},
        {"infection_cost": 100, "awareness_delay": 5},
        {"policy": Lockdown(level=0.3, trigger=0.03, duration=20, fade=10)},
    ],
)
def test_agents_with_global_awareness_come_close_to_their_equations(network, parameters):
    # The equations are linear in the risk, which overstates it. Noise is about 0.003.
    expected = outcome(ForwardLookingModel(network=network, **parameters).mean_field())
    assert outcomes(2, network=network, **parameters).mean(axis=0) == approx(expected, abs=0.02)


def test_local_awareness_stops_what_global_awareness_only_flattens_unless_news_is_late():
    common = {"n": 5000, "infection_cost": 100}
    local = outcomes(6, **common)[:, 1]
    assert local.max() < 0.2
    assert outcomes(6, network="mixed", **common)[:, 1].min() > 0.5
    assert_lower(local, outcomes(6, awareness_delay=5, **common)[:, 1])


def test_beta_comes_from_the_real_mean_degree(tmp_path):
    (path := tmp_path / "edges.txt").write_text("ann bob\nbob cy\nbob di\n")
    model = ForwardLookingModel(network=path)
    assert (model.n, model.disease.infection_probability) == (4, approx(0.3 / 1.5))
    model = ForwardLookingModel(n=400, network="scale_free", rng=1)
    degrees = model.agents_frame()["degree"]
    assert model.disease.infection_probability == approx(0.3 / degrees.mean())
    assert degrees.max() <= 20


def test_the_annealed_network_has_the_papers_degrees():
    degrees = ForwardLookingModel(network="annealed").contacts.degrees
    assert (degrees.min(), degrees.max(), degrees.mean()) == (5, 316, approx(17.4, abs=0.05))


@pytest.mark.parametrize("seed", range(40))
def test_any_parameters_keep_the_invariants(seed):
    rng = np.random.default_rng(seed)

    def up_to(high):
        return rng.choice([0, high, rng.uniform(0, high)], p=[0.15, 0.15, 0.7])

    parameters = {
        "n": int(rng.integers(60, 300)),
        "network": ["random", "scale_free", "annealed", "mixed"][seed % 4],
        "transmission_rate": up_to(4),
        "recovery_probability": up_to(1),
        "infection_cost": up_to(10 ** rng.uniform(-2, 12)),
        "discount": up_to(1),
        "awareness_delay": int(up_to(12)),
        "initial_infected": up_to(1),
        "policy": [None, up_to(3), Lockdown(level=up_to(3), duration=4, fade=3)][seed % 3],
        "rng": seed,
    }
    model = ForwardLookingModel(**parameters)
    agents, companion = model.run(25), model.mean_field(25)
    assert agents.equals(ForwardLookingModel(**parameters).run(25))
    assert agents.columns.equals(companion.columns) and agents.index.equals(companion.index)
    for curves in agents, companion:
        shares = curves.drop(columns="policy").to_numpy()
        assert np.all((shares >= 0) & (shares <= 1))  # false for NaN too
        assert curves[["S", "I", "R"]].sum(axis=1).to_numpy() == approx(1)
        assert curves["S"].is_monotonic_decreasing and curves["R"].is_monotonic_increasing
        cases = curves["I"][0] + curves["incidence"].cumsum()
        assert curves["attack_rate"].to_numpy() == approx(cases.to_numpy())


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"n": 0}, "n must"),
        ({"recovery_probability": 1.1}, "recovery_probability"),
        ({"infection_cost": np.nan}, "infection_cost"),
        ({"infection_cost": [1, 2], "n": 50}, "infection_cost has 2 values"),
        ({"discount": 1.01}, "discount"),
        ({"awareness_delay": 1.5}, "awareness_delay"),
        ({"initial_infected": 20}, "initial_infected"),
        ({"infection_costs": 1}, "did you mean 'infection_cost'"),
        ({"network": "randm"}, "did you mean 'random'"),
        ({"network": nx.empty_graph(4)}, "network has no edges"),
        ({"network": "mixed", "transmission_rate": 18}, "transmission_rate"),
        ({"network": "mixed", "max_degree": 50}, "max_degree has no effect"),
        ({"degree_exponent": 3}, "degree_exponent has no effect"),
        ({"network": "annealed", "mean_degree": 9}, "mean_degree has no effect"),
        ({"network": "scale_free", "max_degree": 3}, "min_degree"),
        ({"network": nx.path_graph(4), "n": 9}, "n has no effect"),
        ({"network": nx.path_graph(4), "mean_degree": 2}, "mean_degree has no effect"),
        ({"n": 10}, "mean_degree is 17.4"),
    ],
)
def test_bad_parameters_are_refused_by_name(parameters, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ForwardLookingModel(**parameters)
