"""Past prices as rows of days, and the quantiles that `future_price_eur_mwh: auto` works from."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.basics.timeline import ONE_DAY, Timeline, from_seconds, midnight_s, to_seconds
from pipeline.derive.averages import shares
from pipeline.sources.feed import Feed

_QUANTILES = np.linspace(0, 1, 21)
# In place of the lowest and highest price, which one odd hour would set.
_TRIM = 0.02


def daily_quarters(feed: Feed, first: date, last: date, timezone: str) -> np.ndarray:
    """A row of 96 clock quarters per day, NaN unless the day is whole.

    A doubled hour is averaged, and a skipped one repeats the quarter before it.
    """
    count = (midnight_s(last + ONE_DAY, timezone) - midnight_s(first, timezone)) // 900
    span = Timeline(first, timezone, 15, count, count)
    pieces = feed.known_pieces(span)
    quarter, weights = span.interval_of(pieces["start_utc"]), shares(pieces, span)
    sums = np.bincount(quarter, weights * pieces["value"].to_numpy(), count)
    prices = np.where(np.isclose(np.bincount(quarter, weights, count), 1), sums, np.nan)
    walls_s = to_seconds(from_seconds(span.edges_s[:-1]).tz_convert(timezone).tz_localize(None))
    slots = (walls_s - walls_s[0]) // 900
    seen = np.bincount(slots)
    means = np.bincount(slots, prices) / seen.clip(min=1)
    rows = means[np.maximum.accumulate(np.where(seen > 0, np.arange(len(seen)), 0))].reshape(-1, 96)
    return np.where(np.isnan(rows).any(axis=1, keepdims=True), np.nan, rows)


def price_levels(prices_eur_mwh: np.ndarray) -> pd.DataFrame:
    levels = np.nanquantile(prices_eur_mwh, _QUANTILES.clip(_TRIM, 1 - _TRIM))
    return pd.DataFrame({"quantile": _QUANTILES, "price_eur_mwh": levels, "lookahead": False})
