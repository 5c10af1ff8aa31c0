"""Where a table starts among a file's rows, and whether its first row is a header."""

from __future__ import annotations

import re

import pyarrow.compute as pc

from mesa_behavior.files.names import could_hold_ids, id_pair
from mesa_behavior.files.options import Options, Unreadable, listed
from mesa_behavior.files.rows import SAMPLE_ROWS, Rows, is_value, usual
from mesa_behavior.files.separators import SPACE
from mesa_behavior.files.table import positions_named
from mesa_behavior.files.values import MISSING

HEADER_OPTIONS = "header=True (--header) or header=False (--no-header)"


def filled_width(cells: list[str]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell), default=0)


def names_the_columns(cells: list[str], options: Options) -> bool:
    """Whether a row holds the names that the user chose, or ones that only a header has."""
    chosen = [at for at in options.roles.values() if isinstance(at, str) and not at.isdigit()]
    if chosen:
        return all(positions_named(cells, name) for name in chosen)
    return id_pair(cells, certain=True) is not None


def count_titles(rows: Rows, options: Options) -> int:
    """How many rows stand above the table. Rows that might be data are never among them."""
    head = rows.cells(0, SAMPLE_ROWS)
    widths = [filled_width(cells) for cells in head]
    width, spaced = usual(widths), rows.separator == SPACE
    fits = [each == width if spaced else each >= width for each in widths]
    # A row that starts with a number is data, so the table has begun by then.
    latest = next((row for row, cells in enumerate(head) if is_value(cells[0])), len(head) - 1)
    if options.header is not False:
        for row, cells in enumerate(head[: min(latest, 30) + 1]):
            if names_the_columns(cells, options) and (not spaced or widths[row] - width in (-1, 0)):
                return row
        # The fullest row of words above the first row with numbers is the header.
        numeric = (row for row, cells in enumerate(head) if fits[row] and any(map(is_value, cells)))
        if wordy := [row for row in range(min(next(numeric, 0), latest)) if fits[row]]:
            header = max(wordy, key=lambda row: sum(map(bool, head[row])) - 0.001 * row)
            if _stands_out(head[header], head[header + 1 :]):
                return header
    start = min(fits.index(True), latest)
    below = {cell for cells in head[start:] for cell in cells}
    lines = rows.lines()[: start + 1]
    for row, cells in enumerate(head[:start]):
        words = [cell for cell in cells if cell]
        lone_phrase = len(words) == 1 and re.search(r"[\s:]", words[0])
        set_apart = lines[start] - lines[row] > start - row
        header_follows = id_pair(head[start]) is not None
        # Above numbers, two words or more could be a header that has lost a name.
        numbers_follow = is_value(head[start][0]) and (
            len(words) == 1 or (spaced and options.header is not True)
        )
        named_below = words[0] in below and not header_follows
        if named_below or not (lone_phrase or set_apart or header_follows or numbers_follow):
            return row
    return start


def _stands_out(cells: list[str], body: list[list[str]]) -> bool:
    """Whether a word stands on top of a column of numbers."""
    for index, cell in enumerate(cells):
        column = [row[index] for row in body if index < len(row)]
        column = [each for each in column if not re.fullmatch(MISSING, each)]
        numeric = sum(map(is_value, column))
        if numeric > 0.6 * len(column) and not is_value(cell) and not re.fullmatch(MISSING, cell):
            return True
    return False


def is_edge_header(rows: Rows, start: int, options: Options) -> bool:
    """Whether the row at `start` names the columns of an edge list. Raises if nothing tells."""
    first, *body = rows.cells(start, SAMPLE_ROWS)
    if names_the_columns(first, options):
        return True
    pair = id_pair(first)
    words = [first[index] for index in pair] if pair else [cell for cell in first if cell][:2]
    if pair is None and any(map(is_value, first)):
        return False
    if not body:
        return pair is not None
    if any(_recurs(word, rows, start) for word in words) and first not in body:
        return False
    if _stands_out(first, body):
        return True
    shapes = {_shape(cell) for cells in body for cell in cells}
    like_ids = all(_shape(word) in shapes for word in words)
    if first in body or (like_ids and not pair):
        return pair is not None and not like_ids
    names = pair or not all(could_hold_ids(cell) for cell in first if len(cell) > 4)
    if names and not like_ids:
        return True
    raise Unreadable(
        f"line {rows.lines()[start]} ({listed(first, 4)}) could be a header or an edge; "
        f"pass {HEADER_OPTIONS}"
    )


def _recurs(word: str, rows: Rows, start: int) -> bool:
    """Whether a word of the first row stands in any later row."""
    above = sum(cells.count(word) for cells in rows.cells(0, start + 1))
    found = 0
    for block in rows.blocks:
        found += pc.sum(pc.equal(block.flatten(), word)).as_py() or 0
        if found > above:
            return True
    return False


def _shape(cell: str) -> str:
    """What ids of one series share: P007 is like P12, and any single letter like any other."""
    return "" if len(cell) == 1 else re.sub(r"\d+", "0", cell)
