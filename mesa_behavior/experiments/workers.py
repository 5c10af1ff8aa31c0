"""What every kind of worker has in common, and the simplest kind: this process."""

from __future__ import annotations

import pickle
import time
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import mesa_behavior
from mesa_behavior.base import plugin_errors
from mesa_behavior.base.arrays import Array
from mesa_behavior.base.memory import Crowded
from mesa_behavior.base.progress import reporting
from mesa_behavior.engine import threads

ONE_THREAD = {threads.VARIABLE: "1"}  # the sweep already keeps every core busy

Parcel = tuple[str, bytes]

_BATCH_SECONDS = 0.3


class Result(NamedTuple):
    run: Any
    summary: dict[str, Any]
    at_limit: bool = False
    curves: tuple[tuple[str, ...], Array] | None = None
    error: str | None = None
    notices: tuple[Any, ...] = ()


class Task:
    """What a worker receives once. After that it is sent only runs, which are small and hashable.

    A sweep's run is a number in its table of parameters, and a fit's is a row of values.
    """

    def result(self, run: Any) -> Result:
        raise NotImplementedError

    @reporting(False, "")  # or a long run would draw a bar of its own
    def execute(self, runs: Sequence[Any]) -> list[Result]:
        """Carry out the first of these runs, and as many more as fit into a moment."""
        results, began = [], time.monotonic()
        for run in runs:
            try:
                results.append(self.result(run))
            except Crowded:
                raise
            except Exception as error:
                if isinstance(error.__cause__, KeyboardInterrupt):  # as numba wraps it
                    raise KeyboardInterrupt from None
                results.append(Result(run, {}, error=plugin_errors.described(error)))
            if time.monotonic() - began > _BATCH_SECONDS:
                break
        return results


class Report(NamedTuple):
    """The answer to an offer of runs: results for the first few, or why there are none."""

    offered: Sequence[Any]
    results: list[Result]
    lost: str | None = None


class Workers(Protocol):
    def capacity(self, waiting: int) -> int:
        """How many offers may be open at once, while this many runs wait."""

    def submit(self, runs: Sequence[Any]) -> None: ...

    def collect(self, timeout: float) -> Report | None: ...

    def close(self) -> None: ...


class ThisProcess:
    def __init__(self, task: Task) -> None:
        self._task = task

    def capacity(self, waiting: int) -> int:
        return 1

    def submit(self, runs: Sequence[Any]) -> None:
        self._offered = runs

    def collect(self, timeout: float) -> Report:
        return Report(self._offered, self._task.execute(self._offered))

    def close(self) -> None:
        pass


def packed(task: Task) -> Parcel:
    """The task, with any code from the user's script or notebook, to send to each worker once."""
    import cloudpickle

    try:
        return mesa_behavior.__version__, cloudpickle.dumps((task, plugin_errors.FILES))
    except Exception as error:
        raise TypeError(
            f"the model or a parameter cannot be sent to workers ({error}); use workers=1"
        ) from error


def unpacked(parcel: Parcel) -> Task:
    version, content = parcel
    if version != mesa_behavior.__version__:
        raise RuntimeError(
            f"a worker has mesa-behavior {mesa_behavior.__version__}, and the sweep has {version}; "
            "install the same release everywhere"
        )
    try:
        task, plugin_files = pickle.loads(content)
    except Exception as error:
        raise RuntimeError(
            f"a worker could not load the model ({type(error).__name__}: {error}); "
            "workers need the same modules as the sweep"
        ) from None
    plugin_errors.FILES.update(plugin_files)
    return task
