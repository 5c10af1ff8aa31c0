"""Parquet files and data frames as tables of text, so that one set of rules reads them all."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesa_behavior.files.limits import MAX_PARQUET_CELLS, require_room, require_size
from mesa_behavior.files.options import Notes, Options, Unreadable, cause
from mesa_behavior.files.rows import Texts
from mesa_behavior.files.table import Table, unnamed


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
        values = values.cast(pa.timestamp(kind.unit))  # in UTC, which needs no zone database
    elif pa.types.is_floating(kind):
        values = pc.if_else(pc.is_nan(values), None, values)
    try:
        text = values.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        text = pa.array([None if cell is None else str(cell) for cell in values.to_pylist()], "str")
    if decimal == "," and (pa.types.is_floating(values.type) or pa.types.is_decimal(kind)):
        text = pc.replace_substring(text, ".", ",")
    return pc.utf8_trim_whitespace(text.fill_null(""))


def series_as_text(series: Any) -> Texts:
    try:
        return as_text(pa.array(series, from_pandas=True))
    except (pa.ArrowException, OverflowError):  # a column of mixed types
        return as_text(pa.array([str(value) for value in series], pa.string()))
