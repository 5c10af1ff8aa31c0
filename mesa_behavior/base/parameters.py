"""One declaration per parameter, from which checks, help, sliders and tables derive."""

from __future__ import annotations

import copy
import inspect
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Real
from operator import itemgetter
from typing import Any, Literal

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import By
from mesa_behavior.base.messages import brief, unknown

REQUIRED: Any = inspect.Parameter.empty


def is_distribution(value: Any) -> bool:
    return hasattr(value, "rvs")


@dataclass(eq=False)
class Parameter:
    """Declares a keyword of a behavior, a contact structure or a model.

    The default sets the kind: a number, True or False, or a tuple of numbers. On a `Behavior`,
    a value may also be given per agent, as an array, a `By` or a frozen `scipy.stats` distribution.

    Parameters
    ----------
    default
        The value when none is given. With None, the parameter is optional.
    meaning, symbol
        For help texts and labels.
    low, high, above, below
        The allowed range. `above` and `below` exclude their ends.
    integer
        Only whole numbers. Draws from a distribution are rounded.
    choices
        The allowed words.
    length
        How many numbers a tuple must hold, if that is fixed.
    convert
        Checks and converts any other kind of value, given the name and the value.
    slider
        The (lowest, highest, step) that a page offers.
    per_agent
        Whether agents may differ. By default they may on a behavior, and may not elsewhere.
    positional
        Whether it may be given without its name.
    keyword
        The keyword, where it must differ from the attribute's name.
    prior
        What a fit assumes unless it is told otherwise: a frozen `scipy.stats` distribution, or a
        dict such as `{"distribution": "uniform", "loc": 0, "scale": 2}`. For several numbers, a
        tuple with a prior or None for each.

    Examples
    --------
    >>> class Masks(Behavior):
    ...     efficacy = Parameter(0.6, "Share of infections that a mask stops", low=0, high=1)
    """

    default: Any
    meaning: str = ""
    _: KW_ONLY
    symbol: str = ""
    low: float | None = None
    high: float | None = None
    above: float | None = None
    below: float | None = None
    integer: bool = False
    choices: Sequence[str] = ()
    length: int | None = None
    convert: Callable[[str, Any], Any] | None = None
    slider: tuple[float, float, float] | None = None
    per_agent: bool | None = None
    positional: bool = False
    keyword: str = ""
    prior: Any = None
    name: str = field(init=False, default="")
    origin: str = field(init=False, default="")  # the class and the name that first declared it
    altered: bool = field(init=False, default=False)  # whether `but` has changed it since
    former_name: str = field(init=False, default="")

    def __set_name__(self, owner: type, name: str) -> None:
        # Each class gets a copy, so that borrowing a declaration cannot change the lender's.
        own = copy.copy(self)
        own.name, own.former_name = self.keyword or name, self.name
        own.origin = self.origin or f"{owner.__module__}.{owner.__qualname__}.{name}"
        setattr(owner, name, own)

    def is_same_as(self, other: Parameter) -> bool:
        """Whether one was borrowed from the other, unchanged."""
        return self.origin == other.origin and not (self.altered or other.altered)

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        if self.name in instance.later_names and self.name in vars(instance):
            return vars(instance)[self.name]
        return instance.parameter_values[self.name]

    def __set__(self, instance: Any, value: Any) -> None:
        instance.change_parameter(self, value)

    def but(self, **changes: Any) -> Parameter:
        """The same parameter with another default, range or symbol."""
        changed = copy.copy(self)
        changed.name, changed.altered = "", True
        vars(changed).update(changes)
        return changed

    @property
    def kind(self) -> Literal["number", "numbers", "flag", "choice", "other"]:
        if self.choices:
            return "choice"
        if isinstance(self.default, bool):
            return "flag"
        if self.convert is not None:
            return "other"
        if isinstance(self.default, tuple) or self.length:
            return "numbers"
        bounded = any(end is not None for end in (self.low, self.high, self.above, self.below))
        return "number" if bounded or isinstance(self.default, Real) else "other"

    @property
    def allowed(self) -> str:
        """The allowed values, in words."""
        if self.kind == "choice":
            return "one of " + ", ".join(self.choices)
        if self.kind == "flag":
            return "true or false"
        if self.kind == "other":
            return ""
        noun = "whole number" if self.integer else "number"
        noun = f"a {noun}" if self.kind == "number" else f"{self.length or 'a list of'} {noun}s"
        if self.low is not None and self.high is not None:
            return f"{noun} from {self.low:,.10g} to {self.high:,.10g}"
        ends = {"at least": self.low, "above": self.above}
        ends |= {"at most": self.high, "below": self.below}
        limits = [f"{word} {end:,.10g}" for word, end in ends.items() if end is not None]
        return ", ".join([noun, " and ".join(limits)]) if limits else noun

    def check(self, value: Any) -> Any:
        """The value in its standard form, or an error that names the parameter."""
        if value is None and self.default is None:
            return None
        if self.choices and isinstance(value, str) and value in self.choices:
            return value
        if self.convert is not None:
            return self.convert(self.name, value)
        if self.kind == "choice":
            raise ValueError(unknown(self.name, value, self.choices))
        if self.kind == "other":
            return value
        return self._check_several(value) if self.kind == "numbers" else self._check_one(value)

    def refusal(self, value: Any) -> str:
        return f"{self.name} must be {self.allowed}, not {brief(value)}"

    def _check_one(self, value: Any) -> Any:
        if isinstance(value, np.ndarray) and value.ndim == 0:
            value = value.item()
        if isinstance(value, bool | np.bool_ | Real):
            if isinstance(value, bool | np.bool_) != (self.kind == "flag"):
                raise TypeError(self.refusal(value))
            if self.kind == "flag":
                return bool(value)
            number = math.nan if isinstance(value, int) and abs(value) > 1e308 else float(value)
            if not self._in_range(number):
                raise ValueError(self.refusal(value))
            return int(number) if self.integer else number
        if self.per_agent and is_distribution(value):
            return value
        if self.per_agent and isinstance(value, By):
            return value.mapped(self.but(name=self.name, per_agent=False).check)
        if self.per_agent and isinstance(value, Mapping | pd.Series):
            by_label = pd.Series(value)
            return pd.Series(self._check_array(by_label.to_numpy(), 1), by_label.index)
        if self.per_agent and isinstance(value, np.ndarray | list | tuple | range):
            return self._check_array(value, 1)
        raise TypeError(self.refusal(value))

    def _check_several(self, value: Any) -> Any:
        if self.per_agent and isinstance(value, By):  # a tuple for each group: a By for each entry
            checked = value.mapped(self.but(name=self.name, per_agent=False).check)
            if len(lengths := set(map(len, checked.entries()))) > 1:
                raise ValueError(f"{self.name} must have as many numbers for each group")
            return tuple(checked.mapped(itemgetter(position)) for position in range(lengths.pop()))
        if not isinstance(value, np.ndarray | list | tuple) or getattr(value, "ndim", 1) == 0:
            raise TypeError(self.refusal(value))
        # A tuple lists the entries; an array or a list of rows lists the agents.
        by_rows = not isinstance(value, tuple) and len(value) > 0 and np.ndim(value[0]) == 1
        if self.per_agent and by_rows:
            entries = tuple(self._check_array(value, 2).T)
        else:
            entries = tuple(self._check_one(entry) for entry in value)
        if not entries or len(entries) != (self.length or len(entries)):
            raise ValueError(self.refusal(value))
        return entries

    def _check_array(self, value: Any, dimensions: int) -> Array:
        try:
            array = np.asarray(value)
        except ValueError:
            raise ValueError(self.refusal(value)) from None
        if array.dtype.kind not in ("b" if self.kind == "flag" else "iuf"):
            raise TypeError(self.refusal(value))
        if array.ndim != dimensions or array.size == 0:
            raise ValueError(self.refusal(value))
        if self.kind == "flag":
            return array.copy()
        if not (fine := self._in_range(array)).all():
            where = tuple(np.argwhere(~fine)[0])
            raise ValueError(f"{self.refusal(array[where])} (agent {where[0]})")
        return array.astype(np.int64 if self.integer else np.float64)

    def _in_range(self, value: Any) -> Any:
        fine = abs(value) < math.inf
        if self.integer:
            fine &= (np.floor(value) == value) & (abs(value) < 2.0**63)
        if self.low is not None:
            fine &= value >= self.low
        if self.high is not None:
            fine &= value <= self.high
        if self.above is not None:
            fine &= value > self.above
        if self.below is not None:
            fine &= value < self.below
        return fine

    def for_population(
        self,
        value: Any,
        n: int,
        labels: Sequence[Hashable] | None,
        generator: Callable[[str], np.random.Generator],
        by_attribute: Callable[[str, By], Array] | None = None,
    ) -> Any:
        """A checked value as a number or an array of n; several, as shape (k,) or (n, k)."""

        def one_each(value: Any, purpose: str) -> Any:
            if isinstance(value, By):
                if by_attribute is None:
                    raise TypeError(f"{self.name} cannot depend on an attribute; give an array")
                return by_attribute(self.name, value)
            return self._one_each(value, n, labels, generator, purpose)

        if value is None or not self.per_agent or self.kind in ("choice", "other"):
            return value
        if self.kind == "numbers":
            entries = [
                one_each(entry, f"{self.name}/{position}") for position, entry in enumerate(value)
            ]
            return np.stack(np.broadcast_arrays(*entries), axis=-1)
        return one_each(value, self.name)

    def _one_each(
        self,
        value: Any,
        n: int,
        labels: Sequence[Hashable] | None,
        generator: Callable[[str], np.random.Generator],
        purpose: str,
    ) -> Any:
        if is_distribution(value):
            draws = value.rvs(size=n, random_state=generator(f"parameter/{purpose}"))
            if self.kind == "flag":
                return draws.astype(bool)
            try:
                return self._check_array(np.rint(draws) if self.integer else draws, 1)
            except ValueError as error:
                raise ValueError(f"{error}; use a distribution within that range") from None
        if isinstance(value, pd.Series):
            wanted = pd.Index(range(n) if labels is None else labels)
            if len(missing := wanted.difference(value.index, sort=False)):
                raise ValueError(f"{self.name} has no value for the agent labelled {missing[0]!r}")
            value = value.loc[wanted].to_numpy()
        if isinstance(value, np.ndarray):
            if len(value) != n:
                raise ValueError(
                    f"{self.name} has {len(value):,} values for {n:,} agents; "
                    "give one number, or one for each agent"
                )
            return value.copy()
        return value


def probability(default: float | None, meaning: str, symbol: str = "", **more: Any) -> Parameter:
    """A parameter that runs from 0 to 1."""
    return Parameter(default, meaning, symbol=symbol, low=0, high=1, **more)


def count(name: str, value: Any, low: int = 0) -> int:
    """Check a whole-number argument of a plain function."""
    return Parameter(0, low=low, integer=True).but(name=name).check(value)


def checked(name: str, values: Any, **limits: Any) -> Any:
    """Check a number or an array of any shape, for a plain function. Limits are `Parameter`'s."""
    parameter = Parameter(0.0, **limits).but(name=name)
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(parameter.refusal(values))
    if not (fine := parameter._in_range(array)).all():
        raise ValueError(parameter.refusal(array[~fine].flat[0]))
    return array.astype(float)[()]
