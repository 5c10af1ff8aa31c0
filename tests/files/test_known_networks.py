"""Networks that were once misread or refused, and others of their kinds."""

import bz2
import gzip
import io
import json
import lzma
import tarfile
import zipfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import mesa_behavior as mb
from mesa_behavior.files import describe_network, read_graph

pytestmark = pytest.mark.filterwarnings("error")

CASES = Path(__file__).with_name("cases")
TRIO = b"source,target\numa,vic\nvic,wes\n"
TRIO_EDGES = {"uma-vic": None, "vic-wes": None}
WEIGHTED = nx.Graph([("uma", "vic", {"weight": 2.0}), ("vic", "wes", {"weight": 0.5})])
WEIGHTED.add_node("xia")
nx.set_node_attributes(WEIGHTED, {"uma": 30, "vic": 41, "wes": 7, "xia": 62}, "age")


def size(path, **options):
    graph = read_graph(path, **options)
    return graph.n, graph.edge_count


def written(write, *arguments, **options):
    write(*arguments, stream := io.BytesIO(), **options)
    return stream.getvalue()


def zipped(files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w:bz2") as archive:
        for name, content in files.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("matrix_id_header.csv", {}, (4, 3)),
        ("matrix_unit_diagonal.csv", {}, (4, 3)),
        ("scans_with_markers.csv", {"missing": [-1, -2]}, (5, 2)),
        ("pairs_with_zero.csv", {"weight": "met"}, (3, 1)),
        ("pairs_with_zero.csv", {"weight": False}, (3, 3)),
        *[(f"trio{end}", {}, (3, 2)) for end in (".zip", ".csv.bz2", ".gexf", ".net", ".json")],
        ("trio_matrix.csv", {}, (3, 2)),
        ("underscore_key.gml", {}, (2, 1)),
        ("neighbors.adjlist", {}, (4, 3)),
        ("two_column_ids.csv", {"source": ("h1", "m1"), "target": ("h2", "m2")}, (4, 3)),
        ("two_column_ids.csv", {"source": "h1,m1", "target": "3,4"}, (4, 3)),
        ("row_without_partner.csv", {"missing": ""}, (3, 2)),
        ("age_matrix.csv", {"layout": "edges", "weight": False}, (6, 3)),
    ],
)
def test_read_without_a_warning(name, options, expected):
    assert size(CASES / name, **options) == expected


