import tomllib
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import mesa_behavior as mb

HERE = Path(__file__).parent
STORED = HERE / "format-1.toml"


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "scenario.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return mb.load_scenario(path)

    return load


def test_a_stored_scenario_is_the_model_written_in_python(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    layers = {
        "home": mb.StaticNetwork(HERE / "ward.csv", weight="minutes"),
        "ward": mb.RecordedContacts(HERE / "ward.csv", step_length=10, cycle=True),
        "town": mb.WellMixed(8),
    }
    rules = {
        mb.ForwardLooking(infection_cost=stats.gamma(2, scale=5)): 0.5,
        mb.PlanningHorizon(payoffs=(1, 0.9, 0, 1), horizon=range(1, 9)): 0.25,
        None: 0.25,
    }
    written = mb.EpidemicModel(
        disease=mb.SIR(infection_probability=0.3, recovery_probability=0.2),
        contacts=mb.Layers(layers, {"town": 0.5}),
        behavior=mb.Mixture(rules),
        awareness=mb.Awareness(scope="local", delay=1),
        policy=mb.Lockdown(duration=3),
        initial_infected=0.25,
        rng=3,
    )
    scenario = mb.load_scenario(STORED)
    pd.testing.assert_frame_equal(scenario.build().run(scenario.steps), written.run(15))
    assert tomllib.loads(scenario.to_toml()) == tomllib.loads(STORED.read_text())


def test_a_papers_scenario_lays_values_over_its_preset(load):
    scenario = load(
        'model = "collective"\npreset = "sir_historical"\nseed = 2\n[parameters]\nn = 300'
    )
    changed = load(scenario.changed({"policy.level": 0.9, "cost": 0.2}).to_toml())
    policy = mb.Lockdown(level=0.9, duration=28)
    written = mb.CollectiveModel.preset("sir_historical", n=300, cost=0.2, policy=policy, rng=2)
    pd.testing.assert_frame_equal(changed.build().run(40), written.run(40))
    assert load(scenario.changed({"policy": None}).to_toml()).build().policy is None
    assert scenario.build().cost == 0.1


def test_a_papers_network_is_relative_to_the_file(load, tmp_path):
    (tmp_path / "edges").write_text("a b\nb c\n")
    assert load('model = "forward-looking"\nparameters.network = "edges"').build().n == 3


@pytest.mark.parametrize(
    "policy",
    [
        "policy = [0, 0, 0.5]",
        "[policy]\n2 = 0.5",
        '[policy]\ntype = "Schedule"\nlevels = {2 = 0.5}',
    ],
)
def test_a_schedule_in_each_spelling(load, policy):
    model = load(f'model = "spir"\nparameters.n = 10\n{policy}').build()
    assert model.run(3)["policy"].tolist() == [0, 0, 0.5, 0.5]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(load, encoding):
    assert load('# Zürich\r\nmodel = "spir"\r\nseed = 4\r\n'.encode(encoding)).seed == 4


COMPOSED = 'disease = "SIR"\ncontacts = { type = "WellMixed", n = 10 }\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "model is missing"),
        ("model = spir", "not valid TOML.*line 1"),
        (b"# Z\xfcrich", "line 1 is not UTF-8"),
        ("a = " + "[" * 5000, "nested|not valid TOML"),
        ('format = 2\nmodel = "spir"', "upgrade"),
        ('model = "spir"\nhorizon = 3', r"belongs under \[parameters\]"),
        ('model = "spir"\nsteps = -1', "steps must be"),
        ('model = "spir"\n[parameters]\nseed = 1', "seed above"),
        ('model = "spir"\n[parameters]\nagent_class = "x"', "unknown parameter 'agent_class'"),
        ('model = "spir"\n[behavior]', "leave out model"),
        ('model = "os"', "unknown model"),
        ('disease = "SIR"', r"\[contacts\] is missing"),
        (COMPOSED + "[behaviour]", "did you mean 'behavior'"),
        (COMPOSED + "[behavior]\nhorizon = 3", "behavior: type is missing"),
        (COMPOSED + 'behavior = "os.system"', "behavior: unknown type"),
        (COMPOSED + 'behavior = "SIR"', "behavior: unknown type"),
        (COMPOSED + "awareness.delay = -1", "awareness: delay must be"),
        (COMPOSED + 'awareness.distortion = { distribution = "test" }', "unknown distribution"),
        (COMPOSED + 'awareness.distortion = { distribution = "gamma" }', "a is missing"),
        (COMPOSED + 'awareness.distortion = { distribution = "gamma", a = -1 }', "not defined"),
    ],
)
def test_mistakes_are_named(load, text, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        load(text).build()
