"""Print the table of docs/performance.md: `python -m benchmarks [PART]...`, on an idle machine."""

from __future__ import annotations

import os
import platform
import statistics
import subprocess
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from benchmarks import (
    app,
    combinations,
    draws,
    fitting,
    mean_field,
    models,
    places,
    reading,
    released,
    rules,
    scaling,
    series,
    startup,
    static_sir,
    sweeps,
)
from benchmarks.timing import Row, shown


def _sweeps() -> Iterator[Row]:
    result = sweeps.measure()
    ratios, typical = result["speedups"], statistics.median(result["speedups"])
    what = f"Two workers against one, {len(ratios)} pairs of sweeps of {result['runs']:,} runs"
    text = f"{typical:.2f} times as fast ({min(ratios):.2f} to {max(ratios):.2f})"
    yield Row(what, text, "1.7 times", typical >= 1.7)
    small, large = result["peak_megabytes"].values()
    what = "Memory of a sweep's three processes, from 1,000 to 10,000 runs"
    yield Row(what, f"{small:.0f} to {large:.0f} MB", "flat, within 10%", large <= 1.1 * small)


def _reading() -> Iterator[Row]:
    for run in reading.measure()["runs"]:
        what = f"A list of {run['rows']:,} edges, from file to the first step"
        yield Row(what, f"{shown(run['seconds'])}, {run['peak_mb']:,.0f} MB")


def _app() -> Iterator[Row]:
    seconds = app.measure().values()
    text = f"{shown(min(seconds))} to {shown(max(seconds))}"
    yield Row("A step with redraw in the app, over its pages", text, "0.5 s", max(seconds) < 0.5)


PARTS = {
    "peers": static_sir.rows,
    "models": models.rows,
    "rules": rules.rows,
    "combinations": combinations.rows,
    "places": places.rows,
    "released": released.rows,
    "scaling": scaling.rows,
    "startup": startup.rows,
    "sweeps": _sweeps,
    "reading": _reading,
    "series": series.rows,
    "mean_field": mean_field.rows,
    "fitting": fitting.rows,
    "draws": draws.rows,
    "app": _app,
}


def main(names: list[str]) -> None:
    if "--released" in names[:-1]:
        position = names.index("--released")
        os.environ[released.VARIABLE] = str(Path(names[position + 1]).resolve())
        del names[position : position + 2]
    if set(names) - set(PARTS):
        sys.exit(f"choose from {', '.join(PARTS)}")
    os.environ["MESA_BEHAVIOR_THREADS"] = "1"
    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    wanted = ["mesa", "numba", "numpy", "scipy", "networkx", "dynesty"]
    wanted += ["epiworldpy", "starsim", "eon", "ndlib", "epydemix"]
    versions = ", ".join(f"{name} {installed[name]}" for name in wanted if name in installed)
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
    print("| What | Measured | Target |\n|---|---|---|", flush=True)
    # A process for each part, so that what one leaves in memory cannot slow another.
    for name in names or PARTS:
        subprocess.run([sys.executable, "-m", "benchmarks", "--rows", name], check=True)


def print_rows(name: str) -> None:
    for row in PARTS[name]():
        verdict = "" if row.met is None else ": met" if row.met else ": **missed**"
        print(f"| {row.what} | {row.measured} | {row.target}{verdict} |", flush=True)


if sys.argv[1:2] == ["--rows"]:
    print_rows(sys.argv[2])
else:
    main(sys.argv[1:])
