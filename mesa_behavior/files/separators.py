"""Which character separates the cells of a text file."""

from __future__ import annotations

import csv
import re

from mesa_behavior.files.options import Unreadable, option
from mesa_behavior.files.rows import is_value, usual

SPACE = " "
"""Stands for any run of spaces and tabs."""

# What networkx's write_edgelist puts on a line: two ids, then a dict of attributes.
NETWORKX_LINE = r"\s*\S+ +\S+ +\{.*\}\s*"


def split_line(line: str, separator: str) -> list[str]:
    """One line's cells, forgiving bad quotes. For samples only."""
    if separator == SPACE:
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def detect_separator(sample: list[tuple[int, str]]) -> str:
    """The separator of these numbered lines, which may include a title and a footer."""
    lines = [line for _, line in sample]
    if not lines or all(re.fullmatch(NETWORKX_LINE, line) for line in lines):
        return SPACE
    # Only marks outside quotes count.
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines]
    words = [line.split() for line in lines]
    present = [mark for mark in "\t;|," if _is_common(mark, lines)]
    if not present:
        # A single column, perhaps with spaces in its name or its values, is split by nothing.
        return SPACE if usual(map(len, words)) > 1 else "\t"
    evenness = {mark: _evenness([line.count(mark) for line in lines]) for mark in present}
    best, *rivals = (mark for mark in present if evenness[mark] == max(evenness.values()))
    spaces_fit = _evenness([len(row) - 1 for row in words]) >= evenness[best]
    if best == "\t":
        return SPACE if spaces_fit and _tabs_only_align(lines) else best
    if best == "," and spaces_fit and _commas_are_decimal(words):
        return SPACE
    for rival in rivals:
        # Commas between digits or before a space belong to their cells.
        if rival != "," or any(re.search(r"\D,\S|,[^\d\s]", line) for line in lines):
            number = next(n for (n, _), line in zip(sample, lines, strict=True) if rival in line)
            raise Unreadable(
                f"line {number} splits as well at {best!r} as at {rival!r}; "
                f"pass {option('separator')}"
            )
    return best


def _is_common(mark: str, lines: list[str]) -> bool:
    found = [mark in line for line in lines]
    later = found[len(found) // 2 :]
    return 2 * sum(found) > len(found) or 2 * sum(later) > len(later)


def _evenness(counts: list[int]) -> int:
    """How many lines share the usual number of separators."""
    some = [count for count in counts if count > 0]
    return some.count(usual(some)) if some else 0


def _tabs_only_align(lines: list[str]) -> bool:
    """Whether tabs pad the columns or alternate with spaces, in place of one tab per cell."""
    if len({line.strip().count("\t") for line in lines[len(lines) // 2 :]}) > 1:
        return True
    cells = [cell.split() for cell in lines[-1].split("\t")]
    spaced = [word for words in cells if len(words) > 1 for word in words]
    # Past the second cell, spaces among digits may group thousands.
    return any(len(words) > 1 for words in cells[:2]) and all(
        re.fullmatch(r"[\d.]+", word) for word in spaced
    )


def _commas_are_decimal(words: list[list[str]]) -> bool:
    later = words[len(words) // 2 :]
    return all(
        len(row) > 2 and "," not in row[1] and all(_is_decimal(word) for word in row if "," in word)
        for row in later
    )


def _is_decimal(word: str) -> bool:
    return word.count(",") == 1 and word[0] != "," and word[-1] != "," and is_value(word)
