"""The first-wave study, on an invented town whose people look ahead."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb

ROOT = Path(__file__).parent.parent
STUDY = ROOT / "models/first-wave"
AGES = ["0-9", "10-19", "20-24", "25-29", "30-39", "40-49", "50-59", "60-69", "70-79", "80+"]


@pytest.fixture
def data(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(STUDY)
    from places import FATALITY, MOBILITY

    matrix, days = np.eye(10) * 3 + 1, pd.date_range("2020-02-01", periods=92)
    stringency = pd.Series(np.where(days < "2020-03-15", 0, 70), days)
    periods = {
        "latent_period": 4,
        "infectious_period": 2.5,
        "death_delay": mb.Duration(16, shape=4),
    }
    model = mb.EpidemicModel(
        disease=mb.SEIR(r0=3, fatality=mb.By("group", FATALITY), **periods),
        contacts=mb.ContactMatrix(matrix, [500_000] * 10),
        behavior=mb.ForwardLooking(infection_cost=50),
        policy=mb.Schedule(stringency, scale=0.01),
        initial_infected=2e-5,
        start=days[0],
    )
    curves = model.mean_field(91)
    deaths = np.random.default_rng(1).poisson(curves["D"].diff().fillna(0) * 5e6)
    change = 100 * (curves["activity"].to_numpy() - 1)
    tables = {
        "epi-data/epi_data.csv": {"date": days, "new_deaths": deaths},
        "google-mobility-report/google_mobility_data.csv": {"date": days}
        | {f"{kind}_percent_change_from_baseline": change for kind in MOBILITY},
        "population-data/pop_data_Nk.csv": dict.fromkeys(AGES, (500_000,)),
        "../oxcgrt.csv": {"CountryCode": ["XX"], "Jurisdiction": ["NAT_TOTAL"]}
        | {f"{day:%d%b%Y}": [level] for day, level in stringency.items()},
    }
    for name, columns in tables.items():
        (tmp_path / "town" / name).parent.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(columns).to_csv(tmp_path / "town" / name, index=False)
    (tmp_path / "town/contact_matrix").mkdir()
    np.savez(tmp_path / "town/contact_matrix/contact_matrix.npz", matrix)
    heading = (STUDY / "places.csv").read_text(encoding="utf-8").splitlines()[0]
    (tmp_path / "places.csv").write_text(
        f"{heading}\ntown,Town,2020-02-29,2020-05-02,CountryCode,XX"
    )
    return tmp_path


def test_the_study_finds_the_rule_that_made_the_data(data):
    flags = ["--places", data / "places.csv", "--rule", "forward-looking", "--out", data / "out"]
    flags += ["--effort", "0.1", "--agents", "20000", "--workers", "1"]
    finished = subprocess.run(
        [sys.executable, STUDY / "study.py", data, *flags],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stderr
    ranked = pd.read_csv(data / "out/rankings.csv").set_index(["variant", "model"])["difference"]
    assert ranked["with mobility", "forward-looking"] == 0
    assert ranked["deaths", "no behavior"] < ranked["deaths", "forward-looking"]
    earlier = pd.read_csv(data / "out/a_week_earlier.csv").set_index("variant")
    assert earlier["95%"]["with mobility"] < 0
    assert len(list(data.glob("out/*.png"))) == 6


@pytest.mark.parametrize("name", ["Mobility", "DeathFeedback"])
def test_a_baselines_compiled_form_says_what_its_decide_says(name, monkeypatch):
    monkeypatch.syspath_prepend(STUDY)
    import candidates

    compiled = getattr(candidates, name)
    declared = {"decide": compiled.decide, **compiled.declared}
    plain = type("Plain", (mb.Behavior,), declared)
    parts = {"disease": mb.SIR(r0=3, fatality=0.01), "contacts": mb.WellMixed(1000, contact_rate=9)}
    parts |= (
        {"policy": {0: 1, 10: 0.7}}
        if name == "Mobility"
        else {"awareness": mb.Awareness(signal="D")}
    )
    one, other = (
        mb.EpidemicModel(**parts, behavior=kind()).mean_field(40) for kind in (compiled, plain)
    )
    assert one["activity"].min() < 0.8
    pd.testing.assert_frame_equal(one, other, rtol=1e-6)
