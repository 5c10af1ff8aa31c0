"""Workers of a Dask cluster."""

from __future__ import annotations

import math
import os
import queue
import time
import warnings
from collections.abc import Sequence
from concurrent.futures import CancelledError
from functools import cached_property
from typing import Any

from distributed import Client, KilledWorker

from mesa_behavior.experiments.workers import (
    ONE_THREAD,
    Parcel,
    Report,
    Result,
    Task,
    packed,
    unpacked,
)

PATIENCE = 10.0  # seconds without a worker, before a warning
_DASK_TARGET = 5.0  # an adaptive cluster asks for a thread per this many seconds of submitted work


class _Shared:
    """The task, as one result that workers copy from each other and each unpack once.

    Dask takes it to be small, and so spreads the runs that depend on it over all workers.
    """

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel

    def __reduce__(self) -> Any:
        return _Shared, (self.parcel,)

    @cached_property
    def task(self) -> Task:
        return unpacked(self.parcel)


def _share(shared: _Shared) -> _Shared:
    return shared


def _run(shared: _Shared, runs: Sequence[Any]) -> tuple[list[Result], float]:
    """The results, and the seconds that they took."""
    os.environ.update(ONE_THREAD)
    task, began = shared.task, time.monotonic()
    return task.execute(runs), time.monotonic() - began


class ClusterWorkers:
    def __init__(self, task: Task, client: Any) -> None:
        if not isinstance(client, Client):
            raise TypeError(f"client must be a dask.distributed.Client, not {client!r}")
        self._client = client
        self._open: dict[Any, Sequence[Any]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted = 0, -float("inf")
        self._deserted_since: float | None = None
        self._seconds_per_run = 0.0
        self._environment = {name: os.environ.get(name) for name in ONE_THREAD}
        # Scattered data would die with its workers. The scheduler can repeat a task.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shared = client.submit(_share, _Shared(packed(task)), pure=False)

    def capacity(self, waiting: int) -> int:
        """Twice the threads, so that none waits for us, and more while much work is left.

        An adaptive cluster sees only the offers that are open, and each lasts a moment. Fifty for
        each thread make it double or triple, for as long as there is work for that many.
        """
        if time.monotonic() - self._counted > 2:
            self._count_threads()
        threads = max(self._threads, 1)
        return threads * (50 if waiting * self._seconds_per_run > _DASK_TARGET * threads else 2)

    def _count_threads(self) -> None:
        self._require_connection()
        self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        if self._threads:
            self._deserted_since = None
        elif self._deserted_since is None:
            self._deserted_since = self._counted
        elif self._counted - self._deserted_since > PATIENCE:
            self._deserted_since = math.inf  # said once, until workers have come and gone again
            warnings.warn(
                "the Dask cluster has no workers, so the runs wait until one joins; "
                "start some, or interrupt",
                RuntimeWarning,
                stacklevel=1,
            )

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection to the Dask scheduler was lost") from None

    def submit(self, runs: Sequence[Any]) -> None:
        future = self._client.submit(_run, self._shared, runs, pure=False)
        self._open[future] = runs
        future.add_done_callback(self._finished.put)

    def collect(self, timeout: float) -> Report | None:
        try:
            future = self._finished.get(timeout=timeout)
        except queue.Empty:
            self._require_connection()
            return None
        runs = self._open.pop(future)
        try:
            results, seconds = future.result()
        except KilledWorker:
            return Report(runs, [], lost="its Dask workers died")
        except CancelledError as error:
            raise ConnectionError(f"the Dask scheduler dropped the sweep: {error}") from None
        finally:
            future.release()
        self._seconds_per_run += (seconds / len(results) - self._seconds_per_run) / 4
        return Report(runs, results)

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel([*self._open, self._shared])
        for name, value in self._environment.items():  # its workers may be threads of ours
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})
