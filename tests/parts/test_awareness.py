import networkx as nx
import numpy as np
import pytest

import mesa_behavior as mb
from tests.sampling import assert_mean, assert_share

pytestmark = pytest.mark.filterwarnings("ignore:scope has no effect")


class Witness(mb.Behavior):
    def setup(self):
        self.beliefs = []

    def decide(self, seen):
        self.beliefs.append((seen.prevalence, seen.risk))


def watching(contacts, cases, disease=None, **awareness):
    model = mb.EpidemicModel(
        disease=disease or mb.SIR(infection_probability=0.1),
        contacts=contacts,
        behavior=Witness(),
        awareness=mb.Awareness(**awareness),
        initial_infected=0,
        rng=1,
    )
    for state, agents in cases.items():
        model.set_state(agents, state)
    return model


def first_belief(model):
    model.step()
    return model.behavior.beliefs[0]


def test_local_awareness_counts_ones_own_contacts_by_weight():
    graph = nx.Graph([(0, 1, {"weight": 3}), (1, 2, {"weight": 1}), (2, 3, {"weight": 1})])
    model = watching(graph, {"I": [0]}, scope="local")
    model.behavior.activity[0] = 0.5
    prevalence, risk = first_belief(model)
    assert prevalence == pytest.approx([0, 0.75, 0, 0])
    assert risk == pytest.approx([0, 0.1 * 3 * 0.5, 0, 0])


def test_global_awareness_scales_risk_by_ones_own_degree():
    prevalence, risk = first_belief(watching(nx.star_graph(3), {"I": [0]}))
    assert prevalence == 0.25
    assert risk == pytest.approx(0.1 * 0.5 * np.array([3, 1, 1, 1]))


def test_reporting_comes_before_distortion():
    contacts = mb.WellMixed(100, contact_rate=4)
    belief = first_belief(watching(contacts, {"I": range(18)}, reporting=0.5, distortion=2))
    assert belief == pytest.approx((0.3, 0.1 * 4 * 0.3))


def test_a_missed_neighbor_stays_missed():
    couples = nx.Graph((2 * k, 2 * k + 1) for k in range(5000))
    lasting = mb.SIR(infection_probability=0, recovery_probability=0)
    model = watching(couples, {"I": range(0, 10_000, 2)}, lasting, scope="local", reporting=0.3)
    model.run(2)
    (today, _), (tomorrow, _) = model.behavior.beliefs
    assert_share(today[1::2], 0.3)
    assert today.tolist() == tomorrow.tolist()


def test_delayed_news_is_the_truth_of_earlier_steps():
    model = watching(mb.WellMixed(1000, contact_rate=5), {"I": range(50)}, delay=3)
    truth = model.run(12)["prevalence"].tolist()
    assert [belief[0] for belief in model.behavior.beliefs] == [0, 0, 0, *truth[:9]]


@pytest.mark.parametrize(("only", "share", "danger"), [(True, 0.1, 0.1), (False, 0.3, 0.18)])
def test_silent_cases_can_go_unseen(only, share, danger):
    cases = {"I_C": range(10), "A": range(10, 30)}
    model = watching(mb.WellMixed(100), cases, mb.SEAIR(), symptomatic_only=only)
    assert first_belief(model) == pytest.approx((share, 0.05 * danger))


@pytest.mark.parametrize("scope", ["global", "local"])
@pytest.mark.parametrize(
    "contacts",
    [
        mb.WellMixed(4000, contact_rate=3),
        mb.AnnealedNetwork([1, 5] * 2000, excess_degree=True),
        mb.ScaleFreeNetwork(4000, min_degree=2),
        mb.ActivityDriven(4000, links_per_activation=5),
        mb.Layers({"a": mb.RandomNetwork(4000), "b": mb.WellMixed(4000)}, {"a": 0.2, "b": 2}),
    ],
    ids=lambda contacts: type(contacts).__name__,
)
def test_believed_risk_predicts_the_infections_that_follow(contacts, scope):
    surprises = []
    for seed in range(30):
        model = mb.EpidemicModel(
            disease=mb.SIR(infection_probability=0.02),
            contacts=contacts,
            behavior=Witness(),
            awareness=mb.Awareness(scope=scope),
            initial_infected=0.3,
            rng=seed,
        )
        healthy = model.in_state("S")
        risk = np.broadcast_to(first_belief(model)[1], 4000)
        surprises.append(model.in_state("I")[healthy].sum() + np.expm1(-risk[healthy]).sum())
    assert_mean(surprises, 0)


@pytest.mark.parametrize(
    "awareness",
    [
        {},
        {"scope": "local"},
        {"reporting": 0.6, "distortion": 1.3},
        {"scope": "local", "reporting": 0.6, "distortion": 1.3},
        {"delay": 2},
    ],
    ids=str,
)
def test_decision_events_see_what_an_observation_sees(awareness):
    """Nobody's health changes, so both clocks must settle on the same choices."""
    graph = nx.barabasi_albert_graph(300, 2, seed=1)
    nx.set_edge_attributes(graph, {edge: 0.2 + sum(edge) % 3 for edge in graph.edges}, "weight")
    # Risk is believed at full size, but so few can be infected that nobody is.
    disease = mb.Disease(
        states=["S", "I", "R"],
        infectiousness={"I": 1},
        susceptibility={"S": 1e-12},
        infection_probability=0.005,
    )
    chosen = []
    for clock in "discrete", "continuous":
        model = mb.EpidemicModel(
            disease=disease,
            contacts=graph,
            behavior=mb.PlanningHorizon(horizon=40, decision_rate=30),
            awareness=mb.Awareness(**awareness),
            initial_infected=0.2,
            clock=clock,
            rng=1,
        )
        model.run(3)
        chosen.append(model.behavior.protected.tolist())
    assert chosen[0] == chosen[1]
    assert 0 < sum(chosen[0]) < 240
