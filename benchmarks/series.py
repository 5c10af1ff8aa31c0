"""How the time and memory of `read_series` grow with the length of the series."""

from __future__ import annotations

import multiprocessing
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import Row, peak_megabytes, shown
from mesa_behavior import read_series

PLACES, DAYS = 200, 1_000


def write(path: Path, days: int, wide: bool) -> None:
    counts = np.random.default_rng(1).poisson(50, (PLACES, days))
    places = pd.Index([f"P{number}" for number in range(PLACES)], name="place")
    dates = pd.date_range("2000-01-01", periods=days).strftime("%m/%d/%Y").rename("date")
    table = pd.DataFrame(counts, places, dates)
    (table if wide else table.stack().rename("cases")).to_csv(path)


def cost(path: Path) -> tuple[float, float]:
    """The least CPU time of three readings, and the megabytes by which they raise the peak."""
    read_series(pd.DataFrame({"date": ["2000-01-01"], "cases": [1]}))
    before, seconds = peak_megabytes(), []
    for _ in range(3):
        began = time.process_time()
        read_series(path, where={"place": "P7"})
        seconds.append(time.process_time() - began)
    return min(seconds), peak_megabytes() - before


def rows() -> Iterator[Row]:
    for layout in "long", "wide":
        costs = []
        for days in DAYS, 10 * DAYS:
            fresh_process = multiprocessing.get_context("spawn").Pool(1)
            with tempfile.TemporaryDirectory() as folder, fresh_process:
                write(path := Path(folder, "cases.csv"), days, layout == "wide")
                costs.append(fresh_process.apply(cost, [path]))
        (short, small), (long, large) = costs
        yield Row(
            f"A {layout} table of {PLACES} places, read at {DAYS:,} and {10 * DAYS:,} days",
            f"{shown(short)} to {shown(long)} ({long / short:.1f} times), "
            f"{small:.0f} to {large:.0f} MB",
            "10 times",
            long <= 10 * short,
        )
