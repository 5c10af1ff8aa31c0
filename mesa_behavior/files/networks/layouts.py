"""Tables that are not plain edge lists: adjacency matrices, lists of neighbors, and two modes."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.files.networks.listing import Listing
from mesa_behavior.files.options import Notes, Options, Unreadable, option
from mesa_behavior.files.tables.delimited import SPACE
from mesa_behavior.files.tables.layout import require_rows
from mesa_behavior.files.tables.names import id_pair, time_columns, weight_columns
from mesa_behavior.files.tables.rows import SAMPLE_ROWS, Rows, is_number, mask
from mesa_behavior.files.tables.square import Square, find_square
from mesa_behavior.files.tables.table import Table

_KONECT = re.compile(r"%\s*(sym|asym|bip)\s+([a-z]+)\s*")
_SPARE_ROWS = 8  # for titles, labels and totals around a matrix


def as_matrix(rows: Rows, options: Options, notes: Notes) -> Listing | None:
    """The edges of an adjacency matrix, if the rows are one or are said to be."""
    said = options.layout == "matrix"
    if not said and (options.layout or options.roles or not _may_be_square(rows)):
        return None
    found = Notes(notes.name, quiet=True)
    try:
        square = find_square(rows, options, found, ids=True)
        values = square.numbers(options.decimal)
    except Unreadable as error:
        if said or _has_labels_on_both_sides(rows):
            raise Unreadable(f"as an adjacency matrix, {error}") from None
        return None
    blank = np.isnan(values)
    values = np.where(blank, 0, values)
    if not said and not _is_adjacency(square, values, blank, notes):
        return None
    options.refuse("an adjacency matrix", "source", "target", "time", "missing")
    if (values < 0).any():
        raise square.complaint((values < 0).argmax(), "but a weight is at least 0; mend it")
    unknown = np.array([[bool(cell) for cell in row] for row in square.cells]) & blank
    if (unknown & ~np.eye(len(values), dtype=bool)).any():
        found.warn("entries of the matrix that have no value are taken to be no edge")
    values, labels = square.labelled(values, found)
    notes.take(found)
    notes.append("the table is read as an adjacency matrix")
    labels = labels or square.row_labels or square.column_labels
    labels = labels or [str(node + 1) for node in range(len(values))]
    first, second = np.nonzero(values)
    names, nodes = ["source", "target"], pa.array(labels, pa.string())
    cells = [nodes.take(first), nodes.take(second)]
    if (values[first, second] != 1).any():
        names.append("weight")
        cells.append(pa.array(values[first, second]).cast(pa.string()))
    table = Table(notes.name, names, [pa.chunked_array([each]) for each in cells], first + 1, notes)
    table.row_word, table.separator, table.decimal = "row", rows.separator, "."
    half = not np.triu(values, 1).any() or not np.tril(values, -1).any()
    return Listing(table, labels, directed=not half)


def _may_be_square(rows: Rows) -> bool:
    if not 2 < len(rows) <= int(rows.blocks[0].value_lengths().to_numpy().max()) + _SPARE_ROWS:
        return False
    head = rows.cells(0, 3)
    named = (id_pair(row, certain=True) or weight_columns(row) for row in head)
    timed = len(head[0]) < 8 and time_columns(head[0]) and not _has_labels_on_both_sides(rows)
    return not any(named) and not timed


def _has_labels_on_both_sides(rows: Rows) -> bool:
    header, *body = rows.cells(0, 30)
    return len(header) > 2 and len(rows) == len(header) and header[1:30] == [row[0] for row in body]


def _is_adjacency(square: Square, values: Array, blank: Array, notes: Notes) -> bool:
    """Whether a square table is a network's matrix. A few edges can make a square by chance."""
    rows, columns, n = square.row_labels, square.column_labels, len(values)
    both = bool(rows and columns and set(rows) == set(columns))
    if not both and (n < 3 or (n == 3 and blank.any())):
        return False
    diagonal = np.diag(values)
    if both and rows and columns:
        position = {label: at for at, label in enumerate(columns)}
        diagonal = values[np.arange(n), [position[label] for label in rows]]
    # In an edge list, two columns side by side hold whole numbers that differ.
    whole = (values % 1 == 0).all(axis=0)
    like_ids = whole[:-1] & whole[1:] & ((values[:, :-1] != values[:, 1:]).mean(axis=0) > 0.5)
    fractions = not whole.all() and not like_ids.any() and (n > 3 or not whole[:2].any())
    mix_within = (diagonal > 0).all() if both else fractions
    if mix_within and not np.isin(diagonal, (0, 1)).all():
        raise Unreadable(
            "this looks like a matrix of contacts between groups, which ContactMatrix takes; "
            f"if it is a network of people, pass {option('layout')} 'matrix' or 'edges'"
        )
    symmetric = np.array_equal(values, values.T)
    if both or np.isin(values, (0, 1)).all() or (symmetric and (n > 3 or not np.ptp(diagonal))):
        return True
    if any(all(map(is_number, side)) for side in (rows, columns) if side) and n < 5:
        return False  # they may be one more edge, or one more column
    if not diagonal.any():
        if n == 3 and not columns and not fractions:
            raise Unreadable(
                "the three rows could be edges or an adjacency matrix; "
                f"pass {option('layout')} 'edges' or 'matrix'"
            )
        return True
    if n > 4 or fractions:
        notes.warn(
            "the table is a square of numbers, and is read as an edge list; "
            f"pass {option('layout')} 'matrix' or 'edges' to settle that"
        )
    return False


