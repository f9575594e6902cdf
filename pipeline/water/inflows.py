"""A river's weekly inflows: seasonal means, times one index of wetness that persists.

The index is the river's inflow of energy over its seasonal mean. From week to week,

    index = noise * (1 - persistence + persistence * index of the week before)

which is never negative, and linear in the week before, as cuts require.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.water.seasons import (
    WEEK_DAYS,
    YEAR_DAYS,
    class_means,
    day_of_year,
    days_apart,
    days_from,
    seasonal_mean,
)

LEAST_YEARS = 3
# The length of a climate normal.
_MOST_YEARS = 30
# Three years of a gauge still count with a few weeks missing.
_LEAST_DAYS = int(0.95 * LEAST_YEARS * YEAR_DAYS)
_LONGEST_UNSEEN_DAYS = 60
_MEAN_REACH_DAYS = 7
_NOISE_REACH_DAYS = 28
_MOST_PERSISTENCE = 0.95
# Classes of noise, from dry to wet. The last is narrow, because floods are what spills.
_CLASS_EDGES = np.array([0, 0.12, 0.42, 0.75, 0.94, 1])
# Far ahead, three wider classes will do. They begin with these.
_NEAR_WEEKS, _FAR_CLASSES = 30, [0, 2, 3]


@dataclass(frozen=True)
class InflowModel:
    """Arrays have a row per week. An inflow is `mean_m3s * index - drain_m3s`."""

    # A column per reservoir.
    mean_m3s: np.ndarray
    # The mean of the negative net inflows, which do not grow with the wetness.
    drain_m3s: np.ndarray
    persistence: np.ndarray
    # A column per class, with a mean of 1.
    noise: np.ndarray
    chances: np.ndarray
    opening_index: float

    def classes(self, week: int) -> tuple[np.ndarray, np.ndarray]:
        """Their chances and their noise."""
        if week < _NEAR_WEEKS or len(self.chances) == 1:
            return self.chances, self.noise[week]
        chances = np.add.reduceat(self.chances, _FAR_CLASSES)
        return chances, np.add.reduceat(self.chances * self.noise[week], _FAR_CLASSES) / chances

    @property
    def expected_index(self) -> np.ndarray:
        """Of the week before the first, and then of each week."""
        return 1 + (self.opening_index - 1) * np.cumprod([1, *self.persistence])

    @property
    def expected_m3s(self) -> np.ndarray:
        return self.mean_m3s * self.expected_index[1:, None] - self.drain_m3s


def fit_inflows(
    history_m3s: pd.DataFrame, mwh_he: dict[str, float], first_day: date, weeks: int
) -> InflowModel:
    """For the reservoirs in `mwh_he`, which says what each one's water yields."""
    if not mwh_he:
        none = np.zeros((weeks, 0))
        return InflowModel(none, none, np.zeros(weeks), np.ones((weeks, 1)), np.ones(1), 1.0)
    daily_m3s = _recent_years(history_m3s, list(mwh_he), first_day)
    # Of the week that ends on each day.
    weekly_m3s = daily_m3s.rolling(WEEK_DAYS, min_periods=4).mean().to_numpy()
    places = day_of_year(daily_m3s.index)
    means_m3s, drains_m3s = _seasonal_flows(daily_m3s, weekly_m3s, places)
    # Water that yields nothing still counts a little, so that there always is an index.
    weights = np.array(list(mwh_he.values())) + 1e-6
    index = _wetness(np.maximum(weekly_m3s, 0) * weights, means_m3s[places] * weights)
    before = np.concatenate([np.full(WEEK_DAYS, np.nan), index[:-WEEK_DAYS]])
    persistence = _persistence(places, before, index)
    noise = index / (1 + persistence[places] * (before - 1))
    ends = day_of_year(days_from(first_day + timedelta(WEEK_DAYS - 1), weeks, WEEK_DAYS))
    known = ~np.isnan(noise)
    return InflowModel(
        means_m3s[ends],
        drains_m3s[ends],
        persistence[ends],
        np.array([_classes(places[known], noise[known], end) for end in ends]),
        np.diff(_CLASS_EDGES),
        _opening_index(index, persistence[places]),
    )


