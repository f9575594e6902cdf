"""Data frames to and from Parquet, typed by the schema."""

from collections import deque
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from pipeline.basics.columns import Columns, arrays_of
from pipeline.basics.errors import HeadraceError
from pipeline.store.columns import COLUMNS
from pipeline.store.files import write_atomically
from pipeline.store.version import FORMAT, require_known_format

_TYPES = {
    "BOOLEAN": pa.bool_(),
    "DATE": pa.date32(),
    "DOUBLE": pa.float64(),
    "INTEGER": pa.int32(),
    "TIMESTAMP": pa.timestamp("us"),
    "TIMESTAMPTZ": pa.timestamp("us", "UTC"),
    "VARCHAR": pa.string(),
}
_SECONDS = np.dtype("datetime64[s]")
# Up to this size, dictionaries take time and save next to no space.
_PLAIN_BYTES = 200_000
# The files last decoded whole. Judging a day asks for parts of the same few, again and again.
_LATEST: deque[tuple[bytes, pa.Table]] = deque(maxlen=8)
_FORMAT_KEY = b"headrace_format"
# Of what the file was made from.
DIGEST_KEY = b"headrace_digest"
_REMEDY = "To make it again from the inputs, use headrace run --stale."


class Damaged(HeadraceError):
    def __init__(self, path: Path, cause: str, remedy: str = _REMEDY) -> None:
        super().__init__(f"{path}: damaged or unreadable ({cause[:80]}). {remedy}")
        self.path = path


def typed(rows: pd.DataFrame | Columns | None, columns: list[str]) -> dict[str, pa.Array]:
    """NaN becomes null. None is a table without rows."""
    held = arrays_of(rows) if isinstance(rows, pd.DataFrame) else rows or {}
    is_empty = not len(next(iter(held.values()), ()))
    return {
        name: _array([] if is_empty else held[name], _TYPES[COLUMNS[name].sql_type])
        for name in columns
    }


def _array(values: Any, wanted: pa.DataType) -> pa.Array:
    if not len(values):
        return pa.array([], wanted)
    if (
        isinstance(values, np.ndarray)
        and values.dtype == _SECONDS
        and pa.types.is_timestamp(wanted)
    ):
        return pa.array(values.astype("datetime64[us]"), wanted, from_pandas=True)
    array = pa.array(values, from_pandas=True)
    array = array if array.type == wanted else array.cast(wanted)
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def nested(arrays: dict[str, pa.Array]) -> pa.Array:
    """A whole table as one cell."""
    rows = pa.StructArray.from_arrays(list(arrays.values()), list(arrays))
    return pa.ListArray.from_arrays(np.array([0, len(rows)], np.int32), rows)


def unnested(cell: pa.ChunkedArray) -> pd.DataFrame:
    return pa.Table.from_struct_array(cell.combine_chunks().flatten()).to_pandas(use_threads=False)


def write_day(path: Path, day: date | None, arrays: dict[str, pa.Array], digest: str = "") -> None:
    write_atomically(path, encoded(day_table(day, arrays, digest)))


def write_rows(path: Path, arrays: dict[str, pa.Array], digest: str = "") -> None:
    write_atomically(path, encoded(_table(arrays, digest)))


def day_table(day: date | None, arrays: dict[str, pa.Array], digest: str = "") -> pa.Table:
    """With no day, it has the columns and no rows."""
    rows = len(next(iter(arrays.values())))
    dates = pa.array(np.full(rows, day, "datetime64[D]"), pa.date32())
    table = _table({"delivery_date": dates, **arrays}, digest)
    return table if day else table[:0]


def _table(arrays: dict[str, pa.Array], digest: str) -> pa.Table:
    return pa.table(arrays, metadata={_FORMAT_KEY: str(FORMAT), DIGEST_KEY: digest})


def encoded(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    is_large = table.get_total_buffer_size() > _PLAIN_BYTES
    pq.write_table(table, sink, write_page_checksum=True, use_dictionary=is_large)
    return sink.getvalue().to_pybytes()


def read_day(path: Path, columns: list[str] | None = None) -> pa.Table:
    return decoded(file_content(path), path, columns)


def file_content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise Damaged(path, str(error)) from None


def decoded(content: bytes, path: Path, columns: list[str] | None = None) -> pa.Table:
    # A list of its own, as sensors run on threads.
    for known, table in list(_LATEST):
        if known == content:
            names = table.schema.names
            return table if columns is None else table.select([c for c in columns if c in names])
    try:
        file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
        require_known_format(int(file.schema_arrow.metadata[_FORMAT_KEY]), path)
        table = file.read(columns, use_threads=False)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise Damaged(path, str(error)) from None
    if columns is None:
        _LATEST.append((content, table))
    return table
