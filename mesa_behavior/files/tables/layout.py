"""Rows made into a table: the title, header and footer set aside, and the widths checked."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.limits import require_room
from mesa_behavior.files.options import Notes, Options, Unreadable, listed, option, quoted
from mesa_behavior.files.tables.dates import DATE
from mesa_behavior.files.tables.delimited import SPACE, comment_cells
from mesa_behavior.files.tables.names import could_hold_ids, id_pair
from mesa_behavior.files.tables.rows import (
    Rows,
    filled_width,
    is_number,
    is_value,
    usual,
)
from mesa_behavior.files.tables.table import Table, positions_named, unnamed
from mesa_behavior.files.tables.values import MISSING

HeaderTest = Callable[[list[str], list[list[str]]], bool]
"""Whether a table's first row names its columns, given that row and some below it."""

TOTAL = re.compile(r"(?i)(grand )?(totals?|sum):?")
HEADER_OPTIONS = "header=True (--header) or header=False (--no-header)"


def require_rows(rows: Rows, options: Options) -> None:
    if not len(rows):
        mend = f"lower {option('skip')}" if options.skip else "give one that holds data"
        raise Unreadable(f"the file has no rows, only blank lines or comments; {mend}")


def arrange(
    rows: Rows, options: Options, notes: Notes, edges: bool, is_header: HeaderTest | None
) -> Table:
    """Find the table in `rows`. It needs a header, unless it holds `edges` or has its own test."""
    require_rows(rows, options)
    lines = rows.lines()
    titles = _count_titles(rows, options)
    if is_header and options.header is not False:
        titles += _spans_columns(rows.cells(titles, rows.sample_size), is_header)
    names, start = _header(rows, titles, options, edges, is_header)
    _note_titles(rows, titles, names is not None, notes)
    stop = len(rows) - _count_footers(rows, start, notes)
    if start == stop:
        raise Unreadable(
            f"there are no rows below the header on line {lines[start - 1]}; "
            "if that line is data, pass header=False (--no-header)"
        )
    if names is not None and _has_row_names(rows, names, start, stop):
        names = ["", *names]
    width = _check_widths(rows, names, start, stop, notes)
    require_room(4 * width * len(rows))
    padded = (names or []) + [""] * width
    return Table(
        notes.name,
        [name or unnamed(index) for index, name in enumerate(padded[:width])],
        [column.slice(start, stop - start) for column in rows.columns(width)],
        lines[start:stop],
        notes,
        has_header=names is not None,
        separator=rows.separator,
        decimal=options.decimal,
        lines_skipped=rows.skipped + titles + len(rows) - stop - (bool(names) and start == titles),
        doubtful_line=rows.doubtful_line,
    )


def _header(
    rows: Rows, start: int, options: Options, edges: bool, is_header: HeaderTest | None
) -> tuple[list[str] | None, int]:
    """The column names, if there are any, and the first row of data."""
    if options.header is False:
        return None, start
    first, line = rows.cells(start, 1)[0], rows.lines()[start]
    if is_header and (options.header or is_header(first, rows.cells(start + 1, rows.sample_size))):
        return first[: filled_width(first)], start + 1
    above = [text for number, text in rows.comments if number < line]
    if above and rows.separator and not _names_the_columns(first, options):
        names = comment_cells(above[-1], rows.separator)
        names = names[: filled_width(names)]
        if filled_width(first) <= len(names) <= len(first) and not any(map(is_value, names)):
            if (
                edges
                and not id_pair(first)
                and (id_pair(names) or _names_the_columns(names, options))
            ):
                return [names[0].lstrip("#% "), *names[1:]], start
            if not edges and len(names) > 1 and any(map(is_value, first)):
                return names, start
    if is_header or (
        options.header is None and edges and not _is_edge_header(rows, start, options)
    ):
        return None, start
    if options.header is None and not edges and all(is_value(cell) for cell in first if cell):
        raise Unreadable(
            f"line {line} ({listed(first, 4)}) holds numbers where column names are expected; "
            f"pass {HEADER_OPTIONS}"
        )
    return first[: filled_width(first)], start + 1


def _spans_columns(head: list[list[str]], is_header: HeaderTest) -> bool:
    """Whether the first row only groups the names below it, as a sheet's merged cells do."""
    if len(head) < 3:
        return False
    upper, names, *body = head
    words = not any(map(is_value, upper)) and not any(map(is_number, names))
    own = not any(names[0] == row[0] for row in body)
    sparse = (
        sum(map(bool, upper[1:])) < sum(map(bool, names[1:])) or len(body[0]) == len(upper) == 2
    )
    stands_out = any(map(is_value, names[2:])) or _stands_out(names, body)
    return words and own and sparse and stands_out and all(names[1:]) and is_header(names, body)


def _note_titles(rows: Rows, titles: int, has_header: bool, notes: Notes) -> None:
    *above, first = rows.cells(0, titles + 1)
    for line, cells in zip(rows.lines()[:titles], above, strict=True):
        note = f"line {line} ({_shown(cells)}) is taken for a title and left out"
        if has_header:
            could_be_data = filled_width(cells) == filled_width(first)
        else:
            could_be_data = not is_value(first[0]) or any(map(is_value, cells[:2]))
        (notes.warn if could_be_data else notes.append)(note)


