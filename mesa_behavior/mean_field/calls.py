"""Calls from the one compiled solver to rules, by address, so that it is compiled only once."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.core.types.function_type import CompileResultWAP
from numba.extending import intrinsic

from mesa_behavior.mean_field.form import Classes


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
    if not entry.address:  # which the solver would take for no rule
        raise RuntimeError(f"{rule.__name__} was compiled without an entry for C")
    return entry.address


class Callback:
    """A Python function of the time that compiled code can call. It keeps what that raises."""

    def __init__(self, function: Callable[[int], None]) -> None:
        errors: list[BaseException] = []

        def guarded(time: int) -> None:
            try:
                function(time)
            except BaseException as error:
                errors.append(error)
                raise

        self.errors, self._guarded, self.address = errors, guarded, id(guarded)


@intrinsic  # type: ignore[untyped-decorator]
def call_rule(context: Any, address: Any, classes: Any) -> Any:
    """In a kernel, call the rule at an address from `address_of`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result, given = map(context.get_value_type, (signature.return_type, signature.args[1]))
        entry = builder.inttoptr(arguments[0], ir.FunctionType(result, [given]).as_pointer())
        return builder.call(entry, [arguments[1]])

    return numba.none(numba.int64, classes), generate


@intrinsic  # type: ignore[untyped-decorator]
def call_python(context: Any, address: Any, time: Any) -> Any:
    """In a kernel, call a `Callback`, and say whether it returned."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        function, time = (
            builder.inttoptr(arguments[0], python.pyobj),
            python.long_from_longlong(arguments[1]),
        )
        result = python.call_function_objargs(function, [time])
        python.err_clear()
        python.decref(time)
        python.decref(result)  # which allows for none
        python.gil_release(lock)
        return cgutils.is_not_null(builder, result)

    return numba.boolean(numba.int64, numba.int64), generate