def as_neighbors(rows: Rows, name: str, options: Options, notes: Notes) -> Listing | None:
    """The edges of a list in which each row is a node and then its neighbors."""
    if len(rows) and options.separator is None and rows.filled().max() == 1:
        # Where most nodes stand alone on their line, the spaces were not taken for separators.
        words, lines = pc.ascii_split_whitespace(rows.column(0).combine_chunks()), rows.lines()
        rows = Rows(SPACE, skipped=rows.skipped, comments=rows.comments)
        rows.add(words, lines)
    if options.layout != "neighbors":
        if options.layout or options.roles or not len(rows):
            return None
        by_networkx = any(text.startswith("# GMT ") for _, text in rows.comments[:3])
        declared = by_networkx or re.search(r"(?i)\.adj(list)?$", name)
        head = rows.cells(0, SAMPLE_ROWS)
        if any(cell.startswith("{") for row in head for cell in row):
            if by_networkx:
                raise Unreadable("the file is a multiline adjacency list; save it as an edge list")
            return None
        if not declared:
            if not _is_ragged(rows, head):
                return None
            notes.warn(
                "the rows differ in length, so each is read as a node and its neighbors; "
                f"{option('layout')} 'neighbors' confirms that"
            )
    require_rows(rows, options)
    options.refuse("a list of neighbors", "source", "target", "time")
    cells = pa.chunked_array(rows.blocks).combine_chunks().slice(bool(options.header))
    flat = pc.replace_substring_regex(cells.flatten(), "[,;]$", "")
    row_of = np.asarray(cells.value_parent_indices())
    leads = np.diff(row_of, prepend=-1) > 0
    own = pc.replace_substring_regex(flat.filter(leads), ":$", "")
    ends = ~leads & mask(pc.not_equal(flat, ""))
    row_of = (np.cumsum(leads) - 1)[ends]
    columns = [pa.chunked_array([each]) for each in (own.take(row_of), flat.filter(ends))]
    lines = rows.lines()[bool(options.header) :]
    if (nameless := mask(pc.equal(own, ""))).any():
        raise Unreadable(f"line {lines[nameless.argmax()]} does not start with a node; add it")
    table = Table(notes.name, ["source", "target"], columns, lines[row_of], notes)
    table.separator, table.lines_skipped = rows.separator, rows.skipped
    notes.append("each row is read as a node and its neighbors")
    return Listing(table, pc.unique(pa.concat_arrays([own, flat.filter(ends)])).to_pylist())


def _is_ragged(rows: Rows, head: list[list[str]]) -> bool:
    """Whether rows of several lengths each start with a node of their own, and name only nodes."""
    lengths = {sum(map(bool, row)) for row in head}
    if len(lengths) < 2 or max(lengths) < 3 or len(head) < 3:
        return False
    own = pc.replace_substring_regex(rows.column(0), ":$", "")
    if len(pc.unique(own)) < len(own):
        return False
    later = pa.array([cell.rstrip(",;") for row in head for cell in row[2:] if cell], pa.string())
    return bool(mask(pc.is_in(later, own)).all()) and (
        len(lengths) > 2 or not all(map(is_number, later.to_pylist()))
    )


def konect_options(rows: Rows, options: Options) -> tuple[Options, bool, bool]:
    """What the first line of a KONECT file declares: its columns, directions and weights."""
    declared = _KONECT.fullmatch(rows.comments[0][1]) if rows.comments and len(rows) else None
    if declared is None:
        return options, False, False
    if declared[1] == "bip" and options.layout is None:
        options = replace(options, layout="two-mode")
    if not (options.source or options.target or options.time):
        timed = len(rows.cells(0, 1)[0]) == 4 and options.weight not in (4, "4")
        options = replace(options, source=1, target=2, time=4 if timed else None)
    return options, declared[1] == "asym", declared[2] not in ("unweighted", "positive")


def separate_modes(table: Table, source: int, target: int) -> None:
    """Keep two kinds of node apart, such as people and events, that are both numbered from 1."""
    sharing = mask(pc.is_in(table.cells[target], table.cells[source].unique())).any()
    for at, side in ((source, "left"), (target, "right")) if sharing else ():
        cells = table.cells[at]
        labels = pc.binary_join_element_wise(side, cells, " ")
        table.cells[at] = pc.if_else(pc.equal(cells, ""), "", labels)
    if sharing:
        table.notes.warn(
            "the network has two modes (it is bipartite), so its ids become 'left 1' and "
            "'right 1', and the nodes of both kinds count as people"
        )
