"""A hash of everything that numba builds into a kernel's machine code.

That is the kernel's bytecode and options, and whatever it reaches through globals, closures and
the attributes of modules. File names, line numbers and docstrings play no part. Anything that is
not understood here raises `Uncacheable`: a kernel compiled again is slow, but a stale one is wrong.
"""

from __future__ import annotations

import dis
import enum
import hashlib
import sys
from functools import lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.typing.templates import Signature, builtin_registry
from numba.extending import _Intrinsic

types: Any = numba.types  # its stub file leaves most of them out

# What these hold is fixed by the versions in `environment`, so a name identifies it.
_LIBRARIES = {"builtins", "cmath", "llvmlite", "math", "numba", "numpy", "operator", "_operator"}
_SETTINGS = (
    *("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "USING_SVML"),
    *("LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS", "EXTEND_VARIABLE_LIFETIMES", "NRT_STATS"),
    *("DEBUGINFO_DEFAULT", "DEBUG_JIT", "DEBUG_NRT", "FULL_TRACEBACKS", "ENABLE_PROFILING"),
    "JIT_COVERAGE",
)
_CONSTANTS = bool, int, float, complex, str, bytes, type(None), type(...)
_SIMPLE_TYPES = (
    *(types.Number, types.Boolean, types.NoneType, types.UnicodeType, types.Record),
    *(types.SliceType, types.RangeType, types.NumPyRandomGeneratorType),
)
_CONTAINER_TYPES = (
    *(types.Array, types.ArrayCTypes, types.CPointer, types.DType, types.NumberClass),
    *(types.List, types.ListType),
)
_LARGEST_ARRAY = 10**6  # bytes; numba builds in the address of a larger one


class Uncacheable(Exception):
    """The machine code may depend on something that the hash would miss."""


class Hashed:
    """A compiled function. numba freezes the values of its globals when it first compiles it."""

    py_func: Any
    targetoptions: dict[str, Any]
    frozen_hash: str | None = None  # of those values; empty if they could not be hashed

    def has_code(self) -> bool:
        return False

    def freeze(self) -> ContentHash:
        """Note the values with which it is about to be compiled."""
        if not self.has_code():
            self.frozen_hash = None
        content = ContentHash()
        try:
            self.frozen_hash = content.of_kernel(self)
        except Uncacheable:
            self.frozen_hash = ""
            raise
        return content


def environment() -> tuple[Any, ...]:
    """The compiler, its settings, and the processor that it compiles for."""
    config.reload_config()
    return (
        (sys.version, getattr(sys, "abiflags", "")),
        (numba.__version__, llvmlite.__version__, np.__version__),
        cpu_target.target_context.codegen().magic_tuple(),
        [repr(getattr(config, name, None)) for name in _SETTINGS],
    )


def digest(description: Any) -> str:
    return hashlib.sha256(repr(description).encode()).hexdigest()


class ContentHash:
    """One walk over what a kernel reaches, with the values that its globals have now."""

    def __init__(self) -> None:
        self.kernels: list[Hashed] = []  # in the order in which they were reached
        self._environment = digest(environment())
        self._hashes: dict[int, str | None] = {}
        self._attributes: set[str] = set()
        self._from_libraries: set[int] = set()

    def of_kernel(self, kernel: Hashed) -> str:
        if id(kernel) not in self._hashes:
            self._hashes[id(kernel)] = None
            self.kernels.append(kernel)
            options = self.describe(sorted(kernel.targetoptions.items()))
            content = self._environment, options, self._function(kernel.py_func)
            self._hashes[id(kernel)] = digest(content)
        found = self._hashes[id(kernel)]
        if found is None:  # numba links such calls by a name that holds in one process only
            raise Uncacheable(f"{kernel.py_func.__qualname__} is recursive")
        if kernel.frozen_hash not in (None, found):
            raise Uncacheable(f"{kernel.py_func.__qualname__} was compiled with other values")
        return found

    def check_extensions(self) -> None:
        """Refuse a kernel that may use another package's `overload` of a library's name."""
        methods = builtin_registry.attributes
        templates = [one for one in methods if getattr(one, "_attr", "") in self._attributes]
        for function, kind in builtin_registry.globals:
            if id(function) in self._from_libraries:
                templates += getattr(kind, "templates", ())
        for template in templates:
            chooser = getattr(template, "_overload_func", None)
            if chooser and not chooser.__globals__.get("__name__", "").startswith("numba."):
                raise Uncacheable(f"it may use the overload {chooser.__qualname__}")

    def describe(self, value: Any) -> Any:
        """Plain data that differs wherever the code compiled from `value` could."""
        if type(value) in _CONSTANTS:
            return repr(value)
        if isinstance(value, Hashed):
            return self.of_kernel(value)
        if isinstance(value, types.Type):
            return type(value).__name__, self._type(value)
        if isinstance(value, Signature):
            return self.describe((value.return_type, value.args))
        if isinstance(value, tuple) or type(value) is list:
            return self.describe(type(value)), [self.describe(entry) for entry in value]
        if type(value) in (set, frozenset):
            return "set", sorted(repr(self.describe(entry)) for entry in value)
        if isinstance(value, np.ndarray | np.generic):
            if value.nbytes > _LARGEST_ARRAY or value.dtype.hasobject:
                raise Uncacheable("it uses a large global array")
            layout = value.shape, value.strides, repr(value.dtype)
            return self.describe(type(value)), layout, hashlib.sha256(value.tobytes()).hexdigest()
        if isinstance(value, np.dtype):
            return repr(value)
        if isinstance(value, enum.Enum):
            return self._class(type(value)), value.name
        return self._named(value)

    def _named(self, value: Any) -> Any:
        package = _package(value)
        if package in _LIBRARIES and _importable(value):
            self._from_libraries.add(id(value))
            return package, getattr(value, "__module__", None), value.__name__
        if isinstance(value, type):
            return self._class(value)
        # Overloads and intrinsics are Python that runs while compiling, and could read anything.
        # Ours are known to read only what they name.
        if package == "mesa_behavior" and isinstance(value, _Intrinsic):
            return "intrinsic", self._function(value.__wrapped__)
        if package == "mesa_behavior" and isinstance(value, FunctionType):
            return self._overloaded(value)
        name = getattr(value, "__name__", type(value).__name__)
        hint = ", which is not a `kernel`" if isinstance(value, CPUDispatcher) else ""
        raise Uncacheable(f"it uses {name}{hint}")

    def _overloaded(self, function: FunctionType) -> str:
        if id(function) not in self._hashes:
            self._hashes[id(function)] = None
            parts = [self._function(function)]
            kinds = (kind for known, kind in builtin_registry.globals if known is function)
            for template in (template for kind in kinds for template in kind.templates):
                chooser = template._overload_func
                if _package(chooser) not in ("mesa_behavior", "numba"):
                    raise Uncacheable(f"another package overloads {function.__name__}")
                options = sorted(template._jit_options.items()), template._inline._inline
                parts += [self._function(chooser), self.describe(options)]
            self._hashes[id(function)] = digest(parts)
        return self._hashes[id(function)] or function.__qualname__

    def _class(self, kind: type) -> Any:
        # Machine code holds a pickle of the classes that it returns or raises. Only a pickle by
        # name gives the class of the process that loads it.
        if not _importable(kind) or kind.__module__ in ("__main__", "__mp_main__"):
            raise Uncacheable(f"the class {kind.__name__} cannot be imported")
        content: Any
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            content = kind._fields, kind.__new__.__defaults__
        elif issubclass(kind, enum.Enum):
            members = [(name, member.value) for name, member in kind.__members__.items()]
            content = issubclass(kind, int), members
        elif issubclass(kind, BaseException):
            content = [base.__name__ for base in kind.__mro__]
        else:
            raise Uncacheable(f"it uses the class {kind.__name__}")
        return kind.__module__, kind.__qualname__, self.describe(content)

    def _type(self, kind: Any) -> Any:
        if _package(type(kind)) != "numba":
            raise Uncacheable(f"it takes a {kind}")
        if isinstance(kind, types.Dispatcher):
            return self.describe(kind.dispatcher)
        if isinstance(kind, types.Literal):
            return self.describe(kind.literal_value)
        if isinstance(kind, _SIMPLE_TYPES):
            return kind.name
        if isinstance(kind, _CONTAINER_TYPES):
            return kind.name, self.describe(kind.dtype)
        if isinstance(kind, types.BaseTuple):
            return self.describe((getattr(kind, "instance_class", None), tuple(kind)))
        if isinstance(kind, types.EnumMember):
            return self.describe(kind.instance_class)
        if isinstance(kind, types.DictType):
            return self.describe((kind.key_type, kind.value_type))
        if isinstance(kind, types.Optional):
            return self.describe(kind.type)
        if isinstance(kind, types.Omitted):
            return self.describe(kind.value)
        if type(kind) is types.FunctionType:  # called through a pointer, so not built in
            return self.describe(kind.signature)
        raise Uncacheable(f"it takes a {kind}")

    def _function(self, function: Any) -> Any:
        if function.__module__ is None:
            raise Uncacheable("it belongs to no module")
        code, paths, attributes = _read(function.__code__)
        self._attributes |= attributes
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        reached = []
        for is_global, name, *rest in paths:
            try:
                if not is_global:
                    value = cells[name].cell_contents
                elif name in function.__globals__:
                    value = function.__globals__[name]
                else:
                    value = function.__builtins__[name]
                reached.append(self._follow(value, rest))
            except (KeyError, AttributeError, ValueError):
                raise Uncacheable(f"{'.'.join([name, *rest])} is not defined") from None
        defaults = function.__defaults__, sorted((function.__kwdefaults__ or {}).items())
        return function.__module__, function.__qualname__, code, reached, self.describe(defaults)

    def _follow(self, value: Any, attributes: list[str]) -> Any:
        """Describe `value.a.b`, as far as the dots lead through modules."""
        library = None
        for attribute in attributes:
            if not isinstance(value, ModuleType):
                break
            in_library = value.__name__.partition(".")[0] in _LIBRARIES
            library = (value.__name__, attribute) if in_library else None
            value = getattr(value, attribute)
        if library is None or type(value) in _CONSTANTS or isinstance(value, Hashed):
            return self.describe(value)
        self._from_libraries.add(id(value))
        return library


@lru_cache(maxsize=1024)
def _read(code: CodeType) -> tuple[str, list[tuple[Any, ...]], frozenset[str]]:
    """The hash of bytecode, the dotted names that it reads from outside, and all its attributes."""
    steps: list[Any] = []
    paths: list[tuple[Any, ...]] = []
    attributes: set[str] = set()
    in_path = False
    for step in dis.get_instructions(code):
        name, argument = step.opname, step.argval
        if name == "EXTENDED_ARG":
            continue
        if name in ("LOAD_ATTR", "LOAD_METHOD"):
            attributes.add(argument)
            if in_path:
                paths[-1] += (argument,)
        elif in_path := name == "LOAD_GLOBAL" or (
            name == "LOAD_DEREF" and argument in code.co_freevars
        ):
            paths.append((name == "LOAD_GLOBAL", argument))
        if name == "IMPORT_NAME":
            raise Uncacheable("it imports a module")
        if step.opcode not in dis.hasconst:
            steps.append((name, step.arg, argument))
        elif isinstance(argument := code.co_consts[step.arg or 0], CodeType):
            inner, inner_paths, inner_attributes = _read(argument)
            steps.append((name, inner))
            paths += [path for path in inner_paths if path[0] or path[1] in code.co_freevars]
            attributes |= inner_attributes
        else:
            unordered = isinstance(argument, frozenset)
            steps.append((name, sorted(map(repr, argument)) if unordered else repr(argument)))
    arguments = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_varnames
    starred_or_generator = code.co_flags & 0x2C
    content = steps, arguments, starred_or_generator, code.co_exceptiontable
    return digest(content), list(dict.fromkeys(paths)), frozenset(attributes)


def _package(value: Any) -> str:
    default = "numpy" if isinstance(value, np.ufunc) else ""
    return str(getattr(value, "__module__", default)).partition(".")[0]


def _importable(value: Any) -> bool:
    found: Any = sys.modules.get(getattr(value, "__module__", "numpy"))
    for name in getattr(value, "__qualname__", getattr(value, "__name__", "")).split("."):
        found = getattr(found, name, None)
    return found is value
