"""Parquet, JSON, arrays and data frames as text, so that one set of rules reads them all."""

from __future__ import annotations

import io
import json
import math
import warnings
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.files.limits import MAX_PARQUET_CELLS, require_room, require_size
from mesa_behavior.files.options import TABLE_OPTIONS, Notes, Options, Unreadable, cause
from mesa_behavior.files.tables.rows import Rows, Texts
from mesa_behavior.files.tables.table import Table, unnamed

FRAME = "the data frame"


def read_parquet(data: bytes, options: Options, notes: Notes) -> Table:
    import pyarrow.parquet as pq

    options.refuse("a Parquet file", "header", "separator", "encoding", "sheet", "skip")
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        groups = [file.metadata.row_group(index) for index in range(file.num_row_groups)]
        cell_count = sum(group.num_rows for group in groups) * file.metadata.num_columns
        if cell_count > MAX_PARQUET_CELLS:
            raise Unreadable(
                f"the table passes the limit of {MAX_PARQUET_CELLS:,} cells; use a smaller one"
            )
        require_room(40 * cell_count)
        require_size(sum(group.total_byte_size for group in groups))
        names = file.schema_arrow.names
        chunks: list[list[Texts]] = [[] for _ in names]
        size = 0
        # One long text can stand for any number of cells, so the real size shows only on reading.
        for batch in file.iter_batches(batch_size=8192, use_threads=False):
            batch.validate(full=True)
            require_size(size := size + batch.nbytes)
            for column, values in zip(chunks, batch.columns, strict=True):
                column.append(as_text(values, options.decimal))
    except Unreadable:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise Unreadable(f"the Parquet data is damaged ({cause(error)}); save it again") from None
    table = typed_table(names, [pa.chunked_array(each, pa.string()) for each in chunks], notes)
    table.format, table.decimal = "parquet", options.decimal
    return table


def read_npy(data: bytes, options: Options) -> Rows:
    """The rows of a NumPy array of numbers. Nothing is unpickled."""
    options.refuse("a NumPy file", "header", "separator", "encoding", "sheet", "skip", "decimal")
    stream, npy = io.BytesIO(data), np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy.read_magic(stream) == (1, 0)
            header = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except Exception as error:  # the header is Python's syntax, and fails in as many ways
        raise Unreadable(f"the NumPy data is damaged ({cause(error)}); save it again") from None
    shape, by_column, dtype = header
    if dtype.kind not in "biuf":
        held = "pickled objects, which could run code" if dtype.hasobject else f"{dtype} values"
        raise Unreadable(f"the array holds {held}; save it as plain numbers")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise Unreadable(f"the array has the shape {shape}; save one with rows and columns")
    if math.prod(shape) * dtype.itemsize > len(data) - stream.tell():
        raise Unreadable(f"the data is too short for the shape {shape}; copy it again")
    require_room(100 * math.prod(shape))
    values = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    return array_rows(values.reshape(shape, order="F" if by_column else "C"))


def parse_json(text: bytes) -> Any:
    require_size(len(text), markup=True)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"the JSON cannot be read ({cause(error)}); mend that") from None


def read_json_rows(text: bytes, options: Options) -> Rows:
    """A list of lists, or a list of objects whose keys make the header."""
    options.refuse("a JSON file", "separator", "skip", "decimal")
    entries, rows = parse_json(text), Rows()
    header = []
    if all(isinstance(entry, dict) for entry in entries):
        header = [keys := list(dict.fromkeys(key for entry in entries for key in entry))]
        require_room(100 * len(keys) * len(entries))
        entries = [[entry.get(key) for key in keys] for entry in entries]
    if not all(isinstance(entry, list) for entry in entries):
        raise Unreadable("the JSON mixes lists and other values; give a list of rows")
    cells = [["" if cell is None else str(cell) for cell in entry] for entry in header + entries]
    try:
        rows.add_lists(cells, list(range(1 - len(header), len(entries) + 1)))
    except UnicodeError:
        raise Unreadable("an escape in the JSON stands for no character; mend it") from None
    return rows


def array_rows(array: Any) -> Rows:
    """The rows of an array of numbers. With one dimension, it is a column."""
    with np.errstate(all="ignore"):
        cells = pa.array(array.astype(np.float64).ravel()).cast(pa.string())
    offsets = np.arange(len(array) + 1, dtype=np.int32) * (array.size // len(array))
    rows = Rows()
    rows.add(pa.ListArray.from_arrays(offsets, cells), np.arange(1, len(array) + 1))
    return rows


def frame_columns(frame: Any) -> list[Any]:
    """A data frame's columns, followed by the levels of its index that have a name."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"path must be a file's path or a DataFrame, not {type(frame).__name__}")
    return [frame.iloc[:, index] for index in range(frame.shape[1])] + [
        frame.index.get_level_values(level).to_series()
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]


def frame_table(frame: Any, options: Options) -> Table:
    options.refuse("a data frame", *TABLE_OPTIONS)
    columns = frame_columns(frame)
    names = [str(column.name) for column in columns]
    table = typed_table(names, list(map(series_as_text, columns)), Notes(FRAME))
    table.format = "frame"
    return table


def typed_table(names: list[str], cells: list[Texts], notes: Notes) -> Table:
    if not cells or not len(cells[0]):
        raise Unreadable("the table has no rows; give one that holds data")
    columns = [name.strip() or unnamed(index) for index, name in enumerate(names)]
    lines = np.arange(1, len(cells[0]) + 1, dtype=np.int32)
    return Table(notes.name, columns, cells, lines, notes, row_word="row")


def as_text(values: Any, decimal: str | None = None) -> Texts:
    """Arrow values as text that reads back exactly. Missing ones become empty."""
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    kind = values.type
    if pa.types.is_duration(kind):
        per_second = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        values = pc.divide(values.cast(pa.int64()).cast(pa.float64(), safe=False), per_second)
    elif pa.types.is_timestamp(kind):
        try:
            return values.cast(pa.string()).fill_null("")  # local time, since the date matters
        except pa.ArrowInvalid:
            values = values.cast(pa.timestamp(kind.unit))  # UTC needs no database of zones
    elif pa.types.is_floating(kind):
        values = pc.if_else(pc.is_nan(values), None, values)
    try:
        text = values.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        text = pa.array([None if cell is None else str(cell) for cell in values.to_pylist()], "str")
    if pa.types.is_floating(kind):
        # Ids turn into floats beside a missing value, and must still match the same integers.
        floats = values.cast(pa.float64())
        whole = pc.and_(pc.equal(pc.floor(floats), floats), pc.less(pc.abs(floats), 2.0**63))
        integers = pc.if_else(whole, floats, 0).cast(pa.int64(), safe=False)
        text = pc.if_else(whole, integers.cast(pa.string()), text)
    elif pa.types.is_decimal(kind):
        text = pc.replace_substring_regex(text, r"\.0+$", "")
    if decimal == "," and (pa.types.is_floating(values.type) or pa.types.is_decimal(kind)):
        text = pc.replace_substring(text, ".", ",")
    return pc.utf8_trim_whitespace(text.fill_null(""))


def series_as_text(series: Any) -> Texts:
    try:
        text = as_text(pa.array(series, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # a column of mixed types
        cells = pa.array([str(value) for value in series], pa.string(), mask=series.isna().values)
        text = as_text(cells)
    return text if isinstance(text, pa.ChunkedArray) else pa.chunked_array([text])
