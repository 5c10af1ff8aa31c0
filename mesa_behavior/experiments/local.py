"""Workers on this machine.

Each is a fresh interpreter on a pair of pipes. Unlike those of `multiprocessing`, it never imports
the user's script, it leaves as soon as its pipe closes, however the parent ended, and its death
costs no other worker anything.
"""

from __future__ import annotations

import os
import pickle
import queue
import subprocess
import sys
import threading
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from mesa_behavior.base.memory import Crowded, share_memory
from mesa_behavior.experiments.workers import ONE_THREAD, Report, Task, packed, unpacked

# The pipes are set aside before any import, so that nothing printed can get into them.
_START = """
import os
orders, reports = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
from mesa_behavior.experiments.local import serve
serve(orders, reports)
"""
_LIBRARY_THREADS = "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"


class LocalWorkers:
    """One thread in this process tends each worker, and replaces it if it dies."""

    def __init__(self, task: Task, count: int) -> None:
        self._count = self._room = count  # the room is less if that many models do not fit
        self._parcel = packed(task)
        self._orders: queue.SimpleQueue[Sequence[Any] | None] = queue.SimpleQueue()
        self._reports: queue.SimpleQueue[Report | Exception] = queue.SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._threads: list[threading.Thread] = []
        self._false_starts = self._tending = 0
        self._closed, self._lock = False, threading.Lock()

    def capacity(self, waiting: int) -> int:
        return self._room

    def submit(self, runs: Sequence[Any]) -> None:
        self._orders.put(runs)
        with self._lock:
            wanted = self._tending < self._room
            self._tending += wanted
        if wanted:
            thread = threading.Thread(target=self._tend, daemon=True)
            thread.start()
            self._threads.append(thread)

    def collect(self, timeout: float) -> Report | None:
        try:
            report = self._reports.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(report, Crowded):
            message = f"{report.reason}, so the workers are cut to {report.room}"
            warnings.warn(message, RuntimeWarning, stacklevel=1)
            return None
        if isinstance(report, Exception):
            raise report
        return report

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                process.kill()
        for _ in range(self._count):
            self._orders.put(None)
        for thread in self._threads:
            thread.join(5)

    def _tend(self) -> None:
        try:
            while not self._closed and (runs := self._orders.get()) is not None:
                if not self._employ(runs):
                    return
        except Exception as error:
            self._reports.put(error)

    def _employ(self, runs: Sequence[Any] | None) -> bool:
        """Start a worker, and keep it busy for as long as it is needed. True if it died."""
        with self._lock:
            if self._closed or runs is None:
                return False
            process: Any = _start()
            self._processes.append(process)
            self._false_starts += 1  # until it proves otherwise
        try:
            _send(process.stdin, self._parcel)
            if (trouble := pickle.load(process.stdout)) is not None:
                raise trouble
            self._false_starts = 0
            while runs is not None:
                if self._leaves():
                    self._reports.put(Report(runs, []))
                    break
                _send(process.stdin, (runs, self._room))
                if isinstance(results := pickle.load(process.stdout), Crowded):
                    self._make_room(results)
                    continue
                self._reports.put(Report(runs, results))
                runs = self._orders.get()
        except (EOFError, OSError, pickle.UnpicklingError):
            process.kill()
            status = f"exit status {process.wait()}"
            if process.returncode == -9:
                status += ", as when memory runs out; try fewer workers"
            if self._false_starts > 2 * self._count:
                raise RuntimeError(f"workers keep dying as they start, with {status}") from None
            self._reports.put(Report(runs or (), [], lost=f"its worker died with {status}"))
            return True
        finally:
            process.kill()
            process.wait()
            process.stdout.close()
            with suppress(OSError):
                process.stdin.close()
        return False

    def _make_room(self, crowded: Crowded) -> None:
        with self._lock:
            if crowded.room < self._room:
                self._room = crowded.room
                self._reports.put(crowded)

    def _leaves(self) -> bool:
        """Whether the calling thread's worker is one too many."""
        with self._lock:
            surplus = self._tending > self._room
            self._tending -= surplus
        return surplus


def _start() -> subprocess.Popen[bytes]:
    environment = dict.fromkeys(_LIBRARY_THREADS, "1") | os.environ | ONE_THREAD
    environment["PYTHONPATH"] = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-u", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        # Ctrl-C reaches only the parent, which saves what is finished and then ends its workers.
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    )


def _send(pipe: IO[bytes], message: Any) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def serve(orders: IO[bytes], reports: IO[bytes]) -> None:
    """A worker's whole life."""
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:  # in a thread, to notice the parent's end in the middle of a run
        try:
            while True:
                inbox.put(pickle.load(orders))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        try:
            task = unpacked(inbox.get())
        except RuntimeError as error:
            _send(reports, error)
            return
        _send(reports, None)
        while True:
            runs, workers = inbox.get()
            share_memory(workers)
            try:
                _send(reports, task.execute(runs))
            except Crowded as crowded:
                _send(reports, crowded)
    finally:
        os._exit(1)  # the listener holds a lock that an orderly exit would wait for
