"""A table's rows as edges between numbered nodes."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.base.arrays import Array
from mesa_behavior.engine.graph import Graph
from mesa_behavior.files.networks import doubts
from mesa_behavior.files.networks.doubts import NO, UNWEIGHTED, YES
from mesa_behavior.files.networks.formats import read_listing
from mesa_behavior.files.networks.layouts import separate_modes
from mesa_behavior.files.networks.listing import Listing
from mesa_behavior.files.networks.roles import Roles, assign_roles, join_id_columns
from mesa_behavior.files.options import Options, Unreadable, is_path, listed, option, quoted
from mesa_behavior.files.tables.rows import Texts, mask, matches
from mesa_behavior.files.tables.selection import marked
from mesa_behavior.files.tables.table import Table
from mesa_behavior.files.tables.typed import frame_columns


@dataclass
class Edges:
    """One entry per row of `table`, self-loops and repeats included."""

    table: Table
    roles: Roles
    labels: list[Hashable]
    first: Array
    second: Array
    weights: Array | None
    node_data: dict[Any, dict[str, Any]]
    directed: bool
    rows_left_out: int  # those with an id that stands for nobody

    def graph(self) -> Graph:
        """The undirected graph, in which repeated pairs add their weights."""
        first, second, weights = self.first, self.second, self.weights
        if self.directed and not is_mirrored(first, second, np.zeros_like(first)):
            self.table.notes.warn(
                "the network is directed, but directions are dropped: infection passes both ways"
            )
        if weights is not None:
            keep = weights > 0
            if self._lists_pairs_both_ways(weights):
                keep &= first < second
            if not keep.any():
                self.table.notes.warn("every weight is 0, so nobody has a neighbor")
            if not keep.all():
                first, second, weights = first[keep], second[keep], weights[keep]
        graph = Graph.from_edges(len(self.labels), first, second, weights, self.labels)
        if graph.weights is not None and not np.isfinite(graph.weights).all():
            raise Unreadable(
                f"the weights of a repeated pair add up to infinity; pass {UNWEIGHTED}"
            )
        return replace(graph, node_data=self.node_data or None)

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


def read_edges(source: Any, options: Options) -> Edges:
    """The edges in a file or a data frame. A frame's ids keep their type."""
    found, options = read_listing(source, options)
    table = found.table
    options = join_id_columns(table, options)
    roles = assign_roles(table, options)
    ends = [table.cells[roles.source], table.cells[roles.target]]
    if options.layout == "two-mode":
        separate_modes(table, roles.source, roles.target)
    typed = not is_path(source) and all(
        table.cells[at] is end for at, end in zip((roles.source, roles.target), ends, strict=True)
    )
    texts, labels, first, second = _nodes(found, roles, source if typed else None)

    markers = None if options.missing is None else (*options.missing, "")
    nobody, rows = marked(texts, markers), len(table)
    keep = ~(nobody[first] | nobody[second])
    if (length := roles.end if roles.duration is None else roles.duration) is not None:
        keep &= ~marked(table.cells[length], markers)  # as for a call that nobody answered
    if left_out := nobody.any() or not keep.all():
        position = (np.cumsum(~nobody) - 1).astype(np.int32)
        first, second = position[first[keep]], position[second[keep]]
        labels = [label for label, gone in zip(labels, nobody, strict=True) if not gone]
        texts, table = texts.filter(~nobody), table.only(keep)
    elif options.missing is not None:
        table.notes.warn(
            f"no id is {listed(options.missing)}, so {option('missing')} has no effect"
        )
    if found.nodes is None and len(table):
        if left_out:  # some people stood only in the rows that were left out
            texts = texts.take(np.union1d(first, second))
        doubts.check_ids(table, roles, texts)
        doubts.question_ids(table, roles, texts)
        doubts.question_households(table, roles)
        if options.layout is None:
            doubts.question_kinds(table, roles)
    if not (first != second).any():
        raise Unreadable(
            "there are no edges, as no row joins two different ids; "
            f"check the file, or {option('source')} and {option('target')}"
        )
    if roles.weight is None and options.weight is None:
        doubts.question_columns(replace(found, table=table), roles)
    weights = _weights(table, roles.weight, declared=found.nodes is not None)
    node_data = (
        {label: found.node_data[label] for label in labels if label in found.node_data}
        if found.node_data
        else {}
    )
    if options.label is not None:
        labels, node_data = _labelled_by(options.label, labels, node_data)
    return Edges(
        table, roles, labels, first, second, weights, node_data, found.directed, rows - len(table)
    )


def edge_options(source: Any, keywords: dict[str, Any]) -> Options:
    """In a frame, an integer is a column's label if it has such a label, and else a position."""
    labels = getattr(source, "columns", ())
    own = {name: str(at) for name, at in keywords.items() if type(at) is int and at in labels}
    return Options.named(keywords | own)


def _nodes(found: Listing, roles: Roles, frame: Any) -> tuple[Texts, list[Any], Array, Array]:
    """The labels as text and as they are kept, and both ends as positions among them."""
    ends = [found.table.cells[at] for at in (roles.source, roles.target)]
    if found.nodes is not None:
        texts = pa.array(found.nodes, pa.string())
        first, second = (np.asarray(pc.index_in(end, texts)) for end in ends)
        own = {} if frame is None else {str(label): label for label in [*frame.index, *frame]}
        return texts, [own.get(node, node) for node in found.nodes], first, second
    columns = [] if frame is None else frame_columns(frame)
    if max(roles.source, roles.target) >= len(columns):
        texts, first, second = _number_nodes(*ends)
        return texts, texts.to_pylist(), first, second
    import pandas as pd

    one, other = (columns[at].to_numpy() for at in (roles.source, roles.target))
    if one.dtype != other.dtype:
        one, other = one.astype(object), other.astype(object)
    codes, labels = pd.factorize(np.column_stack([one, other]).ravel(), use_na_sentinel=False)
    row, end = np.divmod(np.unique(codes, return_index=True)[1], 2)
    texts = pa.chunked_array([*ends[0].chunks, *ends[1].chunks]).take(end * len(one) + row)
    first, second = codes.astype(np.int32).reshape(-1, 2).T
    return texts.combine_chunks(), labels.tolist(), first, second


def _labelled_by(
    name: str, ids: list[Any], node_data: dict[Any, dict[str, Any]]
) -> tuple[list[Any], dict[Any, dict[str, Any]]]:
    """The nodes under the values of one of their attributes."""
    labels = [str(node_data.get(node, {}).get(name, "")) for node in ids]
    if not any(labels):
        names = listed(dict.fromkeys(key for data in node_data.values() for key in data))
        mend = f"choose from {names}" if names else f"leave {option('label')} out"
        raise Unreadable(f"the nodes have no attribute {quoted(name)}; {mend}")
    if len(set(labels) - {""}) < len(labels):
        raise Unreadable(f"not every node has a {quoted(name)} of its own; choose another label")
    return labels, {label: node_data[node] for label, node in zip(labels, ids, strict=True)}


def _weights(table: Table, index: int | None, *, declared: bool) -> Array | None:
    """In a format that is `declared` a graph, an edge without a weight weighs 1."""
    if index is None:
        return None
    cells = table.cells[index]
    if declared and (blank := mask(pc.equal(cells, ""))).any():
        table.notes.warn(f"edges without a weight count as 1 ({blank.sum():,} of {len(blank):,})")
        cells = table.cells[index] = pc.if_else(pa.array(blank), "1", cells)
    if cells[0].as_py().isalpha() and (matches(cells, YES) | matches(cells, NO)).all():
        return matches(cells, YES).astype(float)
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
