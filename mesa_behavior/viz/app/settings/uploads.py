"""A file from the browser, and the controls that say how to read it."""

from __future__ import annotations

import dataclasses
import re
import tempfile
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from mesa_behavior.base.messages import brief
from mesa_behavior.base.parameters import Parameter
from mesa_behavior.files import describe_network
from mesa_behavior.files.options import DATE_READINGS, LAYOUTS, Options
from mesa_behavior.viz.app.notices import collecting_warnings
from mesa_behavior.viz.app.settings.fields import Field, choice
from mesa_behavior.viz.app.settings.words import counted, in_words

MOST_BYTES = 10_000_000  # of an upload, which must fit into one message from the browser
DETECTED = "detected"


class Uploads(dict[str, Path]):
    """A page's files, by the key of the control above each, in a folder of their own."""

    _folder: tempfile.TemporaryDirectory[str] | None = None

    @property
    def folder(self) -> Path:
        return Path(self._folder.name if self._folder else ".")

    def add(self, key: str, name: str, content: bytes) -> None:
        if len(content) > MOST_BYTES:
            raise ValueError(f"a page takes files of up to {MOST_BYTES // 10**6} MB")
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="mesa-behavior-")
        # The browser chose the name, so it must not lead out of the folder.
        name = re.sub(r'[\x00-\x1f\x7f<>:"|?*~]', "_", re.split(r"[/\\]", name)[-1])
        path = self.folder / (name[-60:].strip(". ") or "upload")
        if any(other.name.lower() == path.name.lower() for k, other in self.items() if k != key):
            raise ValueError(f"the page's other file is called {path.name} too; rename one")
        if key in self:
            self.pop(key).unlink()
        path.write_bytes(content)
        self[key] = path

    def close(self) -> None:
        if self._folder is not None:
            self._folder.cleanup()
        self._folder = None
        self.clear()


def name_or_position(text: str) -> str | int:
    return int(text) if text.isdecimal() else text


def _column_or_none(text: str) -> str | int | bool:
    return False if text.lower() in ("none", "false") else name_or_position(text)


def _columns(text: str) -> str | int | list[str | int]:
    """One column, or several that are joined by +."""
    columns = [name_or_position(part.strip()) for part in text.split("+")]
    return columns if len(columns) > 1 else columns[0]


def _markers(text: str) -> list[str]:
    return ["" if marker.strip() == "empty" else marker.strip() for marker in text.split(";")]


def _rows(text: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in text.split(";") if part.strip()]
    if not all(column.strip() and equals for column, equals, _ in pairs):
        raise ValueError(f"Rows must be given as column=value, not {brief(text)}")
    return {column.strip(): value.strip() for column, _, value in pairs}


def _typed(
    name: str,
    label: str,
    meaning: str,
    read: Callable[[str], Any] = name_or_position,
    blank: str = DETECTED,
) -> Field:
    return Field(name, Parameter(None, meaning), label, read=read, blank=blank, keeps_text=True)


def _chosen(name: str, label: str, meaning: str, captions: Mapping[str, str]) -> Field:
    return choice(name, label, {DETECTED: "Detected", **captions}, meaning)


_COLUMN = "Its name, or its position from 1"
_OPTIONS = [
    _typed("column", "Column", "Of the values: its name, or its position from 1"),
    _typed("where", "Rows", "Such as location=Spain; join several with ;", _rows, "all"),
    _typed("source", "Source column", _COLUMN, _columns),
    _typed("target", "Target column", _COLUMN, _columns),
    _typed("weight", "Weight column", f"{_COLUMN}, or none", _column_or_none),
    _typed("time", "Time column", _COLUMN, _columns),
    _typed("end", "End column", "Of the times at which contacts end, or none", _column_or_none),
    _typed("duration", "Duration column", "Instead: of their lengths, or none", _column_or_none),
    _chosen("layout", "Layout", "What a row is", {name: in_words(name) for name in LAYOUTS}),
    _typed("label", "Label attribute", "Names the people of a graph format", str, "their ids"),
    _chosen("cumulative", "Cumulative", "", {"true": "Running totals", "false": "As they stand"}),
    Field("sum_rows", Parameter(False, "Whether to add up the rows of one date"), "Sum rows"),
    _chosen("dates", "Dates", "", {name: in_words(name) for name in DATE_READINGS}),
    _typed(
        "missing",
        "No value",
        "Cells to leave out, such as -1 or empty; join several with ;",
        _markers,
        "the usual",
    ),
    _chosen(
        "header",
        "Header",
        "Whether the first row names the columns",
        {"true": "First row is names", "false": "First row is data"},
    ),
    _typed("separator", "Separator", "One character, tab or space", str),
    _chosen("decimal", "Decimal mark", "", {".": "Point", ",": "Comma"}),
    _typed("encoding", "Encoding", "Such as cp1252", str),
    _typed("sheet", "Sheet", "Of a workbook: its name, or its position from 1"),
    _typed("member", "File in the archive", "", str),
    Field("skip", Parameter(None, "At the top", low=0, integer=True), "Lines to skip", blank="0"),
]
NETWORK_OPTIONS = tuple(field.name for field in dataclasses.fields(Options))
TIMED_OPTIONS = ("dates", "end", "duration")


def option_fields(prefix: str, names: Iterable[str]) -> list[Field]:
    """The controls for some of the readers' options."""
    wanted = set(names)
    return [dataclasses.replace(f, key=prefix + f.key) for f in _OPTIONS if f.key in wanted]


def options_of(fields: Iterable[Field], values: Mapping[str, Any]) -> dict[str, Any]:
    """The readers' keywords, without what is left to detection."""
    options = {}
    for field in fields:
        value = field.value(values)
        if field.parameter.choices:
            value = {DETECTED: None, "true": True, "false": False}.get(value, value)
        if value is not None and value is not field.parameter.default:
            options[field.name] = field.meant(values) if field.read else value
    return options


def network_report(file: Path, options: Mapping[str, Any]) -> str:
    """What was read from a network or a list of contacts, in a sentence or two."""
    with collecting_warnings([]):  # reading it for the model has given those that apply
        report = describe_network(
            file, **{k: v for k, v in options.items() if k not in TIMED_OPTIONS}
        )
    links = counted(report["edges"], "weighted link" if report["weighted"] else "link")
    facts = [f"{report['nodes']:,} people and {links}, from {counted(report['rows'], 'row')}"]
    if layouts := [note for note in report["notes"] if re.search("(table|row) is read as", note)]:
        return f"{report['nodes']:,} people and {links}; {layouts[0]}"
    if report["header"] is not None:
        facts.append("the first row names the columns" if report["header"] else "no header")
        facts += [f"{role} “{name}”" for role, name in report["columns"].items() if name]
    for key, what in ("repeated_pairs_merged", "repeated pair"), ("self_loops_dropped", "loop"):
        if report[key]:
            facts.append(f"{counted(report[key], what)} {key.rpartition('_')[2]}")
    if report["rows_left_out"]:
        facts.append(f"{counted(report['rows_left_out'], 'row')} left out")
    if unused := [name for name in report["unused_columns"] if name not in options.values()]:
        facts.append("not used: " + ", ".join(unused[:6]))
    return "; ".join(facts)
