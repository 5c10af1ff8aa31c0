"""The model: reference values, agents against theory and against plain NumPy, and bad input."""

import math

import networkx as nx
import numpy as np
import pytest
from scipy import stats

from mesa_behavior import ProspectModel, StaticNetwork
from mesa_behavior.papers.prospect import ProspectAgent
from tests.reference.prospect import regular_graph, simulate

MIXED = {"network": "mixed", "influence": "mixed"}


def settled(seeds, steps=900, **parameters):
    """Each run's means over the second half, and their standard error, by curve."""
    runs = [ProspectModel(rng=seed, **parameters).run(steps) for seed in range(seeds)]
    means = np.array([run[steps // 2 :].mean() for run in runs])
    mean, error = means.mean(axis=0), stats.sem(means)
    return [dict(zip(runs[0], values, strict=True)) for values in (mean, error)]


@pytest.mark.parametrize(
    ("beta", "alpha", "case", "prevalence", "risky"),
    [
        (0.002, 0.6, 1, 0, 1),
        (0.004, 0.6, 2, 0.25, 1),
        (0.01, 0.6, 3, 0.25738, 0.40398),
        (0.01, 1, 3, 0.66585, 0.89780),
        (0.02, 0.6, 3, 0.12869, 0.17215),
        (0.02, 1, 3, 0.33292, 0.22486),
    ],
)
def test_reference_steady_states(beta, alpha, case, prevalence, risky):
    model = ProspectModel(infection_probabilities=(beta, 0), probability_weighting=alpha, rng=1)
    state, end = model.steady_state(), model.mean_field(4000).iloc[-1]
    assert state.case == case
    assert (state.prevalence, state.shares[0]) == pytest.approx((prevalence, risky), abs=1e-5)
    assert (end["prevalence"], end["risky"]) == pytest.approx((prevalence, risky), abs=1e-4)


def test_the_defaults_are_the_papers():
    model = ProspectModel(rng=1)
    assert (model.n, model.prevalence, model.curves["risky"][0]) == (500, 0.1, 0.5)
    assert set(model.contacts.fixed_graph.degrees) == {10}
    assert set(model.people.influence.degrees) == {20}
    assert model.equations().payoff_scale == pytest.approx(8.0092, abs=1e-4)
    assert isinstance(model.agent(0), ProspectAgent)


@pytest.mark.parametrize("beta", [0.002, 0.004, 0.01, 0.02])
def test_well_mixed_agents_reach_the_steady_state(beta):
    parameters = {"n": 10_000, "infection_probabilities": (beta, 0), **MIXED}
    state = ProspectModel(**parameters).steady_state()
    mean, _ = settled(2, **parameters)
    assert mean["prevalence"] == pytest.approx(state.prevalence, abs=0.03)
    assert mean["risky"] == pytest.approx(state.shares[0], abs=0.03)


def test_a_fixed_network_lowers_prevalence():
    parameters = {"infection_probabilities": (0.0045, 0)}
    mean, error = settled(12, **parameters)
    # The reference value is itself a mean of runs, given to three digits.
    assert mean["prevalence"] == pytest.approx(0.276, abs=4 * error["prevalence"] + 0.0005)
    assert ProspectModel(**parameters).steady_state().prevalence == pytest.approx(1 / 3)
    assert mean["prevalence"] + 4 * error["prevalence"] < 1 / 3


def test_with_less_noise_500_agents_follow_the_same_theory():
    parameters = {"infection_probabilities": (0.018, 0), "probability_weighting": 1}
    low_noise = parameters | ProspectModel.presets["low_noise"]
    prevalence = ProspectModel(**low_noise).steady_state().prevalence
    assert prevalence == pytest.approx(ProspectModel(**parameters).steady_state().prevalence, 1e-3)
    mean, error = settled(10, **low_noise)
    assert mean["prevalence"] == pytest.approx(prevalence, abs=0.07)
    # At the defaults some runs lose an action, so their outcomes lie far apart.
    assert settled(10, **parameters)[1]["prevalence"] > 2 * error["prevalence"]


def test_three_actions_in_agents_and_equations():
    parameters = ProspectModel.presets["three_actions"] | MIXED | {"n": 10_000, "exploration": 0.01}
    state = ProspectModel(**parameters).steady_state()
    mean, _ = settled(2, 500, **parameters)
    assert state.stable
    assert min(state.shares) > 0.03
    assert [mean[f"action_{j}"] for j in range(3)] == pytest.approx(state.shares, abs=0.03)
    assert mean["prevalence"] == pytest.approx(state.prevalence, abs=0.03)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"infection_probabilities": (0.002, 0.01), "payoffs": (-1, 0), "initial_infected": 0.3},
        {"infection_probabilities": (0.01, 0.005, 0), "payoffs": (0, -0.2, -1)}
        | {"initial_shares": (0.6, 0.3, 0.1), "revision_fraction": 0.5},
    ],
)
def test_the_companion_follows_the_agents_in_every_column(parameters):
    model = ProspectModel(n=50_000, **MIXED, **parameters, rng=1)
    agents, equations = model.run(80), model.mean_field(80)
    assert list(equations) == list(agents)
    assert (agents - equations).abs().max().max() < 0.03
    assert equations["incidence"].sum() == pytest.approx(agents["incidence"].sum(), rel=0.1)


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        MIXED | {"infection_probabilities": (0.03, 0.005), "recovery_probability": 0.1},
        {"infection_probabilities": (0.05, 0.02, 0), "payoffs": (1, -0.2, -2), "loss_aversion": 2}
        | {"revision_fraction": 0.6, "selection_strength": 0.7, "exploration": 0.05},
    ],
)
def test_the_kernels_match_plain_numpy_in_distribution(parameters):
    n, steps, seeds = 1000, 40, range(60)
    layers = {"network": regular_graph(n, 10, 1), "influence": regular_graph(n, 20, 2)}
    graphs = {name: nx.Graph(dict(enumerate(rows.tolist()))) for name, rows in layers.items()}
    graphs = {name: StaticNetwork(graph) for name, graph in graphs.items()}
    ours = [ProspectModel(n=n, **graphs | parameters, rng=seed).run(steps) for seed in seeds]
    plain = [simulate(n=n, steps=steps, seed=seed, **layers | parameters) for seed in seeds]
    for name in plain[0]:
        for time in 5, steps:
            one, other = (np.array([run[name][time] for run in runs]) for runs in (ours, plain))
            error = math.hypot(stats.sem(one), stats.sem(other))
            assert abs(one.mean() - other.mean()) < 4 * error, (name, time)
            # The log of a ratio of two such deviations has the standard error 1 / √59.
            assert abs(math.log(one.std() / other.std())) < 4 / math.sqrt(59), (name, time)


