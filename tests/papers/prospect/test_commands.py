"""The `induce` and `survey` commands."""

import json
import shlex

import pandas as pd
import pytest

from mesa_behavior.cli import execute

TARGETS = "induce --preset inducement --max-prevalence 0.2 --min-risky"
# Synthetic: the prices of α = 0.5, 0.75 and 1 at σ = 0.65.
ANSWERS = """id,price 10%,price 90%,risky 1,risky 2
007,9.686,60.691,no,no
008,5.637,75.238,yes,no
009,2.894,85.036,yes,yes
"""


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "answers.csv").write_text(ANSWERS)

    def run(line, status=0):
        assert execute(shlex.split(line)) == status
        said = capsys.readouterr()
        if status:
            assert (said.out, said.err.count("\n")) == ("", 1)
        return said.err if status else said.out

    return run


def test_induce_says_what_to_change_and_its_flags_do_it(command):
    text = command(f"{TARGETS} 0.3")
    for words in (
        "settles at 70% infected and 100% risky",
        "loom larger: probability weighting α from 0.6 to 0.1756",
        "Make infection seem worse",
        "Penalize the risky action: its payoff from 0.5 to 0.3086",
        "Reward the cautious action: its payoff from -1 to -0.8667",
        "It costs 0.2347",
        "It reaches 20% infected and 37.5% risky",
    ):
        assert words in text
    flags = text.splitlines()[-1]
    command(f"run prospect --preset inducement {flags} --mean-field --steps 4000 --out a.csv")
    assert pd.read_csv("a.csv")["prevalence"].iloc[-1] == pytest.approx(0.2, abs=1e-6)


def test_induce_with_conflicting_or_met_targets(command):
    assert "at most 37.5% can be risky" in command(f"{TARGETS} 0.6")
    plan = json.loads(command(f"{TARGETS} 0.6 --cost-weight 0.01 --json"))
    assert plan["feasible"] is False
    assert (plan["prevalence"], plan["risky"]) == pytest.approx((0.306, 0.432), abs=5e-4)
    assert plan["cost"] == pytest.approx(sum(change**2 for change in plan["changes"].values()))
    assert "already met" in command("induce --max-prevalence 0.3 --min-risky 0.3")


def test_induce_reads_a_scenario_in_either_order_of_actions(command, tmp_path):
    (tmp_path / "s.toml").write_text(
        'model = "prospect"\n[parameters]\ninfection_probabilities = [0, 0.01]\npayoffs = [-1, 0.5]'
    )
    text = command("induce s.toml --set infection_payoff=-10 --max-prevalence 0.2 --min-risky 0.3")
    assert "Penalize the risky action: its payoff from 0.5 to 0.3086" in text


def test_survey_in_words_as_json_and_as_a_table(command):
    text = command("survey answers.csv --out people.csv")
    assert "3 respondents, 6 prices, 6 choices" in text
    assert "mean 0.750" in text
    report = json.loads(command("survey answers.csv --json"), parse_constant=pytest.fail)
    assert report["pearson"]["coefficient"] == pytest.approx(1)
    people = pd.DataFrame(report["respondents"])
    assert people["respondent"].tolist() == ["007", "008", "009"]
    assert people["probability_weighting"].tolist() == pytest.approx([0.5, 0.75, 1], abs=1e-3)
    assert pd.read_csv("people.csv")["risk_preference"].tolist() == [0, 0.5, 1]


def test_survey_without_choices(command, tmp_path):
    (tmp_path / "few.csv").write_text("respondent,probability,price\na,0.1,8\n")
    assert "no choices" in command("survey few.csv")
    assert json.loads(command("survey few.csv --json"))["pearson"]["coefficient"] is None


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (f"{TARGETS} 1.5", "min_risky is 1.5"),
        (f"{TARGETS} 0.3 --set exploration=0.1", "exploration"),
        ("induce forward-looking --max-prevalence 0.2 --min-risky 0.3", "for the prospect model"),
        ("survey answers.csv --loss 80", "line 4 has '85.036' in column 'price 90%'"),
        ("survey answers.csv --out answers.csv", "overwrite"),
        ("survey missing.csv", "missing.csv"),
    ],
)
def test_bad_input_ends_with_one_line(command, line, message):
    assert message in command(line, status=2)
