"""The arrays that the compiled equations read and write.

People fall into *strata*, which differ in their contacts or in the course of their disease. A
*class* is the part of a stratum that follows one rule with one set of parameters. A *row* is the
part of a class in one of the rule's modes, such as protected. A *cohort* is the part of a row that
has had the same doses: cohort x belongs to row x mod the number of rows.
"""

from __future__ import annotations

from typing import NamedTuple

from mesa_behavior.base.arrays import Array

ACTIVITY, SUSCEPTIBILITY, INFECTIVITY = range(3)  # the first columns of every rule


class Compartments(NamedTuple):
    """The disease. A state that people reach both before and after an infection stands twice."""

    state: Array
    infectiousness: Array
    susceptibility: Array
    never_infected: Array
    infectious: Array  # the positions of such compartments, as are the next three
    susceptible: Array
    visible: Array
    timed: Array  # where the stay has a memory
    infected: int  # where infection leads
    alive: Array  # by state, as is the next
    unsettled: Array
    origin: Array  # by transition, as are the next two
    destination: Array
    timer: Array  # the origin's position in `timed`, or -1
    flow: Array  # by course and transition: a chance or a rate; if timed, a share of the exits
    stays: Array  # by course (or one for all), timer and substep: the chance of leaving then
    first_stays: Array  # the same for those who enter at the start of a substep, not during it
    longest: Array  # by timer: the substeps in use


class Mixing(NamedTuple):
    """Through the channels q, stratum j infects i at the rate Σ exposure[i, q] spread[q, j]."""

    exposure: Array
    spread: Array
    seen_spread: Array  # as people judge their risk
    weights: Array  # by time and channel
    proportional: Array  # by channel, as are the next two
    by_link: Array  # whether a weight repeats each contact, rather than making more of them
    burst: Array  # links made at once, with the chance in `exposure`; 0 for a Poisson number


class Cohorts(NamedTuple):
    """By cohort. The indices are unsigned."""

    row: Array
    stratum: Array
    course: Array
    group: Array  # under which it is recorded
    unprotected: Array  # 1 - immunity
    after_infection: Array  # the cohort that its infected join
    mass: Array  # by compartment and cohort: shares of the population
    exits: Array  # by cohort, timer and substep: the mass that is due to leave


class Rules(NamedTuple):
    """The behaviors. Each owns a run of rows."""

    first_row: Array  # by rule, with one more at the end
    modes: Array
    decide: Array  # addresses of compiled functions, or 0
    after_step: Array
    within_step: Array  # whether it decides all through a step of the continuous clock
    plain: Array  # whether Python leaves its columns in `written`
    switching: Array  # by rule and state: who can change mode
    first_shared: Array
    shared: Array
    table: Array  # by row and parameter
    columns: Array  # by row, column and state
    written: Array  # by column and row
    names: Array  # by rule and column: a number for the column's name, or -1
    watching: bool  # whether any rule reads what others do
    influence: Array  # by row: its weight as a neighbor
    curve_names: Array  # by curve: the number of its column's name
    curve_states: Array  # by curve and state: whom it counts


class Beliefs(NamedTuple):
    delay: int
    reporting: float
    per_contact: float
    signal_state: int  # or -1
    prevalence_per_signal: float
    risk_per_case: Array  # by channel
    exponent: Array  # by row: 1 / distortion
    risk: Array  # by time (or for the latest only) and row, as is the next
    prevalence: Array
    signal: Array  # by time


class Processes(NamedTuple):
    """Imports and vaccination, in the order in which they act."""

    amount: Array  # by process and time: a share of the population
    dose_bit: Array  # by process: its bit in a cohort's doses, or 0 for imports
    rank: Array  # by process and row: lower is served first
    demand: Array  # by process: who accepts
    flag: Array  # by process and row: a column that says so, or -1


class Timing(NamedTuple):
    steps: int
    substeps: int
    continuous: bool
    floor: float  # stop at this share infected, but not before `earliest_end`
    earliest_end: int
    transmission: float  # a chance per contact, or a rate
    factor: Array  # by time, as is the next
    policy: Array
    ask_policy: int  # addresses of `Callback`s, or 0
    ask_decide: int
    ask_after_step: int
