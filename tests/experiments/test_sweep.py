import gc
import weakref

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import mesa_behavior as mb
from mesa_behavior.experiments import read_store
from mesa_behavior.experiments.plan import ROWS
from mesa_behavior.scenarios import Scenario
from tests.experiments.models import Avoidance, cautious, outbreak

SUMMARY = ["peak_prevalence", "peak_time", "attack_rate", "duration"]
Model = mb.ForwardLookingModel


def sweep(model, parameters, **options):
    return mb.sweep(model, parameters, **{"rng": 1, "workers": 1} | options)


def test_one_row_per_run_and_each_can_be_rerun_alone():
    runs = sweep(Model, {"n": 200, "infection_cost": [0, 50], "discount": [0.5, 1]}, replicates=2)
    assert list(runs) == ["n", "infection_cost", "discount", "replicate", "seed", *SUMMARY]
    assert runs["infection_cost"].tolist() == [0] * 4 + [50] * 4
    assert runs["discount"].tolist() == [0.5, 0.5, 1, 1] * 2
    for row in runs.itertuples():
        model = Model(
            n=row.n, infection_cost=row.infection_cost, discount=row.discount, rng=row.seed
        )
        model.run()
        assert model.summary() == {name: getattr(row, name) for name in SUMMARY}


def test_replicates_differ_and_share_their_seed_across_points():
    runs = sweep(cautious, {"strength": [0, 5]}, replicates=5)
    seeds = runs.pivot(index="replicate", columns="strength", values="seed")
    assert seeds[0].equals(seeds[5]) and seeds[0].is_unique
    assert runs["attack_rate"][:5].nunique() > 1
    assert sweep(cautious, {"strength": 0}, replicates=2)["seed"].tolist() == seeds[0][:2].tolist()
    assert not set(sweep(cautious, {"strength": 0}, replicates=5, rng=2)["seed"]) & set(seeds[0])


def test_pairing_at_least_halves_the_variance_of_a_difference():
    runs = sweep(Model, {"n": 2000, "infection_cost": [10, 11]}, replicates=60)
    attack = runs.pivot(index="replicate", columns="infection_cost", values="attack_rate")
    assert (attack[11] - attack[10]).var() <= (attack[10].var() + attack[11].var()) / 2


def test_curves_are_those_of_the_runs():
    parameters = outbreak(behavior=[None, Avoidance()], policy=0.5)
    runs, curves = sweep(mb.EpidemicModel, parameters, replicates=2, curves=True)
    assert runs["behavior"].tolist() == ["none"] * 2 + ["Avoidance()"] * 2
    seed = int(runs["seed"].iloc[-1])
    expected = mb.EpidemicModel(**outbreak(behavior=Avoidance(), policy=0.5), rng=seed).run()
    found = curves[(curves["behavior"] != "none") & (curves["seed"] == seed)].set_index("time")
    found = found.drop(columns="policy").rename(columns={"policy_result": "policy"})
    assert_frame_equal(found[list(expected)], expected, check_index_type=False)
    assert curves.loc[curves["behavior"] == "none", "activity"].isna().all()


def test_companions_sweep():
    runs = sweep(Model, {"n": 200, "infection_cost": [0, 10]}, mean_field=True)
    model = Model(n=200, infection_cost=10)
    assert runs[SUMMARY].iloc[1].to_dict() == model.summary(model.mean_field())
    runs = sweep(mb.EpidemicModel, outbreak(), mean_field=True, rng=1)
    model = mb.EpidemicModel(**outbreak(), rng=runs["seed"].iloc[0])
    assert runs[SUMMARY].iloc[0].to_dict() == model.summary(model.mean_field())


