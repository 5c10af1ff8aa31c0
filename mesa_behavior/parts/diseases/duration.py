"""How long a state lasts: its sojourn time, on either clock."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.by import each
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import REQUIRED, Parameter
from mesa_behavior.base.part import Part
from mesa_behavior.engine.jit import kernel

_LONGEST = 1e6
_MOST_STEPS = 3_000_000  # in the discrete clock's table of one duration
_TAIL = 1e-10  # the chance of a sojourn longer than the tables go
_KNOTS = 2048


class Duration(Part):
    """The time spent in a state. Its mean holds on both clocks, and in the mean field.

    With neither `sd` nor `shape` it is memoryless, as a bare number is: exponential, or geometric
    on the discrete clock. That clock counts whole steps, at least one. It keeps the `sd` too, as
    far as whole steps can: a fixed 2.5 is 2 or 3 steps, with equal chances.

    Examples
    --------
    >>> Duration(2.5, sd=0).steps_pmf().tolist()
    [0.0, 0.5, 0.5]
    """

    mean = Parameter(REQUIRED, "Mean length, in steps", above=0, high=_LONGEST, positional=True)
    sd = Parameter(None, "Standard deviation; 0 is fixed", low=0, high=_LONGEST, positional=True)
    shape = Parameter(None, "Instead of sd: a gamma's shape, (mean / sd)²", low=0.01, high=1e12)
    family = Parameter("gamma", "Its distribution", choices=("gamma", "lognormal", "weibull"))

    def __init__(self, *args: Any, **parameters: Any) -> None:
        if isinstance(family := parameters.get("family"), str):  # as in "log-normal", "Weibull"
            parameters["family"] = family.lower().replace("-", "").replace("_", "")
        super().__init__(*args, **parameters)

    __init__.takes_declared = True  # type: ignore[attr-defined]

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        return {} if values["sd"] else {"family": "without an sd above 0"}

    def check_parameters(self) -> None:
        if self.sd is not None and self.shape is not None:
            raise ValueError("give sd or shape, not both")
        if (self.sd or 0) > 10 * self.mean:
            raise ValueError(f"sd is {self.sd:g}, and can be at most ten times the mean")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Duration) and self.parameters == other.parameters

    def __hash__(self) -> int:
        return hash(tuple(self.parameters.values()))

    @property
    def spread(self) -> float | None:
        """The standard deviation, or None if it is memoryless."""
        return self.sd if self.shape is None else self.mean / math.sqrt(self.shape)

    def steps_pmf(self) -> Array:
        """The chances of 1, 2, ... steps on the discrete clock."""
        return steps_pmf(self.family, self.mean, self.spread)

    def survival_table(self, clock: str) -> tuple[Array, Array]:
        """Lengths, and the chance of lasting longer than each. It is linear between them."""
        return _survival_table(self.family, self.mean, self.spread, clock)


def as_duration(name: str, value: Any) -> Any:
    """A `Duration`, or a `By` of them. A number is the mean of a memoryless one."""

    def one(length: Any) -> Duration:
        if isinstance(length, Duration):
            return length
        if not isinstance(length, Real):
            raise TypeError(f"{name} must be a number or a Duration, not {brief(length)}")
        return Duration(Duration.mean.but(name=name).check(length))

    return each(value, one)


def _shape_and_scale(family: str, mean: float, sd: float) -> tuple[float, float]:
    variation = (sd / mean) ** 2
    if family == "gamma":
        return 1 / variation, mean * variation
    if family == "lognormal":
        return math.sqrt(math.log1p(variation)), mean / math.sqrt(1 + variation)
    from scipy.optimize import brentq

    def excess(inverse: float) -> float:
        return math.lgamma(1 + 2 * inverse) - 2 * math.lgamma(1 + inverse) - math.log1p(variation)

    inverse = brentq(excess, 1e-7, 10)
    return 1 / inverse, mean / math.gamma(1 + inverse)


def survival(family: str, mean: float, sd: float, lengths: Array) -> Array:
    """The chance of lasting longer than each of these lengths."""
    from scipy import special

    shape, scale = _shape_and_scale(family, mean, sd)
    if family == "gamma":
        return special.gammaincc(shape, lengths / scale)
    with np.errstate(divide="ignore", over="ignore"):
        if family == "lognormal":
            return special.ndtr(-np.log(lengths / scale) / shape)
        return np.exp(-((lengths / scale) ** shape))


def length_outlasted(family: str, mean: float, sd: float, chances: Any) -> Any:
    """The inverse of `survival`."""
    from scipy import special

    shape, scale = _shape_and_scale(family, mean, sd)
    if family == "gamma":
        return scale * special.gammainccinv(shape, chances)
    if family == "lognormal":
        return scale * np.exp(-shape * special.ndtri(chances))
    return scale * (-np.log(chances)) ** (1 / shape)


def _is_fixed(mean: float, sd: float) -> bool:
    return sd < 1e-4 * mean


def steps_pmf(family: str, mean: float, sd: float | None) -> Array:
    """The chances of 1, 2, ... whole steps, with this mean, and as nearly as can be this sd."""
    if mean < 1:
        raise ValueError(
            f"a mean of {mean:g} is less than one step, which the discrete clock cannot run; "
            "use clock='continuous', or a shorter unit of time"
        )
    whole, fraction = int(mean), mean % 1
    if sd is None and mean > 1:
        return (1 - 1 / mean) ** np.arange(1 + math.log(_TAIL) / math.log1p(-1 / mean)) / mean
    if sd and mean > 1 and not _is_fixed(mean, sd) and sd**2 > fraction * (1 - fraction):
        longest = min(length_outlasted(family, mean, sd, _TAIL), mean + 1000 * sd)
        if longest > _MOST_STEPS:
            raise ValueError(
                f"a duration with mean {mean:g} and sd {sd:g} can last over {_MOST_STEPS:,} steps, "
                "too many for the discrete clock; use a longer unit of time, or leave out sd"
            )
        lasting = survival(family, mean, sd, np.arange(1.5, max(longest, whole) + 3.5))
        if len(chances := _with_moments(lasting, float(mean), float(sd))):
            return chances
    narrowest = np.zeros(whole + 1)
    narrowest[-2:] = 1 - fraction, fraction
    return narrowest


@kernel  # since a fit needs one for each row
def _with_moments(lasting: Array, mean: float, sd: float) -> Array:
    """Round to whole steps. That moves the moments, so tilt the chances until they are right.

    Of all such distributions, this one is the nearest in relative entropy. If there is none,
    as for a wide one with a mean near 1, only the mean is restored, or else nothing is returned.
    """
    size = len(lasting)
    rounded, chances = np.empty(size), np.empty(size)
    for k in range(size):
        near = int(mean) - 2 <= k < int(mean) + 2  # so that a narrow one can be widened
        rounded[k] = max((lasting[k - 1] if k else 1.0) - lasting[k] + 1e-9 * near, 1e-300)
    for both in (1.0, 0.0):
        a = b = step_a = step_b = 0.0  # the tilt is exp(a·z + b·(z² − 1))
        lowest = math.inf
        for _ in range(2400):
            total = m1 = m2 = m11 = m12 = m22 = 0.0
            for k in range(size):
                z = (k + 1 - mean) / sd
                w, exponent = z * z - 1, (a + step_a) * z + (b + step_b) * (z * z - 1)
                chances[k] = p = rounded[k] * math.exp(min(exponent, 600.0))
                total, m1, m2 = total + p, m1 + p * z, m2 + p * w
                m11, m12, m22 = m11 + p * z * z, m12 + p * z * w, m22 + p * w * w
            # Newton's method on a convex function: halve the step until that function falls.
            if not total <= lowest * (1 + 1e-14):
                step_a, step_b = step_a / 2, step_b / 2
                continue
            a, b, lowest, m1, m2 = a + step_a, b + step_b, total, m1 / total, both * m2 / total
            if max(abs(m1), abs(m2)) < 1e-12:
                for k in range(size):
                    chances[k] /= total
                return chances
            v11, v12 = m11 / total - m1 * m1, both * (m12 / total - m1 * m2)
            v22 = m22 / total - m2 * m2 if both else 1.0
            determinant = v11 * v22 - v12 * v12
            step_a, step_b = (
                (v12 * m2 - v22 * m1) / determinant,
                (v12 * m1 - v11 * m2) / determinant,
            )
    return chances[:0]


@lru_cache(maxsize=256)
def _survival_table(family: str, mean: float, sd: float | None, clock: str) -> tuple[Array, Array]:
    if clock == "discrete":
        outlasting = np.append(steps_pmf(family, mean, sd)[::-1].cumsum()[::-1], 0.0)
        # Halfway along each step, so that the clock's rounding up gives the step itself.
        lengths = np.repeat(np.arange(len(outlasting) - 1) + 0.5, 2)
        return lengths, np.repeat(outlasting / outlasting[0], 2)[1:-1]
    sd = mean if sd is None else sd
    if _is_fixed(mean, sd):
        # A hair less, so that a first case's 5 days are over at time 5.
        return np.full(2, mean * (1 - 1e-12)), np.array([1.0, 0.0])
    # Even in the log odds, which resolves both tails.
    chances = 1 / (1 + np.exp(np.linspace(math.log(_TAIL), -math.log(_TAIL), _KNOTS)))
    lengths = length_outlasted(family, mean, sd, chances)
    chances[[0, -1]] = 1, 0
    return lengths * (mean / -np.trapezoid(lengths, chances)), chances
