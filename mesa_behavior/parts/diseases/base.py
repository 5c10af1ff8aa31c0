"""A disease as declared by a user, and as the tables that kernels read."""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.curves import RESERVED_COLUMNS
from mesa_behavior.base.edits import is_ours
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.part import Part, repeatable
from mesa_behavior.engine.course import Course
from mesa_behavior.parts.attributes import Attributes, Cells
from mesa_behavior.parts.diseases.progression import (
    Progression,
    Stages,
    checked_number,
    moves_per_step,
    sojourn_tables,
    to_probability,
)

Transitions = Mapping[str, Mapping[str, float]]


class Disease(Part):
    """A disease of your own: its states, who is infectious, and how people move on.

    Parameters
    ----------
    states
        Names of the compartments. Everyone starts in the first.
    infectiousness
        The infectious states, each with its factor on transmission.
    r0, infection_probability, transmission_rate
        The basic reproduction number on the model's contacts; or the chance that one contact
        infects; or the rate of infection along one contact per unit time. Give one of the three.
    durations
        `{state: length}`: a mean, a `Duration`, or a `By` of either. The state leads to the next
        in `states`, unless `outcomes` says otherwise.
    outcomes
        `{from_state: {to_state: share}}`, adding up to 1. A share, or a whole table, may be a `By`.
    dead
        The states of the dead, who meet nobody, decide nothing and are nobody's neighbor.
    transition_probabilities, transition_rates
        In place of a duration and outcomes: `{from_state: {to_state: value}}`, per step or per
        unit time. A state's ways out all go into one of the two.
    infected_state
        Where infection leads. The default is the second state.
    symptomatic
        The states that count as `prevalence`. The default is the infectious ones.
    susceptibility
        The states that can be infected, each with its factor. The default is the first, with 1.
    first_cases
        The states of the first cases, each with its share. The default is the first
        symptomatic state.

    Attributes
    ----------
    states : sequence of str
        The states' names, in order.

    Examples
    --------
    >>> deadly = Disease(
    ...     states=["S", "I", "R", "D"],
    ...     infectiousness={"I": 1},
    ...     infection_probability=0.03,
    ...     durations={"I": Duration(10, sd=3)},
    ...     outcomes={"I": {"R": 0.9, "D": 0.1}},
    ...     dead=["D"],
    ... )
    """

    fixed_attributes = (
        *("states", "infectiousness", "infection_probability", "transmission_rate", "branches"),
        *("transition_probabilities", "transition_rates", "infected_state", "symptomatic"),
        *("susceptibility", "first_cases", "per_contact", "per_time", "r0", "durations"),
        *("outcomes", "dead"),
    )
    later_names = (
        *("r0", "dead", "fatal", "fatality", "death_delay", "stages", "variants", "progression"),
        *("latent_period", "infectious_period", "immune_period", "clock", "mean_sojourns"),
    )
    outcomes_share_rates = False  # whether `outcomes` may divide a state's rate of leaving
    r0: Any = None
    clock = "discrete"

    @repeatable
    def __init__(
        self,
        *,
        states: Sequence[str],
        infectiousness: Mapping[str, float],
        infection_probability: float | None = None,
        transmission_rate: float | None = None,
        transition_probabilities: Transitions | None = None,
        transition_rates: Transitions | None = None,
        infected_state: str | None = None,
        symptomatic: Sequence[str] | None = None,
        susceptibility: Mapping[str, float] | None = None,
        first_cases: Mapping[str, float] | None = None,
        r0: float | None = None,
        durations: Mapping[str, Any] | None = None,
        outcomes: Mapping[str, Any] | None = None,
        dead: Sequence[str] | None = None,
    ) -> None:
        arguments = {k: v for k, v in locals().items() if k != "self" and v is not None}
        if not is_ours(type(self)):
            self._build_beside_own_names(arguments)
            return
        if not self.declared:
            self.given_parameters, self.parameter_values = copy.deepcopy(arguments), {}
        self.__dict__["r0"] = None
        self.states = _state_names(states)
        if [infection_probability, transmission_rate, r0].count(None) != 2:
            raise ValueError("give either r0, infection_probability or transmission_rate")
        if r0 is not None:
            self.__dict__["r0"] = checked_number("r0", r0)
            self.per_contact = self.per_time = math.nan  # until the contacts are known
        elif transmission_rate is None:
            # A chance per contact has no unit of time, so it is the same on both clocks.
            self.per_contact = checked_number("infection_probability", infection_probability, 1)
            self.per_time = self.per_contact
        else:
            self.per_time = checked_number("transmission_rate", transmission_rate)
            self.per_contact = to_probability(self.per_time)

        self.infectiousness = self._by_state("infectiousness", infectiousness)
        if not infectiousness:
            raise ValueError("infectiousness must name at least one state")
        self.infectious = self._mask("infectiousness", infectiousness)
        shown = infectiousness if symptomatic is None else symptomatic
        self.symptomatic = self._mask("symptomatic", shown)
        relative_susceptibility = self._by_state(
            "susceptibility", susceptibility or {self.states[0]: 1}
        )
        self.susceptible = relative_susceptibility > 0
        infected_code = self.code(infected_state or self.states[1], "infected_state")

        self.stages = Stages(self.states, transition_probabilities, transition_rates)
        self.stages.add_durations(durations, outcomes, beside_rates=self.outcomes_share_rates)
        if durations and not self.declared:  # as Durations, which a dotted name can reach into
            self.given_parameters["durations"] = dict(self.stages.durations)
        typical = self.stages.progression("continuous", None)
        leave_rate, self.branches = typical.leave_rate, typical.branches
        self.infected = self._infected_states(infected_code)
        if (both := self.infected & self.susceptible).any():
            raise ValueError(
                f"state {self.states[both.argmax()]!r} is both susceptible and infected; "
                "check the order of states, infected_state and susceptibility"
            )
        first = self.states[int((self.symptomatic if shown else self.infectious).argmax())]
        self.first_cases = self._by_state("first_cases", first_cases or {first: 1})
        if not self.first_cases.any() or self.first_cases[~self.infected].any():
            raise ValueError("first_cases must give positive shares to infected states only")
        self.first_cases /= self.first_cases.sum()

        # Someone who has left the infection behind may still have an outcome ahead.
        last = (leave_rate == 0) & ~self.susceptible
        after_infection = self._reachable(self.infected) & ~self.susceptible
        self.unsettled = self.infected | (after_infection & self._leading_to(last) & ~last)

        self.dead = self._mask("dead", () if dead is None else dead)
        if (lively := self.dead & (self.infected | self.susceptible | (leave_rate > 0))).any():
            raise ValueError(
                f"state {self.states[lively.argmax()]!r} is dead, so it cannot be infected, "
                "susceptible, symptomatic or left again"
            )
        survivable = self._leading_to(self.susceptible | (last & ~self.dead))
        self.fatal = self._leading_to(self.dead) & ~survivable  # dead, or sure to die

        self._relative_susceptibility, self._infected_code = relative_susceptibility, infected_code
        self._tracked = (self.infectious | self.symptomatic) | (leave_rate > 0)
        self.variants: list[Disease] = []
        self._follow(self.stages.progression(self.clock, None))
        flags = self.symptomatic, self.infectious, self.infected, self.susceptible
        for table in self.infectiousness, self.first_cases, *flags:
            table.flags.writeable = False
        if not (self._reachable(self._only(infected_code)) & (self.infectiousness > 0)).any():
            self._warn_of_dead_end()

    def _build_beside_own_names(self, arguments: Mapping[str, Any]) -> None:
        """A subclass may have a `stages` or an `r0` of its own, so the tables are built apart."""
        kind: Any = next(base for base in type(self).__mro__ if is_ours(base))
        self._plain = plain = kind.__new__(kind)
        if kind.declared:
            plain.given_parameters = self.given_parameters
            plain.parameter_values = dict.fromkeys(kind.declared) | self.parameter_values
        Disease.__init__(plain, **arguments)
        own = [*self._own_names(), *["given_parameters", "parameter_values"] * bool(self.declared)]
        vars(self).update({name: v for name, v in vars(plain).items() if name not in own})

    def _own_names(self) -> list[str]:
        theirs = [vars(base) for base in type(self).__mro__ if not is_ours(base)]
        return [
            name
            for name in self.later_names
            if any(name in names and not self.is_built_in(name) for names in theirs)
            or (name in vars(self) and vars(self)[name] is not vars(self._plain).get(name, self))
        ]

    def without_own_names(self) -> Disease:
        """Itself, unless a subclass uses one of the later names for something else."""
        if "_plain" not in vars(self) or not (own := self._own_names()):
            return self
        plain: Disease = copy.copy(self._plain)
        skipped = (*own, "_plain", "parameter_values")
        vars(plain).update({name: v for name, v in vars(self).items() if name not in skipped})
        return plain

    def _only(self, code: int) -> Array:
        return np.arange(len(self.states)) == code

    def _warn_of_dead_end(self) -> None:
        if self.infectiousness.any() and not self.declared:
            warnings.warn(
                f"infection leads to {self.states[self._infected_code]!r}, from which no "
                "infectious state can be reached; check the order of states, or infected_state",
                stacklevel=3,
            )

    def _follow(self, progression: Progression) -> None:
        self.progression, self.branches = progression, progression.branches
        self.branches.flags.writeable = False
        self.course = self.course_of([progression])

    def course_of(self, cells: Sequence[Progression]) -> Course:
        """The engine's tables, for people in cells that each have their own progression."""
        cumulative = np.concatenate([cell.branches for cell in cells]).cumsum(axis=1)
        cumulative[cumulative >= cumulative[:, -1:]] = 1  # rounding must not leave a gap
        # Until it is in a model, a disease has no clock, and a mean below one step is no fault.
        durations = [
            one if "clock" in vars(self) else None for cell in cells for one in cell.durations
        ]
        return Course(
            self.infectiousness,
            self._relative_susceptibility,
            self._tracked,
            self.dead,
            self._infected_code,
            np.concatenate([cell.leave_rate for cell in cells]),
            cumulative,
            *sojourn_tables(durations, self.clock),
        )

    # In a model

    @property
    def depends_on(self) -> list[str]:
        """The attributes of people that its durations and outcomes depend on."""
        return [*dict.fromkeys(by.attribute for by in self.stages.by_attribute().values())]

    def progressions(self, attributes: Attributes, cells: Cells) -> list[Progression]:
        """The progression of each cell."""
        by_cell = {
            id(by): [values[code] for code in cells.codes[by.attribute]]
            for name, by in self.stages.by_attribute().items()
            for values in [by.for_groups(name, attributes.groups(by.attribute))]
        }
        known: dict[tuple[Any, ...], Progression] = {}
        chosen = list(zip(*by_cell.values(), strict=True)) or [()] * len(cells.sizes)
        for values in dict.fromkeys(chosen):
            known[values] = self.stages.progression(
                self.clock, dict(zip(by_cell, values, strict=True))
            )
        return [known[values] for values in chosen]

    def resolved(self, clock: str, attributes: Attributes) -> Self:
        """The disease as it runs on this clock among these people.

        Where groups differ, its own tables are means over everyone, and `variants` has the
        disease of each cell of `depends_on`.
        """
        if not self.stages.durations and not self.depends_on and not self._has_serial_stages():
            return self
        resolved, cells = copy.copy(self), attributes.cells(self.depends_on)
        resolved.clock, resolved.variants = clock, []
        vars(resolved).pop("_plain", None)
        each = resolved.progressions(attributes, cells)
        if not self.depends_on:
            resolved._follow(each[0])
            return resolved
        variants = [copy.copy(resolved) for _ in each]
        for variant, own in zip(variants, each, strict=True):
            variant._follow(own)
        shares = cells.sizes / cells.sizes.sum()
        leaving = 1 / np.average([one.mean_sojourns for one in variants], 0, shares + 1e-300)
        with np.errstate(divide="ignore"):
            rates = leaving if clock == "continuous" else -np.log1p(-np.minimum(leaving, 1))
        branches = np.average([own.branches for own in each], 0, shares)
        resolved._follow(Progression(rates, branches, [None] * len(rates)))
        resolved.variants = list(variants)
        return resolved

    def transmitting(self, value: float) -> Self:
        """A copy with the chance per contact, or the rate along one, that gives its `r0`."""
        resolved = copy.copy(self)
        resolved.__dict__.update(per_contact=value, per_time=value)
        vars(resolved).pop("_plain", None)
        resolved.variants = [variant.transmitting(value) for variant in self.variants]
        if "infection_probability" in self.declared:
            resolved.parameter_values = self.parameter_values | {"infection_probability": value}
        return resolved

    def mean_sojourns_on(self, clock: str) -> Array:
        """The mean time in each state, per visit."""
        rates = self.course.leave_rate
        with np.errstate(divide="ignore"):
            return 1 / (rates if clock == "continuous" else -np.expm1(-rates))

    @property
    def mean_sojourns(self) -> Array:
        return self.mean_sojourns_on(self.clock)

    def expected_visits(self) -> Array:
        """How often one infection leads through each state, until it is susceptible again."""
        onward = self.branches * ~self.susceptible[:, None] * (1 - 1e-14)
        return np.linalg.solve(np.eye(len(onward)) - onward.T, self._only(self._infected_code))

    def code(self, state: str, name: str = "state") -> int:
        """A state's position in `states`."""
        if state not in self.states:
            prefix = "" if name == "state" else f"{name}: "
            raise ValueError(prefix + unknown("state", state, self.states))
        return self.states.index(state)

    @property
    def step_matrix(self) -> Array:
        """The chance of going from each state (row) to each other in one step, infection aside."""
        rates = self.course.leave_rate
        leaves = -np.expm1(-rates)
        if self.clock == "continuous":
            stated = np.isin(self.states, list(self.stages.durations))
            leaves[stated] = np.minimum(rates[stated], 1)  # so that their means hold
            if self._has_serial_stages():
                visits = self.expected_visits() * (rates > 0)
                in_steps, in_time = (visits / np.maximum(each, 1e-300) for each in (leaves, rates))
                # One move per step would stretch a phase of many short stages.
                for phase in self.infected, ~self.infected & ~self.susceptible:
                    if in_steps[phase].sum() > 1.2 * in_time[phase].sum():
                        ill = self.symptomatic & (rates > 0)
                        return moves_per_step(rates, self.branches, self._infected_code, ill)
        return np.diag(1 - leaves) + leaves[:, None] * self.branches

    def _has_serial_stages(self) -> bool:
        """Whether one latent, symptomatic or passing immune state leads to another."""
        latent = self.infected & ~self.symptomatic & ~self.infectious
        immune = ~self.infected & ~self.susceptible & (self.course.leave_rate > 0)
        return any(
            self.branches[np.ix_(one, one)].any() for one in (latent, self.symptomatic, immune)
        )

    @property
    def can_persist(self) -> bool:
        """Whether the disease can last for ever: people return to susceptible, or stay ill."""
        reached = self._reachable(self._only(self._infected_code))
        stuck = self.infected & (self.course.leave_rate == 0)
        return bool((reached & (self.susceptible | stuck)).any())

    def _mask(self, name: str, states: Iterable[str]) -> Array:
        if isinstance(states, str) or not isinstance(states, Iterable):
            raise TypeError(f"{name} must be a list of states, not {brief(states)}")
        return np.isin(np.arange(len(self.states)), [self.code(state, name) for state in states])

    def _by_state(self, name: str, values: Any, high: float | None = None) -> Array:
        if not isinstance(values, Mapping):
            raise TypeError(f"{name} must map states to numbers, not {brief(values)}")
        table = np.zeros(len(self.states))
        for state, value in values.items():
            table[self.code(state, name)] = checked_number(f"{name}[{state!r}]", value, high)
        return table

    def _reachable(self, start: Array) -> Array:
        for _ in self.states:
            start = start | (start @ self.branches > 0)
        return start

    def _infected_states(self, infected_code: int) -> Array:
        """Ill states, and those on the way to one."""
        infected = self.infectious | self.symptomatic
        infected[infected_code] = True
        return self._leading_to(infected)

    def _leading_to(self, ends: Array) -> Array:
        for _ in self.states:
            ends = ends | (self.branches @ ends > 0)
        return ends


def _state_names(states: Any) -> tuple[str, ...]:
    if not isinstance(states, list | tuple) or not all(isinstance(s, str) and s for s in states):
        raise TypeError(f"states must be a list of names, not {brief(states)}")
    if not 2 <= len(set(states)) == len(states) <= 255:
        raise ValueError(f"states must be 2 to 255 different names, not {brief(states)}")
    if taken := set(states) & set(RESERVED_COLUMNS):
        raise ValueError(f"{taken.pop()!r} is a column of the curves; give the state another name")
    return tuple(states)
