"""One control of a page, derived from a declared parameter."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import REQUIRED, Parameter

MOST_PEOPLE = 100_000
_LONGEST_TEXT = 500

# Beyond these a step takes so long that the page would seem dead.
_CEILINGS = {
    "n": MOST_PEOPLE,
    **dict.fromkeys(["degree", "mean_degree", "min_degree", "links_per_activation"], 200),
    **dict.fromkeys(["contact_degree", "information_degree"], 200),
    **dict.fromkeys(["max_degree", "contact_rate", "max_contacts"], 1000),
    **dict.fromkeys(["delay", "awareness_delay"], 365),
    "horizon": 3650,
}


def in_words(name: object) -> str:
    text = str(name).replace("_", " ")
    return text[:1].upper() + text[1:]


@dataclass(frozen=True)
class Field:
    """A parameter as a page offers it.

    Typed text becomes only numbers or one of the declared words, so it can never name a file.
    The exception is a field that is `verbatim`, which is for the name of a column.
    """

    key: str
    parameter: Parameter
    label: str = ""
    captions: Mapping[str, str] = field(default_factory=dict)  # for its choices
    verbatim: bool = False

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def offered(self) -> bool:
        """Whether a control can express it."""
        return self.parameter.kind != "other" or self.parameter.default is None

    def value(self, values: Mapping[str, Any]) -> Any:
        default = self.parameter.default
        return values.get(self.key, None if default is REQUIRED else default)

    def parse(self, text: object) -> Any:
        """The value that a control's text means, or a ValueError or TypeError that says why not."""
        parameter, text = self.parameter, str(text).strip()
        if len(text) > _LONGEST_TEXT:
            raise ValueError(f"{self.name} may have {_LONGEST_TEXT} characters; shorten it")
        if parameter.kind == "flag":
            return text == "true"
        if parameter.kind == "choice":
            if text not in parameter.choices:
                raise ValueError(self._refusal(text))
            return text
        if not text and parameter.default is None:
            return None
        if self.verbatim:
            return int(text) if text.isdecimal() else text
        entries = [text] if parameter.kind == "number" else text.replace(",", " ").split()
        try:
            numbers = tuple(float(entry.replace("−", "-")) for entry in entries)
        except ValueError:
            raise ValueError(self._refusal(text)) from None
        if parameter.kind != "number":
            parameter.check(numbers)
            return numbers
        value = parameter.check(int(numbers[0]) if numbers[0].is_integer() else numbers[0])
        if value > _CEILINGS.get(self.name, value):
            raise ValueError(
                f"{self.name} can be at most {_CEILINGS[self.name]:,} on a page; "
                "for more, download the scenario and use mesa-behavior run"
            )
        return value

    def _refusal(self, text: str) -> str:
        return f"{self.name} must be {self.parameter.allowed or 'numbers'}, not {brief(text)}"

    def control(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """What the browser needs to draw it."""
        parameter = self.parameter
        return {
            "key": self.key,
            "label": self.label or ("People" if self.name == "n" else in_words(self.name)),
            "symbol": parameter.symbol,
            # Only the listed kinds are on offer here, whatever else the parameter takes.
            "meaning": parameter.meaning.partition(":")[0]
            if parameter.choices
            else parameter.meaning,
            "kind": parameter.kind,
            "text": as_typed(self.value(values)),
            "choices": [[word, self.captions.get(word, word)] for word in parameter.choices],
            "slider": self._slider(),
        }

    def _slider(self) -> list[float] | None:
        parameter = self.parameter
        if parameter.kind != "number" or parameter.default is None:
            return None
        if parameter.slider is not None:
            return list(parameter.slider)
        low, high = parameter.low, parameter.high
        if low is None or high is None or high - low > 1000:
            return None
        return [low, high, 1 if parameter.integer else (high - low) / 100]


def as_typed(value: Any) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(as_typed, value))
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)


def fields_of(kind: Any, prefix: str = "") -> list[Field]:
    """A field for each parameter of a class that a control can express."""
    fields = (Field(prefix + name, parameter) for name, parameter in kind.declared.items())
    return [field for field in fields if field.offered]


def choice(key: str, label: str, captions: Mapping[str, str], meaning: str = "") -> Field:
    """A choice among words, of which the first is the default."""
    parameter = Parameter(next(iter(captions)), meaning, choices=tuple(captions))
    return Field(key, parameter.but(name=key), label, captions)
