"""Carrying out fits: one with its proposals spread over workers, or many with a worker each."""

from __future__ import annotations

import time
import warnings
from collections.abc import Hashable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mesa_behavior.base.parameters import count
from mesa_behavior.base.progress import Progress, Report, reporting
from mesa_behavior.base.quotas import usable_cores
from mesa_behavior.engine.random import as_seed
from mesa_behavior.experiments.notices import collected
from mesa_behavior.experiments.scheduling import carry_out, workers_for
from mesa_behavior.experiments.workers import Result, Task
from mesa_behavior.files.options import FilePath
from mesa_behavior.fitting import sampling
from mesa_behavior.fitting.problem import Problem
from mesa_behavior.fitting.result import Fit, Record, record_of
from mesa_behavior.fitting.store import FitStore

_WORTH_WORKERS = 0.002  # seconds a run, below which starting and feeding workers gains little


class Job:
    """A problem, with the sampler's seed and effort and the place for the result."""

    def __init__(
        self, problem: Problem, rng: Any, live_points: Any, store: FilePath | None
    ) -> None:
        self.problem, self.store = problem, None if store is None else FitStore(store)
        self.seed = as_seed(self.store.seed if self.store and rng is None else rng)
        if live_points is None:
            live_points = sampling.default_live_points(problem)
        fewest = max(20, 2 * len(problem.priors.names) + 1)
        self.live_points = count("live_points", live_points, low=fewest)
        if self.store:
            self.store.begin(
                problem.described() | {"rng": self.seed, "live_points": self.live_points}
            )

    @property
    def stored(self) -> Record | None:
        return self.store.result if self.store else None

    def record(
        self, workers: int | None, client: Any, report: Report, local: bool = True
    ) -> Record:
        """Sample. Away from the store's machine, only the finished fit can be kept."""
        store = self.store if local else None
        task = sampling.Proposals(self.problem, self.seed, store.known() if store else {})
        if workers is None and client is None and self._seconds_a_run() < _WORTH_WORKERS:
            workers = 1
        at_once = sampling.proposals_at_once(self.live_points)
        with closing(workers_for(task, workers, client, at_once)) as chosen:
            keep = store.keep if store else lambda computed: None
            found = sampling.sample(self.problem, self.seed, self.live_points, chosen, keep, report)
        return record_of(self.problem, found, self.seed, self.live_points)

    def _seconds_a_run(self) -> float:
        middle, seconds = np.full(len(self.problem.priors.names), 0.45), []
        for seed in range(3):
            began = time.process_time()
            with suppress(ValueError, ArithmeticError), collected():
                self.problem.log_likelihood(middle, seed)
            seconds.append(time.process_time() - began)
        return min(seconds)

    def finish(self, record: Record) -> Fit:
        if self.store and self.stored is None:
            self.store.finish(record)
        return Fit(record, self.problem)


@dataclass
class _WholeFits(Task):
    jobs: Mapping[Any, Job]
    local: bool

    def result(self, run: Hashable) -> Result:
        return Result(run, self.jobs[run].record(1, None, lambda done, total: None, self.local))


def carry_out_jobs(
    jobs: Mapping[Any, Job], workers: int | None, client: Any, progress: Progress
) -> dict[Any, Fit]:
    """The fits by name. One that fails is left out with a warning, and costs no other anything."""
    fits = {name: job.finish(job.stored) for name, job in jobs.items() if job.stored}
    missing = {name: job for name, job in jobs.items() if name not in fits}
    failures: dict[Any, str] = {}
    with reporting(progress, "Fits") as report:

        def tell(*_: Any) -> None:
            report(len(fits) + len(failures), len(jobs))

        tell()
        if client is None and (len(missing) < 2 or (workers or usable_cores()) == 1):
            for name, job in missing.items():
                try:
                    fits[name] = job.finish(job.record(workers, None, tell))
                except sampling.ModelFailure as error:
                    failures[name] = str(error)
                tell()
        elif missing:
            task = _WholeFits(missing, local=client is None)
            with closing(workers_for(task, workers, client, len(missing))) as chosen:
                for results in carry_out(missing, chosen):
                    for result in results:
                        if result.error is None:
                            fits[result.run] = jobs[result.run].finish(result.summary)
                        else:
                            failures[result.run] = result.error.removeprefix("ModelFailure: ")
                    tell()
    for name, message in failures.items():
        if not fits:
            raise RuntimeError(f"every fit failed; {name}: {message}")
        warnings.warn(f"{name} is left out: {message}", RuntimeWarning, stacklevel=3)
    return {name: fits[name] for name in jobs if name in fits}
