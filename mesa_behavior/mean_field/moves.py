"""The compiled moves that are no part of the disease: changes of mode, imports and doses."""

from __future__ import annotations

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import in_place, inline, kernel
from mesa_behavior.mean_field.spread import add_multiple
from mesa_behavior.mean_field.tables import (
    ACTIVITY,
    SUSCEPTIBILITY,
    Cohorts,
    Compartments,
    Processes,
)

EVERYONE, CAUTIOUS, FLAGGED = range(3)  # who accepts a dose
_USUAL = 1 - 3e-8  # a factor above this is 1 in the agents' single precision


@inline
def switch_modes(
    disease: Compartments,
    cohorts: Cohorts,
    first: int,
    chances: Array,
    switching: Array,
    position: int,
    left: int,
    before: Array,
) -> None:
    """Move people, all at once, between the modes of the cohorts from `first` on."""
    mass, exits, modes = cohorts.mass, cohorts.exits, chances.shape[1]
    for timer in range(len(disease.timed)):
        k, length = disease.timed[timer], disease.longest[timer]
        if not disease.susceptibility[k]:  # nobody asks who leaves after the substeps `left`
            length = min(length, left)
        if switching[disease.state[k]]:
            _switch_exits(mass, exits, k, timer, first, chances, position, length, before)
    for k in range(len(disease.state)):
        if switching[disease.state[k]]:
            people, old = mass[k, first : first + len(chances)], before.flat
            for row in range(len(people)):
                old[row] = people[row]
            for row in range(len(people)):
                if old[row] > 0:
                    own, gone, start = chances[row], 0.0, np.uint32(row) // np.uint32(modes) * modes
                    classmates = people[start : start + modes]
                    for to in range(modes):
                        classmates[to] += old[row] * own[to]
                        gone += old[row] * own[to]
                    people[row] -= gone


@in_place
def _switch_exits(
    mass: Array,
    exits: Array,
    k: int,
    timer: int,
    first: int,
    chances: Array,
    position: int,
    length: int,
    before: Array,
) -> None:
    modes, end = chances.shape[1], position + length
    for own in range(first, first + len(chances), modes):
        for mode in range(modes):
            leaves = 0.0
            for to in range(modes):
                leaves += chances[own - first + mode, to] * (to != mode)
            if leaves > 0 and mass[k, own + mode] > 0:
                due, kept = exits[own + mode, timer, position:end], before[mode]
                for later in range(length):
                    kept[later] = due[later]
                    due[later] *= 1 - leaves
        for mode in range(modes):
            if mass[k, own + mode] > 0:
                for to in range(modes):
                    chance = chances[own - first + mode, to]
                    if chance > 0 and to != mode:
                        add_multiple(exits[own + to, timer, position:end], before[mode], chance)


@in_place
def enter_at_once(
    disease: Compartments, cohorts: Cohorts, cohort: int, k: int, amount: float, position: int
) -> None:
    """Note when those leave who are put into a compartment at the start of a step."""
    for timer in range(len(disease.timed)):
        if disease.timed[timer] == k and amount > 0:
            due = cohorts.exits[cohort, timer, position : position + disease.longest[timer]]
            course = min(cohorts.course[cohort], len(disease.stays) - 1)
            add_multiple(due, disease.first_stays[course, timer], amount)


@in_place
def _take(
    disease: Compartments, cohorts: Cohorts, cohort: int, k: int, share: float, to: int
) -> float:
    """Take a share out of a compartment, and into the same one of cohort `to` unless that is -1."""
    moved = share * cohorts.mass[k, cohort]
    cohorts.mass[k, cohort] -= moved
    if to >= 0:
        cohorts.mass[k, to] += moved
    for timer in range(len(disease.timed)):
        if disease.timed[timer] == k and moved > 0:
            due = cohorts.exits[cohort, timer]
            if to >= 0:
                add_multiple(cohorts.exits[to, timer], due, share)
            for later in range(len(due)):
                due[later] *= 1 - share
    return moved


@in_place
def import_cases(
    disease: Compartments,
    cohorts: Cohorts,
    amount: float,
    position: int,
    entries: Array,
    infections: Array,
) -> None:
    """Infect this share of the population, the more often the more susceptible."""
    open_to_it = 0.0
    for k in disease.susceptible:
        for cohort in range(len(cohorts.row)):
            exposed = disease.susceptibility[k] * cohorts.unprotected[cohort]
            open_to_it += exposed * cohorts.mass[k, cohort]
    if open_to_it <= 0:
        return
    for k in disease.susceptible:
        for cohort in range(len(cohorts.row)):
            exposed = disease.susceptibility[k] * cohorts.unprotected[cohort]
            new = _take(disease, cohorts, cohort, k, min(1.0, exposed * amount / open_to_it), -1)
            joined, group = cohorts.after_infection[cohort], cohorts.group[cohort]
            cohorts.mass[disease.infected, joined] += new
            enter_at_once(disease, cohorts, joined, disease.infected, new, position)
            entries[group, disease.state[disease.infected]] += new
            infections[group, 0] += new
            infections[group, 1] += new * disease.never_infected[k]


@inline
def _willing(processes: Processes, process: int, columns: Array, row: int, state: int) -> float:
    column, demand = processes.flag[process, row], processes.demand[process]
    cautious = min(columns[row, ACTIVITY, state], columns[row, SUSCEPTIBILITY, state]) < _USUAL
    flagged = column >= 0 and columns[row, column, state] > 0
    return 1.0 if demand == EVERYONE or flagged or (demand == CAUTIOUS and cautious) else 0.0


@kernel
def vaccinate(
    disease: Compartments,
    cohorts: Cohorts,
    processes: Processes,
    process: int,
    columns: Array,
    time: int,
) -> None:
    """Give this step's doses, rank by rank."""
    rows, bit, ranks = len(columns), processes.dose_bit[process], processes.rank[process]
    shares = np.zeros(ranks.max() + 1)
    left = processes.amount[process, time]
    for giving in (False, True):
        for cohort in range(len(cohorts.row)):
            row = cohorts.row[cohort]
            if (cohort // rows) & bit:
                continue
            for k in range(len(disease.state)):
                if disease.alive[disease.state[k]]:
                    willing = _willing(processes, process, columns, row, disease.state[k])
                    if giving:
                        share = willing * shares[ranks[row]]
                        _take(disease, cohorts, cohort, k, share, cohort + bit * rows)
                    else:
                        shares[ranks[row]] += willing * cohorts.mass[k, cohort]
        if not giving:
            for rank in range(len(shares)):
                given = min(left, shares[rank])
                left -= given
                shares[rank] = given / shares[rank] if given > 0 else 0.0
