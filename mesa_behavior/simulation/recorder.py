"""The curves of a run: what each column is, and its value at every time."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mesa_behavior.base.curves import RESERVED_COLUMNS, as_curves


class Source(NamedTuple):
    """Gives the present value of some curves, all of one kind."""

    kind: str
    read: Callable[[], Mapping[str, float]]


class Recorder:
    """A time's row is stored when the next step begins, since until then it can change."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._sources = sources
        self._rows: list[list[float]] = []
        self._kinds: dict[str, str] = {}

    def present(self) -> dict[str, float]:
        row: dict[str, float] = {}
        for kind, read in self._sources:
            values = read()
            if not self._rows:
                taken = values.keys() & {*row, *RESERVED_COLUMNS}
                if taken and kind in ("behavior", "process"):
                    raise ValueError(f"the {kind}'s curve {taken.pop()!r} needs another name")
                self._kinds |= dict.fromkeys(values, kind)
            row |= values
        return row

    def record(self) -> None:
        if not self._rows:
            return self._rows.append(list(self.present().values()))
        row: list[float] = []
        for _, read in self._sources:
            row += read().values()
        return self._rows.append(row)

    def first(self) -> dict[str, float]:
        """The row of time 0."""
        return dict(zip(self._kinds, self._rows[0], strict=True)) if self._rows else self.present()

    def curves(self, time: int) -> pd.DataFrame:
        present = self.present()
        rows = [*self._rows[:time], list(present.values())]
        if any(len(row) != len(present) for row in rows):
            raise ValueError("a part's curves() must return the same columns at every step")
        return as_curves(dict(zip(present, np.array(rows, float).T, strict=True)), self._kinds)
