"""Text cells as dates and times of day, in the usual spellings."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.options import Notes, listed, option
from mesa_behavior.files.tables.rows import Texts, mask, matches
from mesa_behavior.files.tables.values import BadCell

DAY = 86_400  # seconds
SPREADSHEET_EPOCH = 25_569  # a spreadsheet's number for 1970-01-01

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = f"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? "
_CALENDAR = "|".join(
    [
        r"\d{1,4}[-/. ] ?\d{1,2}[-/. ] ?\d{1,4}",
        rf"\d{{1,4}}(?:st|nd|rd|th)?[-/. ]{{0,2}}{MONTH}[-/., ]{{0,2}}\d{{1,4}}",
        rf"{MONTH}[-/. ]{{1,2}}\d{{1,2}}(?:st|nd|rd|th)?[-/, ]{{1,2}}\d{{2,4}}",
    ]
)
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
)
DATE = rf"(?i)(?:{_WEEKDAY})?(?:{_CALENDAR})(?:[T ,:].*)?"
_STAMP = rf"(?i)^(?:{_WEEKDAY})?(?P<day>{_CALENDAR})(?:[T ,:]+{_CLOCK})?$"
_NOT_A_DATE = "which is not a date that can be read; write dates as 2024-01-31 14:30:00"


class AmbiguousDate(BadCell):
    """The day or the month could be first."""


@dataclass
class Stamps:
    """Dates by the clock on the wall where they were written."""

    seconds: Array  # since 1970
    zones: Array  # seconds ahead of UTC, or NaN where a cell does not say

    @property
    def days(self) -> Array:
        return self.seconds // DAY


def parse_stamps(cells: Texts, reading: str | None = None) -> Stamps:
    """`reading` may be "day-first" or "month-first". Otherwise the dates must show which."""
    distinct = pc.unique(cells)
    which = np.asarray(pc.index_in(cells, distinct))
    try:
        stamps = _distinct_stamps(distinct, reading)
    except BadCell as bad:
        bad.row = int((which == bad.row).argmax())
        raise
    return Stamps(stamps.seconds[which], stamps.zones[which])


def _distinct_stamps(cells: Texts, reading: str | None) -> Stamps:
    parts = pc.extract_regex(pc.replace_substring_regex(cells, r"[\s\p{Z}]+", " "), _STAMP)
    if parts.null_count:
        raise BadCell(mask(parts.is_null()), _NOT_A_DATE)
    day, hour, minute, second, half, zone = (pc.struct_field(parts, at) for at in range(6))
    distinct = pc.unique(day)
    days = _days(distinct.to_pylist(), np.asarray(pc.index_in(day, distinct)), reading)
    hours, minutes, seconds = map(_numbers, (hour, minute, second))
    twelve_hours = mask(pc.not_equal(half, ""))
    if (wrong := (hours > 24 - 12 * twelve_hours) | (minutes > 59) | (seconds >= 61)).any():
        raise BadCell(wrong, _NOT_A_DATE)
    hours = np.where(twelve_hours, hours % 12 + 12 * matches(half, "(?i)pm"), hours)
    distinct = pc.unique(zone)
    zones = np.array([_zone(text) for text in distinct.to_pylist()])
    wall = days * DAY + hours * 3600 + minutes * 60 + seconds
    return Stamps(wall, zones[np.asarray(pc.index_in(zone, distinct))])


def _numbers(digits: Texts) -> Array:
    digits = pc.if_else(pc.equal(digits, ""), "0", pc.replace_substring(digits, ",", "."))
    return np.asarray(digits.cast(pa.float64()))


def _zone(text: str) -> float:
    if not text[1:2].isdigit():
        return 0 if text else np.nan
    digits = text[1:].replace(":", "")
    return int(text[0] + "1") * (3600 * int(digits[:2]) + 60 * int(digits[2:] or 0))


def _days(texts: list[str], which: Array, reading: str | None) -> Array:
    """Each row's day since 1970. Row i has the date `texts[which[i]]`."""
    fields = [re.findall(rf"\d+|{MONTH}", text.lower()) for text in texts]
    orders = {"day-first": ["dmy"], "month-first": ["mdy"]}.get(reading or "", ["dmy", "mdy"])
    readings = [np.array([_day(each, order) for each in fields]) for order in orders]
    complete = [days for days in readings if not np.isnan(days).any()]
    if not complete:
        closest = min(readings, key=lambda days: int(np.isnan(days).sum()))
        problem = f"which is no {reading} date; check {option('dates')}"
        raise BadCell(np.isnan(closest)[which], problem if len(orders) == 1 else _NOT_A_DATE)
    if len(orders) > 1 and len(texts) > 2:
        # 20-03-01, 20-03-02, ... are days in a row, and not one day in each of many years.
        year_first = np.array([_day(each, "ymd") for each in fields])
        if 20 * np.ptp(year_first) < min(map(np.ptp, complete)):
            problem = f"where the year could be first; write four digits, or pass {option('dates')}"
            raise BadCell(which >= 0, problem)
    # Those who write dots put the day first.
    if (differ := complete[0] != complete[-1]).any() and not all("." in text for text in texts):
        raise AmbiguousDate(
            differ[which],
            f"where day or month could be first; pass {option('dates')} "
            "'day-first' or 'month-first'",
        )
    return complete[0][which]


def _day(fields: list[str], order: str) -> float:
    """`order` applies where the fields leave it open."""
    if fields[0].isalpha():
        order = "mdy"
    elif len(fields[0]) == 4:
        order = "ymd"
    elif fields[1].isalpha():
        order = "dmy"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4):
        return np.nan
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    number = MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return day_number(century + int(year), number, int(day))


def day_number(year: int, month: int, day: int) -> float:
    """Days since 1970, or NaN if there is no such date."""
    with suppress(ValueError, OverflowError):
        return (date(year, month, day) - date(1970, 1, 1)).days
    return np.nan


def are_dates(cells: Texts) -> bool:
    """Whether a column starts with a date."""
    return bool(len(cells) and matches(cells[:1], DATE).all())


def question_dates(labels: list[str], notes: Notes) -> None:
    """Warn of labels such as 05-Sep, which is what a spreadsheet makes of the ages 5-9."""
    pattern = rf"(?i)\d\d?[-. ]+{MONTH}|{MONTH}[-. ]+\d\d|\d{{4}}-\d\d-\d\d 00:00:00"
    if dated := [label for label in labels if re.fullmatch(pattern, label)]:
        notes.warn(f"a spreadsheet seems to have turned labels into dates: {listed(dated, 3)}")


def parse_instants(cells: Texts, reading: str | None = None) -> tuple[Array, Array]:
    """Seconds since 1970 in UTC, and how far each cell's own clock is ahead of that."""
    stamps = parse_stamps(cells, reading)
    if (bare := np.isnan(stamps.zones)).any() and not bare.all():
        raise BadCell(bare, "while other rows give a time zone; give it in all or none")
    zones = np.nan_to_num(stamps.zones)
    return stamps.seconds - zones, zones
