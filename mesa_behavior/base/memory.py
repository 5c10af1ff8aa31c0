"""Size limits, checked before anything large is allocated."""

from __future__ import annotations

import gc
import time
from pathlib import Path

import psutil

MAX_AGENTS = 2**31 - 2
MAX_EDGES = 2**30 - 1  # each edge is stored twice, under 32-bit offsets

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_WORTH_COLLECTING, _URGENT = 1_000_000, 10_000_000  # agents, of about 100 bytes each
_uncollected, _not_before = 0, 0.0


def total_memory() -> int:
    """Bytes of memory on this machine, or in this container if that is less."""
    total: int = psutil.virtual_memory().total
    try:
        return min(total, int(_CONTAINER_LIMIT.read_text()))
    except (OSError, ValueError):
        return total


def require_memory(needed_bytes: float, what: str) -> None:
    """Refuse `what` now, since the system would otherwise kill the process later."""
    # Small requests skip the system calls, which would show in a sweep of tiny models.
    if needed_bytes > 1e8 and needed_bytes > (total := total_memory()):
        raise ValueError(
            f"{what} needs about {needed_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{total / 1e9:,.1f} GB; use a smaller one"
        )


def free_dropped_models(coming_agents: int) -> None:
    """Collect garbage once enough agents have been built since the last time.

    A Mesa model refers to itself, so only the collector frees it. That counts objects and not
    bytes, and would let a loop over large models fill the memory. Collecting is slow beside a
    large networkx graph, so it gets a twentieth of the time until the need is urgent.
    """
    global _uncollected, _not_before
    _uncollected += coming_agents
    began = time.monotonic()
    if _uncollected > _URGENT or (_uncollected > _WORTH_COLLECTING and began > _not_before):
        gc.collect()
        _uncollected, _not_before = 0, began + 20 * (time.monotonic() - began)


def require_edges(count: float, what: str, bytes_per_edge: int = 16) -> None:
    """Refuse a network with more edges than the format or the memory can hold."""
    if count > MAX_EDGES:
        raise ValueError(
            f"{what} has about {count:,.0f} edges, and the limit is {MAX_EDGES:,}; "
            "use a smaller one"
        )
    require_memory(count * bytes_per_edge, what)