def _count_footers(rows: Rows, start: int, notes: Notes) -> int:
    """How many rows at the end are totals or remarks."""
    offset = max(start, len(rows) - rows.sample_size)
    tail = rows.cells(offset, rows.sample_size)
    width = filled_width(tail[0]) if tail else 0
    lines = rows.lines()[offset:]
    count = 0
    while len(tail) > 1:
        cells = tail.pop()
        words = [cell for cell in cells if cell]
        if any(words[0] in earlier for earlier in tail):
            break
        total = TOTAL.fullmatch(words[0]) and all(map(is_value, words[1:]))
        if rows.separator == SPACE:
            remark = len(cells) > width and is_value(tail[0][0])
        else:
            remark = width > 1 and len(words) == 1 and " " in words[0]
        if not total and (not remark or is_value(words[0]) or re.fullmatch(DATE, words[0])):
            break
        notes.warn(f"line {lines[len(tail)]} ({_shown(cells)}) is taken for a footer and left out")
        count += 1
    return count


def _shown(cells: list[str]) -> str:
    return quoted(" ".join(cell for cell in cells if cell), 60)


def _has_row_names(rows: Rows, names: list[str], start: int, stop: int) -> bool:
    """R's write.table numbers the rows in a first column that the header leaves out."""
    sample = rows.cells(start, min(stop - start, rows.sample_size))
    return len(sample) > 2 and all(
        filled_width(cells) == len(names) + 1 and cells[0] == str(number)
        for number, cells in enumerate(sample, 1)
    )


def _check_widths(rows: Rows, names: list[str] | None, start: int, stop: int, notes: Notes) -> int:
    """The table's width. A row of another width has probably slipped out of its columns."""
    lines, filled = rows.lines()[start:stop], rows.filled()[start:stop]
    if rows.separator is None:
        return max(int(filled.max()), len(names or []))
    widths = rows.widths()[start:stop]
    if names is None:
        width = min(usual(widths[: rows.sample_size].tolist()), int(filled.max()))
        expected = f"other rows have {width}"
    else:
        # A header may end in unnamed columns, as long as it has cells for them.
        own_row = rows.cells(start - 1, 1)[0] if start else []
        room = len(own_row) if own_row[: len(names)] == names else 0
        width = max(len(names), min(room, int(filled.max())))
        expected = f"the header has {width}"

    def describe(wrong: Array) -> str:
        row = int(np.argmax(wrong))
        count, cells = max(filled[row], min(widths[row], width)), rows.cells(start + row, 1)[0]
        plural = "s" * int(count != 1)
        return f"line {lines[row]} ({_shown(cells)}) has {count} cell{plural} where {expected}"

    short = widths < width
    # Editors strip the tabs at the end of a line, and with them its empty cells.
    if short.any() and names is not None and rows.separator == "\t":
        notes.warn(f"{describe(short)}; the missing cells at the end are taken to be empty")
        short[:] = False
    if (wrong := short | (filled > width)).any():
        raise Unreadable(
            f"{describe(wrong)}; mend it, start it with '# ' to leave it out, "
            f"or pass {option('separator')} or {option('skip')}"
        )
    return width


def _names_the_columns(cells: list[str], options: Options) -> bool:
    """Whether a row holds the names that the user chose, or ones that only a header has."""
    given = [
        each for at in options.roles.values() for each in (at if isinstance(at, tuple) else [at])
    ]
    chosen = [at for at in given if isinstance(at, str) and not re.fullmatch(r"[\d,]+", at)]
    if chosen:
        return all(
            positions_named(cells, name)
            or all(positions_named(cells, part) for part in name.split(","))
            for name in chosen
        )
    return id_pair(cells, certain=True) is not None


def _count_titles(rows: Rows, options: Options) -> int:
    """How many rows stand above the table. Rows that might be data are never among them."""
    head = rows.cells(0, rows.sample_size)
    widths = [filled_width(cells) for cells in head]
    width, spaced = usual(widths), rows.separator == SPACE
    fits = [each == width if spaced else each >= width for each in widths]
    # A row that starts with a number is data, so the table has begun by then.
    latest = next((row for row, cells in enumerate(head) if is_value(cells[0])), len(head) - 1)
    if options.header is not False:
        for row, cells in enumerate(head[: min(latest, 30) + 1]):
            if _names_the_columns(cells, options) and (
                not spaced or widths[row] - width in (-1, 0)
            ):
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
        sentence = spaced and len(words) >= width + 2
        named_below = words[0] in below and not header_follows
        if named_below or not (
            lone_phrase or sentence or set_apart or header_follows or numbers_follow
        ):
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


def _is_edge_header(rows: Rows, start: int, options: Options) -> bool:
    """Whether the row at `start` names the columns of an edge list. Raises if nothing tells."""
    first, *body = rows.cells(start, rows.sample_size)
    if _names_the_columns(first, options):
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
