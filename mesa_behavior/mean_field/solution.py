"""What the solver gives: arrays over time, computed from its record when they are asked for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import EPIDEMIC_CURVES
from mesa_behavior.base.messages import unknown
from mesa_behavior.mean_field.rows import Curve
from mesa_behavior.mean_field.steps import Record
from mesa_behavior.parts.diseases.base import Disease


class Solution:
    """Curves at times 0 to `steps`, as fractions of the population or, given one, of a group.

    `own_curves()` gives those that a rule computes itself, by name, time and group.
    """

    def __init__(
        self,
        disease: Disease,
        record: Record,
        steps: int,
        curves: Sequence[Curve],
        policy: Array,
        processes: Sequence[str],
        own_curves: Callable[[], Mapping[str, Array]] | None,
    ) -> None:
        self.disease, self.steps, self._record, self._curves = disease, steps, record, curves
        self._policy, self._processes, self.own_curves = policy, processes, own_curves

    @property
    def kinds(self) -> dict[str, str]:
        """Every curve's name and kind, in the order of the agents' columns."""
        names = self.own_curves() if self.own_curves else [curve.name for curve in self._curves]
        return (
            dict.fromkeys(self.disease.states, "state")
            | dict.fromkeys(EPIDEMIC_CURVES, "epidemic")
            | dict.fromkeys(names, "behavior")
            | dict.fromkeys(self._processes, "process")
            | {"policy": "policy"}
        )

    def _of(self, values: Array, group: int | None) -> Array:
        if values.shape[1] == 1:
            return values[: self.steps + 1, 0]
        if group is None:
            return values[: self.steps + 1].sum(axis=1)
        return values[: self.steps + 1, group] / self._record.states[0, group].sum()

    def entries(self, state: str, group: int | None = None) -> Array:
        """The entries into a state in the step that ends at each time."""
        return self._of(self._record.entries[:, :, self.disease.code(state)], group)

    def curve(self, name: str, group: int | None = None) -> Array:
        """One column of the curves."""
        record, disease = self._record, self.disease
        if name in disease.states:
            return self._of(record.states[:, :, disease.code(name)], group)
        if name == "prevalence":
            return self._of(record.states, group) @ disease.symptomatic
        if name == "incidence":
            return self._of(record.infections[:, :, 0], group)
        if name == "attack_rate":
            first = self._of(record.states, group)[0] @ disease.infected
            return np.minimum(first + self._of(record.infections[:, :, 1], group).cumsum(), 1)
        if name == "policy":
            return self._policy[: self.steps + 1]
        if name in self._processes:
            living = self._of(record.states, group) @ ~disease.dead
            return _mean(self._of(record.vaccinated, group), living)
        if self.own_curves is not None and name in (own := self.own_curves()):
            return own[name][: self.steps + 1, group or 0]
        for position, curve in enumerate(() if self.own_curves else self._curves):
            if curve.name == name:
                counted = self._of(record.states, group) @ curve.states
                return _mean(self._of(record.sums[:, :, position], group), counted)
        raise ValueError(unknown("curve", name, self.kinds))


def _mean(sums: Array, counted: Any) -> Array:
    """Where nobody is left to count, the latest mean stands."""
    if counted.min() > 0:
        return sums / counted
    latest = np.maximum.accumulate(np.where(counted > 0, np.arange(len(sums)), 0))
    return (sums / np.where(counted > 0, counted, 1))[latest]
