"""A day's plans: drafts until they have passed the audit, the published one, and its versions."""

from datetime import date
from typing import Any

import pyarrow as pa

from pipeline.day.plan import DayPlan
from pipeline.day.state import Measurement, State
from pipeline.store.files import write_atomically
from pipeline.store.folder import CLEARED_DRAFTS, DRAFTS, RESULTS, VERSIONS, DataFolder
from pipeline.store.parquet import (
    Damaged,
    read_day,
    write_day,
)
from pipeline.store.plan_cells import plan_cells, plan_from_cells, states_from_cells
from pipeline.store.schema import INPUT_TABLES


class StoredPlans:
    def __init__(self, data: DataFolder) -> None:
        self._data = data

    def write(self, table: str, plan: DayPlan, digest: str = "") -> None:
        write_day(self._data.path(table, plan.day), plan.day, plan_cells(plan), digest)

    def publish(self, plan: DayPlan) -> None:
        """The version before is kept. A bid brings its inputs along; a later stage, the prices."""
        day, is_bid = plan.day, plan.result["stage"] == "bid"
        number = 1
        if self._data.has(RESULTS, day):
            try:
                number = _result(read_day(self._data.path(RESULTS, day)))["version"] + 1
                kept = self._data.folder / VERSIONS / f"{day}_{number - 1}.parquet"
            except Damaged:
                number = 2 + len(list((self._data.folder / VERSIONS).glob(f"{day}_*")))
                kept = self._data.folder / VERSIONS / f"{day}_{number - 1}.damaged"
            write_atomically(kept, self._data.path(RESULTS, day).read_bytes())
        for table in INPUT_TABLES if is_bid else ["prices"]:
            if self._data.has(f"{DRAFTS}/{table}", day):
                self._data.path(f"{DRAFTS}/{table}", day).replace(self._data.path(table, day))
        self.write(RESULTS, plan.with_result(version=number))
        self._data.path(DRAFTS if is_bid else CLEARED_DRAFTS, day).unlink(missing_ok=True)

    def result(self, day: date) -> dict[str, Any]:
        return _result(read_day(self._data.path(RESULTS, day), ["daily_results"]))

    def closing_state(self, day: date, known_s: int | None = None) -> State:
        """Of the latest version, or of the latest that applied by `known_s`."""
        columns = ["daily_results", "states", "measured_state"]
        stored = read_day(self._data.path(RESULTS, day), columns)
        while (
            known_s
            and (result := _result(stored))["stage"] == "replanned"
            and result["as_of_utc"].timestamp() > known_s
        ):
            stored = read_day(
                self._data.folder / VERSIONS / f"{day}_{result['version'] - 1}.parquet", columns
            )
        return states_from_cells(stored)[1]

    def read(self, table: str, day: date) -> DayPlan:
        return plan_from_cells(day, read_day(self._data.path(table, day)))

    def states(self, table: str, day: date) -> tuple[State, State, list[Measurement]]:
        """The opening and the closing one, and what was measured of the first."""
        return states_from_cells(
            read_day(self._data.path(table, day), ["states", "measured_state"])
        )

    def discard_draft(self, day: date, keep_bid: bool = False) -> None:
        for table in (CLEARED_DRAFTS,) if keep_bid else (CLEARED_DRAFTS, DRAFTS):
            self._data.path(table, day).unlink(missing_ok=True)


def _result(stored: pa.Table) -> dict[str, Any]:
    return stored["daily_results"].to_pylist()[0][0]
