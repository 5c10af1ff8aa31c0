"""The `progress` keyword of long work: a bar in a terminal or a notebook, or a user's function."""

from __future__ import annotations

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mesa_behavior.base.messages import brief
from mesa_behavior.base.notebook import notebook_shell

Report = Callable[[int, Any], object]
"""Takes how much is done, and the total or None."""

Progress = Report | bool | None

_PATIENCE = 0.5  # seconds before work counts as long
_thread = threading.local()


@contextmanager
def reporting(progress: Progress, description: str) -> Iterator[Report]:
    """Yield the function to which work reports.

    None shows a bar in a terminal or a notebook once the work has proved long. True shows it at
    once, and as plain lines where stderr is a file. False shows nothing. Work that is part of
    other work, as a run is of a sweep, shows nothing unless it is asked to.
    """
    is_inner, _thread.busy = getattr(_thread, "busy", False), True
    try:
        with _reporting(
            False if progress is None and is_inner else progress, description
        ) as report:
            yield report
    finally:
        _thread.busy = is_inner


@contextmanager
def _reporting(progress: Progress, description: str) -> Iterator[Report]:
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        raise TypeError(f"progress must be True, False or a function, not {brief(progress)}")
    if callable(progress):
        yield progress
        return
    bar = _notebook_bar if notebook_shell() else _terminal_bar if sys.stderr.isatty() else _lines
    wanted = progress or (progress is None and bar is not _lines)
    due = time.monotonic() + (0 if progress else _PATIENCE)
    with ExitStack() as stack:
        draw = None

        def report(done: int, total: int | None) -> None:
            nonlocal draw
            if draw is None and wanted and time.monotonic() >= due:
                draw = stack.enter_context(bar(description, total))
            if draw is not None:
                draw(done, total)

        yield report


def _words(description: str, done: int, total: int | None) -> str:
    return f"{description}: {done:,}" + ("" if total is None else f" of {total:,}")


def _at_most_every(seconds: float, draw: Report) -> Report:
    latest, finished = -float("inf"), False

    def report(done: int, total: int | None) -> None:
        nonlocal latest, finished
        if not finished and (done == total or time.monotonic() - latest > seconds):
            latest, finished = time.monotonic(), done == total
            draw(done, total)

    return report


@contextmanager
def _lines(description: str, total: int | None) -> Iterator[Report]:
    yield _at_most_every(10, lambda *state: print(_words(description, *state), file=sys.stderr))


@contextmanager
def _notebook_bar(description: str, total: int | None) -> Iterator[Report]:
    """Plain HTML, which needs no widget library."""
    display = sys.modules["IPython.display"].display
    handle = display({"text/plain": ""}, raw=True, display_id=True)

    def draw(done: int, total: int | None) -> None:
        words = _words(description, done, total)
        extent = "" if total is None else f' value="{done}" max="{total}"'
        bar = f"<progress{extent}></progress> {html.escape(words)}"
        handle.update({"text/plain": words, "text/html": bar}, raw=True)

    try:
        yield _at_most_every(0.2, draw)
    finally:
        handle.update({"text/plain": ""}, raw=True)


@contextmanager
def _terminal_bar(description: str, total: int | None) -> Iterator[Report]:
    from rich import console, progress

    columns = [progress.TextColumn("{task.description}", markup=False), progress.BarColumn()]
    if total is None:
        columns += [progress.TextColumn("{task.completed:,}"), progress.TimeElapsedColumn()]
    else:
        columns += [progress.MofNCompleteColumn(), progress.TimeRemainingColumn()]
        columns += [progress.TextColumn("left")]
    stderr = console.Console(stderr=True)
    with progress.Progress(*columns, console=stderr, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done, total: bar.update(task, completed=done, total=total)
