"""How kernels are compiled, and the few helpers that only make sense inside one."""

from __future__ import annotations

import inspect
import logging
import sys
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, errors, event
from numba.core.ccallback import CFunc
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher
from numba.experimental import function_type  # noqa: F401 (gives a callback its type)
from numba.extending import intrinsic, overload

from mesa_behavior.base.arrays import PerAgent
from mesa_behavior.base.messages import brief
from mesa_behavior.engine.cache import KernelCache
from mesa_behavior.engine.content_hash import Hashed, Uncacheable
from mesa_behavior.engine.lazy_code import lazy_code

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model drops the zero test from every division, which lets loops vectorize.
# numba would take an option that is left out from whichever caller happened to compile first.
_OPTIONS = {
    "nopython": True,
    "nogil": True,
    "error_model": "numpy",
    "fastmath": False,
    "forceinline": False,
}
_NUMBERS = numba.types.IntegerLiteral, numba.types.BooleanLiteral


class _Compiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        with lazy_code():
            return super().compile_extra(function)


class _Kernel(Hashed, CPUDispatcher):
    """What `numba.njit` gives, with our cache, and with less to compile.

    A call from another kernel goes to a twin, which needs no wrapper for Python.
    """

    def __init__(self, function: Any, local_types: Any, options: dict[str, Any]) -> None:
        super().__init__(function, local_types, options, _Compiler)
        self._cache = KernelCache(self)

    @cached_property
    def _twin(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        return CPUDispatcher(self.py_func, {}, options, _Compiler)

    def has_code(self) -> bool:
        return bool(self.overloads or ("_twin" in vars(self) and self._twin.overloads))

    def compile(self, signature: Any) -> Any:
        _require_compiler()
        return super().compile(signature)

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        # numba would compile anew for each constant argument, which LLVM folds in any case.
        plain = tuple(one.literal_type if isinstance(one, _NUMBERS) else one for one in arguments)
        if plain not in self._twin.overloads:
            try:
                self.freeze()
            except Uncacheable:  # it may be recursive, and a circle of calls must share its options
                return super().get_call_template(arguments, keywords)
        try:
            return self._twin.get_call_template(plain, keywords)
        except (errors.TypingError, errors.ForceLiteralArg):
            return self._twin.get_call_template(arguments, keywords)

    def get_overload(self, signature: Any) -> Any:
        try:
            return self._twin.get_overload(signature)
        except KeyError:
            return super().get_overload(signature)

    def __reduce__(self) -> Any:
        """Ours travel by name. Others travel whole, since a worker may not have their module."""
        ours = self.__module__.startswith("mesa_behavior.")
        if ours and getattr(sys.modules[self.__module__], self.__name__, None) is self:
            return self.__name__
        return super().__reduce__()


class _Callback(Hashed, CFunc):
    """What `numba.cfunc` gives, with our cache in place of numba's."""

    def __init__(self, function: Callable[..., Any], signature: Any) -> None:
        super().__init__(function, (signature.args, signature.return_type), {}, {}, _Compiler)
        self.py_func, self.targetoptions = function, {"cfunc": True}
        self._cache = KernelCache(self)


def _require_compiler() -> None:
    # In plain Python, NumPy's narrow integers and floats would overflow and round differently.
    if numba.config.DISABLE_JIT:
        raise ValueError(
            "NUMBA_DISABLE_JIT is set, but the kernels rely on compiled arithmetic and cannot run "
            "as plain Python: unset it"
        )


def _compiled(function: Function, **options: Any) -> Function:
    if not inspect.isfunction(function):
        raise TypeError(f"a kernel is made from a plain Python function, not {brief(function)}")
    # Only a kernel that is called through a pointer needs a wrapper for C, as a rule's may be.
    ours = str(function.__module__).startswith("mesa_behavior.")
    options["no_cfunc_wrapper"] = ours and ".papers." not in function.__module__
    return cast(Function, _Kernel(function, {}, _OPTIONS | options))


def callback(function: Callable[..., Any], signature: Any) -> Any:
    """Compile `function` now, as a C function that can be handed to a kernel."""
    _require_compiler()
    compiled = _Callback(function, signature)
    compiled.compile()
    return compiled


def kernel(function: Function) -> Function:
    """Compile `function` with numba on first use, and keep the machine code on disk.

    It is compiled again when its code changes, or any kernel or constant that it uses. Within a
    process, globals keep the values that they had at the first call. Indices are not checked.
    `function.py_func` is the plain Python function, for a debugger.

    Examples
    --------
    >>> @kernel
    ... def total(values):
    ...     return values.sum()
    >>> total(np.arange(4))
    6
    """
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
