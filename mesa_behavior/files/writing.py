"""Tables of results, written so that other programs read them as they were meant."""

from __future__ import annotations

import csv
import datetime
import json
import math
import re
from contextlib import suppress
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesa_behavior.files.atomic import atomic_path, check_writable
from mesa_behavior.files.limits import MAX_COLUMNS, MAX_SHEET_ROWS
from mesa_behavior.files.options import FilePath, Unreadable, naming, quoted

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".xlsx", ".json")

_MAX_CELL_CHARACTERS = 32_767
# A signed number is harmless, and an apostrophe would change an id such as -1.
_FORMULA = re.compile(r"(?![-+]?\d+(\.\d+)?\Z)(\s*[-=+@]|[\t\r])")


def write_table(frame: pd.DataFrame, path: FilePath) -> None:
    """Write a table in the format that the path's suffix names.

    The file appears whole or not at all. The index, such as `time`, becomes the first column,
    unless it is unnamed and only numbers the rows.

    Parameters
    ----------
    frame : DataFrame
    path : str or path
        Ends in .csv, .tsv, .parquet, .xlsx or .json. A device or a pipe receives CSV.

    Raises
    ------
    ValueError
        If the suffix is none of these, or the table does not fit the format.
    OSError
        If the path cannot be written. If another program holds the file, the table is saved
        beside it, and the message gives that name.

    Notes
    -----
    In .xlsx, text stays text. CSV has no types: there, text that a spreadsheet would run as a
    formula gets a leading apostrophe, and 007 is written as it is.

    Examples
    --------
    >>> write_table(ForwardLookingModel(n=500, rng=1).run(10), "curves.csv")
    >>> Path("curves.csv").read_text()[:10]
    'time,S,I,R'
    """
    check_writable(path, TABLE_SUFFIXES)
    suffix = Path(path).suffix.lower()
    with naming(str(path)), atomic_path(path, rescue=True) as temporary:
        flat = _flattened(frame)
        if suffix in (".parquet", ".json") and flat.columns.has_duplicates:
            name = quoted(flat.columns[flat.columns.duplicated()][0])
            raise Unreadable(f"two columns are named {name}; rename one")
        if suffix == ".parquet":
            _write_parquet(flat, temporary)
        elif suffix == ".xlsx":
            _write_workbook(flat, temporary)
        elif suffix == ".json":
            _write_json(flat, temporary)
        else:
            _write_delimited(flat, temporary, "\t" if suffix == ".tsv" else ",")


def table_text(frame: pd.DataFrame) -> str:
    """The CSV that `write_table` would write."""
    return _write_delimited(_flattened(frame), None, ",")


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with its index levels as columns, and one string to name each column."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"the table must be a DataFrame, not {type(frame).__name__}")
    names = [
        "_".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)
        for name in frame.columns
    ]
    flat = frame.set_axis(names, axis=1).reset_index(drop=True)
    for level, name in reversed(list(enumerate(frame.index.names))):
        values = frame.index.get_level_values(level)
        if name is None and len(values) and values.dtype.kind not in "iu":
            name = "index" if frame.index.nlevels == 1 else f"level_{level}"
        repeated = names.count(str(name)) == 1 and values.equals(pd.Index(flat[str(name)]))
        if name is not None and not repeated:
            flat.insert(0, str(name), values, allow_duplicates=True)
    return flat


def _write_delimited(frame: pd.DataFrame, path: Path | None, separator: str) -> Any:
    import pandas as pd

    carriage_return = False

    def defused(value: Any) -> Any:
        nonlocal carriage_return
        text = "" if isinstance(value, Number) or pd.isna(value) is True else str(value)
        carriage_return |= "\r" in text
        return "'" + text if _FORMULA.match(text) else value

    safe = frame.set_axis([defused(name) for name in frame.columns], axis=1)
    for index, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            cells = frame.iloc[:, index].to_numpy(object, copy=True)
            cells[:] = [defused(cell) for cell in cells]
            safe.isetitem(index, cells)
    # Before Python 3.13, the csv module leaves a lone carriage return unquoted.
    quoting = csv.QUOTE_NONNUMERIC if carriage_return else csv.QUOTE_MINIMAL
    return safe.to_csv(path, sep=separator, index=False, lineterminator="\n", quoting=quoting)


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    import pyarrow as pa

    for name in frame.columns[frame.dtypes == "object"].union(
        frame.columns[frame.dtypes == "category"]
    ):
        try:
            pa.array(frame[name], from_pandas=True)
        except (pa.ArrowException, OverflowError):  # a column has one type, and labels may not
            frame[name] = frame[name].astype(object).map(str, na_action="ignore")
    frame.to_parquet(path, index=False)


def _plain_rows(frame: pd.DataFrame) -> Any:
    """Rows of Python values, with None for the missing ones."""
    for row in frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None):
        yield [
            value.item() if type(value).__module__ == "numpy" and not value.ndim else value
            for value in row
        ]


def _write_json(frame: pd.DataFrame, path: Path) -> None:
    """One object per row. pandas' own writer would round to 15 digits at best."""
    with path.open("w", encoding="utf-8") as stream:
        stream.write("[")
        for number, row in enumerate(_plain_rows(frame)):
            values = [str(v) if isinstance(v, float) and math.isinf(v) else v for v in row]
            record = dict(zip(frame.columns, values, strict=True))
            stream.write(",\n" if number else "\n")
            stream.write(json.dumps(record, ensure_ascii=False, default=str))
        stream.write("\n]\n")


def _write_workbook(frame: pd.DataFrame, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    if len(frame) >= MAX_SHEET_ROWS or frame.shape[1] > MAX_COLUMNS:
        raise Unreadable(
            f"a sheet holds {MAX_SHEET_ROWS - 1:,} rows and {MAX_COLUMNS:,} columns, and this "
            f"table has {len(frame):,} and {frame.shape[1]:,}; write .csv or .parquet"
        )
    book = Workbook(write_only=True)
    sheet = book.create_sheet("results")

    def cell(value: Any) -> Any:
        if _fits_a_cell(value):
            return value
        text = str(value)
        if len(text) > _MAX_CELL_CHARACTERS or ILLEGAL_CHARACTERS_RE.search(text):
            raise Unreadable(f"a cell cannot hold {quoted(text)}; write .csv or .parquet")
        typed = WriteOnlyCell(sheet, text)
        typed.data_type = "s"  # openpyxl takes text that starts with = for a formula
        typed.number_format = "@"  # and so would Excel, once the cell is edited
        return typed

    try:
        sheet.append([cell(name) for name in frame.columns])
        for row in _plain_rows(frame):
            sheet.append([cell(value) for value in row])
    except BaseException:
        with suppress(Exception):
            sheet.close()  # or openpyxl prints a traceback when the sheet is collected
        raise
    book.save(path)


def _fits_a_cell(value: Any) -> bool:
    """Whether a spreadsheet has a type for the value. Its numbers have 15 digits."""
    if isinstance(value, float):
        return math.isfinite(value)
    if isinstance(value, int):
        return abs(value) < 10**15
    if isinstance(value, datetime.date | datetime.timedelta):
        return getattr(value, "tzinfo", None) is None
    return value is None
