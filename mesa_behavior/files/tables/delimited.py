"""Delimited text split into rows: by Arrow, or by the csv module where quoting is intricate."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.files.limits import MAX_LINE_BYTES
from mesa_behavior.files.options import Unreadable, option
from mesa_behavior.files.tables.rows import SAMPLE_ROWS, Rows, is_value, matches, usual

BLOCK_BYTES = 1 << 22

# A mark joined to a word, as in #12, may start an id. `_settle_marked_rows` decides those.
_IGNORED = r"[ \t]*(?:[#%](?:[ \t!-/:-@\[-^`{-~].*)?)?"
_MARKED = r"[ \t]*[#%].*"
_is_ignored = re.compile(_IGNORED).fullmatch
_is_marked = re.compile(_MARKED).fullmatch


SPACE = " "
"""Stands for any run of spaces and tabs."""

# What networkx's write_edgelist puts on a line: two ids, then a dict of attributes.
_NETWORKX_LINE = r"\s*\S+ +\S+ +\{.*\}\s*"


def split_text(text: bytes, separator: str | None, skip: int) -> Rows:
    """The rows of UTF-8 text, without blank lines and comments."""
    stream = io.BytesIO(text)
    line = 1 + sum(1 for _ in islice(stream, min(skip, len(text))))
    start = stream.tell()
    if declared := re.fullmatch(rb'(?i)"?sep=([\t !#-/:-@|])"?[,;\t]*\n', stream.readline(80)):
        separator = separator or declared[1].decode()
        start, line = stream.tell(), line + 1
    sample, comments = _sample(text, start, line)
    unmarked = [entry for entry in sample if not _is_marked(entry[1])]
    rows = Rows(separator or _detect_separator(unmarked or sample), skipped=line - 1)
    rows.comments = comments
    attributes = all(re.fullmatch(_NETWORKX_LINE, content) for _, content in unmarked or sample)
    marked: list[int] = []
    while start < len(text):
        end = text.find(b"\n", start + BLOCK_BYTES) + 1 or len(text)
        count = _split_block(text[start:end], line, rows, marked, attributes)
        if count is None:
            _split_quoted(_numbered_lines(text, start, line), rows, marked)
            break
        start, line = end, line + count
    if marked and len(rows):
        _settle_marked_rows(rows, marked, dict(sample))
    return rows


def _numbered_lines(text: bytes, start: int, line: int) -> Iterator[tuple[int, str]]:
    stream = io.BytesIO(text)
    stream.seek(start)
    while content := stream.readline(MAX_LINE_BYTES + 1):
        if len(content) > MAX_LINE_BYTES:
            raise _too_long(line)
        yield line, content.decode().removesuffix("\n")
        line += 1


def _too_long(line: int) -> Unreadable:
    return Unreadable(
        f"line {line} is longer than the limit of {MAX_LINE_BYTES // 10**6} MB; "
        "put each row on a line of its own"
    )


def _sample(
    text: bytes, start: int, line: int
) -> tuple[list[tuple[int, str]], list[tuple[int, str]]]:
    """The first lines with content, and the comments among them."""
    sample: list[tuple[int, str]] = []
    comments = []
    for number, content in islice(_numbered_lines(text, start, line), 1000 * SAMPLE_ROWS):
        if not _is_ignored(content):
            sample.append((number, content[:20_000]))
            if len(sample) == SAMPLE_ROWS:
                break
        elif content.strip():
            comments.append((number, content))
    return sample, comments[:SAMPLE_ROWS]


def _split_block(
    block: bytes, line: int, rows: Rows, marked: list[int], attributes: bool
) -> int | None:
    """Add the block's rows and count its lines. Return None if it needs a full CSV parser."""
    if len(block) > BLOCK_BYTES + MAX_LINE_BYTES:
        raise _too_long(line + block.count(b"\n", 0, BLOCK_BYTES))
    lines = pc.split_pattern(pa.array([block.removesuffix(b"\n")], pa.string()), "\n").values
    count = len(lines)
    numbers = np.arange(line, line + count)
    has_marks = b"#" in block or b"%" in block
    if has_marks:
        keep = ~matches(lines, _IGNORED)
        lines, numbers = lines.filter(keep), numbers[keep]
    spaced = rows.separator == SPACE
    if spaced:
        lines = pc.ascii_trim_whitespace(lines)
    has_quotes = b'"' in block and not (spaced and attributes)
    if has_quotes and not matches(lines, _plainly_quoted(str(rows.separator))).all():
        return None
    if has_marks:
        marked += numbers[matches(lines, _MARKED)].tolist()
    if has_quotes:
        lines = pc.replace_substring(lines, '"', "")
    if spaced:
        cells = pc.ascii_split_whitespace(lines, max_splits=2 if attributes else None)
    else:
        cells = pc.split_pattern(lines, rows.separator)
    rows.skipped += count - len(lines)
    rows.add(cells, numbers)
    return count


