"""A planned day, as the model makes it, the audit reads it and the store keeps it."""

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from pipeline.day.inputs import DayInputs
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
    def result(self) -> dict[str, Any]:
        """The day's one row of daily_results."""
        return self.tables["daily_results"].iloc[0].to_dict()

    def with_result(self, **columns: Any) -> "DayPlan":
        changed = pd.DataFrame([self.result | columns])
        return replace(self, tables=self.tables | {"daily_results": changed})
