"""Time-stamped contacts, from a file or a data frame."""

from __future__ import annotations

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.networks.edges import Edges, edge_options, is_mirrored, read_edges
from mesa_behavior.files.options import Options, Unreadable, listed, naming, option
from mesa_behavior.files.tables.dates import (
    DAY,
    SPREADSHEET_EPOCH,
    are_dates,
    parse_instants,
    parse_stamps,
)
from mesa_behavior.files.tables.names import duration_columns, end_columns
from mesa_behavior.files.tables.reading import name_of
from mesa_behavior.files.tables.selection import holds_numbers
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.values import BadCell


@dataclass(frozen=True, eq=False, repr=False)
class ContactList:
    """Who met whom and when: one entry per row, in the rows' order, without self-loops.

    Attributes
    ----------
    labels : list
        The ids, in order of first appearance.
    first, second : ndarray of int32
        The two people of each contact, as positions in `labels`.
    times : ndarray of float64
        In the file's own unit. Dates become seconds since 1970 (UTC).
    weights : ndarray of float64, or None
    ends : ndarray of float64, or None
        When each contact ends, if a column was chosen for that.
    zone : float or None
        If the times are dates, the seconds by which the earliest one's clock is ahead of UTC.
    unused_length : tuple or None
        If a column that seems to give the contacts' lengths was not chosen: the option that would
        choose it, its name, and the longest contact.
    """

    labels: list[Hashable]
    first: Array
    second: Array
    times: Array
    weights: Array | None = None
    ends: Array | None = None
    zone: float | None = None
    unused_length: tuple[str, str, float] | None = None

    def __repr__(self) -> str:
        return f"ContactList({len(self.labels):,} people, {len(self.times):,} contacts)"

    def time_of(self, name: str, moment: float | str) -> float:
        """A number or a date on the scale of `times`. A date without a zone has the file's."""
        if not isinstance(moment, str):
            return moment
        if self.zone is None:
            raise ValueError(f"{name} is {moment!r}, but the times are numbers; give one of those")
        try:
            stamp = parse_stamps(pa.array([moment]))
        except BadCell:
            raise ValueError(f"{name} is {moment!r}; write a date as 2024-01-31 06:00") from None
        return float(stamp.seconds[0] - np.nan_to_num(stamp.zones[0], nan=self.zone))


def read_contacts(source: Any, /, **options: Any) -> ContactList:
    """Read a list of time-stamped contacts from a file or a data frame.

    Takes the options of `read_network`, and `end`, `duration` and `dates`. It raises as that does,
    and also if no column is known to hold the times. A frame's ids keep their type, and its named
    index counts as further columns.
    """
    chosen = edge_options(source, options)
    with naming(name_of(source)):
        edges = read_edges(source, chosen)
        table, roles = edges.table, edges.roles
        if roles.time is None:
            left = [table.columns[index] for index in roles.unused(table)]
            choice = f"one of {listed(left)}" if left else "a column of times, after adding one"
            raise Unreadable(
                f"no single column is known to hold the times; pass {option('time')} with {choice}"
            )
        times, zone = _times(table, roles.time, chosen.dates)
        ends = _ends(edges, times, chosen)
        unused_length = _unused_length(edges, chosen)
    keep = edges.first != edges.second
    if not keep.all():
        table.notes.warn(f"contacts of a person with themselves are left out ({(~keep).sum():,})")
    first, second, times = edges.first[keep], edges.second[keep], times[keep]
    if is_mirrored(first, second, times):
        table.notes.warn("every contact stands in both directions, and each row counts")
    weights, ends = (None if each is None else each[keep] for each in (edges.weights, ends))
    return ContactList(edges.labels, first, second, times, weights, ends, zone, unused_length)


def _times(table: Table, index: int, reading: str | None) -> tuple[Array, float | None]:
    """A column's times, and their zone if they are dates."""
    with table.blaming(index) as cells:
        if are_dates(cells) and reading in (None, "day-first", "month-first"):
            times, zones = parse_instants(cells, reading)
            return times, float(zones[times.argmin()])
    if reading not in (None, "spreadsheet"):
        problem = f"to which {option('dates')} {reading!r} does not apply; leave it out"
        raise table.complaint(index, 0, problem)
    times = table.times(index + 1)
    if reading:
        return np.round((times - SPREADSHEET_EPOCH) * DAY, 3), 0
    if _are_day_numbers(table.columns[index], times):
        table.notes.warn(
            "the times look like a spreadsheet's day numbers; if so, a step length of 1 is a day, "
            "unless you pass dates='spreadsheet'"
        )
    unix = times.min() > 6e8 and times.max() < 3e9  # from 1989 to 2065
    return times, 0 if unix else None


def _ends(edges: Edges, times: Array, options: Options) -> Array | None:
    table, roles = edges.table, edges.roles
    if roles.end is not None:
        index, ends = roles.end, _times(table, roles.end, options.dates)[0]
        if are_dates(table.cells[index]) != are_dates(table.cells[roles.time or 0]):
            raise table.complaint(index, 0, "while the start is written another way; mend one")
    elif roles.duration is not None:
        index = roles.duration
        ends = times + table.numbers(index + 1)
    else:
        return None
    if (early := ends < times).any():
        problem = f"so it ends before it starts; mend it, or list it in {option('missing')}"
        raise table.complaint(index, int(early.argmax()), problem)
    return ends


def _unused_length(edges: Edges, options: Options) -> tuple[str, str, float] | None:
    table, unused = edges.table, edges.roles.unused(edges.table)
    if options.end is not None or options.duration is not None:
        return None
    for index in end_columns(table.columns):
        if index in unused:
            return "end", table.columns[index], np.inf
    for index in duration_columns(table.columns):
        if index in unused and holds_numbers(table.cells[index]):
            with suppress(ValueError):
                lengths = table.numbers(index + 1, allow_missing=True)
                return "duration", table.columns[index], float(np.nanmax(lengths))
    return None


def _are_day_numbers(name: str, times: Array) -> bool:
    """Dates that lost their format count days from 1900. This range is 2000 to 2050."""
    in_range = times.min() >= 36_526 and times.max() < 55_154
    return bool(in_range and ("date" in name.lower() or (times % 1).any()))
