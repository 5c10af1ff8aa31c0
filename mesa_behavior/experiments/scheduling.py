"""Keeping workers busy until every run has a result."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import Any

from mesa_behavior.base.parameters import count
from mesa_behavior.base.quotas import total_memory, usable_cores
from mesa_behavior.experiments.local import LocalWorkers
from mesa_behavior.experiments.workers import Result, Task, ThisProcess, Workers

_LARGEST_OFFER = 200
_WORKER_BYTES = 400_000_000  # for the libraries and the compiler, before any model
_ATTEMPTS = 2  # alone, before a run is blamed for its worker's death


def worker_count(workers: Any, client: Any) -> int | None:
    """Check the keywords that say where work runs."""
    if workers is None:
        return None
    if client is not None:
        raise ValueError("workers and client contradict each other; give one")
    if hasattr(workers, "submit"):
        raise TypeError("workers is a number of processes; pass a Dask client as client=")
    return count("workers", workers, low=1)


def workers_for(task: Task, number: int | None, client: Any, runs: int) -> Workers:
    """The client's workers, or as many processes as `runs` at a time can use. Close them after."""
    if client is not None:
        from mesa_behavior.experiments.cluster import ClusterWorkers

        return ClusterWorkers(task, client)
    number = number or max(1, min(usable_cores(), total_memory() // _WORKER_BYTES))
    return ThisProcess(task) if number == 1 else LocalWorkers(task, min(number, runs))


def carry_out(runs: Iterable[Any], workers: Workers) -> Iterator[list[Result]]:
    """Yield results as they come, and an empty list now and then while none do.

    A worker does what it can of an offer in a moment and hands back the rest, so runs of any mix
    of lengths spread evenly. Runs whose worker died are offered again one at a time.
    """
    waiting, suspects, deaths = deque(runs), deque[Any](), Counter[Any]()
    open_offers = 0
    while waiting or suspects or open_offers:
        capacity = workers.capacity(len(waiting))
        while (waiting or suspects) and open_offers < capacity:
            size = min(_LARGEST_OFFER, len(waiting) // (2 * capacity) + 1)
            workers.submit(
                [suspects.popleft()] if suspects else [waiting.popleft() for _ in range(size)]
            )
            open_offers += 1
        if (report := workers.collect(timeout=0.25)) is None:
            yield []
            continue
        open_offers -= 1
        offered, results, lost = report
        if lost is None:
            waiting.extendleft(reversed(offered[len(results) :]))
        elif len(offered) == 1 and deaths[offered[0]] + 1 == _ATTEMPTS:
            results = [Result(offered[0], {}, error=lost)]
        else:
            deaths.update(offered if len(offered) == 1 else ())
            suspects.extend(offered)
        yield results
