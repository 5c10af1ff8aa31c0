"""The compiled equations of the disease: infection, and the passage from state to state."""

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
    hazard: Array  # by cohort and compartment, as are the next four
    trial: Array
    slope: Array
    change: Array
    entered: Array


@kernel
def scratch_for(cohorts: Cohorts, mixing: Mixing) -> Scratch:
    size, (strata, channels) = cohorts.mass.shape, mixing.exposure.shape
    by_cohort = np.zeros((5, size[0], size[1]))
    hazard, trial, slope = by_cohort[0], by_cohort[1], by_cohort[2]
    return Scratch(
        np.zeros(strata), np.zeros(channels), hazard, trial, slope, by_cohort[3], by_cohort[4]
    )


@in_place
def _mean_activity(mass: Array, rows: Array, columns: Array, state: Array, alive: Array) -> float:
    active = 0.0
    for cohort in range(len(mass)):
        for k in range(len(state)):
            if alive[state[k]]:
                active += mass[cohort, k] * columns[rows[cohort], ACTIVITY, state[k]]
    return active if active > 0 else 1.0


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
        state, infectiousness = disease.state[k], disease.infectiousness[k]
        for cohort in range(len(mass)):
            row = cohorts.row[cohort]
            own = infectiousness * columns[row, ACTIVITY, state] * columns[row, INFECTIVITY, state]
            danger[cohorts.stratum[cohort]] += own * mass[cohort, k]
            worst = max(worst, own)
    activity = -1.0
    for channel in range(len(pressure)):
        total = 0.0
        for stratum in range(len(danger)):
            total += spread[channel, stratum] * danger[stratum]
        if mixing.proportional[channel]:
            if activity < 0:
                activity = _mean_activity(mass, cohorts.row, columns, disease.state, disease.alive)
            total /= activity
        pressure[channel] = total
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
    for stratum in range(len(danger)):
        total = 0.0
        for channel in range(len(pressure)):
            total += mixing.exposure[stratum, channel] * pressure[channel]
        danger[stratum] = total
    for k in disease.susceptible:
        state = disease.state[k]
        for cohort in range(len(mass)):
            row = cohorts.row[cohort]
            own = columns[row, ACTIVITY, state] * columns[row, SUSCEPTIBILITY, state]
            own *= disease.susceptibility[k] * cohorts.unprotected[cohort]
            scratch.hazard[cohort, k] = own * danger[cohorts.stratum[cohort]]
            scratch.slope[cohort, k] = own
            linear &= own * worst * chance <= 1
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
    modes = len(mass) // len(mixing.exposure) if len(mass) % len(mixing.exposure) == 0 else 1
    for target in disease.susceptible:
        for turn in range(len(mass)):  # mode by mode, since those tend to share their factors
            cohort = turn * modes % len(mass) + turn * modes // len(mass)
            own = scratch.slope[cohort, target]
            if own != latest:
                latest = own
                for channel in range(len(pressure)):
                    weight, total = mixing.weights[time, channel], 0.0
                    for k in disease.infectious:
                        state = disease.state[k]
                        for source in range(len(mass)):
                            row = cohorts.row[source]
                            each = columns[row, ACTIVITY, state] * columns[row, INFECTIVITY, state]
                            each = min(1.0, each * disease.infectiousness[k] * chance * own)
                            if mixing.by_link[channel] and weight != 1:
                                each = 1 - (1 - each) ** weight
                            else:
                                each *= weight
                            spread = mixing.spread[channel, cohorts.stratum[source]]
                            total += each * mass[source, k] * spread
                    pressure[channel] = total / activity if mixing.proportional[channel] else total
            hazard = 0.0
            for channel in range(len(pressure)):
                exposure = mixing.exposure[cohorts.stratum[cohort], channel]
                if mixing.burst[channel]:
                    escapes = mixing.burst[channel] * math.log1p(-min(pressure[channel], 1.0))
                    hazard -= math.log1p(exposure * math.expm1(escapes))
                else:
                    hazard += exposure * pressure[channel]
            scratch.hazard[cohort, target] = hazard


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
    slope, entered, hazard = scratch.slope, scratch.entered, scratch.hazard
    length = 1 / timing.substeps
    flat = slope.flat
    for cell in range(len(flat)):
        flat[cell] = 0
    for k in disease.susceptible:
        for cohort in range(len(mass)):
            caught = hazard[cohort, k] * length
            if not timing.continuous:
                caught = _chance_of(caught)
            hazard[cohort, k], new = caught, caught * mass[cohort, k]
            joined, group = cohorts.after_infection[cohort], cohorts.group[cohort]
            slope[cohort, k] -= new
            slope[joined, disease.infected] += new
            entered[joined, disease.infected] += weight * new
            infections[group, 0] += weight * new
            infections[group, 1] += weight * new * disease.never_infected[k]
    for transition in range(len(disease.origin)):
        k, to = disease.origin[transition], disease.destination[transition]
        timer = disease.timer[transition]
        # Time passes within a substep, so there infection competes for half of a due exit.
        rivalry = (0.5 if timer >= 0 else 0.0) if timing.continuous else 1.0
        for cohort in range(len(mass)):
            leaving = mass[cohort, k] if timer < 0 else cohorts.exits[cohort, timer, position]
            leaving *= disease.flow[cohorts.course[cohort], transition]
            leaving *= 1 - rivalry * hazard[cohort, k]
            slope[cohort, k] -= leaving
            slope[cohort, to] += leaving
            entered[cohort, to] += weight * leaving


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
    disease: Compartments, cohorts: Cohorts, timing: Timing, scratch: Scratch, position: int
) -> None:
    """Note when those who have entered a timed state will leave it."""
    for timer in range(len(disease.timed)):
        k, end = disease.timed[timer], position + disease.longest[timer]
        for cohort in range(len(cohorts.mass)):
            due, new = cohorts.exits[cohort, timer, position:end], scratch.entered[cohort, k]
            if scratch.hazard[cohort, k] > 0:  # infection has taken some, of every age alike
                new *= 1 - timing.continuous * scratch.hazard[cohort, k] / 2
                waiting = 0.0
                for later in range(1, len(due)):
                    waiting += due[later]
                kept = max(0.0, cohorts.mass[cohort, k] - new) / waiting if waiting > 0 else 0.0
                for later in range(1, len(due)):
                    due[later] *= kept
            if new > 0:
                add_multiple(due, disease.stays[cohorts.course[cohort], timer], new)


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
    mass, change = cohorts.mass.flat, scratch.change.flat
    trial, slope = scratch.trial.flat, scratch.slope.flat
    entered, fastest = scratch.entered.flat, 0.0
    for cell in range(len(mass)):
        entered[cell] = change[cell] = 0
    for stage in range(4 if timing.continuous else 1):
        reach, weight = _RUNGE_KUTTA[stage] if timing.continuous else (0.0, 1.0)
        present = cohorts.mass
        if stage:
            present = scratch.trial
            for cell in range(len(mass)):
                trial[cell] = mass[cell] + reach * slope[cell]
        _hazards(disease, mixing, cohorts, columns, timing, scratch, present, time)
        _slopes(disease, cohorts, timing, scratch, present, position, weight, infections)
        for cell in range(len(mass)):
            change[cell] += weight * slope[cell]
    for cell in range(len(mass)):
        moved = mass[cell] + change[cell]
        mass[cell] = 0.0 if moved < _NEGLIGIBLE else moved
    for cohort in range(len(cohorts.mass)):
        for k in range(len(disease.state)):
            entries[cohorts.group[cohort], disease.state[k]] += scratch.entered[cohort, k]
    if timing.continuous:
        for hazard in scratch.hazard.flat:
            fastest = max(fastest, hazard)
    _schedule(disease, cohorts, timing, scratch, position)
    return fastest
