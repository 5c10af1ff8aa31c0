"""Machine code only for the functions that Python calls.

numba optimizes every helper, its own (`np.empty`, `min`, ...) included, and turns it into machine
code. Then it links the helper's LLVM code into the caller and does both again. Here that first
round waits until somebody asks for the helper's address, which as a rule nobody does.
"""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary, RuntimeLinker
from numba.core.registry import cpu_target

NEWEST_NUMBA = 0, 68  # this relies on numba's inner workings, so a newer one compiles its own way


class _Definitions:
    """An LLVM module that lists only the functions that it defines."""

    def __init__(self, module: Any) -> None:
        self._module = module
        self.functions = [function for function in module.functions if not function.is_declaration]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class _LazyLibrary(JITCodeLibrary):
    _waiting = False

    def _optimize_functions(self, module: Any) -> None:
        """numba would set up LLVM's passes for each declaration and wrapper too."""
        module.data_layout = self._codegen._data_layout
        if module.name not in ("wrapper", "cfunc_wrapper"):
            super()._optimize_functions(_Definitions(module))

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._waiting = self._finalized = True
        variables = self._final_module.global_variables
        if any(one.name.startswith(RuntimeLinker.PREFIX) for one in variables):
            self._emit()  # a recursive call is made through an address

    def _emit(self) -> None:
        if self._waiting:
            self._waiting = False
            super()._optimize_final_module()
            super()._finalize_final_module()

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        if self._waiting and all(one.name != name for one in self._final_module.functions):
            self._emit_environments()
            return 0
        self._emit()
        return super().get_pointer_to_function(name)

    def _emit_environments(self) -> None:
        """numba next stores a pointer in the function's global variable, so that must exist."""
        engine = self._codegen._engine
        variables = [
            str(one)
            for one in self._final_module.global_variables
            if one.name.startswith("_ZN08NumbaEnv") and not engine.is_symbol_defined(one.name)
        ]
        empty = str(self._codegen._create_empty_module(self.name))
        self._codegen._add_module(binding.parse_assembly("\n".join([empty, *variables])))

    @property
    def has_dynamic_globals(self) -> bool:
        self._ensure_finalized()
        self._emit()
        return super().has_dynamic_globals

    def _get_compiled_object(self) -> bytes:
        self._emit()
        return super()._get_compiled_object()


@contextmanager
def lazy_code() -> Iterator[None]:
    """Use it under numba's compiler lock."""
    codegen = cpu_target.target_context.codegen()
    usual, collecting = getattr(codegen, "_library_class", None), gc.isenabled()
    if usual is not JITCodeLibrary or numba.version_info.short > NEWEST_NUMBA:
        yield
        return
    codegen._library_class = _LazyLibrary
    gc.disable()  # nearly all that the compiler allocates lives until it has finished
    try:
        yield
    finally:
        codegen._library_class = usual
        if collecting:
            gc.enable()
