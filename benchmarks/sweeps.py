"""Time a sweep on one and two workers, and weigh it at two sizes: `python -m benchmarks sweeps`."""

from __future__ import annotations

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from time import perf_counter, sleep
from typing import Any

import psutil

import mesa_behavior as mb

COSTS = [0, 3, 10, 30, 100]
PAIRS = 5


def measure(seconds: float = 60, sizes: Sequence[int] = (1_000, 10_000)) -> dict[str, Any]:
    """Runs per second, starting the workers included, and the peak memory of all processes."""
    _sweep(10_000, 5, workers=1)  # compiles
    runs = len(COSTS) * max(2, round(seconds * _runs_per_second(250, 1) / len(COSTS)))
    # In turns, since a shared machine's speed drifts within minutes.
    pairs = [(_runs_per_second(runs, 1), _runs_per_second(runs, 2)) for _ in range(PAIRS)]
    peaks = {str(size): _peak_megabytes(size) for size in sizes}
    return {
        "runs": runs,
        "speedups": [two / one for one, two in pairs],
        "peak_megabytes": peaks,
        "memory_growth": peaks[str(sizes[-1])] / peaks[str(sizes[0])],
    }


def _sweep(n: int, runs: int, workers: int) -> None:
    with tempfile.TemporaryDirectory() as store:
        values, replicates = {"n": n, "infection_cost": COSTS}, runs // len(COSTS)
        mb.sweep(
            mb.ForwardLookingModel,
            values,
            replicates=replicates,
            rng=1,
            workers=workers,
            store=store,
        )


def _runs_per_second(runs: int, workers: int) -> float:
    began = perf_counter()
    _sweep(10_000, runs, workers)
    return runs / (perf_counter() - began)


def _peak_megabytes(runs: int) -> float:
    """The sum of each process's own peak, in a fresh interpreter with two workers."""
    peaks: dict[int, int] = {}
    with psutil.Popen([sys.executable, "-m", "benchmarks.sweeps", str(runs)]) as parent:
        while parent.poll() is None:
            with suppress(psutil.NoSuchProcess):
                for process in parent, *parent.children():
                    peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
            sleep(0.02)
    if parent.returncode:
        raise subprocess.CalledProcessError(parent.returncode, parent.args)
    # A helper that a library starts for a moment would count as much as its parent.
    return sum(sorted(peaks.values())[-3:]) / 1e6


if __name__ == "__main__":
    _sweep(1000, int(sys.argv[1]), workers=2)
