import datetime
import io

import numpy as np
import pandas as pd
import pytest

from mesa_behavior import read_series

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.date_range("2020-03-11", periods=3)
CASES = {"2020-03-11": 5, "2020-03-12": 1200, "2020-03-13": 40}
PLACES = "date,geo,deaths\n2020-03-01,NA,1\n2020-03-01,01,2\n2020-03-02,NA,3\n2020-03-02,01,4\n"
WIDE = "Province,Country,Lat,3/30/20,3/31/20,4/1/20\n"
WIDE += ",Oz,1.5,1,3,7\nEast,Oz,2,0,1,1\n,Mu,3,2,2,5\n,Ys,4,0,0,0\n"


def by_date(series):
    return {str(day.date()): value for day, value in series.items()}


def long(times, name="date"):
    return pd.DataFrame({name: times, "cases": CASES.values()}).to_csv(index=False)


def workbook(frame):
    stream = io.BytesIO()
    frame.to_excel(stream, index=False)
    return stream.getvalue()


@pytest.mark.parametrize(
    "layout",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d%b%Y"],
        *["%d-%b-%y", "%B %d, %Y", "%a, %d %B %Y", "%Y-%m-%dT17:00:00", "%m/%d/%Y 11:59 PM"],
        *["%Y-%m-%d 00:30:00+02:00", "%Y-%m-%dT23:00:00.000Z"],
    ],
)
def test_dates_in_any_spelling_in_rows_or_columns(file, layout):
    dates = DAYS.strftime(layout)
    assert by_date(read_series(file(long(dates)))) == CASES
    wide = pd.DataFrame([CASES.values()], ["Oz"], dates)
    assert by_date(read_series(file(wide.to_csv()))) == CASES


@pytest.mark.parametrize(
    "content",
    [
        long([43901, 43902, 43903.75]),
        long([1583884800, 1583971200, 1584057600], "timestamp"),
        "2020-03-13,40\n2020-03-11,5\n2020-03-12,1200\n",
        pd.Series(CASES).to_csv(),
        pd.DataFrame({"date": DAYS, "n": CASES.values()}).to_csv(),
        'Cases by day\n\ndate,cases\n2020-03-11,5\n2020-03-12,"1,200"\n2020-03-13,40\n',
        "Datum;Fälle\n11.03.2020;5\n12.03.2020;1 200\n13.03.2020;40\n".encode("utf-16"),
        "year,month,day,n\n2020,3,11,5\n2020,Mar,12,1200\n2020,03,13,40\n",
        "place,43901,43902,43903\nOz,5,1200,40\n",
        "X3.11.20,X3.12.20,X3.13.20\n5,1200,40\n",
        workbook(pd.DataFrame({"day": DAYS, "n": CASES.values()})),
        workbook(pd.DataFrame([CASES.values()], columns=DAYS)),
        pd.DataFrame({"n": CASES.values()}, DAYS.tz_localize("Asia/Tokyo")).to_parquet(),
    ],
    ids=lambda value: "",
)
def test_saved_forms(file, content):
    series = read_series(file(content))
    assert by_date(series) == CASES
    assert series.index.name == "date"


def test_a_row_that_groups_the_names_is_a_title(file):
    with pytest.warns(UserWarning, match="line 1 .* is taken for a title"):
        assert by_date(read_series(file("Report,Counts\n" + long(DAYS)), "cases")) == CASES


def test_steps_stay_numbers(file):
    for content in "day,in_bed\n2,8\n1,3\n3,26\n", "1 3\n2 8\n3 26\n", "what,1,2,3\nill,3,8,26\n":
        series = read_series(file(content))
        assert (series.to_dict(), series.index.name) == ({1: 3, 2: 8, 3: 26}, "time")


def test_dates_that_read_both_ways_need_the_option(file, refusal):
    path = file("day,n\n01/02/2020,1\n01/03/2020,2\n")
    assert "column 'day', where day or month could be first; pass dates=" in refusal(
        path, read_series
    )
    assert list(by_date(read_series(path, dates="day-first"))) == ["2020-02-01", "2020-03-01"]
    assert list(by_date(read_series(path, dates="month-first"))) == ["2020-01-02", "2020-01-03"]


