import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mesa_behavior as mb
from tests.sampling import assert_mean


def model(**more):
    parts = {"disease": mb.SIR(), "contacts": mb.WellMixed(500, contact_rate=6), "rng": 1}
    return mb.EpidemicModel(**parts | more)


class Fear(mb.Behavior):
    spread = mb.Parameter(0.5, "How readily fear is copied", low=0, high=1)
    afraid = mb.State(False)

    def decide(self, seen):
        chance = self.spread * self.neighbor_mean(self.afraid) + seen.prevalence
        self.afraid = self.uniform() < chance
        self.activity = np.where(self.afraid, 0.3, 1)


def test_run_goes_to_extinction_and_a_count_goes_past_it():
    first = model()
    curves = first.run()
    assert curves["I"].iloc[-1] == 0 < curves["I"].iloc[-2]
    assert curves.index.name == "time"
    assert len(first.run(10)) == len(curves) + 10
    assert first.summary()["duration"] == len(curves) - 1


@pytest.mark.parametrize("kind", [mb.SIS, mb.SIR, mb.SIRS, mb.SEIR, mb.SEAIR])
def test_a_probability_and_its_rate_declare_the_same_disease(kind):
    by_step, by_rate = kind(recovery_probability=0.2), kind(recovery_rate=-math.log(0.8))
    assert by_step.step_matrix == pytest.approx(by_rate.step_matrix)
    assert by_step.step_matrix.diagonal()[by_step.symptomatic] == pytest.approx(0.8)


def test_an_endemic_run_reports_its_limit():
    endemic = model(disease=mb.SIS())
    with pytest.warns(mb.StepLimitWarning, match="1,000 steps"):
        assert len(endemic.run()) == 1001


def test_an_unseeded_run_can_be_repeated_from_its_seed():
    first = model(rng=None)
    pd.testing.assert_frame_equal(first.run(), model(rng=first.seed).run())
    assert model(rng=None).seed != first.seed


def test_transmissions_form_a_forest_along_the_edges():
    graph = nx.relabel_nodes(nx.gnm_random_graph(200, 800, seed=1), lambda node: f"p{node}")
    run = model(contacts=graph)
    run.run()
    people, infections = run.agents_frame(), run.transmissions()
    assert len(infections) == round(run.summary()["attack_rate"] * 200) > 50
    assert infections["source"].isna().sum() == 2
    for time, source, target in infections.dropna().itertuples(index=False):
        assert graph.has_edge(source, target)
        assert people["infected_at"][source] < time == people["infected_at"][target]
        assert people["infected_by"][target] == run.agent(target).infected_by == source


def test_declared_state_becomes_attributes_curves_and_columns():
    run = model(behavior=Fear(), contacts=mb.RandomNetwork(500))
    curves = run.run(20)
    assert 0 < curves["afraid"][20] == np.mean(run.agents.get("afraid"))
    assert run.agents_frame()["afraid"].tolist() == run.behavior.afraid.tolist()
    assert run.agent(0).explain()["afraid"] == run.agent(0).afraid


def test_neighbor_mean_prefers_the_influence_network_and_matches_labels():
    influence = nx.Graph([("c", "a")])
    influence.add_node("b")
    contacts = nx.path_graph("abc")
    assert model(behavior=Fear(), contacts=contacts).behavior.neighbor_mean([1, 2, 4]).tolist() == [
        2,
        2.5,
        2,
    ]
    swayed = model(behavior=Fear(), contacts=contacts, influence=influence)
    assert swayed.behavior.neighbor_mean([1, 2, 4]).tolist() == [4, 0, 1]


def test_one_behavior_serves_many_models():
    behavior = Fear()
    pd.testing.assert_frame_equal(model(behavior=behavior).run(), model(behavior=behavior).run())


