"""The five models at their default sizes, beside the plain statements that the tests use."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

import mesa_behavior as mb
from benchmarks.timing import Row, shown, speedup, timed
from tests.reference import collective, forward_looking, misperception, prospect, spir


def _adjacency(recipe: Any) -> Any:
    graph = recipe.draw(1).fixed_graph
    return sparse.csr_array((np.ones(len(graph.indices), np.float32), graph.indices, graph.indptr))


def _ours(kind: type[mb.PaperModel], steps: int, **parameters: Any) -> float:
    return timed(lambda seed: partial(kind(**parameters, rng=seed).run, steps)).seconds


def _theirs(simulate: Any, *arguments: Any, **parameters: Any) -> float:
    return timed(lambda seed: partial(simulate, *arguments, seed=seed, **parameters)).seconds


def rows() -> Iterator[Row]:
    contacts = _adjacency(mb.RandomNetwork(100_000, mean_degree=17.4))
    yield speedup(
        "forward-looking, 100,000 agents, 200 steps, against NumPy",
        _ours(mb.ForwardLookingModel, 200),
        _theirs(forward_looking.simulate, contacts, steps=200),
    )
    yield speedup(
        "collective `sis_proportional`, 20,000 agents, 600 steps, against NumPy",
        _ours(mb.CollectiveModel, 600),
        _theirs(collective.simulate, _adjacency(mb.SmallWorldNetwork(20_000)), steps=600),
        4,
    )
    for n in 500, 100_000:
        layers = {"network": 10, "influence": 20}
        layers = {name: prospect.regular_graph(n, degree, 1) for name, degree in layers.items()}
        yield speedup(
            f"prospect, {n:,} agents, 200 steps, against NumPy",
            _ours(mb.ProspectModel, 200, n=n),
            _theirs(prospect.simulate, n=n, steps=200, **layers),
        )
    yield speedup(
        "spir, 100,000 agents, 1,500 steps, against Gillespie's method on four counts in Python",
        _ours(mb.SPIRModel, 1500),
        _theirs(spir.simulate, n=100_000, steps=1500),
    )
    yield Row("misperception, 100,000 agents, 300 steps", shown(_ours(mb.MisperceptionModel, 300)))
    yield from _misperception_grid()


def _misperception_grid() -> Iterator[Row]:
    warnings.filterwarnings("ignore", ".* has no effect")  # along the grid's edge
    names = "asymptomatic_fraction", "asymptomatic_infectiousness"
    points = [
        dict(zip(names, values, strict=True))
        for values in itertools.product(np.linspace(0, 1, 21), repeat=2)
    ]

    def grid() -> list[float]:
        solutions = (mb.MisperceptionModel(**point).mean_field(400) for point in points)
        return [curves["attack_rate"].iloc[-1] for curves in solutions]

    ours, began = timed(lambda _: grid), perf_counter()
    theirs = [misperception.solve(steps=400, **point)["attack_rate"][-1] for point in points]
    what = "21 × 21 adaptive misperception ODEs, 400 days, against SciPy"
    yield speedup(what, ours.seconds, perf_counter() - began, 20)
    gap = np.abs(np.subtract(ours.results[0], theirs)).max()
    yield Row("Largest difference in attack rate on that grid", f"{gap:.1e}")
