"""Groups of people who meet as strangers, at rates that depend on both sides' groups."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import inline


class Groups(NamedTuple):
    group_of: Array
    starts: Array  # where each group begins among the members, and at last their number
    members: Array  # everyone, by group; empty if that is the order of the indices
    meets: Array  # [i, j]: how often a person of group i meets one given person of group j
    onward: Array  # [j, i]: how often people of the groups up to i meet one person of group j


NO_GROUPS = Groups(
    np.empty(0, np.int32), np.zeros(1, np.int64), np.empty(0, np.int32), *np.empty((2, 0, 0))
)


def groups_of(group_of: Array, count: int) -> Groups:
    """The groups, as yet without contacts."""
    starts = np.append(0, np.bincount(group_of, minlength=count).cumsum())
    in_order = bool((group_of[1:] >= group_of[:-1]).all())
    members = group_of[:0] if in_order else np.argsort(group_of, kind="stable")
    return Groups(group_of, starts, members.astype(np.int32), *np.zeros((2, count, count)))


def with_contacts(groups: Groups, matrix: Array) -> Groups:
    """Row i, column j of `matrix` is how many people of group j one person of group i meets."""
    sizes = np.diff(groups.starts)
    meets = np.ascontiguousarray(matrix * (sizes > 0) / np.maximum(sizes, 1))
    return groups._replace(meets=meets, onward=np.ascontiguousarray((meets.T * sizes).cumsum(1)))


@inline
def member_at(groups: Groups, source_group: int, place: float) -> tuple[int, float]:
    """Whom a contact reaches, given its place from 0 to the source's whole onward rate.

    Where the place falls within that person's slot is uniform too, and is returned as well.
    """
    group = 0
    for passed in range(groups.onward.shape[1] - 1):
        group += place >= groups.onward[source_group, passed]
    before = groups.onward[source_group, group - 1] if group else 0.0
    slot = (place - before) / groups.meets[group, source_group]
    position = min(groups.starts[group] + int(slot), groups.starts[group + 1] - 1)
    return (groups.members[position] if len(groups.members) else position), slot - int(slot)
