import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import mesa_behavior as mb
from mesa_behavior.experiments import read_store, workers
from tests.experiments.models import Avoidance, cautious, outbreak

FORMAT_1 = Path(__file__).parent / "format_1"
VALUES = {"n": 100, "infection_cost": [0, 10]}


def sweep(store, model=mb.ForwardLookingModel, parameters=VALUES, **options):
    options = {"replicates": 2, "steps": 3, "rng": 1, "workers": 1} | options
    return mb.sweep(model, parameters, store=store, **options)


def stop_after(runs):
    def progress(done, total):
        if done >= runs:
            raise KeyboardInterrupt

    return progress


@pytest.fixture
def unfinished(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_BATCH_SECONDS", -1)
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path, progress=stop_after(3), curves=True)
    return tmp_path


def edit_manifest(store, change):
    manifest = json.loads((store / "manifest.json").read_text())
    change(manifest)
    (store / "manifest.json").write_text(json.dumps(manifest))


def test_resuming_runs_only_what_is_missing(unfinished):
    with pytest.warns(RuntimeWarning, match="3 of its 4 runs"):
        assert len(read_store(unfinished)) == 3
    counts = []
    resumed = sweep(unfinished, curves=True, rng=None, progress=lambda done, _: counts.append(done))
    assert counts == [3, 4]
    whole, read = sweep(None, curves=True), read_store(unfinished, curves=True)
    for tables in resumed, read:
        for found, expected in zip(tables, whole, strict=True):
            assert_frame_equal(found, expected, check_exact=True)


def test_a_store_is_json_and_parquet(tmp_path):
    runs, _ = sweep(tmp_path, curves=True)
    assert {path.suffix for path in tmp_path.rglob("*") if path.is_file()} == {".json", ".parquet"}
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert manifest["format"] == 1
    assert manifest["parameters"] == {"n": [100], "infection_cost": [0, 10]}
    assert manifest["seeds"] == runs["seed"][:2].tolist()
    assert manifest["versions"]["numpy"] == np.__version__
    assert len(pd.read_parquet(tmp_path / "runs")) == 4


def test_a_store_of_format_1_still_opens(tmp_path):
    store = shutil.copytree(FORMAT_1 / "store", tmp_path / "store")
    for runs, curves in read_store(store, curves=True), sweep(store, curves=True):
        assert_frame_equal(runs, pd.read_csv(FORMAT_1 / "runs.csv"))
        assert_frame_equal(curves, pd.read_csv(FORMAT_1 / "curves.csv"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": VALUES | {"n": 101}}, "n was 100 and is now 101"),
        ({"parameters": VALUES | {"infection_cost": [0, 11]}}, r"was \[0, 10\] and is now \[0, 11"),
        ({"parameters": VALUES | {"discount": 0.5}}, "discount was not given"),
        ({"parameters": dict(reversed(VALUES.items()))}, "order n, infection_cost"),
        ({"replicates": 3}, "replicates was 2 and is now 3"),
        ({"rng": 2}, "rng was 1"),
        ({"steps": 4}, "steps was 3"),
        ({"curves": True}, "curves was false"),
        ({"mean_field": True}, "mean_field was false"),
    ],
)
def test_other_settings_are_refused_by_name(tmp_path, change, message):
    sweep(tmp_path)
    with pytest.raises(ValueError, match=message):
        sweep(tmp_path, **change)


def ring(k):
    return nx.relabel_nodes(nx.cycle_graph(20), {0: 2 + k, 2 + k: 0})


def weighted(k):
    graph = nx.cycle_graph(20)
    graph.edges[3, 4]["weight"] = 2 + k
    return graph


def recorded(k):
    rows = pd.DataFrame({"time": [0, 1 + k, 5], "source": ["a", "a", "b"], "target": "c"})
    return mb.RecordedContacts(rows, step_length=1)


def written(k):
    namespace = {"mb": mb, "__name__": "__main__"}
    exec(f"class Mine(mb.Behavior):\n def decide(self, seen): self.activity = 0.{k + 1}", namespace)
    return namespace["Mine"]()


def reading_a_global(k):
    return eval("lambda model: LEVELS[0]", {"LEVELS": np.array([k]), "__name__": "__main__"})


VARIANTS = {
    "graph": ("contacts", ring),
    "weights": ("contacts", lambda k: mb.StaticNetwork(weighted(k))),
    "recording": ("contacts", recorded),
    "degrees": ("contacts", lambda k: mb.AnnealedNetwork(np.arange(200) % 7 + k + 1)),
    "layer": ("contacts", lambda k: mb.Layers({"home": ring(k)})),
    "disease": ("disease", lambda k: mb.SIR(recovery_probability=0.1 + k / 10)),
    "array": ("behavior", lambda k: Avoidance(strength=np.eye(200)[100 + k])),
    "series": (
        "behavior",
        lambda k: Avoidance(strength=pd.Series(range(200), np.roll(range(200), k))),
    ),
    "scale": ("behavior", lambda k: Avoidance(strength=stats.expon(scale=1 + k))),
    "family": ("behavior", lambda k: Avoidance(strength=[stats.expon, stats.uniform][k]())),
    "table": (
        "behavior",
        lambda k: Avoidance(strength=stats.rv_discrete(values=([1, 2 + k], [0.5, 0.5]))),
    ),
    "mixture": ("behavior", lambda k: mb.Mixture({Avoidance(strength=k): 0.5, None: 0.5})),
    "code": ("behavior", written),
    "closure": ("policy", lambda k: lambda model: k),
    "global": ("policy", reading_a_global),
    "lockdown": ("policy", lambda k: mb.Lockdown(until_clear=3, **[{}, {"duration": 28}][k])),
}


