"""What counts as a list of values, and how a value shows in a table."""

from __future__ import annotations

import datetime
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.dotted import key_text
from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import is_distribution
from mesa_behavior.base.part import Part
from mesa_behavior.parts.processes.base import Process
from mesa_behavior.scenarios.values import NONE


class Named(list[Any]):
    """Values to sweep that show in tables under names of the user's choosing."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values.values())
        self.names = list(values)


def listed(name: str, given: Any) -> list[Any]:
    """The values to sweep: those of a list, a range or a flat array, or else the one given."""
    if isinstance(given, set | frozenset):
        raise TypeError(f"{name} is a set, which has no order; give a list")
    flat = isinstance(given, np.ndarray | pd.Index) and given.ndim == 1
    if isinstance(given, list) and _is_one_list(name, given):
        return [given]
    values = list(given) if flat or isinstance(given, list | range | Iterator) else [given]
    if not values:
        raise ValueError(f"{name} has no values; give at least one")
    return [value.item() if isinstance(value, np.generic) else value for value in values]


def _is_one_list(name: str, given: list[Any]) -> bool:
    """These keywords of a model take a list, so only a list of lists is swept."""
    kinds = {"processes": (Process, Mapping, str), "group_by": (str,)}
    return name in kinds and all(isinstance(one, kinds[name]) and one != NONE for one in given)


def labels_of(name: str, values: Sequence[Any]) -> list[Any]:
    """A distinct cell for each value. Two objects that read alike are numbered."""
    labels = [_label(value) for value in values]
    if name in ("processes", "group_by"):
        labels = [
            ", ".join(map(str, map(_label, value))) or NONE
            if isinstance(value, list | tuple)
            else label
            for value, label in zip(values, labels, strict=True)
        ]
    alike, seen = Counter(labels), Counter[Any]()
    for position, (label, value) in enumerate(zip(labels, values, strict=True)):
        if alike[label] > 1:
            if value is None or _is_plain(value):
                raise ValueError(f"{name} lists {brief(value)} twice; use replicates to repeat it")
            seen[label] += 1
            labels[position] = f"{label} #{seen[label]}"
    return labels


def _is_plain(value: Any) -> bool:
    if isinstance(value, tuple | list):
        return len(value) <= 20 and all(isinstance(entry, int | float) for entry in value)
    return isinstance(value, int | float | str)


def _label(value: Any) -> Any:
    if value is None:
        return NONE  # pandas would drop a missing value from every groupby
    if isinstance(value, tuple):
        value = tuple(entry.item() if isinstance(entry, np.generic) else entry for entry in value)
    if _is_plain(value):
        return tuple(value) if isinstance(value, list) else value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return key_text(value)
    if isinstance(value, Mapping) and any(isinstance(key, datetime.date) for key in value):
        entries = ", ".join(f"{key_text(key)}: {entry}" for key, entry in value.items())
        return f"{{{entries}}}" if len(value) <= 4 else f"{len(value):,} values"
    if isinstance(value, np.ndarray | pd.Series | pd.DataFrame | list | tuple):
        return f"{len(value):,} values"
    if is_distribution(value) and hasattr(value, "dist"):
        arguments = [*map(brief, value.args), *(f"{k}={brief(v)}" for k, v in value.kwds.items())]
        return f"{value.dist.name}({', '.join(arguments)})"
    if hasattr(value, "adjacency"):
        return str(value)
    text = getattr(value, "__name__", None) or " ".join(repr(value).split())
    if isinstance(value, Part):  # its own repr shortens the values that may tell it apart
        text = _part_label(value) if type(value).__repr__ is Part.__repr__ else text
    # An address would make the table differ from one process to the next.
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)[:200]


def _part_label(part: Part) -> str:
    given = getattr(part, "given_parameters", {})
    shown = ", ".join(f"{name}={_label(value)}" for name, value in given.items())
    return f"{type(part).__name__}({shown})"
