"""Data frames to and from Parquet, typed by the schema."""

from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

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
_FORMAT_KEY = b"headrace_format"
# Of what the file was made from.
DIGEST_KEY = b"headrace_digest"
_REMEDY = "To make it again from the inputs, use headrace run --stale."


class Damaged(HeadraceError):
    def __init__(self, path: Path, cause: str, remedy: str = _REMEDY) -> None:
        super().__init__(f"{path}: damaged or unreadable ({cause[:80]}). {remedy}")
        self.path = path


def typed(frame: pd.DataFrame | None, columns: list[str]) -> dict[str, pa.Array]:
    """NaN becomes null. No frame is an empty one."""
    empty = frame is None or not len(frame)
    arrays = {}
    for name in columns:
        wanted = _TYPES[COLUMNS[name].sql_type]
        array = (
            pa.array([], wanted) if frame is None or empty else pa.array(frame[name]).cast(wanted)
        )
        arrays[name] = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    return arrays


def nested(arrays: dict[str, pa.Array]) -> pa.Array:
    """A whole table as one cell."""
    rows = pa.StructArray.from_arrays(list(arrays.values()), list(arrays))
    return pa.ListArray.from_arrays([0, len(rows)], rows)


def unnested(cell: pa.ChunkedArray) -> pd.DataFrame:
    return pa.Table.from_struct_array(cell.combine_chunks().flatten()).to_pandas(use_threads=False)


def write_day(path: Path, day: date | None, arrays: dict[str, pa.Array], digest: str = "") -> None:
    """With no day, the file has the columns and no rows."""
    rows = len(next(iter(arrays.values())))
    dated = {"delivery_date": pa.array([day] * rows, pa.date32()), **arrays}
    write_rows(path, {name: array[: rows if day else 0] for name, array in dated.items()}, digest)


def write_rows(path: Path, arrays: dict[str, pa.Array], digest: str = "") -> None:
    table = pa.table(arrays, metadata={_FORMAT_KEY: str(FORMAT), DIGEST_KEY: digest})
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_page_checksum=True)
    write_atomically(path, sink.getvalue().to_pybytes())


def read_day(path: Path, columns: list[str] | None = None) -> pa.Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
        require_known_format(int(file.schema_arrow.metadata[_FORMAT_KEY]), path)
        return file.read(columns, use_threads=False)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError) as error:
        raise Damaged(path, str(error)) from None
