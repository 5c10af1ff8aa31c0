import json
from pathlib import Path

import pytest
import typer
from typer.testing import CliRunner

from mesa_behavior import load_scenario
from mesa_behavior.cli import execute
from mesa_behavior.cli.network import network, reader_options


def run(*arguments):
    app = typer.Typer()
    app.command()(network)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_the_report_says_what_was_read_and_dropped(file):
    lines = run(file("from,to,\x1b[2J\na,b,1\nb,a,1\nc,c,1\n")).splitlines()
    assert lines[0].endswith("3 nodes, 1 edges, unweighted")
    facts = {" ".join(line.split()) for line in lines}
    assert {"source from", "repeated pairs merged 1", "self-loops dropped 1"} <= facts
    assert all(line.isprintable() for line in lines)


def test_flags_reach_the_reader(file):
    flags = "--skip 1 --no-header --separator : --decimal , --encoding cp1251"
    columns = "--time 1 --source 3 --target 2 --weight 4"
    path = file("1\n0:Иван:b:1,5\n".encode("cp1251"))
    report = json.loads(run(path, "--json", *flags.split(), *columns.split()))
    assert (report["nodes"], report["edges"], report["weighted"]) == (2, 1, True)
    assert report["columns"]["source"] == "column 3"


def test_only_given_flags_become_options():
    options = reader_options(source=None, header=False, skip=0, unweighted=True)
    assert options == {"header": False, "weight": False}
    with pytest.raises(ValueError, match="contradict"):
        reader_options(weight="w", unweighted=True)


@pytest.mark.filterwarnings("always")
def test_run_takes_the_same_flags_and_gives_the_same_warnings(capsys):
    path = str(Path(__file__).with_name("cases") / "scans_with_markers.csv")

    def output(*flags):
        run = ["run", "forward-looking", "--steps", "0", "--seed", "1", "--network", path]
        assert execute(["network", path, *flags]) == 0
        report = capsys.readouterr()
        assert execute([*run, *flags]) == 0
        ran = capsys.readouterr()
        assert ran.err == report.err
        return ran

    assert "'-1', '-2' stand apart" in output().err
    clean = output("--missing", "-1,-2", "--layout", "edges")
    assert "5 people" in clean.out and not clean.err


def test_scenarios_take_the_options(tmp_path):
    (tmp_path / "visits.csv").write_text("h1,m1,h2,m2,t,until\nA,1,A,2,3,25\nB,1,B,-1,4,5\n")
    (tmp_path / "study.toml").write_text(
        'disease = "SIR"\n[contacts]\ntype = "RecordedContacts"\nfile = "visits.csv"\n'
        'source = ["h1", "m1"]\ntarget = ["h2", "m2"]\nmissing = [-1]\nend = "until"\n'
        "step_length = 10\norigin = 0\ncycle = true\nperiod = 50\n"
    )
    contacts = load_scenario(tmp_path / "study.toml").keywords()["contacts"]
    assert (contacts.labels, contacts.steps) == (["A/1", "A/2", "B/1"], 5)
