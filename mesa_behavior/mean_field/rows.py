"""Laying the followers of all rules out as rows and cohorts."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.population import FACTORS
from mesa_behavior.mean_field.calls import address_of
from mesa_behavior.mean_field.followers import Followers
from mesa_behavior.mean_field.form import MeanFieldForm
from mesa_behavior.mean_field.tables import Rules

Forms = Sequence[MeanFieldForm | None]


def shape_of(followers: Sequence[Followers], forms: Forms) -> tuple[Any, ...]:
    """All that `Rows` depends on, which a change of parameters can change."""
    return tuple(
        (own.way, own.modes)
        if form is None
        else (len(form.shares), *form.columns, form.after_infection, form.decide, form.after_step)
        for own, form in zip(followers, forms, strict=True)
    )


class Curve(NamedTuple):
    name: str
    states: Array  # over which it is a mean


class Rows:
    """The rows of all rules, and what stays the same about them from one solution to the next."""

    def __init__(
        self, followers: Sequence[Followers], forms: Forms, alive: Array, mixture: bool
    ) -> None:
        self._followers, self._alive = followers, alive
        pairs = list(zip(followers, forms, strict=True))
        self.modes = np.array([own.modes if f is None else len(f.shares) for own, f in pairs])
        sizes = [len(own.shares) * modes for own, modes in zip(followers, self.modes, strict=True)]
        self.first = np.cumsum([0, *sizes])
        self.slices = [
            slice(*ends) for ends in zip(self.first.tolist(), self.first[1:].tolist(), strict=False)
        ]
        self.count = int(self.first[-1])
        self.stratum = self.by_row([own.stratum for own in followers])
        self.after_infection = np.arange(self.count)
        for rows, modes, form in zip(self.slices, self.modes, forms, strict=True):
            if form is not None and form.after_infection is not None:
                if not 0 <= form.after_infection < modes:
                    raise ValueError(f"after_infection must be a mode, from 0 to {modes - 1}")
                mode = np.arange(rows.stop - rows.start) % modes
                self.after_infection[rows] += form.after_infection - mode
        self.infection_changes_modes = bool((self.after_infection != np.arange(self.count)).any())

        self.own_names = [own.column_names(form) for own, form in pairs]
        self.names = list(dict.fromkeys(name for names in self.own_names for name in names))
        numbers = np.full((len(pairs), max(map(len, self.own_names))), -1)
        for own, names in zip(numbers, self.own_names, strict=True):
            own[: len(names)] = [self.names.index(name) for name in names]
        self.curves = self._curves(forms, mixture)
        compiled = [form for form in forms if form is not None]
        self._rules = Rules(
            self.first,
            self.modes,
            np.array([address_of(form.decide) if form else 0 for form in forms]),
            np.array([address_of(f.after_step) if f and f.after_step else 0 for f in forms]),
            np.zeros(len(pairs), bool),
            np.array([own.way == "plain" for own in followers]),
            np.array(
                [alive if not f or f.switching is None else f.switching & alive for f in forms]
            ),
            *(np.empty(0),) * 5,
            numbers,
            any(form.watching for form in compiled),
            np.ones(self.count),
            np.array([self.names.index(curve.name) for curve in self.curves], np.int64),
            np.array([curve.states for curve in self.curves], float).reshape(-1, len(alive)),
        )
        self._columns = np.zeros((self.count, numbers.shape[1], len(alive)))
        self._columns[:, : len(FACTORS)] = 1

    def by_row(self, by_class: Sequence[Array]) -> Array:
        return np.concatenate([np.repeat(v, m) for v, m in zip(by_class, self.modes, strict=True)])

    def _curves(self, forms: Forms, mixture: bool) -> list[Curve]:
        if self._followers[0].rule is None and not mixture:
            return []
        wanted: Any = dict.fromkeys(FACTORS[:2])
        for own, names in zip(self._followers, self.own_names, strict=True):
            wanted |= dict.fromkeys(own.state_curves())
            if missing := set(own.state_curves()) - set(names):
                rule = type(own.rule).__name__
                raise ValueError(f"the columns of {rule}'s mean_field_form lack {missing.pop()!r}")
        if not mixture and forms[0] is not None and forms[0].curves is not None:
            wanted = forms[0].curves
        alive = self._alive
        return [
            Curve(name, alive if flags is None else flags & alive) for name, flags in wanted.items()
        ]

    def shares(self, forms: Forms) -> Array:
        """Each row's share of the population at the start."""
        shares = np.zeros(self.count)
        for rows, own, form in zip(self.slices, self._followers, forms, strict=True):
            if form is None or len(form.shares) == 1:
                shares[rows.start : rows.stop : own.modes] = own.shares
            else:
                shares[rows] = (own.shares[:, None] * form.shares).ravel()
        return shares

    def rules(self, forms: Forms, influence: Array, continuous: bool) -> Rules:
        """Fresh tables, since rules write to them."""
        columns, within = self._columns.copy(), self._rules.within_step.copy()
        table = np.zeros((self.count, max(len(form.table) if form else 0 for form in forms)))
        shared, first_shared = [_NOTHING], [0]
        for position, form in enumerate(forms):
            if form is not None:
                rows, size = self.slices[position], len(self._followers[position].shares)
                by_class = table[rows].reshape(size, len(form.shares), table.shape[1]).T
                for place, values in enumerate(form.table):
                    by_class[place] = values
                own = columns[rows].reshape(size, len(form.shares), *columns.shape[1:])
                for name, values in form.columns.items():
                    own[:, :, self.own_names[position].index(name)] = values
                within[position] = continuous and form.decisions_per_step > 0
                shared.append(np.asarray(form.shared, float).ravel())
            first_shared.append(first_shared[-1] + (0 if form is None else len(shared[-1])))
        return self._rules._replace(
            within_step=within,
            first_shared=np.array(first_shared),
            shared=np.concatenate(shared),
            table=table,
            columns=columns,
            written=np.zeros((columns.shape[1], self.count)),
            influence=influence,
        )


_NOTHING = np.empty(0)
