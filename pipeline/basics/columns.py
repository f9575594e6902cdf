"""A table as plain arrays. For a day's few rows, a data frame costs more than the sums on it."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

# Text is held as objects. Times have no zone, and are in UTC where the name ends in _utc.
Columns = dict[str, np.ndarray]


def arrays_of(frame: pd.DataFrame) -> dict[str, Any]:
    """Each column as pandas holds it, but times as in `Columns`. They are for reading only."""
    # Not public, and ten times quicker than making a Series of each.
    held = getattr(frame, "_iter_column_arrays", None)
    arrays = held() if held else (_held(column) for _, column in frame.items())
    return {
        name: (
            array.asi8.view(f"datetime64[{array.unit}]")
            if isinstance(array, pd.arrays.DatetimeArray)
            else array
        )
        for name, array in zip(frame.columns.tolist(), arrays, strict=True)
    }


def _held(column: pd.Series) -> Any:
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind != "M"
    return column.to_numpy() if is_plain else column.array


def columns_of(frame: pd.DataFrame, names: Iterable[str] | None = None) -> Columns:
    arrays = arrays_of(frame)
    return {name: np.asarray(arrays[name]) for name in (arrays if names is None else names)}


def frame_of(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(
        {
            name: pd.DatetimeIndex(values, tz="UTC") if name.endswith("_utc") else values
            for name, values in columns.items()
        }
    )


def chosen_rows(columns: Columns, rows: np.ndarray) -> Columns:
    return {name: values[rows] for name, values in columns.items()}


def renamed(columns: Columns, **new_names: str) -> Columns:
    return {new_names.get(name, name): values for name, values in columns.items()}


def texts(values: Sequence[str]) -> np.ndarray:
    return np.array(values, dtype=object)
