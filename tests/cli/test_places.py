"""The commands on a real place."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.cli import execute

CITY = Path(__file__).parents[1] / "scenarios" / "city.toml"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")

    def run(line):
        name, *flags = line.split()
        status = execute([name, *[str(CITY)] * (name != "list"), *flags])
        output, error = capsys.readouterr()
        assert status == 0, error
        return output

    return run


@pytest.mark.parametrize("flag", ["", "--mean-field"])
def test_run_writes_curves_flows_and_groups_with_dates(command, flag):
    Path("people.csv").write_text("id,job\n" + "".join(f"{k},{'ab'[k % 2]}\n" for k in range(600)))
    shown = command(
        f"run {flag} --out c.csv --flows f.csv --groups g.csv --by job --plot p.png "
        "--set attributes=people.csv --set disease.fatality.20-64=0.2 --set processes.0.rate=3"
    )
    changes = {"disease.fatality.20-64": 0.2, "processes.0.rate": 3, "group_by": "job"}
    model = (
        mb.load_scenario(CITY).changed(changes | {"attributes": Path.cwd() / "people.csv"}).build()
    )
    if flag:
        wanted = [model.mean_field(40, **which) for which in ({}, {"flows": True}, {"by": "job"})]
    else:
        wanted = [model.run(40), model.flows, model.curves_by("job")]
    for name, table in zip("cfg", wanted, strict=True):
        written = pd.read_csv(f"{name}.csv")
        assert written["D"].tolist() == pytest.approx(table["D"].tolist())
        assert written["date"].tolist() == table["date"].dt.strftime("%Y-%m-%d").tolist()
    assert "(2020-0" in shown and f"deaths           {wanted[0]['D'].iloc[-1]:.3%}" in shown


def test_typed_paths_are_relative_to_where_they_are_typed(command):
    shutil.copy(CITY.parent / "city/matrix.csv", "mine.csv")
    Path("factor.csv").write_text("date,factor\n2020-03-01,1.5\n")
    mine = '--set contacts.matrix=mine.csv --set transmission_factor={file="factor.csv"}'
    assert command(f"run --json {mine}") == command("run --json")


def test_sweep_and_compare_reach_into_a_place(command):
    vary = "--vary disease.fatality.65+=0,1 --vary start=2020-02-01,2020-02-10 --workers 1"
    rows = json.loads(command(f"sweep {vary} --json --curves c.json --store kept"))
    assert [row["start"] for row in rows] == ["2020-02-01", "2020-02-10"] * 2
    assert json.loads(Path("c.json").read_text())[0]["date"].startswith("2020-02-01")
    command("sweep --replicates 2 --workers 1 --plot bands.png")
    shown = command("compare --behavior ForwardLooking --replicates 2 --workers 1 --plot c.png")
    assert "ContactMatrix(3 groups" in shown and "scenario" in shown


def test_a_compared_part_may_hold_a_value_of_ours(command):
    rule = "by_age=ForwardLooking(infection_cost=By('group',[1,5,50]))"
    policy = "winter=Schedule(Seasonal(0.5,peak='2020-03-01'),scale=0.2)"
    rows = command(f"compare --behavior {rule} --policy {policy} --replicates 2 --workers 1 --json")
    assert ("by_age", "winter") in {(row["behavior"], row["policy"]) for row in json.loads(rows)}


def test_list_shows_what_a_place_is_made_of(command):
    names = "ContactMatrix", "Importation", "Vaccination", "Duration", "By", "Seasonal"
    assert all(name in command("list") for name in (*names, "transmission_factor", "start"))
    for name, word in zip(
        names, ["bands", "rate", "doses", "family", "values", "peak"], strict=True
    ):
        assert word in command(f"list {name}").split()
