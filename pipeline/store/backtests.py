"""The rows of the latest backtest."""

import pandas as pd
import pyarrow as pa

from pipeline.store.folder import DRAFTS, DataFolder
from pipeline.store.parquet import (
    read_day,
    typed,
    write_rows,
)
from pipeline.store.schema import BACKTEST


class StoredBacktests:
    def __init__(self, data: DataFolder) -> None:
        self._data = data

    def write(self, rows: pd.DataFrame, part: str | None = None) -> None:
        """A `part` is one strategy's, and waits among the drafts for the others."""
        name = f"{DRAFTS}/backtest/{part}" if part else "backtest/latest"
        write_rows(
            self._data.folder / f"{name}.parquet", typed(rows, ["delivery_date", *BACKTEST.columns])
        )

    def read_parts(self, parts: list[str]) -> pd.DataFrame:
        paths = (self._data.folder / DRAFTS / "backtest" / f"{part}.parquet" for part in parts)
        return pa.concat_tables(map(read_day, paths)).to_pandas()
