"""The wording that errors and warnings share."""

from __future__ import annotations

import difflib
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


class UnusedSettingWarning(UserWarning):
    """A setting was accepted, but has no effect."""


def _refuse(*_: Any, **__: Any) -> Any:
    raise TypeError("these values are fixed; assign new ones, or build a new part")


class FixedList(list[Any]):
    """A checked list, which refuses edits since they would go unnoticed."""

    __setitem__ = __delitem__ = __iadd__ = __imul__ = append = extend = insert = _refuse
    pop = remove = clear = sort = reverse = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (list(self),)


class FixedDict(dict[Any, Any]):
    """A checked table, which refuses edits since they would go unnoticed."""

    __setitem__ = __delitem__ = __ior__ = update = pop = popitem = clear = setdefault = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name: the nearest match, or else all the choices."""
    known, shown = list(known), repr(name) if isinstance(name, str) else brief(name)
    if close := difflib.get_close_matches(str(name), known, n=1):
        return f"unknown {kind} {shown}; did you mean {close[0]!r}?"
    return f"unknown {kind} {shown}; " + (
        f"choose from {', '.join(known)}" if known else "there are none"
    )


def brief(value: Any) -> str:
    """A value as it fits into a one-line message."""
    if isinstance(value, np.generic):
        value = value.item()
    return " ".join(reprlib.repr(value).split())


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where a refused value stands."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{place}: {error}") from None
