"""Sharing a large step between threads, without changing its result."""

from __future__ import annotations

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

import numpy as np

from mesa_behavior.base.arrays import Array
from mesa_behavior.base.quotas import usable_cores

VARIABLE = "MESA_BEHAVIOR_THREADS"
SMALLEST_PART = 20_000  # agents; with fewer, starting a thread costs more than it saves
STRETCH = 2**21  # the same for a plain pass over a column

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
    return side_by_side([partial(work, part) for part in np.array_split(agents, parts)])


def in_stretches(work: Callable[[Array], Result], column: Array) -> list[Result]:
    """As `in_parts`, for light work. The stretches do not depend on the number of threads."""
    stretches = np.array_split(column, 2 * (len(column) // STRETCH) or 1)
    return side_by_side([partial(work, stretch) for stretch in stretches])


def side_by_side(tasks: Sequence[Callable[[], Result]]) -> list[Result]:
    """The results of the tasks, in their order. Each thread takes an equal number."""
    threads = min(len(tasks), thread_count())

    def share(thread: int) -> list[Result]:
        start, end = (len(tasks) * edge // threads for edge in (thread, thread + 1))
        return [task() for task in tasks[start:end]]

    if threads < 2:
        return [task() for task in tasks]
    # No pool is kept, so there is none to break in a forked process.
    with ThreadPoolExecutor(threads - 1) as pool:
        later = pool.map(share, range(1, threads))
        return [result for results in (share(0), *later) for result in results]
