"""A scenario's plain data, changed by dotted name and made ready for a file."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mesa_behavior.base.by import By
from mesa_behavior.base.dotted import key_text
from mesa_behavior.base.inputs import Seasonal
from mesa_behavior.base.parameters import is_distribution
from mesa_behavior.base.part import Part
from mesa_behavior.parts.diseases.duration import Duration
from mesa_behavior.scenarios.values import NONE, is_by

_KEYS_OF_BY = ("by", "attribute", "type", "values")


def spelt_out(values: dict[str, Any], name: str) -> str:
    """The full form of a dotted name. What it reaches into is written out in `values`, if need be.

    So a name means the same in a scenario as it does among the parts that are built from it.
    """
    keys = name.split(".")
    if keys[0] == "processes" and keys[1:]:
        _make_room(values, keys[1])
    holder: Any = values
    position = 0
    while position < len(keys) - 1:
        key: Any = keys[position]
        if isinstance(holder, list) and key.isdecimal() and int(key) < len(holder):
            key = int(key)
        elif not (isinstance(holder, dict) and key in holder):
            break
        position += 1
        is_number = isinstance(holder[key], int | float)
        if is_number and keys[position] in (*Duration.declared, *Seasonal.declared):
            holder[key] = {"mean": holder[key]}
        elif (
            key == "policy"
            and keys[position] == "scale"
            and (is_number or type(holder[key]) is list)
        ):
            holder[key] = {"levels": holder[key]}
        holder = holder[key]
        if is_by(holder) and keys[position] not in _KEYS_OF_BY:
            keys.insert(position, "values")
    return ".".join(keys)


def _make_room(values: dict[str, Any], position: str) -> None:
    """The position after the last process is that of a new one."""
    processes = values.get("processes")
    if not isinstance(processes, list):
        processes = values["processes"] = [] if processes in (None, NONE) else [processes]
    if position == str(len(processes)):
        processes.append({})


def storable(value: Any) -> Any:
    """A value in the types that TOML has."""
    if isinstance(value, pd.DataFrame):
        return value  # its labels would be lost, so the writer refuses it
    if isinstance(value, Mapping | pd.Series):
        return {key_text(key): storable(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [storable(entry) for entry in value]
    if isinstance(value, By):
        return {"by": value.attribute, "values": storable(value.values)}
    if isinstance(value, Part) and value.declared:
        return {"type": type(value).__name__, **storable(value.given_parameters)}
    if is_distribution(value) and hasattr(value, "dist"):
        names = [*(value.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        arguments = dict(zip(names, value.args, strict=False)) | value.kwds
        return {"distribution": value.dist.name, **storable(arguments)}
    if isinstance(value, Path):
        return value.as_posix()
    if isinstance(value, pd.Timestamp):
        return value.date() if value.time() == datetime.time() else value.to_pydatetime()
    if hasattr(value, "tolist"):
        return value.tolist()
    return NONE if value is None else value
