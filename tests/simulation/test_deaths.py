"""The dead meet nobody, decide nothing and are nobody's neighbor. Their number is news."""

import networkx as nx
import numpy as np
import pytest

import mesa_behavior as mb
from tests.sampling import assert_mean

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*lost for good")
both_clocks = pytest.mark.parametrize("clock", ["discrete", "continuous"])
RULES = [
    mb.ForwardLooking(infection_cost=50),
    mb.PlanningHorizon(decision_rate=1),
    mb.ContactPlanning(),
    mb.LogitLearning(risk_scale=20),
    mb.ProspectImitation(exploration=0.02),
]
MIXTURE = mb.Mixture(dict.fromkeys(RULES, 0.2))
each_rule = pytest.mark.parametrize("rule", [*RULES, MIXTURE], ids=lambda one: type(one).__name__)
DEADLY = mb.SIR(infection_probability=0.05, infectious_period=4, fatality=0.4)


def model_of(**changes):
    parts = {"disease": DEADLY, "contacts": mb.RandomNetwork(1000), "initial_infected": 0.1}
    return mb.EpidemicModel(**parts | {"rng": 1} | changes)


@both_clocks
@each_rule
def test_the_dead_stay_as_they_were_without_activity(rule, clock):
    model = model_of(behavior=rule, clock=clock, policy=0.05, initial_states={"D": 0.05})
    model.run(6)
    dead = model.in_state("D")
    before = model.agents_frame()[dead]
    curves, after = model.run(6), model.agents_frame()
    assert dead.sum() > 70
    assert after[dead].equals(before)
    assert not after.query("state == 'D'")["activity"].any()
    assert "choice" not in model.agent(int(dead.argmax())).explain()
    if "protected" in curves:
        living = after.query("state != 'D'")["protected"].mean()
        assert curves["protected"].iloc[-1] == pytest.approx(living)


@both_clocks
@each_rule
def test_the_living_decide_as_if_the_dead_were_not_in_the_network(rule, clock):
    """Half of everyone is dead, and is linked to the living in one of the two models."""
    living = nx.random_regular_graph(6, 200, seed=1)
    living = nx.compose(nx.empty_graph(400), living)
    haunted = nx.compose(living, nx.Graph((k, 200 + k) for k in range(200)))
    keywords = {"initial_states": {"D": range(200, 400)}, "initial_infected": range(40)}
    beliefs = []
    for graph in living, haunted:
        awareness = mb.Awareness(scope="local", distortion=2)
        model = model_of(
            contacts=graph, behavior=rule, awareness=awareness, clock=clock, **keywords
        )
        model.transmission_factor = 1e-9
        model.step()
        assert len(model.agent(50).neighbors) == 6
        beliefs.append([model.agent(k).explain() for k in range(40, 200, 8)])
        beliefs[-1].append(model.people.neighbor_mean(np.arange(400))[:200].round(9).tolist())
    for one, other in zip(*beliefs, strict=True):
        if isinstance(one, dict) and "previous_choice" in one:  # it drew among more neighbors
            del one["choice"], other["choice"]
        assert repr(one) == repr(other) or one == other


def test_logit_learners_follow_only_the_living():
    rule = mb.LogitLearning(rationality=100, risk_scale=0, cost=0)
    for contacts in nx.complete_graph(30), mb.WellMixed(30):
        first = {"initial_states": {"D": range(20)}, "initial_infected": 0}
        model = model_of(contacts=contacts, behavior=rule, **first)
        model.behavior.protected[20:] = True
        assert model.run(3)["protected"].tolist() == [1, 1, 1, 1]