@pytest.mark.parametrize(("name", "make"), VARIANTS.values(), ids=VARIANTS)
def test_a_store_tells_other_data_from_the_same_data_built_anew(tmp_path, name, make):
    used = make(0)
    first = sweep(tmp_path, mb.EpidemicModel, outbreak(**{name: used}))
    for same in used, make(0):
        assert_frame_equal(sweep(tmp_path, mb.EpidemicModel, outbreak(**{name: same})), first)
    with pytest.raises(ValueError, match=f"other settings: {name}"):
        sweep(tmp_path, mb.EpidemicModel, outbreak(**{name: make(1)}))


@pytest.mark.parametrize(
    "model",
    [mb.ForwardLookingModel, lambda network, rng: mb.ForwardLookingModel(network=network, rng=rng)],
)
def test_a_store_notices_that_a_file_has_changed(tmp_path, model):
    file = tmp_path / "edges.csv"
    file.write_text("source,target\na,b\nb,c\n")
    for _ in range(2):
        sweep(tmp_path / "store", model, {"network": str(file)})
    file.write_text("source,target\na,b\na,c\n")
    with pytest.raises(ValueError, match="other settings: network"):
        sweep(tmp_path / "store", model, {"network": str(file)})


def test_a_failed_run_is_tried_again(tmp_path, monkeypatch):
    def shaky(strength, rng):
        import os

        assert str(strength) != os.environ.get("FAILING_STRENGTH")
        return cautious(strength, rng)

    monkeypatch.setenv("FAILING_STRENGTH", "5")
    with pytest.warns(RuntimeWarning, match="2 of 4 runs failed"):
        sweep(tmp_path, shaky, {"strength": [0, 5]})
    monkeypatch.delenv("FAILING_STRENGTH")
    whole = sweep(None, cautious, {"strength": [0, 5]})
    assert_frame_equal(sweep(tmp_path, shaky, {"strength": [0, 5]}), whole)


def test_leftovers_and_runs_stored_twice_change_nothing(unfinished):
    file = next(unfinished.glob("runs/*"))
    for kind in "runs", "curves":
        shutil.copy(unfinished / kind / file.name, unfinished / kind / "again.parquet")
    shutil.copy(unfinished / "curves" / file.name, unfinished / "curves" / "orphan.parquet")
    (unfinished / "runs" / ".half-written.parquet").write_bytes(b"PAR")
    for found, whole in zip(sweep(unfinished, curves=True), sweep(None, curves=True), strict=True):
        assert_frame_equal(found, whole)


def test_a_damaged_or_foreign_file_is_named(unfinished, tmp_path_factory):
    file, other = next(unfinished.glob("runs/*")), tmp_path_factory.mktemp("other")
    file.write_bytes(file.read_bytes()[:100])
    with pytest.raises(ValueError, match=f"{file.name} is damaged"):
        read_store(unfinished)
    sweep(other, rng=2)
    shutil.copy(next(other.glob("runs/*")), file)
    with pytest.raises(ValueError, match="belongs to another sweep"):
        read_store(unfinished)
    file.unlink()
    assert_frame_equal(sweep(unfinished, curves=True)[0], sweep(None))


def test_a_newer_format_is_refused(unfinished):
    (unfinished / "manifest.json").write_text('{"format": 2}')
    for opening in read_store, sweep:
        with pytest.raises(ValueError, match=r"format 2.*upgrade"):
            opening(unfinished)


def test_two_releases_do_not_share_a_table(unfinished):
    edit_manifest(unfinished, lambda m: m["versions"].update({"mesa-behavior": "0.0.1"}))
    with pytest.raises(ValueError, match=r"begun by mesa-behavior 0\.0\.1"):
        sweep(unfinished, curves=True)


def test_another_numpy_is_mentioned(unfinished):
    edit_manifest(unfinished, lambda m: m["versions"].update(numpy="1.0"))
    with pytest.warns(RuntimeWarning, match="version of numpy"):
        sweep(unfinished, curves=True)


def test_what_is_not_a_store_is_left_alone(tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(ValueError, match="not a store"):
        sweep(tmp_path)
    with pytest.raises(NotADirectoryError):
        sweep(tmp_path / "thesis.tex")
    with pytest.raises(FileNotFoundError):
        read_store(tmp_path / "nothing")
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]
    (tmp_path / "manifest.json").write_text("[]")
    with pytest.raises(ValueError, match="damaged"):
        read_store(tmp_path)
