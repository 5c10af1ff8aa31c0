"""From a series by time or date to observations, each of which covers some of a run's times."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief


@dataclass(frozen=True, eq=False)
class Windows:
    """Observations in order. Each is a sum or a mean over its `times`, and is dated by its end."""

    ends: Array
    observed: Array
    times: Sequence[Array]
    period: int
    """The steps from one observation to the next, as a rule."""
    pattern: Array
    """The times of a usual observation, counted from its end."""

    @cached_property
    def sizes(self) -> Array:
        return np.array([len(times) for times in self.times])

    @cached_property
    def _flat(self) -> tuple[Array, Array]:
        return np.concatenate(self.times), np.cumsum(self.sizes) - self.sizes

    def sums(self, curve: Array) -> Array:
        times, starts = self._flat
        return np.add.reduceat(curve[times], starts)

    def where(self, kept: Array) -> Windows:
        times = [self.times[position] for position in np.flatnonzero(kept).tolist()]
        return Windows(self.ends[kept], self.observed[kept], times, self.period, self.pattern)

    def continued(self, until: int) -> Windows:
        """With further observations, of unknown value, as far as needed to reach a time."""
        ends = np.arange(self.ends[-1], until, self.period) + self.period
        return Windows(
            np.concatenate([self.ends, ends]),
            np.concatenate([self.observed, np.full(len(ends), np.nan)]),
            [*self.times, *(end + self.pattern for end in ends)],
            self.period,
            self.pattern,
        )


def as_series(series: Any) -> pd.Series:
    """A copy, as floats, with missing values as NaN."""
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        series = series.iloc[:, 0]
    if not isinstance(series, pd.Series | Mapping):
        raise TypeError(
            "the series must be a pandas Series or a dict, by time or by date, "
            f"such as read_series gives, not {type(series).__name__}"
        )
    series = pd.Series(series)
    try:
        values = series.to_numpy(float, na_value=np.nan, copy=True)
    except (TypeError, ValueError) as error:
        raise TypeError(f"the series must hold numbers ({error})") from None
    if np.isinf(values).any():
        raise ValueError(f"the series is infinite at {series.index[np.isinf(values).argmax()]}")
    if np.isnan(values).all():
        raise ValueError("the series has no values")
    return pd.Series(values, series.index, name=series.name)


def times_of(index: Any, start: Any) -> Array:
    """Times or dates as whole steps since the start. A period is dated by its last day."""
    index = pd.Index(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp(how="end")
    if index.hasnans:
        raise ValueError("a time or a date is missing")
    if index.inferred_type in ("integer", "floating", "mixed-integer-float"):
        times = index.to_numpy(float)
        if not (whole := (times == np.rint(times)) & (abs(times) < 1e7)).all():
            raise ValueError(f"times are whole steps, and {times[~whole][0]:g} is not one")
        return times.astype(int)
    try:
        dates = pd.to_datetime(index, format="ISO8601").tz_localize(None).normalize()
    except (TypeError, ValueError):
        raise ValueError(
            f"{brief(index[0])} is neither a time nor a date like 2020-03-31"
        ) from None
    if start is None:
        raise ValueError("dates need the model's start, the date of time 0; give start")
    return (dates - pd.Timestamp(start)).days.to_numpy(int)


def moment(time: int, start: Any) -> str:
    """A time as the user knows it."""
    if start is None:
        return f"time {time}"
    return f"{pd.Timestamp(start) + pd.Timedelta(days=int(time)):%Y-%m-%d}"


def windows_of(series: pd.Series, start: Any, every: int | None, kind: str) -> Windows:
    """`kind` is "flow" for what adds up between times, "stock" for a count, or "level"."""
    ends, values = _ordered(series, start)
    gaps, frequencies = np.unique(np.diff(ends), return_counts=True)
    gap = int(gaps[frequencies.argmax()]) if len(gaps) else max(int(ends[0]), 1)
    begins = np.concatenate([ends[:1] - gap, ends[:-1]])
    if kind == "flow" and begins[0] < 0:
        if values[0] > 0:
            warnings.warn(
                f"the count for {moment(ends[0], start)} covers time before the model's start, "
                "and is left out; start earlier to use it",
                RuntimeWarning,
                stacklevel=2,
            )
        begins, ends, values = begins[1:], ends[1:], values[1:]
    if every is not None and every % gap:
        raise ValueError(f"every is {every}, and the series has a value every {gap} steps")
    period = every or gap
    if every is None or not len(ends):
        groups = [np.array([position]) for position in range(len(ends))]
    else:
        groups = _groups(begins, ends, every, gap, kind)

    rows = []
    for group in groups:
        known = group[~np.isnan(values[group])]
        if kind == "level" and len(known):
            end = ends[group[-1]] + (begins[0] - ends[group[-1]]) % (every or 1)
            rows.append((end, values[known].mean(), ends[known]))
        elif len(known) == len(group):
            covered = np.arange(begins[group[0]], ends[group[-1]]) + 1
            rows.append(
                (covered[-1], values[group].sum(), covered if kind == "flow" else ends[group])
            )
    if not rows:
        raise ValueError("no whole observation is left to fit")
    pattern = np.arange(0, -period, -1 if kind == "flow" else -gap)[::-1]
    last, observed, times = zip(*rows, strict=True)
    return Windows(np.array(last), np.array(observed), times, period, pattern)


def _ordered(series: pd.Series, start: Any) -> tuple[Array, Array]:
    times = times_of(series.index, start)
    order = np.argsort(times, kind="stable")
    times, values = times[order], series.to_numpy()[order]
    if len(twice := times[1:][np.diff(times) == 0]):
        raise ValueError(f"it has two values for {moment(twice[0], start)}; keep one")
    if len(early := times[(times < 0) & ~np.isnan(values)]):
        raise ValueError(
            f"it begins on {moment(early[0], start)}, before the model's start on "
            f"{moment(0, start)}; cut the series, or start earlier"
        )
    return times[times >= 0], values[times >= 0]


def _groups(begins: Array, ends: Array, every: int, gap: int, kind: str) -> list[Array]:
    """The positions of the values in each whole period."""
    positions, elapsed = np.arange(len(ends)), ends - begins[0]
    if kind == "flow":  # a value that straddles two periods joins them
        return np.split(positions, np.flatnonzero(elapsed % every == 0) + 1)[:-1]
    period = (elapsed - 1) // every
    groups = np.split(positions, np.flatnonzero(np.diff(period)) + 1)
    if kind == "level":
        return groups[: -1 if elapsed[-1] % every else None]
    return [group for group in groups if len(group) == every // gap]
