"""How kernels are compiled, and the few helpers that only make sense inside one."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import overload
from numpy.typing import NDArray

Array = NDArray[Any]
PerAgent = Any
"""A number shared by everyone, or an array with one value per agent. Read it with `at`."""

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the zero test from every division, which lets loops vectorize.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def cached(compiler: Callable[..., Any], function: Callable[..., Any], **options: Any) -> Any:
    """Compile with the disk cache, or without it where no folder is writable."""
    try:
        return compiler(cache=True, **options)(function)
    except RuntimeError:
        return compiler(**options)(function)


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code on disk."""
    return cast(Function, cached(numba.njit, function, **_OPTIONS))


def inline(function: Function) -> Function:
    """Mark a small function that kernels call in their inner loops."""
    return cast(Function, cached(numba.njit, function, forceinline=True, **_OPTIONS))


def at(value: PerAgent, agent: int) -> Any:
    """One agent's value of a parameter that may or may not differ between agents."""
    return value[agent] if np.ndim(value) else value


@overload(at, inline="always")  # type: ignore[untyped-decorator]
def _compiled_at(value: Any, agent: Any) -> Callable[[Any, Any], Any]:
    def own(value: Any, agent: Any) -> Any:
        return value[agent]

    def shared(value: Any, agent: Any) -> Any:
        return value

    return own if isinstance(value, numba.types.Array) else shared


class _CompileNotice(event.Listener):
    """Explains, once, the pause of a first run."""

    said = False

    def on_start(self, compiling: Any) -> None:
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if not self.said and module.startswith("mesa_behavior."):
            self.said = True
            logging.getLogger("mesa_behavior").warning(
                "Compiling the kernels that this run needs. Later runs reuse them."
            )

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
