"""The `fit` command, and the `[fit]` table of scenarios."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.cli import execute
from mesa_behavior.fitting.from_scenario import SCHOOL, fits_by_rule
from mesa_behavior.fitting.priors import Priors, declared_priors, spelled_out
from mesa_behavior.fitting.simulator import Simulator
from tests.fitting.cases import cases_in, town

TOWN = """
[disease]
type = "SIR"
infection_probability = 0.04
recovery_probability = 0.15
[contacts]
type = "WellMixed"
n = 20000
contact_rate = 6
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("town.toml").write_text(TOWN)


def run(line):
    return execute(["fit", *shlex.split(line), "--workers", "1", "--live-points", "20"])


def test_without_a_scenario_it_fits_the_school(capsys):
    assert run("--behavior none") == 0
    printed = capsys.readouterr()
    assert "14 observations, from time 1 to time 14" in printed.out and not printed.err
    assert re.search(r"Its forecast:\n.*\ntime 15 ", printed.out)
    tables = {path.stem: pd.read_csv(path) for path in Path("fit-results").glob("*.csv")}
    assert tables["ranking"]["weight"].tolist() == [1]
    # At R0 = 3.2 the final size is 0.95, and by the 14th day the outbreak is nearly over.
    assert tables["ranking"]["attack_rate"].item() == pytest.approx(0.95, abs=0.03)
    assert tables["forecast"]["time"].tolist() == [15, 16, 17, 18]
    assert len(tables["fitted"]) == 14 and len(tables["parameters"]) == 3
    assert {path.name for path in Path("fit-results").glob("*.png")} == {"rules.png", "best.png"}


