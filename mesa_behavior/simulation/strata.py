"""The curves of each group of people."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import unknown
from mesa_behavior.parts.actor import Actor
from mesa_behavior.parts.attributes import Cells
from mesa_behavior.parts.people import People


class Strata:
    """Keeps totals by cell at every time, and adds the cells up by any one attribute."""

    def __init__(self, people: People, cells: Cells, actors: Sequence[Actor]) -> None:
        self._people, self._cells, self._actors = people, cells, actors
        self._rows: list[Array] = []
        self._owners: dict[str, Actor] | None = None  # of the curves that are means over people

    def _present(self) -> Array:
        """By cell: people by state, infections, people ever infected, then sums and counts."""
        people, population = self._people, self._people.population
        if self._owners is None:
            named = {name: actor for actor in self._actors for name in actor.curves()}
            self._owners = {k: v for k, v in named.items() if v.values_behind(k) is not None}
        counts = population.health.counts.reshape(-1, len(people.disease.states))
        columns = [*counts.T, *population.health.infections.T]
        for name, actor in self._owners.items():
            behind: Any = actor.values_behind(name)
            values, among = behind
            if among is None:
                columns += [population.living_sums(values), counts @ ~people.disease.dead]
            else:
                columns += [population.living_sums(values * among), population.living_sums(among)]
        return np.array(columns, float)

    def record(self) -> None:
        self._rows.append(self._present())

    def curves_by(self, attribute: str) -> pd.DataFrame:
        people, disease = self._people, self._people.disease
        people.attributes.is_per_person(attribute)  # refuses one that does not exist
        if attribute not in self._cells.codes:
            raise ValueError(
                f"{attribute} was not recorded; build the model with group_by=[{attribute!r}]"
            )
        groups = people.attributes.groups(attribute)
        by_cell = np.array([*self._rows[: people.time], self._present()])  # time, column, cell
        totals = np.zeros((len(groups), *by_cell.shape[1::-1]))  # group, column, time
        np.add.at(totals, self._cells.codes[attribute], by_cell.T)
        sizes = np.bincount(self._cells.codes[attribute], self._cells.sizes, len(groups))[:, None]
        *states, infections, ever = totals[:, : len(disease.states) + 2].transpose(1, 0, 2)
        counts = dict(zip(disease.states, states, strict=True))
        counts["prevalence"] = np.tensordot(disease.symptomatic, states, 1)
        counts["incidence"] = np.diff(infections, prepend=infections[:, :1])
        counts["attack_rate"] = ever
        with np.errstate(invalid="ignore"):  # a group without people has no value
            columns = {name: values / sizes for name, values in counts.items()}
            for position, name in enumerate(self._owners or ()):
                first = len(disease.states) + 2 + 2 * position
                columns[name] = totals[:, first] / totals[:, first + 1]
        if attribute in (*columns, "time", "date"):
            raise ValueError(unknown("attribute", attribute, []) + f": {attribute} is a curve too")
        times = np.arange(people.time + 1)
        keys = {"time": times.repeat(len(groups))}
        keys[attribute] = pd.Categorical.from_codes(np.tile(range(len(groups)), len(times)), groups)
        return pd.DataFrame(keys | {name: values.T.ravel() for name, values in columns.items()})
