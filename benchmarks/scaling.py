"""The forward-looking model at up to ten million agents, each size in a process of its own."""

from __future__ import annotations

import itertools
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

from benchmarks.timing import Row, peak_megabytes, speedup, timed

SIZES = 100_000, 1_000_000, 10_000_000
STEPS = 200


def _measure(n: int) -> dict[str, Any]:
    """The first 200 steps are timed, and the run then goes on to extinction."""
    import mesa_behavior as mb

    mb.ForwardLookingModel(n=1000, rng=1).run()
    before, latest = peak_megabytes(), []

    def prepare(seed: int) -> Any:
        latest[:] = [mb.ForwardLookingModel(n=n, rng=seed)]
        return lambda: latest[0].run(STEPS)

    seconds = timed(prepare, at_least=1, budget=0, warm=False).seconds
    latest[0].run()
    first = {"summary": latest[0].summary(), "peak": peak_megabytes(), "before": before}
    if seconds < 5:
        seconds = timed(prepare, warm=False).seconds
    return first | {"seconds": seconds}


def _in_process(n: int, threads: int) -> dict[str, Any]:
    environment = os.environ | {"MESA_BEHAVIOR_THREADS": str(threads)}
    command = [sys.executable, "-m", "benchmarks.scaling", str(n)]
    return json.loads(subprocess.check_output(command, env=environment))


def rows() -> Iterator[Row]:
    runs = {n: _in_process(n, 1) for n in SIZES}
    for small, large in itertools.pairwise(SIZES):
        span = f"from {small:,} to {large:,} agents"
        times = [runs[n]["seconds"] / n / STEPS * 1e9 for n in (small, large)]
        text = f"{times[0]:.2f} to {times[1]:.2f} ns: {times[1] / times[0]:.2f} times"
        yield Row(f"Time per agent-step, {span}", text, "at most 3", times[1] <= 3 * times[0])
        sizes = [runs[n]["peak"] - runs[n]["before"] for n in (small, large)]
        text = f"{sizes[0]:,.0f} to {sizes[1]:,.0f} MB: {sizes[1] / sizes[0]:.1f} times"
        yield Row(
            f"Memory beyond the imports, {span}", text, "at most 11", sizes[1] <= 11 * sizes[0]
        )
    peak = runs[SIZES[-1]]["peak"] / 1000
    yield Row(
        "Ten million agents to extinction, whole process", f"{peak:.2f} GB", "3 GB", peak <= 3
    )
    for n in SIZES[1:]:
        one, two = runs[n], _in_process(n, 2)
        assert one["summary"] == two["summary"]
        what = f"Two threads against one, {n:,} agents, with the same result"
        yield speedup(what, two["seconds"], one["seconds"], 1.5 if n == SIZES[-1] else None)


if __name__ == "__main__":
    print(json.dumps(_measure(int(sys.argv[1]))))
