"""Values that vary in time, and the dates of a run."""

from __future__ import annotations

import bisect
import datetime
import math
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import FixedDict, brief
from mesa_behavior.base.parameters import REQUIRED, Parameter, count
from mesa_behavior.base.part import Part

_ISO_DATE = re.compile(r"\d{4}-\d\d?-\d\d?([ T].*)?")


def as_date(name: str, value: Any) -> pd.Timestamp:
    """A day. Text must be ISO, since 01/02/2020 can be read both ways."""
    if isinstance(value, pd.Period):
        value = value.start_time
    is_text = isinstance(value, str) and _ISO_DATE.fullmatch(value)
    if is_text or isinstance(value, datetime.date | np.datetime64):
        try:
            return pd.Timestamp(value).tz_localize(None).normalize()
        except (ValueError, AttributeError):
            pass
    raise ValueError(f"{name} must be a date such as '2020-03-01', not {brief(value)}")


def as_moment(name: str, value: Any) -> int | pd.Timestamp:
    """A whole time, at least 0, or a date."""
    if isinstance(value, str) and value.isdecimal():  # a TOML key
        return int(value)
    return count(name, value) if isinstance(value, Real) else as_date(name, value)


def time_of(name: str, moment: int | pd.Timestamp, start: pd.Timestamp | None) -> int:
    if isinstance(moment, int):
        return moment
    if start is None:
        raise ValueError(
            f"{name} has the date {moment:%Y-%m-%d}, but the model has no dates; "
            "give it start=, the date of time 0"
        )
    return int((moment - start).days)


class Seasonal(Part):
    """A value that swings through the year: mean · (1 + amplitude · cos(2π(t − peak) / period)).

    Examples
    --------
    >>> winter = Seasonal(0.3, peak="2021-01-15")
    """

    amplitude = Parameter(REQUIRED, "Swing, as a share of the mean", low=0, high=1, positional=True)
    peak = Parameter(0, "A time or date at which it is highest", convert=as_moment, positional=True)
    period = Parameter(365.25, "Steps from one peak to the next", low=1)
    mean = Parameter(1, "Its mean over a period", low=0)


Input = float | Seasonal | dict[Any, float]


def as_input(name: str, value: Any, high: float | None = None) -> Input:
    """Check a number, a `Seasonal`, or values by time: a dict, a Series, or one for each step."""
    number = Parameter(0.0, low=0, high=high)
    if isinstance(value, Seasonal):
        number.but(name=f"the peak of {name}").check(value.mean * (1 + value.amplitude))
        return value
    if isinstance(value, Real):
        return number.but(name=name).check(value)
    if isinstance(value, pd.Series):
        if not value.notna().any():
            raise ValueError(f"{name} is a series without a value")
        changes = list(value.dropna().items())  # the value before a gap holds through it
    elif isinstance(value, Mapping):
        changes = list(value.items())
    elif hasattr(value, "__len__") and not isinstance(value, str | pd.DataFrame):
        changes = list(enumerate(value))
    else:
        raise TypeError(
            f"{name} must be a number, or map times to values, like {{10: 0.5}}, not {brief(value)}"
        )
    checked: dict[Any, float] = {}
    for time, level in changes:
        moment = as_moment(f"each time in {name}", time)
        number.name = f"{name}[{moment if isinstance(moment, int) else moment.date()}]"
        level = number.check(level)
        if checked.setdefault(moment, level) != level:
            raise ValueError(f"{number.name} has two values; keep one")
    return FixedDict(sorted(checked.items(), key=lambda item: (type(item[0]) is int, item[0])))


class Timeline:
    """A checked input. Each value holds until the next, and `before` until the first."""

    def __init__(
        self, value: Input, start: pd.Timestamp | None, before: float, name: str = "an input"
    ) -> None:
        self.value = value
        self._seasons = value if isinstance(value, Seasonal) else None
        self._peak = time_of(name, value.peak, start) if isinstance(value, Seasonal) else 0
        changes = value if isinstance(value, dict) else {}
        by_time = {time_of(name, moment, start): level for moment, level in changes.items()}
        self._times = sorted(by_time)
        self._values = [value if isinstance(value, float) else before]
        self._values += [by_time[time] for time in self._times]

    def at(self, time: int) -> float:
        if self._seasons is not None:
            return float(self._seasonal(self._seasons, time))
        return self._values[bisect.bisect_right(self._times, time)]

    def over(self, steps: int) -> Array:
        """The values at the times 0 to `steps` − 1."""
        if self._seasons is not None:
            return self._seasonal(self._seasons, np.arange(steps))
        return np.array(self._values)[np.searchsorted(self._times, np.arange(steps), "right")]

    def _seasonal(self, seasons: Seasonal, time: Any) -> Any:
        angle = 2 * math.pi * (time - self._peak) / seasons.period
        return seasons.mean * (1 + seasons.amplitude * np.cos(angle))

    def highest_from(self, time: float) -> float:
        """The highest value at this time or later."""
        if self._seasons is not None:
            return self._seasons.mean * (1 + self._seasons.amplitude)
        return max(self._values[bisect.bisect_right(self._times, time) :])


def with_dates(table: pd.DataFrame, times: Any, start: pd.Timestamp | None) -> pd.DataFrame:
    """Give a table of results the column `date`, if the model has a start. A step is a day."""
    if start is not None:
        position = int("time" in table.columns)
        table.insert(position, "date", start + pd.to_timedelta(np.asarray(times), unit="D"))
    return table
