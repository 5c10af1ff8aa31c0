"""The rows that `where=` chooses, and the values in them."""

from __future__ import annotations

import difflib
import unicodedata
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

FORMULA_ERROR = r"#[A-Z/0]+[!?]"
NO_VALUE = rf"{MISSING}|x|nd|n\.[ad]\.?|\.\.+|--+|[–—:?]|\*+|missing|suppressed|{FORMULA_ERROR}"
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
            if not (rows := rows_with(table, index, value) & keep).any():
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


def rows_with(table: Table, index: int, value: Any) -> Array:
    """Text matches as it is, or else in any letter case. The number 1 also matches 01 and 1.0."""
    cells, (text,) = table.cells[index], as_texts("where", [value])
    if not isinstance(value, str) and is_number(text):
        plain = pc.if_else(pa.array(matches(cells, r"-?\d{1,18}(?:\.\d*)?")), cells, "nan")
        return np.asarray(plain.cast(pa.float64())) == value
    distinct, wanted = pc.unique(cells), _as_seen(text)
    seen = {cell: _as_seen(cell) for cell in distinct.to_pylist()}
    alike = [cell for cell, look in seen.items() if look.casefold() == wanted.casefold()]
    same = [cell for cell in alike if seen[cell] == wanted] or alike
    if len(same) < len(alike):
        others = listed(cell for cell in alike if cell not in same)
        table.notes.warn(f"{table.mention(index)} also has {others}; those rows are not chosen")
    return mask(pc.is_in(cells, pa.array(same, pa.string())))


def _as_seen(text: str) -> str:
    """Text without the differences that do not show, in spaces and in how accents are coded."""
    return " ".join(unicodedata.normalize("NFKC", text).split())


def marked(cells: Texts, markers: tuple[str, ...] | None) -> Array:
    """Which cells hold one of the user's markers. The marker -9 also stands for -9.0."""
    texts = [*(markers or ()), *(f"{marker}.0" for marker in markers or () if is_number(marker))]
    return mask(pc.is_in(cells, pa.array(texts, pa.string())))


def holds_numbers(cells: Texts) -> bool:
    """Whether most of a column's first values are numbers."""
    present = cells.filter(~matches(cells, NO_VALUE))[:SAMPLE_ROWS].to_pylist()
    numbers = (is_number(_as_seen(cell[:100]).removesuffix("%")) for cell in present)
    return 2 * sum(numbers) > len(present)


def parse_counts(cells: Texts, table: Table, markers: tuple[str, ...] | None) -> Array:
    """Numbers that are often counts, with NaN for no value.

    `markers` are the user's own for no value, and None if the reader has no such option.
    """
    if (failed := matches(cells, FORMULA_ERROR)).any():
        error = quoted(cells[int(failed.argmax())].as_py())
        table.notes.warn(
            f"errors of formulas, such as {error}, count as no value ({failed.sum():,})"
        )
    absent = matches(cells, NO_VALUE) | marked(cells, markers)
    cells = pc.if_else(pa.array(absent), "", cells)
    decimal = table.decimal or _mark_beside_thousands(cells, table.separator, table.notes)
    try:
        return parse_numbers(cells, decimal, table.separator, allow_missing=True)
    except BadCell as bad:
        if markers is not None and str(bad).startswith("which is not a number;"):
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
