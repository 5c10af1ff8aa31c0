"""A model run over a grid of parameters, many times at each point."""

from __future__ import annotations

import time
import warnings
from collections.abc import Mapping
from contextlib import closing
from typing import Any

import numpy as np

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import count
from mesa_behavior.base.progress import Progress, reporting
from mesa_behavior.engine.random import as_seed
from mesa_behavior.experiments import checks, notices, tables
from mesa_behavior.experiments.plan import Grid, Plan, laid_out, replicate_seeds
from mesa_behavior.experiments.scheduling import carry_out, worker_count, workers_for
from mesa_behavior.experiments.store import Store
from mesa_behavior.experiments.workers import Result
from mesa_behavior.files.options import FilePath
from mesa_behavior.scenarios import Scenario
from mesa_behavior.simulation.results import StepLimitWarning

MAX_RUNS = 10_000_000


def sweep(
    model: Any,
    parameters: Mapping[str, Any] | None = None,
    *,
    replicates: int = 1,
    steps: int | None = None,
    rng: Any = None,
    curves: bool = False,
    mean_field: bool = False,
    workers: int | None = None,
    client: Any = None,
    store: FilePath | None = None,
    progress: Progress = None,
) -> Any:
    """Run a model at every combination of the parameters' values.

    Replicate k has the same seed at every point, so differences between points are paired.
    The result does not depend on where the runs took place, or on how often the sweep resumed.

    Parameters
    ----------
    model : class, scenario or function
        A function takes the parameters and `rng`, and returns a model.
    parameters : dict
        A list, a range or a flat array is swept. Anything else is one value, a tuple included.
        To hold a list or an array fixed, put it in a list of one; a list of `processes` or of
        `group_by` names is one value as it is. A dotted name, such as "behavior.horizon" or
        "processes.0.rate", reaches into a part.
    replicates : int
        Runs at each point.
    steps : int, optional
        The length of each run. By default, to extinction.
    rng : int, optional
        Fixes all seeds. By default the scenario's, or else the store's, or else a fresh one.
    curves : bool
        Whether to return the curves as well.
    mean_field : bool
        Whether to solve the model's mean field in place of running its agents.
    workers : int, optional
        Local processes, by default one per core. With 1, everything runs in this process.
    client : dask.distributed.Client, optional
        Runs the sweep on its cluster.
    store : path, optional
        A folder that keeps runs as they finish. The same call then resumes where it stopped.
    progress : bool or function, optional
        By default, long work shows a bar in a terminal or a notebook. True always shows progress,
        and False never. A function is called now and then with the runs done and their total.

    Returns
    -------
    runs : DataFrame
        One row per run: the parameters, `replicate`, `seed` and the model's summary. If some runs
        fail, there is a warning, and their rows have an `error` in place of a summary.
    curves : DataFrame
        Only with `curves=True`: one row per run and `time`.

    Examples
    --------
    >>> from mesa_behavior import ForwardLookingModel
    >>> values = {"n": 500, "infection_cost": [0, 100]}
    >>> runs = sweep(ForwardLookingModel, values, replicates=3, rng=1, workers=1)
    >>> runs.shape
    (6, 8)
    """
    parameters = as_parameters(parameters)
    replicates = count("replicates", replicates, low=1)
    workers = worker_count(workers, client)
    if isinstance(model, Scenario):
        steps, rng = model.steps if steps is None else steps, model.seed if rng is None else rng
    steps = None if steps is None else count("steps", steps)
    kept = None if store is None else Store(store)
    seed = as_seed(kept.manifest.get("rng") if kept and rng is None else rng)

    with notices.collected() as on_reading:
        build, fixed, values, labels = laid_out(model, parameters)
    if (size := Grid(labels, []).points * replicates) > MAX_RUNS:
        raise ValueError(f"these are {size:,} runs, and a sweep takes {MAX_RUNS:,}; split it up")
    grid = Grid(labels, replicate_seeds(seed, replicates))
    plan = Plan(build, fixed, values, grid, steps, bool(curves), bool(mean_field))
    # The settings are read before any of the user's code has run, as they will be on resuming.
    settings = kept.settings_of(plan, seed) if kept else {}
    with notices.collected() as on_trial:
        checks.check(plan, parameters)

    harvest = _Harvest(grid, kept, kept.begin(plan, settings) if kept else [])
    harvest.notices.tell(plan.worth_telling([*on_reading.values(), *on_trial.values()]))
    missing, workers = harvest.missing(), 1 if grid.size == 1 else workers
    with reporting(progress, "Runs") as report:
        report(done := grid.size - len(missing), grid.size)
        if missing:
            chosen = workers_for(plan, workers, client, len(missing))
            with closing(chosen), closing(harvest):
                for results in carry_out(missing, chosen):
                    harvest.add(results)
                    report(done := done + len(results), grid.size)
    harvest.report_trouble()
    runs = tables.runs_table(harvest.chunks, harvest.failures, grid)
    return (runs, tables.curves_table(harvest.chunks, grid)) if curves else runs


