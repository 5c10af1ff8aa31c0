import csv
import json
import os
from pathlib import Path, PurePath

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mesa_behavior.cli.outputs import check_outputs, write_outputs
from mesa_behavior.files import (
    TABLE_SUFFIXES,
    atomic_path,
    check_writable,
    table_text,
    write_table,
)

CURVES = pd.DataFrame({"I": [1 / 3, np.nan], "who": ["Zoë", "a,b"]}).rename_axis("time")
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1"]
READERS = {
    ".csv": pd.read_csv,
    ".tsv": lambda path: pd.read_csv(path, sep="\t"),
    ".parquet": pd.read_parquet,
    ".xlsx": pd.read_excel,
    ".json": lambda path: pd.DataFrame(json.loads(path.read_bytes())),
}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links and permission bits")


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_a_table_reads_back(tmp_path, suffix):
    write_table(CURVES, path := tmp_path / f"curves{suffix.upper()}")
    pd.testing.assert_frame_equal(READERS[suffix](path), CURVES.reset_index(), rtol=1e-15, atol=0)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
@pytest.mark.parametrize("labels", [[(0, 1), (1, 1)], [7, "a"], [2**70, 1], [np.inf, 1]])
def test_any_labels_can_be_written(tmp_path, suffix, labels):
    write_table(pd.DataFrame({"label": labels}), path := tmp_path / f"agents{suffix}")
    assert READERS[suffix](path).shape == (2, 1)


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_holds_no_formulas(dtype):
    frame = pd.DataFrame({"=name": pd.Series([*FORMULAS, "007", "-1"], dtype=dtype), "x": -0.5})
    header, *rows = csv.reader(table_text(frame).splitlines())
    assert header == ["'=name", "x"]
    assert [row[0] for row in rows] == [*("'" + text for text in FORMULAS), "007", "-1"]
    assert {row[1] for row in rows} == {"-0.5"}


def test_csv_holds_no_formulas_from_other_objects():
    frame = pd.DataFrame({"a": [PurePath("=1+1"), -1e-9, None, "b\r=1"]})
    assert table_text(frame) == '"a"\n"\'=1+1"\n-1e-09\n""\n"b\r=1"\n'


def test_a_workbook_keeps_labels_as_text(tmp_path):
    labels = [*FORMULAS, "007", "1-2", "#N/A", 10**17 + 1]
    write_table(pd.DataFrame({"=name": labels}), path := tmp_path / "agents.xlsx")
    cells = openpyxl.load_workbook(path).active["A"]
    assert [cell.value for cell in cells] == ["=name", *map(str, labels)]
    assert {cell.data_type for cell in cells} == {"s"}


def test_an_index_is_kept_unless_it_numbers_the_rows():
    frame = pd.DataFrame({"x": [1, 2]})
    assert table_text(frame[1:]) == "x\n2\n"
    assert table_text(frame.agg(["min"])) == "index,x\nmin,1\n"
    assert table_text(frame.set_index("x", drop=False)) == "x\n1\n2\n"


@pytest.mark.parametrize(
    ("frame", "name", "cause"),
    [
        (pd.DataFrame({"a": ["ok", "\x01"]}), "out.xlsx", "a cell cannot hold"),
        (pd.DataFrame({"a": np.zeros(2**20)}), "out.xlsx", "a sheet holds"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "out.json", "two columns are named 'a'"),
        (CURVES, "out.doc", "end it in .csv"),
    ],
)
def test_a_failed_write_leaves_the_old_file(file, frame, name, cause):
    path = file("old", name)
    with pytest.raises(ValueError, match=cause):
        write_table(frame, path)
    assert list(path.parent.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.parametrize("suffix", TABLE_SUFFIXES)
def test_an_interrupted_write_leaves_nothing(tmp_path, suffix):
    class Interrupts:
        def __str__(self):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_table(pd.DataFrame({"a": ["first", Interrupts()]}), tmp_path / f"out{suffix}")
    assert not list(tmp_path.iterdir())


def test_the_file_appears_only_when_finished(tmp_path):
    with atomic_path(path := tmp_path / "figure.png") as temporary:
        temporary.write_text("new")
        assert temporary.suffix == ".png" and not path.exists()
    assert path.read_text() == "new"


@posix_only
def test_links_and_permissions_survive(tmp_path, file):
    (target := file("old", "target.csv")).chmod(0o600)
    (link := tmp_path / "link.csv").symlink_to(target)
    write_table(CURVES, link)
    assert link.is_symlink() and target.read_text("utf-8") == table_text(CURVES)
    assert target.stat().st_mode & 0o777 == 0o600


@posix_only
def test_a_pipe_receives_csv(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as stream:
        write_table(CURVES, pipe)
        assert stream.read().decode() == table_text(CURVES)


def test_a_bad_place_is_refused_before_the_work(tmp_path):
    with pytest.raises(FileNotFoundError, match="does not exist"):
        check_writable(tmp_path / "missing" / "out.csv")
    with pytest.raises(IsADirectoryError, match="folder"):
        check_writable(tmp_path)


@pytest.fixture
def held_open(tmp_path, monkeypatch):
    """A file that can be neither opened nor replaced, as on Windows while a spreadsheet has it."""
    path = tmp_path / "held.csv"
    path.write_text("old")
    real_open, real_replace = Path.open, Path.replace

    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    def open_(file, mode="r", *rest, **named):
        return (refuse if file == path and mode != "r" else real_open)(file, mode, *rest, **named)

    monkeypatch.setattr(Path, "open", open_)
    monkeypatch.setattr(
        Path, "replace", lambda f, to: (refuse if to == path else real_replace)(f, to)
    )
    return path


def test_a_file_that_is_open_elsewhere_is_refused_before_the_work(held_open):
    with pytest.raises(PermissionError, match="another program has it open; close it"):
        check_outputs([held_open], None)


def test_a_file_that_is_opened_during_the_work_loses_no_result(held_open):
    table, other = pd.DataFrame({"x": [1]}), held_open.with_name("other.csv")
    with pytest.raises(PermissionError, match=r"the result is in .*held-2\.csv"):
        write_outputs({held_open: table, other: table})
    saved = {path.name: path.read_text() for path in held_open.parent.iterdir()}
    assert saved == {"held.csv": "old", "held-2.csv": "x\n1\n", "other.csv": "x\n1\n"}
