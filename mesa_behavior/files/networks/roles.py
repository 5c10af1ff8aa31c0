"""Which columns of a table hold an edge's ends, its weight and its time."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.options import Options, Unreadable, listed, option
from mesa_behavior.files.tables.dates import DATE
from mesa_behavior.files.tables.names import (
    could_hold_ids,
    id_pair,
    start_columns,
    time_columns,
    weight_columns,
)
from mesa_behavior.files.tables.rows import Texts, mask, matches
from mesa_behavior.files.tables.selection import marked
from mesa_behavior.files.tables.table import Table

ID_OPTIONS = f"{option('source')} and {option('target')}"
EVIDENCE_ROWS = 100_000

_WHOLE = r"-?\d{1,18}"
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"


@dataclass(frozen=True)
class Roles:
    """Indices of columns, from 0."""

    source: int
    target: int
    weight: int | None
    time: int | None
    end: int | None = None
    duration: int | None = None

    def unused(self, table: Table) -> list[int]:
        return sorted(set(range(len(table.columns))) - set(astuple(self)) - set(table.joined))


def join_id_columns(table: Table, options: Options) -> Options:
    """Where several columns name a person, add one that holds them all, as in "A/1"."""
    ends = [_id_columns(table, at) for at in (options.source, options.target)]
    if all(len(columns) < 2 for columns in ends):
        return options
    if len(ends[0]) != len(ends[1]):
        raise Unreadable(f"{ID_OPTIONS} must name equally many columns")
    table.joined = ends[0] + ends[1]
    markers = (*(options.missing or ()), "")
    for columns in ends:
        parts = [table.cells[at] for at in columns]
        nobody = np.any([marked(cells, markers) for cells in parts], axis=0)
        # Doubling keeps A/1 and 2 apart from A and 1/2.
        parts = [pc.replace_substring(cells, "/", "//") for cells in parts]
        labels = pc.binary_join_element_wise(*parts, "/")
        table.cells.append(pc.if_else(pa.array(nobody), "", labels))
        table.columns.append(" + ".join(table.columns[at] for at in columns))
    return replace(options, source=len(table.columns) - 1, target=len(table.columns))


def _id_columns(table: Table, chosen: Any) -> list[int]:
    if isinstance(chosen, str) and "," in chosen and not table.find(chosen):
        chosen = tuple(name.strip() for name in chosen.split(","))
    return [table.index(at) for at in chosen] if isinstance(chosen, tuple) else []


def assign_roles(table: Table, options: Options) -> Roles:
    """The user's choice comes first, then the header, then the values."""
    chosen = {role: table.index(column) for role, column in options.roles.items()}
    if len(set(chosen.values())) < len(chosen):
        same = [role for role in chosen if list(chosen.values()).count(chosen[role]) > 1]
        raise Unreadable(f"{option(same[0])} and {option(same[1])} name one column; choose two")
    free = [
        index
        for index, cells in enumerate(table.cells)
        if index not in (*chosen.values(), *table.joined)
        and (table.has_header or pc.any(pc.not_equal(cells, "")).as_py())
    ]
    ends = [chosen[role] for role in ("source", "target") if role in chosen]
    time, weight = chosen.get("time"), chosen.get("weight")
    if len(ends) + len(free) < 2:
        raise Unreadable(
            f"{table.place(0)} has no two columns of ids, which an edge needs; "
            f"check {option('separator')}"
        )
    if len(ends) < 2:
        if table.has_header:
            ends = _named_ends(table, free, ends)
        elif ends or time is not None or len(free) == 2:
            ends = _only_pair(table, free, ends) if ends else free[:2]
        else:
            ends, time = _unnamed_ends(table, free)
        if "target" in chosen:
            ends.reverse()
    free = [index for index in free if index not in ends]
    if weight is None and options.weight is not False:
        weights = [index for index in weight_columns(table.columns) if index in free]
        if len(weights) > 1:
            names = listed(table.columns[index] for index in weights)
            raise Unreadable(f"several columns hold weights ({names}); pass {option('weight')}")
        weight = weights[0] if weights else None
    if time is None:
        times = [index for index in time_columns(table.columns) if index in free]
        if not table.has_header:
            times = [index for index in free if matches(table.cells[index][:100], DATE).all()]
        times = times or [index for index in start_columns(table.columns) if index in free]
        time = times[0] if len(times) == 1 else None
    return Roles(ends[0], ends[1], weight, time, chosen.get("end"), chosen.get("duration"))


