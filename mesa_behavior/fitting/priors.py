"""Priors, as a quick map from the unit cube to parameter values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy import special

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief, within
from mesa_behavior.scenarios.building import plain_value

DECLARED = "declared"

# A call of scipy's ppf costs as much as a whole solution, so each prior is tabulated once, at
# evenly spaced normal scores. Beyond the last lies a billionth of the prior.
_REACH, _NODES = 6.0, 4097
_PROBE = 0.4137  # a quantile near the middle, at which few priors give a whole number
_FAR_TAIL = 1e-6


def is_prior(value: Any) -> bool:
    return hasattr(value, "ppf") or (isinstance(value, Mapping) and "distribution" in value)


def as_prior(name: str, value: Any) -> Any:
    """A frozen distribution, from itself or from a table as in a scenario file."""
    with within(f"the prior of {name}"):
        prior = plain_value(value) if isinstance(value, Mapping) else value
        if not hasattr(prior, "ppf") or (callable(prior) and getattr(prior, "numargs", None)):
            raise TypeError(
                f"give a frozen scipy.stats distribution, like uniform(0, 1), not {brief(value)}"
            )
        ends = np.asarray(prior.ppf([[0.25], [0.75]]), float)
        if ends.shape != (2, 1) or not np.isfinite(ends).all():
            raise ValueError("its arguments do not define one distribution")
    return prior


def declared_priors(name: str, part: Any) -> dict[str, Any]:
    """Those that a part declares, for the parameters that it was not given."""
    given = getattr(part, "given_parameters", {})
    found: dict[str, Any] = {}
    for key, parameter in getattr(part, "declared", {}).items():
        place = f"{name}.{key}".lstrip(".")
        if key not in given and isinstance(parameter.prior, tuple):  # one for each number
            found |= {f"{place}.{at}": each for at, each in enumerate(parameter.prior)}
        elif key not in given:
            found[place] = parameter.prior
    return {place: prior for place, prior in found.items() if prior is not None}


def spelled_out(priors: Any, build: Any, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The `priors` keyword by dotted name, with the declared ones that it asks for."""
    if priors is None:
        own = {k: v for k, v in declared_priors("", build).items() if k not in keywords}
        return own | declared_priors("behavior", keywords.get("behavior"))
    if not isinstance(priors, Mapping) or not all(isinstance(name, str) for name in priors):
        raise TypeError(f"priors must look like {{'name': uniform(0, 1)}}, not {brief(priors)}")
    found: dict[str, Any] = {}
    for name, prior in priors.items():
        if not (isinstance(prior, str) and prior == DECLARED):
            found[name] = prior
        elif name != "behavior":
            raise ValueError(f"only behavior can have the prior {DECLARED!r}, not {name}")
        else:
            found |= declared_priors(name, keywords.get(name)) | found
    return found


class Priors:
    """Independent priors by name. Point u of the unit cube stands for their quantiles."""

    def __init__(self, priors: Mapping[str, Any]) -> None:
        self.distributions = {name: as_prior(name, prior) for name, prior in priors.items()}
        self.names = list(priors)
        self.limits: set[tuple[str, float]] = set()  # the ends beyond which no model is built
        shares = special.ndtr(np.linspace(-_REACH, _REACH, _NODES))
        table = np.array([prior.ppf(shares) for prior in self.distributions.values()], float)
        self._table = table.reshape(-1)
        self._offsets = np.arange(len(priors)) * _NODES
        self._discrete = np.array([hasattr(each, "pmf") for each in self.distributions.values()])
        self._whole = self._discrete & (table == np.rint(table)).all(axis=-1)
        self._any_discrete = bool(self._discrete.any())

    def values(self, point: Array) -> dict[str, Any]:
        place = (special.ndtri(point) + _REACH) * ((_NODES - 1) / (2 * _REACH))
        place = np.minimum(np.maximum(place, 0), _NODES - 1.000001)
        node = place.astype(np.intp)
        share = place - node
        if self._any_discrete:
            share[self._discrete] = np.rint(share[self._discrete])
        node += self._offsets
        values = self._table[node] * (1 - share) + self._table[node + 1] * share
        entries = zip(self.names, values.tolist(), self._whole.tolist(), strict=True)
        return {name: round(value) if whole else value for name, value, whole in entries}

    def check(self, build: Callable[[dict[str, Any]], object]) -> dict[str, Any]:
        """Have `build` try each prior's ends, and note which parameters take whole numbers.

        Returns values from the middle of the priors.
        """
        middle = np.full(len(self.names), _PROBE)
        self._try(build, middle)
        for position, (name, prior) in enumerate(self.distributions.items()):
            for end, sign in zip(prior.support(), (-1, 1), strict=True):
                point = middle.copy()
                point[position] = 0.5 + sign * (0.5 if np.isfinite(end) else 0.5 - _FAR_TAIL)
                try:
                    self._try(build, point)
                except ValueError as error:
                    raise ValueError(
                        f"the prior of {name} reaches {self.values(point)[name]:.4g}, which is "
                        f"refused ({error}); choose a prior that stays in range"
                    ) from None
                beyond = self.values(middle) | {name: end + sign * (abs(end) * 0.01 or 1e-9)}
                if self._whole[position]:
                    beyond[name] = self.values(point)[name] + sign
                try:
                    if np.isfinite(end):
                        build(beyond)
                except Exception:  # a user's function may fail in any way outside its prior
                    self.limits.add((name, float(end)))
        return self.values(middle)

    def _try(self, build: Callable[[dict[str, Any]], object], point: Array) -> None:
        values = self.values(point)
        try:
            build(values)
        except (TypeError, ValueError) as error:
            # A name may reach anywhere, even into a user's function, so only the refusal can tell.
            named = np.array([repr(value) in str(error) for value in values.values()])
            if "whole number" not in str(error) or not (named & ~self._whole).any():
                raise
            keys = np.array([name.rpartition(".")[2] in str(error) for name in values])
            self._whole |= named & keys if (named & keys & ~self._whole).any() else named
            self._try(build, point)
