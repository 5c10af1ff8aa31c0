"""What commit b9f07ce gave, later releases give too."""

import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior import cli
from tests.released import cases
from tests.released.record import HERE, STEPS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def stored():
    table = pd.read_parquet(HERE / "curves.parquet")
    return {
        case: rows.pivot(index="time", columns="curve", values="value")[rows["curve"].unique()]
        for case, rows in table.groupby("case")
    }


@pytest.mark.parametrize("name", cases.models())
def test_seeded_curves_are_identical(name, stored):
    model = cases.models()[name]()
    curves, expected = model.run(STEPS), stored[name]
    counted = [*model.disease.states, "prevalence", "incidence", "attack_rate"]
    assert list(curves) == list(expected)
    np.testing.assert_array_equal(curves[counted], expected[counted])
    # The order in which a mean is added up depends on the processor.
    np.testing.assert_allclose(curves, expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize("name", cases.companions())
def test_the_papers_mean_fields_keep_their_values(name, stored):
    curves, expected = cases.models()[name]().mean_field(STEPS), stored[f"{name}/mean_field"]
    assert list(curves) == list(expected)
    np.testing.assert_allclose(curves, expected, rtol=1e-9, atol=1e-12)


def positional(arguments):
    return [name for name, (kind, _) in arguments.items() if kind.startswith("POSITIONAL")]


def test_public_names_keep_their_arguments_and_defaults():
    now = cases.interface()
    for name, before in json.loads((HERE / "interface.json").read_text()).items():
        assert name in now
        if before is None:
            continue
        arguments = now[name]
        assert positional(arguments)[: len(positional(before))] == positional(before), name
        for argument, (kind, default) in before.items():
            if not kind.startswith("VAR"):
                assert default in ("required", arguments[argument][1]), (name, argument)
        for argument, (kind, default) in arguments.items():
            assert argument in before or kind.startswith("VAR") or default != "required", name


def test_commands_keep_their_flags_and_defaults():
    now = cases.flags(cli._application())
    for command, flags in json.loads((HERE / "flags.json").read_text()).items():
        assert flags.items() <= now[command].items(), command


@pytest.mark.parametrize("version", [mb.__version__, "99.0.0"])
@pytest.mark.parametrize("name", cases.sweeps())
def test_repeating_a_finished_sweep_returns_its_tables(name, version, tmp_path, monkeypatch):
    monkeypatch.setattr(mb, "__version__", version)
    store = shutil.copytree(HERE / "stores" / name, tmp_path / "store")
    files = sorted(store.rglob("*"))
    for table, ending in zip(cases.swept(name, store), ["runs.csv", "curves.csv.gz"], strict=True):
        written = pd.read_csv(io.StringIO(table.to_csv(index=False)))
        pd.testing.assert_frame_equal(written, pd.read_csv(HERE / "stores" / f"{name}_{ending}"))
    assert sorted(store.rglob("*")) == files
