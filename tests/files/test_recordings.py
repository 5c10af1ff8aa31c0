import datetime
from pathlib import Path

import pandas as pd
import pytest

from mesa_behavior import RecordedContacts

pytestmark = pytest.mark.filterwarnings("error")

SPELLS = Path(__file__).with_name("cases") / "spells.csv"
DAY = 86_400


def meetings(*times):
    return pd.DataFrame({"time": times, "source": "a", "target": "b"})


def contacts_by_step(recording, steps=None):
    return [recording.pairs_of_step(time)[2].sum() for time in range(steps or recording.steps)]


def test_a_contact_counts_in_every_step_that_it_overlaps():
    assert contacts_by_step(RecordedContacts(SPELLS, step_length=24, end="end_time")) == [1, 1, 2]
    hourly = RecordedContacts(SPELLS, step_length=1, end="end_time")
    assert (hourly.steps, sum(contacts_by_step(hourly))) == (72, 73)
    lasting = meetings(0, 5).assign(duration=[0, 16])
    assert contacts_by_step(RecordedContacts(lasting, step_length=10, duration="duration")) == [
        2,
        1,
        1,
    ]


def test_a_marker_for_a_length_is_no_contact():
    calls = meetings(0, 10, 20).assign(duration=[5, -1, 5])
    answered = RecordedContacts(calls, step_length=10, duration="duration", missing=-1)
    assert contacts_by_step(answered) == [1, 0, 1]


def test_a_spreadsheets_day_numbers_can_be_read_as_dates():
    rows = meetings(45362.625, 45363.375)
    assert (
        RecordedContacts(rows, step_length=DAY, dates="spreadsheet", origin="2024-03-11").steps == 2
    )


def test_an_unused_length_is_reported_where_it_matters():
    with pytest.warns(UserWarning, match="pass end='end_time'"):
        assert contacts_by_step(RecordedContacts(SPELLS, step_length=24)) == [1, 0, 1]
    assert RecordedContacts(SPELLS, step_length=24, end=False).steps == 3
    calls = meetings(0, 500).assign(duration=[30, 90])
    assert RecordedContacts(calls, step_length=100).steps == 6
    with pytest.warns(UserWarning, match="pass duration='duration'"):
        RecordedContacts(calls, step_length=60)


@pytest.mark.parametrize("zone", ["", "+09:00"])
@pytest.mark.parametrize("origin", ["2024-03-11", datetime.date(2024, 3, 11)])
def test_days_begin_at_the_origin(zone, origin):
    rows = meetings(f"2024-03-11 15:00{zone}", f"2024-03-12 08:00{zone}")
    with pytest.warns(UserWarning, match="steps begin at 15:00.*origin='2024-03-11'"):
        assert RecordedContacts(rows, step_length=DAY).steps == 1
    assert contacts_by_step(RecordedContacts(rows, step_length=DAY, origin=origin)) == [1, 1]


def test_a_working_week_gets_its_weekend():
    rows = meetings(*pd.date_range("2024-03-11 09:00", periods=5))
    with pytest.warns(UserWarning, match="leaves out a weekend; pass period=604800"):
        short = RecordedContacts(rows, step_length=DAY, cycle=True)
    assert contacts_by_step(short.replace(period=7 * DAY), 9) == [1, 1, 1, 1, 1, 0, 0, 1, 1]
    with pytest.warns(UserWarning, match="part of a day; pass period=86400"):
        RecordedContacts(rows[:1], step_length=3600, cycle=True)


def test_the_order_of_day_and_month_can_be_given():
    rows = meetings("01/02/2024", "01/03/2024")
    assert RecordedContacts(rows, step_length=DAY, dates="month-first").steps == 2
    assert RecordedContacts(rows, step_length=DAY, dates="day-first").steps == 30


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"origin": 6}, "after the first contact"),
        ({"origin": "2024-01-01"}, "the times are numbers"),
        ({"period": 100}, "without cycle=True"),
        ({"period": 10, "cycle": True}, "spans the recording, which lasts 30"),
        ({"period": 35, "cycle": True}, "a multiple of step_length"),
        ({"end": "until"}, "row 2 has '20' in column 'until', so it ends before it starts"),
    ],
)
def test_refusals(options, message):
    rows = meetings(5, 25).assign(until=[6, 20])
    with pytest.raises(ValueError, match=message):
        RecordedContacts(rows, step_length=10, **{"end": False} | options)
