"""The readers' options, and the wording that all their messages share."""

from __future__ import annotations

import codecs
import logging
import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import contextmanager
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal

from mesa_behavior.base.messages import brief

FilePath = str | os.PathLike[str]
Column = str | int
"""A column's name, or its position counted from 1."""
Ids = Column | Sequence[Column]
"""The column that names a person, or several that do so together."""
Weight = Column | Literal[False]

SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
DATE_READINGS = ("day-first", "month-first", "iso-weeks", "mmwr-weeks", "spreadsheet")
LAYOUTS = ("edges", "matrix", "neighbors", "two-mode")
_ROLES = ("source", "target", "weight", "time", "end", "duration")
TABLE_OPTIONS = ("header", "separator", "decimal", "encoding", "sheet", "skip", "member")
"""What every reader takes."""


@dataclass(frozen=True)
class Options:
    """What the user said about a file. None leaves the matter to detection."""

    source: Ids | None = None
    target: Ids | None = None
    weight: Weight | None = None
    time: Column | None = None
    header: bool | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: Column | None = None
    skip: int = 0
    member: str | None = None
    missing: Any = None  # one marker or several; a tuple of texts once checked
    dates: str | None = None
    layout: str | None = None
    label: str | None = None
    end: Column | Literal[False] | None = None
    duration: Column | Literal[False] | None = None

    def __post_init__(self) -> None:
        for name in (*_ROLES, "sheet"):
            value = getattr(self, name)
            if value is None or (name in ("weight", "end", "duration") and value is False):
                continue
            several = name in ("source", "target") and isinstance(value, list | tuple) and value
            if not all(map(_is_column, value if several else [value])):
                raise ValueError(f"{name} is {value!r}; give a name, or a position counted from 1")
            if several:
                object.__setattr__(self, name, tuple(value) if len(value) > 1 else value[0])
        if self.end and self.duration:
            raise ValueError("end and duration both say how long a contact lasts; give one")
        if not (self.header is None or isinstance(self.header, bool)):
            raise ValueError(f"header is {self.header!r}; give True or False")
        if not _is_whole(self.skip) or self.skip < 0:
            raise ValueError(f"skip is {self.skip!r}; give a number of lines, at least 0")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal is {self.decimal!r}; give '.' or ','")
        for name in ("member", "label"):
            if not isinstance(value := getattr(self, name), str | None):
                raise ValueError(f"{name} is {value!r}; give a name")
        for name, choices in ("dates", DATE_READINGS), ("layout", LAYOUTS):
            if (value := getattr(self, name)) is not None and value not in choices:
                raise ValueError(f"{name} is {value!r}; choose from {listed(choices)}")
        if self.missing is not None:
            object.__setattr__(self, "missing", as_texts("missing", self.missing))
        if self.separator is not None:
            mark = SEPARATOR_NAMES.get(str(self.separator).lower(), str(self.separator))
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
                raise ValueError(
                    f"separator is {self.separator!r}; give one punctuation mark, 'tab' or 'space'"
                )
            object.__setattr__(self, "separator", mark)
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError, ValueError):
                raise ValueError(
                    f"encoding {self.encoding!r} is unknown; give one such as 'utf-8' or 'cp1252'"
                ) from None

    @classmethod
    def named(cls, options: dict[str, Any], known: Sequence[str] = ()) -> Options:
        """The options from a reader's keywords. `known` lists those that it takes, if not all."""
        known = known or [field.name for field in fields(cls)]
        if unknown := [name for name in options if name not in known]:
            raise TypeError(f"there is no option {listed(unknown)}; choose from {', '.join(known)}")
        return cls(**options)

    @property
    def roles(self) -> dict[str, Any]:
        """The columns that the user chose, by what they hold."""
        chosen = {role: getattr(self, role) for role in _ROLES}
        return {role: at for role, at in chosen.items() if at is not None and at is not False}

    def refuse(self, kind: str, *names: str) -> None:
        """Raise if one of the named options is set, since it would be ignored."""
        for field in fields(self):
            if field.name in names and getattr(self, field.name) != field.default:
                raise Unreadable(f"{option(field.name)} has no meaning for {kind}; leave it out")


def as_texts(name: str, given: Any) -> tuple[str, ...]:
    """One cell's value or several, as they would stand in a file. None is an empty cell."""
    values = list(given) if isinstance(given, list | tuple | Set) else [given]
    if not all(isinstance(value, str | Real | None) for value in values):
        raise ValueError(f"{name} is {brief(given)}; give a text, a number, or a list of them")
    return tuple("" if value is None else str(value).strip() for value in values)


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def as_path(path: FilePath) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's path, not {type(path).__name__}")
    # Path.expanduser raises on names such as ~$book.xlsx.
    return Path(os.path.expanduser(path))  # noqa: PTH111


class Unreadable(ValueError):
    """A cause that does not name its file yet. `naming` adds the name."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Turn every `Unreadable` into a one-line ValueError that starts with the file's name."""
    try:
        yield
    except Unreadable as error:
        raise ValueError(one_line(f"{name}: {error}")) from None


class Notes(list[str]):
    """What a reader assumed or left out, for the report on the file."""

    def __init__(self, name: str, *, quiet: bool = False) -> None:
        super().__init__()
        self.name = name
        self.quiet = quiet  # while a reading is only being tried
        self.warnings: list[str] = []

    def warn(self, note: str) -> None:
        """Note something that could change results, and tell even those who ask for no report."""
        self.append(note)
        self.warnings.append(note)
        if self.quiet:
            return
        message = one_line(f"{self.name}: {note}")
        # Without a handler, logging would print it a second time.
        if (logger := logging.getLogger("mesa_behavior")).hasHandlers():
            logger.warning("%s", message)
        warnings.warn(message, stacklevel=_callers_level())

    def take(self, tried: Notes) -> None:
        """Adopt the notes of a reading that was tried quietly."""
        for note in tried:
            (self.warn if note in tried.warnings else self.append)(note)


def _callers_level() -> int:
    """The stack level of the user's own line, which Python shows with a warning."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mesa_behavior."):
        frame, level = frame.f_back, level + 1
    return level


def option(name: str) -> str:
    """An option in both its spellings, as Python and the command line share their messages."""
    return f"{name}= (--{name})"


def one_line(text: str) -> str:
    """Escape line breaks and terminal control codes."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quoted(text: str, limit: int = 40) -> str:
    return repr(text if len(text) <= limit else text[: limit - 3] + "...")


def listed(texts: Iterable[str], limit: int = 12) -> str:
    shown = [quoted(text) for text in texts]
    return ", ".join(shown[:limit] + ["..."] * (len(shown) > limit))


def cause(error: BaseException) -> str:
    """A library's complaint, cut to fit in one of our messages."""
    return " ".join(str(error).split())[:160] or type(error).__name__


def _is_column(value: Any) -> bool:
    return isinstance(value, str) or (_is_whole(value) and value >= 1)


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