def _recent_years(history_m3s: pd.DataFrame, names: list[str], first_day: date) -> pd.DataFrame:
    count = _MOST_YEARS * YEAR_DAYS
    days = days_from(first_day - timedelta(count), count)
    daily_m3s = history_m3s.reindex(index=days, columns=names).astype(float)
    for name, known_days in daily_m3s.count().items():
        if known_days < _LEAST_DAYS:
            raise HeadraceError(
                f"inputs/inflows/ has {known_days} days of '{name}' in the {_MOST_YEARS} years "
                f"before {first_day}, and seasonal water values need {LEAST_YEARS} years. Add "
                "older inflows (daily means will do), or set future_price_eur_mwh: auto."
            )
    return daily_m3s


def _seasonal_flows(
    daily_m3s: pd.DataFrame, weekly_m3s: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The means of the gains and of the drains, by day of the year and reservoir."""
    year = np.arange(YEAR_DAYS)
    flows_m3s = np.empty((2, YEAR_DAYS, len(daily_m3s.columns)))
    for column, name in enumerate(daily_m3s.columns):
        for side, sign in enumerate((1, -1)):
            part_m3s = np.maximum(sign * weekly_m3s[:, column], 0)
            mean_m3s = seasonal_mean(places, part_m3s, _MEAN_REACH_DAYS)
            seen = year[~np.isnan(mean_m3s)]
            if YEAR_DAYS - len(seen) > _LONGEST_UNSEEN_DAYS:
                raise HeadraceError(
                    f"inputs/inflows/ has no week of '{name}', in any year, around "
                    f"{YEAR_DAYS - len(seen)} days of the year. Seasonal water values need daily "
                    "inflows in every season. Add them, or set future_price_eur_mwh: auto."
                )
            flows_m3s[side, :, column] = np.interp(year, seen, mean_m3s[seen], period=YEAR_DAYS)
    return flows_m3s[0], flows_m3s[1]


def _wetness(inflow_mw: np.ndarray, usual_mw: np.ndarray) -> np.ndarray:
    """Over the reservoirs that have a value. NaN where they usually get nothing."""
    usual = np.where(np.isnan(inflow_mw), 0, usual_mw).sum(axis=1)
    total = np.nansum(inflow_mw, axis=1)
    return np.divide(total, usual, out=np.full(len(usual), np.nan), where=usual > 0)


def _persistence(places: np.ndarray, before: np.ndarray, index: np.ndarray) -> np.ndarray:
    """By day of the year: the slope of a week's index on that of the week before."""
    product, square = (
        np.nan_to_num(seasonal_mean(places, values, _NOISE_REACH_DAYS))
        for values in ((before - 1) * (index - 1), (before - 1) ** 2 + 0 * index)
    )
    return np.clip(product / np.maximum(square, 1e-12), 0, _MOST_PERSISTENCE)


def _classes(places: np.ndarray, noise: np.ndarray, place: int) -> np.ndarray:
    near = noise[days_apart(places, place) <= _NOISE_REACH_DAYS]
    if not near.any():
        return np.ones(len(_CLASS_EDGES) - 1)
    return class_means(near, _CLASS_EDGES) / near.mean()


def _opening_index(index: np.ndarray, persistence: np.ndarray) -> float:
    """The last that is known, faded by the weeks that have passed since."""
    known = np.flatnonzero(~np.isnan(index))
    if not len(known):
        return 1.0
    kept = np.prod(persistence[known[-1] + 1 :] ** (1 / WEEK_DAYS))
    return float(1 + (index[known[-1]] - 1) * kept)
