"""Settings as JSON, in enough detail that a store notices any change that could alter a result.

Small values stay readable, so that the difference can be named. Data and the user's own code
become digests. Installed code stands for itself by name, without its module, and a part of ours by
the keywords that it was given. So a store outlives moved classes and new parameters.

Stores hold these descriptions for good: a change here needs a new `store.DESCRIPTION`.
"""

from __future__ import annotations

import dataclasses
import datetime
import dis
import hashlib
import inspect
import json
import math
import os
import sys
import types
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.parameters import REQUIRED, Parameter, is_distribution
from mesa_behavior.base.part import Part
from mesa_behavior.engine.graph import Graph
from mesa_behavior.parts.actor import State
from mesa_behavior.parts.diseases.base import Disease
from mesa_behavior.parts.policy import Policy
from mesa_behavior.scenarios import Scenario

_DIGEST = "sha256:"
_LONGEST = 50


def digest(content: Any) -> str:
    """Of bytes, or of anything that JSON can hold."""
    if not isinstance(content, bytes | memoryview):
        content = json.dumps(content).encode()
    return _DIGEST + hashlib.sha256(content).hexdigest()[:32]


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


def is_installed(module_name: str | None) -> bool:
    top = (module_name or "").partition(".")[0]
    if top == "mesa_behavior" or top in sys.stdlib_module_names:
        return True
    path = getattr(sys.modules.get(module_name or ""), "__file__", None) or ""
    return top != "__main__" and not {"site-packages", "dist-packages"}.isdisjoint(Path(path).parts)


def is_ours(kind: type) -> bool:
    return kind.__module__.partition(".")[0] == "mesa_behavior"


def declared_by_us(kind: type[Part], name: str) -> bool:
    bases = (base for base in kind.__mro__ if is_ours(base) and issubclass(base, Part))
    return any(base.declared.get(name) is kind.declared.get(name) for base in bases)


def users_attributes(part: Part) -> dict[str, Any]:
    """What a subclass of the user's has noted on a part, without what our base classes have."""
    ours, theirs = set(), set()
    for base in type(part).__mro__:
        if is_ours(base):
            ours |= _assigned_in(vars(base).values()) | set(vars(base).get("__annotations__", ()))
        else:
            theirs |= _assigned_in(vars(base).values())
    kept = ours - (theirs - {"given_parameters", "parameter_values"})
    return {name: entry for name, entry in _attributes(part).items() if name not in kept}


def _assigned_in(members: Iterable[Any]) -> set[str]:
    functions = (getattr(member, "__func__", member) for member in members)
    codes = (one.__code__ for one in functions if isinstance(one, types.FunctionType))
    return {name for code in codes for name in _names_in(code, "STORE_ATTR")}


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


