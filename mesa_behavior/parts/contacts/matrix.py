"""Contacts between groups, such as ages, at the rates of a matrix."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array, PerAgent, read_only
from mesa_behavior.base.by import as_text
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import checked
from mesa_behavior.base.part import repeatable
from mesa_behavior.engine.groups import Groups, groups_of, member_at, with_contacts
from mesa_behavior.engine.jit import in_place, kernel
from mesa_behavior.engine.links import Links, links_between
from mesa_behavior.engine.random import Key
from mesa_behavior.engine.transmission import (
    Hits,
    Spread,
    Transmission,
    add_hit,
    contact_draws,
    contact_probability,
    source_factor,
)
from mesa_behavior.parts.attributes import GROUP
from mesa_behavior.parts.contacts.base import POPULATION_SIZE, Cases, Contacts
from mesa_behavior.parts.people import People

_FAR_FROM_RECIPROCAL = 0.1


class ContactMatrix(Contacts):
    """People in groups, who meet as strangers. It gives everyone the attribute `group`.

    Row i, column j is how many people of group j one person of group i meets in a step. The matrix
    is used as given: it sets the risk of the row's group, whether it is reciprocal or not.

    Parameters
    ----------
    matrix : array, DataFrame or path
    sizes : list, dict, Series or path
        The people in each group. Where both have labels, they are matched by label.
    n : int, optional
        The number of agents, if they are a sample in proportion. By default, all the people.
    bands : int or list, optional
        Gathers `sizes` by single years of age into the matrix's groups: their width in years,
        their lower edges, or their labels.
    **options
        How to read the matrix's file, such as `sheet=`, as for `read_network`.

    Attributes
    ----------
    matrix : ndarray
    sizes : Series
        The real people in each group, by the group's label.
    agents_by_group : Series
        The agents in each group.

    Examples
    --------
    >>> town = ContactMatrix([[9, 3], [1, 5]], sizes={"young": 25_000, "old": 75_000}, n=1000)
    >>> town.agents_by_group.to_dict()
    {'young': 250, 'old': 750}
    """

    fixed_attributes = ("matrix", "sizes", "n", "bands")
    has_neighbors = False

    @repeatable
    def __init__(
        self, matrix: Any, sizes: Any, *, n: int | None = None, bands: Any = None, **options: Any
    ) -> None:
        from mesa_behavior.files import gather_ages, read_matrix

        super().__init__()
        self.matrix, labels = read_matrix(matrix, **options)
        self.matrix.flags.writeable = False
        checked("each entry of the matrix", self.matrix, high=1e6)
        sizes = _checked_sizes(sizes)
        if bands is not None:
            by_width = isinstance(bands, int)
            sizes = gather_ages(sizes, bands, count=len(self.matrix) if by_width else None)
            if labels and set(labels) != set(sizes.index):  # the same bands, written otherwise
                sizes = sizes.reset_index(drop=True)
        self.sizes = _fixed(_in_order_of(labels, len(self.matrix), sizes).rename_axis(GROUP))
        people = float(self.sizes.sum())
        are_shares = people < 1.01 and (self.sizes % 1).any()
        if are_shares and n is None:
            raise ValueError(f"sizes add up to {people:g}; give numbers of people, or give n")
        self.n = POPULATION_SIZE.but(name="n").check(round(people) if n is None else n)
        self.population_size = float(self.n if are_shares else people)
        self.agents_by_group = _fixed(_apportioned(self.sizes, self.n))
        self.given_parameters = {"matrix": self.matrix, "sizes": self.sizes, "n": n}
        _warn_unless_reciprocal(self.matrix, self.sizes.to_numpy())

    def __repr__(self) -> str:
        return f"ContactMatrix({len(self.sizes)} groups, n={self.n:,})"

    def meet_people(self, people: People) -> None:
        super().meet_people(people)
        groups = groups_of(people.attributes.codes(GROUP), len(self.sizes))
        self.groups: Groups = with_contacts(groups, self.matrix)
        for cached in "_contacts", "_links":
            vars(self).pop(cached, None)

    def _for_each(self, by_group: Array) -> Array:
        by_group, values = by_group.astype(np.float32), np.empty(self.n, np.float32)
        if len(self.groups.members):
            return by_group.take(self.groups.group_of, out=values)
        starts = self.groups.starts.tolist()
        for group, value in enumerate(by_group):  # several times as fast as np.repeat
            values[starts[group] : starts[group + 1]] = value
        return values

    @cached_property
    def _contacts(self) -> Array:
        return self._for_each(self.groups.meets @ np.diff(self.groups.starts))

    def contacts_per_step(self, time: int) -> PerAgent:
        return self._contacts

    def expected_risk(self, time: int, cases: Cases) -> PerAgent:
        groups = self.groups
        totals = np.zeros(len(self.matrix))
        _add_by_group(totals, groups.group_of, cases.agents, cases.transmissibility)
        return self._for_each(groups.meets @ totals)

    def find_infections(self, transmission: Transmission, weight: float) -> None:
        key = self.random_streams.key("spread")
        transmission.search_from_carriers(_find_between_groups, key, weight, self.groups)

    def continuous_links(self, time: int) -> Links:
        return self._links

    @cached_property
    def _links(self) -> Links:
        return links_between(self.groups, None)


def _fixed(series: pd.Series) -> pd.Series:
    return pd.Series(read_only(series.to_numpy(copy=True)), series.index, copy=False)


def _checked_sizes(sizes: Any) -> pd.Series:
    if isinstance(sizes, str | os.PathLike | pd.DataFrame):
        from mesa_behavior.files import read_sizes

        sizes = read_sizes(sizes)
    if (
        not isinstance(sizes, Mapping | pd.Series | list | tuple | np.ndarray)
        or getattr(sizes, "ndim", 1) > 1
    ):
        raise TypeError(f"sizes must be a list, a dict by group or a file, not {brief(sizes)}")
    sizes = pd.Series(sizes)
    if not len(sizes) or not checked("each of sizes", sizes.to_numpy(), low=0).any():
        raise ValueError("sizes must give some group people")
    if not sizes.index.map(as_text).is_unique:
        raise ValueError(f"sizes names a group twice: {brief(sizes.index.tolist())}")
    return sizes.astype(float)


def _in_order_of(labels: list[str] | None, count: int, sizes: pd.Series) -> pd.Series:
    if len(sizes) != count:
        hint = "; to gather single years of age, give bands" if len(sizes) > count else ""
        raise ValueError(f"the matrix has {count} groups, and sizes has {len(sizes)}{hint}")
    own = [as_text(label) for label in sizes.index]
    if labels is not None and set(own) == set(labels):
        return sizes.iloc[[own.index(label) for label in labels]]
    if labels is not None and own != [str(position) for position in range(count)]:
        missing = next(label for label in labels if label not in own)
        raise ValueError(
            f"sizes has no value for the matrix's group {missing!r}, and has {brief(own)}; "
            "use the same labels, or give sizes as a list in the matrix's order"
        )
    return sizes if labels is None else sizes.set_axis(labels)


def _apportioned(sizes: pd.Series, n: int) -> pd.Series:
    """n agents in proportion to the sizes, by the largest remainders."""
    exact = sizes.to_numpy() * (n / sizes.sum())
    agents = np.floor(exact + 1e-6).astype(np.int64)
    agents[np.argsort(agents - exact, kind="stable")[: n - agents.sum()]] += 1
    if (empty := (agents == 0) & (exact > 0)).any():
        raise ValueError(f"n = {n:,} leaves group {sizes.index[empty.argmax()]!r} empty; raise n")
    return pd.Series(agents, sizes.index)


def _unreciprocated(matrix: Array, sizes: Array) -> float:
    """The share of all contacts that the other side does not report."""
    totals = matrix * sizes[:, None]
    return float(abs(totals - totals.T).sum() / (2 * totals.sum() or 1))


def _warn_unless_reciprocal(matrix: Array, sizes: Array) -> None:
    if (share := _unreciprocated(matrix, sizes)) > _FAR_FROM_RECIPROCAL:
        turned = _unreciprocated(matrix.T, sizes)
        hint = f" Transposed, it would be {turned:.0%}." if turned < share / 2 else ""
        warnings.warn(
            f"the contact matrix is far from reciprocal: at these sizes, {share:.0%} of contacts "
            "are not matched by the other group's. It is used as given: row i, column j is how "
            f"many people of group j one person of group i meets.{hint}",
            stacklevel=3,
        )


@in_place
def _add_by_group(totals: Array, group_of: Array, agents: Array, values: Array) -> None:
    """Agents of one group mostly follow each other, so its total stays in a register."""
    group, total = 0, 0.0
    for case in range(len(agents)):
        own = group_of[np.uint32(agents[case])]
        if own != group:
            totals[group] = total
            group, total = own, totals[own]
        total += values[case]
    totals[group] = total


@kernel
def _find_between_groups(
    spread: Spread, hits: Hits, carriers: Array, key: Key, weight: float, groups: Groups
) -> int:
    """Draw only the contacts that would infect the most exposed person, and thin those."""
    found, last = 0, groups.onward.shape[1] - 1
    for source in carriers:
        ceiling = min(1.0, source_factor(spread, source) * spread.target_ceiling)
        group = groups.group_of[source]
        left, draw = weight * groups.onward[group, last] * ceiling, 0
        while left > 0:
            gap, place = contact_draws(spread, key, source, draw)
            if gap >= left:  # the logarithm below is larger still
                break
            left += math.log1p(-gap)
            if left <= 0:
                break
            target, thin = member_at(groups, group, place * groups.onward[group, last])
            infects = thin * ceiling < contact_probability(spread, source, target)
            found = add_hit(hits, found, source, target, infects)
            draw += 1
    return found
