"""Time-stamped contacts, from a file or a data frame."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.networks.edges import (
    is_mirrored,
    read_edges,
    read_weights,
    require_an_edge,
)
from mesa_behavior.files.networks.roles import Roles, assign_roles
from mesa_behavior.files.options import (
    Column,
    FilePath,
    Notes,
    Options,
    Unreadable,
    Weight,
    listed,
    naming,
    option,
)
from mesa_behavior.files.tables.rows import matches
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.typed import series_as_text, typed_table

if TYPE_CHECKING:
    import pandas as pd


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
    """

    labels: list[Hashable]
    first: Array
    second: Array
    times: Array
    weights: Array | None = None

    def __repr__(self) -> str:
        return f"ContactList({len(self.labels):,} people, {len(self.times):,} contacts)"


def read_contacts(path: FilePath, **options: Any) -> ContactList:
    """Read a list of time-stamped contacts.

    Takes the options of `read_network`, and raises as it does, and also if no column is known to
    hold the times.

    Returns
    -------
    ContactList
    """
    with naming(str(path)):
        edges = read_edges(path, Options.named(options))
        return _contact_list(
            edges.table, edges.roles, edges.labels, edges.first, edges.second, edges.weights
        )


def contacts_from_frame(
    frame: pd.DataFrame,
    *,
    source: Column | None = None,
    target: Column | None = None,
    time: Column | None = None,
    weight: Weight | None = None,
) -> ContactList:
    """Take time-stamped contacts from a data frame. Its ids keep their type.

    Parameters
    ----------
    frame : DataFrame
        One row per contact. A named index counts as further columns, after the others.
    source, target, time, weight : str or int, optional
        As for `read_network`. An integer is a column's label if the frame has such a label, and
        otherwise a position counted from 1.

    Returns
    -------
    ContactList
    """
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"contacts must be a DataFrame, not {type(frame).__name__}")
    series = [frame.iloc[:, index] for index in range(frame.shape[1])]
    series += [
        frame.index.get_level_values(level).to_series()
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    source, target, time, weight = (
        str(at) if type(at) is int and at in frame.columns else at
        for at in (source, target, time, weight)
    )
    options = Options(source, target, weight, time)
    with naming("the data frame"):
        names = [str(column.name) for column in series]
        table = typed_table(names, list(map(series_as_text, series)), Notes("the data frame"))
        roles = assign_roles(table, options)
        for index in (roles.source, roles.target):
            if (missing := series[index].isna().to_numpy() | matches(table.cells[index], "")).any():
                raise table.complaint(index, int(missing.argmax()), "where an id is needed; add it")
        ends = [series[index].to_numpy() for index in (roles.source, roles.target)]
        if ends[0].dtype != ends[1].dtype:
            ends = [end.astype(object) for end in ends]
        codes, labels = pd.factorize(np.column_stack(ends).ravel())
        first, second = codes.astype(np.int32).reshape(-1, 2).T
        require_an_edge(first, second)
        weights = read_weights(table, roles.weight)
        return _contact_list(table, roles, labels.tolist(), first, second, weights)


def _contact_list(
    table: Table,
    roles: Roles,
    labels: Sequence[Hashable],
    first: Array,
    second: Array,
    weights: Array | None,
) -> ContactList:
    if roles.time is None:
        used = (roles.source, roles.target, roles.weight)
        left = [name for index, name in enumerate(table.columns) if index not in used]
        choice = f"one of {listed(left)}" if left else "a column of times, after adding one"
        raise Unreadable(
            f"no single column is known to hold the times; pass {option('time')} with {choice}"
        )
    times = table.times(roles.time + 1)
    if _are_day_numbers(table.columns[roles.time], times):
        table.notes.warn(
            "the times look like a spreadsheet's day numbers; if so, a step length of 1 is a day"
        )
    keep = first != second
    if not keep.all():
        table.notes.warn(f"contacts of a person with themselves are left out ({(~keep).sum():,})")
    first, second, times = first[keep], second[keep], times[keep]
    if is_mirrored(first, second, times):
        table.notes.warn("every contact stands in both directions, and each row counts")
    return ContactList(
        list(labels), first, second, times, None if weights is None else weights[keep]
    )


def _are_day_numbers(name: str, times: Array) -> bool:
    """Dates that lost their format count days from 1900. This range is 2000 to 2050."""
    in_range = times.min() >= 36_526 and times.max() < 55_154
    return bool(in_range and ("date" in name.lower() or (times % 1).any()))
