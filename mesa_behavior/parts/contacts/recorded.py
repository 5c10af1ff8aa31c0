"""Measured contacts, replayed in the order in which they happened."""

from __future__ import annotations

import os
import warnings
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import REQUIRED, Parameter
from mesa_behavior.engine.graph import Graph, positions_in
from mesa_behavior.engine.transmission import Transmission
from mesa_behavior.parts.contacts.base import Contacts


class RecordedContacts(Contacts):
    """Time-stamped contacts, replayed from the earliest in steps of a chosen length.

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
    **options
        The options of `read_network`, such as `time=` to name the column of times.

    Attributes
    ----------
    steps : int
        The length of the recording.

    Examples
    --------
    >>> import pandas as pd
    >>> rows = pd.DataFrame({"time": [0, 20, 4000], "source": ["a", "a", "b"], "target": "c"})
    >>> RecordedContacts(rows, step_length=3600).steps
    2
    """

    step_length = Parameter(REQUIRED, "The length of a step, in the unit of the times", above=0)
    cycle = Parameter(False, "Whether to start again after the last step")

    def __init__(self, contacts: Any, **options: Any) -> None:
        from mesa_behavior.files import contacts_from_frame, read_contacts

        super().__init__(**{name: options.pop(name) for name in self.declared if name in options})
        if isinstance(contacts, str | os.PathLike):
            rows = read_contacts(contacts, **options)
        elif hasattr(contacts, "columns"):
            rows = contacts_from_frame(contacts, **options)
        else:
            raise TypeError(f"contacts must be a file's path or a DataFrame, not {brief(contacts)}")
        # The margin puts 0.3 into the fourth step of length 0.1, however the division rounds.
        steps = np.floor((rows.times - rows.times.min()) / self.step_length + 1e-9)
        if steps.max() >= 2**53:
            raise ValueError(f"step_length {self.step_length:g} is too short for these times")
        self.labels, self.n, self.steps = rows.labels, len(rows.labels), int(steps.max()) + 1

        # One entry per pair and step, so that the order of the rows cannot matter.
        ends = np.minimum(rows.first, rows.second), np.maximum(rows.first, rows.second)
        order = np.lexsort((*ends, steps))
        columns = [column[order] for column in (steps.astype(np.int64), *ends)]
        starts = np.flatnonzero(np.any([np.diff(column, prepend=-1) for column in columns], axis=0))
        self._step_of, self._first, self._second = (column[starts] for column in columns)
        weights = np.ones(len(order)) if rows.weights is None else rows.weights[order]
        self._weights = np.add.reduceat(weights, starts)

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

    @cached_property
    def fixed_graph(self) -> Graph:
        return Graph.from_edges(self.n, self._first, self._second, self._weights, self.labels)

    def take_labels(self, labels: Sequence[Hashable]) -> None:
        moved = positions_in(labels, self.labels or ())
        self._first, self._second = moved[self._first], moved[self._second]
        self.labels, self.n = labels, len(labels)
        vars(self).pop("fixed_graph", None)
