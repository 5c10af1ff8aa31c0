import json

import pytest
import typer
from typer.testing import CliRunner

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
