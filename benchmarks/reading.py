"""Time edge lists from file to a running model: `python -m benchmarks reading`."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

from benchmarks.timing import peak_megabytes

MEAN_DEGREE = 20


def measure(sizes: Sequence[int] = (1_000_000, 10_000_000)) -> dict[str, Any]:
    """Seconds and peak memory for each number of edges, and the growth in time per edge."""
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        _write_edges(small, 1000)
        for size in sizes:
            _write_edges(large, size)
            # A process of its own, so that the peak belongs to this size alone.
            output = subprocess.check_output(
                [sys.executable, "-m", "benchmarks.reading", small, large]
            )
            runs.append({"rows": size, "file_mb": large.stat().st_size / 1e6, **json.loads(output)})
    per_edge = [run["seconds"] / run["rows"] for run in runs]
    return {"runs": runs, "time_per_edge_ratio": per_edge[-1] / per_edge[0]}


def _write_edges(path: Path, size: int) -> None:
    import numpy as np
    import pyarrow as pa
    from pyarrow import csv

    rng = np.random.default_rng(1)
    ends = rng.integers(2 * size // MEAN_DEGREE, size=(2, size), dtype=np.int32)
    csv.write_csv(pa.table({"source": ends[0], "target": ends[1]}), path)


def _time_one(small: str, large: str) -> dict[str, Any]:
    import networkx as nx

    import mesa_behavior as mb

    def start(path: str) -> mb.StaticNetwork:
        network = mb.StaticNetwork(path)
        disease = mb.SIR(infection_probability=0.02, recovery_probability=0.1)
        mb.EpidemicModel(disease=disease, contacts=network, initial_infected=0.01, rng=1).step()
        return network

    def refuse(*_: object, **__: object) -> None:
        raise RuntimeError("the edge list passed through networkx")

    # Mesa imports networkx, so the check is that no graph is ever built.
    nx.Graph.__init__ = nx.DiGraph.__init__ = refuse
    start(small)  # imports and compiles
    baseline, began = peak_megabytes(), perf_counter()
    network = start(large)
    return {
        "seconds": perf_counter() - began,
        "nodes": network.n,
        "edges": int(network.degrees.sum()) // 2,
        "peak_mb": peak_megabytes(),
        "peak_before_mb": baseline,
        "networkx_used": False,
    }


if __name__ == "__main__":
    print(json.dumps(_time_one(*sys.argv[1:])))
