"""The course of a disease, as the tables that kernels read."""

from __future__ import annotations

import math
from typing import NamedTuple

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import inline
from mesa_behavior.engine.random import Key, uniforms

MEMORYLESS = -1


class Course(NamedTuple):
    """The course of a disease.

    People may be divided into cells, such as age groups. A row is one state of one cell: all the
    states of the first cell, then those of the second. The other arrays have an entry per state.
    """

    infectiousness: Array
    relative_susceptibility: Array  # 0 where infection is impossible
    tracked: Array  # whether the clock must visit agents in this state
    dead: Array
    infected_state: int
    leave_rate: Array  # by row
    branches: Array  # by row: cumulative chances of each next state, given that the state is left
    knots: Array  # by row: where its sojourn's survival function begins and ends, or MEMORYLESS
    lengths: Array  # by knot
    outlasting: Array  # by knot: the chance of a sojourn longer than its length


@inline
def sojourn_time(course: Course, row: int, key: Key, agent: int, entries: int) -> float:
    """How long an agent stays in a state that it enters. The discrete clock rounds this up."""
    if course.leave_rate[row] == 0:
        return math.inf
    draw, _ = uniforms(key, agent, entries, 0, 0)
    low, high = course.knots[row, 0], course.knots[row, 1]
    if low == MEMORYLESS:
        return -math.log(draw) / course.leave_rate[row]
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if course.outlasting[middle] >= draw else (low, middle)
    along = (course.outlasting[low] - draw) / (course.outlasting[low] - course.outlasting[high])
    return course.lengths[low] + along * (course.lengths[high] - course.lengths[low])


@inline
def next_state(course: Course, row: int, key: Key, agent: int, entries: int) -> int:
    """Where an agent goes on leaving a state. It draws only if there is a choice."""
    following = 0
    while course.branches[row, following] == 0:
        following += 1
    if course.branches[row, following] < 1:
        _, draw = uniforms(key, agent, entries, 0, 0)
        while draw >= course.branches[row, following]:
            following += 1
    return following
