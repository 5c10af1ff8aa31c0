"""What single agents see and choose, and ContactPlanning outside its paper."""

import networkx as nx
import numpy as np
import pytest

import mesa_behavior as mb
from mesa_behavior.papers.misperception import MisperceptionAgent
from tests.reference import misperception as reference

N = 400
FIRST_HALF = np.arange(N) < N // 2
RISK_PER_CONTACT = 0.01324 * (0.4 * 20 + 20) / N


def staged(**parameters):
    """Twenty agents in each state but S, at the end."""
    model = mb.MisperceptionModel(n=N, initial_infected=0, rng=1, **parameters)
    for block, state in enumerate(reference.STATES[1:]):
        model.set_state(300 + 20 * block + np.arange(20), state)
    return model


def test_explain_counts_only_the_symptomatic_and_adds_up():
    agent = staged().agent(0)
    said = agent.explain()
    assert isinstance(agent, MisperceptionAgent)
    assert said["believed_prevalence"] == pytest.approx(0.1)
    assert said["believed_risk"] == pytest.approx(24 * RISK_PER_CONTACT)
    best, usual = said["options"]["best"], said["options"]["usual"]
    assert best["activity"] == pytest.approx(reference.plan(RISK_PER_CONTACT)[0] / 24, abs=1e-5)
    assert usual["activity"] == 1
    assert best["worth"] > usual["worth"]
    for option in best, usual:
        c = 24 * option["activity"]
        assert option["social_utility"] == pytest.approx((48 * c - c * c) ** 0.1)
        assert option["infection_probability"] == pytest.approx(1 - np.exp(-RISK_PER_CONTACT * c))
        costs = option["expected_infection_cost"] + option["policy_cost"]
        assert option["worth"] == pytest.approx(option["social_utility"] - costs)


def test_explain_reports_the_decision_that_was_made():
    model = staged()
    model.run(3)
    agent = model.agent(np.flatnonzero(model.in_state("S"))[0])
    assert agent.explain()["options"]["best"]["activity"] == pytest.approx(agent.activity)
    assert model.curves["activity"].iloc[-1] == pytest.approx(agent.activity)


@pytest.mark.parametrize(("adaptive", "choice"), [(True, "best"), (False, "usual")])
def test_only_those_who_believe_themselves_susceptible_choose(adaptive, choice):
    model = staged(adaptive=adaptive)
    choices = [model.agent(index).explain()["choice"] for index in range(280, 400, 20)]
    assert choices == [choice] * 3 + [None] * 3


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_contacts_follow_health_as_soon_as_it_changes(clock):
    model = mb.EpidemicModel(
        disease=mb.SEAIR(noncompliant_fraction=0.5),
        contacts=mb.WellMixed(N, contact_rate=20),
        behavior=mb.ContactPlanning(symptomatic_contacts=0.25),
        initial_infected=0.2,
        clock=clock,
        rng=1,
    )
    chosen = model.run(12)["activity"].iloc[-1]
    assert 0.25 < chosen < 1
    for state, activity in zip(reference.STATES, [*[chosen] * 3, 0.25, 0.25, 1], strict=True):
        assert np.unique(model.behavior.activity[model.in_state(state)]) == pytest.approx(
            [activity]
        )


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [("horizon", 14, 30), ("utility_shape", 0.1, 0.3), ("discount", 0.99986, 0.8)],
)
def test_agents_that_differ_choose_differently(name, first, second):
    model = staged(**{name: np.where(FIRST_HALF, first, second)})
    model.step()
    plans = [reference.plan(RISK_PER_CONTACT, **{name: v})[0] / 24 for v in (first, second)]
    assert abs(plans[0] - plans[1]) > 0.05
    expected = np.where(FIRST_HALF, *plans)
    np.testing.assert_allclose(model.behavior.planned_activity, expected, atol=1e-5)
    unaware = model.in_state("S", "E", "A")
    assert model.curves["activity"][1] == pytest.approx(expected[unaware].mean(), abs=1e-5)
    best = model.agent(250).explain()["options"]["best"]
    assert best["activity"] == pytest.approx(plans[1], abs=1e-5)


def test_one_agent_can_stop_adapting():
    model = staged()
    model.agent(0).adaptive = False
    model.step()
    assert model.agent(0).planned_activity == 1 > model.agent(1).planned_activity


def test_a_policy_lowers_contacts_until_the_last_one_is_worth_its_cost():
    model = mb.MisperceptionModel(n=10, initial_infected=0, policy=0.5, rng=1)
    a = model.run(1)["activity"][1]
    assert 24**0.2 * 0.1 * (a * (2 - a)) ** -0.9 * 2 * (1 - a) == pytest.approx(0.5)
    assert model.agent(0).explain()["options"]["best"]["policy_cost"] == pytest.approx(0.5 * a)


def test_a_policy_weighs_on_today_only():
    free, taxed = (staged(policy=u).agent(0).explain()["options"]["usual"] for u in (0, 0.5))
    assert taxed["worth"] == pytest.approx(free["worth"] - 0.5)


def test_with_local_awareness_each_plans_for_its_own_neighbors():
    model = mb.EpidemicModel(
        disease=mb.SEAIR(infection_probability=0.01, latency_rate=0.2, recovery_rate=1 / 9),
        contacts=nx.path_graph(6),
        behavior=mb.ContactPlanning(),
        awareness=mb.Awareness(scope="local"),
        initial_infected=0,
        rng=1,
    )
    model.set_state([0, 2], "I_C")
    model.step()
    expected = [reference.plan(0.01 * ill / 24)[0] / 24 for ill in (2, 1, 0)]
    np.testing.assert_allclose(model.behavior.planned_activity[[1, 3, 5]], expected, atol=1e-5)
