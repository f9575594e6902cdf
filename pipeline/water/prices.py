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
    spreads = _spreads(hourly, day_of_year(days_from(first_day, weeks, WEEK_DAYS)), edges)
    return PriceModel(np.diff(edges), means[:, None] + _sizes(means)[:, None] * spreads)


def seasonal_shape(daily_eur_mwh: pd.Series) -> np.ndarray:
    """By day of the year, the price over that of the year around it. Its mean is 1."""
    year = daily_eur_mwh.rolling(YEAR_DAYS, center=True, min_periods=270)
    size = daily_eur_mwh.abs().rolling(YEAR_DAYS, center=True, min_periods=270).mean()
    deviation = (daily_eur_mwh - year.mean()) / size.clip(lower=_LEAST_SIZE_EUR_MWH)
    places = day_of_year(daily_eur_mwh.index)
    shape = np.nan_to_num(
        seasonal_mean(places, deviation.clip(-0.75, 0.75).to_numpy(), _SHAPE_REACH_DAYS)
    )
    # One year's course is as much chance as season.
    years = deviation.count() / YEAR_DAYS
    shape = 1 + shape * years / (years + 1)
    return shape / shape.mean()


def _sizes(means_eur_mwh: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(means_eur_mwh), _LEAST_SIZE_EUR_MWH)


def _spreads(hourly: pd.DataFrame, places: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """For weeks that begin at these places in the year: each block less the mean, over its size."""
    starts = hourly.index[::WEEK_DAYS]
    by_week = hourly.to_numpy().reshape(len(starts), WEEK_DAYS * hourly.shape[1])
    seen = np.flatnonzero((~np.isnan(by_week)).sum(axis=1) > 0.8 * by_week.shape[1])
    if not len(seen):
        return np.tile(_ASSUMED_SPREAD * (edges[:-1] + edges[1:] - 1), (len(places), 1))
    blocks = np.array([class_means(week[~np.isnan(week)], edges) for week in by_week[seen]])
    means = blocks @ np.diff(edges)
    sizes = _sizes(np.abs(blocks) @ np.diff(edges))
    apart = days_apart(day_of_year(starts[seen]), places[:, None])
    # Other seasons count a little, which is all there is in a short history.
    weights = np.maximum(1 - apart / _SPREAD_REACH_DAYS, 0.01)
    weights *= 0.5 ** (WEEK_DAYS * (seen[-1] - seen) / _SPREAD_HALF_LIFE_DAYS)
    return weights @ (blocks - means[:, None]) / (weights @ sizes)[:, None]
