"""Workers of a Dask cluster."""

from __future__ import annotations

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


def _run(shared: _Shared, runs: Sequence[Any]) -> list[Result]:
    os.environ.update(ONE_THREAD)
    return shared.task.execute(runs)


class ClusterWorkers:
    def __init__(self, task: Task, client: Any) -> None:
        if not isinstance(client, Client):
            raise TypeError(f"client must be a dask.distributed.Client, not {client!r}")
        self._client = client
        self._open: dict[Any, Sequence[Any]] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted = 0, -float("inf")
        self._environment = {name: os.environ.get(name) for name in ONE_THREAD}
        # Scattered data would die with its workers. The scheduler can repeat a task.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self._shared = client.submit(_share, _Shared(packed(task)), pure=False)

    @property
    def capacity(self) -> int:
        """Twice the threads, so that none waits for us and an adaptive cluster sees demand."""
        if time.monotonic() - self._counted > 2:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return 2 * max(self._threads, 1)

    def submit(self, runs: Sequence[Any]) -> None:
        future = self._client.submit(_run, self._shared, runs, pure=False)
        self._open[future] = runs
        future.add_done_callback(self._finished.put)

    def collect(self, timeout: float) -> Report | None:
        try:
            future = self._finished.get(timeout=timeout)
        except queue.Empty:
            if self._client.status != "running":
                raise ConnectionError("the connection to the Dask scheduler was lost") from None
            return None
        runs = self._open.pop(future)
        try:
            return Report(runs, future.result())
        except KilledWorker:
            return Report(runs, [], lost="its Dask workers died")
        except CancelledError as error:
            raise ConnectionError(f"the Dask scheduler dropped the sweep: {error}") from None
        finally:
            future.release()

    def close(self) -> None:
        if self._client.status == "running":
            self._client.cancel([*self._open, self._shared])
        for name, value in self._environment.items():  # its workers may be threads of ours
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})
