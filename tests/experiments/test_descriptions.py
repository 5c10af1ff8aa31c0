"""A store knows its own sweep, whichever release made it, and no other."""

import json
import sys

import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.experiments.fingerprint import Describer
from mesa_behavior.experiments.first_description import FirstDescriber
from mesa_behavior.experiments.plan import laid_out
from mesa_behavior.experiments.store import Store
from tests.experiments.format_1 import own_code

RELEASED = json.loads((own_code.HERE / "own_code.json").read_text())
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


class Accepted(Exception):
    pass


@pytest.fixture
def nothing_runs(monkeypatch):
    def read(store, curves):
        raise Accepted

    monkeypatch.setattr(Store, "read", read)
    monkeypatch.setattr("mesa_behavior.experiments.checks.check", lambda *_: None)
    monkeypatch.chdir(own_code.HERE.parents[2])


def accepts_only_its_own(name, store):
    with pytest.raises(Accepted):
        own_code.swept(name, 0, store)
    with pytest.raises(ValueError, match="other settings"):
        own_code.swept(name, 1, store)


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the stores hold bytecode of 3.11")
@pytest.mark.parametrize("name", RELEASED)
def test_a_store_of_release_0_1(name, tmp_path, nothing_runs):
    (tmp_path / "manifest.json").write_text(json.dumps(RELEASED[name]))
    accepts_only_its_own(name, tmp_path)


@pytest.mark.parametrize("name", RELEASED)
def test_a_new_store(name, tmp_path, nothing_runs):
    for _ in range(2):
        accepts_only_its_own(name, tmp_path)


def test_a_part_of_ours_is_its_name_and_the_keywords_that_differ_from_their_defaults():
    contacts = mb.Layers({"town": mb.WellMixed(40, mixing="standard")})
    contacts._noted = 1
    assert Describer().setting(contacts) == {
        "type": "Layers",
        "layers": {"town": {"type": "WellMixed", "n": 40}},
        "weights": {"town": 1.0},
    }


@pytest.mark.parametrize("describer", [Describer(), FirstDescriber({})], ids=["new", "first"])
def test_a_later_release_may_move_a_class_and_add_a_parameter(describer, monkeypatch):
    def described(**keywords):
        rule = mb.ForwardLooking(discount=0.5, **keywords)
        return describer.setting(mb.Mixture({rule: 0.5, own_code.Fear(): 0.5}))

    before = described()
    added = {"added": mb.Parameter(1, low=0).but(name="added")}
    monkeypatch.setattr(mb.ForwardLooking, "declared", mb.ForwardLooking.declared | added)
    monkeypatch.setattr(mb.ForwardLooking, "__module__", "mesa_behavior.elsewhere")
    monkeypatch.setattr(own_code.Fear.contagion, "prior", {"distribution": "uniform"})
    assert described() == described(added=1) == before != described(added=2)


def test_a_part_that_has_run_is_described_as_it_was_before():
    parts = {"behavior": own_code.Habit(0.5), "contacts": own_code.Couples(40)}
    model = mb.EpidemicModel(disease=mb.SIR(), **parts, rng=1)
    model.run(2)
    for name, part in parts.items():
        assert Describer().setting(getattr(model, name)) == Describer().setting(part)


def test_a_later_way_of_describing_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps(RELEASED["paper"] | {"description": 3}))
    with pytest.raises(ValueError, match="upgrade"):
        own_code.swept("paper", 0, tmp_path)


def dated(k):
    return pd.Series([0.5, 1.0], pd.date_range("2020-03-01", periods=2, freq=f"{1 + k}D"))


PLACES = {
    "matrix": lambda k: mb.ContactMatrix([[1, 2], [2, 1 + k]], sizes=[10, 10]),
    "sizes": lambda k: mb.ContactMatrix([[1, 2], [2, 1]], sizes={"a": 10, "b": 10 + k}, n=50),
    "r0": lambda k: mb.SIR(r0=2 + k),
    "duration": lambda k: mb.SIR(infectious_period=mb.Duration(4, sd=1 + k)),
    "by": lambda k: mb.SIR(fatality=mb.By("group", {"a": 0.1, "b": k / 10})),
    "outcomes": lambda k: mb.Disease(
        states=["S", "I", "R"],
        infectiousness={"I": 1},
        infection_probability=0.1,
        durations={"I": mb.Duration(3 + k, sd=0)},
        outcomes={"I": {"R": 1}},
    ),
    "seasonal": lambda k: mb.Seasonal(0.2, 10 + k),
    "dates": dated,
    "start": lambda k: pd.Timestamp(2020, 3, 1 + k),
    "weights": lambda k: mb.Layers({"a": mb.WellMixed(9)}, {"a": dated(k)}),
    "schedule": lambda k: mb.Schedule(dated(k), scale=2),
    "doses": lambda k: [mb.Importation(1), mb.Vaccination(doses=dated(k), efficacy=0.9)],
    "period": lambda k: own_code.recording(0).replace(period=7 + k),
}


@pytest.mark.parametrize("make", PLACES.values(), ids=PLACES)
def test_the_parts_of_a_real_place_are_told_apart(make):
    first, again, other = (Describer().setting(make(k)) for k in (0, 0, 1))
    assert json.loads(json.dumps(first)) == again != other


def test_dates_are_the_same_in_any_unit_and_keywords_left_at_none_do_not_count():
    describe = Describer().setting
    coarse, fine = (dated(0).set_axis(dated(0).index.as_unit(unit)) for unit in ("s", "ns"))
    assert describe([coarse, mb.Schedule(coarse)]) == describe([fine, mb.Schedule(fine)])
    assert "n" not in describe(PLACES["matrix"](0))


@pytest.mark.parametrize("name", RELEASED)
def test_tables_show_parts_as_release_0_1_did(name, nothing_runs):
    *_, labels = laid_out(*own_code.sweeps(0)[name])
    assert labels == RELEASED[name]["parameters"]
