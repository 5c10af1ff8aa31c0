"""The behavior over whole runs: with policies, other diseases, other rules and a user's edits."""

import copy

import numpy as np
import pytest
from scipy import stats

import mesa_behavior as mb

THREE = {"susceptibilities": (1, 0.4, 0), "payoffs": (0.5, -0.2, -2)}


def without_disease(behavior, n):
    return mb.EpidemicModel(
        disease=mb.SIS(), contacts=mb.WellMixed(n), behavior=behavior, initial_infected=0, rng=1
    )


def test_a_policy_is_a_lower_payoff_of_the_risky_action():
    same = {"payoff_scale": 8, "rng": 1}
    fined = mb.ProspectModel(policy=0.5, **same).run(60).drop(columns="policy")
    poorer = mb.ProspectModel(payoffs=(-0.5, -1), **same).run(60).drop(columns="policy")
    assert fined.equals(poorer)
    assert fined["protected"].mean() > mb.ProspectModel(**same).run(60)["protected"].mean()


def test_a_lost_action_returns_only_by_exploration():
    start = {"initial_shares": (1, 0), "rng": 1}
    assert (mb.ProspectModel(**start).run(100)["risky"] == 1).all()
    assert mb.ProspectModel(**start, exploration=0.02).run(100)["risky"].min() < 0.9


def test_changes_by_hand_take_effect():
    model = mb.ProspectModel(initial_shares=(1, 0), revision_fraction=0, rng=1)
    first, second, third = [agent for agent in model.agents if agent.state == "S"][:3]
    cured = next(agent for agent in model.agents if agent.state == "I")
    first.action, second.protected, third.state, cured.state = 1, True, "I", "S"
    assert model.curves["risky"][0] == pytest.approx(1 - (2 + cured.action) / 450)
    assert (first.protected, second.action, third.action) == (True, 1, -1)
    model.step()
    assert (first.susceptibility, second.susceptibility) == (0, 0)
    model.behavior.susceptibilities = (0.25, 0.5)
    model.step()
    assert (first.action, first.protected, first.susceptibility) == (1, False, 0.5)
    first.action = 2
    with pytest.raises(ValueError, match=f"action must be from 0 to 1, but agent {first.index} "):
        model.step()


CONTACTS = {
    "mixed": lambda: mb.WellMixed(600, contact_rate=8),
    "annealed": lambda: mb.AnnealedNetwork([4, 12] * 300),
    "network": lambda: mb.RandomNetwork(600, mean_degree=8),
    "activity": lambda: mb.ActivityDriven(600),
}


@pytest.mark.parametrize("disease", [mb.SIS, mb.SIR, mb.SIRS, mb.SEIR, mb.SEAIR])
@pytest.mark.parametrize(
    ("contacts", "clock"), [*((kind, "discrete") for kind in CONTACTS), ("network", "continuous")]
)
def test_only_the_susceptible_hold_an_action(disease, contacts, clock):
    model = mb.EpidemicModel(
        disease=disease(infection_probability=0.1),
        contacts=CONTACTS[contacts](),
        behavior=mb.ProspectImitation(**THREE),
        awareness=mb.Awareness(scope="local", delay=1, reporting=0.8),
        initial_infected=0.1,
        clock=clock,
        rng=1,
    )
    for _ in range(25):
        model.step()
        action = model.behavior.action
        assert ((action >= 0) == model.in_state("S")).all()
        assert (model.behavior.protected == (action > 0)).all()
        assert (model.behavior.susceptibility == np.float32([1, 0.4, 0, 1])[action]).all()
    curves = model.curves
    assert curves["protected"].tolist() == pytest.approx(curves["S"] * (1 - curves["risky"]))
    assert curves["attack_rate"].iloc[-1] > 0.1


class Hermit(mb.Behavior):
    protected = mb.State(True)

    def decide(self, seen):
        self.susceptibility = 0.5


@pytest.mark.parametrize(("others", "action"), [(None, 0), (Hermit(), 2)])
def test_in_a_mixture_others_are_copied_by_their_flag_and_left_alone(others, action):
    rule = mb.ProspectImitation(**THREE, selection_strength=0)
    model = without_disease(mb.Mixture({rule: 0.5, others: 0.5}), n=400)
    model.run(100)
    people = model.agents_frame()
    assert (people["action"][people["rule"] == 0] == action).all()
    rest = people[people["rule"] == 1]
    assert set(zip(rest["protected"], rest["susceptibility"], strict=True)) == {
        (True, 0.5) if others else (False, 1)
    }


def test_a_mixture_of_imitators_with_different_actions():
    two = mb.ProspectImitation(probability_weighting=stats.uniform(0.4, 0.5), exploration=0.1)
    model = without_disease(mb.Mixture({two: 0.5, mb.ProspectImitation(**THREE): 0.5}), n=2000)
    model.run(10)
    held = model.agents_frame().groupby("rule")["action"].agg(set)
    assert held.tolist() == [{0, 1}, {0, 1, 2}]


def test_the_seed_fixes_the_run_and_looking_changes_nothing():
    model = mb.ProspectModel(exploration=0.01, rng=5)
    for _ in range(20):
        model.step()
        model.agent(0).explain()
    twin = copy.deepcopy(model)
    expected = mb.ProspectModel(exploration=0.01, rng=5).run(40)
    assert model.run(20).equals(expected)
    assert twin.run(20).equals(expected)
    assert not mb.ProspectModel(exploration=0.01, rng=6).run(40).equals(expected)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"payoffs": (0, -1, -2)}, "susceptibilities has 2 entries and payoffs has 3"),
        ({"initial_shares": (1,)}, "initial_shares has 1"),
        ({"initial_shares": (0.5, 0.6)}, "initial_shares must add up to 1"),
        ({"susceptibilities": (1, -1)}, "susceptibilities"),
        ({"probability_weighting": 0}, "probability_weighting"),
        ({"infection_payoff": 20}, "infection_payoff"),
        ({"payoff_scale": 0}, "payoff_scale"),
    ],
)
def test_bad_parameters_are_refused_by_name(given, message):
    with pytest.raises(ValueError, match=message):
        mb.ProspectImitation(**given)
