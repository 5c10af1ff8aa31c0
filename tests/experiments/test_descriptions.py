"""A store knows its own sweep, whichever release made it, and no other."""

import json
import sys

import pytest

import mesa_behavior as mb
from mesa_behavior.experiments.fingerprint import Describer
from mesa_behavior.experiments.first_description import FirstDescriber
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
