"""Mesa's own tools, copies, and agents that are views of the arrays."""

import copy
import gc
import pickle
import weakref

import mesa
import networkx as nx
import pandas as pd
import pytest
from mesa.space import NetworkGrid

import mesa_behavior as mb

MODELS = [
    *(mb.ForwardLookingModel, mb.SPIRModel, mb.MisperceptionModel),
    *(mb.CollectiveModel, mb.ProspectModel),
]


def small(kind=mb.ForwardLookingModel, **more):
    return kind(**{"n": 200, "initial_infected": 0.1, "rng": 1} | more)


@pytest.mark.parametrize("kind", MODELS)
def test_agents_are_mesa_agents_of_the_papers_own_class(kind):
    model = small(kind)
    model.run(5)
    assert isinstance(model, mesa.Model) and model.steps == 5
    assert model.agent_types == [kind.agent_class] != [mb.EpidemicAgent]
    assert model.agents.get("unique_id") == list(range(1, 201))
    frame = model.agents_frame()
    for name in "state", "activity", "susceptibility":
        assert model.agents.get(name) == frame[name].tolist()
    for state, size in model.agents.groupby("state").count().items():
        assert model.curves[state][5] == size / 200


def test_a_plain_run_builds_no_agents():
    built = []

    class Counted(mb.EpidemicAgent):
        def __init__(self, model):
            super().__init__(model)
            built.append(self.index)

    model = small(agent_class=Counted)
    model.run(), model.agents_frame(), model.transmissions(), model.summary()
    assert not built
    assert len(model.agents) == len(built) == 200


@pytest.mark.parametrize("kind", MODELS)
def test_writing_to_agents_takes_effect(kind):
    model = small(kind, initial_infected=0)
    model.agents.select(lambda agent: agent.index < 50).set("state", "I")
    assert model.prevalence == model.summary()["attack_rate"] == 0.25
    assert model.run(60)["attack_rate"].iloc[-1] > 0.25


def test_an_agents_own_parameter_changes_only_its_choice():
    model = small(network="mixed")
    model.agent(7).infection_cost = 0
    model.step()
    assert [agent.index for agent in model.agents if agent.activity == 1] == [7]
    with pytest.raises(ValueError, match="infection_cost"):
        model.agent(7).infection_cost = -1


def test_the_grid_keeps_the_users_labels_and_leaves_their_graph_alone():
    graph = nx.Graph([("007", "7"), ("7", "ann")])
    graph.nodes["ann"]["role"] = "nurse"
    model = mb.ForwardLookingModel(network=graph, rng=1)
    assert isinstance(model.grid, NetworkGrid)
    assert {agent.pos for agent in model.grid.get_neighbors("7")} == {"007", "ann"}
    assert model.grid.get_cell_list_contents(["ann"]) == [model.agent("ann")]
    assert model.grid.G.nodes["ann"]["role"] == "nurse"
    assert "agent" not in graph.nodes["ann"]


def test_a_data_collector_reports_agents():
    model = small()
    model.datacollector = mesa.DataCollector({"ill": "prevalence"}, {"state": "state"})
    for _ in range(4):
        model.step()
        model.datacollector.collect(model)
    states = model.datacollector.get_agent_vars_dataframe()["state"]
    ill = (states == "I").groupby("Step").mean().tolist()
    assert ill == model.curves["I"][1:].tolist()
    assert ill == model.datacollector.get_model_vars_dataframe()["ill"].tolist()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_batch_run_gives_the_curves_of_single_runs():
    parameters = {"n": 300, "infection_cost": [0, 100]}
    if mesa.__version__.startswith("3.3"):
        parameters, seeds = parameters | {"rng": 5}, {}
    else:
        seeds = {"rng": [5]}
    options = {"max_steps": 20, "data_collection_period": 1, "display_progress": False}
    rows = pd.DataFrame(mesa.batch_run(mb.ForwardLookingModel, parameters, **options, **seeds))
    for cost, run in rows.groupby("infection_cost"):
        alone = mb.ForwardLookingModel(n=300, infection_cost=cost, rng=5).run(21)
        assert len(run) >= 20 and "policy_level" in run
        assert run["prevalence"].tolist() == alone["prevalence"][run["Step"]].tolist()


@pytest.mark.parametrize("with_agents", [False, True])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
@pytest.mark.parametrize("kind", MODELS)
def test_a_copy_made_mid_run_goes_on_as_the_original(kind, duplicate, with_agents):
    model = small(kind, policy=mb.Lockdown(duration=8, fade=5))
    model.run(5)
    if with_agents:
        model.agents.get("state")
    twin = duplicate(model)
    ahead = twin.run(20)
    assert (model.steps, twin.steps, len(model.curves)) == (5, 25, 6)
    pd.testing.assert_frame_equal(model.run(20), ahead)
    assert twin.agents.get(["unique_id", "state"]) == model.agents.get(["unique_id", "state"])


@pytest.mark.parametrize("kind", MODELS)
def test_dropped_models_are_freed(kind):
    model = small(kind)
    model.run(3), model.agents.get("state"), model.agent(0).explain(), model.datacollector
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("clock", ["discrete", "continuous"])
def test_an_agents_step_runs_after_the_decision_and_before_transmission(clock):
    seen = []

    class Isolating(mb.EpidemicAgent):
        def step(self):
            seen.append(self.activity)
            if self.state == "I":
                self.activity = 0

    model = mb.EpidemicModel(
        disease=mb.SIR(infection_probability=0.5),
        contacts=mb.WellMixed(100, contact_rate=5),
        behavior=mb.ForwardLooking(infection_cost=1, discount=1),
        agent_class=Isolating,
        initial_infected=0.1,
        clock=clock,
        rng=1,
    )
    assert model.run(10)["incidence"].sum() == 0
    assert seen[:100] == pytest.approx([1 / 1.25] * 100)
