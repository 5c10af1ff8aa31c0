"""The compiled equations of the disease: infection, and the passage from state to state.

The inner loops run over cohorts, on views of one compartment and with unsigned indices. That
spares most of the arithmetic on indices, which would otherwise be most of the work.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import in_place, inline, kernel
from mesa_behavior.mean_field.tables import (
    ACTIVITY,
    INFECTIVITY,
    SUSCEPTIBILITY,
    Cohorts,
    Compartments,
    Mixing,
    Timing,
)

_RUNGE_KUTTA = (0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)  # reach and weight
_NEGLIGIBLE = 1e-200  # smaller shares would go on in slow subnormal arithmetic


class Scratch(NamedTuple):
    danger: Array  # by stratum
    pressure: Array  # by channel
    hazard: Array  # by compartment and cohort, as are the rest
    trial: Array
    slope: Array
    change: Array
    entered: Array


@kernel
def scratch_for(cohorts: Cohorts, mixing: Mixing) -> Scratch:
    size, (strata, channels) = cohorts.mass.shape, mixing.exposure.shape
    by_cohort = np.zeros((5, size[0], size[1]))
    hazard, trial = by_cohort[0], by_cohort[1]
    slope, change, entered = by_cohort[2], by_cohort[3], by_cohort[4]
    return Scratch(np.zeros(strata), np.zeros(channels), hazard, trial, slope, change, entered)


@in_place
def _mean_activity(mass: Array, rows: Array, columns: Array, state: Array, alive: Array) -> float:
    active = 0.0
    for cohort in range(len(rows)):
        for k in range(len(state)):
            if alive[state[k]]:
                active += mass[k, cohort] * columns[rows[cohort], ACTIVITY, state[k]]
    return active if active > 0 else 1.0


@inline
def multiply(matrix: Array, vector: Array, into: Array) -> None:
    for row in range(len(into)):
        weights, total = matrix[row], 0.0
        for column in range(len(vector)):
            total += weights[column] * vector[column]
        into[row] = total


@inline
def add_by_group(into: Array, values: Array, groups: Array, factor: float) -> None:
    if len(into) == 1:
        total = 0.0
        for cohort in range(len(values)):
            total += values[cohort]
        into[0] += factor * total
    else:
        for cohort in range(len(values)):
            into[groups[cohort]] += factor * values[cohort]


@inline
def pressures(
    disease: Compartments,
    mixing: Mixing,
    cohorts: Cohorts,
    columns: Array,
    mass: Array,
    sources: Array,
    spread: Array,
    danger: Array,
    pressure: Array,
) -> float:
    """Add up what the cases in `sources` put into each channel. Return the worst case's factor."""
    for stratum in range(len(danger)):
        danger[stratum] = 0
    worst = 0.0
    for k in sources:
        state, infectiousness, cases = disease.state[k], disease.infectiousness[k], mass[k]
        activity, infectivity = columns[:, ACTIVITY, state], columns[:, INFECTIVITY, state]
        for cohort in range(len(cases)):
            row = cohorts.row[cohort]
            own = infectiousness * activity[row] * infectivity[row]
            danger[cohorts.stratum[cohort]] += own * cases[cohort]
            worst = max(worst, own)
    multiply(spread, danger, pressure)
    for channel in range(len(pressure)):
        if mixing.proportional[channel]:
            pressure[channel] /= _mean_activity(
                mass, cohorts.row, columns, disease.state, disease.alive
            )
    return worst


