"""Progress on stderr, on a terminal only, and only once the work has proved long."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_PATIENCE = 0.5  # seconds


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes how much is done. With a `total`, it shows the time left."""
    began, bar, shown = time.monotonic(), None, sys.stderr.isatty()
    with ExitStack() as stack:

        def report(done: int) -> None:
            nonlocal bar
            if bar is None and shown and time.monotonic() - began > _PATIENCE:
                bar = stack.enter_context(_bar(total))
                bar.add_task(description, total=total, completed=done)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        yield report


def _bar(total: int | None) -> Any:
    from rich import console, progress

    columns = [progress.TextColumn("{task.description}", markup=False), progress.BarColumn()]
    if total is None:
        columns += [progress.TextColumn("{task.completed:,}"), progress.TimeElapsedColumn()]
    else:
        columns += [progress.MofNCompleteColumn(), progress.TimeRemainingColumn()]
        columns += [progress.TextColumn("left")]
    return progress.Progress(
        *columns, console=console.Console(stderr=True), transient=True, redirect_stdout=False
    )