@pytest.mark.parametrize(("min_risky", "cost_weight"), [(0.3, 1), (0.6, 0.01)])
def test_an_inducement_put_back_gives_what_it_promised(min_risky, cost_weight):
    model = ProspectModel.preset("inducement")
    plan = model.induce(max_prevalence=0.2, min_risky=min_risky, cost_weight=cost_weight)
    promise = plan.prevalence, plan.risky
    assert promise == pytest.approx((0.2, 0.375) if plan.feasible else (0.306, 0.432), abs=5e-4)
    end = ProspectModel.preset("inducement", **plan.parameters).mean_field(5000).iloc[-1]
    assert (end["prevalence"], end["risky"]) == pytest.approx(promise, abs=1e-6)
    mean, _ = settled(2, n=10_000, **MIXED, **plan.parameters)
    assert (mean["prevalence"], mean["risky"]) == pytest.approx(promise, abs=0.03)
    assert model.probability_weighting == 0.6


def test_induce_takes_a_cost_of_ones_own():
    plan = ProspectModel.preset("inducement").induce(
        max_prevalence=0.2, min_risky=0.3, cost=lambda changes: changes**2 @ (1e4, 1, 1, 1)
    )
    assert abs(plan.changes.probability_weighting) < 0.01
    assert plan.prevalence == pytest.approx(0.2)


def test_the_theory_follows_changes_and_the_start():
    model = ProspectModel(rng=1)
    model.probability_weighting = 1
    assert model.steady_state().prevalence == pytest.approx(0.66585, abs=1e-5)
    stuck = ProspectModel(revision_fraction=0, initial_shares=(1, 0)).steady_state()
    assert (stuck.prevalence, *stuck.shares) == pytest.approx((0.7, 1, 0))
    with pytest.raises(AttributeError, match="initial_shares is fixed"):
        model.initial_shares = (1, 0)


def test_ones_own_layers(tmp_path):
    ring = nx.relabel_nodes(nx.circulant_graph(30, [1, 2, 3]), "p{}".format)
    nx.write_edgelist(ring, tmp_path / "ring.txt", data=False)
    model = ProspectModel(network=tmp_path / "ring.txt", rng=1)
    assert (model.n, set(model.labels)) == (30, set(ring))
    assert model.steady_state() == ProspectModel(contact_degree=6).steady_state()
    model = ProspectModel(influence=ring, rng=1)
    assert (model.n, set(model.people.influence.degrees), len(model.run(5))) == (30, {6}, 6)


@pytest.mark.parametrize("name", ProspectModel.presets)
def test_presets_run(name):
    model = ProspectModel.preset(name, rng=1)
    assert list(model.run(3)) == list(model.mean_field(3))
    assert model.steady_state().stable


@pytest.mark.parametrize(
    "parameters",
    [
        {"infection_probabilities": (0, 0)},
        {"infection_probabilities": (0.01,), "payoffs": (0,)},
        {"infection_probabilities": (1, 1), "recovery_probability": 0},
        {"initial_infected": 1},
    ],
)
def test_extremes_give_fractions(parameters):
    model = ProspectModel(**parameters, rng=1)
    for curves in model.run(20), model.mean_field(20):
        assert ((curves >= 0) & (curves <= 1)).all().all()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"payoffs": (0, -1, -2)}, "infection_probabilities has 2 entries and payoffs has 3"),
        ({"infection_probabilities": (2, 0)}, "infection_probabilities"),
        ({"network": nx.path_graph(40), "influence": nx.path_graph(50)}, "40.*influence has 50"),
        ({"network": nx.path_graph(40), "n": 50}, "^n has no effect"),
        ({"network": nx.path_graph(40), "contact_degree": 4}, "contact_degree has no effect"),
        ({"influence": "mixed", "information_degree": 4}, "information_degree has no effect"),
        ({"n": 501, "contact_degree": 3}, "contact_degree is 3 and n is 501"),
        ({"n": 15}, "information_degree is 20"),
        ({"network": "regulr"}, "did you mean 'regular'"),
    ],
)
def test_bad_input_is_refused_by_name(parameters, message):
    with pytest.raises(ValueError, match=message):
        ProspectModel(**parameters)


@pytest.mark.parametrize(
    "parameters", [{"policy": 1}, {"probability_weighting": stats.uniform(0.5, 0.4)}]
)
def test_the_theory_refuses_what_it_lacks(parameters):
    model = ProspectModel(**parameters, rng=1)
    for call in model.steady_state, lambda: model.mean_field(5):
        with pytest.raises(ValueError, match=next(iter(parameters))):
            call()
