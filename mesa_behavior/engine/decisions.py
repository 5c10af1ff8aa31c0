"""Decisions as events of the continuous clock: each sees the epidemic at its own instant."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array, PerAgent
from mesa_behavior.engine.course import Course
from mesa_behavior.engine.jit import inline
from mesa_behavior.engine.links import Links
from mesa_behavior.engine.population import Factors, Health
from mesa_behavior.engine.random import Key, uniforms

# Slots of Deciders.running, which the event loop keeps up to date.
# From _BY_GROUP on, each group has two: its cases, and their transmissibility.
NEXT_AT, _MADE, _NEXT_AGENT, _LAST_RISK, _LAST_CHOICE, CASES, TRANSMISSIBILITY, _BY_GROUP = range(8)


class DecisionEvents(NamedTuple):
    """Decisions that the continuous clock runs as events, each at its own instant.

    Susceptible agents decide at their `rate`. `rule(row, risk, policy)` is a numba cfunc that
    says whether to protect, given a pointer to the agent's row of `table` (or to its only row).
    Where agents share a few rows, `rows` gives the position of each one's.
    """

    rule: Any
    table: Array
    rate: PerAgent
    protected: Array
    protected_susceptibility: PerAgent
    rows: Array | None = None


class Deciders(NamedTuple):
    """One time unit's decisions: a single Poisson stream, thinned to each agent's own rate.

    An array of length 1 holds a value that all agents share.
    """

    table: Array
    rows: Array  # each agent's, or empty if the table has one for each or for all
    rate: Array
    top_rate: float
    protected: Array
    protected_susceptibility: Array
    usual_susceptibility: Array
    policy: float
    time: int
    key: Key
    old_news: Array  # the risk believed through the whole step, where news is delayed
    local: bool
    visible: Array
    reporting: float
    reporting_key: Key
    distortion: Array
    running: Array


def nothing_decided_yet(groups: int) -> Array:
    """`Deciders.running` at the start of a step."""
    running = np.zeros(_BY_GROUP + 2 * groups)
    running[NEXT_AT] = running[_LAST_RISK] = np.nan
    return running


@inline
def is_reported(times_infected: Array, key: Key, agent: int, reporting: float) -> bool:
    """One draw per infection, so a missed case stays missed."""
    return reporting == 1 or uniforms(key, agent, times_infected[agent], 0, 0)[0] < reporting


@inline
def own(values: Array, agent: int) -> Any:
    return values[agent if len(values) > 1 else 0]


@inline
def schedule_decision(deciders: Deciders, n: int, now: float) -> None:
    running = deciders.running
    running[_MADE] += 1
    made = int(running[_MADE])
    wait, who = uniforms(deciders.key, made, made >> 32, deciders.time, 0)
    running[NEXT_AT] = now - math.log(wait) / (n * deciders.top_rate)
    running[_NEXT_AGENT] = who * n


@inline
def count_case(
    deciders: Deciders,
    health: Health,
    course: Course,
    factors: Factors,
    links: Links,
    agent: int,
    sign: int,
) -> None:
    """Add an agent to the running totals of what can be seen, or take it out."""
    state = health.state[agent]
    if deciders.visible[state]:
        transmissibility = (
            course.infectiousness[state] * factors.activity[agent] * factors.infectivity[agent]
        )
        deciders.running[CASES] += sign
        deciders.running[TRANSMISSIBILITY] += sign * transmissibility * links.ungrouped_rates[agent]
        if len(links.groups.group_of):
            slot = _BY_GROUP + 2 * links.groups.group_of[agent]
            deciders.running[slot] += sign
            deciders.running[slot + 1] += sign * transmissibility


@inline
def _believed_risk(
    deciders: Deciders,
    health: Health,
    course: Course,
    factors: Factors,
    links: Links,
    agent: int,
    per_contact: float,
    mixing: float,
) -> float:
    """`Observation.risk` for one agent, at this instant."""
    if len(deciders.old_news):
        return own(deciders.old_news, agent)
    running, reporting = deciders.running, deciders.reporting
    contacts, met_cases, risk = links.ungrouped_rates[agent], 0.0, 0.0
    for group in range(len(links.groups.meets)):
        meets = links.groups.meets[links.groups.group_of[agent], group]
        contacts += meets * (links.groups.starts[group + 1] - links.groups.starts[group])
        if running[_BY_GROUP + 2 * group] > 0:
            met_cases += reporting * meets * running[_BY_GROUP + 2 * group]
            risk += reporting * meets * max(0.0, running[_BY_GROUP + 2 * group + 1])
    if deciders.local and len(links.indptr):
        for entry in range(links.indptr[agent], links.indptr[agent + 1]):
            other = links.indices[entry]
            state = health.state[other]
            weight = links.weights[entry] if len(links.weights) else 1.0
            contacts -= weight * course.dead[state]
            if deciders.visible[state] and is_reported(
                health.times_infected, deciders.reporting_key, other, reporting
            ):
                transmissibility = course.infectiousness[state] * factors.activity[other]
                risk += weight * transmissibility * factors.infectivity[other]
                met_cases += weight
        prevalence = met_cases / contacts if met_cases > 0 else 0.0
    else:
        prevalence = reporting * running[CASES] / len(health.state)
        if running[CASES] > 0 and links.total_rate > 0:
            share = max(0.0, running[TRANSMISSIBILITY]) / links.total_rate
            risk += reporting * links.ungrouped_rates[agent] * share * mixing
    distortion = own(deciders.distortion, agent)
    if distortion != 1 and prevalence > 0:
        risk *= prevalence ** (1 / distortion - 1)
    return per_contact * risk


@inline
def decide(
    deciders: Deciders,
    rule: Any,
    health: Health,
    course: Course,
    factors: Factors,
    links: Links,
    per_contact: float,
    mixing: float,
) -> None:
    """Run the decision that is due, and schedule the next."""
    running = deciders.running
    agent = int(running[_NEXT_AGENT])
    # The fraction left over from choosing the agent is uniform too, and does the thinning.
    takes_turn = (running[_NEXT_AGENT] - agent) * deciders.top_rate < own(deciders.rate, agent)
    if takes_turn and course.relative_susceptibility[health.state[agent]] > 0:
        risk = _believed_risk(deciders, health, course, factors, links, agent, per_contact, mixing)
        if len(deciders.table) > 1 or risk != running[_LAST_RISK]:
            position = deciders.rows[agent] if len(deciders.rows) else agent
            row = deciders.table[position if len(deciders.table) > 1 else 0]
            running[_LAST_RISK], running[_LAST_CHOICE] = (
                risk,
                rule(row.ctypes, risk, deciders.policy),
            )
        protects = running[_LAST_CHOICE] > 0
        deciders.protected[agent] = protects
        chosen = deciders.protected_susceptibility if protects else deciders.usual_susceptibility
        factors.susceptibility[agent] = own(chosen, agent)
    schedule_decision(deciders, len(health.state), running[NEXT_AT])
