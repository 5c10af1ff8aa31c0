"""Columns, ids and weights, and what happens where a file leaves them in doubt."""

import pytest

from mesa_behavior.files import describe_network, read_graph, read_network

PAIRS = [(1100 + k % 7, 1100 + (k + 1 + k % 3) % 7) for k in range(30)]
TIMED = "".join(f"{140 + 20 * k}\t{a}\t{b}\tMED\tADM\n" for k, (a, b) in enumerate(PAIRS))


def test_ids_stay_as_typed_and_in_order(file):
    graph = read_network(file("source,target\n7,007\n1e3,true\n007,99999999999999999999\n"))
    assert list(graph) == ["7", "007", "1e3", "true", "99999999999999999999"]


@pytest.mark.parametrize("columns", [("Her", "him"), (" HER ", "Him"), (3, 1), ("3", "1")])
def test_columns_by_name_or_position(file, columns):
    path = file("him,room,Her,minutes\na,x,b,5\n")
    graph = read_network(path, source=columns[0], target=columns[1], weight="minutes")
    assert list(graph.edges(data="weight")) == [("b", "a", 5)]


@pytest.mark.parametrize(
    ("text", "options", "weight"),
    [
        ("1 2 5\n", {}, None),
        ("source,target,duration\n1,2,5\n", {}, None),
        ("source,target,Weight\n1,2,5\n", {}, 5),
        ("weight (min),target,source\n5,2,1\n", {}, 5),
        ("1 2 5\n", {"weight": 3}, 5),
        ("source,target,weight\n1,2,oops\n", {"weight": False}, None),
        ("source,target,weight\n1,2,5\n1,2,1\n", {}, 6),
        ("source,target,weight\n1,2,5\n2,1,1\n", {}, 6),
        ("source,target,weight\n1,2,5\n2,1,5\n", {}, 5),
        ("time,source,target,weight\n0,1,2,5\n0,2,1,5\n", {}, 5),
        ("time,source,target,weight\n0,1,2,5\n9,2,1,5\n", {}, 10),
    ],
)
def test_weights(edges, text, options, weight):
    assert edges(text, **options) == {"1-2": weight}


def test_a_time_before_the_ids_is_recognized(file):
    report = describe_network(file(TIMED))
    assert report["nodes"] == 7
    assert list(report["columns"].values()) == ["column 2", "column 3", None, "column 1"]


