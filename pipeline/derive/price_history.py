"""Past prices as rows of days, and the quantiles that `future_price_eur_mwh: auto` works from."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.basics.timeline import ONE_DAY, Timeline, from_seconds, midnight_s, to_seconds
from pipeline.derive.averages import shares
from pipeline.sources.feed import Feed
from pipeline.sources.layers import joined

_QUANTILES = np.linspace(0, 1, 21)
# In place of the lowest and highest price, which one odd hour would set.
_TRIM = 0.02


def daily_quarters(feed: Feed, first: date, last: date, timezone: str) -> np.ndarray:
    return daily_prices(feed, first, last, timezone, 15)


def daily_prices(feed: Feed, first: date, last: date, timezone: str, minutes: int) -> np.ndarray:
    """A row per day with a price for each step of the clock, NaN unless the day is whole.

    A doubled hour is averaged, and a skipped one repeats the step before it.
    """
    step_s = 60 * minutes
    count = (midnight_s(last + ONE_DAY, timezone) - midnight_s(first, timezone)) // step_s
    span = Timeline(first, timezone, minutes, count, count)
    rows = joined([feed.known_window(name, span).rows for name in feed.names])
    step = (rows["start_s"] - span.edges_s[0]) // step_s
    lengths_minutes = (rows["end_s"] - rows["start_s"]) / 60
    weights = shares({"probability": rows["probability"], "minutes": lengths_minutes}, span)
    sums = np.bincount(step, weights * rows["value"], count)
    prices = np.where(np.isclose(np.bincount(step, weights, count), 1), sums, np.nan)
    walls_s = to_seconds(from_seconds(span.edges_s[:-1]).tz_convert(timezone).tz_localize(None))
    slots = (walls_s - walls_s[0]) // step_s
    seen = np.bincount(slots)
    means = np.bincount(slots, prices) / seen.clip(min=1)
    rows = means[np.maximum.accumulate(np.where(seen > 0, np.arange(len(seen)), 0))]
    rows = rows.reshape(-1, 1440 // minutes)
    return np.where(np.isnan(rows).any(axis=1, keepdims=True), np.nan, rows)


def price_levels(prices_eur_mwh: np.ndarray) -> pd.DataFrame:
    levels = np.nanquantile(prices_eur_mwh, _QUANTILES.clip(_TRIM, 1 - _TRIM))
    return pd.DataFrame({"quantile": _QUANTILES, "price_eur_mwh": levels, "lookahead": False})
