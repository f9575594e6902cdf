"""The prices expected in each week to come: a mean, and blocks of hours around it."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.day.forward_price import ForwardPrice
from pipeline.water.forward_curve import RECENT_DAYS, expected_prices, live_quotes
from pipeline.water.seasons import (
    WEEK_DAYS,
    YEAR_DAYS,
    class_means,
    day_of_year,
    days_apart,
    days_from,
    seasonal_mean,
)

_MOST_YEARS = 10
_SHAPE_REACH_DAYS = 30
_SPREAD_REACH_DAYS = 45
_SPREAD_HALF_LIFE_DAYS = 730
# Without a week of prices, the hours lie evenly within this share of their mean.
_ASSUMED_SPREAD = 0.4
# Keeps a ratio to prices near zero finite.
_LEAST_SIZE_EUR_MWH = 1.0
# A week with a mean near zero still has the spread of this share of the usual price.
_LEAST_SIZE_SHARE = 0.25
_SCATTER_WEEKS = 13


@dataclass(frozen=True)
class PriceModel:
    # Each block's share of the week, from the cheapest to the dearest.
    shares: np.ndarray
    # A row per week, and a column per block.
    blocks_eur_mwh: np.ndarray

    @property
    def mean_eur_mwh(self) -> np.ndarray:
        return self.blocks_eur_mwh @ self.shares


def fit_prices(
    history_eur_mwh: pd.DataFrame,
    forwards: list[ForwardPrice],
    first_day: date,
    weeks: int,
    blocks: int,
) -> PriceModel:
    count = _MOST_YEARS * 52 * WEEK_DAYS
    hourly = history_eur_mwh.reindex(days_from(first_day - timedelta(count), count)).astype(float)
    # The mean of a few hours is not the day's.
    daily = hourly.mean(axis=1).where(hourly.count(axis=1) > hourly.shape[1] / 2)
    quotes = live_quotes(forwards, first_day, weeks * WEEK_DAYS)
    known_days = daily.iloc[-YEAR_DAYS:].count()
    if known_days < RECENT_DAYS and not quotes:
        raise HeadraceError(
            f"inputs/prices/ has {known_days} days in the year before {first_day}, and seasonal "
            f"water values need {RECENT_DAYS}. Add older prices, or quotes for the time to come "
            "in inputs/forward_prices/, or set future_price_eur_mwh: auto."
        )
    expected = expected_prices(daily, seasonal_shape(daily), quotes, first_day, weeks * WEEK_DAYS)
    means = expected.reshape(weeks, WEEK_DAYS).mean(axis=1)
    # Blocks narrow towards the dearest hours, for which a store that is nearly empty waits.
    edges = 1 - np.linspace(1, 0, blocks + 1) ** 1.5
    past, starts = _PastWeeks(hourly, edges), days_from(first_day, weeks, WEEK_DAYS)
    if len(past.seen):
        spread = past.spread(means, day_of_year(starts), _quoted_alone(quotes, starts))
    else:
        spread = _assumed_spread(means, edges)
    return PriceModel(np.diff(edges), means[:, None] + spread)


def seasonal_shape(daily_eur_mwh: pd.Series) -> np.ndarray:
    """By day of the year, the price over that of the year around it. Its mean is 1."""
    year = daily_eur_mwh.rolling(YEAR_DAYS, center=True, min_periods=270)
    size = daily_eur_mwh.abs().rolling(YEAR_DAYS, center=True, min_periods=270).mean()
    deviation = (daily_eur_mwh - year.mean()) / size.clip(lower=_LEAST_SIZE_EUR_MWH)
    places = day_of_year(daily_eur_mwh.index)
    shape = np.nan_to_num(
        seasonal_mean(places, deviation.clip(-0.75, 0.75).to_numpy(), _SHAPE_REACH_DAYS)
    )
    # Much of a single year's course is chance.
    years = deviation.count() / YEAR_DAYS
    shape = 1 + shape * years / (years + 0.5)
    return shape / shape.mean()


def _assumed_spread(means_eur_mwh: np.ndarray, edges: np.ndarray) -> np.ndarray:
    return np.outer(np.abs(means_eur_mwh), _ASSUMED_SPREAD * (edges[:-1] + edges[1:] - 1))


def _quoted_alone(quotes: list[ForwardPrice], starts: pd.DatetimeIndex) -> np.ndarray:
    """For each week, whether a product of a week or less covers its middle."""
    short = [quote for quote in quotes if (quote.last_day - quote.first_day).days < WEEK_DAYS]
    middles = (starts + timedelta(WEEK_DAYS // 2)).date
    return np.array([any(q.first_day <= day <= q.last_day for q in short) for day in middles])


class _PastWeeks:
    """Those with most of their hours, each as blocks between `edges`."""

    def __init__(self, hourly: pd.DataFrame, edges: np.ndarray) -> None:
        starts = hourly.index[::WEEK_DAYS]
        by_week = hourly.to_numpy().reshape(len(starts), WEEK_DAYS * hourly.shape[1])
        self.seen = np.flatnonzero((~np.isnan(by_week)).sum(axis=1) > 0.8 * by_week.shape[1])
        self._places, self._shares = day_of_year(starts[self.seen]), np.diff(edges)
        blocks = [class_means(week[~np.isnan(week)], edges) for week in by_week[self.seen]]
        self._blocks = np.reshape(blocks, (len(self.seen), len(self._shares)))
        self._means = self._blocks @ self._shares
        # A spread grows with the size of prices, which is their mean unless some are negative.
        self._sizes = np.abs(self._blocks) @ self._shares

    def spread(self, means: np.ndarray, places: np.ndarray, is_sure: np.ndarray) -> np.ndarray:
        """Each block less the mean, for weeks to come that begin at these places in the year."""
        # Other seasons count a little, which is all there is in a short history.
        apart = days_apart(self._places, places[:, None])
        weights = np.maximum(1 - apart / _SPREAD_REACH_DAYS, 0.01)
        weights *= 0.5 ** (WEEK_DAYS * (self.seen[-1] - self.seen) / _SPREAD_HALF_LIFE_DAYS)
        weights /= weights.sum(axis=1, keepdims=True)
        past_sizes = np.maximum(weights @ self._sizes, _LEAST_SIZE_EUR_MWH)
        spreads = weights @ (self._blocks - self._means[:, None]) / past_sizes[:, None]
        # A store gains from weeks that turn out dear or cheap as it does from such hours.
        variances = np.maximum(spreads**2 @ self._shares, 1e-12)
        widening = np.where(is_sure, 1, np.sqrt(1 + self._weekly_scatter() ** 2 / variances))
        sizes = np.maximum(np.abs(means), _LEAST_SIZE_SHARE * np.abs(means).mean())
        sizes += weights @ (self._sizes - np.abs(self._means))
        spreads *= sizes[:, None]
        # That alone makes no price negative.
        most = np.maximum(means / np.maximum(-spreads[:, 0], 1e-12), 1)
        return spreads * np.minimum(widening, most)[:, None]

    def _weekly_scatter(self) -> float:
        """The standard deviation of a week's mean about its neighbours', over their size."""
        around = pd.DataFrame({"mean": self._means, "size": self._sizes})
        around = around.rolling(_SCATTER_WEEKS, center=True, min_periods=1).mean()
        scatter = (self._means - around["mean"]) / around["size"].clip(lower=_LEAST_SIZE_EUR_MWH)
        # From the median, so that one spike does not count.
        return 1.48 * float(scatter.iloc[-3 * 52 :].abs().median())