def test_the_rest_of_the_file_settles_the_order_of_day_and_month(file):
    path = file("date,place,n\n01/02/2020,A,1\n13/02/2020,B,2\n")
    assert by_date(read_series(path, where={"place": "A"})) == {"2020-02-01": 1}
    path = file("date,day,month,year,n\n01/02/2020,2,1,2020,1\n")
    assert by_date(read_series(path)) == {"2020-01-02": 1}


def test_iso_weeks_end_on_the_sunday_that_the_standard_library_gives(file):
    sundays = pd.date_range("2014-01-05", "2027-12-31", freq="7D")
    rows = "".join("{}-W{:02},1\n".format(*day.isocalendar()[:2]) for day in sundays)
    assert read_series(file("week,n\n" + rows)).index.tolist() == sundays.tolist()


@pytest.mark.parametrize(
    ("content", "options", "end"),
    [
        ("YEAR,WEEK,ILITOTAL\n2020,53,1\n", {}, "2021-01-02"),
        ("epiweek,n\n202101,1\n", {}, "2021-01-09"),
        ("MMWR Year,MMWR Week,n\n2015,1,1\n", {}, "2015-01-10"),
        ("year,week,n\n2014,53,1\n", {}, "2015-01-03"),  # ISO's 2014 has only 52
        ("year,week,n\n2015,1,1\n", {"dates": "iso-weeks"}, "2015-01-04"),
        ("y,w,n\n2015,1,1\n", {"dates": "mmwr-weeks", "time": ["y", "w"]}, "2015-01-10"),
        ("year_week,n\n2020-10,1\n", {"dates": "iso-weeks"}, "2020-03-08"),
        ("season,year,week,n\n2014-15,2015,1,1\n", {"dates": "iso-weeks"}, "2015-01-04"),
        ("week_start,week_end,n\n2020-01-06,2020-01-12,1\n", {}, "2020-01-12"),
        ("month,n\n2020-02,1\n", {}, "2020-02-29"),
        ("month,n\nDec 2020,1\n", {}, "2020-12-31"),
    ],
)
def test_weeks_and_months_are_dated_by_their_last_day(file, content, options, end):
    assert by_date(read_series(file(content), **options)) == {end: 1}


def test_codes_stay_text_and_rows_are_summed_only_when_asked(file, refusal):
    path = file(PLACES)
    assert read_series(path, where={"geo": "NA"}).tolist() == [1, 3]
    assert read_series(path, where={"geo": "01"}).tolist() == [2, 4]
    assert read_series(path, sum_rows=True).tolist() == [3, 7]
    assert read_series(path, where={"geo": ["NA", 1]}, sum_rows=True).tolist() == [3, 7]
    assert "column 'geo' ('NA', '01'); choose one, as with where=" in refusal(path, read_series)
    assert "no row has '1' in column 'geo'" in refusal(path, read_series, where={"geo": "1"})


def test_places_match_however_their_spaces_and_accents_are_coded(file):
    path = file("t,place,n\n1,Côte Nord,1\n2,Co\u0302te\xa0Nord,2\n3,CÔTE NORD,3\n")
    with pytest.warns(UserWarning, match="also has 'CÔTE NORD'"):
        assert read_series(path, where={"place": "Côte Nord"}).tolist() == [1, 2]


def test_a_wide_table_of_totals(file, refusal):
    path, oz = file(WIDE), {"Country": "Oz"}
    assert read_series(path, where=oz, cumulative=True, sum_rows=True).tolist() == [1, 3, 4]
    assert read_series(path, where=oz | {"Province": ""}).tolist() == [1, 3, 7]
    assert read_series(path, "Mu", cumulative=True).tolist() == [2, 0, 3]
    assert "column 'Province'" in refusal(path, read_series, where=oz)
    assert "column 'Country'" in refusal(path, read_series)


