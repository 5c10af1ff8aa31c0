"""Settings as JSON, in enough detail that a store notices any change that could alter a result.

Small values stay readable, so that the difference can be named. Data and the user's own code
become digests. Installed code stands for itself by name.
"""

from __future__ import annotations

import dis
import hashlib
import json
import math
import os
import sys
import types
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.parameters import is_distribution
from mesa_behavior.base.part import Part
from mesa_behavior.engine.graph import Graph
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.policy import POLICY_MEMORY, Policy

_DIGEST = "sha256:"
_LONGEST = 50
# What the engine derives from a declaration, or notes on a part while it runs.
_DERIVED = {"declared", "_states", "_abc_impl"}
_TRANSIENT = {"given_parameters", "parameter_values", "_model", "_streams", "_latest", "_members"}


def digest(content: Any) -> str:
    """Of bytes, or of anything that JSON can hold."""
    if not isinstance(content, bytes | memoryview):
        content = json.dumps(content).encode()
    return _DIGEST + hashlib.sha256(content).hexdigest()[:32]


def fingerprint(value: Any) -> Any:
    """A setting as JSON. A file's path stands for what the file holds, too."""
    if isinstance(value, str | os.PathLike) and os.path.isfile(value) and Path(value).suffix:  # noqa: PTH113
        with Path(value).open("rb") as file:
            content = hashlib.file_digest(file, "sha256").digest()
        return {"file": os.fspath(value), "content": digest(content)}
    return _Describer().describe(value)


def first_difference(old: Any, new: Any, place: str = "") -> str | None:
    """Where two fingerprints part, in words."""
    if old == new:
        return None
    if isinstance(old, dict) and isinstance(new, dict):
        for key in {**new, **old}:
            inner = f"{place}.{key}".strip(".") if key not in ("type", "data") else place
            if key not in old or key not in new:
                return f"{inner} was {'given' if key in old else 'not given'}"
            if found := first_difference(old[key], new[key], inner):
                return found
    texts = [json.dumps(side, ensure_ascii=False) for side in (old, new)]
    if any(_DIGEST in text or len(text) > 100 for text in texts):
        if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
            return next(filter(None, map(first_difference, old, new, [place] * len(old))))
        return f"{place} differs"
    return f"{place} was {texts[0]} and is now {texts[1]}"


def _is_installed(module_name: str | None) -> bool:
    top = (module_name or "").partition(".")[0]
    if top == "mesa_behavior" or top in sys.stdlib_module_names:
        return True
    path = getattr(sys.modules.get(module_name or ""), "__file__", None) or ""
    return top != "__main__" and not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)


def _attributes(value: Any) -> dict[str, Any]:
    kind = type(value)
    return {
        name: entry
        for name, entry in vars(value).items()
        if not isinstance(getattr(kind, name, None), cached_property)
    }


