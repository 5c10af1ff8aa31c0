"""Rows made into a table: the title, header and footer set aside, and the widths checked."""

from __future__ import annotations

import re

import numpy as np

from mesa_behavior.core.jit import Array
from mesa_behavior.files.delimited import comment_cells
from mesa_behavior.files.headers import (
    HEADER_OPTIONS,
    count_titles,
    filled_width,
    is_edge_header,
    names_the_columns,
)
from mesa_behavior.files.limits import require_room
from mesa_behavior.files.names import id_pair
from mesa_behavior.files.options import Notes, Options, Unreadable, listed, option, quoted
from mesa_behavior.files.rows import SAMPLE_ROWS, Rows, is_value, usual
from mesa_behavior.files.separators import SPACE
from mesa_behavior.files.table import Table, unnamed

_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum):?")


def arrange(rows: Rows, options: Options, notes: Notes, *, edges: bool) -> Table:
    """Find the table in `rows`. Only a table of `edges` may lack a header without notice."""
    if not len(rows):
        mend = f"lower {option('skip')}" if options.skip else "give one that holds data"
        raise Unreadable(f"the file has no rows, only blank lines or comments; {mend}")
    lines = rows.lines()
    titles = count_titles(rows, options)
    names, start = _header(rows, titles, options, edges)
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
        [rows.column(index).slice(start, stop - start) for index in range(width)],
        lines[start:stop],
        notes,
        has_header=names is not None,
        separator=rows.separator,
        decimal=options.decimal,
        lines_skipped=rows.skipped + titles + len(rows) - stop - (bool(names) and start == titles),
        doubtful_line=rows.doubtful_line,
    )


def _header(rows: Rows, start: int, options: Options, edges: bool) -> tuple[list[str] | None, int]:
    """The column names, if there are any, and the first row of data."""
    if options.header is False:
        return None, start
    first, line = rows.cells(start, 1)[0], rows.lines()[start]
    above = [text for number, text in rows.comments if number < line]
    if above and rows.separator and not names_the_columns(first, options):
        names = comment_cells(above[-1], rows.separator)
        names = names[: filled_width(names)]
        if filled_width(first) <= len(names) <= len(first) and not any(map(is_value, names)):
            if (
                edges
                and not id_pair(first)
                and (id_pair(names) or names_the_columns(names, options))
            ):
                return [names[0].lstrip("#% "), *names[1:]], start
            if not edges and len(names) > 1 and any(map(is_value, first)):
                return names, start
    if options.header is None and edges and not is_edge_header(rows, start, options):
        return None, start
    if options.header is None and not edges and all(is_value(cell) for cell in first if cell):
        raise Unreadable(
            f"line {line} ({listed(first, 4)}) holds numbers where column names are expected; "
            f"pass {HEADER_OPTIONS}"
        )
    return first[: filled_width(first)], start + 1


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
    offset = max(start, len(rows) - SAMPLE_ROWS)
    tail = rows.cells(offset, SAMPLE_ROWS)
    width = filled_width(tail[0]) if tail else 0
    lines = rows.lines()[offset:]
    count = 0
    while len(tail) > 1:
        cells = tail.pop()
        words = [cell for cell in cells if cell]
        if any(words[0] in earlier for earlier in tail):
            break
        total = _TOTAL.fullmatch(words[0]) and all(map(is_value, words[1:]))
        if rows.separator == SPACE:
            remark = len(cells) > width and is_value(tail[0][0])
        else:
            remark = width > 1 and len(words) == 1 and " " in words[0]
        if not total and (not remark or is_value(words[0])):
            break
        notes.warn(f"line {lines[len(tail)]} ({_shown(cells)}) is taken for a footer and left out")
        count += 1
    return count


def _shown(cells: list[str]) -> str:
    return quoted(" ".join(cell for cell in cells if cell), 60)


def _has_row_names(rows: Rows, names: list[str], start: int, stop: int) -> bool:
    """R's write.table numbers the rows in a first column that the header leaves out."""
    sample = rows.cells(start, min(stop - start, SAMPLE_ROWS))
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
        width = min(usual(widths[:SAMPLE_ROWS].tolist()), int(filled.max()))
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
