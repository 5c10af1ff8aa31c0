"""The course of a disease, as the tables that kernels read."""

from __future__ import annotations

import math
from typing import NamedTuple

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import inline
from mesa_behavior.engine.random import Key, uniforms


class Course(NamedTuple):
    """The course of a disease, with one entry per state."""

    infectiousness: Array
    relative_susceptibility: Array  # 0 where infection is impossible
    leave_rate: Array
    branches: Array  # cumulative chances of each next state, given that the state is left
    tracked: Array  # whether the clock must visit agents in this state
    infected_state: int


@inline
def sojourn_time(course: Course, state: int, key: Key, agent: int, entries: int) -> float:
    """How long an agent stays in a state that it enters. The discrete clock rounds this up."""
    if course.leave_rate[state] == 0:
        return math.inf
    return -math.log(uniforms(key, agent, entries, 0, 0)[0]) / course.leave_rate[state]


@inline
def next_state(course: Course, state: int, key: Key, agent: int, entries: int) -> int:
    """Where an agent goes on leaving a state. It draws only if there is a choice."""
    following = 0
    while course.branches[state, following] == 0:
        following += 1
    if course.branches[state, following] < 1:
        _, draw = uniforms(key, agent, entries, 0, 0)
        while draw >= course.branches[state, following]:
            following += 1
    return following
