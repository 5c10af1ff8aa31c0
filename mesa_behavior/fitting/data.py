"""The kinds of data that a model can be fitted to."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter, count
from mesa_behavior.fitting import likelihoods
from mesa_behavior.fitting.priors import as_prior, is_prior
from mesa_behavior.fitting.windows import Windows, as_series, moment, windows_of

Settings = Mapping[str, float]

_OVERDISPERSION = {"distribution": "expon", "scale": 0.2}
_NOISE = {"distribution": "loguniform", "a": 0.005, "b": 0.5}


class Data:
    """A series, and how it comes about from a run. `settings` holds numbers and priors."""

    limits: ClassVar[Mapping[str, Mapping[str, Any]]]

    def __init__(self, series: Any, every: int | None, **settings: Any) -> None:
        self.series = as_series(series)
        self.every = None if every is None else count("every", every, low=1)
        self.settings = {
            name: as_prior(name, value) if is_prior(value) else self.checked(name, value)
            for name, value in settings.items()
        }

    def checked(self, name: str, value: Any) -> float:
        return Parameter(0.0, **self.limits[name]).but(name=name).check(value)

    @property
    def label(self) -> str:
        raise NotImplementedError

    def windows(self, start: Any) -> Windows:
        raise NotImplementedError

    def expected(self, run: Any, windows: Windows, people: float, settings: Settings) -> Array:
        """The mean of each observation. A run has `curve(name)` and `entries(state)`."""
        raise NotImplementedError

    def log_likelihoods(self, observed: Array, expected: Array, settings: Settings) -> Array:
        raise NotImplementedError

    def draw(self, generator: np.random.Generator, expected: Array, settings: Settings) -> Array:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.label}, {self.series.count():,} values)"


class Counts(Data):
    """Counts of people, which are negative binomial about `reporting` times the model's.

    Missing values are skipped. Negative corrections take part in the sums that `every` asks for,
    and an observation that is still negative is skipped with a warning.

    Parameters
    ----------
    series : Series or dict
        By time, or by date if the model has a `start`.
    entering : str, optional
        The series counts those who entered this state since the value before.
    in_state : str, optional
        Instead: the series counts those who are in this state.
    every : int, optional
        Sums the values over this many steps, from the first on. A last, partial sum is left out.
    reporting : number or prior
        The count's mean, as a share of the model's.
    overdispersion : number or prior, optional
        A count of mean m has the variance m + overdispersion · m². By default it is fitted, with
        an exponential prior of mean 0.2.

    Examples
    --------
    >>> Counts({7: 12, 14: 31, 21: 58}, entering="D", reporting=0.8)
    Counts(entering D, 3 values)
    """

    limits: ClassVar = {"reporting": {"low": 0}, "overdispersion": {"low": 0}}

    def __init__(
        self,
        series: Any,
        *,
        entering: str | None = None,
        in_state: str | None = None,
        every: int | None = None,
        reporting: Any = 1.0,
        overdispersion: Any = None,
    ) -> None:
        if (entering is None) == (in_state is None):
            raise TypeError("say what is counted: give either entering=STATE or in_state=STATE")
        state = in_state if entering is None else entering
        if not isinstance(state, str):
            raise TypeError(f"a state is given by its name, such as 'I', not {brief(state)}")
        self.entering, self.in_state, self.state = entering, in_state, state
        overdispersion = _OVERDISPERSION if overdispersion is None else overdispersion
        super().__init__(series, every, reporting=reporting, overdispersion=overdispersion)
        if 0 < self.series.max() < 1:
            raise ValueError("the series stays below 1, and Counts takes numbers of people")

    @property
    def label(self) -> str:
        return f"{'entering' if self.entering else 'in state'} {self.state}"

    def windows(self, start: Any) -> Windows:
        windows = windows_of(self.series, start, self.every, "flow" if self.entering else "stock")
        if (negative := windows.observed < 0).all():
            raise ValueError("every count is negative")
        if negative.any():
            warnings.warn(
                f"{negative.sum():,} of the counts {self.label} are negative, the first on "
                f"{moment(windows.ends[negative][0], start)}, and are skipped"
                + "; summing with every= lets a correction offset its neighbors"
                * (not self.every),
                RuntimeWarning,
                stacklevel=2,
            )
        return windows.where(~negative)

    def expected(self, run: Any, windows: Windows, people: float, settings: Settings) -> Array:
        shares = run.entries(self.state) if self.entering else run.curve(self.state)
        return np.maximum(windows.sums(shares), 0) * (people * settings["reporting"])

    def log_likelihoods(self, observed: Array, expected: Array, settings: Settings) -> Array:
        return likelihoods.negative_binomial(observed, expected, settings["overdispersion"])

    def draw(self, generator: np.random.Generator, expected: Array, settings: Settings) -> Array:
        return likelihoods.draw_negative_binomial(generator, expected, settings["overdispersion"])


class Levels(Data):
    """Readings of a curve, such as mobility or mask use: normal about offset + scale · curve.

    Parameters
    ----------
    series : Series or dict
        By time, or by date if the model has a `start`. Missing values are skipped.
    of : str
        A column of the model's curves. Where the model has no such column, `activity` and
        `susceptibility` are 1 and `protected` is 0, so that every rule can meet the same data.
    every : int, optional
        Averages the values over this many steps, from the first on.
    noise : number or prior, optional
        The standard deviation of a reading. By default it is fitted, with a log-uniform prior
        from 0.005 to 0.5.
    scale, offset : number or prior

    Examples
    --------
    >>> Levels({7: 0.9, 14: 0.6, 21: 0.5}, of="activity")
    Levels(activity, 3 values)
    """

    limits: ClassVar = {"noise": {"above": 0}, "scale": {}, "offset": {}}

    def __init__(
        self,
        series: Any,
        *,
        of: str,
        every: int | None = None,
        noise: Any = None,
        scale: Any = 1.0,
        offset: Any = 0.0,
    ) -> None:
        if not isinstance(of, str):
            raise TypeError(f"of must name a curve, such as 'activity', not {brief(of)}")
        self.of = of
        settings = {"noise": _NOISE if noise is None else noise, "scale": scale, "offset": offset}
        super().__init__(series, every, **settings)
        if noise is None and (largest := self.series.abs().max()) > 5:
            warnings.warn(
                f"the series reaches {largest:g} in size, and curves are shares; turn percentages "
                "into shares, or give scale, offset and noise in the series' units",
                RuntimeWarning,
                stacklevel=2,
            )

    @property
    def label(self) -> str:
        return self.of

    def windows(self, start: Any) -> Windows:
        return windows_of(self.series, start, self.every, "level")

    def expected(self, run: Any, windows: Windows, people: float, settings: Settings) -> Array:
        means = windows.sums(run.curve(self.of)) / windows.sizes
        return settings["offset"] + settings["scale"] * means

    def log_likelihoods(self, observed: Array, expected: Array, settings: Settings) -> Array:
        return likelihoods.normal(observed, expected, settings["noise"])

    def draw(self, generator: np.random.Generator, expected: Array, settings: Settings) -> Array:
        return generator.normal(expected, settings["noise"])
