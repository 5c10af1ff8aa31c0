"""A user's own classes go wherever ours go."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.cli import execute
from mesa_behavior.scenarios import catalog

RULES = '''\
import numpy as np

import mesa_behavior as mb
from mesa_behavior import ForwardLooking
from my_numbers import LOW


class Wary(mb.Behavior):
    """People stay home while cases are many."""

    fear = mb.Parameter(5, "Response", low=0, prior={"distribution": "uniform", "scale": 9})

    def decide(self, seen):
        if self.fear == 13 and seen.time == 2:
            raise KeyError("unlucky")
        self.activity = np.maximum(LOW, 1 - self.fear * seen.prevalence)


class Flu(mb.SIR):
    pass


class Ring(mb.Contacts):
    def __init__(self, n, reach=1):
        super().__init__()
        self.n, self.reach = n, reach

    def pairs(self, time, rng):
        return np.arange(self.n), (np.arange(self.n) + self.reach) % self.n


class Cure(mb.Process):
    day = mb.Parameter(3, "When all recover", integer=True)

    def act(self):
        if self.people.time == self.day:
            self.people.set_state(self.people.in_state("I"), "R")


class Village(mb.PaperModel):
    n = mb.Parameter(50, "People", integer=True)
    fear = Wary.fear

    def parts(self):
        behavior = self.build_part(Wary)
        return {"disease": Flu(), "contacts": mb.WellMixed(self.n), "behavior": behavior}


class Hamlet(mb.EpidemicModel):
    def __init__(self, n=20, **keywords):
        super().__init__(disease=mb.SIR(), contacts=Ring(n), **keywords)
'''
OWN = """\
seed = 1
initial_infected = 0.1
disease = { type = "Flu", infection_probability = 0.5 }
contacts = { type = "Ring", n = 100, reach = 3 }
behavior = { type = "Mixture", rules = [{ share = 1, type = "Wary", fear = 2 }] }
processes = [{ type = "Cure", day = 8 }]
"""
UNLUCKY = f"rules.py, line {RULES[: RULES.index('raise KeyError')].count(chr(10)) + 1}: KeyError"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("rules.py").write_text(RULES)
    Path("my_numbers.py").write_text("LOW = 0.2\n")
    Path("own.toml").write_text(OWN)
    yield lambda line: (execute(line.split()), *capsys.readouterr())
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.mark.parametrize("plugin", ["rules.py", "rules"])
def test_a_scenario_runs_a_plugins_parts(command, plugin):
    summary = json.loads(command(f"run own.toml --json --plugin {plugin}")[1])
    own = sys.modules["rules"]
    model = mb.EpidemicModel(
        disease=own.Flu(infection_probability=0.5),
        contacts=own.Ring(100, 3),
        behavior=mb.Mixture({own.Wary(fear=2): 1}),
        processes=[own.Cure(day=8)],
        initial_infected=0.1,
        rng=1,
    )
    curves = model.run()
    assert summary == model.summary() and summary["duration"] == 9
    for plugins in own, "rules.py", [own.Flu, own.Ring, own.Wary, own.Cure]:
        scenario = mb.load_scenario("own.toml", plugins=plugins).changed({"contacts.reach": 3})
        pd.testing.assert_frame_equal(scenario.build().run(), curves)
    assert catalog.plugged() == {}


def test_a_scenario_alone_executes_nothing(command):
    Path("Flu.py").write_text("raise SystemExit('it ran')")
    status, _, error = command("run own.toml")
    assert status == 2 and "unknown type 'Flu'" in error and "--plugin" in error
    Path("own.toml").write_text('plugins = ["rules.py"]\n' + OWN)
    assert command("run own.toml")[0] == 2 and "rules" not in sys.modules


def test_list_and_run_take_a_plugins_models(command):
    assert {"Wary", "Flu", "Ring", "Cure", "Village"} <= set(
        command("list --plugin rules.py")[1].replace(",", " ").split()
    )
    assert "stay home" in command("list Wary --plugin rules.py")[1]
    assert "70 people" in command("run Village --set n=70 --plugin rules.py")[1]
    assert "30 people" in command("run Hamlet --set n=30 --set immunity=0.5 --plugin rules.py")[1]
    assert "did you mean 'n'" in command("run Hamlet --set nn=30 --plugin rules.py")[2]


def test_workers_get_the_code_and_name_the_users_line(command):
    line = "sweep own.toml --vary behavior.rules.0.fear=0,4,13 --plugin rules.py --json --workers "
    status, rows, note = command(line + "1")
    assert status == 1 and UNLUCKY in note
    assert json.loads(rows)[2]["error"].startswith(UNLUCKY)
    assert command(line + "2")[1] == rows


def test_a_store_resumes_with_the_same_plugin_only(command):
    line = "sweep Village --vary fear=0,4 --plugin rules.py --workers 1 --store kept --json"
    assert command(line)[:2] == command(line)[:2]
    Path("rules.py").write_text(RULES.replace("1 - self.fear", "0.9 - self.fear"))
    assert "other settings" in command(line)[2]


def test_compare_and_fit_take_a_plugins_rule(command):
    Path("town.toml").write_text(
        'seed = 1\ndisease = { type = "Flu", r0 = 2 }\n'
        'contacts = { type = "WellMixed", n = 500, contact_rate = 6 }\n'
        '[fit]\nlive_points = 20\npriors."disease.r0" = '
        '{ distribution = "uniform", loc = 1, scale = 4 }\n'
        'data = { in_state = "I", values = { 5 = 12, 10 = 22 }, overdispersion = 0.1 }\n'
    )
    flags = "--behavior Wary --plugin rules.py --workers 1 --json"
    compared = json.loads(command(f"compare town.toml --replicates 2 {flags}")[1])
    assert {row["behavior"] for row in compared} == {"none", "Wary"}
    status, _, error = command(f"fit town.toml {flags}")
    assert status == 0, error
    assert "behavior.fear" in pd.read_csv("fit-results/parameters.csv").to_numpy()


def test_an_error_in_a_run_names_the_users_line(command):
    status, _, error = command("run Village --set fear=13 --steps 5 --plugin rules.py")
    assert status == 2 and error == f"Error: {UNLUCKY}: 'unlucky'\n"


HEAD = "import mesa_behavior as mb\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            HEAD + "class SIR(mb.SIR): pass",
            "bad.py defines SIR, which is a name of mesa-behavior's",
        ),
        (HEAD + "class Duration(mb.Behavior): pass", "bad.py defines Duration"),
        (HEAD + "class Wary(mb.Behavior): pass", "rules.py and bad.py both define Wary"),
        (HEAD + "\ndef broken(:", "bad.py, line 3: SyntaxError"),
        (HEAD + "import no_such_library", "bad.py, line 2: ModuleNotFoundError"),
        (HEAD + "mb.SIR(r0=-1)", "bad.py, line 2: ValueError: r0 must be"),
        ("raise SystemExit(0)", "bad.py, line 1: SystemExit"),
        (HEAD + "from mesa_behavior import SIR", "bad.py defines no behavior"),
        (None, "bad.py: there is no such file"),
    ],
)
def test_a_bad_plugin_is_refused(command, text, cause):
    if text is not None:
        Path("bad.py").write_text(text)
    status, _, error = command("list --plugin rules.py --plugin bad.py")
    assert status == 2 and error.startswith(f"Error: {cause}") and error.count("\n") == 1


def test_a_plugin_hides_no_module_of_its_name(command):
    Path("json.py").write_text(HEAD + "class Calm(mb.Behavior): pass")
    assert "Calm" in command("list --plugin json.py --plugin ./json.py")[1]
    assert sys.modules["json"] is json
    assert "there is no file or module nowhere" in command("list --plugin nowhere")[2]
