"""Any input gives a result or our own error, and a result is right unless a warning says why."""

import gzip
import io
import json
import random
import re
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mesa_behavior.files import (
    describe_network,
    read_attributes,
    read_contacts,
    read_matrix,
    read_network,
    read_series,
    read_sizes,
    read_table,
)

ROUNDS = 40
FRAME = pd.DataFrame(
    {
        "time": pd.to_datetime(["2024-03-13 10:00", "2024-03-13 10:20", "2024-03-14 09:00"]),
        "source": ["007", "Zoë", "7"],
        "target": ["Zoë", "7", "Ann Lee"],
        "weight": [1.5, 2, 1234.25],
    }
)
GRAPH = nx.from_pandas_edgelist(FRAME, edge_attr="weight")
TOKENS = [
    *'\n\n\n\r\t\t  ,,;|""\'#%.-+:{}[]<>&\0\x0b\x1c\x85\xa0\u2028\ufeff0123ae²٣',
    *["source", "target", "weight", "time", "Total", "NA", "1e999", "1,234", "9" * 25, "sep=;"],
    *["2024-03-13", "13/03/2024", "9999-99-99", " 10:00", "+01:00", "&#xD800;", "{'weight': 2}"],
    *["2020-W53", "1/2/20", "Apr", "X", "65+", "year", "week", "date", "43901", "*Edges", "null"],
]
OPTIONS = [{}] * 8 + [
    {"header": True},
    {"header": False},
    {"separator": ","},
    {"separator": "space"},
    {"decimal": ","},
    {"skip": 1},
    {"encoding": "utf-16"},
]


def repacked(data, change):
    """A workbook with its cells' XML changed, and without the timestamps that vary by run."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            if name != "docProps/core.xml":
                content = change(old.read(name)) if "sheet1" in name else old.read(name)
                new.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def workbook():
    FRAME.to_excel(stream := io.BytesIO(), index=False)
    return repacked(stream.getvalue(), bytes)


SAMPLES = {
    "csv": lambda: FRAME.to_csv(index=False).encode(),
    "european": lambda: FRAME.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y").encode(),
    "quoted": lambda: b'Title\n\n"from","to"\n"a, b","c ""d"""\n"e","a, b"\nTotal,2\n',
    "snap": lambda: b"# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n3\t1\n",
    "sociopatterns": lambda: b"20 1 2 MED\n40 2 3 ADM\n60 1 3 MED\n80 3 2 MED\n",
    "networkx": lambda: b"a b {'weight': 2}\nb c {}\n",
    "utf-16": lambda: FRAME.to_csv(sep="\t").encode("utf-16"),
    "gzip": lambda: gzip.compress(b"1 2\n2 3\n", mtime=0),
    "mtx": lambda: b"%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0.5\n3 2 2\n",
    "graphml": lambda: "\n".join(nx.generate_graphml(GRAPH)).encode(),
    "gml": lambda: "\n".join(nx.generate_gml(GRAPH)).encode(),
    "parquet": FRAME.to_parquet,
    "xlsx": workbook,
    "sheet": workbook,
    "noise": lambda: b"",
    "gexf": lambda: re.sub(
        'lastmodifieddate=".*"', "", "\n".join(nx.generate_gexf(GRAPH))
    ).encode(),
    "pajek": lambda: b'*Vertices 3\n1 "a"\n2 "b c"\n*Arcs\n1 2 0.5\n*Edgeslist\n3 1 2\n',
    "json": lambda: json.dumps(nx.cytoscape_data(GRAPH)).encode(),
    "records": lambda: FRAME.to_json(orient="records", date_format="iso").encode(),
    "adjacency": lambda: nx.to_pandas_adjacency(GRAPH).to_csv().encode(),
    "neighbors": lambda: b"# GMT Monday\na b c\nb c\nc\nd\n",
    "konect": lambda: b"% bip posweighted\n1 1 2 30\n2 1 1 40\n",
}
TABLES = {
    "long": b"date,place,cases\n13/03/2020,A,1\n14/03/2020,A,X\n13/03/2020,NA,1200\n",
    "wide": b"place,1/30/20,1/31/20,2/1/20\nA,1,3,7\nB,0,,2\n",
    "weeks": b"Title of it\nYEAR,WEEK,ILITOTAL\n2020,53,5\n2021,1,7\n",
    "periods": b"week,n\n2020-W09,1\n2020-W10,2\n",
    "stamps": b"2020-03-01T17:00:00+01:00;1,5\n2020-03-02T17:00:00+01:00;2\n",
    "matrix": b',"[0,5)",5+\n"[0,5)",2.5,1\n5+,0.5,7\n',
    "bare": b"2.5 1 0\n0.5 7 1e-3\n1 2 3\n",
    "pairs": b"from,to,n\na,a,1\na,b,2\nb,a,3\nb,b,4\n",
    "npy": b"\x93NUMPY\1\0\x34\0{'descr':'|u1','fortran_order':False,'shape':(2,2)}\n\1\2\3\4",
    "ages": b"age,people\n0,10\n1,20\n2+,70\n",
    "bands": b"0-9,10-19,20+\n10,20,70\n",
    "people": b"id,age,zip,ill\n007,34,01,TRUE\n7,NA,20,FALSE\nZo,5.5,30,TRUE\n",
    "noise": b"",
}


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4) if data else rng.randint(1, 25)):
        at, token = rng.randint(0, len(data)), rng.choice(TOKENS).encode()
        end, new = rng.choices(
            [
                (at, token),
                (at + len(token), token),
                (at + 1, rng.randbytes(1)),
                (at + rng.randint(1, 8), b""),
                (at, data[rng.randint(0, at) : at]),
            ],
            weights=[5, 3, 1, 2, 1],
        )[0]
        data[at:end] = new
    return bytes(data)


