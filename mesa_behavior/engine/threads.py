"""Sharing a large step between threads, without changing its result."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.quotas import usable_cores

VARIABLE = "MESA_BEHAVIOR_THREADS"
SMALLEST_PART = 20_000  # agents; with fewer, starting a thread costs more than it saves

Result = TypeVar("Result")


def thread_count() -> int:
    """The variable's value, or else one per core. In a worker process the default is 1."""
    if chosen := os.environ.get(VARIABLE, "").strip():
        if not chosen.isdecimal() or int(chosen) < 1:
            raise ValueError(f"{VARIABLE} must be a whole number, at least 1, not {chosen!r}")
        return int(chosen)
    if multiprocessing.parent_process() is not None:
        return 1
    return usable_cores()


def in_parts(work: Callable[[Array], Result], agents: Array) -> list[Result]:
    """The results of `work` on consecutive parts of `agents`, in their order."""
    parts = len(agents) // SMALLEST_PART
    if parts < 2 or (parts := min(parts, thread_count())) < 2:
        return [work(agents)]
    first, *others = np.array_split(agents, parts)
    # No pool is kept, so there is none to break in a forked process.
    with ThreadPoolExecutor(len(others)) as pool:
        later = pool.map(work, others)
        return [work(first), *later]
