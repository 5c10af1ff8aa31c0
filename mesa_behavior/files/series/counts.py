"""A series' values as they were meant: summed by date, and new counts in place of totals."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.files.options import Notes, option, quoted

_TOTALS_NAME = re.compile(r"(?i).*(total|cum).*")
_CHANGE_NAME = re.compile(r"(?i).*(percent|change|%|mobility|temp|diff|anomal|excess).*")
# A first total that is this many times any later count has been piling up before the file began.
_BACKLOG = 3


def by_time(rows: pd.Series, notes: Notes) -> pd.Series:
    """One value for each time, in order: the sum of its rows."""
    if rows.index.is_unique:
        return rows.sort_index()
    groups = rows.groupby(level=0)
    sums, present = groups.sum(min_count=1), groups.count()
    if (short := (present > 0) & (present < present.max())).any():
        notes.warn(
            f"the sum has {present.max():,} rows at most, but fewer at {short.sum():,} of the "
            f"times (first {_when(short.idxmax())}), where the rest count as 0"
        )
    return sums


def as_meant(series: pd.Series, cumulative: bool | None, notes: Notes) -> pd.Series:
    if cumulative:
        series = _new_counts(series, notes)
    elif cumulative is None and _looks_cumulative(series.dropna()):
        notes.warn(
            f"the values of {quoted(str(series.name))} hardly ever fall, as running totals do; "
            "pass cumulative=True (--cumulative) for new counts, or False to keep them"
        )
    present = series.dropna()
    negative = present[present < 0]
    # Levels such as mobility are often below zero, and counts seldom.
    counted = (present % 1 == 0).all() and not _CHANGE_NAME.fullmatch(str(series.name))
    if len(negative) and (cumulative or (counted and 2 * len(negative) <= len(present))):
        notes.warn(
            f"negative values are kept as corrections ({len(negative):,}; the lowest is "
            f"{negative.min():,.10g} {_when(negative.idxmin())}); if one means no value, "
            f"list it in {option('missing')}"
        )
    return series


def _new_counts(totals: pd.Series, notes: Notes) -> pd.Series:
    """Times without a total go, so that each count covers the steps since the one before."""
    totals = totals.dropna()
    new = totals.diff()
    if totals.iloc[0] > _BACKLOG * new.abs().max():
        notes.warn(
            f"the first total, {totals.iloc[0]:,.10g} {_when(totals.index[0])}, has built up over "
            "an unknown time, so there is no new count for it"
        )
    else:
        new.iloc[0] = totals.iloc[0]
    if len(new) > 8 and 4 * (new < 0).sum() > len(new):
        notes.warn("the values fall too often to be running totals; check cumulative=True")
    return new


def _looks_cumulative(values: pd.Series) -> bool:
    steps = np.diff(values)
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    named = bool(_TOTALS_NAME.fullmatch(str(values.name)))
    counted = named or ((values % 1 == 0).all() and not str(values.name).lower().startswith("new"))
    return bool(counted and values.min() >= 0 and rises >= (2 if named else 6) + 15 * falls)


def _when(time: Any) -> str:
    return f"on {time.date()}" if isinstance(time, pd.Timestamp) else f"at time {time:g}"
