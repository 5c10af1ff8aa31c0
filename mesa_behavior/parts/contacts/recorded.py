"""Measured contacts, replayed in the order in which they happened."""

from __future__ import annotations

import datetime
import math
import os
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.memory import require_edges
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import REQUIRED, Parameter
from mesa_behavior.base.part import repeatable
from mesa_behavior.engine.graph import Graph, positions_in
from mesa_behavior.engine.transmission import Transmission
from mesa_behavior.parts.contacts.base import Contacts

if TYPE_CHECKING:
    from mesa_behavior.files import ContactList

_DAY, _WEEK = 86_400, 604_800  # seconds
_MARGIN = 1e-9  # puts 0.3 into the fourth step of length 0.1, however the division rounds


def _as_moment(name: str, value: Any) -> float | str:
    if isinstance(value, str | datetime.date | np.datetime64):
        return str(value)
    if isinstance(value, Real) and not isinstance(value, bool) and -1e300 < float(value) < 1e300:
        return float(value)
    raise TypeError(f"{name} must be a time or a date, not {brief(value)}")


class RecordedContacts(Contacts):
    """Time-stamped contacts, replayed in steps of a chosen length.

    Each row is one contact, or as many as its weight. After the last step nobody meets, unless
    the recording cycles. Its network, for `model.grid` and for imitation, links all who ever met.

    Parameters
    ----------
    contacts : path or DataFrame
        One row per contact: two ids and a time.
    step_length : float
        In the unit of the times, or in seconds if they are dates.
    cycle : bool
        Whether to start again after the last step.
    origin : float, date or str, optional
        When the first step begins, such as the midnight before the first contact. By default it
        begins with that contact.
    period : float, optional
        The length of one cycle, in the unit of `step_length`. With 604,800 seconds, a recording
        from Monday to Friday gets its weekend.
    end, duration : str, int or False, optional
        The column that says when each contact ends, or how long it lasts. The contact then counts
        in every step that it overlaps. False says that it counts only at its start.
    **options
        The options of `read_network`, such as `time=` to name the column of times, and `dates`,
        which is "day-first", "month-first" or "spreadsheet".

    Attributes
    ----------
    steps : int
        The length of the recording, or of its period.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"time": [0, 20, 4000], "source": ["a", "a", "b"], "target": "c"})
    >>> RecordedContacts(rows, step_length=3600).steps
    2
    """

    step_length = Parameter(REQUIRED, "The length of a step, in the unit of the times", above=0)
    cycle = Parameter(False, "Whether to start again after the last step")
    origin = Parameter(None, "When the first step begins", convert=_as_moment)
    period = Parameter(None, "The length of one cycle, in the unit of the times", above=0)

    @repeatable
    def __init__(self, contacts: Any, **options: Any) -> None:
        from mesa_behavior.files import ContactList, read_contacts

        super().__init__(**{name: options.pop(name) for name in self.declared if name in options})
        if isinstance(contacts, str | os.PathLike) or hasattr(contacts, "columns"):
            rows = read_contacts(contacts, **options)
        elif not isinstance(contacts, ContactList):
            raise TypeError(f"contacts must be a file's path or a DataFrame, not {brief(contacts)}")
        elif options:
            raise TypeError(f"{next(iter(options))} cannot be changed once the contacts are read")
        else:
            rows = contacts
        self.given_parameters["contacts"] = rows
        self.labels, self.n = rows.labels, len(rows.labels)
        row, steps = self._steps_of(rows)
        self.steps = self._steps_in_all(int(steps.max()) + 1)
        self._question_timing(rows)

        # One entry per pair and step, so that the order of the rows cannot matter.
        ends = np.minimum(rows.first, rows.second)[row], np.maximum(rows.first, rows.second)[row]
        order = np.lexsort((*ends, steps))
        columns = [column[order] for column in (steps.astype(np.int64), *ends)]
        starts = np.flatnonzero(np.any([np.diff(column, prepend=-1) for column in columns], axis=0))
        self._step_of, self._first, self._second = (column[starts] for column in columns)
        weights = np.ones(len(order)) if rows.weights is None else rows.weights[row][order]
        self._weights = np.add.reduceat(weights, starts)

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        return {} if values["cycle"] else {"period": "without cycle=True"}

    def _steps_of(self, rows: ContactList) -> tuple[Array | slice, Array]:
        """Each row, once for every step in which it counts, and those steps."""
        earliest = rows.times.min()
        origin = earliest if self.origin is None else rows.time_of("origin", self.origin)
        if origin > earliest:
            raise ValueError(
                f"origin is {self.origin!r}, which is after the first contact; give an earlier one"
            )
        with np.errstate(over="ignore"):
            first = last = np.floor((rows.times - origin) / self.step_length + _MARGIN)
            if rows.ends is not None:  # one that ends as a step begins is not in that step
                last = np.maximum(
                    first, np.ceil((rows.ends - origin) / self.step_length - _MARGIN) - 1
                )
        if last.max() >= 2**53:
            raise ValueError(f"step_length {self.step_length:g} is too short for these times")
        if rows.ends is None:
            return slice(None), first
        spans = last - first + 1
        require_edges(spans.sum(), "the recording, in steps of this length,", bytes_per_edge=80)
        row = np.repeat(np.arange(len(spans)), spans.astype(np.int64))
        return row, first[row] + np.arange(len(row)) - (np.cumsum(spans) - spans)[row]

    def _steps_in_all(self, recorded: int) -> int:
        if self.period is None:
            return recorded
        steps = self.period / self.step_length
        if not recorded - _MARGIN <= steps < 2**53 or not math.isclose(steps, round(steps)):
            raise ValueError(
                f"period is {self.period:,.10g}; give a multiple of step_length that spans the "
                f"recording, which lasts {recorded * self.step_length:,.10g}"
            )
        return round(steps)

    def _question_timing(self, rows: ContactList) -> None:
        """Warn where the steps seem not to be what the user has in mind."""
        doubts = []
        if rows.unused_length is not None and rows.unused_length[2] > self.step_length:
            keyword, column, _ = rows.unused_length
            doubts.append(
                f"each contact counts only at its start; pass {keyword}={column!r} to count it "
                f"for as long as it lasts, or {keyword}=False"
            )
        if rows.zone is not None:
            doubts += self._calendar_doubts(rows.times + rows.zone)
        for doubt in doubts:
            warnings.warn(doubt, stacklevel=3)

    def _calendar_doubts(self, local_times: Array) -> Iterator[str]:
        days = local_times // _DAY
        if self.origin is None and self.step_length % _DAY == 0:
            from_midnight = (local_times - days.min() * _DAY) // self.step_length
            if (from_midnight != (local_times - local_times.min()) // self.step_length).any():
                date, clock = str(np.datetime64(int(local_times.min()), "s")).split("T")
                yield (
                    f"steps begin at {clock[:5]}, the time of the first contact, so they mix "
                    f"calendar days; pass origin={date!r} to begin at midnight"
                )
        length = self.steps * self.step_length
        if self.cycle and self.period is None and length % _WEEK:
            on_weekdays = ((days + 3) % 7 < 5).all()  # 1970 began on a Thursday
            unit = _WEEK if on_weekdays and np.ptp(days) > 1 else _DAY
            if length % unit:
                skipped = "a weekend" if unit == _WEEK else "part of a day"
                yield (
                    f"the recording repeats after {length / _DAY:.3g} days, which leaves out "
                    f"{skipped}; pass period={math.ceil(length / unit) * unit} to keep it"
                )

    def __repr__(self) -> str:
        return f"RecordedContacts({self.n:,} people, {self.steps:,} steps, cycle={self.cycle})"

    def pairs_of_step(self, time: int) -> tuple[Array, Array, PerAgent]:
        step = time % self.steps if self.cycle else time
        now = slice(*np.searchsorted(self._step_of, [step, step + 1]))
        return self._first[now], self._second[now], self._weights[now]

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        spread = transmission.spread
        ends = spread.time == self.steps and not self.cycle
        if ends and spread.probability[spread.state[transmission.carriers]].any():
            warnings.warn(
                f"the recording ends after {self.steps:,} steps with people still infectious, "
                "and nobody meets in it after that; set cycle to repeat it",
                stacklevel=1,
            )
        super().find_infections(transmission, weight)

    def all_pairs(self) -> tuple[Array, Array, Array]:
        """Both ends and the weight of each pair, once for each step in which it met."""
        return self._first, self._second, self._weights

    @cached_property
    def fixed_graph(self) -> Graph:
        met = self._weights > 0
        ends = self._first[met], self._second[met]
        return Graph.from_edges(self.n, *ends, self._weights[met], self.labels)

    def take_labels(self, labels: Sequence[Hashable]) -> None:
        moved = positions_in(labels, self.labels or ())
        self._first, self._second = moved[self._first], moved[self._second]
        self.labels, self.n = labels, len(labels)
        vars(self).pop("fixed_graph", None)
