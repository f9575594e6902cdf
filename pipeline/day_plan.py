"""A planned day, as the model makes it, the audit reads it and the store keeps it."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any

import pandas as pd

from pipeline.state import Measurement, State


@dataclass(frozen=True)
class DayPlan:
    day: date
    tables: dict[str, pd.DataFrame]
    opening: State
    closing: State
    measured: list[Measurement]
    scenarios: list["DayPlan"] = field(default_factory=list)

    @cached_property
    def result(self) -> dict[str, Any]:
        """The day's one row of daily_results."""
        return self.tables["daily_results"].iloc[0].to_dict()
