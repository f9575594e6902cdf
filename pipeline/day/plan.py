"""A planned day, as the model makes it, the audit reads it and the store keeps it."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from pipeline.basics.columns import arrays_of
from pipeline.day.inputs import DayInputs
from pipeline.day.result import DayResult
from pipeline.day.state import Measurement, State


@dataclass(frozen=True)
class DayPlan:
    day: date
    tables: dict[str, pd.DataFrame]
    opening: State
    closing: State
    measured: list[Measurement]
    scenarios: list["DayPlan"] = field(default_factory=list)
    # Of a plan made after the auction. Those of a bid are in the input tables.
    inputs: DayInputs | None = None

    @cached_property
    def result(self) -> DayResult:
        return self.tables["daily_results"].iloc[0].to_dict()

    @property
    def replanned_at_s(self) -> int | None:
        """The minute of a re-plan. Older ones have only the start of their first interval."""
        if self.result["stage"] != "replanned":
            return None
        rows = self.rows("replans")
        at = rows[0]["at_utc"] if rows else self.result["as_of_utc"]
        return int(pd.Timestamp(at).timestamp())

    @property
    def earlier_version(self) -> int | None:
        """The one whose past a re-plan holds."""
        return next((int(row["earlier_version"]) for row in self.rows("replans")), None)

    def figure(self, column: str) -> float:
        """A number of `result`, for code that goes through several columns."""
        return cast(dict[str, float], self.result)[column]

    def traded(self, column: str) -> np.ndarray:
        """A column of positions. One that the day was stored without is all 0."""
        rows = self.tables["positions"]
        return np.nan_to_num(np.array(arrays_of(rows).get(column, np.zeros(len(rows))), float))

    def rows(self, table: str) -> list[dict[str, Any]]:
        """Of a table that not every plan has."""
        return self.tables[table].to_dict("records") if len(self.tables.get(table, ())) else []

    @property
    def first_open_s(self) -> int | None:
        """Where a re-plan's past ends. None for any plan that was solved as a whole day."""
        if not self.rows("replans"):
            return None
        return int(pd.Timestamp(self.result["as_of_utc"]).timestamp())

    def with_orders_of(self, other: "DayPlan") -> "DayPlan":
        """With its provenance too, which says what rules they were made under."""
        tables = {name: other.tables[name] for name in ("bids", "block_orders", "provenance")}
        return replace(self, tables=self.tables | tables)

    def with_result(self, **columns: Any) -> "DayPlan":
        changed = pd.DataFrame([{**self.result, **columns}])
        return replace(self, tables=self.tables | {"daily_results": changed})
