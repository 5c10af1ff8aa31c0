"""The rows that `where=` chooses, and the values in them."""

from __future__ import annotations

import difflib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.messages import brief
from mesa_behavior.files.options import Notes, Unreadable, as_texts, listed, option, quoted
from mesa_behavior.files.tables.rows import SAMPLE_ROWS, Texts, is_number, mask, matches
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.values import MISSING, BadCell, parse_numbers

NO_VALUE = rf"{MISSING}|x|nd|n\.[ad]\.?|\.\.+|--+|[–—:?]|\*+|missing|suppressed|#[a-z/0]+[!?]"
"""What agencies and spreadsheets put in place of a number."""


def chosen_rows(table: Table, where: Mapping[Any, Any] | None) -> Array:
    """Which rows have the wanted value, or one of the wanted values, in every named column."""
    keep = np.ones(len(table), bool)
    if not isinstance(where, Mapping | None):
        raise TypeError(f"where is {brief(where)}; give columns and values: {{'place': 'Spain'}}")
    for column, given in (where or {}).items():
        index = table.index(column)
        cells, found = table.cells[index], np.zeros(len(table), bool)
        for value in given if isinstance(given, list | tuple | set) else [given]:
            if not (rows := _rows_with(cells, value) & keep).any():
                text = as_texts("where", value)[0]
                present = pc.unique(cells.filter(keep))[:10_000].to_pylist()
                present = [*difflib.get_close_matches(text, present), *present]
                among = "" if keep.all() else " among those chosen"
                raise Unreadable(
                    f"no row{among} has {quoted(text)} in {table.mention(index)}; "
                    f"choose from {listed(dict.fromkeys(present))}"
                )
            found |= rows
        keep &= found
    return keep


def _rows_with(cells: Texts, value: Any) -> Array:
    """Text matches as it is, or else in any letter case. The number 1 also matches 01 and 1.0."""
    (text,) = as_texts("where", [value])
    if not isinstance(value, str) and is_number(text):
        plain = pc.if_else(pa.array(matches(cells, r"-?\d{1,18}(?:\.\d*)?")), cells, "nan")
        return np.asarray(plain.cast(pa.float64())) == value
    exact = mask(pc.equal(cells, text))
    return exact if exact.any() else mask(pc.equal(pc.utf8_lower(cells), text.lower()))


def marked(cells: Texts, markers: tuple[str, ...] | None) -> Array:
    """Which cells hold one of the user's markers. The marker -9 also stands for -9.0."""
    texts = [*(markers or ()), *(f"{marker}.0" for marker in markers or () if is_number(marker))]
    return mask(pc.is_in(cells, pa.array(texts, pa.string())))


def holds_numbers(cells: Texts) -> bool:
    """Whether most of a column's first values are numbers."""
    present = cells.filter(~matches(cells, NO_VALUE))[:SAMPLE_ROWS].to_pylist()
    return 2 * sum(is_number(cell.removesuffix("%")) for cell in present) > len(present)


def parse_counts(cells: Texts, table: Table, markers: tuple[str, ...] | None = None) -> Array:
    """Numbers that are often counts, with NaN for no value."""
    absent = matches(cells, NO_VALUE) | marked(cells, markers)
    cells = pc.if_else(pa.array(absent), "", cells)
    decimal = table.decimal or _mark_beside_thousands(cells, table.separator, table.notes)
    try:
        return parse_numbers(cells, decimal, table.separator, allow_missing=True)
    except BadCell as bad:
        if re.match("which is not a number;", str(bad)):
            bad.args = (f"which is not a number; mend it, or list it in {option('missing')}",)
        raise


def _mark_beside_thousands(cells: Texts, separator: str | None, notes: Notes) -> str | None:
    """The decimal mark, where 1,234 stands among whole numbers and is most likely one of them."""
    whole = matches(cells, r"-?\d{1,3}")
    blank = mask(pc.equal(cells, ""))
    for mark, other in (",", "."), (".", ","):
        grouped = matches(cells, rf"-?[1-9]\d{{0,2}}[{mark}]\d{{3}}")
        if not grouped.any() or not (grouped | whole | blank).all():
            continue
        example = quoted(cells[int(grouped.argmax())].as_py())
        if mark == ("," if separator == ";" else "."):
            if matches(cells, r"-?\d{3}").any():
                notes.warn(
                    f"{example} is read as a decimal; if {mark!r} marks thousands, "
                    f"pass {other!r} as {option('decimal')}"
                )
        elif separator == mark:
            return other  # a file with decimal commas has another separator
        elif matches(cells, r"-?\d{2,3}").any():
            notes.warn(f"{example} is read as thousands; {option('decimal')} settles that")
            return other
    return None