class Describer:
    def __init__(self) -> None:
        self._open: set[int] = set()

    def setting(self, value: Any) -> Any:
        """A setting as JSON. A file's path stands for what the file holds, too."""
        if isinstance(value, str | os.PathLike) and os.path.isfile(value) and Path(value).suffix:  # noqa: PTH113
            with Path(value).open("rb") as file:
                content = hashlib.file_digest(file, "sha256").digest()
            return {"file": os.fspath(value), "content": digest(content)}
        return self.describe(value)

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

    def entries(self, entries: Mapping[Any, Any]) -> dict[str, Any]:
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
            described = self.entries(value)
            if len(described) > 1 and list(described) != sorted(described):
                described["(order)"] = digest(list(described))  # it may set the agents' order
        elif isinstance(value, bytes):
            return digest(value)
        elif (dates := self.dates(value)) is not None:
            return dates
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
            return digest(self.entries(self.fields(value)))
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
        if is_installed(kind.__module__):
            return kind.__name__
        hooks = (vars(base).get("__init_subclass__") for base in kind.__mro__ if is_ours(base))
        derived = _assigned_in(hooks) | {"_abc_impl"}
        own = {
            name: entry
            for name, entry in sorted(vars(kind).items())
            if (name not in derived or name == "__init__")
            and not hasattr(entry, "takes_declared")
            and (isinstance(entry, types.FunctionType) or not name.startswith("__"))
        }
        return {"type": kind.__name__, "bases": self.describe(kind.__bases__), **self.entries(own)}

    def _function(self, function: Any) -> Any:
        code, uses = function.__code__, {}
        installed = is_installed(function.__globals__.get("__name__"))
        if installed and "<locals>" not in code.co_qualname:
            return function.__qualname__
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                uses[name] = cell.cell_contents
            except ValueError:  # not assigned yet
                continue
        names = sorted({name for inner in _code_objects(code) for name in inner.co_names})
        read = _names_in(code, "LOAD_GLOBAL", "LOAD_NAME")
        for name in () if installed else sorted(read & function.__globals__.keys()):
            uses[name] = function.__globals__[name]
        for name, used in list(uses.items()):
            if isinstance(used, types.ModuleType) and not is_installed(used.__name__):
                uses |= {f"{name}.{key}": vars(used)[key] for key in names if key in vars(used)}
        defaults = [function.__defaults__, function.__kwdefaults__]
        return {
            "type": function.__name__,
            "code": digest(self.describe([code, code.co_varnames, defaults])),
            **self.entries(uses),
        }

    def _object(self, value: Any) -> Any:
        kind = type(value)
        if isinstance(value, Part):
            return self.part(value)
        if is_ours(kind) and (found := self.declaration(value)):
            return found
        if is_distribution(value) and hasattr(family := getattr(value, "dist", value), "shapes"):
            # A SciPy distribution also holds the global generator, which is no setting of its own.
            own = [getattr(family, name, None) for name in ("a", "b", "xk", "pk", "_histogram")]
            arguments = {"args": getattr(value, "args", ()), **getattr(value, "kwds", {})}
            family = digest(self.describe([type(family), own]))
            return {"type": family, **self.entries(arguments)}
        if (
            kind.__base__ is object
            and hasattr(value, "__dict__")
            and not is_installed(kind.__module__)
        ):
            return {"type": self.describe(kind), **self.entries(_attributes(value))}
        try:
            recipe = value.__reduce_ex__(4)
        except Exception:  # an open file or a lock, which holds no setting
            return kind.__name__
        if isinstance(recipe, str):
            return recipe
        pieces = [list(piece) if isinstance(piece, Iterator) else piece for piece in recipe]
        return {"type": kind.__name__, "data": digest(self.describe(pieces))}

    def dates(self, value: Any) -> str | None:
        """Without the unit in which they are held, which depends on the version of pandas."""
        if isinstance(value, np.ndarray) and value.dtype.kind == "M":
            return digest(value.astype("datetime64[us]").astype(str).tolist())
        return value.isoformat() if isinstance(value, datetime.date) else None

    def fields(self, value: Any) -> dict[str, Any]:
        """Those of a dataclass of ours that are not at their defaults."""
        fields = (field for field in dataclasses.fields(value) if field.init)
        pairs = ((field, getattr(value, field.name)) for field in fields)
        return {
            field.name: entry
            for field, entry in pairs
            if not (type(entry) is type(field.default) and entry == field.default)
        }

    def declaration(self, value: Any) -> Any:
        """An object of ours that is no part, by whatever in it bears on a result."""
        if isinstance(value, Parameter):
            names = "default", "integer", "convert", "name"
            content = {name: getattr(value, name) for name in names}
        elif isinstance(value, State):
            content = {"default": value.default, "dtype": value.dtype.str, "curve": value.curve}
        elif isinstance(value, Scenario):
            content = {"model": value.model_class, "keywords": value.keywords()}
            content |= {"seed": value.seed, "steps": value.steps}
        elif dataclasses.is_dataclass(value):
            content = self.fields(value)
        else:
            return None
        return {"type": type(value).__name__, **self.entries(content)}

    def part(self, part: Part) -> Any:
        kind, part = type(part), part.before_any_run()
        described = {"type": self.describe(kind)}
        given = getattr(part, "given_parameters", {})
        for name in sorted({*given, *kind.declared}):
            # Our defaults never change, but those of another package may.
            ours = declared_by_us(kind, name)
            if name in given:
                # A Lockdown tells a default duration from the same one given.
                if not ours or isinstance(part, Policy) or not self.is_default(part, name):
                    described[name] = self.setting(given[name])
            elif not ours:
                described[name] = self.describe(kind.declared[name].default)
        if is_ours(kind):
            return described
        if isinstance(part, Disease) and kind.declared:  # its own __init__ may have passed anything
            described["data"] = digest(self.describe(course_of(part)))
        return described | self.entries(users_attributes(part))

    def is_default(self, part: Part, name: str) -> bool:
        declared = part.declared.get(name)
        if declared is None:  # a keyword of the constructor of our nearest class
            base = next(base for base in type(part).__mro__ if is_ours(base))
            keyword = inspect.signature(base).parameters.get(name)
            return keyword is not None and part.given_parameters[name] is keyword.default
        if declared.default is REQUIRED:
            return False
        default = self.describe(declared.check(declared.default))
        return bool(self.describe(part.given_parameters[name]) == default)


def course_of(disease: Disease) -> dict[str, Any]:
    """A disease's public attributes, and the numbers behind them."""
    course, cumulative = disease.course, disease.branches.cumsum(axis=1)
    cumulative[cumulative >= cumulative[:, -1:]] = 1
    tracked = disease.infectious | disease.symptomatic | (course.leave_rate > 0)
    numbers = course.relative_susceptibility, course.leave_rate, cumulative, tracked
    names = (
        *("states", "per_contact", "per_time", "infectiousness", "infectious", "symptomatic"),
        *("susceptible", "branches", "infected", "first_cases", "unsettled"),
    )
    public = {name: getattr(disease, name) for name in names}
    return public | {"course": (disease.infectiousness, *numbers, course.infected_state)}


@cache
def _names_in(code: types.CodeType, *operations: str) -> set[str]:
    return {
        instruction.argval
        for inner in _code_objects(code)
        for instruction in dis.get_instructions(inner)
        if instruction.opname in operations
    }
