"""The portfolio's profiles and outages over the weeks to come, as known at the gate."""

import math
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.day.inputs import DayInputs
from pipeline.portfolio.levels import LevelSeries
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import ByDate, Profile, SeriesName
from pipeline.water.seasons import WEEK_DAYS, WEEK_HOURS, days_from

# So that a day falls on the same weekday.
_YEAR_BACK_DAYS = 52 * WEEK_DAYS


class Conditions:
    def __init__(
        self, portfolio: Portfolio, series: pd.DataFrame, first_day: date, weeks: int
    ) -> None:
        self.portfolio, self.weeks = portfolio, weeks
        self._series, self._first_day = series, first_day
        # One more day, for the limits at the last midnight.
        self._days = days_from(first_day, weeks * WEEK_DAYS + 1)
        known_s = portfolio.clocks.known_by_s(first_day)
        self._inputs = DayInputs(portfolio.timeline(first_day), [], as_of_s=known_s)

    def daily(self, profile: Profile | None, default: float = 0.0) -> np.ndarray:
        """Each day's mean."""
        if isinstance(profile, LevelSeries):
            return profile.curve.volumes_hm3(self._continued(profile.series))
        if isinstance(profile, SeriesName):
            return self._continued(profile.series)
        if isinstance(profile, ByDate):
            return np.array([profile.on(day) for day in self._days.date])
        return np.full(len(self._days), default if profile is None else np.mean(profile), float)

    def at_day_end(self, profile: Profile | None, default: float = 0.0) -> np.ndarray:
        return self.daily(profile[-1] if isinstance(profile, list) else profile, default)

    def weekly(self, profile: Profile | None, default: float = 0.0) -> np.ndarray:
        return self.daily(profile, default)[:-1].reshape(self.weeks, WEEK_DAYS).mean(axis=1)

    def outage_limit_mw(self, plant: str, unit: str | None = None) -> np.ndarray:
        """In each hour. Infinite where no outage touches it."""
        limit_mw = np.full(self.weeks * WEEK_HOURS, math.inf)
        starts_s = self._inputs.timeline.edges_s[0] + 3600 * np.arange(len(limit_mw))
        for span in self._inputs.outage_spans(self.portfolio, plant):
            if span.unit == unit:
                touched = (starts_s + 3600 > span.begins_s) & (starts_s < span.until_s)
                limit_mw[touched] = np.minimum(limit_mw[touched], span.max_mw)
        return limit_mw

    def _continued(self, name: str) -> np.ndarray:
        """The series where it reaches, else as a year before, else its last value."""
        known = self._series[name].dropna().sort_index() if name in self._series else pd.Series()
        if known.empty:
            raise HeadraceError(
                f"inputs/series/ has no value of '{name}' that is known before {self._first_day}, "
                "and seasonal water values need one. Add it, or set future_price_eur_mwh: auto."
            )
        values = known.reindex(self._days)
        years = (self._days[-1] - known.index[0]).days // _YEAR_BACK_DAYS
        for back in range(1, years + 1):
            earlier = known.reindex(self._days - timedelta(back * _YEAR_BACK_DAYS))
            values = values.where(values.notna(), earlier.to_numpy())
        last = known.reindex(self._days, method="ffill").fillna(known.iloc[0])
        return values.fillna(last).to_numpy(dtype=float)
