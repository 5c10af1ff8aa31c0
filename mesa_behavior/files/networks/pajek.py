"""Pajek's .net files.

networkx's reader merges nodes that share a label, and misreads files with several lists of edges.
"""

from __future__ import annotations

import re
from typing import Any

from mesa_behavior.files.limits import MAX_UNLISTED_NODES, require_room, require_size
from mesa_behavior.files.networks.listing import Edge, Listing, listing
from mesa_behavior.files.options import Notes, Unreadable, quoted
from mesa_behavior.files.tables.rows import is_number

_SECTIONS = ("network", "vertices", "edges", "arcs", "edgeslist", "arcslist", "matrix")


def read_pajek(text: bytes, notes: Notes) -> Listing:
    require_size(len(text), markup=True)
    n, section, matrix_row, directed = 0, "", 0, False
    names: dict[str, str] = {}
    edges: list[Edge] = []

    def node(word: str) -> str:
        if not re.fullmatch("[0-9]{1,9}", word) or not 1 <= int(word) <= n:
            raise Unreadable(
                f"line {line} has {quoted(word)}, but nodes run from 1 to {n}; mend it"
            )
        return str(int(word))

    for line, content in enumerate(text.decode().split("\n"), 1):
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', content)]
        if not words or words[0].startswith("%"):
            continue
        if words[0].startswith("*"):
            section, matrix_row = words[0][1:].lower(), 0
            if section not in _SECTIONS or (n and section in _SECTIONS[:2]):
                notes.warn(f"all from line {line} ({quoted(content)}) on is left out")
                break
            if section == "vertices":
                n = _count(words, line, len(text))
            continue
        directed |= section.startswith(("arcs", "matrix"))
        if section == "vertices":
            names[node(words[0])] = words[:2][-1]
        elif section == "matrix":
            one = node(str(matrix_row := matrix_row + 1))
            filled = [(at, word) for at, word in enumerate(words, 1) if word.strip("0.")]
            edges += [(one, node(str(at)), {"weight": word}) for at, word in filled]
        elif section.endswith("list"):
            edges += [(node(words[0]), node(other), {}) for other in words[1:]]
        else:
            data: dict[str, Any] = {"weight": words[2]} if words[2:] and is_number(words[2]) else {}
            edges.append((node(words[0]), node([*words, ""][1]), data))
    labels = {number: names.get(number) or number for number in map(str, range(1, n + 1))}
    if len(set(labels.values())) < n:
        notes.append("not every node has a label of its own, so they go by their numbers")
        nodes = {number: {"label": label} for number, label in labels.items()}
        return listing(nodes, edges, notes, directed=directed)
    edges = [(labels[one], labels[other], data) for one, other, data in edges]
    return listing({label: {} for label in labels.values()}, edges, notes, directed=directed)


def _count(words: list[str], line: int, size: int) -> int:
    if not re.fullmatch("[0-9]{1,15}", "".join(words[1:2])):
        raise Unreadable(f"line {line} must give the number of vertices; add it")
    if (n := int(words[1])) > size + MAX_UNLISTED_NODES // 10:
        raise Unreadable(
            f"line {line} declares {n:,} nodes, and the limit is {MAX_UNLISTED_NODES // 10:,} "
            "without edges; mend that line"
        )
    require_room(500 * n)
    return n
