"""The intervals of a re-plan that were over when it was made."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipeline.audit.sheet import Rows, Sheet
from pipeline.basics.timeline import Timeline, to_seconds
from pipeline.day.plan import DayPlan

SET_POINT_COLUMNS = ("running", "power_mw", "flow_m3s", "curtailed_mw")


def part_of(plan: DayPlan, timeline: Timeline) -> DayPlan:
    """With the rows of these intervals only, and the whole day's figures and states."""
    first_s, until_s = timeline.edges_s[[0, -1]]

    def within(rows: pd.DataFrame) -> pd.DataFrame:
        if "start_utc" not in rows or not len(rows):
            return rows
        starts_s = to_seconds(rows["start_utc"])
        return rows[(first_s <= starts_s) & (starts_s < until_s)].reset_index(drop=True)

    return replace(plan, tables={name: within(rows) for name, rows in plan.tables.items()})


class PastSheet(Sheet):
    judges_limits = False

    def placed(self, table: str, **keys: str) -> list[tuple[int, dict[str, Any]]]:
        """The rows with these values, each with its interval."""
        start_s, seconds = self.timeline.edges_s[0], 60 * self.timeline.minutes
        return [
            (int(row["start_utc"].timestamp() - start_s) // seconds, row)
            for row in self._records[table]
            if all(row[key] == value for key, value in keys.items())
        ]

    @cached_property
    def _records(self) -> dict[str, list[dict[str, Any]]]:
        return {t: self.plan.rows(t) for t in ("set_points", "corrections", "replan_starts")}

    def set_points(self, plant: str, unit: str, rows: Rows) -> Rows:
        """What was planned for a unit whose rows of the schedule are `rows`."""
        planned = {column: rows[column].copy() for column in SET_POINT_COLUMNS}
        for t, row in self.placed("set_points", plant=plant, unit=unit):
            for column, values in planned.items():
                values[t] = row[column]
        return planned

    def corrections(self, name: str, unit: str, cause: str) -> np.ndarray:
        amounts = np.zeros(self.count)
        for t, row in self.placed("corrections", name=name, amount_unit=unit, cause=cause):
            amounts[t] += row["amount"]
        return amounts

    def interval_ended_by(self, instant_s: int) -> int:
        """That in which the instant falls, or which it ends."""
        return int(-((self.timeline.edges_s[0] - instant_s) // (60 * self.timeline.minutes)) - 1)
