"""Models that use nothing new, side by side with commit b9f07ce, in CPU time.

`--released PATH` names a checkout of it. Otherwise git makes one from the repository's history.
This file is also the program that each side runs, so it imports nothing of the benchmarks' there.
"""

from __future__ import annotations

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from time import process_time
from typing import Any

COMMIT, VARIABLE = "b9f07ce", "MESA_BEHAVIOR_RELEASED"
ROOT = Path(__file__).parent.parent
TURNS = 9
NOISE = 1.05

HEADLINE = "Forward-looking, 100,000 agents"
CASES = {
    HEADLINE: (200, lambda mb: mb.ForwardLookingModel(network=_network(100_000), rng=1)),
    "Static SIR, 100,000 agents": (200, lambda mb: _sir(mb, 100_000)),
    "Continuous SIR, 100,000 agents": (200, lambda mb: _sir(mb, 100_000, clock="continuous")),
    "Static SIR, 1,000 agents": (200, lambda mb: _sir(mb, 1000)),
    "Forward-looking, 1,000 agents": (200, lambda mb: mb.ForwardLookingModel(n=1000, rng=1)),
    "Prospect, 500 agents": (200, lambda mb: mb.ProspectModel(rng=1)),
    "Collective, 20,000 agents": (600, lambda mb: mb.CollectiveModel(rng=1)),
    "SPIR, 100,000 agents": (500, lambda mb: mb.SPIRModel(rng=1)),
    "Misperception, 100,000 agents": (300, lambda mb: mb.MisperceptionModel(rng=1)),
    "Building a model of 1,000 agents": (0, lambda mb: mb.ForwardLookingModel(n=1000, rng=1)),
}


@cache
def _network(n: int) -> Any:
    import mesa_behavior as mb

    return mb.RandomNetwork(n, mean_degree=17.4).draw(1)


def _sir(mb: Any, n: int, **more: Any) -> Any:
    disease = mb.SIR(infection_probability=0.3 / 17.4, recovery_probability=0.1)
    return mb.EpidemicModel(disease=disease, contacts=_network(n), rng=1, **more)


def _serve() -> None:
    """Time each case that is named on the standard input."""
    import mesa_behavior as mb

    warnings.simplefilter("ignore")
    for line in sys.stdin:
        steps, build = CASES[line.strip()]
        began, model = process_time(), build(mb)
        if steps:
            began = process_time()
            model.run(steps)
        print(process_time() - began, flush=True)


def _checkout(stack: ExitStack) -> str:
    if path := os.environ.get(VARIABLE):
        if not Path(path, "mesa_behavior").is_dir():
            sys.exit(f"{path} is no checkout: it has no folder mesa_behavior")
        return path
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
    if archive.returncode:
        sys.exit(f"git cannot find commit {COMMIT}; give a checkout of it with --released PATH")
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder


def _compiling(path: str) -> float:
    """How much longer the README's first command takes with an empty cache than with a full one."""
    command = [sys.executable, "-P", "-m", "mesa_behavior", "run", "forward-looking", "--seed", "1"]
    spent = [sum(os.times()[2:4])]
    with tempfile.TemporaryDirectory() as cache_folder:
        environment = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": cache_folder}
        for _ in range(2):
            subprocess.run(command, env=environment, check=True, capture_output=True)
            spent.append(sum(os.times()[2:4]))
    return (spent[1] - spent[0]) - (spent[2] - spent[1])


def rows() -> Iterator[Any]:
    from benchmarks.timing import slowdown, speedup

    def seconds(side: Any, name: str) -> float:
        print(name, file=side.stdin, flush=True)
        return float(side.stdout.readline())

    with ExitStack() as stack:
        pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command, sides = [sys.executable, "-P", __file__], []
        paths = str(ROOT), _checkout(stack)
        for path in paths:
            side = subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, **pipes)
            sides.append(stack.enter_context(side))
        for name in CASES:
            # They take turns, since a machine's speed drifts.
            turns = [[seconds(side, name) for side in sides] for _ in range(TURNS)]
            ours, theirs = map(min, zip(*turns, strict=True))
            what = f"{name}, against {COMMIT}"
            if name == HEADLINE:
                yield speedup(what, ours, theirs, 1.25)
            else:
                yield slowdown(what, ours, theirs, NOISE)
        turns = [[_compiling(path) for path in paths] for _ in range(3)]
        ours, theirs = map(min, zip(*turns, strict=True))
        yield slowdown(f"Compiling for the first run, against {COMMIT}", ours, theirs, 0.5)


if __name__ == "__main__":
    _serve()
