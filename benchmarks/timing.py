"""How everything is timed, and how a result is reported."""

from __future__ import annotations

import gc
import itertools
import resource
import statistics
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from time import perf_counter, process_time
from typing import Any, NamedTuple

Prepare = Callable[[int], Callable[[], Any]]
"""Sets a run up for a seed, and returns the function to time."""


class Timing(NamedTuple):
    seconds: float  # the median
    results: list[Any]


class Row(NamedTuple):
    what: str
    measured: str
    target: str = ""
    met: bool | None = None


class Cost(NamedTuple):
    seconds: float
    memory: int


def timed(prepare: Prepare, *, at_least: int = 3, budget: float = 3.0, warm: bool = True) -> Timing:
    """Repeat with fresh seeds until the budget in seconds is spent, set-up included."""
    if warm:
        prepare(0)()
    seconds, results, began = [], [], perf_counter()
    for seed in itertools.count(1):
        run = prepare(seed)
        gc.collect()
        start = perf_counter()
        results.append(run())
        seconds.append(perf_counter() - start)
        if seed >= at_least and perf_counter() - began > budget:
            break
    return Timing(statistics.median(seconds), results)


def cpu_seconds(prepare: Prepare, repeats: int = 3) -> float:
    """The least CPU time of some runs of one seed. Other work on a machine only adds to it."""
    seconds = []
    for _ in range(repeats):
        run = prepare(1)
        start = process_time()
        run()
        seconds.append(process_time() - start)
    return min(seconds)


def peak_bytes(run: Callable[[], Any]) -> int:
    """The most that the arrays and Python objects of one call hold."""
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def cost(prepare: Prepare) -> Cost:
    """The CPU time of a run, and its memory with that of the set-up."""
    return Cost(cpu_seconds(prepare), peak_bytes(lambda: prepare(1)()))


def shown(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def speedup(what: str, ours: float, theirs: float, target: float | None = None) -> Row:
    measured = f"{shown(ours)} against {shown(theirs)}: {theirs / ours:,.1f} times as fast"
    if target is None:
        return Row(what, measured)
    return Row(what, measured, f"{target:g} times", theirs / ours >= target)


def slowdown(what: str, ours: float, base: float, limit: float | None = None) -> Row:
    measured = f"{shown(ours)} against {shown(base)}: {ours / base:,.2f} times as long"
    if limit is None:
        return Row(what, measured)
    return Row(what, measured, f"at most {limit:g}", ours <= limit * base)


def growth(what: str, small: Cost, large: Cost, limit: float) -> Row:
    time, memory = large.seconds / small.seconds, large.memory / small.memory
    measured = f"{time:.1f} times the time, {memory:.1f} times the memory"
    return Row(what, measured, f"at most {limit:g}", max(time, memory) <= limit)


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    # On Linux, getrusage would count the parent's peak too.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6  # bytes, on macOS