@both_clocks
@pytest.mark.parametrize(("mixing", "left"), [("standard", 0.5), ("proportional", 1)])
def test_a_contact_with_the_dead_is_lost_unless_mixing_is_proportional(clock, mixing, left):
    disease = mb.SIR(infection_probability=0.002, infectious_period=mb.Duration(1, 0), fatality=0)
    contacts, cases = mb.WellMixed(20_000, contact_rate=10, mixing=mixing), []
    for seed in range(10):
        first = {"initial_states": {"D": 0.5}, "initial_infected": 0.1}
        model = model_of(disease=disease, contacts=contacts, clock=clock, rng=seed, **first)
        model.step()
        cases.append(
            (model.transmissions()["source"].dropna().map(model.people.infected_at.item) == 0).sum()
        )
    assert_mean(cases, 8000 * -np.expm1(-0.002 * 10 * 0.2 * left))


def test_those_whom_a_rule_or_a_process_kills_lose_their_activity_too():
    class Fatal(mb.Behavior):
        def decide(self, seen):
            self.model.set_state(seen.time, "D")
            self.activity = 1

    class Reopening(mb.Process):
        def act(self):
            self.people.column("activity")[:] = 1

    for processes in [], [Reopening()]:
        model = model_of(behavior=Fatal(), processes=processes, initial_infected=0)
        model.run(3)
        model.agent(0).activity = 1
        assert model.agents_frame()["activity"][:4].tolist() == [0, 0, 0, 1]


@both_clocks
@pytest.mark.parametrize("rule", [mb.PlanningHorizon(), mb.ContactPlanning(horizon=60)])
def test_planners_fear_the_fatality_of_their_own_group(rule, clock):
    disease = DEADLY.replace(fatality=mb.By("group", [0, 0.1, 0.5]), infection_probability=0.005)
    contacts = mb.ContactMatrix(np.full((3, 3), 3), [100] * 3)
    model = model_of(disease=disease, contacts=contacts, behavior=rule, clock=clock)
    gains = []
    for index in 0, 100, 200:
        options = model.agent(index).explain()["options"]
        careful, usual = ("best", "usual") if "best" in options else ("protected", "unprotected")
        gains.append(options[careful]["worth"] - options[usual]["worth"])
    assert gains[0] < gains[1] < gains[2]


def test_a_planners_time_dead_is_that_of_the_chain():
    model = model_of(behavior=mb.PlanningHorizon(horizon=30), contacts=mb.WellMixed(100))
    option = model.agent(0).explain()["options"]["unprotected"]
    f, g = option["infection_probability"], 1 / 4
    ill = np.array([0, 1 - g, 0.6 * g, 0.4 * g])
    chain = np.array([[1 - f, 0, 0, 0] + f * ill, ill, [0, 0, 1, 0], [0, 0, 0, 1]])
    times = sum(np.linalg.matrix_power(chain, step)[0] for step in range(1, 31))
    names = "time_susceptible", "time_ill", "time_recovered", "time_dead"
    assert [option[name] for name in names] == pytest.approx(times)


@both_clocks
def test_the_signal_is_the_reported_deaths_and_implies_a_prevalence(clock):
    class Listener(mb.Behavior):
        def setup(self):
            self.heard = []

        def decide(self, seen):
            self.heard.append((seen.signal, seen.prevalence, seen.risk))

    awareness, town = (
        mb.Awareness(signal="D", delay=3, reporting=0.5),
        mb.WellMixed(2000, contact_rate=8),
    )
    model = model_of(behavior=Listener(), awareness=awareness, contacts=town, clock=clock)
    model.run(20)
    signal, prevalence, risk = np.transpose(model.behavior.heard)
    np.testing.assert_allclose(signal, 0.5 * model.flows["D"].shift(3, fill_value=0)[:20])
    np.testing.assert_allclose(prevalence, signal / 0.4 * 4)
    np.testing.assert_allclose(risk, 8 * 0.05 * prevalence)
    assert signal.max() > 0


@both_clocks
@each_rule
def test_every_rule_reacts_to_news_of_deaths(rule, clock):
    rates = [
        model_of(behavior=rule, awareness=mb.Awareness(signal="D", reporting=seen), clock=clock)
        .run(25)["attack_rate"]
        .iloc[-1]
        for seen in (1, 0)
    ]
    assert rates[0] < rates[1] - 0.05
