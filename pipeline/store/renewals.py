"""Each week's seasonal water values, kept for the week's other days."""

from contextlib import suppress
from datetime import date

import pyarrow as pa

from pipeline.store.folder import DataFolder
from pipeline.store.parquet import Damaged, read_day, write_day

_FOLDER = "water_weeks"


class StoredRenewals:
    """As JSON, by a digest of what each was made from. What is damaged is made again."""

    def __init__(self, data: DataFolder) -> None:
        self._data = data

    def read(self, monday: date) -> dict[str, str]:
        with suppress(Damaged):
            rows = read_day(self._data.path(_FOLDER, monday)).to_pylist()
            return {row["digest"]: row["renewal"] for row in rows}
        return {}

    def write(self, monday: date, renewals: dict[str, str]) -> None:
        arrays = {"digest": pa.array(list(renewals)), "renewal": pa.array(list(renewals.values()))}
        write_day(self._data.path(_FOLDER, monday), monday, arrays)
