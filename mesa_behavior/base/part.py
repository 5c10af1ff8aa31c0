"""The base of everything that is built from declared parameters."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Self, TypeVar

from mesa_behavior.base.display import part_html
from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.edits import assigned_by_user, assigning_method, is_ours, warn_unused
from mesa_behavior.base.messages import brief, unknown
from mesa_behavior.base.parameters import REQUIRED, Parameter

_Keyword = inspect.Parameter
Constructor = TypeVar("Constructor", bound=Callable[..., None])


class Part:
    """Turns a class's `Parameter` attributes into its constructor's keywords."""

    declared: ClassVar[Mapping[str, Parameter]] = {}
    """The declarations, by keyword."""

    other_keywords: ClassVar[tuple[str, ...]] = ()
    fixed_attributes: ClassVar[tuple[str, ...]] = ()
    """Attributes, besides the parameters, that would have no effect if a user set them later."""

    later_names: ClassVar[tuple[str, ...]] = ()
    """Names that the first release left free. A subclass may keep its own values under them."""

    given_parameters: dict[str, Any]
    """The keywords that build this part again."""

    parameter_values: dict[str, Any]

    def __init__(self, *args: Any, **parameters: Any) -> None:
        self.configure_parameters(args, parameters)

    __init__.takes_declared = True  # type: ignore[attr-defined]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        attributes = {name: v for base in reversed(cls.__mro__) for name, v in vars(base).items()}
        cls.declared = {v.name: v for v in attributes.values() if isinstance(v, Parameter)}
        if "__init__" not in vars(cls) and hasattr(cls.__init__, "takes_declared"):
            cls.__init__ = _constructor(cls)  # type: ignore[method-assign]

    def configure_parameters(self, args: tuple[Any, ...], parameters: Mapping[str, Any]) -> None:
        owner = type(self).__name__
        positional = [name for name, declared in self.declared.items() if declared.positional]
        if len(args) > len(positional):
            raise TypeError(f"{owner} takes its parameters by name, as in name={brief(args[-1])}")
        given = dict(zip(positional, args, strict=False))
        for name, value in parameters.items():
            name = name if name in self.declared else self.present_name(name)
            if name not in self.declared:
                if name == "seed" and "rng" in self.other_keywords:
                    raise TypeError("unknown parameter 'seed'; the seed is called 'rng'")
                raise TypeError(unknown("parameter", name, [*self.declared, *self.other_keywords]))
            if name in given:
                raise TypeError(f"{owner} got {name} twice")
            given[name] = value
        self.given_parameters = {
            name: self.declared[name].check(value) for name, value in given.items()
        }
        self.parameter_values = dict(self.given_parameters)
        for name, declared in self.declared.items():
            if name not in given:
                if declared.default is REQUIRED:
                    raise TypeError(f"{owner} needs {name}: {declared.meaning.lower()}")
                self.parameter_values[name] = declared.check(declared.default)
        self._refuse_unused()
        self.check_parameters()

    @classmethod
    def present_name(cls, keyword: str) -> str:
        """A parameter that was borrowed under a new name still answers to its first."""
        for name, declared in cls.declared.items():
            if declared.former_name == keyword and keyword not in cls.declared:
                warnings.warn(f"in {cls.__name__}, {keyword} is called {name}", stacklevel=4)
                return name
        return keyword

    @classmethod
    def unused_parameters(cls, values: Mapping[str, Any]) -> dict[str, str]:
        """The parameters that have no effect beside these values, each with the reason."""
        return {}

    def unused_in(self, parts: Any) -> dict[str, str]:
        """The parameters that have no effect beside a model's other parts, each with the reason.

        `parts` is the model's `composition`. It warns of those that are not at their defaults.
        """
        return {}

    @classmethod
    def is_built_in(cls, name: str) -> bool:
        """Whether this is a parameter of ours, though it may have another default."""
        return name in cls.declared and cls.declared[name].origin.startswith("mesa_behavior.")

    def is_at_default(self, name: str) -> bool:
        default = self.declared[name].default
        value = self.given_parameters.get(name, default)
        return value is default or (isinstance(value, int | float | str) and value == default)

    def check_parameters(self) -> None:
        """Refuse combinations of values that are each fine alone."""

    def change_parameter(self, parameter: Parameter, value: Any) -> None:
        raise self._fixed(parameter.name)

    def _fixed(self, name: str) -> AttributeError:
        kind = type(self).__name__
        return AttributeError(f"{name} is fixed once a {kind} is built; build a new one")

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and assigned_by_user():
            if not assigning_method(self):
                self.check_assignment(name, value)
            elif name in self.later_names:
                vars(self)[name] = value
                return
        super().__setattr__(name, value)

    def check_assignment(self, name: str, value: Any) -> None:
        """Refuse, or warn of, an assignment from outside that would have no effect."""
        kind = type(self)
        if name in self.fixed_attributes:
            raise self._fixed(name)
        if is_ours(kind) and not hasattr(getattr(kind, name, None), "__set__"):
            derived = name in vars(self) or hasattr(kind, name)
            if derived or not (isinstance(value, str) or callable(value)):  # but for a remark
                warn_unused(
                    f"{name} is no setting of a {kind.__name__}, so do not count on its effect "
                    f"({unknown('parameter', name, self.declared or self.given_parameters)})"
                )

    def _refuse_unused(self) -> None:
        """Refuse values that would be ignored. A page passes every default, so those pass."""
        for name, reason in self.unused_parameters(self.parameter_values).items():
            if name in self.declared and not self.is_at_default(name):
                raise ValueError(f"{name} has no effect {reason}; leave it out")

    def replace(self, changes: Mapping[str, Any] | None = None, /, **keywords: Any) -> Self:
        """A new part with some values changed. A dotted name reaches into a part of this one.

        Examples
        --------
        >>> SIR(infection_probability=0.1).replace(recovery_probability=0.2)
        SIR(infection_probability=0.1, recovery_probability=0.2)
        """
        return self.rebuilt_with({**(changes or {}), **keywords})

    def rebuilt_with(self, changes: Mapping[str, Any]) -> Self:
        kind, part = type(self), self.before_any_run()
        if not hasattr(kind.__init__, "takes_declared") and not hasattr(kind.__init__, "repeats"):
            # Its own __init__ may have derived anything from the old value.
            raise TypeError(
                f"{next(iter(changes), 'a value')} cannot be changed in a {kind.__name__} once it "
                "is built; list one for each value, or sweep a function that builds the model"
            )
        changes = {self.present_name(name): value for name, value in changes.items()}
        keywords = dict(part.given_parameters)
        for head in {name.partition(".")[0] for name in changes if "." in name} - keywords.keys():
            if part.parameter_values.get(head) is not None:  # a default can be reached into too
                keywords[head] = part.parameter_values[head]
        rebuilt = kind(**with_dotted(keywords, changes))
        for name, value in vars(part).items():  # whatever the user has set on it since
            if not isinstance(getattr(kind, name, None), cached_property):
                vars(rebuilt).setdefault(name, value)
        return rebuilt

    def before_any_run(self) -> Self:
        """This part with its present parameters, and nothing that a model has noted on it."""
        return self

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Every parameter's value, by keyword."""
        return MappingProxyType({name: self.parameter_values[name] for name in self.declared})

    def __repr__(self) -> str:
        given = getattr(self, "given_parameters", {})
        values = ", ".join(f"{name}={brief(value)}" for name, value in given.items())
        return f"{type(self).__name__}({values})"

    def _repr_html_(self) -> str:
        return part_html(self.before_any_run())


def repeatable(constructor: Constructor) -> Constructor:
    """Marks an `__init__` of our own that builds the same part from its `given_parameters`."""
    vars(constructor)["repeats"] = True
    return constructor


def _constructor(cls: type[Part]) -> Any:
    """An `__init__` that shows the declared keywords to help(), editors and SolaraViz."""
    inherited = cls.__init__

    def __init__(self: Part, *args: Any, **parameters: Any) -> None:
        inherited(self, *args, **parameters)

    keywords = [_Keyword("self", _Keyword.POSITIONAL_OR_KEYWORD)]
    for name, declared in sorted(cls.declared.items(), key=lambda item: not item[1].positional):
        kind = _Keyword.POSITIONAL_OR_KEYWORD if declared.positional else _Keyword.KEYWORD_ONLY
        keywords.append(_Keyword(name, kind, default=declared.default))
    keywords += [_Keyword(name, _Keyword.KEYWORD_ONLY, default=None) for name in cls.other_keywords]
    __init__.__qualname__ = f"{cls.__qualname__}.__init__"
    vars(__init__).update(__signature__=inspect.Signature(keywords), takes_declared=True)
    return __init__
