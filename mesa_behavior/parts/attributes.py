"""Attributes of people, such as their age group: from the contacts, or from a table."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By, as_text
from mesa_behavior.base.messages import unknown

GROUP = "group"


class Cells(NamedTuple):
    """People divided by several attributes at once. Only combinations that occur have a cell."""

    codes: dict[str, Array]  # by attribute: each cell's position among the attribute's groups
    sizes: Array


class Attributes:
    """Everyone's attributes. The groups of a contact matrix need no array with an entry each.

    Parameters
    ----------
    groups : Series, optional
        The sizes of a matrix's groups, whose people follow each other in index order.
    table : DataFrame, optional
        A row per person, in index order. It overrides `node_data`.
    node_data : dict, optional
        A network's attributes, by label.
    """

    def __init__(
        self,
        n: int,
        labels: Sequence[Hashable] | None,
        groups: pd.Series | None = None,
        table: pd.DataFrame | None = None,
        node_data: Mapping[Hashable, Mapping[str, Any]] | None = None,
    ) -> None:
        self.n, self._labels, self.matrix_groups = n, labels, groups
        self._table, self._node_data = table, node_data or {}
        self._columns: dict[str, Any] = {}
        self.in_use: set[str] = set()  # those by which people have been divided

    @cached_property
    def _per_person(self) -> list[str]:
        names = dict.fromkeys(name for data in self._node_data.values() for name in data)
        return [*names | dict.fromkeys(() if self._table is None else self._table.columns)]

    @cached_property
    def names(self) -> list[str]:
        from_matrix = [] if self.matrix_groups is None else [GROUP]
        return [*dict.fromkeys([*from_matrix, *self._per_person])]

    def is_per_person(self, name: str) -> bool:
        """Whether it has an entry for each person, unlike the groups of a matrix."""
        if name not in self.names:
            hint = "" if self.names else " (a ContactMatrix, a network or attributes= gives some)"
            raise ValueError(unknown("attribute", name, map(str, self.names)) + hint)
        return name in self._per_person

    def __getitem__(self, name: str) -> Any:
        """Everyone's value: an array, or a Categorical for the groups of a matrix."""
        if name not in self._columns:
            if not self.is_per_person(name):
                column = pd.Categorical.from_codes(self.codes(name), self.groups(name))
            elif self._table is not None and name in self._table:
                column = self._table[name].array
            else:
                labels = range(self.n) if self._labels is None else self._labels
                column = pd.Series([self._node_data.get(one, {}).get(name) for one in labels]).array
            self._columns[name] = column
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self.names

    def groups(self, name: str) -> list[Hashable]:
        """An attribute's distinct values: in the order of a matrix, or else sorted."""
        if self.matrix_groups is not None and name == GROUP:
            return self.matrix_groups.index.tolist()
        self.is_per_person(name)
        return pd.Categorical(self[name]).remove_unused_categories().categories.tolist()

    def codes(self, name: str) -> Array:
        """Everyone's position in `groups(name)`."""
        groups = self.groups(name)
        self.in_use.add(name)
        if not self.is_per_person(name):
            assert self.matrix_groups is not None
            return np.repeat(np.arange(len(groups), dtype=np.int32), self.matrix_groups.to_numpy())
        own, values = pd.factorize(self[name])
        position = {as_text(group): code for code, group in enumerate(groups)}
        codes = np.array([*(position.get(as_text(value), -1) for value in values), -1], np.int32)[
            own
        ]
        if (codes < 0).any():
            index = int(codes.argmin())
            person = index if self._labels is None else self._labels[index]
            if own[index] < 0:
                raise ValueError(f"the person labelled {person!r} has no {name}; give everyone one")
            raise ValueError(
                f"the person labelled {person!r} has {name} {self[name][index]!r}, which the "
                f"contact matrix lacks; its groups are {', '.join(map(str, groups))}"
            )
        return codes

    def values_of(self, name: str, by: By) -> Array:
        """Everyone's value of a `By`."""
        return np.array(by.for_groups(name, self.groups(by.attribute)))[self.codes(by.attribute)]

    def cells(self, names: Sequence[str]) -> Cells:
        """The cells of these attributes. Those of a matrix's groups take no pass over people."""
        if any(map(self.is_per_person, names)):
            return self.cells_and_members(names)[0]
        if not names or self.matrix_groups is None:
            return Cells({}, np.array([self.n]))
        return Cells({GROUP: np.arange(len(self.matrix_groups))}, self.matrix_groups.to_numpy())

    def cells_and_members(self, names: Sequence[str]) -> tuple[Cells, Array | None]:
        """The cells, and everyone's cell, or None if all are in one."""
        if not any(map(self.is_per_person, names)):
            return self.cells(names), self.codes(GROUP) if names else None
        codes, cell = {name: self.codes(name) for name in names}, np.zeros(self.n, np.int64)
        for own in codes.values():
            _, first, cell = np.unique(
                cell * (int(own.max()) + 1) + own, return_index=True, return_inverse=True
            )
        return Cells({name: own[first] for name, own in codes.items()}, np.bincount(cell)), cell


def rows_for(table: pd.DataFrame, labels: Sequence[Hashable]) -> Array:
    """The table's row for each label, or −1. A number matches the same number written as text."""
    if (twice := table.index.duplicated()).any():
        raise ValueError(f"attributes has two rows labelled {table.index[twice.argmax()]!r}")
    wanted = pd.Index(labels, tupleize_cols=False)
    rows = table.index.get_indexer(wanted)
    if (rows < 0).any() and (as_texts := table.index.map(as_text)).is_unique:
        rows = np.where(rows < 0, as_texts.get_indexer(wanted.map(as_text)), rows)
    return rows
