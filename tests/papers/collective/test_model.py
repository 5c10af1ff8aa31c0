"""Whole runs of the collective model."""

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from mesa_behavior import CollectiveModel, Lockdown, StaticNetwork
from tests.reference import collective as reference
from tests.sampling import assert_same_mean

FLU = {"infection_probability": 0.066, "recovery_probability": 0.2164, "links_per_activation": 13}


@pytest.mark.parametrize(
    "parameters, lockdown",
    [
        ({}, None),
        ({"social_influence": 0, "risk_exponent": 0.5, "efficacy": 0.6}, None),
        (FLU | {"disease": "SIR", "cost": 0.1, "fatigue": 0.9, "risk_exponent": 2}, (0.6, 15, 10)),
        (FLU | {"disease": "SEIR", "fatigue": 0.75, "rationality": 4}, (0.5, 25, 0)),
    ],
)
def test_the_kernels_match_plain_numpy_in_distribution(parameters, lockdown):
    graph = nx.watts_strogatz_graph(3000, 8, 1 / 8, seed=0)
    influence, adjacency = StaticNetwork(graph), nx.to_scipy_sparse_array(graph, dtype=np.float32)
    parameters = parameters | {"initial_infected": 0.05}

    def statistics(curves):
        z, x = np.asarray(curves["prevalence"]), np.asarray(curves["protected"])
        return z.max(), z[10], x[10], x.mean(), np.max(curves["attack_rate"])

    ours, theirs = [], []
    for seed in range(16):
        policy, plain_policy = None, 0
        if lockdown:
            policy = Lockdown(**dict(zip(("level", "duration", "fade"), lockdown, strict=True)))
            plain_policy = reference.lockdown(*lockdown)
        model = CollectiveModel(influence=influence, policy=policy, rng=seed, **parameters)
        plain = reference.simulate(
            adjacency, steps=60, seed=seed, policy=plain_policy, **parameters
        )
        ours.append(statistics(model.run(60)))
        theirs.append(statistics(plain))
    for first, second in zip(np.transpose(ours), np.transpose(theirs), strict=True):
        assert_same_mean(first, second)


@pytest.mark.parametrize(
    "parameters",
    [{}, {"social_influence": 0, "cost": 0, "links_per_activation": 4}],  # half protect
)
@pytest.mark.parametrize("seed", range(2))
def test_outbreaks_die_below_the_threshold_and_grow_above_it(parameters, seed):
    # 100 cases shrink by 2.4% a step, to about 0.001 cases, or grow by as much.
    common = parameters | {"n": 10_000, "initial_infected": 0.01, "risk_scale": 0, "rng": seed}
    critical = 0.1195 * CollectiveModel(**common).epidemic_threshold()
    below, above = (
        CollectiveModel(infection_probability=factor * critical, **common) for factor in (0.8, 1.2)
    )
    assert len(below.run()) < 500
    assert above.run(250)["prevalence"][250] > 0.05


def test_the_default_layers_are_the_papers():
    model = CollectiveModel(rng=1)
    frame = model.agents_frame()
    assert (len(frame), frame["degree"].mean(), sum(frame["state"] == "I")) == (20_000, 8, 20)
    model = CollectiveModel(n=2000, rng=1)
    far = [4 < abs(a.index - b.index) < 1996 for a in model.agents for b in a.neighbors]
    assert np.mean(far) == approx(1 / 8, abs=4 * np.sqrt(1 / 8 * 7 / 8 / 8000))


def test_an_influence_graph_names_the_agents():
    graph = nx.path_graph(["ann", "bob", "cy"])
    model = CollectiveModel(influence=graph, activation=[0.1, 0.2, 0.3])
    bob = model.agent("bob")
    assert (model.n, bob.activation) == (3, 0.2)
    assert [agent.label for agent in bob.neighbors] == ["ann", "cy"]


@pytest.mark.parametrize("seed", range(45))
def test_any_parameters_keep_the_invariants(seed):
    rng = np.random.default_rng(seed)

    def up_to(high):
        return rng.choice([0, high, rng.uniform(0, high)], p=[0.15, 0.15, 0.7])

    shares = "infection_probability", "recovery_probability", "fatigue", "efficacy"
    parameters = {name: up_to(1) for name in (*shares, "initial_infected")} | {
        "n": int(rng.integers(15, 200)),
        "disease": ["SIS", "SIR", "SEIR"][seed % 3],
        "influence": ["small_world", "mixed"][seed % 2],
        "activation": ["power_law", "lognormal", "weibull", up_to(1), 1][seed % 5],
        "links_per_activation": int(rng.integers(1, 14)),
        "rationality": up_to(rng.choice([10, 1e300])),
        "cost": up_to(2),
        "risk_scale": up_to(10),
        "risk_exponent": 10 ** rng.uniform(-2, 2),
        "social_influence": up_to(3),
        "policy": [None, up_to(3), Lockdown(level=up_to(3), duration=4, fade=3)][seed // 15],
        "rng": seed,
    }
    model = CollectiveModel(**parameters)
    agents, companion = model.run(25), model.mean_field(25)
    assert agents.equals(CollectiveModel(**parameters).run(25))
    assert agents.columns.equals(companion.columns) and agents.index.equals(companion.index)
    for curves in agents, companion:
        shares = curves.drop(columns="policy").to_numpy()
        assert np.all((shares >= 0) & (shares <= 1))  # false for NaN too
        assert curves[list(model.disease.states)].sum(axis=1).to_numpy() == approx(1)
        assert curves["attack_rate"].is_monotonic_increasing
        assert np.all(curves["attack_rate"] >= 1 - curves["S"] - 1e-12)
    assert model.epidemic_threshold(exact=True) > 0


@pytest.mark.parametrize(
    "parameters, message",
    [
        ({"n": 0}, "n must"),
        ({"n": 8}, "n is 8"),
        ({"disease": "SIRS"}, "unknown disease"),
        ({"infection_probability": 1.1}, "infection_probability"),
        ({"latency_probability": 0.3}, "latency_probability has no effect"),
        ({"rationality": np.inf}, "rationality"),
        ({"cost": np.nan}, "cost"),
        ({"cost": [0.1, 0.2]}, "cost has 2 values"),
        ({"fatigue": 1.5}, "fatigue"),
        ({"risk_exponent": 0}, "risk_exponent"),
        ({"efficacy": -0.1}, "efficacy"),
        ({"policy": -1}, "policy"),
        ({"rationalty": 1}, "did you mean 'rationality'"),
        ({"activation": "pareto"}, "unknown activation"),
        ({"activation": "weibull", "min_activation": 0.1}, "min_activation has no effect"),
        ({"n": 10, "links_per_activation": 10}, "links_per_activation"),
        ({"influence": "smallworld"}, "did you mean 'small_world'"),
        ({"influence": nx.path_graph(4), "n": 9}, "n has no effect"),
        ({"influence": nx.path_graph(4), "activation": [0.1] * 3}, "activation has 3 values"),
    ],
)
def test_bad_parameters_are_refused_by_name(parameters, message):
    with pytest.raises((ValueError, TypeError), match=message):
        CollectiveModel(**parameters)