def test_from_a_file_to_a_forecast_and_again_from_the_store(capsys):
    cases = cases_in(town(initial_infected=1e-4), 84)[28:]
    dates = pd.date_range("2021-01-01", periods=len(cases))
    rows = [
        pd.DataFrame({"day": dates, "code": code, "cases": cases * k})
        for code, k in (("NA", 1), ("01", 3))
    ]
    pd.concat(rows).to_csv("cases.csv", index=False)
    line = "town.toml --data cases.csv --where code=NA --reporting 1"
    line += " --behavior ForwardLooking --store kept --json"
    assert run(line) == 0
    first = capsys.readouterr()
    assert "starts on 2020-12-04" in first.err and json.loads(first.out)[0]["error"] < 0.2
    fitted, forecast = (pd.read_csv(f"fit-results/{name}.csv") for name in ("fitted", "forecast"))
    assert fitted["observed"].sum() == 2 * cases.sum() and len(fitted) == 2 * 8
    assert forecast["date"].unique().tolist() == [
        "2021-03-04",
        "2021-03-11",
        "2021-03-18",
        "2021-03-25",
    ]
    assert run(line) == 0 and capsys.readouterr().out == first.out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("town.toml", "no data to fit"),
        ("--data deaths.csv", "needs a scenario"),
        ("town.toml --data deaths.csv", "nobody dies"),
        (
            "town.toml --data deaths.csv --entering I --in-state I",
            "either entering|one of entering",
        ),
        ("town.toml --data deaths.csv --where code", "NAME=VALUE"),
        ("town.toml --data deaths.csv --entering I --first 2020-01-01", "first must be a time"),
        ("town.toml --data deaths.csv --entering I --first 9", "runs from 1 to 3"),
        ("town.toml --data deaths.csv --entering I --last 1/3/2020", "last: '1/3/2020' is neither"),
        ("--out ranking.csv", "is a folder here"),
        ("--behavior ForwardLoking", "did you mean"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(line, message, capsys):
    Path("deaths.csv").write_text("time,deaths\n1,3\n2,1\n3,6\n")
    assert run(line) == 2 and re.search(message, capsys.readouterr().err)
    assert not Path("fit-results").exists()


def test_what_spoils_a_fit_is_noted(capsys):
    Path("cases.csv").write_text("time,cases\n1,9e6\n2,9e6\n3,9e6\n")
    flags = "--behavior none --reporting 80 --set disease.infection_probability=0.03 --seed 1"
    assert run(f"town.toml --data cases.csv {flags}") == 0
    notes = capsys.readouterr().err
    assert "for a percentage, give 0.8" in notes and "the best supported model misses" in notes
    assert "does not fix disease.infection_probability" in notes


def test_deaths_are_taken_to_be_mostly_counted_and_a_tie_is_named(capsys):
    Path("deaths.csv").write_text("time,deaths\n10,1\n20,0\n30,1\n")
    idle = "--behavior 'idle=ForwardLooking(infection_cost=0)'"
    assert run(f"town.toml --data deaths.csv --set disease.fatality=0.01 {idle} --seed 1") == 0
    assert "The data do not tell" in capsys.readouterr().out
    posterior = pd.read_csv("fit-results/parameters.csv").query("parameter == 'reporting'")
    assert (posterior["5%"] >= 0.5).all() and len(posterior) == 2


def test_the_data_are_never_overwritten(capsys):
    Path("fitted.csv").write_text("time,cases\n1,3\n2,1\n3,6\n")
    assert run("town.toml --data fitted.csv --out .") == 2
    assert "is an input" in capsys.readouterr().err


def priors_by_rule(text):
    Path("town.toml").write_text(
        f"policy = 0.1\n{TOWN}[fit.data]\nin_state = 'I'\nvalues = {{ 1 = 3 }}\n{text}"
    )
    return {
        name: spelled_out(own["priors"], mb.EpidemicModel, own["parameters"])
        for name, own in fits_by_rule(mb.load_scenario("town.toml")).items()
    }


def test_a_scenario_is_fitted_under_another_rule_in_python():
    Path("town.toml").write_text(f"{TOWN}[fit.data]\nin_state = 'I'\nvalues = {{ 9 = 300 }}\n")
    rule = {"behavior": mb.ForwardLooking()}
    with pytest.warns(RuntimeWarning):  # one count teaches little
        fit = mb.fit(mb.load_scenario("town.toml"), rule, live_points=20, rng=1, workers=1)
    assert {"disease.infection_probability", "behavior.infection_cost"} < set(fit.samples)
    assert fit.predict(9)["time"].tolist() == [18]


def test_priors_go_to_the_rules_that_they_concern():
    found = priors_by_rule("""[fit.priors]
initial_infected = { distribution = "uniform" }
awareness.delay = { distribution = "randint", low = 0, high = 9 }
"behavior.discount" = { distribution = "uniform" }
"LogitLearning.efficacy" = { distribution = "beta", a = 2, b = 2 }
""")
    assert len(found) == 6 and list(found["none"]) == ["initial_infected"]
    with_discount = {name for name, priors in found.items() if "behavior.discount" in priors}
    assert with_discount == {"ForwardLooking", "ContactPlanning"}
    assert found["LogitLearning"]["behavior.efficacy"]["distribution"] == "beta"
    assert {"awareness.delay", "behavior.payoffs.2"} < found["PlanningHorizon"].keys()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("colum = 'a'", "not values and colum"),
        ("noise = 1", "does not apply to Counts"),
        ("file = 'a.csv'", "either a file, or values"),
        ("[fit.prior]", "did you mean 'priors'"),
        ("[fit.priors]\ninitial_infected = 0.1", "must be a table like"),
        (
            "[fit.priors]\nbehavior.discout = { distribution = 'uniform' }",
            "did you mean 'discount'",
        ),
    ],
)
def test_a_mistake_in_the_table_is_named(text, message):
    with pytest.raises((TypeError, ValueError), match=message):
        priors_by_rule(text)


def test_the_table_survives_saving_and_changes_no_run():
    school = mb.load_scenario(SCHOOL)
    Path("saved.toml").write_text(school.changed({"contacts.n": 700}).to_toml())
    saved = mb.load_scenario("saved.toml")
    assert saved.fit == school.fit and saved.build().n == 700


@pytest.mark.parametrize(
    "rule",
    ["ForwardLooking", "PlanningHorizon", "ContactPlanning", "LogitLearning", "ProspectImitation"],
)
def test_a_rules_priors_reach_from_indifference_to_alarm_at_real_risks(rule):
    """With one in a thousand ill, some draws end the growth, and others hardly slow it."""
    place = town(disease=mb.SIR(r0=1.5, infectious_period=4), initial_infected=1e-3)
    priors = Priors(declared_priors("behavior", place.setdefault("behavior", getattr(mb, rule)())))
    simulator = Simulator(mb.EpidemicModel, place, priors.names, mean_field=True)
    points = np.random.default_rng(1).random((100, len(priors.names)))
    peaks = np.array(
        [simulator.run(priors.values(point), 100, 0).curve("I").max() for point in points]
    )
    assert (peaks < 0.002).mean() > 0.05 and (peaks > 0.02).mean() > 0.05
