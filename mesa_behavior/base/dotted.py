"""Dotted names, such as "behavior.horizon", which reach into parts and into tables."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from typing import Any

from mesa_behavior.base.messages import brief, unknown, within

Opener = Callable[[str, Any], Any]


def with_dotted(
    holder: Mapping[str, Any], changes: Mapping[str, Any], as_table: Opener | None = None
) -> dict[str, Any]:
    """A copy of `holder` with these changes. Whatever a name reaches into is built anew.

    For plain data, `as_table(name, value)` spells out a table that is abbreviated or missing,
    and tables may gain keys.
    """
    changed = dict(holder)
    inner: dict[str, dict[str, Any]] = {}
    for name, value in changes.items():
        head, dot, rest = name.partition(".")
        if dot:
            inner.setdefault(head, {})[rest] = value
        else:
            changed[name] = value
    for head, own in inner.items():
        if as_table is not None:
            changed[head] = as_table(head, changed.get(head))
        if head not in changed:
            raise ValueError(f"{head}.{next(iter(own))} reaches into {head}, which is not given")
        with within(head):
            changed[head] = _changed(changed[head], own, as_table)
    return changed


def key_text(key: Any) -> str:
    """A key as a dotted name or a file writes it: a day has no time."""
    return str(key).removesuffix(" 00:00:00") if isinstance(key, datetime.date) else str(key)


def _changed(value: Any, changes: Mapping[str, Any], as_table: Opener | None) -> Any:
    if hasattr(value, "rebuilt_with"):
        return value.rebuilt_with(changes)
    if not isinstance(value, Mapping | list | tuple):
        raise ValueError(f"{brief(value)} has no parameter {next(iter(changes))!r}")
    keys = {
        key_text(key): key
        for key in (range(len(value)) if isinstance(value, list | tuple) else value)
    }
    for name in changes:
        head = name.partition(".")[0]
        if head not in keys and (as_table is None or isinstance(value, list | tuple)):
            raise ValueError(unknown("key", head, keys))
    entries = with_dotted({text: value[key] for text, key in keys.items()}, changes, as_table)
    if isinstance(value, list | tuple):
        return type(value)(entries.values())
    return {keys.get(text, text): entry for text, entry in entries.items()}