@inline
def _hazards(
    disease: Compartments,
    mixing: Mixing,
    cohorts: Cohorts,
    columns: Array,
    timing: Timing,
    scratch: Scratch,
    mass: Array,
    time: int,
) -> None:
    """Each susceptible person's rate of infection."""
    danger, pressure = scratch.danger, scratch.pressure
    worst = pressures(
        disease, mixing, cohorts, columns, mass, disease.infectious, mixing.spread, danger, pressure
    )
    chance, linear = timing.transmission * timing.factor[time], True
    for channel in range(len(pressure)):
        pressure[channel] *= chance * mixing.weights[time, channel]
        linear &= not mixing.by_link[channel]
    multiply(mixing.exposure, pressure, danger)
    for k in disease.susceptible:
        state, susceptible = disease.state[k], disease.susceptibility[k]
        activity, susceptibility = columns[:, ACTIVITY, state], columns[:, SUSCEPTIBILITY, state]
        hazard, factor, highest = scratch.hazard[k], scratch.slope[k], 0.0
        for cohort in range(len(hazard)):
            row = cohorts.row[cohort]
            own = activity[row] * susceptibility[row] * susceptible * cohorts.unprotected[cohort]
            hazard[cohort], factor[cohort] = own * danger[cohorts.stratum[cohort]], own
            highest = max(highest, own)
        linear &= highest * worst * chance <= 1
    if not (linear or timing.continuous):
        _hazards_by_contact(disease, mixing, cohorts, columns, scratch, chance, time)


@in_place
def _hazards_by_contact(
    disease: Compartments,
    mixing: Mixing,
    cohorts: Cohorts,
    columns: Array,
    scratch: Scratch,
    chance: float,
    time: int,
) -> None:
    """The same where hazards do not add: a chance stops at 1, or links come in bursts.

    `scratch.slope` holds each target's own factors.
    """
    mass, pressure, latest = cohorts.mass, scratch.pressure, -1.0
    activity = _mean_activity(mass, cohorts.row, columns, disease.state, disease.alive)
    size = len(cohorts.row)
    modes = size // len(mixing.exposure) if size % len(mixing.exposure) == 0 else 1
    for target in disease.susceptible:
        for turn in range(size):  # mode by mode, since those tend to share their factors
            cohort = turn * modes % size + turn * modes // size
            own = scratch.slope[target, cohort]
            if own != latest:
                latest = own
                for channel in range(len(pressure)):
                    weight, total = mixing.weights[time, channel], 0.0
                    for k in disease.infectious:
                        state = disease.state[k]
                        for source in range(size):
                            row = cohorts.row[source]
                            each = columns[row, ACTIVITY, state] * columns[row, INFECTIVITY, state]
                            each = min(1.0, each * disease.infectiousness[k] * chance * own)
                            if mixing.by_link[channel] and weight != 1:
                                each = 1 - (1 - each) ** weight
                            else:
                                each *= weight
                            spread = mixing.spread[channel, cohorts.stratum[source]]
                            total += each * mass[k, source] * spread
                    pressure[channel] = total / activity if mixing.proportional[channel] else total
            hazard = 0.0
            for channel in range(len(pressure)):
                exposure = mixing.exposure[cohorts.stratum[cohort], channel]
                if mixing.burst[channel]:
                    escapes = mixing.burst[channel] * math.log1p(-min(pressure[channel], 1.0))
                    hazard -= math.log1p(exposure * math.expm1(escapes))
                else:
                    hazard += exposure * pressure[channel]
            scratch.hazard[target, cohort] = hazard


@inline
def _slopes(
    disease: Compartments,
    cohorts: Cohorts,
    timing: Timing,
    scratch: Scratch,
    mass: Array,
    position: int,
    weight: float,
    infections: Array,
) -> None:
    """The change in one substep. It leaves in `hazard` the share whom infection takes first."""
    slope, entered, length = scratch.slope, scratch.entered, 1 / timing.substeps
    clear(slope)
    arriving, infected = slope[disease.infected], entered[disease.infected]
    for k in disease.susceptible:
        hazard, people, lost = scratch.hazard[k], mass[k], slope[k]
        for cohort in range(len(hazard)):
            caught = hazard[cohort] * length if timing.continuous else _chance_of(hazard[cohort])
            new, joined = caught * people[cohort], cohorts.after_infection[cohort]
            hazard[cohort], lost[cohort] = caught, -new
            arriving[joined] += new
            infected[joined] += weight * new
        add_by_group(infections[:, 0], lost, cohorts.group, -weight)
        add_by_group(infections[:, 1], lost, cohorts.group, -weight * disease.never_infected[k])
    for transition in range(len(disease.origin)):
        k, to = disease.origin[transition], disease.destination[transition]
        timer, flow = disease.timer[transition], disease.flow[:, transition]
        source = mass[k, ::1] if timer < 0 else cohorts.exits[:, timer, position]
        hazard, lost, gained, counted = scratch.hazard[k], slope[k], slope[to], entered[to]
        # Time passes within a substep, so there infection competes for half of a due exit.
        rivalry = (0.5 if timer >= 0 else 0.0) if timing.continuous else 1.0
        for cohort in range(len(hazard)):
            leaving = source[cohort] * flow[cohorts.course[cohort]] * (1 - rivalry * hazard[cohort])
            lost[cohort] -= leaving
            gained[cohort] += leaving
            counted[cohort] += weight * leaving


