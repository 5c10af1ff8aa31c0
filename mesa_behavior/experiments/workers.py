"""What every kind of worker has in common, and the simplest kind: this process."""

from __future__ import annotations

import pickle
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import mesa_behavior
from mesa_behavior.engine import threads
from mesa_behavior.experiments.plan import Plan, Result

ONE_THREAD = {threads.VARIABLE: "1"}  # the sweep already keeps every core busy

Parcel = tuple[str, bytes]


class Report(NamedTuple):
    """The answer to an offer of runs: results for the first few, or why there are none."""

    offered: Sequence[int]
    results: list[Result]
    lost: str | None = None


class Workers(Protocol):
    @property
    def capacity(self) -> int:
        """How many offers may be open at once."""

    def submit(self, runs: Sequence[int]) -> None: ...

    def collect(self, timeout: float) -> Report | None: ...

    def close(self) -> None: ...


class ThisProcess:
    capacity = 1

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def submit(self, runs: Sequence[int]) -> None:
        self._offered = runs

    def collect(self, timeout: float) -> Report:
        return Report(self._offered, self._plan.execute(self._offered))

    def close(self) -> None:
        pass


def packed(plan: Plan) -> Parcel:
    """The plan, with any code from the user's script or notebook, to send to each worker once."""
    import cloudpickle

    try:
        return mesa_behavior.__version__, cloudpickle.dumps(plan)
    except Exception as error:
        raise TypeError(
            f"the model or a parameter cannot be sent to workers ({error}); use workers=1"
        ) from error


def unpacked(parcel: Parcel) -> Plan:
    version, content = parcel
    if version != mesa_behavior.__version__:
        raise RuntimeError(
            f"a worker has mesa-behavior {mesa_behavior.__version__}, and the sweep has {version}; "
            "install the same release everywhere"
        )
    try:
        return pickle.loads(content)
    except Exception as error:
        raise RuntimeError(
            f"a worker could not load the model ({type(error).__name__}: {error}); "
            "workers need the same modules as the sweep"
        ) from None
