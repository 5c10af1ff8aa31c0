"""Size limits, lowered here so that small files pass them."""

import bz2
import gzip
import io
import lzma
import sys
import zipfile

import pandas as pd
import pytest

from mesa_behavior.base import memory
from mesa_behavior.files import limits, read_graph
from mesa_behavior.files.tables import typed, workbook

FRAME = pd.DataFrame({"source": range(20), "target": range(1, 21)})


def test_a_huge_file_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10**6)
    assert "limit of 1 MB" in refusal(b"1 2\n" * 250_001)
    assert "limit of 1 MB" in refusal(gzip.compress(b"1 2\n" * 250_001))


def zipped(content):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("edges.txt", content)
    return stream.getvalue()


def twice(content):
    return zipped(gzip.compress(content))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, twice])
def test_a_file_that_unpacks_too_far(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "FREE_EXPANSION_BYTES", 1000)
    assert "unpacks to over 100 times" in refusal(pack(b"1 2\n" * 100_000))


def test_a_file_that_would_not_fit_in_memory(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MEMORY_PER_BYTE", 10**9)
    monkeypatch.setattr(memory, "total_memory", lambda: 10**9)
    assert "GB of memory" in refusal("1 2\n")


def test_long_lines_and_wide_rows(refusal):
    assert "line 2 is longer" in refusal("1 2\n" + "x" * (limits.MAX_LINE_BYTES + 1))
    assert "line 2 starts a cell longer" in refusal('a,b\n1,"' + "x," * 70_000 + '"\n')
    assert "16,384 columns" in refusal("1," * 20_000)


def test_a_matrix_that_declares_too_many_nodes(refusal):
    size = "%%MatrixMarket matrix coordinate pattern general\n1000000000 1000000000 1\n1 2\n"
    assert "declares 1,000,000,000 nodes" in refusal(size)
    assert "declares 1,000,000,000 nodes" in refusal("*Vertices 1000000000\n*Edges\n1 2\n")
    assert "XML entity" in refusal('<!DOCTYPE g [<!ENTITY a "b">]><gexf/>')


def test_too_many_cells(tmp_path, refusal, monkeypatch):
    monkeypatch.setattr(typed, "MAX_PARQUET_CELLS", 30)
    monkeypatch.setattr(workbook, "MAX_SHEET_CELLS", 30)
    FRAME.to_excel(path := tmp_path / "edges.xlsx", index=False)
    assert "30 cells" in refusal(path)
    assert "30 cells" in refusal(FRAME.to_parquet())


def test_an_edge_list_is_read_without_networkx(file, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    assert read_graph(file(FRAME.to_csv(index=False))).edge_count == 20