@pytest.mark.parametrize(
    ("content", "warning", "expected"),
    [
        (CASES / "out.two_mode", "two modes", (5, 4)),
        (CASES / "pairs_with_zero.csv", "column 'met' holds 0 and 1", (3, 3)),
        (CASES / "scans_with_markers.csv", "'-1', '-2' stand apart.*missing=", (7, 7)),
        (CASES / "out.declared_weights", "column 3 seems to hold weights.*weight=3", (3, 3)),
        (CASES / "value_weight.gml", "column 'value' seems to hold weights", (2, 1)),
        ("from,to,met\na,b,yes\nb,c,no\n", "column 'met' holds 0 and 1", (3, 2)),
        ("from,to\n1,2\n2,999\n3,999\n", "'999' stand apart", (4, 3)),
        ("from,to\n4.47701E+11,4.47702E+11\n", "rounded ids", (2, 1)),
        ("1 2 0.5\n2 3 4\n", "column 3 holds numbers that are not used", (3, 2)),
        ("hh1,id1,hh2,id2\nA,1,A,2\nB,1,B,2\n", "two columns each", (2, 1)),
        ("% asym unweighted\n1 2\n2 3\n", "directions are dropped", (3, 2)),
        (",a,b,c\na,0,1,0\nb,0,0,1\nc,1,0,0\n", "directions are dropped", (3, 3)),
        (written(nx.write_gexf, nx.DiGraph([(1, 2)])), "directions are dropped", (2, 1)),
        ("from,to\nann,unknown\nann,bob\n", "the ids include 'unknown'", (3, 2)),
        ("from,to\nann,-1\nann,bob\n", "'-1' stand apart", (3, 2)),
        ("user,event\n1,1\n2,1\n2,2\n3,2\n", "two kinds of node", (3, 2)),
        ("a: b, c\nb: c\nc:\n", "a node and its neighbors", (3, 3)),
        ("a b c d\nb c\nc\nd\n", "a node and its neighbors", (4, 4)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_read_with_a_warning(file, content, warning, expected):
    path = content if isinstance(content, Path) else file(content)
    with pytest.warns(UserWarning, match=warning) as caught:
        report = describe_network(path)
    assert (report["nodes"], report["edges"]) == expected
    assert [str(each.message) for each in caught] == [f"{path}: {x}" for x in report["warnings"]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CASES / "age_matrix.csv", "ContactMatrix"),
        (",young,old\nyoung,8,2\nold,1,3\n", "ContactMatrix"),
        (CASES / "row_without_partner.csv", "--missing"),
        (",a,b\na,0,-1\nb,-1,0\n", "a weight is at least 0"),
        ("0 1 2\n1 0 3\n4 5 0\n", "--layout"),
        (zipped({"a.csv": TRIO, "b.csv": TRIO}), "('a.csv', 'b.csv'); pass member="),
        (zipped({"__MACOSX/._a": b"x"}), "holds no file"),
        (gzip.compress(gzip.compress(gzip.compress(gzip.compress(TRIO)))), "over 3 times"),
        ('{"name": "a study"}', "holds no graph"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_refused_with_the_cause(refusal, content, cause):
    assert cause in refusal(content)


FORMATS = {
    "graphml": written(nx.write_graphml, WEIGHTED),
    "gexf": written(nx.write_gexf, WEIGHTED),
    "gexf 1.3": written(nx.write_gexf, WEIGHTED).replace(b"www.gexf.net/1.2draft", b"gexf.net/1.3"),
    "gml": b'Creator "x" ' + written(nx.write_gml, WEIGHTED),
    "node-link": json.dumps(
        {
            "nodes": [{"name": node, "age": age} for node, age in WEIGHTED.nodes(data="age")],
            "links": [
                {"source": 0, "target": 1, "weight": 2},
                {"source": 1, "target": 2, "weight": 0.5},
            ],
        }
    ).encode(),
    "cytoscape": json.dumps(nx.cytoscape_data(WEIGHTED)).encode(),
    "adjacency": json.dumps(nx.adjacency_data(WEIGHTED)).encode(),
    "pajek": written(nx.write_pajek, nx.Graph(WEIGHTED.edges(data=True))),
    "neighbors by node": json.dumps(nx.to_dict_of_dicts(WEIGHTED)).encode(),
    "records": nx.to_pandas_edgelist(WEIGHTED).to_json(orient="records").encode(),
    "matrix": nx.to_pandas_adjacency(WEIGHTED).to_csv().encode(),
    "matrix in a sheet": written(nx.to_pandas_adjacency(WEIGHTED).replace(0, np.nan).to_excel),
    "matrix in Parquet": nx.to_pandas_adjacency(WEIGHTED).to_parquet(),
    "matrix from R": nx.to_pandas_adjacency(WEIGHTED).to_csv(sep=" ", index_label=False).encode(),
}


@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_keeps_its_weights_also_in_an_archive(edges, kind):
    expected = {"uma-vic": 2, "vic-wes": 0.5}
    assert edges(FORMATS[kind]) == edges(zipped({"study/ward": FORMATS[kind]})) == expected


@pytest.mark.parametrize("kind", list(FORMATS)[:7])
def test_nodes_keep_their_attributes(file, kind):
    graph = read_graph(file(FORMATS[kind]))
    assert {node: data["age"] for node, data in graph.node_data.items()} == dict(
        WEIGHTED.nodes(data="age")
    )


@pytest.mark.parametrize(
    "content",
    [
        bz2.compress(TRIO),
        lzma.compress(TRIO),
        pa.compress(TRIO, "zstd", asbytes=True),
        zipped({"a/": b"", "a/t.csv": TRIO, "a/.DS_Store": b"x", "__MACOSX/a/._t.csv": b"x"}),
        zipped({"README.txt": b"Three people", "trio.csv.gz": gzip.compress(TRIO)}),
        tarred({"t/README.t": b"x", "t/meta.t": b"x", "t/out.t": TRIO, "t/._out.t": b"x"}),
    ],
    ids=lambda value: "",
)
def test_archives(edges, content):
    assert edges(content) == TRIO_EDGES


@pytest.mark.parametrize(
    "content",
    [
        "13,11,12\n0,1,0\n1,0,1\n0,1,0\n",
        ",a,b,c\na,,,\nb,1,,\nc,0,1,\n",
        "FALSE,TRUE,FALSE\nTRUE,FALSE,TRUE\nFALSE,TRUE,FALSE\n",
        "%%MatrixMarket matrix array integer symmetric\n3 3\n0\n1\n0\n0\n1\n0\n",
        "%%MatrixMarket matrix array real general\n3 3\n0.0\n2\n0\n2\n0\n1\n0\n1\n0e+00\n",
    ],
)
def test_a_path_of_three_as_a_matrix(file, content):
    assert read_graph(file(content)).degrees.tolist() == [1, 2, 1]


def test_member_chooses_a_file(edges, refusal):
    content = zipped({"x/people.csv": b"id\n1\n", "x/ties.csv": TRIO})
    assert edges(content, member="ties.csv") == TRIO_EDGES
    assert "no meaning" in refusal(TRIO, member="ties.csv")


def test_weights_by_default_and_for_some_edges(edges):
    assert edges(CASES / "default_weight.graphml") == {"uma-vic": 3, "vic-wes": 3}
    graph = nx.Graph([("a", "b", {"weight": 4}), ("b", "c", {})])
    for write in nx.write_gml, nx.write_graphml, nx.write_gexf:
        with pytest.warns(UserWarning, match="without a weight count as 1"):
            assert edges(written(write, graph)) == {"a-b": 4, "b-c": 1}


def test_an_attribute_may_name_the_nodes():
    path = CASES / "names_in_data.graphml"
    assert dict(mb.read_network(path).nodes(data="name")) == {"n0": "uma", "n1": "vic"}
    assert list(mb.read_network(path, label="name").edges) == [("uma", "vic")]


def test_pajek_with_several_lists_and_shared_labels(edges):
    text = '*Vertices 4\n1 "a"\n2 "a"\n*Edges\n1 2\n*Edgeslist\n3 1 4\n'
    assert set(edges(text)) == {"1-2", "1-3", "3-4"}


def test_a_whole_float_is_the_same_id_as_its_integer(file):
    ids = {"source": [447700900001, 447700900002], "target": [447700900002.0, 447700900003.0]}
    assert list(mb.read_network(file(pd.DataFrame(ids).to_parquet())))[1:] == [
        "447700900002",
        "447700900003",
    ]


def test_weight_zero_is_no_neighbor():
    from_file = mb.StaticNetwork(CASES / "pairs_with_zero.csv", weight="met")
    frame = pd.read_csv(CASES / "pairs_with_zero.csv")
    graph = nx.from_pandas_edgelist(frame, "ego", "alter", "met")
    for source in from_file, *(mb.StaticNetwork(each, weight="met") for each in (frame, graph)):
        assert source.degrees.tolist() == [1, 1, 0]


def test_a_person_who_met_only_nobody_stays(file):
    graph = mb.read_network(file("from,to\n1,2\n2,3\nnurse,-1\n"), missing=-1)
    assert dict(graph.degree) == {"1": 1, "2": 2, "3": 1, "nurse": 0}


def test_a_frame_keeps_the_type_of_its_ids():
    frame = pd.DataFrame({"source": [1, 2, 4], "target": [2, 3, None]})
    network = mb.StaticNetwork(frame, missing="")
    assert (network.labels, network.degrees.tolist()) == ([1, 2, 3, 4], [1, 2, 1, 0])
    square = mb.StaticNetwork(nx.to_pandas_adjacency(nx.path_graph([5, 3, 9])))
    assert list(square.to_networkx().edges) == [(5, 3), (3, 9)]


def test_a_directed_graph_counts_a_symmetric_pair_once_and_warns_of_others():
    assert mb.StaticNetwork(WEIGHTED.to_directed()).contact_rates.tolist() == [2, 2.5, 0.5, 0]
    with pytest.warns(UserWarning, match="directions are dropped"):
        assert mb.StaticNetwork(nx.DiGraph([(1, 2), (2, 3)])).degrees.tolist() == [1, 2, 1]
