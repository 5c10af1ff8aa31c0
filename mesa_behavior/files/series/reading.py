"""One series out of a long or a wide table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.options import (
    TABLE_OPTIONS,
    Column,
    Options,
    Unreadable,
    listed,
    naming,
    option,
    quoted,
)
from mesa_behavior.files.series import counts
from mesa_behavior.files.series.times import (
    Times,
    is_time,
    long_columns,
    part_columns,
    read_times,
    spelling,
    time_parts,
    wide_columns,
    without_prefix,
)
from mesa_behavior.files.tables.dates import AmbiguousDate
from mesa_behavior.files.tables.names import numbers_the_rows
from mesa_behavior.files.tables.reading import name_of, table_from
from mesa_behavior.files.tables.rows import is_number, matches
from mesa_behavior.files.tables.selection import chosen_rows, holds_numbers, parse_counts, rows_with
from mesa_behavior.files.tables.square import rising
from mesa_behavior.files.tables.table import Table, name_key
from mesa_behavior.files.tables.values import BadCell

_PLACE = re.compile(r".*(country|region|location|state|province|county|city|place|area|geo).*")


def read_series(
    path: Any,
    column: Column | None = None,
    *,
    where: Mapping[Any, Any] | None = None,
    cumulative: bool | None = None,
    sum_rows: bool = False,
    time: Column | Sequence[Column] | None = None,
    dates: str | None = None,
    missing: Any = None,
    **options: Any,
) -> pd.Series:
    """Read cases, deaths or any other values over time.

    The table may be long, with a row for each date, or wide, with a column for each date. Its
    rows may stand in any order.

    Parameters
    ----------
    path : str, path or DataFrame
    column : str or int, optional
        The column of values, by name or by position counted from 1. It is needed if several
        columns hold numbers. In a wide table it is the label of a row.
    where : dict, optional
        Chooses rows by their value in a column: ``{"location": "Spain"}``. A list allows several
        values, and "" is an empty cell.
    cumulative : bool, optional
        True turns running totals into new counts. False says that the values are meant as they
        stand, which silences the warning that they look cumulative.
    sum_rows : bool, default False
        Whether to add up the rows of one date, such as the provinces of a country.
    time : str, int or list, optional
        The column of dates or times. A list names the columns of the year and the week, or of
        the year, month and day.
    dates : {"day-first", "month-first", "iso-weeks", "mmwr-weeks", "spreadsheet"}, optional
        How to read dates that could mean two things.
    missing : str, number or list, optional
        Markers of no value, besides the usual ones such as NA and X.
    **options
        `header`, `separator`, `decimal`, `encoding`, `sheet`, `skip` and `member`, as for
        `read_network`.

    Returns
    -------
    Series of float
        In order of time, with NaN for no value. Its index is `date`, or `time` if the table
        counts steps. A week or a month is dated by its last day.

    Raises
    ------
    ValueError
        If the table is malformed or can be read in two ways. The message names the line, the
        column, and the option that settles the matter.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"place": ["A", "B"], "3/30/20": [1, 0], "3/31/20": [4, 2]})
    >>> read_series(table, where={"place": "A"}, cumulative=True).tolist()
    [1.0, 3.0]
    """
    chosen = replace(Options.named(options, TABLE_OPTIONS), dates=dates, missing=missing)
    for name, value in ("cumulative", cumulative), ("sum_rows", sum_rows):
        if not isinstance(value, bool | np.bool_ | None):
            raise ValueError(f"{name} is {value!r}; give True or False")
    if not isinstance(column, str | int | np.integer | None):
        raise TypeError(f"column is {column!r}; give one name, or a position counted from 1")
    with naming(name_of(path)):
        table = table_from(_with_index_named(path), chosen, _is_header)
        wide = wide_columns(table) if time is None else []
        read = _read_wide if wide else _read_long
        times, values, name = read(table, wide or time, column, where, chosen, sum_rows)
        if np.isnan(values).all():
            raise Unreadable(f"the chosen rows have no value for {quoted(name)}; choose others")
        series = counts.by_time(pd.Series(values, _index(times), name=name), table.notes)
        return counts.as_meant(series, cumulative, table.notes)


def _with_index_named(source: Any) -> Any:
    """A frame's own index is one of its columns, if it holds more than the rows' numbers."""
    if not isinstance(source, pd.Series | pd.DataFrame):
        return source
    frame = pd.DataFrame(source)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.set_axis(frame.index.end_time.floor("D"))
    if frame.index.nlevels == 1 and frame.index.name is None:
        dated = len(frame) and is_time(str(frame.index[0]))
        if dated or frame.shape[1] == 1:
            return frame.rename_axis("date" if dated else "time")
    return frame


def _is_header(first: list[str], body: list[list[str]]) -> bool:
    """A row of data has a time or a number, and a wide header has more times than a row has."""
    below = body[0] if body else []
    times, times_below = (sum(map(is_time, row[:50])) for row in (first, below))
    if times != times_below and (times > 1 or not times):
        return True
    numbers = [cell for cell in first if is_number(cell)]
    if times or not numbers:
        return not times
    steps = rising(numbers) and (_are_days(numbers, below) or _count_steps(numbers))
    return bool(steps or (below and is_number(below[0]) and not is_number(first[0])))


def _are_days(numbers: list[str], below: list[str]) -> bool:
    """Whether numbers stand for dates, as 43901 may, above numbers that do not."""
    return all(spelling([cell]) for cell in numbers) and not spelling(below[-len(numbers) :])


def _count_steps(numbers: list[str]) -> bool:
    return len(numbers) > 2 and float(numbers[1]) < 3


def _index(times: Times) -> pd.Index:
    if times.dated:
        days = times.values.astype(np.int64).astype("datetime64[D]")
        return pd.DatetimeIndex(days.astype("datetime64[us]"), name="date")
    whole = (times.values % 1 == 0).all() and abs(times.values).max() < 2**53
    return pd.Index(times.values.astype(np.int64) if whole else times.values, name="time")


def _read_long(
    whole: Table, time: Any, column: Column | None, where: Any, options: Options, sum_rows: bool
) -> tuple[Times, Array, str]:
    rows = chosen_rows(whole, where)
    table = whole.only(rows)
    timing = long_columns(table, time)
    used = {*timing, *(table.index(name) for name in where or ())}
    if "year" in time_parts(table):
        used |= set(time_parts(table).values())
    at = _value_column(table, used, timing, column)
    try:
        times = read_times(table, timing, options.dates)
    except Unreadable as error:
        if not isinstance(error.__cause__, AmbiguousDate):
            raise
        # The rest of the file may show the order of day and month.
        if len(parts := part_columns(table)) == 3 and time is None:
            times = read_times(table, parts, None)
        else:
            times = Times(read_times(whole, timing, None).values[rows], dated=True)
    with table.blaming(at) as cells:
        values = parse_counts(cells, table, options.missing or ())
    if not sum_rows:
        others = [index for index in range(len(table.columns)) if index not in (*timing, at)]
        _require_one_row_each(table, times.values, others)
        _question_places(table, [index for index in others if index not in used])
    return times, values, table.columns[at]


def _value_column(table: Table, used: set[int], timing: list[int], column: Column | None) -> int:
    if column is not None:
        if (at := table.index(column)) in timing:
            raise Unreadable(f"{table.mention(at)} holds the times; choose the column of values")
        return at
    free = [at for at in range(len(table.columns)) if at not in used]
    if table.has_header and len(free) > 1:
        free = [at for at in free if at or not numbers_the_rows(table.columns[at])]
    numeric = [at for at in free if _holds_quantities(table, at)]
    if len(found := numeric or free) != 1:
        names = listed((table.columns[at] for at in found), 20)
        raise Unreadable(
            f"several columns could hold the values; pass {option('column')} with one of {names}"
            if found
            else f"there is no column of values beside the times; check {option('separator')}"
        )
    return found[0]


def _holds_quantities(table: Table, at: int) -> bool:
    coded = re.fullmatch(r".*(code|fips)|(geo|location|region)?id", name_key(table.columns[at]))
    cells = table.cells[at]
    return holds_numbers(cells) and not coded and not matches(cells[:1000], r"0\d+").any()


def _read_wide(
    table: Table, wide: Any, label: Column | None, where: Any, options: Options, sum_rows: bool
) -> tuple[Times, Array, str]:
    others = sorted(set(range(len(table.columns))) - set(wide))
    table = table.only(chosen_rows(table, where))
    if label is not None:
        found = [rows_with(table, at, str(label)) for at in others]
        if not np.any(found):
            raise Unreadable(
                f"the table has a column for each date, and no row labelled {quoted(str(label))}; "
                f"leave {option('column')} out, and choose rows with {option('where')}"
            )
        table = table.only(np.any(found, axis=0))
    if not sum_rows:
        _require_one_row_each(table, np.zeros(len(table)), others)
    names = pa.chunked_array([[without_prefix(table.columns[at]) for at in wide]], pa.string())
    header = Table(table.name, ["the dates"], [names], np.array(wide) + 1, table.notes)
    header.row_word = "the header's cell"
    times = read_times(header, [0], options.dates)
    if not sum_rows:
        _require_one_row_each(header, times.values, [])
    cells = pa.chunked_array(
        [chunk for at in wide for chunk in table.cells[at].chunks], pa.string()
    )
    try:
        values = parse_counts(cells.combine_chunks(), table, options.missing or ())
    except BadCell as bad:
        position, row = divmod(bad.row, len(table))
        raise table.complaint(wide[position], row, str(bad)) from None
    wanted = [value for value in (where or {}).values() if isinstance(value, str) and value]
    name = str(label) if label is not None else ", ".join(wanted) or "value"
    return Times(np.repeat(times.values, len(table)), times.dated), values, name


def _require_one_row_each(table: Table, times: Array, others: list[int]) -> None:
    """Refuse rows that share a time, naming the column that tells them apart."""
    repeated = pd.Index(times).duplicated()
    if not repeated.any():
        return
    same_time = times == times[repeated.argmax()]
    first, second = np.flatnonzero(same_time)[:2]
    variety = {at: len(table.cells[at].filter(same_time).unique()) for at in others}
    differing = [at for at in others if variety[at] > 1]
    adding = "add them up with sum_rows=True (--sum-rows)"
    if not differing:
        raise Unreadable(
            f"{table.place(first)} and {table.place(second)} have the same date or time; "
            f"remove one, or {adding}"
        )

    at = max(
        differing,
        key=lambda at: (not _holds_quantities(table, at), _is_place(table, at), variety[at]),
    )
    values = table.cells[at].unique()[:20].to_pylist()
    example = f"where={{{quoted(table.columns[at])}: {quoted(values[0])}}}"
    raise Unreadable(
        f"there are several rows for each date, which differ in {table.mention(at)} "
        f"({listed(values, 6)}); choose one, as with {example} (--where), or {adding}"
    )


def _is_place(table: Table, at: int) -> bool:
    return _PLACE.fullmatch(name_key(table.columns[at])) is not None


def _question_places(table: Table, others: list[int]) -> None:
    """Places whose dates do not overlap would pass for one series."""
    for at in others:
        if _is_place(table, at) and not holds_numbers(table.cells[at]):
            values = table.cells[at].unique()[:5].to_pylist()
            if len(values) > 1:
                table.notes.warn(
                    f"{table.mention(at)} changes over time ({listed(values, 4)}); "
                    f"if these are different places, choose one with {option('where')}"
                )
                return
