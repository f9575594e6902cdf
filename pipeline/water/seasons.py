"""Days as places in the year, and means over a season."""

from datetime import date

import numpy as np
import pandas as pd

YEAR_DAYS = 365
WEEK_DAYS = 7
WEEK_HOURS = 168


def days_from(first_day: date, count: int, step_days: int = 1) -> pd.DatetimeIndex:
    return pd.date_range(first_day, periods=count, freq=f"{step_days}D")


def day_of_year(days: pd.Index) -> np.ndarray:
    """From 0 to 364. A leap year's last two days share a place."""
    return np.minimum(pd.DatetimeIndex(days).day_of_year.to_numpy() - 1, YEAR_DAYS - 1)


def seasonal_mean(places: np.ndarray, values: np.ndarray, reach_days: int) -> np.ndarray:
    """For each day of the year, over the values within reach, the nearer counting for more.

    It is NaN where there are none.
    """
    from scipy.ndimage import convolve1d

    known = ~np.isnan(values)
    weights = reach_days + 1.0 - np.abs(np.arange(-reach_days, reach_days + 1))
    sums, counts = (
        convolve1d(np.bincount(places[known], part, YEAR_DAYS).astype(float), weights, mode="wrap")
        for part in (values[known], None)
    )
    return np.divide(sums, counts, out=np.full(YEAR_DAYS, np.nan), where=counts > 0)


def days_apart(places: np.ndarray, place: int | np.ndarray) -> np.ndarray:
    """The shorter way round the year."""
    apart = np.abs(places - place)
    return np.minimum(apart, YEAR_DAYS - apart)


def class_means(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Means of the sorted values between these shares of their number, along the last axis."""
    count = values.shape[-1]
    steps = np.arange(count + 1) / count
    overlap = np.diff(np.clip(steps[:, None], edges[:-1], edges[1:]), axis=0)
    return np.sort(values, axis=-1) @ (overlap / np.diff(edges))
