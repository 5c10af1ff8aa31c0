"""The continuous clock is exact: against the master equation, and against EoN."""

from collections import defaultdict

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, stats

import mesa_behavior as mb
from tests.sampling import LEVEL, assert_counts, assert_mean, assert_same_mean, assert_share


def continuous(disease, contacts, seed, **more):
    return mb.EpidemicModel(
        disease=disease, contacts=contacts, clock="continuous", rng=seed, **more
    )


def test_final_sizes_match_the_master_equation():
    n, beta, gamma = 12, 4.0, 2.0
    chance, exact = defaultdict(float, {(n - 1, 1): 1.0}), np.zeros(n + 1)
    for s in range(n - 1, -1, -1):
        for i in range(n - s, 0, -1):
            infects = beta * s / n / (beta * s / n + gamma)
            chance[s - 1, i + 1] += chance[s, i] * infects
            chance[s, i - 1] += chance[s, i] * (1 - infects)
        exact[n - s] = chance[s, 0]

    disease, sizes = mb.SIR(transmission_rate=beta, recovery_rate=gamma), []
    for seed in range(3000):
        model = continuous(disease, mb.WellMixed(n), seed, initial_infected=1 / n)
        while model.running:
            model.step()
        sizes.append(model.in_state("R").sum())
    assert_counts(np.bincount(sizes, minlength=n + 1), exact)


def test_the_state_at_a_given_time_matches_the_master_equation():
    """SIS on many copies of a weighted triangle, whose eight states can be solved for."""
    copies, beta, gamma = 20_000, 0.6, 0.9
    weights = np.array([[0, 2, 0.5], [2, 0, 1], [0.5, 1, 0]])
    generator = np.zeros((8, 8))
    for state in range(8):
        ill = np.array([state >> node & 1 for node in range(3)])
        for node in range(3):
            generator[state, state ^ 1 << node] = gamma if ill[node] else beta * weights[node] @ ill
    generator -= np.diag(generator.sum(axis=1))

    graph = nx.empty_graph(3 * copies)
    for one, other in (0, 1), (0, 2), (1, 2):
        ends = ((3 * copy + one, 3 * copy + other) for copy in range(copies))
        graph.add_edges_from(ends, weight=weights[one, other])
    disease = mb.SIS(transmission_rate=beta, recovery_rate=gamma)
    model = continuous(disease, graph, 1, initial_infected=0)
    model.set_state(3 * np.arange(copies), "I")
    model.run(2)
    states = model.in_state("I").reshape(-1, 3) @ [1, 2, 4]
    assert_counts(np.bincount(states, minlength=8), linalg.expm(2 * generator)[1])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_runs_on_a_network_match_eon():
    eon = pytest.importorskip("EoN")
    graph = nx.barabasi_albert_graph(300, 3, seed=1)
    network, first = mb.StaticNetwork(graph), list(range(290, 300))
    ours, theirs = [], []
    for seed in range(300):
        disease = mb.SIR(transmission_rate=0.4, recovery_rate=1)
        model = continuous(disease, network, seed, initial_infected=0)
        model.set_state(first, "I")
        curves = model.run(2), model.run()
        ours.append([curves[0]["I"][2] * 300, curves[1]["R"].iloc[-1] * 300])
        times, _, ill, recovered = _seeded_eon(eon, graph, first, seed)
        theirs.append([ill[np.searchsorted(times, 2) - 1], recovered[-1]])
    for mine, other in zip(np.rint(ours).T, np.array(theirs).T, strict=True):
        assert_same_mean(mine, other)
        assert stats.ks_2samp(mine, other).pvalue > LEVEL


def _seeded_eon(eon, graph, first, seed):
    import inspect
    import random

    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002 (older EoN releases draw from the global streams)
    takes_rng = "rng" in inspect.signature(eon.fast_SIR).parameters
    seeded = {"rng": np.random.default_rng(seed)} if takes_rng else {}
    return eon.fast_SIR(graph, 0.4, 1, initial_infecteds=first, **seeded)


def test_infection_times_are_exponential_through_changes_of_activity():
    class Halving(mb.Behavior):
        def decide(self, seen):
            self.activity = 1 if seen.time == 0 else 0.5

    couples = 10_000
    graph = nx.Graph((2 * k, 2 * k + 1) for k in range(couples))
    disease = mb.SIR(transmission_rate=0.8, recovery_rate=0)
    model = continuous(disease, graph, 1, initial_infected=0, behavior=Halving())
    model.set_state(2 * np.arange(couples), "I")
    model.run(120)
    times = model.transmissions().dropna()["time"].to_numpy()
    hazard = 0.8 * (np.minimum(times, 1) + 0.25 * np.maximum(times - 1, 0))
    assert len(times) == couples
    assert stats.kstest(hazard, "expon").pvalue > LEVEL


def test_a_declared_disease_progresses_by_its_rates():
    disease = mb.Disease(
        states=["S", "E", "I", "R", "D"],
        infectiousness={"I": 1},
        transmission_rate=0,
        transition_rates={"E": {"I": 1.5}, "I": {"R": 0.6, "D": 0.2}},
        first_cases={"E": 1},
    )
    curves = continuous(disease, mb.WellMixed(50_000), 1, initial_infected=1).run(2)
    generator = np.zeros((5, 5))
    generator[1, 1:3], generator[2, 2:] = [-1.5, 1.5], [-0.8, 0.6, 0.2]
    counts = np.rint(curves.loc[2, list("SEIRD")] * 50_000)
    assert_counts(counts, linalg.expm(2 * generator)[1])


def test_proportional_mixing_cancels_one_factor_of_a_common_activity():
    class Half(mb.Behavior):
        def decide(self, seen):
            self.activity = 0.5

    disease = mb.Disease(  # the newly infected are never infectious, so the risk is constant
        states=["S", "X", "I"], infectiousness={"I": 1}, infection_probability=0.2
    )
    contacts = mb.WellMixed(40_000, contact_rate=10, mixing="proportional")
    model = continuous(disease, contacts, 1, initial_infected=0.5, behavior=Half())
    healthy = model.in_state("S")
    model.step()
    assert_share(model.in_state("X")[healthy], -np.expm1(-0.2 * 10 * 0.5 * 0.5))


def test_a_fast_epidemic_within_one_time_unit_has_the_right_size():
    disease = mb.SIR(transmission_rate=200, recovery_rate=100)
    runs = [continuous(disease, mb.WellMixed(20_000), seed).run(1) for seed in range(8)]
    assert_mean([curves["R"][1] for curves in runs], 0.80020)  # z = 1 − 0.99 e^(−2z)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"contacts": mb.ActivityDriven(10)}, "ActivityDriven is defined step by step"),
        ({"disease": mb.SIR(recovery_probability=1)}, "infinite rate"),
        ({"disease": mb.SIR(transmission_rate=1e300)}, "shorter unit of time"),
    ],
)
def test_what_has_no_rate_is_refused(parts, cause):
    with pytest.raises(ValueError, match=cause):
        continuous(seed=1, **{"disease": mb.SIR(), "contacts": mb.WellMixed(10)} | parts)
