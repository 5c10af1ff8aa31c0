"""The Fit page's settings, and the scenario that they describe."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from mesa_behavior.base.parameters import Parameter, probability
from mesa_behavior.files.options import TABLE_OPTIONS
from mesa_behavior.fitting.from_scenario import (
    LEAD,
    SCHOOL,
    data_tables,
    series_of,
    with_usual_settings,
)
from mesa_behavior.scenarios import Scenario, building, catalog, load_scenario
from mesa_behavior.viz.app.settings import uploads
from mesa_behavior.viz.app.settings.fields import Field, choice
from mesa_behavior.viz.app.settings.forms import READING, Form, Sections
from mesa_behavior.viz.app.settings.words import RULES, counted, rule_title

MOST_STEPS = 730
_FIRST_RULES = (building.NONE, "ForwardLooking", "PlanningHorizon")

_SERIES = choice("series", "Series", {"school": "School outbreak, 1978", "file": "File: a series"})
_COUNTED = {
    "cases": ("New cases", {"entering": "I"}),
    "deaths": ("New deaths", {"entering": "D"}),
    "ill": ("People ill", {"in_state": "I"}),
}
_COUNTS = choice("counts", "It counts", {key: words for key, (words, _) in _COUNTED.items()})
_EVERY = Field(
    "every",
    Parameter(
        None,
        "By default, six weeks or more of days are summed to weeks",
        low=1,
        high=60,
        integer=True,
    ),
    "Steps to sum",
)
_SHARE = Field(
    "reporting", Parameter(None, "Share that is counted", above=0, high=2), blank="fitted"
)
_PERIOD = [
    Field(key, Parameter(None, meaning), label, read=str, blank=blank)
    for key, label, meaning, blank in [
        ("first", "From", "A date such as 2020-03-01, or a time", "the first"),
        ("last", "To", "", "the last"),
    ]
]
_POPULATION = Field(
    "population", Parameter(1_000_000, "The people of the place", low=10, high=2e9, integer=True)
)
_LATENT = Field(
    "latent_period", Parameter(3, "Mean steps from infection to illness", low=1, high=60)
)
_INFECTIOUS = Field("infectious_period", Parameter(4, "Mean steps ill", low=1, high=60))
_FATALITY = Field(
    "fatality", probability(0.01, "Share of infections that end in death", slider=(0, 0.1, 0.001))
)
_DEATH_DELAY = Field(
    "death_delay", Parameter(14, "Mean steps from illness's end to death", low=1, high=60)
)
_LIVE_POINTS = Field(
    "live_points",
    Parameter(
        60,
        "The sampler's effort: four times as many halve the error of the evidence",
        low=30,
        high=500,
        integer=True,
    ),
)
_AHEAD = Field(
    "ahead",
    Parameter(None, "By default, four observations", low=1, high=365, integer=True),
    "Steps to forecast",
)
_OPTIONS = ("column", "where", "time", "cumulative", "sum_rows", "dates", "missing", *TABLE_OPTIONS)


class Plan(NamedTuple):
    """A fit that is ready to start."""

    scenario: Scenario
    series: pd.Series  # as it was read
    label: str  # what it counts
    every: int
    ahead: int | None

    @property
    def start(self) -> date | None:
        """The date of time 0, if the series has dates."""
        start = self.scenario.data.get("start")
        return start and date.fromisoformat(start)

    def is_like(self, other: Plan) -> bool:
        alike = self.scenario.data == other.scenario.data and self.ahead == other.ahead
        return alike and self.series.equals(other.series)


class FitForm(Form):
    name = "fit"

    def __init__(self) -> None:
        super().__init__()
        self._rules = {
            name: Field(f"rules.{name}", Parameter(name in _FIRST_RULES), rule_title(name))
            for name in dict.fromkeys([building.NONE, *RULES, *catalog.behavior_classes()])
        }
        self._report = ""

    @property
    def _from_file(self) -> bool:
        return _SERIES.value(self.values) == "file"

    def upload_labels(self) -> dict[str, str]:
        return {"series": "Upload series"}

    def files(self) -> dict[str, Path]:
        return dict(self.uploads) if self._from_file else {}

    def reports(self) -> dict[str, str]:
        return dict.fromkeys(self.files(), self._report)

    def attach(self, key: str, name: str, content: bytes) -> None:
        super().attach(key, name, content)
        self.values["series"] = "file"

    def sections(self) -> Sections:
        sections = {"Data": [_SERIES]}
        if self._from_file:
            deaths = [_FATALITY, _DEATH_DELAY] if _COUNTS.value(self.values) == "deaths" else []
            sections["Data"] += [_COUNTS, *_PERIOD, _EVERY, _SHARE]
            sections["Place and disease"] = [_POPULATION, _LATENT, _INFECTIOUS, *deaths]
        return sections | {
            "Rules to fit": list(self._rules.values()),
            "Effort": [_LIVE_POINTS, _AHEAD],
            READING: uploads.option_fields("series.", _OPTIONS * self._from_file),
        }

    def plan(self) -> Plan:
        if self._from_file:
            scenario, series = self._of_upload()
            label = _COUNTED[_COUNTS.value(self.values)][0]
        else:
            scenario, label = load_scenario(SCHOOL), "Boys in bed"
            series = series_of(data_tables(scenario)[0], scenario.folder)
        if not (rules := [name for name, field in self._rules.items() if field.value(self.values)]):
            raise ValueError("no rule is chosen; tick at least one under Rules to fit")
        data: dict[str, Any] = scenario.data | {"seed": self.seed}
        data["fit"] |= {"behaviors": rules, "live_points": _LIVE_POINTS.value(self.values)}
        every = data_tables(scenario)[0].get("every", 1)
        return Plan(
            Scenario(data, scenario.folder), series, label, every, _AHEAD.value(self.values)
        )

    def _of_upload(self) -> tuple[Scenario, pd.Series]:
        """SEIR among people who mix well. R0 and the first cases are left to the fit."""
        if (upload := self.uploads.get("series")) is None:
            raise ValueError("this series comes from a file; upload one")
        sections = self.sections()
        table = {"file": upload.name, **self.table(_PERIOD)}
        table |= uploads.options_of(sections[READING], self.values)
        series = series_of(table, upload.parent)
        self._report = _described(series)
        times = series.dropna().index
        if len(times) < 3:
            raise ValueError(
                f"{upload.name} has {counted(len(times), 'value')} here; a fit needs 3"
            )
        place: dict[str, Any] = {}
        if isinstance(times, pd.DatetimeIndex):
            start = times[0] - LEAD
            place["start"], times = f"{start:%Y-%m-%d}", (times - start).days
        if times[-1] > MOST_STEPS:
            raise ValueError(
                f"the series ends at step {times[-1]:,.0f}, and a page fits up to {MOST_STEPS}; "
                "shorten it with first= and last=, or use mesa-behavior fit"
            )
        table |= _COUNTED[_COUNTS.value(self.values)][1]
        table = with_usual_settings(table, series.dropna().index) | self.table([_EVERY, _SHARE])

        disease = {"type": "SEIR", "r0": 2.5, **self.table(sections["Place and disease"][1:])}
        if (delay := disease.get("death_delay")) is not None:
            disease["death_delay"] = {"mean": delay, "sd": delay / 2}
        contacts = {"type": "WellMixed", "n": _POPULATION.value(self.values), "contact_rate": 10}
        place |= {"disease": disease, "contacts": contacts, "fit": {"data": [table]}}
        return Scenario(place, upload.parent), series


def moment(time: Any) -> str:
    return f"{time:%Y-%m-%d}" if isinstance(time, pd.Timestamp) else f"time {time:g}"


def _described(series: pd.Series) -> str:
    present = series.dropna()
    if present.empty:
        return "no values"
    name = "" if series.name is None else f" of “{series.name}”"
    span = f"from {moment(present.index[0])} to {moment(present.index[-1])}"
    gaps = f"; {len(series) - len(present):,} missing" * (len(present) < len(series))
    return (
        f"{counted(len(present), 'value')}{name}, {span}, adding up to {present.sum():,.10g}{gaps}"
    )