@inline
def clear(values: Array) -> None:
    cells = values.flat
    for cell in range(values.size):
        cells[cell] = 0


@inline
def _chance_of(hazard: float) -> float:
    """1 − e^(−hazard). Most hazards are small, and there the series is as exact and faster."""
    if hazard > 0.01:
        return -math.expm1(-hazard)
    x = hazard
    return x * (1 - x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * (1 / 720))))))


@inline
def add_multiple(into: Array, values: Array, factor: float) -> None:
    for k in range(len(into)):
        into[k] += factor * values[k]


@inline
def _schedule(
    disease: Compartments,
    cohorts: Cohorts,
    timing: Timing,
    scratch: Scratch,
    position: int,
    left: int,
) -> None:
    """Note when those who have entered a timed state will leave it, within the substeps `left`."""
    for timer in range(len(disease.timed)):
        k, end = disease.timed[timer], position + disease.longest[timer]
        if not disease.susceptibility[k]:  # or else all who wait are counted, below
            end = min(end, position + left)
        entered, caught = scratch.entered[k], scratch.hazard[k]
        for cohort in range(len(entered)):
            new = entered[cohort]
            if new == 0 and caught[cohort] == 0:
                continue
            due = cohorts.exits[cohort, timer, position:end]
            if caught[cohort] > 0:  # infection has taken some, of every age alike
                new *= 1 - timing.continuous * caught[cohort] / 2
                waiting = 0.0
                for later in range(1, len(due)):
                    waiting += due[later]
                kept = max(0.0, cohorts.mass[k, cohort] - new) / waiting if waiting > 0 else 0.0
                for later in range(1, len(due)):
                    due[later] *= kept
            course = min(cohorts.course[cohort], len(disease.stays) - 1)
            add_multiple(due, disease.stays[course, timer], new)


@inline
def advance(
    disease: Compartments,
    mixing: Mixing,
    cohorts: Cohorts,
    columns: Array,
    timing: Timing,
    scratch: Scratch,
    time: int,
    position: int,
    entries: Array,
    infections: Array,
) -> float:
    """Take one substep: the exact map, or a Runge–Kutta step. Return the largest hazard in it."""
    mass, slope, change, fastest = cohorts.mass, scratch.slope, scratch.change, 0.0
    clear(scratch.entered)
    for stage in range(4 if timing.continuous else 1):
        reach, weight = _RUNGE_KUTTA[stage] if timing.continuous else (0.0, 1.0)
        present = cohorts.mass
        if stage:
            present = scratch.trial
            _combine(scratch.trial, mass, slope, reach)
        _hazards(disease, mixing, cohorts, columns, timing, scratch, present, time)
        _slopes(disease, cohorts, timing, scratch, present, position, weight, infections)
        if timing.continuous:
            _combine(change, change if stage else mass, slope, weight)
    moved, start = mass.flat, change.flat
    if not timing.continuous:
        _combine(change, mass, slope, 1.0)
    for cell in range(mass.size):
        moved[cell] = 0.0 if start[cell] < _NEGLIGIBLE else start[cell]
    for k in range(len(disease.state)):
        add_by_group(entries[:, disease.state[k]], scratch.entered[k], cohorts.group, 1.0)
    if timing.continuous:
        for k in disease.susceptible:
            for hazard in scratch.hazard[k]:
                fastest = max(fastest, hazard)
    _schedule(disease, cohorts, timing, scratch, position, (timing.steps - time) * timing.substeps)
    return fastest


@inline
def _combine(into: Array, start: Array, slope: Array, factor: float) -> None:
    cells, first, second = into.flat, start.flat, slope.flat
    for cell in range(into.size):
        cells[cell] = first[cell] + factor * second[cell]
