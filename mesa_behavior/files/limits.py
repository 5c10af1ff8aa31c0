"""The size limits of files, checked before the work that they guard."""

from __future__ import annotations

from mesa_behavior.base.memory import require_memory
from mesa_behavior.files.options import Unreadable

MAX_BYTES = 2 * 10**9
MAX_MARKUP_BYTES = 250 * 10**6  # GraphML, GML and workbooks pass through Python objects
MAX_EXPANSION = 100  # real edge lists shrink 3 to 20 times
FREE_EXPANSION_BYTES = 50 * 10**6
MAX_COLUMNS = 16_384
MEMORY_PER_BYTE = 8
MAX_LINE_BYTES = 4 * 10**6
MAX_PARQUET_CELLS = 500_000_000
MAX_SHEET_ROWS = 1_048_576
MAX_SHEET_CELLS = 20_000_000
MAX_UNLISTED_NODES = 10_000_000  # a few bytes of Matrix Market can declare any number


def require_size(size: int, *, packed: int | None = None, markup: bool = False) -> None:
    """Refuse content past the limits. `packed` is its size before unpacking."""
    limit = MAX_MARKUP_BYTES if markup else MAX_BYTES
    if size > limit:
        mend = "save it as .csv" if markup else "use a smaller one"
        raise Unreadable(f"the content is larger than the limit of {limit / 1e6:,.0f} MB; {mend}")
    if packed is not None and size > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed):
        raise Unreadable(
            f"the content unpacks to over {MAX_EXPANSION} times the file's size, which is the "
            "limit; if it is real data, save it as plain .csv"
        )
    require_room(size * MEMORY_PER_BYTE * (4 if markup else 1))


def require_room(needed_bytes: float) -> None:
    try:
        require_memory(needed_bytes, "reading this file")
    except ValueError as error:
        raise Unreadable(str(error)) from None
