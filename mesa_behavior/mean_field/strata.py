"""Sorting people into strata, within which they are alike in some traits."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array

_MOST_QUANTILES = 48  # of one distribution
_MOST_COMBINATIONS = 400  # of several
_MOST_BINS = 128


class ByPerson(NamedTuple):
    """A value for each person. Where they are many, near ones share a stratum unless `exact`."""

    values: Array
    exact: bool = False


class ByGroup(NamedTuple):
    """A value for each group of a contact matrix."""

    values: Array


class ByChance(NamedTuple):
    """Values that are drawn independently of all else, given by their quantile function."""

    quantile: Callable[[Array], Array]


class Attribute(NamedTuple):
    """The key of the trait that numbers an attribute's groups."""

    name: str


Trait = ByPerson | ByGroup | ByChance


@dataclass(frozen=True)
class Strata:
    shares: Array
    values: Mapping[Hashable, Array]  # by trait
    parent: Array  # the stratum of people that each was split from
    members: Array | None = None  # by person: that parent, if any trait is given by person

    def __len__(self) -> int:
        return len(self.shares)

    def mean_of(self, values: Array) -> Array:
        """Each stratum's mean of a per-person array."""
        assert self.members is not None
        return (np.bincount(self.members, values) / np.bincount(self.members))[self.parent]

    def split(self, traits: Mapping[Hashable, ByChance]) -> tuple[Strata, Array]:
        """Each stratum by quantile of these traits, and the stratum that each part came from."""
        count = max(2, min(_MOST_QUANTILES, int(_MOST_COMBINATIONS ** (1 / max(len(traits), 1)))))
        strata, origin = self, np.arange(len(self))
        for name, trait in traits.items():
            values, shares = _quantiles(trait, count)
            old = np.repeat(np.arange(len(strata)), len(values))
            strata = replace(
                strata,
                shares=np.outer(strata.shares, shares).ravel(),
                values={key: column[old] for key, column in strata.values.items()}
                | {name: np.tile(values, len(strata))},
                parent=strata.parent[old],
            )
            origin = origin[old]
        return strata, origin


def stratify(
    traits: Mapping[Hashable, Trait], group_shares: Array, groups: Callable[[], Array]
) -> Strata:
    """`groups()` gives each person's group, and is called only if a trait is given by person."""
    own = {name: trait for name, trait in traits.items() if isinstance(trait, ByPerson)}
    by_group = {name: trait for name, trait in traits.items() if isinstance(trait, ByGroup)}
    if own:
        own |= {name: ByPerson(t.values[groups()], True) for name, t in by_group.items()}
        strata = _of_people(own)
    else:
        shares = group_shares if by_group else np.ones(1)
        kept = np.flatnonzero(shares)
        values = {name: trait.values[kept] for name, trait in by_group.items()}
        strata = Strata(shares[kept], values, np.arange(len(kept)))
    return strata.split({name: t for name, t in traits.items() if isinstance(t, ByChance)})[0]


def _of_people(traits: Mapping[Hashable, ByPerson]) -> Strata:
    most = _MOST_BINS
    while True:
        members = np.zeros(1, np.int64)
        for values, exact in traits.values():
            codes = bins_of(values, len(values) if exact else most)
            members = _renumbered(members * (codes.max() + 1) + codes)
        if most <= 4 or members.max() < 10 * _MOST_COMBINATIONS:
            break
        most //= 2
    sizes = np.bincount(members)
    anyone = np.empty(len(sizes), np.int64)
    anyone[members] = np.arange(len(members))
    means = {}
    for name, (values, _) in traits.items():
        # Counted from a member's own value, so that people who are alike keep it to the last bit.
        own = values[anyone].astype(float)
        means[name] = own + np.bincount(members, values - own[members]) / sizes
    return Strata(sizes / len(members), means, np.arange(len(sizes)), members)


def _renumbered(codes: Array) -> Array:
    if codes.min() >= 0 and codes.max() < 4 * len(codes):
        return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
    return np.unique(codes, return_inverse=True)[1]


def bins_of(values: Array, most: int) -> Array:
    """A number for each value, which near values share where more than `most` differ."""
    codes = _renumbered(values.astype(np.int64)) if values.dtype.kind in "biu" else None
    if codes is not None and codes.max() < most:
        return codes
    distinct, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if len(distinct) <= most:
        return codes
    # Half of the edges follow the people, and half their squares, since a few hubs weigh much.
    squares = counts * (distinct - float(distinct[0])) ** 2
    place = np.cumsum(counts) / counts.sum() + np.cumsum(squares) / squares.sum()
    return _renumbered(np.minimum(place * (most / 2), most - 1).astype(np.int64))[codes]


@cache
def gauss_legendre(count: int) -> tuple[Array, Array]:
    """Levels from 0 to 1, and their weights."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def _quantiles(trait: ByChance, count: int) -> tuple[Array, Array]:
    """A few values and their shares: all of them if they are few, or else a quadrature."""
    fine = 2**14
    values, counts = np.unique(trait.quantile((np.arange(fine) + 0.5) / fine), return_counts=True)
    if len(values) <= count:
        return values, counts / fine
    levels, weights = gauss_legendre(count)
    values, which = np.unique(trait.quantile(levels), return_inverse=True)
    return values, np.bincount(which, weights)


def drawn_from(distribution: Any, checked: Callable[[Array], Array]) -> ByChance:
    """A frozen distribution as a trait. One without quantiles is sampled."""
    if hasattr(distribution, "ppf"):
        return ByChance(lambda levels: checked(distribution.ppf(levels)))
    sample = distribution.rvs(size=100_000, random_state=np.random.default_rng(0))
    return ByChance(lambda levels: checked(np.quantile(sample, levels, method="inverted_cdf")))
