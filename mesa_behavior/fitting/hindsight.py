"""Hiding from a model the inputs that came after a forecast's origin."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.part import Part
from mesa_behavior.experiments.substitution import WithBehavior
from mesa_behavior.fitting.windows import times_of

# Where whole numbers are times. Elsewhere they may be the labels of people or of groups.
_IN_TIME = {"policy", "levels", "transmission_factor", "doses", "rate"}
_DATES = {"datetime64", "datetime", "date", "period"}


def known_at(value: Any, origin: int, start: Any, in_time: bool = False) -> Any:
    """Keywords or a part, without the values that take effect after `origin`.

    A value holds until the next, so the latest one that was known goes on. Whatever has no such
    values comes back as the same object.
    """
    if isinstance(value, Part):
        return _part_at(value, origin, start)
    if (
        isinstance(value, pd.Series | Mapping)
        and (times := _times(value, start, in_time)) is not None
    ):
        if isinstance(value, pd.Series):
            return _held(value, times, origin)
        return {key: value[key] for key, time in zip(value, times, strict=True) if time <= origin}
    if isinstance(value, Mapping):
        entries = {
            key: known_at(entry, origin, start, in_time or key in _IN_TIME or key == "weights")
            for key, entry in value.items()
        }
        return value if all(entries[key] is value[key] for key in value) else entries
    if in_time and isinstance(value, list | tuple | np.ndarray):  # a value for each step
        return value[: origin + 1]
    if type(value) in (list, tuple):
        each = [known_at(entry, origin, start) for entry in value]
        return (
            value
            if all(new is old for new, old in zip(each, value, strict=True))
            else type(value)(each)
        )
    return value


def _held(series: pd.Series, times: Any, origin: int) -> pd.Series:
    """It keeps its index, since a user's rule may look up any time."""
    known = (times <= origin) & series.notna().to_numpy()
    if not known.any():
        return pd.Series([], series.index[:0], float)
    return series.where(times <= origin, series[known].iloc[times[known].argmax()])


def _times(value: Any, start: Any, in_time: bool) -> Any:
    """The times of a table's keys, if that is what they are."""
    keys = pd.Index(list(value.keys()), tupleize_cols=False)
    named = isinstance(value, pd.Series) and value.index.name in ("time", "date")
    kind = keys.inferred_type
    if kind in ("integer", "floating"):
        return keys.to_numpy() if in_time or named else None
    if kind not in (*_DATES, "string", "mixed", "mixed-integer") or not len(keys):
        return None
    try:
        if kind in _DATES:
            return times_of(keys, start)
        return np.array([times_of([_as_key(key, in_time)], start)[0] for key in keys])
    except ValueError:
        return None


def _as_key(key: Any, in_time: bool) -> Any:
    if isinstance(key, str) and key.isdecimal():  # as TOML gives a time
        return int(key) if in_time else None
    return key


def _part_at(part: Part, origin: int, start: Any) -> Part:
    given = getattr(part, "given_parameters", {})
    known = known_at(given, origin, start)
    if known is not given:
        part = part.replace({key: known[key] for key in given if known[key] is not given[key]})
    for name in dir(type(part)) + list(vars(part)):  # a user's rule may simply hold a series
        held = vars(part).get(name, getattr(type(part), name, None))
        if isinstance(held, pd.Series) and (cut := known_at(held, origin, start)) is not held:
            part = copy.copy(part)
            vars(part)[name] = cut
    return part


def unseen_code(build: Any, keywords: Mapping[str, Any]) -> str | None:
    """What may hold later data where `known_at` cannot reach."""
    if not isinstance(build, type | WithBehavior):
        return "the model"
    policy = keywords.get("policy")
    return "the policy" if callable(policy) and not isinstance(policy, Part) else None
