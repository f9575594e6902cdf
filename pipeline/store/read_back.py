"""That a plan's file holds what was audited."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from pipeline.basics.columns import arrays_of
from pipeline.basics.errors import HeadraceError
from pipeline.store.parquet import Damaged, decoded

_NUMBERS = (pa.float64(), pa.int32(), pa.bool_())


def require_faithful(
    path: Path, content: bytes, row: pa.Table, tables: dict[str, pd.DataFrame]
) -> None:
    """`content` is the file that is about to be written, made of `row`, and that of `tables`."""
    try:
        stored = decoded(content, path)
        wrong = next((n for n in row.schema.names if not _holds(stored, row, tables, n)), None)
    except Damaged:
        wrong = "the file"
    if wrong:
        raise HeadraceError(
            f"{path}: {wrong} would not read back as it was planned, so the plan is not stored. "
            "This is a fault in Headrace or in pyarrow: please report it."
        )


def _holds(stored: pa.Table, row: pa.Table, tables: dict[str, pd.DataFrame], name: str) -> bool:
    cell = stored[name]
    return cell.equals(row[name]) and (name not in tables or _has_numbers(cell, tables[name]))


def _has_numbers(cell: pa.ChunkedArray, frame: pd.DataFrame) -> bool:
    rows, arrays = cell.chunk(0).values, arrays_of(frame)
    names = [field.name for field in rows.type if field.type in _NUMBERS]
    stored = np.array([rows.field(name).to_numpy(zero_copy_only=False) for name in names], float)
    planned = np.array([arrays[name] for name in names], float)
    return len(rows) == len(frame) and np.array_equal(stored, planned, equal_nan=True)