def test_a_table_with_many_columns_and_rows_that_end_early(file):
    days = pd.date_range("2020-01-01", periods=60).strftime("%Y-%m-%d")
    rows = [["place", *days], ["A", *map(str, range(60, 0, -1))], ["B", *"7" * 59, ""]]
    path = file("".join(",".join(row) + "\n" for row in rows))
    assert read_series(path, "A").tolist() == list(range(60, 0, -1))
    assert read_series(path, "B").fillna(0).tolist() == [7] * 59 + [0]


def test_markers_of_no_value(file):
    path = file("t,n\n1,X\n2,\n3,4\n4,NA\n5,-999\n6,<5\n")
    values = read_series(path, missing=[-999, "<5"])
    np.testing.assert_array_equal(values, [np.nan, np.nan, 4, np.nan, np.nan, np.nan])


def test_a_count_after_a_gap_in_the_totals_covers_the_gap(file):
    path = file("t,n\n1,1\n2,\n3,6\n")
    assert read_series(path, cumulative=True).to_dict() == {1: 1, 3: 5}


@pytest.mark.parametrize(
    ("values", "options", "warning", "expected"),
    [
        ([4, 9, -30, 2], {}, "the lowest is -30 at time 2", None),
        ([1, 5, 4], {"cumulative": True}, "kept as corrections", [1, 4, -1]),
        ([0, 1, 3, 6, 6, 9, 14, 20], {}, "pass cumulative=True", None),
        ([900, 905, 907], {"cumulative": True}, "the first total, 900", [np.nan, 5, 2]),
    ],
)
def test_doubtful_counts_are_reported(values, options, warning, expected):
    frame = pd.DataFrame({"time": range(len(values)), "deaths": values})
    with pytest.warns(UserWarning, match=warning):
        np.testing.assert_array_equal(read_series(frame, **options), expected or values)


def test_levels_and_declared_counts_give_no_warning():
    frame = pd.DataFrame({"t": range(8), "rising": range(8), "work": [3, *range(-20, -27, -1)]})
    assert read_series(frame, "rising", cumulative=False).tolist() == list(range(8))
    assert read_series(frame, "work").min() == -26


def test_a_sum_with_rows_missing_says_so(file):
    with pytest.warns(UserWarning, match="fewer at 1 of the times .first on 2020-03-02"):
        assert read_series(file(PLACES.replace(",4", ",")), sum_rows=True).tolist() == [3, 3]


def test_a_frame_may_keep_its_dates_in_its_index():
    series = read_series(pd.Series([1.0], pd.DatetimeIndex([datetime.date(2020, 1, 2)])))
    assert by_date(series) == {"2020-01-02": 1}


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("date,a,b\n2020-01-01,1,2\n", {}, "pass column= (--column) with one of 'a', 'b'"),
        ("cases,deaths\n1,2\n3,4\n", {"column": "cases"}, "pass time="),
        ("onset,report,n\n2020-01-01,2020-01-03,1\n", {}, "several columns hold times"),
        ("date,n\n2020-01-01,1\n2020-01-01,2\n", {}, "line 2 and line 3 have the same date"),
        ("date,n\n2020-02-28,1\n2020-02-30,2\n", {}, "line 3 has '2020-02-30' in column 'date'"),
        ("date,n\n2020-02-27,1\n2020-02-28,1\n,2\n", {}, "line 4 has nothing in column 'date'"),
        ("date,n\n20-03-01,1\n20-03-02,1\n20-03-03,1\n", {}, "the year could be first"),
        ("date,n\n13/01/2020,1\n", {"dates": "month-first"}, "no month-first date"),
        ("date,n\n2020-01-01,1\n", {"dates": "iso-weeks"}, "does not apply"),
        ("year,week,n\n2020,10,1\n", {}, "column 'week', a week that could end on Sunday"),
        ("week,n\n2021-W53,1\n", {}, "no such week"),
        ("t,n\n1,4\n2,5\n3,<5\n", {}, "list it in missing="),
        ("t,n\n1,NA\n", {}, "no value for 'n'"),
        (WIDE.replace(",7", ",few"), {"sum_rows": True}, "line 2 has 'few' in column '4/1/20'"),
    ],
    ids=lambda value: "",
)
def test_refusals_name_the_cause(refusal, content, options, message):
    assert message in refusal(content, read_series, **options)
