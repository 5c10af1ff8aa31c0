"""The base of everything that is built from declared parameters."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar

from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.parameters import REQUIRED, Parameter

_Keyword = inspect.Parameter


class Part:
    """Turns a class's `Parameter` attributes into its constructor's keywords."""

    declared: ClassVar[Mapping[str, Parameter]] = {}
    """The declarations, by keyword."""

    _other_keywords: ClassVar[tuple[str, ...]] = ()

    def __init__(self, *args: Any, **parameters: Any) -> None:
        self._configure(args, parameters)

    __init__.takes_declared = True  # type: ignore[attr-defined]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        attributes = {name: v for base in reversed(cls.__mro__) for name, v in vars(base).items()}
        cls.declared = {v.name: v for v in attributes.values() if isinstance(v, Parameter)}
        if "__init__" not in vars(cls) and hasattr(cls.__init__, "takes_declared"):
            cls.__init__ = _constructor(cls)  # type: ignore[method-assign]

    def _configure(self, args: tuple[Any, ...], parameters: Mapping[str, Any]) -> None:
        owner = type(self).__name__
        positional = [name for name, declared in self.declared.items() if declared.positional]
        if len(args) > len(positional):
            raise TypeError(f"{owner} takes its parameters by name, as in name={brief(args[-1])}")
        given = dict(zip(positional, args, strict=False))
        for name, value in parameters.items():
            if name not in self.declared:
                if name == "seed" and "rng" in self._other_keywords:
                    raise TypeError("unknown parameter 'seed'; the seed is called 'rng'")
                raise TypeError(unknown("parameter", name, [*self.declared, *self._other_keywords]))
            if name in given:
                raise TypeError(f"{owner} got {name} twice")
            given[name] = value
        self._given = {name: self.declared[name].check(value) for name, value in given.items()}
        self._values = dict(self._given)
        for name, declared in self.declared.items():
            if name not in given:
                if declared.default is REQUIRED:
                    raise TypeError(f"{owner} needs {name}: {declared.meaning.lower()}")
                self._values[name] = declared.check(declared.default)
        self._check()

    def _check(self) -> None:
        """Refuse combinations of values that are each fine alone."""

    def _change(self, parameter: Parameter, value: Any) -> None:
        raise AttributeError(
            f"{parameter.name} is fixed once a {type(self).__name__} is built; build a new one"
        )

    def _refuse_unused(self, reason: str, *names: str) -> None:
        """Refuse values that would be ignored. A page passes every default, so those pass."""
        for name in names:
            value, default = self._values[name], self.declared[name].default
            if not (
                value is default or (isinstance(value, int | float | str) and value == default)
            ):
                raise ValueError(f"{name} has no effect {reason}; leave it out")

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Every parameter's value, by keyword."""
        return MappingProxyType({name: self._values[name] for name in self.declared})

    def __repr__(self) -> str:
        given = getattr(self, "_given", {})
        values = ", ".join(f"{name}={brief(value)}" for name, value in given.items())
        return f"{type(self).__name__}({values})"


def _constructor(cls: type[Part]) -> Any:
    """An `__init__` that shows the declared keywords to help(), editors and SolaraViz."""
    inherited = cls.__init__

    def __init__(self: Part, *args: Any, **parameters: Any) -> None:
        inherited(self, *args, **parameters)

    keywords = [_Keyword("self", _Keyword.POSITIONAL_OR_KEYWORD)]
    for name, declared in sorted(cls.declared.items(), key=lambda item: not item[1].positional):
        kind = _Keyword.POSITIONAL_OR_KEYWORD if declared.positional else _Keyword.KEYWORD_ONLY
        keywords.append(_Keyword(name, kind, default=declared.default))
    keywords += [
        _Keyword(name, _Keyword.KEYWORD_ONLY, default=None) for name in cls._other_keywords
    ]
    __init__.__qualname__ = f"{cls.__qualname__}.__init__"
    vars(__init__).update(__signature__=inspect.Signature(keywords), takes_declared=True)
    return __init__
