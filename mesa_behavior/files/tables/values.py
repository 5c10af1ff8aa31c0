"""Text cells as numbers, in the spellings of any locale."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.options import option
from mesa_behavior.files.tables.rows import Texts, mask, matches

MISSING = r"(?i)|na|n/a|#n/a|nan|null|none|<na>|\.|-"

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_SPELLINGS = {
    ".": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}",
    ",": rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d*)?|,\d+){_EXPONENT}",
}


class BadCell(Exception):
    """What is wrong with the cell in `row`, worded to follow a mention of that cell."""

    def __init__(self, rows: Array, problem: str) -> None:
        super().__init__(problem)
        self.row = int(rows.argmax())


def parse_numbers(
    cells: Texts, decimal: str | None, separator: str | None, allow_missing: bool = False
) -> Array:
    """Finite numbers, or NaN for missing ones if allowed."""
    # Where semicolons separate, 1.234 may well be a thousand and more.
    if decimal == "." or (decimal is None and separator != ";"):
        try:
            numbers = _floats(cells)
            if np.isfinite(numbers).all():
                return numbers
        except pa.ArrowInvalid:
            pass
    cells = pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")
    cells = pc.replace_substring(cells, "’", "'")
    missing = matches(cells, MISSING)
    if missing.any() and not allow_missing:
        raise BadCell(missing, "where a number is needed; fill it in or remove the row")
    percent = mask(pc.ends_with(cells, "%"))
    cells = pc.if_else(pa.array(missing), "0", pc.replace_substring_regex(cells, " ?%$", ""))
    decimal = _decimal_mark(cells, decimal, separator)
    cells = pc.replace_substring_regex(cells, "[, ']" if decimal == "." else "[. ']", "")
    numbers = _floats(pc.replace_substring(cells, ",", "."))
    if not np.isfinite(numbers).all():
        raise BadCell(~np.isfinite(numbers), "which is too large; mend it")
    if percent.any() and (bare := ~percent & (numbers != 0)).any():
        raise BadCell(bare, "while other rows have a percent sign; write them all one way")
    return np.where(missing, np.nan, numbers / 100 if percent.any() else numbers)


def _floats(cells: Texts) -> Array:
    return np.array(pc.cast(cells, pa.float64()), np.float64)


def _decimal_mark(cells: Texts, decimal: str | None, separator: str | None) -> str:
    """The mark under which every cell is a number."""
    fits = {mark: matches(cells, _SPELLINGS[mark]) for mark in _SPELLINGS}
    if (neither := ~fits["."] & ~fits[","]).any():
        raise BadCell(neither, "which is not a number; mend it or choose another column")
    if decimal is not None:
        if not fits[decimal].all():
            problem = f"which is not a number when {option('decimal')} is {decimal!r}; change one"
            raise BadCell(~fits[decimal], problem)
        return decimal
    possible = [mark for mark in fits if fits[mark].all()]
    if not possible:
        rarer = min(fits.values(), key=lambda fit: int((~fit).sum()))
        raise BadCell(~rarer, "while other rows use the other decimal mark; write them one way")
    if len(possible) == 1:
        return possible[0]
    customary, other = (",", ".") if separator == ";" else (".", ",")
    if (doubtful := mask(pc.match_substring(cells, other))).any():
        raise BadCell(
            doubtful, f"where {other!r} could mark decimals or thousands; pass {option('decimal')}"
        )
    return customary
