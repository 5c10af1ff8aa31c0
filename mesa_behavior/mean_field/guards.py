"""Ways to notice that a rule is no plain function of each person's beliefs and state."""

from __future__ import annotations

import random
from typing import Any

import numpy as np

from mesa_behavior.base.arrays import Array


def shuffled_copies(size: int) -> Array:
    """Each of `size` entries, repeated unevenly and out of order.

    A rule that depends on the number of entries, their order or their mean gives these other
    results than it gives the originals.
    """
    generator = np.random.default_rng(size)
    extra = generator.random(size + 1009) ** 3 * size
    return generator.permutation(np.concatenate([np.arange(size), extra.astype(int)]))


class Unordered(np.ndarray[Any, Any]):
    """A column that refuses "the first so many", which may be more than it has."""

    class PositionError(Exception):
        pass

    def __getitem__(self, key: Any) -> Any:
        return super().__getitem__(self._checked(key))

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(self._checked(key), value)

    def _checked(self, key: Any) -> Any:
        if isinstance(key, slice) and (key.start or key.stop is not None):
            raise self.PositionError
        return key

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return (
            array[()] if return_scalar else array
        )  # what is computed from it is an ordinary array


def generator_states(rule: Any, method: str) -> list[Any]:
    """The state of every random generator within a method's reach."""
    code: Any = getattr(getattr(rule, method), "__func__", None)
    reachable = [value for owner in (rule, *type(rule).__mro__) for value in vars(owner).values()]
    if hasattr(code, "__code__"):
        reachable += [code.__globals__.get(name) for name in code.__code__.co_names]
        reachable += [cell.cell_contents for cell in code.__closure__ or ()]
    states: list[Any] = [random.getstate(), _frozen(np.random.get_state(legacy=False))]  # noqa: NPY002
    for value in reachable:
        if isinstance(value, np.random.Generator):
            states.append(_frozen(value.bit_generator.state))
        elif isinstance(value, np.random.RandomState):
            states.append(_frozen(value.get_state(legacy=False)))
        elif isinstance(value, random.Random) and not isinstance(value, random.SystemRandom):
            states.append(value.getstate())
    return states


def _frozen(state: Any) -> Any:
    if isinstance(state, dict):
        return [_frozen(value) for value in state.values()]
    return state.tobytes() if isinstance(state, np.ndarray) else state
