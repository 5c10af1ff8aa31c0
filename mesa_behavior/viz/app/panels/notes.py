"""What the app remembers about a model, for as long as the model lives."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from mesa_behavior.simulation.model import EpidemicModel

_T = TypeVar("_T")


@dataclass
class Notes:
    """Nothing in here may refer to the model, or it would never be freed."""

    infected_by_hand: int = 0
    no_mean_field: str = ""  # why there is none
    warnings: list[str] = field(default_factory=list)  # of the mean field
    computed: dict[Hashable, Any] = field(default_factory=dict)


_NOTES: WeakKeyDictionary[EpidemicModel, Notes] = WeakKeyDictionary()


def notes_on(model: EpidemicModel) -> Notes:
    return _NOTES.setdefault(model, Notes())


def once(model: EpidemicModel, key: Hashable, compute: Callable[[], _T]) -> _T:
    """Compute something at most once for each model."""
    computed = notes_on(model).computed
    if key not in computed:
        computed[key] = compute()
    return computed[key]