def test_parameters_may_be_arrays_distributions_or_by_label():
    drawn = model(behavior=Fear(spread=stats.beta(2, 6))).agents_frame()["spread"]
    assert_mean(drawn, 0.25)
    assert model(behavior=Fear(spread=stats.beta(2, 6))).agents.get("spread") == drawn.tolist()
    assert model(behavior=Fear(spread=drawn.to_numpy())).agent(3).spread == drawn[3]
    labelled = model(behavior=Fear(spread={"b": 1, "a": 0}), contacts=nx.path_graph("ab"))
    assert labelled.behavior.spread.tolist() == [0, 1]


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_a_mixture_gives_each_share_its_own_rule(clock):
    rules = {mb.ForwardLooking(): 0.5, mb.PlanningHorizon(decision_rate=1): 0.3, None: 0.2}
    run = model(behavior=mb.Mixture(rules), initial_infected=0.05, clock=clock)
    run.run(5)
    groups = run.agents_frame().groupby("rule")
    assert groups.size().tolist() == [250, 150, 100]
    assert (groups["activity"].mean() < 1).tolist() == [True, False, False]
    assert (groups["susceptibility"].mean() < 1).tolist() == [False, True, False]
    names = {agent.rule: agent.explain()["rule"] for agent in run.agents}
    assert names == {0: "ForwardLooking", 1: "PlanningHorizon", 2: None}


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (
            lambda: mb.SIR(infection_probability=1.5),
            "infection_probability must be a number from 0 to 1",
        ),
        (lambda: mb.SIR(recovery_probability=math.nan), "recovery_probability"),
        (lambda: mb.SIR(recovery_probability="0.1"), "recovery_probability"),
        (lambda: mb.SIR(recovery_probability=0.1, recovery_rate=0.1), "not both"),
        (lambda: mb.SIR(recovery_probabilty=0.1), "did you mean 'recovery_probability'"),
        (lambda: mb.WellMixed(0), "n must be"),
        (lambda: mb.WellMixed(2.5), "n must be a whole number"),
        (lambda: mb.Awareness(scope="locl"), "did you mean 'local'"),
        (lambda: mb.Mixture({Fear(): 0.5}), "add up to 1"),
        (lambda: mb.ForwardLookingModel(seed=1), "the seed is called 'rng'"),
        (lambda: mb.ForwardLookingModel.preset("scalefree"), "did you mean 'scale_free'"),
        (lambda: model(disease=mb.SIR), r"such as SIR\(\)"),
        (lambda: model(contacts=nx.empty_graph(5)), "no edges"),
        (lambda: model(contacts=mb.WellMixed(2 * 10**9)).step(), "GB of memory"),
        (lambda: model(contacts=mb.RandomNetwork(10**9)), "edges"),
        (lambda: model(influence=mb.RandomNetwork(50)), "both layers need the same people"),
        (lambda: model(behavior=Fear(spread=[0.1, 0.2])), "2 values for 500 agents"),
        (lambda: model(behavior=Fear(spread=stats.norm())), "spread must be"),
        (lambda: model(initial_infected=20), "initial_infected"),
        (lambda: model().run(-1), "steps"),
        (lambda: model().set_state(500, "I"), "indices from 0 to 499"),
        (lambda: model().set_state(0, "Z"), "unknown state 'Z'"),
        (lambda: model().agent("0"), "no agent has the label '0'"),
    ],
)
def test_bad_input_is_refused_by_name(build, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        build()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"infectiousness": {"J": 1}}, "infectiousness: unknown state 'J'"),
        ({"states": ["S", "I", "I"]}, "different names"),
        ({"states": ["S", "I", "policy"]}, "column of the curves"),
        ({"transmission_rate": 1}, "either"),
        ({"transition_probabilities": {"I": {"R": 0.7, "S": 0.7}}}, "more than 1"),
        ({"susceptibility": {"I": 1}}, "both susceptible and infected"),
    ],
)
def test_an_impossible_disease_is_refused(changes, cause):
    sound = {"states": ["S", "I", "R"], "infectiousness": {"I": 1}, "infection_probability": 0.1}
    with pytest.raises(ValueError, match=cause):
        mb.Disease(**sound | changes)


@pytest.mark.parametrize("part", ["disease", "contacts", "behavior", "awareness", "clock"])
def test_a_part_cannot_be_replaced_in_silence(part):
    run = model()
    with pytest.raises(AttributeError, match=f"{part} is fixed"):
        setattr(run, part, getattr(run, part))


def test_a_policy_can_be_brought_in_during_a_run():
    run = model()
    run.run(2)
    run.policy = 0.4
    assert run.run(1)["policy"].tolist() == [0, 0, 0.4, 0.4]


def test_a_run_waits_for_outcomes_but_not_for_waning():
    ways = {"I": {"R": 0.2, "H": 0.1}, "H": {"R": 0.02, "D": 0.02}}
    parts = {"infectiousness": {"I": 1}, "infection_probability": 0.2}
    deadly = model(disease=mb.Disease(states=list("SIHRD"), **parts, transition_probabilities=ways))
    curves = deadly.run()
    assert curves["H"][deadly.summary()["duration"]] > 0 == curves["H"].iloc[-1]
    waning = mb.SIRS(infection_probability=0, waning_probability=1e-4)
    assert model(disease=waning).run()["R"].iloc[-1] > 0


def test_changes_to_the_behavior_show_on_the_model_and_typos_are_noticed():
    run = mb.ForwardLookingModel(n=100, rng=1)
    run.behavior.infection_cost = 50
    run.discount = 0.5
    assert (run.parameters["infection_cost"], run.behavior.discount) == (50, 0.5)
    with pytest.warns(UserWarning, match="did you mean 'infection_cost'"):
        run.behavior.infection_cots = 1
    with pytest.raises(AttributeError, match=r"behaviors\[1\].spread"):
        model(behavior=mb.Mixture({None: 0.5, Fear(): 0.5})).behavior.spread = 1


def test_draws_are_new_unless_their_purpose_is_named():
    behavior = model(behavior=Fear()).behavior
    assert not (behavior.uniform() == behavior.uniform()).any()
    assert (behavior.uniform("x") == behavior.uniform("x")).all()
