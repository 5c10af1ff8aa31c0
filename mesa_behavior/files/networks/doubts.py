"""Checks of an edge list: what cannot be right is refused, and what may not be gets a warning."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.files.networks.listing import Listing
from mesa_behavior.files.networks.roles import EVIDENCE_ROWS, ID_OPTIONS, Roles
from mesa_behavior.files.options import Unreadable, listed, option
from mesa_behavior.files.tables.names import could_be_weight, id_pair, names_two_kinds
from mesa_behavior.files.tables.rows import Texts, mask, matches
from mesa_behavior.files.tables.selection import holds_numbers
from mesa_behavior.files.tables.table import Table, name_key
from mesa_behavior.files.tables.values import MISSING

UNWEIGHTED = "weight=False (--unweighted)"
LEAVE_BLANKS = "missing='' (--missing '')"
YES, NO = r"(?i)1(?:[.,]0+)?|true|yes|y|t", r"(?i)0(?:[.,]0+)?|false|no|n|f"

_NOBODY = rf"{MISSING}|unknown|missing|nobody|no ?one|stranger|other|\?+|--+"
_HOUSEHOLD = re.compile(r"(h|hh|house\w*?|home|family|village|school|class)(?:id)?([12ab])(?:id)?")


def check_ids(table: Table, roles: Roles, labels: Texts) -> None:
    """Refuse rows that cannot be edges."""
    ends = (roles.source, roles.target)
    if table.format == "frame" and not matches(labels, "").any():
        return  # the rest are accidents of splitting text
    if table.doubtful_line is not None:
        raise Unreadable(
            f"line {table.doubtful_line} could be a comment or an edge; put a space after its "
            "first character if it is a comment, or quotes around the id if it is an edge"
        )
    for pattern, problem in [
        ("", f"where an id is needed; fill it in, or leave such rows out with {LEAVE_BLANKS}"),
        (r"(?s).*\n.*", "an id with a line break; check the quotes around it"),
    ]:
        if matches(labels, pattern).any():
            for index in ends:
                if (wrong := matches(table.cells[index], pattern)).any():
                    raise table.complaint(index, int(wrong.argmax()), problem)
    names = [table.columns[index] for index in ends]
    if table.has_header and pc.index(labels, names[0]).as_py() >= 0:
        one, other = (mask(pc.equal(table.cells[index], table.columns[index])) for index in ends)
        if (one & other).any():
            raise Unreadable(
                f"{table.place((one & other).argmax())} repeats the header; remove it, "
                "or pass header=False (--no-header) if both are edges"
            )
    if matches(table.cells[roles.source][:100], r"[(\[][^)\]]*").all():
        raise table.complaint(roles.source, 0, "half of a pair in brackets; remove the brackets")


def question_ids(table: Table, roles: Roles, labels: Texts) -> None:
    """Warn of ids that may be accidents. They stay as typed."""
    numeric = matches(labels, r"-?\d+(?:\.0+)?")
    words = labels.filter(~numeric)
    among_numbers = len(words) <= min(4, numeric.sum() / 2)
    stray = words if among_numbers else words.filter(matches(words, _NOBODY))
    if len(stray):
        row = min(
            int(found.argmax())
            for index in (roles.source, roles.target)
            if (found := mask(pc.is_in(table.cells[index], stray))).any()
        )
        if not table.has_header and id_pair(stray.to_pylist(), certain=True):
            raise Unreadable(f"{table.place(row)} is a header among the edges; remove it")
        finding = "the ids are numbers except" if among_numbers else "the ids include"
        table.notes.warn(
            f"{finding} {listed(stray.to_pylist())} (first on {table.place(row)}), "
            f"kept as nodes; if they stand for nobody, list them in {option('missing')}"
        )
    if markers := _markers(labels.filter(numeric), len(labels)):
        table.notes.warn(
            f"the ids {listed(markers, 5)} stand apart from the others, and are kept as people; "
            f"if they stand for nobody, list them in {option('missing')}"
        )
    if (rounded := matches(labels, r"\d[.,]\d{1,6}E\+\d\d")).any():
        table.notes.warn(
            f"a spreadsheet seems to have rounded ids such as {labels[int(rounded.argmax())]}, "
            "which merges people; save them as text"
        )
    if matches(labels, r"-?\d+\.0+").any() and matches(labels, r"-?\d+").any():
        table.notes.warn("some ids end in .0 and some do not; 7 and 7.0 are different nodes")
    if alike := _look_alikes(labels) if len(words) else []:
        table.notes.warn(
            f"the ids {alike[0][:40]!a} and {alike[1][:40]!a} look alike but are different nodes; "
            "spell them one way if they are one person"
        )


def _markers(numbers: Texts, count: int) -> list[str]:
    """Ids such as -1 and 9999, which studies use for nobody or for a stranger."""
    values = np.asarray(numbers.cast(pa.float64()))
    nines = matches(numbers, r"9{2,}(?:\.0+)?")
    top = values[~nines].max(initial=0)
    apart = (values < 0) | (nines & (values > 3 * top) & (top > 0))
    few = apart.sum() <= min(5, count / 2)
    return numbers.filter(apart).to_pylist() if few else []


def _look_alikes(labels: Texts) -> list[str]:
    """Ids that differ only in letter case, spacing, invisible marks or how accents are coded."""
    keys = pc.utf8_lower(pc.utf8_normalize(labels, "NFKD"))
    keys = pc.replace_substring_regex(keys, r"[\s\p{Cf}]+", "")
    counts = keys.value_counts()
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return labels.filter(pc.equal(keys, repeated[0])).to_pylist() if len(repeated) else []


def question_columns(found: Listing, roles: Roles) -> None:
    """Warn of an unused column that seems to say whether, or how much, two people met."""
    table = found.table
    for at in roles.unused(table)[:50]:
        cells, name = table.cells[at][:EVIDENCE_ROWS], table.columns[at]
        cells = cells.filter(~matches(cells, MISSING))
        yes, no = matches(cells, YES), matches(cells, NO)
        if no.any() and (yes | no).all() and yes.any() and not _describes_people(table, roles, at):
            finding = "holds 0 and 1, but every row counts as a contact; to keep only those with 1"
        elif yes.all() or not holds_numbers(cells):
            continue
        elif (found.declares_weights and at == 2) or could_be_weight(name):
            finding = "seems to hold weights, which are not used; to use them"
        elif _is_lone_number(found, roles, cells):
            finding = "holds numbers that are not used; if they are weights"
        else:
            continue
        chosen = repr(name) if table.has_header else at + 1
        table.notes.warn(
            f"{table.mention(at)} {finding}, pass weight={chosen} (--weight), or else {UNWEIGHTED}"
        )
        return


def _is_lone_number(found: Listing, roles: Roles, cells: Texts) -> bool:
    """Whether an edge has just one value, which has no name or stands in a graph format."""
    table = found.table
    nameless = not table.has_header and roles.time is None
    timestamps = matches(cells, r"\d{9,}(?:\.\d*)?").all()
    numbers_edges = name_key(table.columns[-1]) in ("id", "key", "label")
    declared = found.nodes is not None and not numbers_edges
    return len(table.columns) == 3 and (nameless or declared) and not timestamps


def _describes_people(table: Table, roles: Roles, at: int) -> bool:
    """Whether a column is one of a pair, such as sex_1 and sex_2."""
    stems = [
        re.sub(r"[12abij]$|^(ego|alter|source|target)", "", name_key(name))
        for name in table.columns
    ]
    return table.has_header and stems.count(stems[at]) > 1


def question_kinds(table: Table, roles: Roles) -> None:
    """Warn if people and events, say, seem to be numbered alike."""
    one, other = (table.columns[at] for at in (roles.source, roles.target))
    ends = table.cells[roles.source], table.cells[roles.target]
    if names_two_kinds(one, other) and mask(pc.is_in(ends[0], ends[1].unique())).any():
        table.notes.warn(
            f"{listed([one, other])} seem to be two kinds of node, but an id in both is taken for "
            f"one person; pass {option('layout')} 'two-mode' to keep them apart, or 'edges'"
        )


def question_households(table: Table, roles: Roles) -> None:
    """Warn if ids seem to number people only within a household, which another column names."""
    found = {at: _HOUSEHOLD.fullmatch(name_key(table.columns[at])) for at in roles.unused(table)}
    homes = [at for at, name in found.items() if name]
    if len(homes) != 2:
        return
    ids, places = (
        pa.concat_arrays([table.cells[at][:EVIDENCE_ROWS].combine_chunks() for at in pair])
        for pair in ((roles.source, roles.target), homes)
    )
    if len(pc.unique(pc.binary_join_element_wise(ids, places, "\n"))) > 1.2 * len(pc.unique(ids)):
        names = [table.columns[at] for at in (homes[0], roles.source)]
        table.notes.warn(
            f"one id stands with several values of {listed(names[:1])}; if it takes both to name "
            f"a person, give {ID_OPTIONS} two columns each, as in source=({listed(names)})"
        )