def read_store(store: FilePath, *, curves: bool = False) -> Any:
    """What `sweep` returns, for the runs that a store holds so far. Nothing is run."""
    kept = Store(store)
    if not kept.manifest:
        raise FileNotFoundError(f"{store}: there is no store here")
    if curves and not kept.manifest["settings"].get("curves"):
        raise ValueError(f"{store} holds no curves; its sweep did not ask for them")
    chunks, grid = kept.read(curves), kept.grid
    if (held := sum(len(chunk.runs) for chunk in chunks)) < grid.size:
        message = f"{store} holds {held:,} of its {grid.size:,} runs; its sweep is unfinished"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    runs = tables.runs_table(chunks, {}, grid)
    return (runs, tables.curves_table(chunks, grid)) if curves else runs


def as_parameters(parameters: Any) -> dict[str, Any]:
    if not isinstance(parameters, Mapping | None):
        raise TypeError(f"parameters must look like {{'name': [1, 2]}}, not {brief(parameters)}")
    return dict(parameters or {})


class _Harvest:
    """Results so far. They are packed into chunks, and stored, every so often."""

    def __init__(self, grid: Grid, store: Store | None, chunks: list[tables.Chunk]) -> None:
        self.chunks, self._grid, self._store = chunks, grid, store
        self.failures: dict[int, str] = {}
        self.notices = notices.Notices()
        self._loose: list[Result] = []
        self._began = self._packed = time.monotonic()

    def missing(self) -> list[int]:
        done = np.zeros(self._grid.size, bool)
        for chunk in self.chunks:
            done[tables.run_numbers(chunk.runs, self._grid)] = True
        return np.flatnonzero(~done).tolist()

    def add(self, results: list[Result]) -> None:
        for result in results:
            self.notices.note(result.run, result.notices)
            if result.error is None:
                self._loose.append(result)
            else:
                self.failures[result.run] = result.error
        # A long sweep saves less often, which keeps its files few and risks 2% of its work.
        now = time.monotonic()
        if self._loose and now - self._packed > min(max(0.5, (now - self._began) / 50), 60):
            self.close()

    def close(self) -> None:
        chunks = tables.chunks_of(self._loose, self._grid)
        if self._store is not None:
            for chunk in chunks:
                self._store.add(chunk)
        self.chunks += chunks
        self._loose, self._packed = [], time.monotonic()

    def _place_of(self, run: int) -> str:
        replicate, point = divmod(run, self._grid.points)
        seed = f"seed {self._grid.seeds[replicate]}"
        return ", ".join(filter(None, [self._grid.describe(point), seed]))

    def report_trouble(self) -> None:
        grid = self._grid
        for run, notice, runs in self.notices.untold():
            extent = f" (in {runs:,} of {grid.size:,} runs, first at {self._place_of(run)})"
            notice.give(extent * (grid.size > 1), stacklevel=3)
        if self.failures:
            first = min(self.failures)
            example = f"the first, at {self._place_of(first)}, with {self.failures[first]}"
            if not self.chunks:
                raise RuntimeError(f"every run failed: {example}")
            message = f"{len(self.failures):,} of {grid.size:,} runs failed: {example}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        if stopped := sum(int(chunk.runs["at_limit"].sum()) for chunk in self.chunks):
            warnings.warn(
                f"{stopped:,} of {grid.size:,} runs stopped at their step limit with people still "
                "infected; give a number of steps to choose the length",
                StepLimitWarning,
                stacklevel=3,
            )
