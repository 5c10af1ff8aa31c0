"""Assignments to a part or a model once it is built: who made them, and whether they count."""

from __future__ import annotations

import sys
import warnings
from typing import Any
from weakref import WeakValueDictionary

from mesa_behavior.base.messages import UnusedSettingWarning

# By id, since these must not be marked: they are the caller's, and some cannot be hashed.
_EDITED: WeakValueDictionary[int, Any] = WeakValueDictionary()


def is_ours(kind: type) -> bool:
    return _is_our_module(kind.__module__)


def _is_our_module(name: str) -> bool:
    return name.startswith("mesa_behavior.")


def _assigning_frame() -> Any:
    frame: Any = sys._getframe(2)
    while frame.f_code.co_name in ("__setattr__", "__set__"):
        frame = frame.f_back
    return frame


def assigning_method(owner: object) -> str | None:
    """Within `__setattr__`: which of the object's own methods made the assignment, if one did."""
    frame = _assigning_frame()
    return frame.f_code.co_name if frame.f_locals.get("self") is owner else None


def assigned_by_user() -> bool:
    """Within `__setattr__`: whether code outside this package made the assignment."""
    return not _is_our_module(_assigning_frame().f_globals.get("__name__", ""))


def warn_unused(message: str) -> None:
    """The warning points at the nearest line of the user's."""
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mesa"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UnusedSettingWarning, stacklevel=level)


def note_edit(original: Any) -> None:
    """A model works on its own copy, and will say that it misses this edit."""
    _EDITED[id(original)] = original


def note_copied(original: Any) -> None:
    """An edit that a later model has taken up was meant for that one."""
    _EDITED.pop(id(original), None)


def is_edited(original: Any) -> bool:
    return _EDITED.get(id(original)) is original
