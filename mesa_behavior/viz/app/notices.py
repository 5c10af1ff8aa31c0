"""Errors and warnings, on their way to a page."""

from __future__ import annotations

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_LOG = logging.getLogger(__name__)
_SHOWN = UserWarning, RuntimeWarning


def message_of(error: Exception, *, of_input: bool = False) -> str:
    """An error in words for the page. Unless it refuses the user's input, it is also logged."""
    if of_input and isinstance(error, ValueError | TypeError | OSError | MemoryError):
        return str(error)
    _LOG.error("A page met an error", exc_info=error)
    return f"{type(error).__name__}: {error}"


class _Listener:
    """Hands each warning to the thread that caused it.

    Python's warning filters are shared by all threads, and each browser tab has a thread. So the
    first to listen changes them, and the last to leave restores them.
    """

    def __init__(self) -> None:
        self._heard: dict[int, list[str]] = {}
        self._turn, self._changes = threading.Lock(), ExitStack()

    @contextmanager
    def listening(self, heard: list[str]) -> Iterator[None]:
        thread = threading.get_ident()
        with self._turn:
            if not self._heard:
                self._start()
            outer, self._heard[thread] = self._heard.get(thread), heard
        try:
            yield
        finally:
            with self._turn:
                del self._heard[thread]
                if outer is not None:
                    self._heard[thread] = outer
                if not self._heard:
                    self._changes.close()

    def _start(self) -> None:
        self._changes.enter_context(warnings.catch_warnings())
        for kind in _SHOWN:
            warnings.simplefilter("always", kind)  # or a second run would hear nothing
        elsewhere = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            # NumPy's remarks on its arithmetic say nothing that a user could act on.
            ours = issubclass(category, _SHOWN) and " encountered in " not in str(message)
            if not (ours and self._hear(str(message))):
                elsewhere(message, category, *place)

        warnings.showwarning = show  # type: ignore[assignment]

    def _hear(self, message: str) -> bool:
        if (heard := self._heard.get(threading.get_ident())) is not None and message not in heard:
            heard.append(message)
        return heard is not None


collecting_warnings = _Listener().listening
"""Within it, the warnings of this thread are added to a list, each once."""
