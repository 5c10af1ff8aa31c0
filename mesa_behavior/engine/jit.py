"""How kernels are compiled, and the few helpers that only make sense inside one."""

from __future__ import annotations

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.core.ccallback import CFunc
from numba.extending import intrinsic, overload

from mesa_behavior.base.arrays import PerAgent

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the zero test from every division, which lets loops vectorize.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


@cache
def _stamps(folder: Path) -> list[tuple[int, int]]:
    files = (file.stat() for file in sorted(folder.glob("*.py")))
    return [(file.st_mtime_ns, file.st_size) for file in files]


def _on_disk(compiled: Any, function: Callable[..., Any]) -> Any:
    """Turn the disk cache on, unless no folder is writable."""
    try:
        compiled.enable_caching()
    except RuntimeError:
        return compiled
    # numba watches only the function's own file, but builds in what it calls from others.
    # After an update of those, it would go on running the old code.
    with suppress(AttributeError):
        index, own_folder = compiled._cache._cache_file, Path(function.__code__.co_filename).parent
        index._source_stamp = (
            index._source_stamp,
            _stamps(own_folder),
            _stamps(Path(__file__).parent),
        )
    return compiled


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, _on_disk(numba.njit(function, **options, **_OPTIONS), function))


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile `function` now, as a C function that can be handed to a kernel."""
    compiled = CFunc(function, (signature.args, signature.return_type), {}, {})
    _on_disk(compiled, function).compile()
    return compiled


def kernel(function: Function) -> Function:
    """Compile `function` on first use and keep the machine code on disk."""
    return _compiled(function, _nrt=True)


def in_place(function: Function) -> Function:
    """A kernel that neither creates nor returns arrays, and so need not count references to them.

    Counting is atomic, and in a loop over a tuple of arrays it can cost more than the work.
    """
    return _compiled(function, _nrt=False)


def vectorized(function: Function) -> Function:
    """A kernel over finite numbers whose arithmetic may be regrouped, at the cost of a last bit."""
    freedoms = {"reassoc", "contract", "nnan", "nsz"}
    return _compiled(function, _nrt=True, fastmath=freedoms)


def inline(function: Function) -> Function:
    """Mark a small `in_place` function that kernels call in their inner loops."""
    return _compiled(function, forceinline=True, _nrt=False)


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