def test_dotted_names_reach_into_parts_and_leave_them_unchanged():
    behavior = Avoidance(strength=3)
    town = mb.Layers({"home": mb.RegularNetwork(200, degree=4), "shops": mb.WellMixed(200)})
    changes = {
        "behavior.strength": [1, 40],
        "disease.recovery_probability": 0.05,
        "awareness.delay": 2,
        "policy.level": 2,
        "contacts.weights.shops": 3,
        "contacts.layers.home.degree": 6,
    }
    parts = outbreak(contacts=town, behavior=behavior, policy=mb.Lockdown(duration=5))
    row = sweep(mb.EpidemicModel, parts | changes).iloc[1]
    model = mb.EpidemicModel(
        disease=mb.SIR(recovery_probability=0.05),
        contacts=mb.Layers(
            {"home": mb.RegularNetwork(200, degree=6), "shops": mb.WellMixed(200)}, {"shops": 3}
        ),
        behavior=Avoidance(strength=40),
        awareness=mb.Awareness(delay=2),
        policy=mb.Lockdown(level=2, duration=5),
        rng=row["seed"],
    )
    model.run()
    assert row[SUMMARY].to_dict() == model.summary()
    assert behavior.strength == 3


def test_a_scenario_brings_its_seed_steps_and_way_of_naming_parts():
    contacts = {"type": "WellMixed", "n": 200, "contact_rate": 6}
    scenario = Scenario({"seed": 1, "steps": 9, "disease": "SIR", "contacts": contacts})
    runs = mb.sweep(scenario, {"behavior": ["none", "ForwardLooking"]}, workers=1)
    direct = sweep(mb.EpidemicModel, outbreak(behavior=[None, mb.ForwardLooking()]), steps=9)
    assert_frame_equal(runs[["seed", *SUMMARY]], direct[["seed", *SUMMARY]])


@pytest.mark.parametrize(
    ("given", "labels"),
    [
        (range(2), [0, 1]),
        (np.array([0.5, 2]), [0.5, 2]),
        ((cost for cost in (1, 2)), [1, 2]),
        ([np.ones(50)], ["50 values"]),
        (pd.Series(np.ones(50)), ["50 values"]),
        ([np.ones(50), np.zeros(50)], ["50 values #1", "50 values #2"]),
        (stats.expon(scale=3), ["expon(scale=3)"]),
    ],
)
def test_what_is_swept_and_what_is_one_value(given, labels):
    runs = sweep(Model, {"n": 50, "infection_cost": given}, steps=1)
    assert runs["infection_cost"].tolist() == labels


def test_a_tuple_and_a_graph_are_one_value():
    runs = sweep(mb.ProspectModel, {"n": 50, "payoffs": (0, -2)}, steps=0)
    assert runs["payoffs"].tolist() == [(0, -2)]
    assert len(sweep(Model, {"network": nx.karate_club_graph()}, steps=1)) == 1


class Handmade(mb.Behavior):
    def __init__(self, strength=1):
        self.doubled = 2 * strength


@pytest.mark.parametrize(
    ("model", "parameters", "message"),
    [
        (Model, {"infection_cots": [1, 2]}, "did you mean 'infection_cost'"),
        (Model, {"infection_cost": [*range(9), -1, *range(9, 50)]}, "must be a number from 0"),
        (Model, {"n": 50, "transmission_rate": [0.1, 30]}, "transmission_rate is 30"),
        (Model, {"n": 50, "infection_cost": (1, 2)}, "use a list to sweep"),
        (Model, {"n": 50, "infection_cost": np.arange(50)}, "as long as the population"),
        (mb.ProspectModel, {"payoffs": [0, -1]}, "use a tuple for one value"),
        (Model, {"infection_cost": []}, "no values"),
        (Model, {"infection_cost": [1, 1.0]}, "twice"),
        (Model, {"infection_cost": {1, 2}}, "no order"),
        (Model, {"rng": [1, 2]}, "give rng="),
        (Model, {"n": range(1, 10_000), "discount": np.linspace(0, 1, 9999)}, "split it up"),
        (Model, [1, 2], "must look like"),
        ("forward-looking", {}, "model must be"),
        (cautious, {"strenght": 1}, "did you mean 'strength'"),
        (cautious, {}, "strength is missing"),
        (cautious, {"strength": [1, 2, -1]}, "at least 0"),
        (lambda strength: None, {"strength": 1}, "must take rng"),
        (lambda rng: None, {}, "must return a model"),
        (mb.EpidemicModel, outbreak(**{"behavior.strength": 1}), "not given"),
        (mb.EpidemicModel, outbreak(**{"disease.recovery": 1}), "disease: unknown parameter"),
        (mb.EpidemicModel, outbreak(behavior=Handmade(), **{"behavior.strength": 2}), "function"),
    ],
)
def test_a_mistake_stops_the_sweep_before_any_run(model, parameters, message, tmp_path):
    with pytest.raises((ValueError, TypeError), match=message):
        sweep(model, parameters, replicates=1000, store=tmp_path / "store")
    assert not (tmp_path / "store").exists()


