"""What a step tells about its work."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd

from pipeline.day.plan import DayPlan

Figures = dict[str, float | int | str]


@dataclass
class Summary:
    figures: dict[date, Figures] = field(default_factory=dict)
    # The last day's rows.
    preview: pd.DataFrame = field(default_factory=pd.DataFrame)


def result_figures(plan: DayPlan) -> Figures:
    return {k: v for k, v in plan.result.items() if pd.notna(v) and isinstance(v, float | str)}
