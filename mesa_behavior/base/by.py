"""Values that depend on an attribute of people."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mesa_behavior.base.dotted import with_dotted
from mesa_behavior.base.edits import warn_unused
from mesa_behavior.base.messages import FixedDict, brief, within


@dataclass(init=False, repr=False)
class By:
    """One value for each group of people, such as each age group.

    It stands wherever a value may differ between agents, and in a disease's durations and outcomes.

    Parameters
    ----------
    attribute : str
        An attribute of people. A `ContactMatrix` gives them the attribute "group".
    values : dict, Series or list
        By the attribute's value. A list follows the order of a `ContactMatrix`'s groups, or else
        the sorted values of the attribute.

    Examples
    --------
    >>> By("group", {"young": 0.001, "old": 0.05})
    By('group', {'young': 0.001, 'old': 0.05})
    """

    attribute: str
    values: Any

    def __init__(self, attribute: str, values: Mapping[Any, Any] | Sequence[Any]) -> None:
        if not isinstance(attribute, str):
            raise TypeError(f"By takes the name of an attribute first, not {brief(attribute)}")
        self.attribute = attribute
        if isinstance(values, Mapping | pd.Series) and len(values):
            self.values = FixedDict(values.items())
        elif isinstance(values, list | tuple | np.ndarray) and len(values):
            self.values = tuple(values)
        else:
            raise TypeError(f"By takes values like {{'young': 1, 'old': 2}}, not {brief(values)}")

    def __setattr__(self, name: str, value: Any) -> None:
        if "values" in vars(self):
            raise AttributeError(f"{name} is fixed once a By is built; build a new one")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"By({self.attribute!r}, {self.values!r})"

    def _by_key(self) -> dict[Any, Any]:
        return dict(self.values if isinstance(self.values, dict) else enumerate(self.values))

    def _with(self, values: Mapping[Any, Any]) -> By:
        return By(self.attribute, values if isinstance(self.values, dict) else [*values.values()])

    def entries(self) -> list[Any]:
        return list(self._by_key().values())

    def mapped(self, function: Callable[[Any], Any]) -> By:
        """The same groups, with `function` applied to each one's value."""
        values = {}
        for key, value in self._by_key().items():
            with within(f"for {self.attribute} {key!r}"):
                values[key] = function(value)
        return self._with(values)

    def rebuilt_with(self, changes: Mapping[str, Any]) -> By:
        """A dotted name reaches a group's value as `values.KEY`, or as `KEY` alone."""
        changes = {f"values.{name.removeprefix('values.')}": v for name, v in changes.items()}
        return self._with(with_dotted({"values": self._by_key()}, changes)["values"])

    def for_groups(self, name: str, groups: Sequence[Hashable]) -> list[Any]:
        """The value of each of these groups. A key may be a group's value written as text."""
        if not isinstance(self.values, dict):
            if len(self.values) != len(groups):
                raise ValueError(
                    f"{name} has {len(self.values)} values, and {self.attribute} has "
                    f"{len(groups)} groups: {brief(list(groups))}; give one for each"
                )
            return list(self.values)
        by_text = {as_text(key): value for key, value in self.values.items()}
        wanted = [as_text(group) for group in groups]
        if missing := [group for group in groups if as_text(group) not in by_text]:
            raise ValueError(
                f"{name} has no value for {self.attribute} {missing[0]!r}; "
                f"give one for each of {', '.join(wanted[:20])}"
            )
        if spare := sorted(by_text.keys() - set(wanted)):
            warn_unused(f"{name} has a value for {self.attribute} {spare[0]!r}, which nobody has")
        return [by_text[group] for group in wanted]


def as_text(label: Any) -> str:
    """A label as a file would hold it, so that 7, 7.0 and "7" are one."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def each(value: Any, function: Callable[[Any], Any]) -> Any:
    """`function` of a value, or of each group's."""
    return value.mapped(function) if isinstance(value, By) else function(value)
