"""Sweeps over a real place: its lists, its dates, its warnings, and the caller's objects."""

import pickle
import warnings

import networkx as nx
import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior import experiments


def town(**changes):
    matrix = mb.ContactMatrix([[6, 2], [2, 4]], {"young": 100, "old": 100})
    return {
        "disease": mb.SIR(infectious_period=3, infection_probability=0.1),
        "contacts": mb.Layers({"all": matrix}, {"all": {"2020-03-05": 0.5}}),
        "processes": [mb.Importation({0: 1, 5: 0}), mb.Vaccination(2)],
        "attributes": pd.DataFrame({"sex": ["f", "m"] * 100, "job": [1, 1, 2, 3] * 50}),
        "group_by": ["sex", "job"],
        "start": "2020-03-01",
    } | changes


def test_lists_of_processes_and_of_attributes_are_one_value():
    runs = mb.sweep(mb.EpidemicModel, town(), rng=1)
    assert runs["group_by"].tolist() == ["sex, job"]
    alone = mb.EpidemicModel(**town(), rng=runs["seed"][0])
    assert alone.run()["attack_rate"].iloc[-1] == runs["attack_rate"][0]
    lists = [[], [mb.Importation(1)], [mb.Importation(1), mb.Vaccination(2)]]
    runs = mb.sweep(mb.EpidemicModel, town(processes=lists), steps=2, workers=1)
    assert runs["processes"].tolist()[:2] == ["none", "Importation(rate=1.0)"]


def test_a_functions_own_group_by_is_still_swept():
    def build(group_by, rng):
        return mb.EpidemicModel(**town(group_by=group_by), rng=rng)

    runs = mb.sweep(build, {"group_by": ["sex", "job"]}, steps=1, workers=1)
    assert runs["group_by"].tolist() == ["sex", "job"]


def test_dates_reach_curves_stores_and_bands(tmp_path):
    starts = town(start=["2020-03-01", "2020-02-01"])
    how = {"replicates": 3, "rng": 1, "curves": True, "workers": 1, "store": tmp_path / "store"}
    runs, curves = mb.sweep(mb.EpidemicModel, starts, **how)
    pd.testing.assert_frame_equal(experiments.read_store(how["store"], curves=True)[1], curves)
    pd.testing.assert_frame_equal(mb.sweep(mb.EpidemicModel, starts, **how)[0], runs)
    curves.to_csv(tmp_path / "curves.csv", index=False)
    read_back = pd.read_csv(tmp_path / "curves.csv")
    for table in curves, experiments.bands(curves), experiments.bands(read_back):
        days = table["date"] - pd.to_datetime(table["start"])
        assert days.dt.days.tolist() == table["time"].tolist()
    with pytest.raises(ValueError, match="unknown curve 'date'"):
        experiments.bands(curves, "date")


def warnings_of(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **keywords)
    return [str(one.message) for one in caught]


@pytest.mark.parametrize("workers", [1, 2])
def test_each_warning_comes_once_and_none_for_a_baseline(workers, capfd):
    class Grumbling(mb.Behavior):
        def decide(self, seen):
            self.infectivity = 1 / (1 + seen.prevalence + seen.policy)
            warnings.warn(f"it is time {self.people.time}", stacklevel=1)

    place = town(
        disease=mb.SIR(recovery_rate=2),
        policy=0.5,
        awareness=mb.Awareness(delay=1),
        processes=[mb.Vaccination(2, demand="protected")],
    )
    rules = {"none": None, "grumbling": Grumbling()}
    how = {"behaviors": rules, "replicates": 4, "steps": 3, "rng": 1, "workers": workers}
    on_building, on_running = warnings_of(mb.compare, mb.EpidemicModel, place, **how)
    assert "on the discrete clock, state I lasts" in on_building
    assert on_running.startswith("it is time 0 (in 4 of 8 runs, first at behavior=grumbling, seed")
    assert capfd.readouterr().err == ""


def test_a_policy_that_no_run_heeds_is_reported():
    how = {"replicates": 3, "steps": 1, "workers": 1}
    [message] = warnings_of(mb.sweep, mb.EpidemicModel, town(policy=[0.1, 0.2]), **how)
    assert message.startswith("policy has no effect")


def test_the_callers_objects_stay_as_they_were():
    place = town(behavior=mb.Mixture({mb.LogitLearning(): 1}), policy=mb.Lockdown())
    changes = {"contacts.weights.all": [0, 2], "processes.1.efficacy": [0.5, 1]}
    before = pickle.dumps(place)
    mb.sweep(mb.EpidemicModel, place | changes, steps=5, workers=1)
    assert pickle.dumps(place) == before

    def build(layers, graph, levels, rng):
        layers.weights["all"] = layers.weights["all"] / 2
        graph.remove_node(len(graph) - 1)
        levels[0] += 1
        assert (layers.weights["all"], len(graph), levels) == (0.5, 4, {0: 1})
        return mb.EpidemicModel(disease=mb.SIR(), contacts=layers, rng=rng)

    given = {"layers": mb.Layers({"all": mb.WellMixed(9)}), "graph": nx.path_graph(5)}
    runs = mb.sweep(build, given | {"levels": {0: 0}}, replicates=2, steps=1, workers=1)
    assert "error" not in runs and len(given["graph"]) == 5
