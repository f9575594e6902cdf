"""The series of one horizon, a value per interval."""

import math
from dataclasses import dataclass, field

import numpy as np

from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import ByDate, Profile, SeriesName
from pipeline.state import Measurement
from pipeline.timeline import Timeline


@dataclass(frozen=True)
class DayInputs:
    timeline: Timeline
    price_eur_mwh: list[float]
    inflow_m3s: dict[str, list[float]] = field(default_factory=dict)
    available_mw: dict[str, list[float]] = field(default_factory=dict)
    series: dict[str, list[float]] = field(default_factory=dict)
    # Evenly spaced quantiles of recent prices, from the lowest to the highest.
    price_levels_eur_mwh: list[float] = field(default_factory=list)
    measured: list[Measurement] = field(default_factory=list)

    def profile(self, profile: Profile | None, default: float = 0.0) -> list[float]:
        """A portfolio value that may change with time, in each interval."""
        if isinstance(profile, SeriesName):
            return self.series[profile.series]
        if isinstance(profile, ByDate):
            return [profile.on(start.date()) for start in self.timeline.starts_local]
        if isinstance(profile, list):
            by_minute = np.repeat(profile, 1440 // len(profile))
            starts = [60 * start.hour + start.minute for start in self.timeline.starts_local]
            return [float(by_minute[m : m + self.timeline.minutes].mean()) for m in starts]
        return [default if profile is None else float(profile)] * self.timeline.count

    def outage_limit_mw(
        self, portfolio: Portfolio, plant: str, unit: str | None = None
    ) -> list[float]:
        """Infinite where no outage touches the interval."""
        edges_s = self.timeline.edges_s
        limit_mw = np.full(self.timeline.count, math.inf)
        for outage in portfolio.outages:
            if (outage.plant, outage.unit) == (plant, unit):
                begins_s, until_s = outage.span_s(self.timeline.timezone)
                touched = (edges_s[1:] > begins_s) & (edges_s[:-1] < until_s)
                limit_mw[touched] = np.minimum(limit_mw[touched], outage.max_mw)
        return limit_mw.tolist()
