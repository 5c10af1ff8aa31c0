"""One control of a page, derived from a declared parameter."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import REQUIRED, Parameter
from mesa_behavior.viz.app.settings.words import in_words, typeset

MOST_PEOPLE = 100_000
_LONGEST_TEXT = 500
_MOST_NUMBERS = 20  # in a list

# Beyond these a step takes so long that the page would seem dead.
_CEILINGS = {
    "n": MOST_PEOPLE,
    **dict.fromkeys(["degree", "mean_degree", "min_degree", "links_per_activation"], 200),
    **dict.fromkeys(["contact_degree", "information_degree"], 200),
    **dict.fromkeys(["max_degree", "contact_rate", "max_contacts"], 1000),
    **dict.fromkeys(["delay", "awareness_delay"], 365),
    "horizon": 3650,
}
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([,\s']\d{3})+(\.\d*)?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d{1,3})?", re.IGNORECASE | re.ASCII)


def number_in(text: str) -> float:
    """A number as people type it: 10,000, 0,5 or 20%. NaN if it is none."""
    digits = text.replace("−", "-").removesuffix("%").strip()
    digits = re.sub(r"[,\s']", "", digits) if _GROUPED.fullmatch(digits) else digits
    digits = digits.replace(",", ".")
    if not _NUMBER.fullmatch(digits):
        return math.nan
    return float(Decimal(digits) / 100 if text.endswith("%") else digits)


def numbers_in(text: str) -> tuple[float, ...]:
    return tuple(map(number_in, re.sub(r"\s+%", "%", text).replace(",", " ").split()))


@dataclass(frozen=True)
class Field:
    """A parameter as a page offers it.

    Typed text becomes only numbers or one of the declared words, so it can never name a file.
    The exception is a field with its own `read`, as for the name of a column.
    """

    key: str
    parameter: Parameter
    label: str = ""
    captions: Mapping[str, str] = field(default_factory=dict)  # for its choices
    read: Callable[[str], Any] | None = None
    keeps_text: bool = False  # whether its value is the text, once `read` has accepted that
    blank: str = "default"  # what it means to leave it empty

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]

    @property
    def title(self) -> str:
        return self.label or in_words(self.name)

    @property
    def offered(self) -> bool:
        """Whether a control can express it."""
        return self.parameter.kind != "other" or self.parameter.default is None

    def value(self, values: Mapping[str, Any]) -> Any:
        default = self.parameter.default
        return values.get(self.key, None if default is REQUIRED else default)

    def meant(self, values: Mapping[str, Any]) -> Any:
        """Its value as a model takes it."""
        value = self.value(values)
        return self.read(value) if self.read and self.keeps_text and value is not None else value

    def caption(self, text: str) -> str:
        return self.captions.get(text) or (in_words(text) if self.parameter.choices else text)

    def as_entered(self, literal: str) -> str:
        """A value as Python spells it, as one would choose or type it here."""
        text = re.sub(r"""['"{}]""", "", literal.replace(": ", "="))
        if self.keeps_text:
            return {"False": "none", "": "empty"}.get(text, text)
        return self.caption(text.lower() if text in ("True", "False") else text)

    def parse(self, text: object) -> Any:
        """The value that a control's text means, or a ValueError that says why not."""
        parameter, text = self.parameter, str(text).strip()
        if len(text) > _LONGEST_TEXT:
            raise ValueError(f"{self.title} may have {_LONGEST_TEXT} characters; shorten it")
        if parameter.kind in ("flag", "choice"):
            if text not in (parameter.choices or ("true", "false")):
                raise self._refusal(text)
            return text if parameter.choices else text == "true"
        if not text and parameter.default is None:
            return None
        if self.read is not None:
            value = self.read(text)
            return text if self.keeps_text else value
        return self._number(text) if parameter.kind == "number" else self._numbers(text)

    def _on_a_page(self) -> Parameter:
        """The parameter under its label, and within the page's limits."""
        high, ceiling = self.parameter.high, _CEILINGS.get(self.name)
        if ceiling is not None and self.parameter.below is None:
            high = ceiling if high is None else min(high, ceiling)
        return self.parameter.but(name=self.title, high=high)

    def _number(self, text: str) -> Any:
        number, parameter = number_in(text), self._on_a_page()
        try:
            return parameter.check(number)
        except ValueError:
            beyond = parameter.high != self.parameter.high and number > (parameter.high or 0)
            advice = "; for more, download the scenario and use mesa-behavior run"
            raise self._refusal(text, advice if beyond else "") from None

    def _numbers(self, text: str) -> tuple[float, ...]:
        numbers = numbers_in(text)
        if not numbers or not all(map(math.isfinite, numbers)):
            raise self._refusal(text)
        if len(numbers) > max(_MOST_NUMBERS, self.parameter.length or 0):
            raise ValueError(f"{self.title} may have {_MOST_NUMBERS} numbers on a page")
        self._on_a_page().check(numbers)
        return numbers

    def _refusal(self, text: str, advice: str = "") -> ValueError:
        allowed = self._on_a_page().allowed or "numbers"
        return ValueError(f"{self.title} must be {allowed}, not {brief(text)}{advice}")

    def control(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """What the browser needs to draw it."""
        parameter = self.parameter
        # Only the listed kinds are on offer here, whatever else the parameter takes.
        meaning = parameter.meaning.partition(":")[0] if parameter.choices else parameter.meaning
        return {
            "key": self.key,
            "label": self.title,
            "symbol": typeset(parameter.symbol),
            "meaning": typeset(meaning),
            "kind": parameter.kind,
            "text": as_typed(self.value(values)),
            "blank": self.blank if parameter.default is None else "",
            "choices": [[word, self.caption(word)] for word in parameter.choices],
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


def as_typed(value: Any, *, exact: bool = False) -> str:
    """A value as a control shows it, or with every digit."""
    if isinstance(value, tuple | list):
        return ("," if exact else ", ").join(as_typed(entry, exact=exact) for entry in value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        whole = value.is_integer() and abs(value) < 1e15
        return repr(float(value)).removesuffix(".0") if exact or whole else f"{value:.6g}"
    return "" if value is None else str(value)


def fields_of(kind: Any, prefix: str = "") -> list[Field]:
    """A field for each parameter of a class that a control can express."""
    fields = (Field(prefix + name, parameter) for name, parameter in kind.declared.items())
    return [field for field in fields if field.offered]


def used_fields(kind: Any, prefix: str, values: Mapping[str, Any]) -> list[Field]:
    """Without those that would have no effect. They leave the page, and keep their values."""
    given = {name: values.get(prefix + name, own.default) for name, own in kind.declared.items()}
    unused = kind.unused_parameters(given)
    return [field for field in fields_of(kind, prefix) if field.name not in unused]


def choice(key: str, label: str, captions: Mapping[str, str], meaning: str = "") -> Field:
    """A choice among words, of which the first is the default."""
    parameter = Parameter(next(iter(captions)), meaning, choices=tuple(captions))
    return Field(key, parameter.but(name=key), label, captions)
