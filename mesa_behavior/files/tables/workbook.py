"""The rows of a sheet in an .xlsx workbook."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import islice
from typing import Any
from xml.parsers import expat

from mesa_behavior.files.content import guarded_xml_parser
from mesa_behavior.files.limits import MAX_SHEET_CELLS, MAX_SHEET_ROWS, require_size
from mesa_behavior.files.options import Notes, Options, Unreadable, cause, listed, option
from mesa_behavior.files.tables.rows import SAMPLE_ROWS, Rows
from mesa_behavior.files.tables.table import choose

# A formula whose result is the empty text has the type "str".
_UNCALCULATED = re.compile(
    rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def read_sheet(data: bytes, options: Options, notes: Notes) -> Rows:
    """The rows of the chosen sheet, or of the only one that holds a table."""
    import openpyxl

    options.refuse("a workbook", "separator", "encoding")
    try:
        _check_archive(data, notes)
        # openpyxl warns of styles and extensions that it drops, none of which hold cells.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with closing(book):
                sheet = _choose_sheet(book.worksheets, options, notes)
                return _rows(sheet, options)
    except Unreadable:
        raise
    except Exception as error:  # openpyxl lets out whatever its parts raise
        raise Unreadable(f"the workbook is damaged ({cause(error)}); save it again") from None


def _check_archive(data: bytes, notes: Notes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        # zipfile never yields more than the size that a member declares.
        size = sum(member.file_size for member in archive.infolist())
        require_size(size, packed=len(data), markup=True)
        for member in archive.infolist():
            with archive.open(member) as stream, suppress(expat.ExpatError, StopIteration):
                parser = guarded_xml_parser()
                parser.StartElementHandler = _stop  # entities are declared before any element
                parser.ParseFile(stream)
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        if any(_UNCALCULATED.search(archive.read(name)) for name in sheets):
            notes.warn(
                "some formulas have no saved result and count as empty cells; "
                "open the workbook in a spreadsheet and save it"
            )


def _stop(*_: object) -> None:
    raise StopIteration


def _choose_sheet(sheets: list[Any], options: Options, notes: Notes) -> Any:
    if options.sheet is not None:
        return sheets[choose([sheet.title for sheet in sheets], options.sheet, "sheet")]
    if len(sheets) == 1:
        return sheets[0]
    widths = [
        max((sum(map(bool, row)) for row in islice(_cells(sheet, "."), SAMPLE_ROWS)), default=0)
        for sheet in sheets
    ]
    # A sheet of notes has one column.
    least = min(2, max(widths))
    tables = [sheet for sheet, width in zip(sheets, widths, strict=True) if width >= least]
    if len(tables) > 1 and least:
        titles = listed(sheet.title for sheet in tables)
        raise Unreadable(f"several sheets hold a table ({titles}); pass {option('sheet')}")
    others = listed(sheet.title for sheet in sheets if sheet is not tables[0])
    notes.append(f"sheets without a table are left out: {others}")
    return tables[0]


def _rows(sheet: Any, options: Options) -> Rows:
    rows = Rows(sheet=sheet.title)
    cells, lines, total = [], [], 0
    for line, row in enumerate(_cells(sheet, options.decimal or "."), 1):
        total += len(row)
        if line > MAX_SHEET_ROWS or total > MAX_SHEET_CELLS:
            raise Unreadable(
                f"the sheet passes the limit of {MAX_SHEET_ROWS:,} rows or "
                f"{MAX_SHEET_CELLS:,} cells; save it as .csv"
            )
        if line > options.skip and any(row):
            cells.append(row)
            lines.append(line)
    rows.skipped = lines[-1] - len(lines) if lines else 0
    rows.add_lists(cells, lines)
    return rows


def _cells(sheet: Any, decimal: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # some programs declare too few rows
    for row in sheet.iter_rows():
        yield [_text(cell, decimal) for cell in row]


def _text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, float):
        if not (value.is_integer() and abs(value) < 1e15):
            return repr(value).replace(".", decimal)
        value = int(value)
    # A 7 formatted to show as 007 is the id 007.
    if type(value) is int and re.fullmatch("0+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return str(value)