def _named_ends(table: Table, free: list[int], ends: list[int]) -> list[int]:
    pair = id_pair(table.columns)
    if pair and set(ends) <= set(pair) <= {*free, *ends}:
        return ends + [index for index in pair if index not in ends]
    names = [table.columns[index] for index in free]
    if len(ends) + len(free) == 2 and not time_columns(names) and not weight_columns(names):
        return ends + free
    likely = [index for index in free if could_hold_ids(table.columns[index])]
    # People who have several contacts stand in both columns, and in no third one.
    if not ends and len(likely) > 2:
        one, other, *rest = (table.cells[index][:EVIDENCE_ROWS] for index in likely)
        shared = _overlap(one, other)
        rivals = (max(_overlap(one, cells), _overlap(other, cells)) for cells in rest)
        if shared >= 0.2 and all(rival < shared / 2 for rival in rivals):
            return likely[:2]
    # Columns that are merely left over, such as name and age, need one id in common.
    unrelated = len(likely) == 2 and not ends and not _overlap(*(table.cells[at] for at in likely))
    return _only_pair(table, [] if unrelated else likely, ends)


def _only_pair(table: Table, free: list[int], ends: list[int]) -> list[int]:
    if len(ends) + len(free) != 2:
        raise Unreadable(
            f"it is unclear which two of {listed(table.columns)} hold the ids; pass {ID_OPTIONS}"
        )
    return ends + free


def _unnamed_ends(table: Table, free: list[int]) -> tuple[list[int], int | None]:
    """Tell "id id something" from "time id id", the layout of SocioPatterns."""
    first, second, third = (table.cells[index][:EVIDENCE_ROWS] for index in free[:3])
    one, two, three = (index + 1 for index in free[:3])
    if matches(first, DATE).all():
        return free[1:3], free[0]
    if _is_link_word(first, second, third):
        raise table.complaint(
            free[1], 0, f"as every row has; if the ids stand around it, pass {ID_OPTIONS}"
        )
    early, late = _overlap(first, second), _overlap(second, third)
    # Times are foreign to the ids, while the two columns of ids are much alike.
    foreign = early < late / 4 and late >= 0.2 and len(first) > 2
    doubtful = foreign
    whole = [bool(matches(cells, _WHOLE).all()) for cells in (first, second, third)]
    numeric = [bool(matches(cells, _NUMBER).all()) for cells in (first, second, third)]
    if numeric[0] and whole[1] == whole[2] == numeric[1] == numeric[2]:
        steps = np.diff(_numbers(first))
        rising, many = bool((steps >= 0).all()), len(first) >= 20
        counts_rows = whole[0] and (steps == 1).all()
        ids_second = free[1:3], free[0] if rising and not counts_rows else None
        if not (whole[0] and whole[1]):
            # The first column is of another kind than the two after it.
            doubtful = early <= late
            if doubtful and (late > 0 or not whole[0]):
                return ids_second
        elif mask(pc.equal(second, third)).mean() <= 0.05:
            ids = pa.chunked_array([*second.chunks, *third.chunks])
            unlike_ids = mask(pc.is_in(pc.unique(first), pc.unique(ids))).mean() < 0.5
            ticks = np.gcd.reduce(steps.astype(np.int64))
            if foreign and rising and unlike_ids and ticks > 0 and (many or ticks >= 5):
                return ids_second
            doubtful |= many and rising and late >= 0.5
    if doubtful:
        raise Unreadable(
            f"from {table.place(0)} on, the ids could be columns {one} and {two}, or {two} and "
            f"{three} after a time; pass {ID_OPTIONS}, or {option('time')}"
        )
    return free[:2], None


def _is_link_word(first: Texts, second: Texts, third: Texts) -> bool:
    """Whether the rows read like "a -> b" or "a knows b"."""
    if len(pc.unique(second)) > 1 or matches(second[:1], _NUMBER).all():
        return False
    return bool(matches(second[:1], "[-<=>–—→↔]+").all()) or _overlap(first, third) > 0


def _numbers(cells: Texts) -> Array:
    numbers = np.asarray(pc.replace_substring(cells, ",", ".").cast(pa.float64()))
    return np.clip(numbers, -1e18, 1e18)


def _overlap(one: Texts, other: Texts) -> float:
    """The share of the two columns' distinct values that stand in both."""
    one, other = pc.unique(one), pc.unique(other)
    shared = int(mask(pc.is_in(one, other)).sum())
    return shared / max(1, len(one) + len(other) - shared)
