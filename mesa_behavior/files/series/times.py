"""Where a table keeps its times, and what they mean: dates, weeks, months or plain steps."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.options import Column, Unreadable, listed, option
from mesa_behavior.files.tables.dates import (
    DATE,
    DAY,
    MONTH,
    MONTHS,
    SPREADSHEET_EPOCH,
    day_number,
    parse_stamps,
)
from mesa_behavior.files.tables.names import numbers_the_rows, time_columns
from mesa_behavior.files.tables.rows import SAMPLE_ROWS, Texts, is_number, matches
from mesa_behavior.files.tables.table import Table, name_key
from mesa_behavior.files.tables.values import BadCell, parse_numbers

_YEAR = r"(?:1[6-9]|2[01])\d\d"
# In order of precedence. All but the evident ones could be numbers of another kind.
_SPELLINGS = {
    "date": DATE,
    "week": rf"(?i){_YEAR}[-/_ ]?(?:w|wk|week|ew) ?\d\d?(?:-[1-7])?",
    "month": rf"(?i){_YEAR}[-/_m]\d\d?|{MONTH}[-/ ]{_YEAR}|\d\d?/{_YEAR}",
    "compact": rf"{_YEAR}(?:0[1-9]|1[0-2])[0-3]\d",
    "year and week": rf"{_YEAR}[0-5]\d",
    "spreadsheet": r"[2-6]\d{4}(?:[.,]\d+)?",
    "epoch": r"\d{9,10}(?:\d{3})?(?:\.\d+)?",
}
_EVIDENT = ("date", "week", "month")
_DATE_NAME = r".*(date|datum|fecha).*|data|dia|jour|tag"
_WEEK_NAME = r".*(week|semana|semaine|woche).*|wk"
_BEST_NAME = r"date|week(end|ending)(date)?"
_PART_NAMES = {
    "year": r"(iso|mmwr|epi)?year|yr",
    "week": r"(iso|mmwr|epi)?(week|wk)(no|num|number)?",
    "month": "month",
    "day": "day",
}
# The day that starts a week, from Monday as 0. Week 1 is the one that holds 4 January.
_WEEK_STARTS = {"iso-weeks": 0, "mmwr-weeks": 6}


@dataclass
class Times:
    values: Array  # days since 1970 if `dated`
    dated: bool


def spelling(cells: Sequence[str]) -> str | None:
    """The way of writing times that most of these cells follow."""
    filled = [cell[:100] for cell in cells if cell]
    for name, pattern in _SPELLINGS.items():
        if 2 * sum(re.fullmatch(pattern, cell, re.ASCII) is not None for cell in filled) > len(
            filled
        ):
            return name
    return None


def is_time(cell: str) -> bool:
    return spelling([without_prefix(cell)]) in _EVIDENT


def without_prefix(name: str) -> str:
    """R puts an X before a name that starts with a digit, and dots for its slashes."""
    return name[1:].replace(".", "-") if re.match(r"X\d", name) else name


def wide_columns(table: Table) -> list[int]:
    """The columns whose names are times, if the table has a column for each."""
    if not table.has_header:
        return []
    kinds = [spelling([without_prefix(name)]) for name in table.columns]
    timed = [at for at, kind in enumerate(kinds) if kind]
    if len(timed) > 1:
        return timed
    counting = [at for at, name in enumerate(table.columns) if re.fullmatch(r"\d{1,4}", name)]
    dated = any(spelling(cells[:5].to_pylist()) in _EVIDENT for cells in table.cells)
    return counting if len(counting) > 2 and not dated and not time_columns(table.columns) else []


def time_parts(table: Table) -> dict[str, int]:
    """The columns named year, week, month and day."""
    keys = [name_key(name) for name in table.columns]
    return {
        part: at
        for part, pattern in _PART_NAMES.items()
        for at, key in reversed(list(enumerate(keys)))
        if re.fullmatch(pattern, key)
    }


def part_columns(table: Table) -> list[int]:
    """The columns that make a date together, if there are any."""
    parts = time_parts(table)
    for names in ("year", "month", "day"), ("year", "week"), ("year", "month"):
        if all(name in parts for name in names):
            return [parts[name] for name in names]
    return []


def long_columns(table: Table, time: Column | Sequence[Column] | None) -> list[int]:
    """The column of times, or the columns of the year and the week, or of year, month and day."""
    if time is not None:
        given: Any = time if isinstance(time, list | tuple) else [time]
        columns = [table.index(at) for at in given]
        if not 1 <= len(columns) <= 3:
            raise Unreadable(f"{option('time')} takes one column, a year and a week, or y, m and d")
        return columns
    keys = [name_key(name) for name in table.columns]
    kinds = [
        None if "season" in key else spelling(cells[:SAMPLE_ROWS].to_pylist())  # as in 2019-20
        for key, cells in zip(keys, table.cells, strict=True)
    ]
    named = [at for at, key in enumerate(keys) if re.fullmatch(f"{_DATE_NAME}|{_WEEK_NAME}", key)]
    named += [at for at in time_columns(table.columns) if at not in named]
    for found in (
        [at for at, kind in enumerate(kinds) if kind == "date"],
        [at for at, kind in enumerate(kinds) if kind in _EVIDENT],
        [at for at in named if kinds[at] and "weekly" not in keys[at]],
    ):
        if found:
            return [
                _only(table, [at for at in found if re.fullmatch(_BEST_NAME, keys[at])] or found)
            ]
    if parts := part_columns(table):
        return parts
    steps = time_columns(table.columns) or [at for at in named if keys[at] in ("date", "week")]
    if steps:
        return [_only(table, steps)]
    if len(table.columns) > 1 and numbers_the_rows(table.columns[0]):
        return [0]
    raise Unreadable(
        f"none of {listed(table.columns)} is known to hold the dates or times; "
        f"add such a column, or pass {option('time')}"
    )


def _only(table: Table, found: list[int]) -> int:
    if any(not table.cells[at].equals(table.cells[found[0]]) for at in found):
        names = listed(table.columns[at] for at in found)
        raise Unreadable(f"several columns hold times ({names}); pass {option('time')}")
    return found[0]


def read_times(table: Table, columns: list[int], reading: str | None) -> Times:
    if len(columns) > 1:
        return Times(_from_parts(table, columns, reading), dated=True)
    key = name_key(table.columns[columns[0]])
    with table.blaming(columns[0]) as cells:
        kind = _kind(table, columns[0], reading)
        if reading is not None and kind not in _kinds_read_by(reading):
            raise BadCell(np.ones(1), f"to which {option('dates')} {reading!r} does not apply")
        if kind is None:
            return Times(_steps(table, columns[0]), dated=False)
        if kind == "date":
            if re.search("week(of|start|begin|commenc)", key):
                table.notes.warn(
                    f"{table.mention(columns[0])} seems to give each week's first day, while a "
                    "count is taken to cover the days up to its date; add 6 days if so"
                )
            return Times(parse_stamps(cells, reading).days, dated=True)
        if kind == "spreadsheet":
            days = parse_numbers(cells, table.decimal, table.separator) // 1 - SPREADSHEET_EPOCH
            return Times(_valid(np.where(abs(days) < 1e5, days, np.nan), "date"), dated=True)
        if kind == "epoch":
            _require(cells, _SPELLINGS[kind], "a Unix time")
            seconds = parse_numbers(cells, ".", None)
            return Times(np.where(seconds > 1e11, seconds / 1000, seconds) // DAY, dated=True)
        if kind == "compact":
            _require(cells, _SPELLINGS[kind], "a date")
            dates = pc.replace_substring_regex(cells, r"^(....)(..)(..)$", r"\1-\2-\3")
            return Times(parse_stamps(dates).days, dated=True)
        if kind == "month":
            _require(cells, _SPELLINGS[kind], "a month")
            months = [_month_end(*_year_and_month(text)) for text in cells.to_pylist()]
            return Times(_valid(np.array(months), "month"), dated=True)
        return Times(_from_weeks(table, columns[0], reading), dated=True)


def _kinds_read_by(reading: str) -> tuple[str, ...]:
    if reading in _WEEK_STARTS:
        return ("week",)
    return ("spreadsheet",) if reading == "spreadsheet" else ("date", "compact")


def _kind(table: Table, at: int, reading: str | None) -> str | None:
    cells, key = table.cells[at], name_key(table.columns[at])
    kind = spelling(cells[:SAMPLE_ROWS].to_pylist())
    weekly = reading in _WEEK_STARTS or re.fullmatch(_WEEK_NAME, key)
    if kind == "month":  # 2020-11 may be a month or a week
        return "week" if weekly or matches(cells, r"\d{4}\D(?:1[3-9]|[2-5]\d)").any() else kind
    if kind == "year and week":
        return "week" if weekly else None
    if reading == "spreadsheet" and kind is None:
        return reading
    if kind == "spreadsheet" and not reading and not re.fullmatch(_DATE_NAME, key):
        table.notes.warn(
            f"the times in {table.mention(at)} are read as a spreadsheet's day numbers; "
            f"{option('dates')} 'spreadsheet' confirms that"
        )
    return kind


def _steps(table: Table, at: int) -> Array:
    if not is_number(table.cells[at][0].as_py()):
        raise BadCell(np.ones(1), "which is no date or number; write dates as 2024-01-31")
    steps = parse_numbers(table.cells[at], table.decimal, table.separator)
    if re.fullmatch(_WEEK_NAME, name_key(table.columns[at])):
        table.notes.warn(
            f"the weeks in {table.mention(at)} have no year, so each counts as one step; "
            "add a column of years to date them"
        )
    return steps


def _require(cells: Texts, pattern: str, what: str) -> None:
    if (wrong := ~matches(cells, pattern)).any():
        raise BadCell(wrong, f"which is not {what} like the others; mend it")


def _valid(days: Array, what: str) -> Array:
    if np.isnan(days).any():
        raise BadCell(np.isnan(days), f"but there is no such {what}; mend it")
    return days


def _year_and_month(text: str) -> tuple[int, int]:
    month, year = sorted(
        re.findall(rf"\d+|{MONTH}", text.lower()), key=lambda part: part.isdigit() and len(part)
    )
    return int(year), MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)


def _month_end(year: int, month: int) -> float:
    return day_number(year + month // 12, month % 12 + 1, 1) - 1 if 1 <= month <= 12 else np.nan


def _from_parts(table: Table, columns: list[int], reading: str | None) -> Array:
    parts = []
    for at in columns:
        with table.blaming(at) as cells:
            named = pc.index_in(
                pc.utf8_slice_codeunits(pc.utf8_lower(cells), 0, 3), pa.array(MONTHS)
            )
            cells = pc.coalesce(pc.add(named, 1).cast(pa.string()), pc.utf8_ltrim(cells, "W"))
            part = parse_numbers(cells, table.decimal, table.separator)
            low, high = (1600, 2199) if at == columns[0] else (0, 99)
            if (wrong := (part % 1 != 0) | (part < low) | (part > high)).any():
                raise BadCell(wrong, "which is not part of a date; mend it")
            parts.append(part.astype(int))
    with table.blaming(columns[-1]):
        rows = zip(*(part.tolist() for part in parts), strict=True)
        if len(columns) == 3:
            return _valid(np.array([day_number(*row) for row in rows]), "date")
        if time_parts(table).get("month") == columns[1]:
            return _valid(np.array([_month_end(*row) for row in rows]), "month")
        return _week_ends(parts[0], parts[1], reading or _named_calendar(table, columns))


def _from_weeks(table: Table, at: int, reading: str | None) -> Array:
    cells = table.cells[at]
    pattern = (
        rf"(?i)^(?P<year>{_YEAR})[-/_ ]?(?:w|wk|week|ew)? ?(?P<week>\d\d?)(?:-(?P<day>[1-7]))?$"
    )
    _require(cells, pattern, "a week")
    found = pc.extract_regex(cells, pattern)
    years, weeks, days = (
        np.asarray(pc.utf8_lpad(pc.struct_field(found, part), 1, "7").cast(pa.int64()))
        for part in range(3)
    )
    iso_form = matches(cells, r"\d{4}-?W\d\d?(?:-\d)?").all()
    calendar = reading or _named_calendar(table, [at]) or ("iso-weeks" if iso_form else None)
    return _week_ends(years, weeks, calendar) - 7 + days


def _named_calendar(table: Table, columns: list[int]) -> str | None:
    own = " ".join(name_key(table.columns[at]) for at in columns)
    if "iso" in own:
        return "iso-weeks"
    # The CDC's FluView calls its MMWR weeks only WEEK.
    fluview = table.find("ILITOTAL", "REGION TYPE")
    return "mmwr-weeks" if re.search("mmwr|epiweek|cdc", own) or fluview else None


def _week_ends(years: Array, weeks: Array, calendar: str | None) -> Array:
    """The last day of each week. Without a calendar, only a 53rd week can tell which it is."""

    def first_day(years: Array, start: int) -> Array:
        fourth = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + 3
        return fourth - (fourth + 3 - start) % 7  # 1970 began on a Thursday

    readings = []
    for start in [_WEEK_STARTS[calendar]] if calendar in _WEEK_STARTS else _WEEK_STARTS.values():
        ends = first_day(years, start) + 7 * weeks - 1
        readings.append(np.where((weeks > 0) & (ends < first_day(years + 1, start)), ends, np.nan))
    complete = [ends for ends in readings if not np.isnan(ends).any()]
    if len(complete) > 1:
        raise BadCell(
            np.ones(1),
            "a week that could end on Sunday (ISO) or on Saturday (MMWR); "
            f"pass {option('dates')} 'iso-weeks' or 'mmwr-weeks'",
        )
    return _valid((complete or readings)[0], "week in that year")
