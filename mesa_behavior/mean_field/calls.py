"""Calls from the one compiled solver to rules, by address, so that it is compiled only once."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core.types.function_type import CompileResultWAP
from numba.extending import intrinsic

from mesa_behavior.mean_field.form import Classes

_OF_TIME = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


@cache
def address_of(rule: Any) -> int:
    """Compile a kernel for `Classes`, and say where its C entry is."""
    if not hasattr(rule, "get_compile_result"):
        raise TypeError(f"a MeanFieldForm takes functions compiled with @kernel, not {rule!r}")
    flat, table, cube = (np.empty((0,) * dimensions) for dimensions in (1, 2, 3))
    example = Classes(0, 0.0, 0.0, 0.0, 0, flat, flat, table, flat, cube, table, table)
    arguments = (numba.typeof(example),)
    rule.compile(arguments)
    compiled = rule.overloads[arguments]
    if compiled.signature.return_type != numba.none:
        raise TypeError(f"{rule.__name__} must write its results, and return nothing")
    entry: Any = CompileResultWAP(compiled)
    return entry.address


class Callback:
    """A Python function of the time that compiled code can call. It keeps what that raises."""

    def __init__(self, function: Callable[[int], None]) -> None:
        errors: list[BaseException] = []

        def guarded(time: int) -> int:
            try:
                function(time)
            except BaseException as error:
                errors.append(error)
                return -1
            return time

        self.errors, self._entry = errors, _OF_TIME(guarded)
        self.address: int = ctypes.c_void_p.from_buffer(self._entry).value or 0


def _call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    result, given = map(context.get_value_type, (signature.return_type, signature.args[1]))
    entry = builder.inttoptr(arguments[0], ir.FunctionType(result, [given]).as_pointer())
    return builder.call(entry, [arguments[1]])


@intrinsic  # type: ignore[untyped-decorator]
def call_rule(context: Any, address: Any, classes: Any) -> Any:
    """In a kernel, call the rule at an address from `address_of`."""
    return numba.none(numba.int64, classes), _call


@intrinsic  # type: ignore[untyped-decorator]
def call_python(context: Any, address: Any, time: Any) -> Any:
    """In a kernel, call a `Callback`. It returns the time unless it failed."""
    return numba.int64(numba.int64, numba.int64), _call
