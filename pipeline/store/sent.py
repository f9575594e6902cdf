"""The orders that were sent. A record is written once, and holds the whole plan with its inputs."""

import time
from datetime import date
from pathlib import Path
from typing import Literal

import pandas as pd
import pyarrow as pa

from pipeline.day.plan import DayPlan
from pipeline.store.folder import SENT, DataFolder
from pipeline.store.parquet import nested, read_day, typed, write_day
from pipeline.store.plan_cells import plan_cells, plan_from_cells
from pipeline.store.schema import SENDING

ORDER_TABLES = ["bids", "block_orders"]
How = Literal["written", "stood at the gate", "handed back", "rebid"]


class StoredSendings:
    def __init__(self, data: DataFolder) -> None:
        self._data = data

    def _path(self, day: date, number: int) -> Path:
        return self._data.folder / SENT / f"{day}_{number}.parquet"

    def count(self, day: date) -> int:
        number = 0
        while self._path(day, number + 1).exists():
            number += 1
        return number

    def latest(self, day: date) -> DayPlan | None:
        if not (number := self.count(day)):
            return None
        return plan_from_cells(day, read_day(self._path(day, number)))

    def orders(self, day: date) -> pa.Table | None:
        """The cells of those that were sent last, as stored."""
        if not (number := self.count(day)):
            return None
        # Read whole, so that damage anywhere in it is seen.
        stored = read_day(self._path(day, number))
        return stored.select([name for name in ORDER_TABLES if name in stored.schema.names])

    def add(self, plan: DayPlan, how: How) -> None:
        assert plan.inputs is not None
        number = self.count(plan.day) + 1
        row = {"sending": number, "how": how, "version": plan.result["version"]}
        frame = pd.DataFrame([row]).assign(
            noted_utc=pd.Timestamp(int(time.time()), unit="s", tz="UTC")
        )
        cells = plan_cells(plan) | {"sending": nested(typed(frame, SENDING.columns))}
        write_day(self._path(plan.day, number), plan.day, cells)
