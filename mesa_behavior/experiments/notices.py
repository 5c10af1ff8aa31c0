"""The warnings of a sweep's models, collected wherever they run and given to the user once."""

from __future__ import annotations

import re
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple


class Notice(NamedTuple):
    """A warning, in a form that any worker can send."""

    category: type[Warning]
    message: str
    file: str
    line: int

    @property
    def kind(self) -> tuple[type[Warning], str]:
        """Warnings that differ only in their figures, such as a time, are of one kind."""
        return self.category, re.sub(r"\d[\d.,]*", "", self.message)

    def give(self, addition: str, stacklevel: int) -> None:
        if issubclass(self.category, UserWarning):
            warnings.warn(self.message + addition, self.category, stacklevel + 1)
        else:  # filters tell a library's warnings by where they arose
            warnings.warn_explicit(self.message + addition, self.category, self.file, self.line)


class _Listener:
    """Warning filters belong to the whole process, so runs in several threads share one hook."""

    def __init__(self) -> None:
        self._lock, self._hook = threading.Lock(), ExitStack()
        self._heard: dict[int, list[dict[Any, Notice]]] = {}  # by thread; sweeps can be nested

    @contextmanager
    def collected(self) -> Iterator[dict[Any, Notice]]:
        """Hold this thread's warnings back, and yield the first of each kind."""
        heard: dict[Any, Notice] = {}
        thread = threading.get_ident()
        with self._lock:
            if not self._heard:
                self._hook.enter_context(warnings.catch_warnings(action="always"))
                self._show_others = warnings.showwarning
                warnings.showwarning = self._hear  # type: ignore[assignment]
            self._heard.setdefault(thread, []).append(heard)
        try:
            yield heard
        finally:
            with self._lock:
                self._heard[thread].pop()
                if not self._heard[thread]:
                    del self._heard[thread]
                if not self._heard:
                    self._hook.close()

    def _hear(self, message: Any, category: Any, filename: str, lineno: int, *more: Any) -> None:
        if not (listening := self._heard.get(threading.get_ident())):
            self._show_others(message, category, filename, lineno, *more)
            return
        shared = next(base for base in category.__mro__ if _is_everywhere(base))
        notice = Notice(shared, str(message), filename, lineno)
        listening[-1].setdefault(notice.kind, notice)


def _is_everywhere(category: type) -> bool:
    """A class from the user's script does not exist under its name on a worker."""
    home = category.__module__.partition(".")[0]
    return home in ("builtins", "mesa_behavior", "numpy", "pandas", "numba", "scipy")


collected = _Listener().collected


class Notices:
    """What a sweep has heard. Those of the trial models are told at once, and the rest later."""

    def __init__(self) -> None:
        self._told: set[Any] = set()
        self._first: dict[Any, tuple[int, Notice]] = {}
        self._runs: dict[Any, int] = {}

    def tell(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice.kind not in self._told:
                self._told.add(notice.kind)
                notice.give("", stacklevel=3)

    def note(self, run: int, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if (kind := notice.kind) not in self._told:
                self._runs[kind] = self._runs.get(kind, 0) + 1
                if kind not in self._first or run < self._first[kind][0]:
                    self._first[kind] = run, notice

    def untold(self) -> list[tuple[int, Notice, int]]:
        """Each kind's first run, its warning there, and the number of runs that gave it."""
        found = [(*first, self._runs[kind]) for kind, first in self._first.items()]
        return sorted(found, key=lambda entry: entry[0])
