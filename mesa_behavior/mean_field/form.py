"""What a compiled rule gives the mean field, and what it is given in return."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from mesa_behavior.base.arrays import Array


class Classes(NamedTuple):
    """The followers of one rule at a decision. Row r is a class of people in mode r % `modes`.

    Attributes
    ----------
    time, policy, signal
        As in `seen`.
    risk, prevalence : ndarray
        The beliefs, by row.
    span : float
        The time that this decision stands for: 1, unless the rule decides within steps.
    table, shared : ndarray
        The rule's own numbers: by row, and for all. They keep what the rule writes.
    columns : ndarray
        By row, column and health state. The first three are activity, susceptibility and
        infectivity, and the rule's own follow. They keep what the rule writes.
    chances : ndarray
        By row and mode, for the rule to write: the chance of moving to that other mode now.
    others : ndarray
        For a rule that is `watching`, by column and health state: each of its own columns, added
        up over the living followers of all rules. Its last row counts those people themselves.
    """

    time: int
    policy: float
    signal: float
    span: float
    modes: int
    risk: Array
    prevalence: Array
    table: Array
    shared: Array
    columns: Array
    chances: Array
    others: Array


class MeanFieldForm(NamedTuple):
    """A rule's large-population form, in compiled code. `mean_field_form(self)` returns one.

    In that method `self.n` counts classes, and a parameter is a number or has one value for each.
    In a fit, `self.people.disease` lacks the present row's R0 and delay to death.

    Attributes
    ----------
    decide, after_step : kernel
        Functions of `Classes`, which write its `columns` or `chances`.
    table : sequence
        The columns of `Classes.table`: numbers, or arrays by class.
    shared : array_like
        Any other numbers that the kernels need.
    shares : sequence of float
        Each mode's share at the start. A mode is a choice that people carry with them.
    columns : dict
        First values by name, which broadcast to (classes, modes, health states). Give the factors
        that do not start at 1, and each declared `State` that is a curve or that others may read.
    curves : dict, optional
        The rule's curves, as names of columns. Each has flags for the health states over which it
        is averaged, or None for all the living. By default they are those of `Behavior.curves`.
    switching : ndarray, optional
        Flags for the health states in which people change modes. By default all the living do.
    after_infection : int, optional
        The mode that infection puts people in.
    decisions_per_step : float
        If above 0, `decide` runs all through each step of the continuous clock, often enough to
        follow people who decide at this rate.
    watching : bool
        Whether the kernels read `Classes.others`.
    """

    decide: Callable[[Classes], None]
    table: Any = ()
    shared: Any = ()
    shares: Any = (1.0,)
    columns: Mapping[str, Any] = MappingProxyType({})
    curves: Mapping[str, Array | None] | None = None
    after_step: Callable[[Classes], None] | None = None
    switching: Array | None = None
    after_infection: int | None = None
    decisions_per_step: float = 0.0
    watching: bool = False
