"""Single years of age gathered into bands."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.messages import brief
from mesa_behavior.files.options import (
    listed,
    quoted,
)
from mesa_behavior.files.tables.square import rising


def gather_ages(
    sizes: pd.Series, bands: int | Sequence[int] | Sequence[str], *, count: int | None = None
) -> pd.Series:
    """Add up single years of age, or narrow bands, into wider bands.

    Parameters
    ----------
    sizes : Series
        People by age. Labels may be years, or ranges such as "0-4", "[0,5)" and "84+".
    bands : int or list
        The width of each band in years; or the bands' lower edges, of which the last is open;
        or their labels.
    count : int, optional
        With a width, the number of bands. The last is open. By default they reach the top age.

    Returns
    -------
    Series of float
        By the labels given, or else by labels such as "0-4" and "75+".

    Raises
    ------
    ValueError
        If a label is not an age, or if people would be split between bands or left out.

    Examples
    --------
    >>> gather_ages(pd.Series({"0": 1, "1": 2, "2": 3, "3+": 4}), [0, 2]).to_dict()
    {'0-1': 3.0, '2+': 7.0}
    """
    ages = _ranges([str(label) for label in sizes.index], "the sizes")
    if isinstance(bands, Integral) and not isinstance(bands, bool):
        width = int(bands)
        if width < 1 or (count is not None and not 1 <= count <= 10_000):
            raise ValueError("the width and the count of bands must be at least 1")
        count = count or max(low for low, _ in ages) // width + 1
        given: list[Any] = [width * band for band in range(count)]
    elif isinstance(bands, str) or not np.iterable(bands) or not len(bands):
        raise ValueError(
            f"bands is {brief(bands)}; give a width in years, lower edges such as [0, 20, 65], "
            "or labels such as ['0-19', '20-64', '65+']"
        )
    else:
        given = list(bands)
    labels = [plain_label(str(band)) for band in given]
    if all(label.isdecimal() for label in labels):
        edges = [int(label) for label in labels]
        if any(low >= high for low, high in pairwise(edges)):
            raise ValueError(f"the lower edges of bands must rise, and {brief(edges)} do not")
        ranges = list(pairwise([*edges, math.inf]))
        if not isinstance(given[0], str):
            labels = [_label(low, high) for low, high in ranges]
    else:
        ranges = list(_ranges(labels, "bands"))
    totals = np.zeros(len(ranges))
    for (low, high), label, size in zip(ages, sizes.index, sizes.to_numpy(float), strict=True):
        touched = [at for at, (start, stop) in enumerate(ranges) if start < high and low < stop]
        if not touched and size:
            raise ValueError(
                f"no band holds the people aged {label}; widen {listed(labels[:1] + labels[-1:])}, "
                "or leave those ages out of the sizes"
            )
        for at in touched:
            if (low < ranges[at][0] or high > ranges[at][1]) and size:
                raise ValueError(
                    f"the people aged {label} lie partly in the band {quoted(labels[at])}, and "
                    "cannot be split; choose bands whose edges the sizes have"
                )
            totals[at] += size
    return pd.Series(totals, pd.Index(labels, name="group"), name="size")


def _label(low: float, high: float) -> str:
    if high == math.inf:
        return f"{low}+"
    return str(low) if high == low + 1 else f"{low}-{high - 1}"


def _ranges(labels: list[str], what: str) -> list[tuple[int, float]]:
    """Each label's first age, and the first age beyond it."""
    plain = [plain_label(label) for label in labels]
    if rising(plain) and all(len(label) < 4 for label in plain):
        years = [int(label) for label in plain]
        if len(years) > 2 and all(high - low > 1 for low, high in pairwise(years[1:])):
            return list(zip(years, [*years[1:], math.inf], strict=True))  # they are lower edges
    ranges = [_range(label, what) for label in plain]
    lows = {low for low, _ in ranges}
    # In 0-5, 5-10, each band ends where the next begins.
    if any(high - 1 in lows and high - 1 > low for low, high in ranges):
        ranges = [(low, max(high - 1, low + 1)) for low, high in ranges]
    ordered = sorted(zip(ranges, labels, strict=True))
    for (one, name), (other, other_name) in pairwise(ordered):
        if one[1] > other[0]:
            raise ValueError(f"in {what}, the ages {quoted(name)} and {quoted(other_name)} overlap")
    return ranges


def _range(label: str, what: str) -> tuple[int, float]:
    text = re.sub(r"years?( old)?|yrs?|aged?|^y_?|\s", "", label[:100].lower()).strip("_")
    if found := re.fullmatch(r"(\d{1,3})", text):
        return int(found[1]), int(found[1]) + 1
    if found := re.fullmatch(r"([\[(])(\d{1,3})[,;](\d{1,3}|inf)([)\]])", text):
        low = int(found[2]) + (found[1] == "(")
        return low, math.inf if found[3] == "inf" else int(found[3]) + (found[4] == "]")
    found = re.fullmatch(r"(\d{1,3})(?:[-–—_]|to)(\d{1,3})", text)
    if found and int(found[1]) <= int(found[2]):
        return int(found[1]), int(found[2]) + 1
    older = r"(?:>=|≥|ge)(\d{1,3})|(\d{1,3})_?(?:\+|plus|(?:and|or|&)(?:over|older|above|more))"
    if found := re.fullmatch(older, text):
        return int(found[1] or found[2]), math.inf
    if found := re.fullmatch(r"(?:<|under|lt|lessthan)(\d{1,3})", text):
        return 0, int(found[1])
    raise ValueError(
        f"in {what}, {quoted(label)} is not an age; write ages as 7, '0-4', '[0,5)' or '75+'"
    )


def plain_label(label: str) -> str:
    """NumPy writes the age 5 as 5.000 or 5.0e+00."""
    if re.fullmatch(r"\d+\.\d*([eE]\+\d\d)?", label, re.ASCII) and float(label).is_integer():
        return str(int(float(label)))
    return label
