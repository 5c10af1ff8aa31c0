"""Size limits, checked before anything large is allocated."""

from __future__ import annotations

import gc
import time

from mesa_behavior.base.quotas import total_memory

MAX_AGENTS = 2**31 - 2
MAX_EDGES = 2**30 - 1  # each edge is stored twice, under 32-bit offsets

_WORTH_COLLECTING, _URGENT = 1_000_000, 10_000_000  # agents, of about 100 bytes each
_uncollected, _not_before = 0, 0.0
_workers = 1


class Crowded(MemoryError):
    """In a sweep's worker: a run fits into the memory, but not once for every worker."""

    def __init__(self, room: int, reason: str) -> None:
        super().__init__(room, reason)
        self.room, self.reason = room, reason


def share_memory(workers: int) -> None:
    """Note that this many processes, this one included, each hold a model."""
    global _workers
    _workers = workers


def require_memory(needed_bytes: float, what: str) -> None:
    """Refuse `what` now, since the system would otherwise kill the process later."""
    # Small requests skip the system calls, which would show in a sweep of tiny models.
    if needed_bytes * _workers > 1e8 and needed_bytes * _workers > (total := total_memory()):
        reason = (
            f"{what} needs about {needed_bytes / 1e9:,.1f} GB of memory, and this machine has "
            f"{total / 1e9:,.1f} GB"
        )
        if needed_bytes > total:
            raise ValueError(f"{reason}; use a smaller one")
        raise Crowded(int(total // needed_bytes), reason)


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
