import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.files import read_contacts, read_table

MARCH_13 = 1710288000


def rows(contacts):
    columns = zip(contacts.times, contacts.first, contacts.second, strict=True)
    return [(time, contacts.labels[a], contacts.labels[b]) for time, a, b in columns]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("20\t1\t2\tMED\tADM\n40\t2\t3\tADM\tMED\n60\t1\t3\tMED\tMED\n", {}),
        ("timestamp,caller,callee,duration\n20,1,2,5\n40,2,3,-1\n60,1,3,9\n", {}),
        ("1 2 20\n2 3 40\n1 3 60\n", {"time": 3}),
    ],
)
def test_contact_layouts(file, text, options):
    contacts = read_contacts(file(text), **options)
    assert rows(contacts) == [(20, "1", "2"), (40, "2", "3"), (60, "1", "3")]
    assert contacts.weights is None
    assert mb.RecordedContacts(file(text), step_length=40, **options).steps == 2


@pytest.mark.parametrize(
    "stamp",
    [
        "2024-03-13 14:30",
        "2024-03-13T14:30:00Z",
        "2024-03-13T15:30:00+01:00",
        "2024/03/13 14:30:00",
        "13/03/2024 14:30",
        "3/13/2024 2:30 PM",
        "13.03.2024 14:30",
        "13 Mar 2024 14:30",
    ],
)
def test_dates_become_seconds(file, stamp):
    times = read_contacts(file(f"time,from,to\n{stamp},a,b\n")).times
    assert times.tolist() == [MARCH_13 + 14.5 * 3600]


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (["01/02/2024"], "day or month could be first"),
        (["2024-03-13", "soon"], "line 3 has 'soon'"),
        (["2024-02-30"], "not a date"),
        (["2024-03-13 10:00Z", "2024-03-13 11:00"], "time zone"),
        (["14:30"], "a time without a date"),
        (["5", ""], "line 3 has nothing"),
    ],
)
def test_doubtful_times_are_refused(refusal, stamps, cause):
    text = "time,from,to\n" + "".join(f"{stamp},a,b\n" for stamp in stamps)
    assert cause in refusal(text, read_contacts)


@pytest.mark.parametrize(
    ("name", "time", "warns"),
    [("date", 45352, True), ("time", 45352.58, True), ("time", 45352, False)],
)
def test_dates_that_lost_their_format_are_announced(file, caplog, name, time, warns):
    assert read_contacts(file(f"{name},from,to\n{time},a,b\n")).times.tolist() == [time]
    assert ("day numbers" in caplog.text) == warns


def test_times_must_be_named(refusal):
    assert "--time" in refusal("1 2 20\n2 3 40\n", read_contacts)


def test_loops_and_mirrored_contacts_are_announced(file, caplog):
    contacts = read_contacts(file("t,from,to,weight\n0,a,b,2\n0,c,c,3\n0,b,a,4\n"))
    assert contacts.weights.tolist() == [2, 4]
    assert "themselves are left out (1)" in caplog.text and "both directions" in caplog.text


@pytest.mark.parametrize("save", ["to_excel", "to_parquet", None])
def test_typed_dates(tmp_path, save):
    times = pd.to_datetime(["2024-03-13 00:00:00", "2024-03-13 00:00:20"])
    frame = pd.DataFrame({"time": times, "source": "a", "target": ["b", "c"]})
    if save:
        getattr(frame, save)(path := tmp_path / "contacts.xlsx", index=False)
    contacts = read_contacts(path) if save else read_contacts(frame.set_index("time"))
    assert rows(contacts) == [(MARCH_13, "a", "b"), (MARCH_13 + 20, "a", "c")]


def test_a_frame_keeps_the_type_of_its_ids():
    frame = pd.DataFrame([[7, "7", 0.1]])
    assert rows(read_contacts(frame, source=0, target=1, time=2)) == [(0.1, 7, "7")]


def test_a_frame_with_a_missing_id_is_refused():
    frame = pd.DataFrame({"time": [0, 1], "source": [1, None], "target": 2})
    with pytest.raises(ValueError, match="row 2 has nothing in column 'source'"):
        read_contacts(frame)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234.5", "2"], {}, [1234.5, 2]),
        (["1.234,5", "2"], {}, [1234.5, 2]),
        (["1\u202f234,5", "−2"], {}, [1234.5, -2]),
        (["1,234"], {"decimal": "."}, [1234]),
        (["1,234"], {"decimal": ","}, [1.234]),
        (["12%", "0,5 %"], {}, [0.12, 0.005]),
        (["1e-3", "NA", ""], {}, [0.001, np.nan, np.nan]),
    ],
)
def test_numbers(file, cells, options, expected):
    table = read_table(file("who\tx\n" + "".join(f"a\t{cell}\n" for cell in cells)), **options)
    np.testing.assert_array_equal(table.numbers("x", allow_missing=True), expected)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["2", "1,234"], "line 3 .*--decimal"),
        (["1.5", "2,5"], "the other decimal mark"),
        (["12%", "12"], "line 3 .* percent sign"),
        (["1", "inf"], "line 3 .* not a number"),
        (["1e999"], "too large"),
        (["NA"], "line 2 .* a number is needed"),
    ],
)
def test_doubtful_numbers_are_refused(file, cells, cause):
    table = read_table(file("who\tx\n" + "".join(f"a\t{cell}\n" for cell in cells)))
    with pytest.raises(ValueError, match=cause):
        table.numbers("x")


def test_a_table_knows_its_lines_and_names(file):
    table = read_table(file('Survey\n\nFull Name,Age\n"Ann\nLee",30\n\nBob,41\n'))
    assert table.find("years", "full_name") == "Full Name"
    assert table.find("years") is None
    assert table.text(1) == ["Ann\nLee", "Bob"]
    assert [table.place(row) for row in range(len(table))] == ["line 4", "line 7"]


def test_a_table_of_numbers_may_lack_a_header(file, refusal):
    assert "--no-header" in refusal("1,2\n3,4\n", read_table)
    assert read_table(file("1,2\n3,4\n"), header=False).text(2) == ["2", "4"]


def test_twin_columns_are_chosen_by_position(file):
    table = read_table(file("x,x\n1,2\n"))
    with pytest.raises(ValueError, match="both named 'x'"):
        table.text("x")
    assert table.text(2) == ["2"]
