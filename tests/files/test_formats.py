"""Matrix Market, GraphML, GML, Parquet and workbooks."""

import gzip

import networkx as nx
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from mesa_behavior.files import describe_network, read_network, read_table

FRAME = pd.DataFrame({"source": ["007", "7"], "target": ["7", "Zoë"], "weight": [1e-05, 2.5]})
GRAPH = nx.from_pandas_edgelist(FRAME, edge_attr="weight")
WRITERS = {
    "graphml": lambda path: nx.write_graphml(GRAPH, path),
    "gml": lambda path: nx.write_gml(GRAPH, path),
    "parquet": FRAME.to_parquet,
    "xlsx": lambda path: FRAME.to_excel(path, index=False),
}
BANNER = "%%MatrixMarket matrix coordinate "
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">{}</graphml>'


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", WRITERS)
def test_the_content_tells_the_format(tmp_path, file, edges, kind, pack):
    WRITERS[kind](saved := tmp_path / f"network.{kind}")
    path = file(pack(saved.read_bytes()), "misnamed.csv")
    assert edges(path) == {"007-7": 1e-05, "7-Zoë": 2.5}
    assert describe_network(path)["format"] == kind


@pytest.mark.parametrize("kind", WRITERS)
def test_a_cut_file_is_refused(tmp_path, refusal, kind):
    WRITERS[kind](path := tmp_path / f"network.{kind}")
    message = refusal(path.read_bytes()[:-30])
    assert "damaged" in message or "cannot be read" in message


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml])
def test_graph_formats_keep_lone_nodes_and_merge_repeats(tmp_path, write):
    graph = nx.MultiDiGraph([("a", "b"), ("a", "b"), ("b", "a"), ("b", "b")])
    graph.add_node("alone")
    write(graph, path := tmp_path / "network")
    report = describe_network(path)
    counts = ("nodes", "edges", "repeated_pairs_merged", "self_loops_dropped")
    assert [report[count] for count in counts] == [3, 1, 2, 1]


def test_gml_exponents_without_a_point(edges):
    text = "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 1e-05 ] ]"
    assert edges(text) == {"1-2": 1e-05}


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_from_scipy(tmp_path, edges, symmetry):
    matrix = scipy.sparse.coo_array([[0, 1.5, 0, 0], [1.5, 0, 2, 0], [0, 2, 0, 0], [0, 0, 0, 0]])
    scipy.io.mmwrite(path := tmp_path / "matrix.mtx", matrix, symmetry=symmetry)
    assert edges(path) == {"1-2": 1.5, "2-3": 2}
    assert list(read_network(path)) == ["1", "2", "3", "4"]


def test_the_size_line_is_no_edge(edges):
    assert edges(BANNER + "pattern symmetric\n%note\n3 3 1\n2 1\n") == {"1-2": None}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (BANNER + "pattern general\n3 3 2\n2 1\n", "declares 2 entries, but 1 follow"),
        (BANNER + "pattern general\n3 4 1\n2 1\n", "square"),
        (BANNER + "pattern general\n3 3 1\n0 1\n", "line 3 has '0'"),
        (BANNER + "real general\n3 3 1\n2 1\n", "line 3 does not have the 3 numbers"),
        (BANNER + "complex general\n3 3 1\n2 1 1 1\n", "line 1"),
        (BANNER.replace(" ", "\xa0") + "real general\n3 3 1\n2 1 5\n", "line 1"),
        (GRAPHML.format('<graph><edge source="a"/></graph>'), "needs its target"),
        (GRAPHML.format('<graph><edge source="a" target="b"/></graph>' * 2), "several graphs"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + GRAPHML.format(""), "XML entity"),
        ('<?xml version="1.0"?><svg/>', "not GraphML"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ('{"nodes": []}', "JSON"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3 has '3', but nodes run from 1 to 2"),
        (b"\xd0\xcf\x11\xe0rest", ".xls"),
        (gzip.compress(b"1 2\n2 3\n", mtime=0)[:-4], "gzip data is damaged"),
    ],
)
def test_refusals(refusal, content, cause):
    assert cause in refusal(content)


def test_options_without_meaning_are_refused(refusal):
    matrix = BANNER + "pattern general\n2 2 1\n2 1\n"
    assert "--separator" in refusal(matrix, separator=",")
    assert "no table" in refusal(matrix, read_table)
    assert "--skip" in refusal(FRAME.to_parquet(), skip=1)


def test_parquet_keeps_large_ids_exact(edges):
    frame = pd.DataFrame({"source": [2**60 + 1], "target": pd.Categorical(["x"])})
    assert set(edges(frame.to_parquet())) == {f"{2**60 + 1}-x"}


def test_a_sheet_with_a_title_and_margins(workbook, edges):
    rows = [["Ward 3"], [], [None, "From", "To"], [None, 1, 2.0], [], [None, 2, "007"]]
    assert set(edges(workbook(notes=[["Read me"]], data=rows))) == {"1-2", "007-2"}


def test_an_id_formatted_with_zeros(workbook, edges):
    book = openpyxl.load_workbook(path := workbook(data=[["from", "to"], [7, 7]]))
    book.active["A2"].number_format = "000"
    book.save(path)
    assert set(edges(path)) == {"007-7"}


def test_several_sheets_need_a_choice(workbook, edges, refusal):
    path = workbook(home=[[1, 2]], work=[[3, 4]])
    assert "--sheet" in refusal(path)
    assert edges(path, sheet="Work") == edges(path, sheet=2) == {"3-4": None}


def test_formulas_without_results_are_announced(workbook, edges, caplog):
    assert set(edges(workbook(data=[[1, 2], ["=A1+1", "=B1+1"]]))) == {"1-2"}
    assert "no saved result" in caplog.text
