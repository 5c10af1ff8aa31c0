"""Rows of text cells as they stand in a file, before anything is known about their meaning."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.limits import MAX_COLUMNS
from mesa_behavior.files.options import Unreadable, option

Texts = Any
"""An Arrow array of strings, whole or in chunks."""

SAMPLE_ROWS = 200
_MANY_COLUMNS = 50

_VALUE = re.compile(r"[-+−]?[.,]?\d[\d.,:/ T+-]*([eE][-+]?\d+|Z| ?%| [AP]M)?", re.ASCII)
_NUMBER = re.compile(r"[-+−]?(?:\d[\d.,'’ \xa0\u202f]*|[.,]\d+)(?:[eE][-+]?\d+)?")


@dataclass
class Rows:
    """Rows of any length, in blocks of Arrow lists, so that no cell is a Python object."""

    separator: str | None = None  # None for a sheet, whose rows end at their last filled cell
    blocks: list[Any] = field(default_factory=list)
    skipped: int = 0
    sheet: str | None = None
    comments: list[tuple[int, str]] = field(default_factory=list)  # those near the top, by line
    doubtful_line: int | None = None  # the first row that may be a comment
    _lines: list[Array] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.blocks))

    @property
    def sample_size(self) -> int:
        """How many rows are looked at to find the layout: fewer, if they are very long."""
        block = self.blocks[0]
        return max(35, min(SAMPLE_ROWS, 200_000 * len(block) // len(block.flatten())))

    def add(self, block: Any, lines: Array) -> None:
        """Append rows, without the spaces around their cells and without the blank ones."""
        block = pa.ListArray.from_arrays(block.offsets, pc.utf8_trim_whitespace(block.values))
        widths = np.diff(block.offsets)
        if len(block) and widths.max() > MAX_COLUMNS:
            raise Unreadable(
                f"line {lines[widths.argmax()]} has more than the limit of {MAX_COLUMNS:,} "
                f"columns; check {option('separator')}"
            )
        self._append(block, lines, _filled(block) > 0)

    def add_lists(self, cells: list[list[str]], lines: list[int]) -> None:
        self.add(pa.array(cells, pa.list_(pa.string())), np.array(lines))

    def drop(self, unwanted: Array) -> None:
        blocks, lines, start = self.blocks, self._lines, 0
        self.blocks, self._lines = [], []
        for block, numbers in zip(blocks, lines, strict=True):
            self._append(block, numbers, ~unwanted[start : start + len(block)])
            start += len(block)

    def _append(self, block: Any, lines: Array, keep: Array) -> None:
        self.skipped += int((~keep).sum())
        if keep.any():
            self.blocks.append(block if keep.all() else block.filter(keep))
            self._lines.append(lines[keep].astype(np.int32))

    def lines(self) -> Array:
        return np.concatenate(self._lines)

    def widths(self) -> Array:
        return np.concatenate([np.diff(block.offsets) for block in self.blocks])

    def filled(self) -> Array:
        """Each row's width without the empty cells at its end."""
        return np.concatenate([_filled(block) for block in self.blocks])

    def cells(self, start: int, count: int) -> list[list[str]]:
        return pa.chunked_array(self.blocks).slice(start, count).to_pylist()

    def columns(self, width: int) -> list[Texts]:
        """The first columns. Many short ones are cut from one array, since each call costs time."""
        if width < _MANY_COLUMNS or sum(block.nbytes for block in self.blocks) > 2**30:
            return [self.column(position) for position in range(width)]
        rows = pa.concat_arrays(self.blocks)
        offsets, n = rows.offsets.to_numpy(), len(rows)
        wanted = offsets[:-1] + np.arange(width, dtype=np.int32)[:, None]
        by_column = pa.array(wanted.ravel(), mask=(wanted >= offsets[1:]).ravel())
        cells = pa.chunked_array([rows.values.take(by_column).fill_null("")])
        return [cells.slice(position * n, n) for position in range(width)]

    def column(self, position: int) -> Texts:
        """One cell of every row: an empty one where the row is too short."""
        chunks = []
        for block in self.blocks:
            offsets = block.offsets.to_numpy()
            wanted = offsets[:-1] + position
            chunks.append(block.values.take(pa.array(wanted, mask=wanted >= offsets[1:])))
        return pa.chunked_array([chunk.fill_null("") for chunk in chunks], pa.string())


def _filled(block: Any) -> Array:
    offsets = block.offsets.to_numpy()
    used = mask(pc.not_equal(block.values, ""))
    if used.all():
        return np.diff(offsets)
    last_used = np.maximum.accumulate(np.r_[0, np.arange(1, len(used) + 1) * used])
    return np.maximum(last_used[offsets[1:]] - offsets[:-1], 0).astype(np.int32)


def mask(flags: Any) -> Array:
    """Arrow booleans as NumPy ones."""
    return flags.to_numpy(zero_copy_only=False)


def matches(texts: Texts, pattern: str) -> Array:
    """Which texts match the whole pattern."""
    return mask(pc.match_substring_regex(texts, f"^(?:{pattern})$"))


def filled_width(cells: list[str]) -> int:
    """A row's width without the empty cells at its end."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1]), 0)


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number or a date, and so not like a column's name."""
    return _VALUE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Whether a cell looks like a number in some locale. The ages 0-4 and 80+ do not."""
    return _NUMBER.fullmatch(cell) is not None


def usual(widths: Iterable[int]) -> int:
    """The most frequent width. Ties go to the later one, since titles come first."""
    return Counter(reversed(list(widths))).most_common(1)[0][0]