def mutated_sheet(data, rng):
    """Change the cells' XML, which the archive's checksum would otherwise guard."""
    return repacked(data, lambda cells: mutated(cells, rng))


def as_network(path, **options):
    report = describe_network(path, **options)
    assert 1 <= report["edges"] <= report["rows"] and report["repeated_pairs_merged"] >= 0


def as_contacts(path, **options):
    assert np.isfinite(read_contacts(path, **options).times).all()


def as_table(path, **options):
    table = read_table(path, **options)
    assert len(table.text(1)) == len(table) > 0
    assert not np.isinf(table.numbers(len(table.columns), allow_missing=True)).any()


def as_series(path, **options):
    for chosen in {}, {"sum_rows": True, "cumulative": True}:
        check(path, options | chosen, [ordered_series])


def ordered_series(path, **options):
    series = read_series(path, **options)
    assert series.index.is_unique and series.index.is_monotonic_increasing
    assert not np.isinf(series).any() and series.notna().any()


def as_matrix(path, **options):
    values, labels = read_matrix(path, **options)
    assert values.shape == (len(values),) * 2 and np.isfinite(values).all() and values.min() >= 0
    assert labels is None or len(set(labels)) == len(values)


def as_sizes(path, **options):
    sizes = read_sizes(path, **options)
    assert sizes.index.is_unique and np.isfinite(sizes).all() and sizes.min() >= 0


def as_attributes(path, **options):
    people = read_attributes(path, **options)
    assert people.size and people.index.is_unique and people.columns.is_unique


NETWORK_READERS = as_network, as_contacts, as_table
TABLE_READERS = as_series, as_matrix, as_sizes, as_attributes


def check(path, options, readers=NETWORK_READERS):
    for read in readers:
        try:
            read(path, **options)
        except ValueError as error:
            message = str(error)
            assert type(error) is ValueError and message.isprintable()
            assert message.startswith(f"{path}: ")


@pytest.mark.filterwarnings("error", "ignore:.*data.txt:UserWarning")
@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files(file, kind):
    sample, mutate = SAMPLES[kind](), mutated_sheet if kind == "sheet" else mutated
    for seed in range(ROUNDS):
        rng = random.Random(f"{kind} {seed}")
        check(file(mutate(sample, rng)), rng.choice(OPTIONS))


@pytest.mark.filterwarnings("error", "ignore:.*data.txt:UserWarning")
@pytest.mark.parametrize("kind", TABLES)
def test_damaged_series_matrices_and_attributes(file, kind):
    for seed in range(ROUNDS // 3):
        rng = random.Random(f"{kind} {seed}")
        check(file(mutated(TABLES[kind], rng)), rng.choice(OPTIONS), TABLE_READERS)


def saved_network(rng):
    """A random edge list in a random style, and its edges."""
    separator = rng.choice([",", ";", "\t", " ", "|", ", "])
    names = ["Ann", "Bob", "Zoë", "Cy", "Dana", "Eve", "Mohammed", "Li"]
    people = rng.choice(
        [
            [str(k) for k in range(rng.choice([4, 12, 500]))],
            [f"{k:03}" for k in range(20)],
            [f"P{k}" for k in range(30)],
            names,
            names if separator == " " else [f"{name} Lee" for name in names],
        ]
    )
    pairs = [rng.sample(people, 2) for _ in range(rng.choice([2, 3, 8, 40]))]
    header = rng.choice([None, None, ["source", "target"], ["FROM", "TO"], ["id1", "id2"]])
    rows = [header] * bool(header) + pairs
    if rng.random() < 0.4:
        extra = rng.choice([["1", "2", "30"], ["0.5", "2.25"], ["home", "work"]])
        rows = [[*row, "kind" if row is header else rng.choice(extra)] for row in rows]
    quote = rng.choice(["", "", '"'])
    lines = [separator.join(quote + cell + quote for cell in row) for row in rows]
    for _ in range(rng.randint(0, 2)):
        lines.insert(rng.randint(0, len(lines)), rng.choice(["", "# a remark, or two", "% 3 4"]))
    title = rng.choice([[], [], ["Contacts on the ward in spring"], ["Study: contacts 2024 x", ""]])
    text = rng.choice(["\n", "\r\n", "\r"]).join(title + lines)
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"])), set(map(frozenset, pairs))


def test_no_style_is_misread_in_silence(file, caplog):
    right = 0
    for seed in range(6 * ROUNDS):
        content, expected = saved_network(random.Random(seed))
        caplog.clear()
        try:
            found = set(map(frozenset, read_network(file(content)).edges))
        except ValueError as error:
            assert "(--" in str(error), content
        else:
            assert found == expected or caplog.text, content
            right += found == expected
    assert right > 0.85 * 6 * ROUNDS
