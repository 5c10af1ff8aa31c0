"""Which times an observation covers."""

import numpy as np
import pandas as pd
import pytest

import mesa_behavior as mb

START = pd.Timestamp("2020-03-01")


class Clock:
    """t people are present at time t, and 100 · t entered just before."""

    def curve(self, name):
        return np.arange(100.0)

    def entries(self, state):
        return 100 * np.arange(100.0)


def read(data, start=None):
    windows = data.windows(start)
    expected = data.expected(Clock(), windows, 1, data.settings)
    return list(zip(windows.ends, windows.observed, expected, strict=True))


def test_a_count_of_entries_covers_the_steps_since_the_one_before():
    series = {4: 5, 5: 6, 6: np.nan, 7: 8, 9: 9}
    assert read(mb.Counts(series, entering="I")) == [
        (4, 5, 400),
        (5, 6, 500),
        (7, 8, 700),
        (9, 9, 1700),
    ]


def test_the_first_weekly_count_covers_a_week():
    assert read(mb.Counts({10: 1, 17: 2}, entering="I", reporting=0.5))[0] == (10, 1, 50 * 49)


def test_those_present_are_counted_at_that_time():
    assert read(mb.Counts({0: 5, 7: 6}, in_state="I")) == [(0, 5, 0), (7, 6, 7)]


def test_sums_absorb_corrections_and_skip_gaps_and_a_partial_end():
    series = pd.Series([5, -1, 3, np.nan, 2, 2, 9], range(1, 8))
    assert read(mb.Counts(series, entering="I", every=2)) == [(2, 4, 300), (6, 4, 1100)]
    assert read(mb.Counts(series, in_state="I", every=2)) == [(2, 4, 3), (6, 4, 11)]


def test_levels_are_averaged_over_the_days_that_have_one():
    series = pd.Series([0.2, 0.4, np.nan, 0.5, 0.9], range(1, 6))
    found = read(mb.Levels(series, of="activity", every=2, scale=2, offset=1))
    assert np.allclose(found, [(2, 0.3, 1 + 2 * 1.5), (4, 0.5, 1 + 2 * 4)])


@pytest.mark.parametrize(
    ("data", "variance"),
    [
        (mb.Counts({1: 5}, entering="I", overdispersion=0.3), 20 + 0.3 * 20**2),
        (mb.Levels({1: 5}, of="activity", noise=3), 9),
    ],
)
def test_predictions_get_the_noise_that_the_likelihood_assumes(data, variance):
    draws = data.draw(np.random.default_rng(1), np.full(40_000, 20.0), data.settings)
    squares = (draws - 20) ** 2
    assert abs(squares.mean() - variance) < 4 * squares.std() / np.sqrt(len(draws))


def test_a_negative_count_is_skipped_with_a_warning():
    with pytest.warns(RuntimeWarning, match="1 of the counts .* negative, the first on 2020-03-03"):
        assert len(read(mb.Counts({1: 5, 2: -4, 3: 6}, entering="D"), START)) == 2


def test_a_count_from_before_time_0_is_left_out():
    with pytest.warns(RuntimeWarning, match="time 0 covers time before"):
        assert read(mb.Counts({0: 5, 1: 6}, entering="I")) == [(1, 6, 100)]


@pytest.mark.parametrize(
    "index",
    [
        pd.to_datetime(["2020-03-15", "2020-03-08"]),
        ["2020-03-15", "2020-03-08"],
        pd.to_datetime(["2020-03-15 23:00", "2020-03-08 23:00"]).tz_localize("US/Eastern"),
        pd.PeriodIndex(["2020-03-10", "2020-03-03"], freq="W"),
        [day.date() for day in pd.to_datetime(["2020-03-15", "2020-03-08"])],
    ],
)
def test_dates_of_any_form_and_order(index):
    found = read(mb.Counts(pd.Series([2, 1], index), in_state="I"), START)
    assert found == [(7, 1, 7), (14, 2, 14)]


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        ({"2020-02-27": 1, "2020-03-05": 2}, {}, "2020-02-27, before the model's start"),
        (pd.Series([1, 2], [3, 3]), {}, "two values for 2020-03-04"),
        ({1.5: 2}, {}, "1.5 is not one"),
        ({"soon": 2}, {}, "neither a time nor a date"),
        ({7: 1, 14: 2}, {"every": 10}, "a value every 7 steps"),
        ({1: 1, 2: 2}, {"every": 7}, "no whole observation"),
        ({1: 0.1, 2: 0.2}, {}, "numbers of people"),
        ({1: "many"}, {}, "must hold numbers"),
        ({1: np.nan}, {}, "no values"),
        ([1, 2], {}, "Series or a dict"),
        ({1: 1}, {"reporting": -1}, "reporting must be"),
        ({1: 1}, {"in_state": "I"}, "either entering"),
    ],
)
def test_bad_data_are_refused(series, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        read(mb.Counts(series, entering="I", **options), START)


def test_dates_need_a_start():
    with pytest.raises(ValueError, match="give start"):
        read(mb.Counts({"2020-03-05": 2}, entering="I"))
