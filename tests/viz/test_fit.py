"""The Fit page, without Solara. The browser tests press its buttons."""

import tomllib

import pandas as pd
import pytest

import mesa_behavior as mb
from mesa_behavior.fitting.from_scenario import data_of
from mesa_behavior.viz.app.fit import job, panels
from mesa_behavior.viz.app.fit.session import FitSession
from mesa_behavior.viz.app.panels.chart import picture

DAYS = pd.date_range("2020-03-01", periods=49)
DEATHS = [round(40 * 2 ** (-(((day - 28) / 9) ** 2))) for day in range(49)]
TWO_PLACES = "place,date,deaths\n" + "".join(
    f"{place},{day:%Y-%m-%d},{count * factor}\n"
    for place, factor in (("North", 1), ("South", 2))
    for day, count in zip(DAYS, DEATHS, strict=True)
)


@pytest.fixture
def session():
    session = FitSession()
    session.open("")
    yield session
    session.close()


def upload_deaths(session):
    session.attach("series", "deaths.csv", TWO_PLACES.encode())
    session.set("counts", "deaths")
    session.set("series.where", "place=South")


def test_an_upload_asks_for_its_rows_and_says_what_was_read(session):
    session.attach("series", "deaths.csv", TWO_PLACES.encode())
    assert "series.where" in session.state()["asked"]
    assert "--" not in session.state()["problem"]
    upload_deaths(session)
    session.set("last", "2020-04-15")
    total = 2 * sum(DEATHS[:46])
    assert session.state()["uploads"]["series"]["report"] == (
        f"46 values of “deaths”, from 2020-03-01 to 2020-04-15, adding up to {total:,}"
    )
    text = session.file("toml")["text"]
    (data,) = data_of(mb.Scenario(tomllib.loads(text), session.form.uploads.folder))
    assert (data.entering, data.every) == ("D", 7)
    assert data.series.tolist() == [2 * count for count in DEATHS[:46]]
    assert "put deaths.csv beside it" in text
    ticks = [text["runs"][0][1] for text in picture(panels.data_as_read(session.plan))["texts"]]
    assert ticks[0] == "1 Mar 20"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,cases\n1,3\n2,5\n", "a fit needs 3"),
        ("time,cases\n1,3\n2,5\n900,4\n", "a page fits up to 730; shorten it with “From” and “To”"),
        ("", "cases.csv"),
    ],
)
def test_a_series_that_a_page_cannot_fit_starts_nothing(session, content, message):
    session.attach("series", "cases.csv", content.encode())
    session.start()
    assert message in session.state()["problem"]
    assert session.job is None


def test_without_a_rule_nothing_starts(session):
    for key in session.form.fields():
        if key.startswith("rules."):
            session.set(key, "false")
    session.start()
    assert "No rule is chosen" in session.state()["problem"]
    assert session.job is None


def test_fits_are_limited_in_number_and_in_time(session):
    others = [job.Job(session.plan) for _ in range(job.MOST_AT_ONCE)]
    session.start()
    assert "other tabs have those" in session.state()["problem"]
    for other in others:
        other.cancel()
        assert (other.working, other.problem) == (False, "")
    session.reset()
    session.job = job.Job(session.plan, seconds=0.05)
    session.job.wait()
    assert "limit of 10 minutes" in session.state()["problem"]


def test_an_uploaded_series_is_fitted_and_outlasts_a_change_of_settings(session):
    upload_deaths(session)
    for key, text in [("rules.ForwardLooking", "false"), ("rules.PlanningHorizon", "false")]:
        session.set(key, text)
    session.set("live_points", "30")
    session.set("reporting", "100%")
    session.set("population", "200,000")  # at a fatality of 1%, enough for the 1,500 deaths
    session.start()
    session.set("seed", "2")
    session.job.wait()
    state = session.state()
    assert (state["problem"], state["working"]) == ("", False)
    assert "earlier settings" in state["caveats"][0]
    assert "\nseed = 1\n" in session.file("toml")["text"]
    assert session.job.ranking["error"][0] < 0.25
    header, first, *_ = session.file("forecast")["text"].splitlines()
    assert header == "model,series,time,date,5%,25%,50%,75%,95%"
    assert first.startswith("none,0,83,2020-04-25,")