def _plainly_quoted(separator: str) -> str:
    """The pattern of a line that means the same without its quotes."""
    if separator == SPACE:
        cell = r'(?:"[^"\s]+"|[^"\s]*)'
        return rf"{cell}(?:\s+{cell})*"
    mark = rf"\x{ord(separator):02x}"
    cell = rf'(?: *"[^"{mark}]*" *|[^"{mark}]*)'
    return rf"{cell}(?:{mark}{cell})*"


def _split_quoted(lines: Iterator[tuple[int, str]], rows: Rows, marked: list[int]) -> None:
    row_start = 0  # the line on which the row being read began, or 0 between rows

    def content_lines() -> Iterator[str]:
        nonlocal row_start
        for number, content in lines:
            if not row_start:
                if _is_ignored(content):
                    rows.skipped += 1
                    continue
                row_start = number
                if _is_marked(content):
                    marked.append(number)
            yield (
                content.replace("\t", " ").strip() if rows.separator == SPACE else content
            ) + "\n"

    cells, numbers = [], []
    separator = str(rows.separator)
    try:
        for row in csv.reader(
            content_lines(), delimiter=separator, skipinitialspace=True, strict=True
        ):
            cells.append(row)
            numbers.append(row_start)
            row_start = 0
            if len(cells) == 50_000:
                rows.add_lists(cells, numbers)
                cells, numbers = [], []
    except csv.Error as error:
        if "field limit" in str(error):
            raise Unreadable(
                f"line {row_start} starts a cell longer than the limit of "
                f"{csv.field_size_limit():,} characters; close its quote, or shorten it"
            ) from None
        raise Unreadable(
            f"line {row_start} opens a quote that does not close at the end of a cell; mend it, "
            f"or pass {option('separator')} or {option('skip')}"
        ) from None
    rows.add_lists(cells, numbers)


def _settle_marked_rows(rows: Rows, marked_lines: list[int], sample: dict[int, str]) -> None:
    """Tell comments such as #made by me from rows whose first id is #12."""
    lines, widths = rows.lines(), rows.widths()
    marked = np.isin(lines, marked_lines)
    fits = widths == usual((widths if marked.all() else widths[~marked])[:SAMPLE_ROWS].tolist())
    second = rows.column(1)
    marks_start_ids = marked.all() or (matches(second, r"[#%]\S+") & fits).any()
    numbered = matches(rows.column(0), r"[#%]\d+")
    comment = marked & ~fits & ~(numbered & marks_start_ids)
    if not marks_start_ids:
        # Above the table it is a comment or the header, unless it names somebody further down.
        above = int(np.argmin(marked))
        below = {cell for row in rows.cells(above, SAMPLE_ROWS) for cell in row}
        for row, cells in enumerate(rows.cells(0, min(above, SAMPLE_ROWS))):
            named = below & {cells[0][1:], *cells[1:]} and not cells[0].endswith(":")
            comment[row] |= not numbered[row] and not named
        if (doubtful := marked & ~comment).any():
            rows.doubtful_line = int(lines[doubtful.argmax()])
    rows.comments += [(n, sample[n]) for n in lines[comment][:SAMPLE_ROWS].tolist() if n in sample]
    rows.comments.sort()
    rows.drop(comment)


def comment_cells(comment: str, separator: str) -> list[str]:
    """A comment's cells, to see whether it is a header, as in SNAP's files."""
    return _split_line(comment.lstrip("#% \t") if separator == SPACE else comment, separator)


def _split_line(line: str, separator: str) -> list[str]:
    """One line's cells, forgiving bad quotes. For samples only."""
    if separator == SPACE:
        line = line.replace("\t", " ").strip()
    cells = next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _detect_separator(sample: list[tuple[int, str]]) -> str:
    """The separator of these numbered lines, which may include a title and a footer."""
    lines = [line for _, line in sample]
    if not lines or all(re.fullmatch(_NETWORKX_LINE, line) for line in lines):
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
