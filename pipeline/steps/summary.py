"""What a step tells about its work."""

from dataclasses import dataclass, field
from datetime import date

import pandas as pd


@dataclass
class Summary:
    figures: dict[date, dict[str, float | int | str]] = field(default_factory=dict)
    # The last day's rows.
    preview: pd.DataFrame = field(default_factory=pd.DataFrame)
