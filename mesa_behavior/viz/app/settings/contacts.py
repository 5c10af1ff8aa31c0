"""The composer's contacts: generated, typed in as a matrix, or read from a file."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from mesa_behavior.base.parameters import Parameter
from mesa_behavior.files.options import TABLE_OPTIONS
from mesa_behavior.parts.contacts.base import POPULATION_SIZE
from mesa_behavior.scenarios import catalog
from mesa_behavior.viz.app.settings import uploads
from mesa_behavior.viz.app.settings.fields import Field, choice, number_in, numbers_in, used_fields
from mesa_behavior.viz.app.settings.words import counted

MOST_CONTACTS = 1000  # of one person in a step
MATRIX, MATRIX_FILE = "ContactMatrix", "MatrixFile"
FILES = {
    "StaticNetwork": "File: a network",
    "RecordedContacts": "File: timed contacts",
    MATRIX_FILE: "File: a contact matrix",
}
CONTACTS = choice(
    "contacts",
    "Contacts",
    {
        "RandomNetwork": "Random network",
        "ScaleFreeNetwork": "Scale-free network",
        "SmallWorldNetwork": "Small world",
        "RegularNetwork": "Regular network",
        "WellMixed": "Well mixed",
        "ActivityDriven": "Activity driven",
        MATRIX: "Contact matrix",
        **FILES,
    },
)


def _rows(text: str) -> list[list[float]]:
    rows = [list(numbers_in(row)) for row in text.split(";") if row.strip()]
    if not rows or not all(len(row) == len(rows) and all(map(math.isfinite, row)) for row in rows):
        raise ValueError("Matrix must have as many numbers in each row as rows, like 9 3; 1 5")
    return rows


def _sizes(text: str) -> list[float]:
    # With spaces between them, the sizes may have commas within.
    sizes = (
        [number_in(size.strip(",")) for size in text.split()] if " " in text else numbers_in(text)
    )
    if not (sizes and all(0 < size < 1e10 for size in sizes)):
        raise ValueError("Group sizes must be numbers of people, like 25000, 75000")
    return list(sizes)


def _typed(name: str, default: str | None, meaning: str, **more: Any) -> Field:
    return Field(f"contacts.{name}", Parameter(default, meaning), keeps_text=True, **more)


# An invented town of the young, the middle-aged and the old.
_MATRIX = _typed(
    "matrix",
    "9 4.4 0.8; 2 7 1.2; 1 3.3 2.5",
    "A row for each group, with ; between: how many of each group one of its people meets",
    read=_rows,
)
_SIZES = _typed(
    "sizes",
    "25000, 55000, 20000",
    "The real people in each group",
    label="Group sizes",
    read=_sizes,
)
SIZES_OF_FILE = _typed(
    "file_sizes",
    None,
    "The real people in each group: type them, or upload a table",
    label="Group sizes",
    read=_sizes,
    blank="from the file",
)
_BANDS = Field(
    "contacts.bands",
    Parameter(None, "Gathers a table by single years of age", low=1, high=100, integer=True),
    "Years in a group",
    blank="not set",
)
_ORIGIN = _typed(
    "origin",
    None,
    "When the first step begins: a time, or a date such as 2020-03-02",
    read=lambda text: text if math.isnan(number_in(text)) else number_in(text),
    blank="the first contact",
)
_SAMPLE = Field("contacts.n", POPULATION_SIZE.but(meaning="Agents, a sample in proportion"))


def contact_fields(values: Mapping[str, Any]) -> list[Field]:
    kind = CONTACTS.value(values)
    if kind == MATRIX:
        return [_MATRIX, _SIZES, _SAMPLE]
    if kind == MATRIX_FILE:
        return [SIZES_OF_FILE, _BANDS, _SAMPLE]
    fields = used_fields(catalog.part_class("contacts", kind), "contacts.", values)
    return [_ORIGIN if field.key == _ORIGIN.key else field for field in fields]


def reading_fields(values: Mapping[str, Any]) -> list[Field]:
    kind = CONTACTS.value(values)
    names: tuple[str, ...] = TABLE_OPTIONS if kind == MATRIX_FILE else uploads.NETWORK_OPTIONS
    if kind == "StaticNetwork":
        names = tuple(name for name in names if name not in uploads.TIMED_OPTIONS)
    return uploads.option_fields("contacts.", names if kind in FILES else ())


def file_keys(values: Mapping[str, Any]) -> list[str]:
    """The uploads that these settings need."""
    kind = CONTACTS.value(values)
    needs_sizes = kind == MATRIX_FILE and SIZES_OF_FILE.value(values) is None
    return ["contacts"] * (kind in FILES) + [SIZES_OF_FILE.key] * needs_sizes


def contacts_table(values: Mapping[str, Any], files: uploads.Uploads) -> dict[str, Any]:
    """The scenario's entry."""
    kind, needed = CONTACTS.value(values), file_keys(values)
    table = {"type": MATRIX if kind == MATRIX_FILE else kind}
    table |= {
        f.name: f.meant(values) for f in contact_fields(values) if f.value(values) is not None
    }
    if needed and "contacts" not in files:
        raise ValueError("these contacts come from a file; upload one")
    if kind == MATRIX_FILE:
        if SIZES_OF_FILE.key in needed and SIZES_OF_FILE.key not in files:
            raise ValueError("a matrix needs its groups' sizes; give file_sizes=, or upload them")
        table["matrix"] = files["contacts"].name
        table["sizes"] = table.pop(SIZES_OF_FILE.name, None) or files[SIZES_OF_FILE.key].name
    elif needed:
        table["file"] = files["contacts"].name
    return table | uploads.options_of(reading_fields(values), values)


def matrix_reports(contacts: Any) -> dict[str, str]:
    """What was read from a matrix and from its sizes."""
    sizes, labels = contacts.sizes, list(map(str, contacts.sizes.index))
    mean = contacts.matrix.sum(axis=1) @ sizes.to_numpy() / sizes.sum()
    groups = f"{counted(len(sizes), 'group')}, from “{labels[0]}” to “{labels[-1]}”"
    return {
        "contacts": f"{groups}; {mean:.3g} contacts per person and step",
        SIZES_OF_FILE.key: f"{sizes.sum():,.10g} people",
    }
