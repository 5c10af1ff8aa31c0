"""Matrix Market files, whose entries are edges."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.files.limits import MAX_UNLISTED_NODES, require_size
from mesa_behavior.files.networks.listing import Listing
from mesa_behavior.files.options import Notes, Unreadable
from mesa_behavior.files.tables.delimited import SPACE, split_text
from mesa_behavior.files.tables.rows import matches
from mesa_behavior.files.tables.table import Table

_BANNER = re.compile(
    rb"(?i)\s*%+\s*MatrixMarket\s+matrix\s+coordinate\s+(pattern|integer|real|double)"
    rb"\s+(general|symmetric)\s"
)


def read_matrix_market(text: bytes, notes: Notes) -> Listing:
    """The entries, and the nodes "1" to "n".

    Our own splitter names the line of a bad entry and allocates by the file's real size. SciPy's
    reader trusts the size line, and reads the value 1,5 as 1.
    """
    banner = _BANNER.match(text := _dense_as_entries(text))
    if not banner:
        raise Unreadable(
            "line 1 declares a kind of matrix that is not read; save it as coordinate or array, "
            "pattern, integer or real, and general or symmetric"
        )
    skip = text.count(b"\n", 0, banner.end() - 1) + 1
    rows = split_text(re.sub(rb"\n%[^\n]*", b"\n", text), SPACE, skip)
    size = rows.cells(0, 1)[0] if len(rows) else []
    if len(size) != 3 or not all(re.fullmatch("[0-9]{1,15}", cell) for cell in size):
        line = rows.lines()[0] if len(rows) else skip + 1
        raise Unreadable(
            f"line {line} must give the numbers of rows, columns and entries; add them"
        )
    lines = rows.lines()
    n, other_n, entries = map(int, size)
    if n != other_n:
        raise Unreadable(f"line {lines[0]} declares {n} rows and {other_n} columns; give a square")
    if entries != len(rows) - 1:
        raise Unreadable(
            f"line {lines[0]} declares {entries:,} entries, but {len(rows) - 1:,} follow; "
            "copy the file again, or mend that line"
        )
    if n > 2 * entries + MAX_UNLISTED_NODES:
        raise Unreadable(
            f"line {lines[0]} declares {n:,} nodes, and the limit is {MAX_UNLISTED_NODES:,} "
            "without edges; mend that line"
        )
    columns = ["source", "target"] + ["weight"] * (banner[1].lower() != b"pattern")
    if (wrong := rows.widths()[1:] != len(columns)).any():
        raise Unreadable(
            f"line {lines[1 + wrong.argmax()]} does not have the {len(columns)} numbers that "
            "line 1 calls for; mend one of them"
        )
    cells = [rows.column(index).slice(1) for index in range(len(columns))]
    table = Table(notes.name, columns, cells, lines[1:], notes, lines_skipped=rows.skipped + 1)
    for index in (0, 1):
        digits = matches(cells[index], "[0-9]{1,15}")
        nodes = pc.if_else(pa.array(digits), cells[index], "0").cast(pa.int64())
        if (wrong := (np.asarray(nodes) < 1) | (np.asarray(nodes) > n)).any():
            raise table.complaint(
                index, int(wrong.argmax()), f"but nodes run from 1 to {n}; mend it"
            )
        cells[index] = nodes.cast(pa.string())
    return Listing(table, [str(node) for node in range(1, n + 1)])


def _dense_as_entries(text: bytes) -> bytes:
    """The array form, which lists every value column by column, in the coordinate form."""
    first, _, rest = text.lstrip().partition(b"\n")
    if not re.search(rb"(?i)\sarray\s", first):
        return text
    require_size(len(text), markup=True)
    words = re.sub(rb"(?m)^%.*", b"", rest).split()
    size = re.fullmatch(rb"(\d{1,9}) \1", b" ".join(words[:2]))
    n = int(size[1]) if size else 0
    half = b"symmetric" in first.lower()
    if n < 1 or len(words) - 2 != (n * (n + 1) // 2 if half else n * n):
        raise Unreadable("the array is not square, or its size line does not fit it; mend that")
    places = ((row, column) for column in range(n) for row in range(column * half, n))
    entries = [
        b"%d %d %s\n" % (row + 1, column + 1, value)
        for (row, column), value in zip(places, words[2:], strict=True)
        if not re.fullmatch(rb"0*\.?0*(?:[eE][-+]?\d+)?", value)
    ]
    banner = re.sub(rb"(?i)array", b"coordinate", first)
    return b"%s\n%d %d %d\n%s" % (banner, n, n, len(entries), b"".join(entries))
