"""The next day's hourly prices from those before it: a ridge regression for each hour.

Like LEAR, it regresses on whole lagged days after an inverse hyperbolic sine, and averages fits of
different memory. Days are rows of 24 clock hours; a day that is missing is NaN.
"""

from datetime import date, timedelta
from functools import cache

import numpy as np
from dateutil.easter import easter

from pipeline.basics.timeline import days_between

LEAST_DAYS = 42
_LAGS = (1, 2, 3, 7)
# The half-life of a day's weight in days, and the ridge penalty per unit of weight.
# These and the features were chosen on French, Dutch and German prices of 2015, 2022 and 2023.
_FITS = ((60, 0.15), (365, 0.03))
_REWEIGHTINGS = 1


def forecast_days(history: np.ndarray, first: date, days: int) -> np.ndarray:
    """Each day after the first is made from the forecasts before it."""
    for n in range(days):
        history = np.vstack([history, forecast_day(history, first + timedelta(n))])
    return history[-days:]


def forecast_day(history: np.ndarray, day: date) -> np.ndarray:
    """`history` ends with the day before `day`, which must be there."""
    filled = _with_gaps_held(history)
    rows = np.arange(max(_LAGS), len(history))
    usable = rows[~np.isnan(history[rows, 0] + history[rows - 1, 0] + filled[rows - max(_LAGS), 0])]
    if len(usable) < LEAST_DAYS:
        return plain_forecast(history)
    targets = np.append(usable, len(history))
    week = filled[targets[:, None] - np.arange(1, 8)]
    # Against yesterday's level and the recent spread, so that a cheap month teaches a dear one.
    level = week[:, 0].mean(axis=1, keepdims=True)
    spread = np.abs(week - level[:, :, None]).mean(axis=(1, 2))[:, None]
    scale = 1.5 * (spread + spread.mean()) + 1e-6
    yesterday, *earlier = (np.arcsinh((filled[targets - lag] - level) / scale) for lag in _LAGS)
    calendar = _calendars(day - timedelta(len(history)), day)[targets]
    outline = np.hstack(
        [yesterday.reshape(-1, 6, 4).mean(axis=2), yesterday[:, -1:], level / scale / 2]
    )
    features = np.hstack(
        [
            yesterday,
            *(0.6 * earlier_day for earlier_day in earlier),
            np.arcsinh((week.mean(axis=1) - level) / scale),
            2 * np.column_stack([yesterday[:, -1], yesterday.min(axis=1), yesterday.max(axis=1)]),
            level / scale / 2,
            4 * calendar,
            # Monday, Saturday and Sunday follow their eve in ways of their own.
            *(2 * calendar[:, [weekday]] * outline for weekday in (0, 5, 6)),
        ]
    )
    goal = np.arcsinh((history[usable] - level[:-1]) / scale[:-1])
    ages = len(history) - usable
    # Asking the system for fresh memory at each step takes longer than the arithmetic.
    room = np.empty((2, *features.shape))
    fits = [_ridge(features, goal, 0.5 ** (ages / days), ridge, room) for days, ridge in _FITS]
    return level[-1] + scale[-1] * np.sinh(np.mean(fits, axis=0))


def plain_forecast(history: np.ndarray) -> np.ndarray:
    """The mean of the last day and, if it is there, the same weekday."""
    return np.nanmean([history[-1], history[-7] if len(history) >= 7 else history[-1]], axis=0)


def _with_gaps_held(history: np.ndarray) -> np.ndarray:
    there = ~np.isnan(history[:, 0])
    return history[np.maximum.accumulate(np.where(there, np.arange(len(history)), 0))]


def _calendars(first: date, last: date) -> np.ndarray:
    years = np.vstack([_year_calendar(year) for year in range(first.year, last.year + 1)])
    return years[first.timetuple().tm_yday - 1 :]


@cache
def _year_calendar(year: int) -> np.ndarray:
    return np.array([_calendar(day) for day in days_between(date(year, 1, 1), date(year, 12, 31))])


def _calendar(day: date) -> list[float]:
    holiday, after = _is_holiday(day), _is_holiday(day - timedelta(1))
    return [*(float(day.weekday() == n) for n in range(7)), float(holiday), float(after)]


def _is_holiday(day: date) -> bool:
    """Weekdays that are free in most of Europe."""
    since_easter = (day - easter(day.year)).days
    fixed = (day.month, day.day) in ((1, 1), (5, 1), (8, 15), (11, 1), (12, 25), (12, 26))
    return day.weekday() < 5 and (fixed or since_easter in (1, 39, 50))


def _ridge(
    features: np.ndarray, goal: np.ndarray, weights: np.ndarray, ridge: float, room: np.ndarray
) -> np.ndarray:
    """The last row of `features` is the one to forecast. Days that fit badly count less."""
    robust_weights = weights
    for left in range(_REWEIGHTINGS, -1, -1):
        robust_weights = robust_weights / robust_weights.sum()
        x = np.subtract(features, robust_weights @ features[:-1], out=room[0])
        weighted = np.multiply(x[:-1], robust_weights[:, None], out=room[1, :-1]).T
        mean = robust_weights @ goal
        slopes = np.linalg.solve(
            weighted @ x[:-1] + ridge * np.eye(x.shape[1]), weighted @ (goal - mean)
        )
        if left:
            miss = np.abs(x[:-1] @ slopes + mean - goal).mean(axis=1)
            robust_weights = weights / np.maximum(miss, np.median(miss) / 2 + 1e-9)
    return x[-1] @ slopes + mean