def test_a_failing_run_is_reported_and_loses_no_other():
    whole = sweep(cautious, {"strength": [0, 5]}, replicates=3)
    seed = whole["seed"][1]

    def fragile(strength, rng):
        if strength == 5 and rng == seed:
            raise ValueError("no luck")
        return cautious(strength, rng)

    with pytest.warns(RuntimeWarning, match=f"1 of 6 .* strength=5, seed {seed}, .* no luck"):
        runs = sweep(fragile, {"strength": [0, 5]}, replicates=3)
    assert runs["error"].dropna().to_dict() == {4: "ValueError: no luck"}
    assert runs.loc[4, SUMMARY].isna().all()
    assert_frame_equal(runs.drop(index=4, columns="error"), whole.drop(index=4), check_dtype=False)


def test_a_sweep_in_which_every_run_fails_raises():
    with pytest.raises(RuntimeError, match=r"every run failed.*must define decide"):
        sweep(mb.EpidemicModel, outbreak(behavior=Handmade()), replicates=2)


def test_runs_that_reach_the_step_limit_warn_once():
    with pytest.warns(mb.StepLimitWarning, match="2 of 2 runs") as caught:
        sweep(mb.EpidemicModel, outbreak(disease=mb.SIS(), initial_infected=0.2), replicates=2)
    assert len(caught) == 1


def test_a_policy_object_remembers_nothing_from_other_runs():
    class Tiring:
        calls = 0

        def __call__(self, model):
            self.calls += 1
            return 5 / self.calls

    parts = outbreak(behavior=Avoidance(), policy=Tiring())
    _, curves = sweep(mb.EpidemicModel, parts, replicates=3, steps=2, curves=True)
    assert curves.loc[curves["time"] == 0, "policy_result"].tolist() == [5, 5, 5]


def test_finished_models_do_not_pile_up(monkeypatch):
    alive, counts = weakref.WeakSet(), []

    def watched(rng):
        counts.append(len(alive))
        alive.add(model := cautious(1, rng))
        return model

    monkeypatch.setattr("mesa_behavior.base.memory._URGENT", 500)
    gc.disable()
    try:
        sweep(watched, {}, replicates=7, steps=1)
    finally:
        gc.enable()
    assert max(counts) <= 3


def test_a_table_of_rows_runs_and_is_stored_as_a_grid_is(tmp_path):
    values = {"n": 200, "infection_cost": [0.0, 50.0], "discount": [0.5, 0.9]}
    options = {"replicates": 2, "rng": 1, "workers": 1}
    grid = mb.sweep(mb.ForwardLookingModel, values, **options)
    rows = [{"infection_cost": 0.0, "discount": 0.5}, {"infection_cost": 50.0, "discount": 0.9}]
    table = mb.sweep(mb.ForwardLookingModel, {"n": 200, ROWS: rows}, **options, store=tmp_path)
    assert table.equals(grid.loc[[0, 1, 6, 7]].reset_index(drop=True))
    assert read_store(tmp_path).equals(table)
