"""A table's rows as edges between numbered nodes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.graph import Graph
from mesa_behavior.files.content import load
from mesa_behavior.files.networks.graph_formats import GRAPH_READERS
from mesa_behavior.files.networks.roles import Roles, assign_roles
from mesa_behavior.files.options import FilePath, Options, Unreadable, listed, option
from mesa_behavior.files.tables.delimited import SPACE
from mesa_behavior.files.tables.names import id_pair
from mesa_behavior.files.tables.reading import described, table_in
from mesa_behavior.files.tables.rows import Texts, mask, matches
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.values import MISSING

UNWEIGHTED = "weight=False (--unweighted)"


@dataclass
class Edges:
    """One entry per row of `table`, self-loops and repeats included."""

    table: Table
    roles: Roles
    labels: list[str]
    first: Array
    second: Array
    weights: Array | None

    def graph(self) -> Graph:
        """The undirected graph, in which repeated pairs add their weights."""
        first, second, weights = self.first, self.second, self.weights
        if weights is not None and self._lists_pairs_both_ways(weights):
            once = first < second
            first, second, weights = first[once], second[once], weights[once]
        graph = Graph.from_edges(len(self.labels), first, second, weights, self.labels)
        if graph.weights is not None and not np.isfinite(graph.weights).all():
            raise Unreadable(
                f"the weights of a repeated pair add up to infinity; pass {UNWEIGHTED}"
            )
        return graph

    def _lists_pairs_both_ways(self, weights: Array) -> bool:
        """Whether the file is a symmetric matrix, whose weights would double if added."""
        from scipy.sparse import csr_array

        if not (self.first < self.second).any() or not (self.first > self.second).any():
            return False
        shape = (len(self.labels),) * 2
        counted = np.where(self.first == self.second, 0, weights)
        forward = csr_array((counted, (self.first, self.second)), shape)
        backward = forward.T.tocsr()
        if not (forward != backward).nnz and self._times_are_mirrored():
            self.table.notes.append("each pair stands both ways with one weight, which counts once")
            return True
        if mutual := forward.astype(bool).multiply(backward.astype(bool)).count_nonzero() // 2:
            # In a list of timed contacts, who is named first means nothing.
            notes = self.table.notes
            (notes.warn if self.roles.time is None else notes.append)(
                f"the weights of the two directions are added for the pairs listed both ways "
                f"({mutual:,})"
            )
        return False

    def _times_are_mirrored(self) -> bool:
        """A call and the call back are two contacts, even if they weigh the same."""
        if self.roles.time is None:
            return True
        times = self.table.cells[self.roles.time]
        return is_mirrored(self.first, self.second, np.asarray(pc.index_in(times, times.unique())))


def is_mirrored(first: Array, second: Array, times: Array) -> bool:
    """Whether every contact stands once more at its time, with its ends swapped."""
    forward, backward = first < second, first > second
    if forward.sum() != backward.sum():
        return False
    entries = np.stack([np.minimum(first, second), np.maximum(first, second), times])
    one, other = (half[:, np.lexsort(half)] for half in (entries[:, forward], entries[:, backward]))
    return np.array_equal(one, other)


def read_edges(path: FilePath, options: Options) -> Edges:
    content, nodes = load(path, options), None
    if content.format in GRAPH_READERS:
        options.refuse(
            f"a {content.format} file", "source", "target", "header", "separator", "skip"
        )
        table, nodes = GRAPH_READERS[content.format](content.data, content.notes)
        described(table, content).decimal = options.decimal
    else:
        table = table_in(content, options, edges=True)
        _name_networkx_weights(table, options)
    roles = assign_roles(table, options)
    ends = [table.cells[roles.source], table.cells[roles.target]]
    if nodes is None:
        labels, first, second = _number_nodes(*ends)
        _check_ids(table, roles, labels)
        _question_ids(table, roles, labels)
    else:
        labels = pa.array(nodes, pa.string())
        first, second = (np.asarray(pc.index_in(end, labels)) for end in ends)
    require_an_edge(first, second)
    weights = read_weights(table, roles.weight)
    return Edges(table, roles, labels.to_pylist(), first, second, weights)


def require_an_edge(first: Array, second: Array) -> None:
    if not (first != second).any():
        raise Unreadable(
            "there are no edges, as no row joins two different ids; "
            f"check the file, or {option('source')} and {option('target')}"
        )


def read_weights(table: Table, index: int | None) -> Array | None:
    if index is None:
        return None
    try:
        weights = table.numbers(index + 1)
    except ValueError as error:
        raise ValueError(f"{error}, or pass {UNWEIGHTED}") from None
    if (negative := weights < 0).any():
        problem = f"but a weight is at least 0; mend it, or pass {UNWEIGHTED}"
        raise table.complaint(index, int(negative.argmax()), problem)
    return weights


def _number_nodes(source: Texts, target: Texts) -> tuple[Texts, Array, Array]:
    """The labels in order of first appearance, and both ends as positions among them."""
    n = len(source)
    encoded = pa.chunked_array([*source.chunks, *target.chunks]).dictionary_encode()
    labels = encoded.chunks[-1].dictionary
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    del encoded
    first_seen = np.full(len(labels), 2 * n, np.uint32)
    for end in (0, 1):
        turns = np.arange(end, 2 * n, 2, dtype=np.uint32)
        np.minimum.at(first_seen, codes[end * n : (end + 1) * n], turns)
    order = np.argsort(first_seen)
    position = np.empty(len(labels), np.int32)
    position[order] = np.arange(len(labels))
    return labels.take(order), position[codes[:n]], position[codes[n:]]


def _check_ids(table: Table, roles: Roles, labels: Texts) -> None:
    """Refuse rows that cannot be edges."""
    ends = (roles.source, roles.target)
    if table.doubtful_line is not None:
        raise Unreadable(
            f"line {table.doubtful_line} could be a comment or an edge; put a space after its "
            "first character if it is a comment, or quotes around the id if it is an edge"
        )
    for pattern, problem in [
        ("", "where an id is needed; fill it in or remove the row"),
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


def _question_ids(table: Table, roles: Roles, labels: Texts) -> None:
    """Warn of ids that may be accidents. They stay as typed."""
    numeric = matches(labels, r"-?\d+(?:\.0+)?")
    words = labels.filter(~numeric)
    among_numbers = len(words) <= min(4, numeric.sum() / 2)
    stray = words if among_numbers else words.filter(matches(words, MISSING))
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
            "kept as nodes; remove those rows if they stand for nobody"
        )
    if matches(labels, r"-?\d+\.0+").any() and matches(labels, r"-?\d+").any():
        table.notes.warn("some ids end in .0 and some do not; 7 and 7.0 are different nodes")
    if alike := _look_alikes(labels) if len(words) else []:
        table.notes.warn(
            f"the ids {alike[0][:40]!a} and {alike[1][:40]!a} look alike but are different nodes; "
            "spell them one way if they are one person"
        )


def _look_alikes(labels: Texts) -> list[str]:
    """Ids that differ only in letter case, spacing, invisible marks or how accents are coded."""
    keys = pc.utf8_lower(pc.utf8_normalize(labels, "NFKD"))
    keys = pc.replace_substring_regex(keys, r"[\s\p{Cf}]+", "")
    counts = keys.value_counts()
    repeated = counts.field("values").filter(pc.greater(counts.field("counts"), 1))
    return labels.filter(pc.equal(keys, repeated[0])).to_pylist() if len(repeated) else []


def _name_networkx_weights(table: Table, options: Options) -> None:
    """Turn the {'weight': 2} that networkx writes after each edge into a column of weights."""
    if table.has_header or table.separator != SPACE or len(table.columns) != 3:
        return
    attributes = table.cells[2]
    if options.weight is False or not matches(attributes[:1], r"\{.*\}").all():
        return
    found = pc.extract_regex(attributes, r"'weight': (?:np\.\w+\()?(?P<weight>[^,})]*)")
    if found.null_count < len(found):
        # To networkx, an edge without a weight weighs 1.
        table.columns[2], table.cells[2] = "weight", pc.struct_field(found, 0).fill_null("1")
