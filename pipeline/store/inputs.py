"""A day's stored inputs.

New ones for a day that is published wait among the drafts, so a failed run leaves it as it was.
"""

from datetime import date
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from pipeline.basics.columns import Columns
from pipeline.basics.errors import HeadraceError
from pipeline.store.files import write_atomically
from pipeline.store.folder import DRAFTS, RESULTS, DataFolder
from pipeline.store.parquet import (
    DIGEST_KEY,
    day_table,
    encoded,
    read_day,
    typed,
)
from pipeline.store.schema import INPUT_TABLES


class DayRows(NamedTuple):
    day: date
    rows: pd.DataFrame | Columns
    digest: str


class StoredInputs:
    def __init__(self, data: DataFolder) -> None:
        self._data = data

    def write(self, table: str, day: date, rows: pd.DataFrame | Columns, digest: str = "") -> None:
        self.write_all(table, [DayRows(day, rows, digest)])

    def write_all(self, table: str, days: list[DayRows]) -> None:
        """One stage at a time for all days, which is a third quicker than day by day."""
        columns = [*INPUT_TABLES[table].columns, "lookahead"]
        tables = [day_table(day, typed(rows, columns), digest) for day, rows, digest in days]
        for (day, _, _), content in zip(days, list(map(encoded, tables)), strict=True):
            folder = f"{DRAFTS}/{table}" if self._data.has(RESULTS, day) else table
            self.discard_draft(table, day)
            write_atomically(self._data.path(folder, day), content)

    def _input_path(self, table: str, day: date, published: bool) -> Path | None:
        folders = (table,) if published else (f"{DRAFTS}/{table}", table)
        return next(
            (self._data.path(folder, day) for folder in folders if self._data.has(folder, day)),
            None,
        )

    def has(self, table: str, day: date) -> bool:
        return self._input_path(table, day, published=False) is not None

    def read(self, table: str, day: date, published: bool = False) -> pd.DataFrame:
        """The newest, or those of the published plan."""
        return read_day(self._stored_path(table, day, published)).to_pandas(use_threads=False)

    def columns(
        self, table: str, day: date, names: list[str] | None = None, published: bool = False
    ) -> Columns:
        """The same as plain arrays. Names that the table lacks are left out."""
        stored = read_day(self._stored_path(table, day, published), names)
        return {
            name: column.to_numpy()
            for name, column in zip(stored.schema.names, stored.columns, strict=True)
        }

    def _stored_path(self, table: str, day: date, published: bool) -> Path:
        if path := self._input_path(table, day, published):
            return path
        raise HeadraceError(
            f"{self._data.path(table, day)}: not there yet. "
            "Materialise the assets upstream too, or use headrace run."
        )

    def digest(self, table: str, day: date) -> str:
        """Of the newest."""
        path = self._input_path(table, day, published=False)
        return read_day(path, []).schema.metadata[DIGEST_KEY].decode() if path else ""

    def discard_draft(self, table: str, day: date) -> None:
        self._data.path(f"{DRAFTS}/{table}", day).unlink(missing_ok=True)

    def mend(self, day: date) -> None:
        """Publishes the drafts of the tables that are damaged."""
        for path in self._data.damaged_files(day):
            if self._data.has(draft := f"{DRAFTS}/{path.parent.name}", day):
                self._data.path(draft, day).replace(path)

    def origin(self, table: str, day: date, published: bool) -> tuple[str, str] | None:
        """An input's digest and sources: of the newest, or of the published plan's."""
        if not (path := self._input_path(table, day, published)):
            return None
        stored = read_day(path, ["source"])
        sources = sorted(filter(None, set(stored["source"].to_numpy())))
        return stored.schema.metadata[DIGEST_KEY].decode(), ", ".join(sources)
