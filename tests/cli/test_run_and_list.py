import json
import os
import pty
import signal
import subprocess
import sys

import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.cli import execute
from mesa_behavior.cli.options import parse_value

MODELS = {
    "forward-looking": mb.ForwardLookingModel,
    "spir": mb.SPIRModel,
    "misperception": mb.MisperceptionModel,
    "collective": mb.CollectiveModel,
    "prospect": mb.ProspectModel,
}


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")

    def run(line):
        return execute(line.split()), *capsys.readouterr()

    return run


@pytest.mark.parametrize("name", MODELS)
def test_run_prints_what_python_computes(command, name):
    line = f"run {name} --set n=400 --set initial_infected=0.05 --seed 3 --steps 30 --json"
    model = MODELS[name](n=400, initial_infected=0.05, rng=3)
    assert json.loads(command(line)[1]) == model.summary(model.run(30))
    assert json.loads(command(line + " --mean-field")[1]) == model.summary(model.mean_field(30))


@pytest.mark.parametrize("name", MODELS)
def test_list_shows_every_model_preset_and_parameter(command, name):
    assert name in command("list")[1]
    shown = command(f"list {name}")[1].split()
    assert set(shown) >= {*MODELS[name].declared, *MODELS[name].presets}


def test_the_printed_seed_repeats_the_run(command):
    status, first, _ = command("run forward-looking --set n=500")
    seed = first.splitlines()[0].split()[-1]
    assert status == 0 and "attack rate" in first
    assert command(f"run forward-looking --set n=500 --seed {seed}")[1] == first


def test_a_users_file_gives_a_table_and_a_plot(command, tmp_path):
    (tmp_path / "ward.csv").write_text("note;a;b\nx;007;7\ny;7;ann\n")
    line = "run forward-looking --network ward.csv --source a --target b --seed 1"
    assert "3 people" in command(line + " --out curves.csv --plot curves.png")[1]
    network = mb.read_network("ward.csv", source="a", target="b")
    expected = mb.ForwardLookingModel(network=network, rng=1).run()
    pd.testing.assert_frame_equal(
        pd.read_csv("curves.csv", index_col="time"), expected, check_dtype=False
    )
    assert (tmp_path / "curves.png").read_bytes().startswith(b"\x89PNG")


def test_flags_override_a_scenario_file(command, tmp_path):
    (tmp_path / "study").mkdir()
    parts = 'disease = "SIS"\ncontacts = "missing.txt"\nbehavior = "ForwardLooking"'
    (tmp_path / "study/s.toml").write_text(f"seed = 1\nsteps = 5\n{parts}")
    (tmp_path / "mine.txt").write_text("1 2\n2 3\n3 4\n")
    line = "run study/s.toml --network mine.txt --set behavior.discount=1 --steps 9 --out c.json"
    assert command(line)[0] == 0
    model = mb.EpidemicModel(
        disease=mb.SIS(),
        contacts=mb.StaticNetwork("mine.txt"),
        behavior=mb.ForwardLooking(discount=1),
        rng=1,
    )
    written = [row["activity"] for row in json.loads((tmp_path / "c.json").read_text())]
    assert written == model.run(9)["activity"].tolist()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("1e5", 1e5), ("20_000", 20_000), ("False", False), ("none", None), ("SIR", "SIR")),
        *(("1,0.95", [1, 0.95]), ("(0, -1)", [0, -1]), ("[0, -1]", [0, -1]), ("{a=1}", {"a": 1})),
    ],
)
def test_values_as_typed(text, value):
    assert parse_value(text) == value


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            "forward-looking --set recovery_probability=1.5",
            "recovery_probability must be a number from 0 to 1",
        ),
        ("forward-looking --set infection_cost=nan", "infection_cost must be"),
        ("forward-looking --set n=0", "n must be"),
        ("forward-looking --set infection_cots=1", "did you mean 'infection_cost'"),
        ("forward-looking --set network=scalefree", "did you mean 'scale_free'"),
        ("forward-looking --set min_degree=3", "min_degree has no effect"),
        ("forward-looking --set n", "NAME=VALUE"),
        ("forward-looking --set n=5 --set n=6", "twice"),
        ("forward-looking --set seed=5", "--seed"),
        ("forward-looking --preset nope", "unknown preset"),
        ("forward-looking --steps -1", "steps must be"),
        ("forward-looking --steps many", "--steps"),
        ("forward-looking --sed 1", "--seed"),
        ("forward-looking --network missing.txt", "missing.txt"),
        ("forward-looking --network empty.txt", "empty"),
        ("forward-looking --network loops.txt", "no edges"),
        ("forward-looking --plot nowhere/a.png", "folder"),
        ("forward-looking --plot a.doc", ".png"),
        ("forward_looking", "did you mean 'forward-looking'"),
        ("spir --network loops.txt", "well mixed"),
        ("spir --mean-field --set policy=0.1", "no policy"),
        ("forward-looking --network out.csv", "is an input"),
        ("out.csv", "--network out.csv"),
        ("missing.toml", "no such file"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_files_alone(command, tmp_path, arguments, cause):
    before = {"empty.txt": "", "loops.txt": "a a\nb b\n", "out.csv": "earlier results"}
    for name, text in before.items():
        (tmp_path / name).write_text(text)
    status, out, error = command(f"run {arguments} --out out.csv")
    assert (status, out) == (2, "")
    assert cause in error and error.count("\n") == 1
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == before


def test_reaching_the_step_limit_is_said(command):
    status, _, error = command("run collective --preset sis_slow --set n=1000 --mean-field")
    assert status == 0 and "limit of 1,000 steps" in error


def test_help_imports_nothing_heavy():
    code = "import sys, mesa_behavior.cli as cli; cli.execute(['--help']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"mesa", "numba", "numpy", "pandas"} & set(loaded.stdout.split())


def test_a_terminal_shows_progress_and_ctrl_c_leaves_nothing(tmp_path):
    screen, terminal = pty.openpty()
    arguments = "run collective --set n=500 --steps 100000000 --out out.csv"
    process = subprocess.Popen(
        [sys.executable, "-m", "mesa_behavior", *arguments.split()],
        stderr=terminal,
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    try:
        shown = b""
        while b"left" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
        os.close(screen)
    assert not list(tmp_path.iterdir())
