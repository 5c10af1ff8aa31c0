import json
import shlex

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import mesa_behavior as mb
from mesa_behavior.cli import execute

SWEEP = "sweep forward-looking --set n=100 --workers 1"
COMPARE = "compare --set contacts.n=200 --replicates 3 --workers 1"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        found = execute(shlex.split(line))
        captured = capsys.readouterr()
        assert found == status, captured.err
        return captured.err if status else captured.out

    return run


def test_sweep_writes_what_the_library_returns(command, tmp_path):
    files = "--out runs.parquet --curves curves.parquet --plot sweep.png"
    text = command(f"{SWEEP} --vary infection_cost=0,10 --replicates 3 --seed 4 {files}")
    values = {"n": 100, "infection_cost": [0, 10]}
    tables = mb.sweep(mb.ForwardLookingModel, values, replicates=3, rng=4, workers=1, curves=True)
    for name, expected in zip(("runs", "curves"), tables, strict=True):
        assert_frame_equal(pd.read_parquet(f"{name}.parquet"), expected.drop(columns="n"))
    assert "6 runs, seed 4" in text and f"{tables[0]['attack_rate'][:3].mean():.4f} ±" in text
    assert (tmp_path / "sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("0:3", [0, 1, 2, 3]),
        ("0:0.4:0.1", [0, 0.1, 0.2, 0.3, 0.4]),
        ("10:0:-4", [10, 6, 2]),
        ("0,0.1:1000:x10", [0, 0.1, 1, 10, 100, 1000]),
        ("7", [7]),
    ],
)
def test_ranges(command, typed, values):
    rows = json.loads(command(f"{SWEEP} --vary infection_cost={typed} --steps 0 --json"))
    assert [row["infection_cost"] for row in rows] == values


def test_tuples_words_and_parts_can_be_varied(command):
    line = "sweep prospect --set n=50 --vary payoffs=[[0,-1],[0,-2]] --vary network=regular,mixed"
    rows = json.loads(command(f"{line} --vary policy=none,0.5 --steps 0 --workers 1 --json"))
    assert len(rows) == 8
    assert [rows[-1][name] for name in ("payoffs", "network", "policy")] == [[0, -2], "mixed", 0.5]


def test_a_store_keeps_the_seed_that_was_drawn(command):
    line = f"{SWEEP} --replicates 2 --store kept"
    assert command(line) == command(line)
    assert "replicates was 2" in command(line.replace("2", "3"), status=2)


def test_compare_defaults_to_five_rules_and_says_what_it_ran(command, tmp_path):
    text = command(f"{COMPARE} --steps 20 --out table.csv --plot rules.svg")
    assert "SIR(" in text and "n=200" in text and "seed 1" in text
    names = pd.read_csv("table.csv")["behavior"].unique()
    assert len(names) == 6 and names[0] == "none"
    assert all(issubclass(getattr(mb, name), mb.Behavior) for name in names[1:])
    assert "<svg" in (tmp_path / "rules.svg").read_text()


def test_compare_takes_behaviors_and_policies_with_parameters(command):
    arms = "--behavior 'wary=ForwardLooking(infection_cost=50)' --policy 0.5"
    arms += " --policy 'once=Lockdown(rearm=false)' --policy 'late=Schedule({9: 1})'"
    rows = pd.DataFrame(json.loads(command(f"{COMPARE} {arms} --json")))
    policies = {"0.5": 0.5, "once": mb.Lockdown(rearm=False), "late": mb.Schedule({9: 1})}
    expected = mb.compare(
        mb.EpidemicModel,
        {"disease": mb.SIR(infection_probability=0.03), "contacts": mb.RandomNetwork(200)},
        behaviors={"wary": mb.ForwardLooking(infection_cost=50)},
        policies={"none": None} | policies,
        **{"replicates": 3, "rng": 1, "workers": 1},
    )
    assert_frame_equal(rows, expected.table)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{SWEEP} --vary infection_cots=1,2", "did you mean"),
        (f"{SWEEP} --vary discount=0:2", "discount must be"),
        (f"{SWEEP} --vary discount=0:0.5", "FIRST:LAST:STEP"),
        (f"{SWEEP} --vary discount=0:1:0", "never reaches"),
        (f"{SWEEP} --vary discount=0:1:x2", "cannot start from 0"),
        (f"{SWEEP} --vary discount=0:1:1e-9", "over 100,000"),
        (f"{SWEEP} --vary n=5,6", "both give n"),
        (f"{SWEEP} --replicates 0", "replicates"),
        (f"{SWEEP} --replicates 9999999 --out nowhere/runs.csv", "does not exist"),
        (f"{SWEEP} --out a.csv --curves a.csv", "same path"),
        (f"{SWEEP} --scheduler 127.0.0.1:1", "contradict"),
        (f"{COMPARE} --replicates 999999 --plot rules.gif", ".png"),
        (f"{COMPARE} --behavior LogitLerning", "did you mean"),
        (f"{COMPARE} --behavior 'ForwardLooking(cost=1'", "write it as"),
        (f"{COMPARE} --behavior 'ForwardLooking(discount=print(1))'", "write it as"),
        (f"{COMPARE} --behavior 'ForwardLooking(1)'", "by name"),
        (f"{COMPARE} --behavior none=ForwardLooking", "stands for no behavior"),
        (f"{COMPARE} --policy 0.5", "add --behavior"),
        (f"{COMPARE} --set behavior=ForwardLooking", "would be replaced"),
        ("compare forward-looking --set infection_cost=5", "own behavior"),
    ],
)
def test_bad_input_is_one_line(command, tmp_path, line, message):
    [error] = command(line, status=2).splitlines()
    assert message in error
    assert not list(tmp_path.iterdir())