def _code_objects(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _code_objects(constant)


class _Describer:
    def __init__(self) -> None:
        self._open: set[int] = set()

    def describe(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or type(value) in (bool, int, str):
            return value
        if isinstance(value, float):
            return value if math.isfinite(value) else repr(value)
        if id(value) in self._open:
            return "itself"
        self._open.add(id(value))
        try:
            return self._data(value) or self._code(value) or self._object(value)
        finally:
            self._open.discard(id(value))

    def _entries(self, entries: Mapping[Any, Any]) -> dict[str, Any]:
        return {
            key if isinstance(key, str) else json.dumps(self.describe(key)): self.describe(entry)
            for key, entry in entries.items()
        }

    def _data(self, value: Any) -> Any:
        described: Any
        if isinstance(value, list | tuple | range):
            described = [self.describe(entry) for entry in value]
        elif isinstance(value, set | frozenset):
            described = sorted((self.describe(entry) for entry in value), key=json.dumps)
        elif isinstance(value, Mapping):
            described = self._entries(value)
            if len(described) > 1 and list(described) != sorted(described):
                described["(order)"] = digest(list(described))  # it may set the agents' order
        elif isinstance(value, bytes):
            return digest(value)
        elif isinstance(value, np.ndarray):
            if value.dtype.kind not in "biuf":
                return digest(self.describe(value.tolist()))
            content = np.ascontiguousarray(value).reshape(-1).view(np.uint8).data
            return digest([value.dtype.str, value.shape, digest(content)])
        elif isinstance(value, pd.Series | pd.DataFrame):
            frame = pd.DataFrame(value)
            columns = [(name, column.to_numpy()) for name, column in frame.items()]
            return digest(self.describe([frame.index.to_numpy(), columns]))
        elif isinstance(value, Graph):
            return digest(self._entries(_attributes(value)))
        elif hasattr(type(value), "adjacency"):
            parts = [type(value), value.graph, list(value.nodes(data=True))]
            return digest(self.describe([*parts, list(value.edges(data=True))]))
        else:
            return None
        return digest(described) if len(described) > _LONGEST else described or "empty"

    def _code(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            return value.__name__
        if isinstance(value, types.CodeType):  # without its line numbers, so comments may change
            return digest([value.co_code.hex(), value.co_names, self.describe(value.co_consts)])
        if isinstance(value, property):
            return self.describe([value.fget, value.fset])
        if isinstance(value, staticmethod | classmethod):
            return self.describe(value.__func__)
        if isinstance(value, cached_property):
            return self.describe(value.func)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, types.FunctionType):
            return self._function(value)
        if callable(value) and hasattr(value, "__wrapped__"):  # compiled or cached
            return self.describe(value.__wrapped__)
        return None

    def _class(self, kind: type) -> Any:
        if _is_installed(kind.__module__):
            return kind.__name__
        own = {
            name: entry
            for name, entry in sorted(vars(kind).items())
            if name not in _DERIVED
            and not hasattr(entry, "takes_declared")
            and (isinstance(entry, types.FunctionType) or not name.startswith("__"))
        }
        return {"type": kind.__name__, "bases": self.describe(kind.__bases__), **self._entries(own)}

    def _function(self, function: Any) -> Any:
        code, uses = function.__code__, {}
        installed = _is_installed(function.__globals__.get("__name__"))
        if installed and "<locals>" not in code.co_qualname:
            return function.__qualname__
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                uses[name] = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        names = sorted({name for inner in _code_objects(code) for name in inner.co_names})
        for name in () if installed else sorted(_globals_read(code) & function.__globals__.keys()):
            uses[name] = function.__globals__[name]
        for name, used in list(uses.items()):
            if isinstance(used, types.ModuleType) and not _is_installed(used.__name__):
                uses |= {f"{name}.{key}": vars(used)[key] for key in names if key in vars(used)}
        defaults = [function.__defaults__, function.__kwdefaults__]
        return {
            "type": function.__name__,
            "code": digest(self.describe([code, code.co_varnames, defaults])),
            **self._entries(uses),
        }

    def _object(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, Part):
            return self._part(value)
        if is_distribution(value) and hasattr(family := getattr(value, "dist", value), "shapes"):
            # A SciPy distribution also holds the global generator, which is no setting of its own.
            own = [getattr(family, name, None) for name in ("a", "b", "xk", "pk", "_histogram")]
            arguments = {"args": getattr(value, "args", ()), **getattr(value, "kwds", {})}
            family = digest(self.describe([type(family), own]))
            return {"type": family, **self._entries(arguments)}
        if (
            kind.__base__ is object
            and hasattr(value, "__dict__")
            and not _is_installed(kind.__module__)
        ):
            return {"type": self.describe(kind), **self._entries(_attributes(value))}
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # an open file or a lock, which holds no setting
            return kind.__name__
        if isinstance(recipe, str):
            return recipe
        pieces = [list(piece) if isinstance(piece, Iterator) else piece for piece in recipe]
        return {"type": kind.__name__, "data": digest(self.describe(pieces))}

    def _part(self, part: Part) -> Any:
        kind, given = type(part), getattr(part, "given_parameters", {})
        described = {"type": self.describe(kind)}
        described |= self._entries(getattr(part, "parameter_values", {}) | given)
        if isinstance(part, Disease) and _is_installed(kind.__module__):
            return described  # the rest follows from these
        skipped = _TRANSIENT | (POLICY_MEMORY if isinstance(part, Policy) else set())
        rest = {name: entry for name, entry in _attributes(part).items() if name not in skipped}
        if isinstance(part, Policy):  # a Lockdown tells a default duration from a given one
            rest["given"] = sorted(given)
        if not _is_installed(kind.__module__):
            return described | self._entries(rest)
        return described | (
            {"data": digest(self._entries(dict(sorted(rest.items()))))} if rest else {}
        )


def _globals_read(code: types.CodeType) -> set[str]:
    return {
        instruction.argval
        for inner in _code_objects(code)
        for instruction in dis.get_instructions(inner)
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME")
    }
