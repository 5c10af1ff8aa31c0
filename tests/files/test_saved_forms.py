"""A file as people really save it reads like a clean one."""

import codecs
import gzip

import pytest

from mesa_behavior.files import describe_network, read_table
from mesa_behavior.files.tables import delimited

CLEAN = "source,target,weight\nZoë,007,1.5\n007,7,2\n7,Ann Lee,0.25\n"
EXPECTED = {"007-Zoë": 1.5, "007-7": 2, "7-Ann Lee": 0.25}
HEADER, BODY = CLEAN.split("\n", 1)


def each_cell(template, separator=","):
    rows = (line.split(",") for line in CLEAN.splitlines())
    return "".join(separator.join(map(template.format, row)) + "\n" for row in rows)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", "|"),
    "spaces and quotes": each_cell('"{}"', " "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and tabs": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": each_cell('"{}"').replace(".", ","),
    "quotes": each_cell('"{}"'),
    "padded cells": each_cell(" {} "),
    "capital header": HEADER.upper() + "\n" + BODY,
    "title": "Contacts on the ward\n" + CLEAN,
    "title with commas": "Contacts, ward 3, spring\n\n" + CLEAN,
    "title from a spreadsheet": "Contacts,,\n,,\n" + CLEAN,
    "comments": "# one\n% two\n" + CLEAN.replace("\n007", "\n# three, four\n007"),
    "header in a comment": "# " + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n,,\n"),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "totals": CLEAN + "Total,,3.75\n",
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("form", FORMS)
def test_network(edges, form):
    assert edges(FORMS[form]) == EXPECTED


@pytest.mark.parametrize("form", FORMS)
def test_table(file, form):
    table = read_table(file(FORMS[form]))
    assert table.text("source") == ["Zoë", "007", "7"]
    assert table.numbers("weight").tolist() == [1.5, 2, 0.25]


@pytest.mark.parametrize("form", FORMS)
def test_blocks_may_end_at_any_line(edges, monkeypatch, form):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 1)
    assert edges(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3\n",
        "  1    2\n  2    3  \n",
        "1\t2\n2 3\n",
        "1, 2\n2, 3\n",
        "My network\n1,2\n2,3\n",
        "#made by me\n1 2\n2 3\n",
        "x,y\n1,2\n2,3\n",
        ",source,target\n0,1,2\n1,2,3\n",
        "1 2 {}\n2 3 {}\n",
        "1 2 0,5\n2 3 1,5\n",
        "https://example.org/data\n# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t1\n2\t3\n3\t2\n",
    ],
)
def test_plain_edge_lists(edges, text):
    assert edges(text) == {"1-2": None, "2-3": None}


def test_row_names_from_r(edges):
    text = '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n"3" "a" "c"\n'
    assert set(edges(text)) == {"a-b", "b-c", "a-c"}


@pytest.mark.parametrize("end", ["\n", "  \n"])
def test_weights_from_networkx(edges, end):
    lines = ["a b {'weight': 1.5}", "b c {'x': \"it's\", 'weight': np.float64(2.0)}", "c d {}"]
    assert edges(end.join(lines) + end) == {"a-b": 1.5, "b-c": 2, "c-d": 1}


def test_quotes_hold_separators_and_quotes(edges):
    assert set(edges('source,target\n"Lee, Ann","Bob ""B"""\n')) == {'Bob "B"-Lee, Ann'}


def test_ids_may_start_with_a_comment_mark(edges):
    assert set(edges("#1 #2\n#2 #3\n")) == {"#1-#2", "#2-#3"}


def test_a_guessed_code_page_is_announced(file, caplog):
    assert describe_network(file(FORMS["cp1252"]))["encoding"] == "cp1252"
    assert "line 2" in caplog.text and "--encoding" in caplog.text


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Иван"), ("gbk", "张伟")])
def test_other_code_pages_need_the_option(edges, refusal, encoding, name):
    content = f"source,target\na,b\nb,{name}\n".encode(encoding)
    message = refusal(content)
    assert "line 3" in message and "--encoding" in message
    assert f"b-{name}" in edges(content, encoding=encoding)
