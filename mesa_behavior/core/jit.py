"""How kernels are compiled, and the few helpers that only make sense inside one."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, overload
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
    return cast(Function, cached(numba.njit, function, _nrt=True, **_OPTIONS))


def in_place(function: Function) -> Function:
    """A kernel that neither creates nor returns arrays, and so need not count references to them.

    Counting is atomic, and in a loop over a tuple of arrays it can cost more than the work.
    """
    return cast(Function, cached(numba.njit, function, _nrt=False, **_OPTIONS))


def vectorized(function: Function) -> Function:
    """A kernel over finite numbers whose arithmetic may be regrouped, at the cost of a last bit."""
    freedoms = {"reassoc", "contract", "nnan", "nsz"}
    return cast(Function, cached(numba.njit, function, _nrt=True, fastmath=freedoms, **_OPTIONS))


def inline(function: Function) -> Function:
    """Mark a small `in_place` function that kernels call in their inner loops."""
    return cast(Function, cached(numba.njit, function, forceinline=True, _nrt=False, **_OPTIONS))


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


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """In a kernel, `prefetch(array, index)` starts loading an entry that will be read soon."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # to read, to keep close, data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *hints])

    return numba.void(array, numba.intp), generate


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
