"""A real place in a scenario file means what it does in Python."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import mesa_behavior as mb

HERE = Path(__file__).parent
CITY = HERE / "city.toml"
AGES = "0-19", "20-64", "65+"


def by_age(*values):
    return mb.By("group", dict(zip(AGES, values, strict=True)))


def city():
    return {
        "disease": mb.SEIR(
            r0=3,
            latent_period=4,
            infectious_period=mb.Duration(2.5, sd=1),
            fatality=by_age(0.001, 0.03, 0.4),
            death_delay=mb.Duration(6, sd=3, family="lognormal"),
        ),
        "contacts": mb.ContactMatrix(
            [[8, 5, 1], [2, 8, 1], [1, 2.5, 3]],
            pd.Series([2000, 5000, 2000], AGES),
            n=600,
        ),
        "behavior": mb.Mixture({mb.ForwardLooking(infection_cost=50): 0.8, None: 0.2}),
        "awareness": mb.Awareness(signal="D", delay=3),
        "policy": mb.Schedule({"2020-02-20": 30, "2020-03-10": 80}, scale=0.01),
        "transmission_factor": {"2020-03-01": 1.5},
        "processes": [
            mb.Importation(mb.Seasonal(0.5, "2020-03-01", mean=2)),
            mb.Vaccination({"2020-03-05": 200}, efficacy=0.9, priority=["65+"]),
        ],
        "initial_infected": by_age(0.01, 0.02, 0),
        "initial_states": {"R": 0.02},
        "immunity": by_age(0, 0.1, 0.2),
        "start": "2020-02-10",
    }


def rewritten(scenario):
    return mb.Scenario(tomllib.loads(scenario.to_toml()), scenario.folder)


def test_the_stored_city_is_the_one_written_in_python(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    scenario = mb.load_scenario(CITY)
    wanted = mb.EpidemicModel(**city(), rng=1).run(40)
    assert wanted["D"].iloc[-1] > 0 < wanted["vaccinated"].iloc[-1]
    pd.testing.assert_frame_equal(scenario.build().run(40), wanted)
    assert tomllib.loads(scenario.to_toml()) == tomllib.loads(CITY.read_text())


def test_pythons_own_values_are_written_as_a_file_holds_them():
    parts = city()
    plain = {"contacts": mb.load_scenario(CITY).data["contacts"], "behavior": "ForwardLooking"}
    series = pd.Series([1.5], pd.to_datetime(["2020-03-01"]))
    scenario = mb.Scenario(parts | plain | {"transmission_factor": series, "seed": 1}, HERE)
    pd.testing.assert_frame_equal(rewritten(scenario).build().run(30), scenario.build().run(30))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("disease.infectious_period.mean", 4),
        ("disease.latent_period.sd", 1),
        ("disease.fatality.20-64", 0.5),
        ("disease.fatality.values.65+", 1),
        ("contacts.n", 500),
        ("processes.0.rate", 50),
        ("processes.0.rate.mean", 50),
        ("processes.1.doses.2020-03-05", 600),
        ("behavior.rules.0.infection_cost", 5000),
        ("policy.scale", 0.5),
        ("transmission_factor.2020-03-01", 0.1),
        ("initial_states.R", 0.3),
        ("immunity.0-19", 0.9),
        ("start", "2020-02-28"),
    ],
)
def test_a_dotted_name_means_the_same_in_data_and_among_parts(name, value):
    scenario = mb.load_scenario(CITY)
    changed = rewritten(scenario.changed({name: value})).build(rng=1).run(40)
    assert not changed.equals(scenario.build(rng=1).run(40))
    for model, parameters in (scenario, {}), (mb.EpidemicModel, city()):
        runs, curves = mb.sweep(model, parameters | {name: value}, steps=40, curves=True, rng=1)
        alone = scenario.changed({name: value}).build(rng=runs["seed"][0]).run(40)
        assert curves["S"].tolist() == alone["S"].tolist()
        assert curves["date"].tolist() == alone["date"].tolist()


BASE = 'seed = 1\ndisease = "SIR"\nbehavior = "ForwardLooking"\nstart = 2020-02-19\n'
MIXED = BASE + 'contacts = { type = "WellMixed", n = 50 }\n'
SERIES = 'file = "city/stringency.csv", where = { region = "NA" }'


def scenario_of(text):
    return mb.Scenario(tomllib.loads(text), HERE)


@pytest.mark.parametrize(
    ("policy", "levels"),
    [
        ("{ 2020-02-20 = 30 }", [0, 30]),
        ("{ 1 = 30, scale = 0.1 }", [0, 3]),
        (f"{{ {SERIES} }}", [0, 30]),
        (f"{{ {SERIES}, scale = 0.1 }}", [0, 3]),
        (f"{{ levels = {{ {SERIES} }} }}", [0, 30]),
        ("{ amplitude = 1, period = 2 }", [2, 0]),
        ('{ type = "Seasonal", amplitude = 1, period = 2 }', [2, 0]),
    ],
)
def test_a_policy_in_each_spelling_and_scaled(policy, levels):
    scenario = scenario_of(f"{MIXED}policy = {policy}")
    assert scenario.build().run(1)["policy"].tolist() == levels
    doubled = [2 * level * (10 if "scale" in policy else 1) for level in levels]
    assert scenario.changed({"policy.scale": 2}).build().run(1)["policy"].tolist() == doubled
    curves = mb.sweep(scenario, {"policy.scale": 2}, steps=1, curves=True)[1]
    assert curves["policy"].tolist() == doubled


def test_a_series_stands_wherever_an_input_varies():
    layers = 'contacts = { type = "Layers", layers.a = { type = "WellMixed", n = 50 }, weights.a = '
    model = scenario_of(
        f"{BASE}{layers}{{ {SERIES} }} }}\ntransmission_factor = {{ {SERIES} }}\n"
        f'[[processes]]\ntype = "Importation"\nrate = {{ {SERIES} }}\n'
        f'[[processes]]\ntype = "Vaccination"\ndoses = {{ {SERIES} }}\n'
    ).build()
    wanted = {pd.Timestamp("2020-02-20"): 30, pd.Timestamp("2020-03-10"): 80}
    imports, campaign = model.processes
    inputs = model.transmission_factor, model.contacts.weights["a"], imports.rate, campaign.doses
    assert all(given == wanted for given in inputs)


def test_a_disease_of_ones_own_among_people_with_attributes(tmp_path):
    (tmp_path / "people.csv").write_text(
        "risk;who\n" + "".join(f"{'ab'[k % 2]};{k}\n" for k in range(40))
    )
    text = """
        seed = 1
        initial_infected = [0, 1, 2, 3]
        attributes = { file = "people.csv", label = "who" }
        group_by = "risk"
        contacts = { type = "WellMixed", n = 40 }
        [disease]
        type = "Disease"
        states = ["S", "I", "R", "D"]
        infectiousness = { I = 1 }
        infection_probability = 0
        durations.I.by = "risk"
        durations.I.values = { a = { mean = 2, sd = 0 }, b = { mean = 3, sd = 0 } }
        outcomes.I = { by = "risk", values = { a = { R = 1 }, b = { D = 1 } } }
        dead = ["D"]
    """
    scenario = mb.Scenario(tomllib.loads(text), tmp_path)
    model = scenario.build()
    curves = model.run(3)
    assert curves["R"].tolist() == [0, 0, 0.05, 0.05] and curves["D"].tolist() == [0, 0, 0, 0.05]
    assert model.curves_by("risk")["D"].tolist()[-2:] == [0, 0.1]
    assert scenario.changed({"disease.durations.I.b.mean": 1}).build().run(1)["D"][1] == 0.05


def test_attributes_without_labels_go_by_row_even_beside_an_id(tmp_path):
    (tmp_path / "people.csv").write_text("id,age\n1,30\n0,70\n")
    data = {"disease": "SIR", "contacts": {"type": "WellMixed", "n": 2}}
    scenario = mb.Scenario(data | {"attributes": {"file": "people.csv", "label": False}}, tmp_path)
    assert scenario.build().agents_frame()["age"].tolist() == [30, 70]


def test_a_process_can_be_added_by_position():
    changes = {"processes.0.type": "Importation", "processes.0.rate": 3, "processes.1": "none"}
    assert [one.rate for one in scenario_of(MIXED).changed(changes).build().processes] == [3]


def test_people_may_be_labelled_like_the_keys_of_a_duration(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target\nsd,mean\n")
    text = 'disease = "SIR"\ncontacts = "edges.csv"\nimmunity = { sd = 0.5, mean = 0 }'
    frame = mb.Scenario(tomllib.loads(text), tmp_path).build().agents_frame()
    assert frame["immunity"].to_dict() == {"sd": 0.5, "mean": 0}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"disease.death_delay": {"sd": 2}}, "disease: death_delay: mean is missing"),
        ({"disease.death_delay.sdd": 2}, "did you mean 'sd'"),
        ({"disease.fatality": {"by": "group"}}, "fatality: values is missing"),
        ({"disease.fatality": {"by": "group", "values": {"0-19": 0}}}, "no value for group"),
        ({"contacts.sizes": [1, 2], "contacts.bands": None}, "3 groups, and sizes has 2"),
        ({"contacts.file": "x.csv"}, "file and matrix both"),
        ({"policy.levels.colum": "x"}, "policy: levels: .*did you mean 'column'"),
        ({"processes.0.type": "SIR"}, "processes: position 0: unknown type"),
        ({"processes.5.rate": 1}, "processes: unknown key '5'"),
        ({"immunity": {"file": "x.csv"}}, "give the file as attributes"),
        ({"disease.death_delay": {"mean": 1e6, "sd": 1e6}}, "too many for the discrete clock"),
        ({"processes.0.rate.period": 1e-320}, "period must be"),
        ({"transmission_factor": {"amplitude": 1, "mean": 1e9}}, "peak of transmission_factor"),
        ({"initial_infected": [[1]]}, "takes people's labels"),
        ({"group_by": 2}, "takes the names of attributes"),
        ({"attributes": {}}, "attributes has no rows"),
        ({"policy.levels.time": 0.5}, "name, or its position"),
        ({"start": None}, "give it start"),
        ({"start": "10/02/2020"}, "start must be a date"),
    ],
)
def test_mistakes_are_named(changes, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        mb.load_scenario(CITY).changed(changes).build()
