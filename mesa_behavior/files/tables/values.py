"""Text cells as numbers and times, in the spellings of any locale."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.options import option
from mesa_behavior.files.tables.rows import Texts, mask, matches

MISSING = r"(?i)|na|n/a|#n/a|nan|null|none|<na>|\.|-"
DATE = r"\d{1,4}[-/. ](?:\d{1,2}|[A-Za-z]{3,9})[-/. ]\d{1,4}(?:[T ,].*)?"

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPELLINGS = {
    ".": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")
_CALENDARS = ("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%m-%d-%Y", "%d %b %Y", "%d-%b-%Y")


class BadCell(Exception):
    """What is wrong with the cell in `row`, worded to follow a mention of that cell."""

    def __init__(self, rows: Array, problem: str) -> None:
        super().__init__(problem)
        self.row = int(rows.argmax())


def parse_numbers(
    cells: Texts, decimal: str | None, separator: str | None, allow_missing: bool = False
) -> Array:
    """Finite numbers, or NaN for missing ones if allowed."""
    # Where semicolons separate, 1.234 may well be a thousand and more.
    if decimal == "." or (decimal is None and separator != ";"):
        try:
            numbers = _floats(cells)
            if np.isfinite(numbers).all():
                return numbers
        except pa.ArrowInvalid:
            pass
    cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    missing = matches(cells, MISSING)
    if missing.any() and not allow_missing:
        raise BadCell(missing, "where a number is needed; fill it in or remove the row")
    percent = mask(pc.ends_with(cells, "%"))
    cells = pc.if_else(pa.array(missing), "0", pc.replace_substring_regex(cells, " ?%$", ""))
    decimal = _decimal_mark(cells, decimal, separator)
    cells = pc.replace_substring_regex(cells, "[, ']" if decimal == "." else "[. ']", "")
    numbers = _floats(pc.replace_substring(cells, ",", "."))
    if not np.isfinite(numbers).all():
        raise BadCell(~np.isfinite(numbers), "which is too large; mend it")
    if percent.any() and (bare := ~percent & (numbers != 0)).any():
        raise BadCell(bare, "while other rows have a percent sign; write them all one way")
    return np.where(missing, np.nan, numbers / 100 if percent.any() else numbers)


def _floats(cells: Texts) -> Array:
    return np.array(pc.cast(cells, pa.float64()), np.float64)


def _decimal_mark(cells: Texts, decimal: str | None, separator: str | None) -> str:
    """The mark under which every cell is a number."""
    fits = {mark: matches(cells, _SPELLINGS[mark]) for mark in _SPELLINGS}
    if (neither := ~fits["."] & ~fits[","]).any():
        raise BadCell(neither, "which is not a number; mend it or choose another column")
    if decimal is not None:
        if not fits[decimal].all():
            problem = f"which is not a number when {option('decimal')} is {decimal!r}; change one"
            raise BadCell(~fits[decimal], problem)
        return decimal
    possible = [mark for mark in fits if fits[mark].all()]
    if not possible:
        rarer = min(fits.values(), key=lambda fit: int((~fit).sum()))
        raise BadCell(~rarer, "while other rows use the other decimal mark; write them one way")
    if len(possible) == 1:
        return possible[0]
    customary, other = (",", ".") if separator == ";" else (".", ",")
    if (doubtful := mask(pc.match_substring(cells, other))).any():
        raise BadCell(
            doubtful, f"where {other!r} could mark decimals or thousands; pass {option('decimal')}"
        )
    return customary


def parse_times(cells: Texts, decimal: str | None, separator: str | None) -> Array:
    """Numbers as they are, and dates as seconds since 1970."""
    if not len(cells) or not re.fullmatch(DATE, first := cells[0].as_py()):
        if (clock := matches(cells[:1], r"\d+:\d\d.*")).any():
            raise BadCell(clock, "a time without a date; write seconds, or 2024-01-31 14:30")
        return parse_numbers(cells, decimal, separator)
    if re.fullmatch(_SPELLINGS[","], first):  # 1 234 567 and 1.234.567 are no dates
        return parse_numbers(cells, decimal, separator)
    distinct = pc.unique(cells)
    which = np.asarray(pc.index_in(cells, distinct))
    zoned = matches(distinct, r".*:\d\d(?:\.\d+)? ?(?:Z|[-+]\d\d(?::?\d\d)?)")
    year_first = re.match(r"\d{4}", first)
    readings = [_seconds(distinct, "ISO8601")] if year_first else _local_readings(distinct)
    # pandas would read a bare 2024 as a date, and "now" too.
    not_dates = ~matches(distinct, DATE)
    complete = [seconds for seconds in readings if not (np.isnan(seconds) | not_dates).any()]
    if not complete:
        closest = min(readings, key=lambda seconds: int(np.isnan(seconds).sum()))
        problem = "which is not a date that can be read; write dates as 2024-01-31 14:30:00"
        raise BadCell((np.isnan(closest) | not_dates)[which], problem)
    if zoned.any() and not zoned.all():
        raise BadCell(~zoned[which], "while other rows give a time zone; give it in all or none")
    if (differ := complete[0] != complete[-1]).any():
        raise BadCell(differ[which], "where day or month could be first; write it as 2024-01-31")
    return complete[0][which]


def _local_readings(dates: Texts) -> list[Array]:
    """The dates under each order of day and month that fits the first of them."""
    fitting = [
        calendar
        for calendar in _CALENDARS
        if any(np.isfinite(_seconds(dates[:1], calendar + clock)[0]) for clock in _CLOCKS)
    ]
    # Spreadsheets leave the clock out at midnight, so one column can mix several.
    return [
        np.fmax.reduce([_seconds(dates, calendar + clock) for clock in _CLOCKS])
        for calendar in fitting or _CALENDARS[:1]
    ]


def _seconds(dates: Texts, layout: str) -> Array:
    import pandas as pd

    stamps: Any = pd.to_datetime(dates.to_pylist(), format=layout, utc=True, errors="coerce")
    since_1970 = stamps.tz_localize(None).to_numpy().astype("datetime64[us]") - np.datetime64(
        0, "s"
    )
    return since_1970 / np.timedelta64(1, "s")
