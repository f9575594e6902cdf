"""A planned day, as the model makes it, the audit reads it and the store keeps it."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, cast

import pandas as pd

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

    def figure(self, column: str) -> float:
        """A number of `result`, for code that goes through several columns."""
        return cast(dict[str, float], self.result)[column]

    def with_result(self, **columns: Any) -> "DayPlan":
        changed = pd.DataFrame([{**self.result, **columns}])
        return replace(self, tables=self.tables | {"daily_results": changed})
