"""The series of one horizon, a value per interval."""

from dataclasses import dataclass, field

import numpy as np

from pipeline.portfolio.base import Profile, SeriesName
from pipeline.timeline import Timeline


@dataclass(frozen=True)
class DayInputs:
    timeline: Timeline
    price_eur_mwh: list[float]
    inflow_m3s: dict[str, list[float]] = field(default_factory=dict)
    available_mw: dict[str, list[float]] = field(default_factory=dict)
    series: dict[str, list[float]] = field(default_factory=dict)

    def profile(self, profile: Profile) -> list[float]:
        """A portfolio value that may change with time, in each interval."""
        if isinstance(profile, SeriesName):
            return self.series[profile.series]
        if isinstance(profile, list):
            by_minute = np.repeat(profile, 1440 // len(profile))
            starts = [60 * start.hour + start.minute for start in self.timeline.starts_local]
            return [float(by_minute[m : m + self.timeline.minutes].mean()) for m in starts]
        return [float(profile)] * self.timeline.count
