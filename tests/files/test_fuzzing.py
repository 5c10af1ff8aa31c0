"""Any input gives a result or our own error, and a result is right unless a warning says why."""

import gzip
import io
import random
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mesa_behavior.files import describe_network, read_contacts, read_network, read_table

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


def check(path, options):
    for read in (as_network, as_contacts, as_table):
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