@pytest.mark.parametrize(
    ("text", "words", "options", "expected"),
    [
        ("al,bob\ncy,dan\n", "line 1 --header", {"header": False}, {"al-bob", "cy-dan"}),
        ("i,j\na,b\nb,c\n", "line 1 --header", {"header": True}, {"a-b", "b-c"}),
        ("a;b|c\nd;b|e\n", "line 1 --separator", {"separator": ";", "header": False}, None),
        ("source;target;weight\na;b;1.234\n", "line 2 --decimal", {"decimal": ","}, {"a-b"}),
        ("p,q,r\n1,2,3\n2,3,4\n", "--source", {"source": "p", "target": "r"}, {"1-3", "2-4"}),
        ("id,name,age\n1,al,30\n", "--source", {"source": 1, "target": 2}, {"1-al"}),
        ("target,weight\na,1.5\n", "--source", {"source": 1, "target": 2}, {"1.5-a"}),
        ("a -> b\nc -> d\n", "line 1 --target", {"source": 1, "target": 3}, {"a-b", "c-d"}),
        ("a pp b\nb pp c\n", "line 1 --target", {"source": 1, "target": 3}, {"a-b", "b-c"}),
        ("0 1 2\n1 0 3\n1 1 0\n", "matrix --layout", {"layout": "edges"}, {"0-1"}),
        ("3\n1 2\n2 3\n", "line 1 --skip", {"skip": 1}, {"1-2", "2-3"}),
        ("from,to,weight\na,b,-1\n", "line 2 --unweighted", {"weight": False}, {"a-b"}),
        ("from,to,weight\na,b,NA\n", "line 2 --unweighted", {"weight": False}, {"a-b"}),
        ("from,to,weight,weights\na,b,1,2\n", "--weight", {"weight": 4}, {"a-b"}),
        ("n/a" + TIMED[3:], "line 1 --time", {"time": 1}, None),
        ("9:00 a b\n9:20 b c\n9:40 c a\n", "--time", {"time": 1}, {"a-b", "b-c", "a-c"}),
        ("20 1 2\n40 2 2\n60 2 1\n", "--time", {"time": 1}, {"1-2"}),
    ],
)
def test_doubt_names_the_option_that_settles_it(edges, refusal, text, words, options, expected):
    message = refusal(text)
    assert all(word in message for word in words.split()), message
    found = set(edges(text, **options))
    assert found == expected if expected else found


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("\n# nothing\n", "no rows"),
        ("source,target\n", "no rows below the header"),
        ("1\n2\n", "no two columns"),
        ("1 1\n2 2\n", "no edges"),
        ("1 2\n3\n2 3\n", "line 2 ('3') has 1 cell"),
        ("from,to\na,b\n\nb,c,d\nc,d\n", "line 4 ('b c d') has 3 cells"),
        ("from,to\na,b\n,c\n", "line 3 has nothing in column 'from'"),
        ('from,to\na,"b\nb,c\n', "line 2 opens a quote"),
        ('from,to\na,"b\nb",c\n', "line 2"),
        ("from,to\na,b\nfrom,to\nb,c\n", "line 3 repeats the header"),
        ("from,to\n#1,a\na,b\n", "line 2 could be a comment or an edge"),
        ("(1, 2)\n(2, 3)\n", "remove the brackets"),
        ("from,to,weight\na,b,1e308\na,b,1e308\n", "infinity"),
        ("a,b\nb,\0c\n", "line 2 holds binary data"),
    ],
)
def test_malformed_files_are_refused(refusal, text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to\n1,2\n2,unknown\n", "except 'unknown' (first on line 3)"),
        ("from,to\na,b\nb,NA\n", "'NA' (first on line 3)"),
        ("from,to\n1,2\n2.0,3\n", "7 and 7.0"),
        ("from,to\nAnn,b\nann,c\n", "'Ann' and 'ann' look alike"),
        ("from,to\nJos\xe9,b\nJose\u0301,c\n", "look alike"),
        ("from,to\n12,3\n12\u200b,4\n", "look alike"),
        ("from,to\nAnn Lee,b\nAnn\xa0Lee,c\n", "look alike"),
        ("hub 1 5\n1 2\n2 3\n3 4\n", "line 1 ('hub 1 5') is taken for a title"),
        ("from,to\na,b\nDan Doe,\n", "line 3 ('Dan Doe') is taken for a footer"),
        ("from,to,weight\na,b,1\nb,a,2\n", "two directions are added"),
    ],
)
def test_what_could_change_results_is_announced(file, caplog, text, warning):
    read_graph(file(text))
    assert warning in caplog.text


@pytest.mark.parametrize("text", [TIMED, "from,to\nann,bob\nbob,cy\n", "007 7\n7 8\n"])
def test_clean_files_give_no_warning(file, caplog, text):
    path = file(text)
    read_graph(path)
    assert str(path) not in caplog.text


def test_the_report_accounts_for_every_line(file):
    report = describe_network(file("# ward\nfrom,to,room\na,b,1\nb,a,1\n\nc,c,2\nb,d,2\n"))
    expected = {
        "nodes": 4,
        "edges": 2,
        "rows": 4,
        "repeated_pairs_merged": 1,
        "self_loops_dropped": 1,
        "isolated_nodes": 1,
        "lines_skipped": 2,
        "unused_columns": ["room"],
    }
    assert {key: report[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"source": "who"}, "no column is named 'who'"),
        ({"source": 3}, "there is no column 3"),
        ({"source": 0}, "counted from 1"),
        ({"weight": True}, "weight is True"),
        ({"source": 1, "target": "from"}, "name one column"),
        ({"header": "yes"}, "header"),
        ({"separator": "ab"}, "separator"),
        ({"decimal": ";"}, "decimal"),
        ({"encoding": "rot13"}, "encoding"),
        ({"skip": -1}, "skip"),
        ({"sheet": 1}, "no meaning for a text file"),
    ],
)
def test_wrong_options_are_named(file, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_network(file("from,to\n1,2\n"), **options)


def test_wrong_paths_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="no such file"):
        read_network("~$missing.xlsx")
    with pytest.raises(OSError, match="folder"):
        read_network(tmp_path)
    with pytest.raises(TypeError, match="path must be"):
        read_network(None)


def test_an_unknown_option_is_named(file):
    with pytest.raises(TypeError, match=r"no option 'sep'; .*separator"):
        read_graph(file("1,2\n"), sep=",")


def test_a_title_above_names_and_spaces(edges):
    assert set(edges("Contacts on the ward\nann bob\nbob cy\n")) == {"ann-bob", "bob-cy"}
