"""Who is in which state at time 0."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By, each
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import probability
from mesa_behavior.parts.attributes import rows_for
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.people import People

Who = float | By | tuple[Hashable, ...]
"""A fraction of everyone, a fraction of each group, or people's labels."""


def checked_who(name: str, value: Any) -> Who:
    if isinstance(value, list | tuple | set | range | pd.Index) or np.ndim(value) == 1:
        if any(isinstance(one, bool | np.bool_) for one in value):
            raise TypeError(f"{name} takes people's labels, not one flag for each")
        if strange := [one for one in value if not isinstance(one, Hashable)]:
            raise TypeError(f"{name} takes people's labels, not {brief(strange[0])}")
        return tuple(value)
    return each(value, probability(0, "").but(name=name).check)


def checked_states(states: Any, disease: Disease, infected: Who) -> dict[str, Who]:
    if not isinstance(states, Mapping | None):
        raise TypeError(f"initial_states must look like {{'R': 0.1}}, not {brief(states)}")
    checked = {}
    for state, who in (states or {}).items():
        if disease.code(state, "initial_states") == 0:
            raise ValueError(f"all the others start in {state!r}; leave it out of initial_states")
        checked[state] = checked_who(f"initial_states[{state!r}]", who)
    total = sum(who for who in (infected, *checked.values()) if isinstance(who, float))
    if total > 1 + 1e-9:
        raise ValueError(f"initial_states and initial_infected add up to {total:g}, more than 1")
    return checked


def seed(people: People, infected: Who, states: Mapping[str, Who]) -> None:
    """Those named by label are placed first, and the rest are drawn from the others."""
    wanted: dict[str | None, Who] = {None: infected, **states}  # type: ignore[dict-item]
    for state in sorted(wanted, key=lambda state: not isinstance(wanted[state], tuple)):
        name = "initial_infected" if state is None else f"initial_states[{state!r}]"
        generator = people.generator("first cases" if state is None else f"initial state/{state}")
        agents = _chosen(people, name, wanted[state], generator, at_least_one=state is None)
        if state is not None:
            people.set_state(agents, state)
            continue
        ends = np.rint(np.cumsum(people.disease.first_cases[:-1]) * len(agents)).astype(int)
        for first_state, cases in zip(people.disease.states, np.split(agents, ends), strict=True):
            if len(cases):
                people.set_state(cases, first_state)


def _chosen(
    people: People, name: str, who: Who, generator: np.random.Generator, at_least_one: bool
) -> Array:
    def sample(fraction: float, members: Array | None) -> Array:
        size = people.n if members is None else len(members)
        count = max(round(fraction * size), int(at_least_one and fraction > 0 and size > 0))
        if members is None and people.population.counts[0] == size:
            return generator.choice(size, count, replace=False)
        free = np.flatnonzero(people.state == 0) if members is None else members
        free = free[people.state[free] == 0]
        if count > len(free) + len(people.disease.states):  # more than rounding explains
            raise ValueError(f"{name} asks for {count:,} people, and only {len(free):,} are left")
        return generator.choice(free, min(count, len(free)), replace=False)

    if isinstance(who, By):
        groups, codes = (
            people.attributes.groups(who.attribute),
            people.attributes.codes(who.attribute),
        )
        fractions = enumerate(who.for_groups(name, groups))
        samples = [sample(share, np.flatnonzero(codes == code)) for code, share in fractions]
        return generator.permutation(np.concatenate(samples))
    if not isinstance(who, tuple):
        return sample(who, None)
    agents = rows_for(pd.DataFrame(index=pd.Index(people.labels, tupleize_cols=False)), who)
    if (agents < 0).any():
        raise ValueError(
            f"{name} names {who[agents.argmin()]!r}, but nobody has that label; "
            f"labels look like {people.labels[0]!r}"
        )
    if (taken := people.state[agents] != 0).any():
        raise ValueError(f"{name} names {who[taken.argmax()]!r}, who has a first state already")
    return pd.unique(agents)
