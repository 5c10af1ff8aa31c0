"""The compiled loop over time, whose phases are those of the agents' step."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.jit import in_place, inline, kernel
from mesa_behavior.mean_field import moves, spread
from mesa_behavior.mean_field.calls import call_python, call_rule
from mesa_behavior.mean_field.form import Classes
from mesa_behavior.mean_field.tables import (
    INFECTIVITY,
    Beliefs,
    Cohorts,
    Compartments,
    Mixing,
    Processes,
    Rules,
    Timing,
)

PYTHON_FAILED, TOO_FAST = -1, -2
_FASTEST = 0.5  # the hazard in one substep above which Runge–Kutta steps lose their accuracy


class Record(NamedTuple):
    """Shares of the whole population, by time and group."""

    states: Array
    entries: Array
    infections: Array  # all, and first ones
    sums: Array  # by curve: the column, added up over those whom the curve counts
    vaccinated: Array  # the living who have had a dose


class _Room(NamedTuple):
    news: Array  # by time: what was seen in each channel, and then the prevalence
    channel: Array
    chances: Array
    before: Array
    everyone: Array  # by name and state: the sums that watching rules read
    others: Array
    curve_column: Array  # by rule and curve


@kernel
def solve(
    disease: Compartments,
    mixing: Mixing,
    cohorts: Cohorts,
    rules: Rules,
    beliefs: Beliefs,
    processes: Processes,
    timing: Timing,
    record: Record,
) -> int:
    """Fill the record, and return the last time in it, or a code of failure."""
    rows, columns, states = rules.columns.shape
    modes, channels = rules.modes.max(), len(mixing.spread)
    curve_column = np.full((len(rules.modes), len(rules.curve_names)), -1)
    for rule in range(len(rules.modes)):
        for curve in range(len(rules.curve_names)):
            for column in range(columns):
                if rules.names[rule, column] == rules.curve_names[curve]:
                    curve_column[rule, curve] = column
    room = _Room(
        np.zeros((timing.steps + 1, channels + 1)),
        np.zeros(channels),
        np.zeros(rows * modes),
        np.zeros((modes, max(cohorts.exits.shape[2], rows))),
        np.zeros((rules.names.max() + 2, states)),
        np.zeros((columns + 1, states)),
        curve_column,
    )
    scratch = spread.scratch_for(cohorts, mixing)
    return _run(disease, mixing, cohorts, rules, beliefs, processes, timing, record, room, scratch)


@in_place
def _run(
    disease: Compartments,
    mixing: Mixing,
    cohorts: Cohorts,
    rules: Rules,
    beliefs: Beliefs,
    processes: Processes,
    timing: Timing,
    record: Record,
    room: _Room,
    scratch: spread.Scratch,
) -> int:
    for cohort in range(len(cohorts.row)):
        for k in disease.timed:
            moves.enter_at_once(disease, cohorts, cohort, k, cohorts.mass[k, cohort], 0)
    position, within = 0, False
    for rule in range(len(rules.modes)):
        within |= rules.within_step[rule]
    if not _copy_written(rules):
        return PYTHON_FAILED
    for time in range(timing.steps + 1):
        infected = _record(disease, cohorts, rules, record, room, time)
        if timing.ask_policy and not call_python(timing.ask_policy, time):
            return PYTHON_FAILED
        if time == timing.steps or (infected <= timing.floor and time >= timing.earliest_end):
            return time
        # Turn 0 is the step's decision. Then come those within the step, and what follows it.
        for turn in range(timing.substeps + 2):
            after = turn > timing.substeps
            if turn == 0 or (within and not after):
                _observe(
                    disease,
                    mixing,
                    cohorts,
                    rules,
                    beliefs,
                    timing,
                    record,
                    room,
                    scratch,
                    time,
                    turn,
                )
            if turn == 0 or within or after:
                asked = timing.ask_after_step if after else timing.ask_decide * (turn == 0)
                if not _decide(
                    disease, cohorts, rules, beliefs, timing, room, time, turn, asked, position
                ):
                    return PYTHON_FAILED
            if turn >= timing.substeps:
                continue
            entries, infections = record.entries[time + 1], record.infections[time + 1]
            for process in range(len(processes.dose_bit) * (turn == 0)):
                amount = processes.amount[process, time]
                if amount <= 0:
                    continue
                if processes.dose_bit[process]:
                    moves.vaccinate(disease, cohorts, processes, process, rules.columns, time)
                else:
                    moves.import_cases(disease, cohorts, amount, position, entries, infections)
            fastest = spread.advance(
                disease,
                mixing,
                cohorts,
                rules.columns,
                timing,
                scratch,
                time,
                position,
                entries,
                infections,
            )
            if fastest > _FASTEST:
                return TOO_FAST
            position = _next_position(cohorts.exits, position)
    return timing.steps


@inline
def _next_position(exits: Array, position: int) -> int:
    """The exits lie in a window that slides along twice its length, and then jumps back."""
    half = exits.shape[2] // 2
    if position + 1 < half:
        return position + 1
    for cohort in range(exits.shape[0]):
        for timer in range(exits.shape[1]):
            for later in range(half):
                exits[cohort, timer, later] = exits[cohort, timer, half + later]
                exits[cohort, timer, half + later] = 0
    return 0


@inline
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


@inline
def _record(
    disease: Compartments, cohorts: Cohorts, rules: Rules, record: Record, room: _Room, time: int
) -> float:
    """Note the present state, and return the share whose illness has yet to end."""
    mass, rows, infected = cohorts.mass, len(rules.columns), 0.0
    states, sums = record.states[time], record.sums[time]
    for k in range(len(disease.state)):
        state = disease.state[k]
        spread.add_by_group(states[:, state], mass[k], cohorts.group, 1.0)
        if disease.alive[state] and len(cohorts.row) > rows:
            spread.add_by_group(record.vaccinated[time], mass[k, rows:], cohorts.group[rows:], 1.0)
        for curve in range(len(rules.curve_names)):
            for rule in range(len(rules.modes) if rules.curve_states[curve, state] else 0):
                column, first, end = (
                    room.curve_column[rule, curve],
                    rules.first_row[rule],
                    rules.first_row[rule + 1],
                )
                for start in range(0, len(cohorts.row) if column >= 0 else 0, rows):
                    people, values = (
                        mass[k, start + first : start + end],
                        rules.columns[first:end, column, state],
                    )
                    if len(sums) == 1:
                        sums[0, curve] += _dot(people, values)
                    else:
                        for row in range(len(people)):
                            sums[cohorts.group[first + row], curve] += people[row] * values[row]
    for group in range(len(states)):
        infected += _dot(states[group], disease.unsettled)
    return infected


@inline
def _observe(
    disease: Compartments,
    mixing: Mixing,
    cohorts: Cohorts,
    rules: Rules,
    beliefs: Beliefs,
    timing: Timing,
    record: Record,
    room: _Room,
    scratch: spread.Scratch,
    time: int,
    turn: int,
) -> None:
    """Gather the news, and turn that which arrives now into beliefs."""
    if turn and (beliefs.delay or beliefs.signal_state >= 0):
        return  # old news holds through the step
    news, channels = room.news[time], len(room.channel)
    if beliefs.signal_state >= 0:
        signal = 0.0
        for group in range(record.entries.shape[1]):
            signal += record.entries[time, group, beliefs.signal_state]
        news[channels] = signal
    else:
        mass, pressure = cohorts.mass, news[:channels]
        spread.pressures(
            disease,
            mixing,
            cohorts,
            rules.columns,
            mass,
            disease.visible,
            mixing.seen_spread,
            scratch.danger,
            pressure,
        )
        cases = 0.0
        for k in disease.visible:
            for share in mass[k]:
                cases += share
        news[channels] = cases

    news = room.news[max(0, time - beliefs.delay)]
    reporting = beliefs.reporting * (time >= beliefs.delay)
    prevalence = beliefs.signal[time] = reporting * news[channels]
    scale = beliefs.per_contact * timing.factor[time]
    if beliefs.signal_state >= 0:
        prevalence, news = (
            min(1.0, prevalence * beliefs.prevalence_per_signal),
            beliefs.risk_per_case,
        )
        scale *= prevalence
    else:
        scale *= reporting
    for channel in range(channels):
        room.channel[channel] = scale * news[channel] * mixing.weights[time, channel]
    spread.multiply(mixing.exposure, room.channel, scratch.danger)
    exponent, believed, inflation = 1.0, prevalence, 1.0
    now = min(time, len(beliefs.risk) - 1)
    for row in range(len(beliefs.exponent)):
        if beliefs.exponent[row] != exponent and prevalence > 0:
            exponent = beliefs.exponent[row]
            believed = prevalence**exponent
            inflation = believed / prevalence
        beliefs.prevalence[now, row] = believed
        beliefs.risk[now, row] = scratch.danger[cohorts.stratum[row]] * inflation


@inline
def _copy_written(rules: Rules) -> bool:
    """Give what plain rules wrote to every state of health. Say if the factors are in range."""
    for rule in range(len(rules.modes)):
        if rules.plain[rule]:
            for row in range(rules.first_row[rule], rules.first_row[rule + 1]):
                for column in range(len(rules.written)):
                    value = rules.written[column, row]
                    if value != rules.columns[row, column, 0]:
                        if column <= INFECTIVITY and not 0 <= value < np.inf:
                            return False
                        for state in range(rules.columns.shape[2]):
                            rules.columns[row, column, state] = value
    return True


@in_place
def _watch(
    disease: Compartments, cohorts: Cohorts, rules: Rules, everyone: Array, spare: Array
) -> None:
    """Add up each column over everyone, before any rule changes it."""
    spread.clear(everyone)
    for rule in range(len(rules.modes)):
        first, end = rules.first_row[rule], rules.first_row[rule + 1]
        influence, weighted = rules.influence[first:end], spare[: end - first]
        for start in range(0, len(cohorts.row), len(rules.columns)):
            for k in range(len(disease.state)):
                state, people, total = disease.state[k], cohorts.mass[k, start + first :], 0.0
                for row in range(len(weighted)):
                    weighted[row] = people[row] * influence[row]
                    total += weighted[row]
                if total > 0 and disease.alive[state]:
                    everyone[len(everyone) - 1, state] += total
                    for column in range(INFECTIVITY + 1, rules.names.shape[1]):
                        if rules.names[rule, column] >= 0:
                            values = rules.columns[first:end, column, state]
                            everyone[rules.names[rule, column], state] += _dot(weighted, values)


@inline
def _decide(
    disease: Compartments,
    cohorts: Cohorts,
    rules: Rules,
    beliefs: Beliefs,
    timing: Timing,
    room: _Room,
    time: int,
    turn: int,
    asked: int,
    position: int,
) -> bool:
    """Run every rule whose turn it is, each on the state before any of them."""
    after, now = turn > timing.substeps, min(time, len(beliefs.risk) - 1)
    addresses = rules.after_step if after else rules.decide
    due = False
    for rule in range(len(addresses)):
        due |= addresses[rule] != 0
    if rules.watching and due:
        _watch(disease, cohorts, rules, room.everyone, room.before[0])
    if asked and not (call_python(asked, time) and _copy_written(rules)):
        return False
    for rule in range(len(addresses)):
        if not addresses[rule] or not (turn == 0 or after or rules.within_step[rule]):
            continue
        span = 1.0
        if rules.within_step[rule]:  # Strang's splitting: half a substep at each end
            span = (1.0 if 0 < turn < timing.substeps else 0.5) / timing.substeps
        if rules.watching:
            for column in range(len(room.others)):
                name = rules.names[rule, column] if column < len(room.others) - 1 else -1
                for state in range(room.others.shape[1]):
                    room.others[column, state] = room.everyone[name, state]
        first, end, modes = rules.first_row[rule], rules.first_row[rule + 1], rules.modes[rule]
        chances = room.chances[: (end - first) * modes].reshape(end - first, modes)
        classes = Classes(
            time,
            timing.policy[time],
            beliefs.signal[time],
            span,
            modes,
            beliefs.risk[now, first:end],
            beliefs.prevalence[now, first:end],
            rules.table[first:end],
            rules.shared[rules.first_shared[rule] : rules.first_shared[rule + 1]],
            rules.columns[first:end],
            chances,
            room.others,
        )
        call_rule(addresses[rule], classes)
        if modes > 1:
            switching, left = rules.switching[rule], (timing.steps - time) * timing.substeps
            for start in range(first, len(cohorts.row), len(rules.columns)):
                moves.switch_modes(
                    disease, cohorts, start, chances, switching, position, left, room.before
                )
            for cell in range((end - first) * modes):
                room.chances[cell] = 0
    return True
