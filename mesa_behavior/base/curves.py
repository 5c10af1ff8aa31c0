"""The table of curves, which agents and mean fields both give, and what its columns are."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.arrays import Array

EPIDEMIC_CURVES = ("prevalence", "incidence", "attack_rate")
RESERVED_COLUMNS = ("time", *EPIDEMIC_CURVES, "policy")


def as_curves(columns: Mapping[str, Any], kinds: Mapping[str, str]) -> pd.DataFrame:
    """`kinds` says of each column if it is a state, or the epidemic's, a part's or the policy's."""
    values = np.array(list(columns.values()), float).T
    curves = pd.DataFrame(values, pd.RangeIndex(len(values), name="time"), list(columns))
    curves.attrs["kinds"] = {name: kinds[name] for name in columns}
    return curves


def kinds_by_order(names: Any) -> dict[str, str]:
    """For curves that declare nothing, as from a file: states come before the epidemic's own."""
    kinds, kind = {}, "state"
    for name in names:
        if name in EPIDEMIC_CURVES:
            kinds[name], kind = "epidemic", "behavior"
        else:
            kinds[name] = name if name in ("policy", "date") else kind
    return kinds


def columns_of(curves: pd.DataFrame, *kinds: str) -> list[str]:
    """The columns of these kinds: "state", "epidemic", "behavior", "process" or "policy"."""
    known = kinds_by_order(curves.columns) | curves.attrs.get("kinds", {})
    return [name for name in curves.columns if known[name] in kinds]


def mean_field_label(curves: pd.DataFrame) -> str:
    """What to call a mean field, which is not always the agents' limit."""
    note = curves.attrs.get("approximation")
    return f"mean field ({note})" if note else "mean field"


def is_dated(table: pd.DataFrame) -> bool:
    """Whether its column `date` holds dates, and not a user's curve of that name."""
    return "date" in table and table["date"].dtype.kind not in "biuf"


def incidence_of(attack_rate: Array) -> Array:
    """New infections in each step, where nobody is infected twice."""
    return np.maximum(np.diff(attack_rate, prepend=attack_rate[0]), 0)
