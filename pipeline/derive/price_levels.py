"""Recent prices, and the quantiles of them that `future_price_eur_mwh: auto` works from."""

from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.portfolio.portfolio import Portfolio
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues

_QUANTILES = np.linspace(0, 1, 21)
# In place of the lowest and highest price, which one odd hour would set.
_TRIM = 0.02


class PriceHistory:
    def __init__(self, feed: Feed, portfolio: Portfolio) -> None:
        self._feed, self._portfolio = feed, portfolio
        self._days: dict[date, np.ndarray | None] = {}

    def of_day(self, day: date) -> np.ndarray | None:
        """By market interval. None unless the day is whole, without filled values."""
        if day not in self._days:
            timeline = self._portfolio.timeline(day)
            try:
                rows = self._feed.window(self._portfolio.market.zone, day, lookahead=False).rows
            except MissingValues:
                self._days[day] = None
            else:
                interval = (rows["start_s"] - timeline.edges_s[0]) // (60 * timeline.minutes)
                share = (rows["end_s"] - rows["start_s"]) / (60 * timeline.minutes)
                means = np.bincount(
                    interval, share * rows["value"] * np.nan_to_num(rows["probability"], nan=1)
                )
                self._days[day] = None if rows["filled"].any() else means
        return self._days[day]

    def recent(self, day: date) -> np.ndarray:
        """Of the days before; with none of them, the day's own."""
        back = range(1, self._portfolio.planning.recent_days + 1)
        known = [p for n in back if (p := self.of_day(day - timedelta(n))) is not None]
        zone = self._portfolio.market.zone
        return np.concatenate(known) if known else self._feed.window(zone, day).rows["value"]


def price_levels(prices_eur_mwh: np.ndarray) -> pd.DataFrame:
    levels = np.quantile(prices_eur_mwh, _QUANTILES.clip(_TRIM, 1 - _TRIM))
    return pd.DataFrame({"quantile": _QUANTILES, "price_eur_mwh": levels})
