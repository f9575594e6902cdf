"""The built-in price forecast: a point, and paths from how earlier forecasts erred."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from pipeline.basics.timeline import Timeline
from pipeline.forecast.price_model import forecast_days
from pipeline.forecast.scenarios import Ensemble

QUANTILES = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_ERROR_DAYS = 90
_SHAPE_DAYS = 14
_LEAST_ERRORS = 3


@dataclass(frozen=True)
class PriceForecast:
    point_eur_mwh: np.ndarray
    # A row per path; as many as there are, before any is chosen as a scenario.
    paths: Ensemble
    method: str

    def quantiles_eur_mwh(self) -> np.ndarray:
        (values,) = self.paths.values.values()
        return np.quantile(
            values, QUANTILES, axis=0, weights=self.paths.probability, method="inverted_cdf"
        )

    def scenarios(self, count: int) -> Ensemble:
        """One from each slice of the paths ordered by their mean, which keeps the tails."""
        ((zone, values),) = self.paths.values.items()
        if len(values) <= count:
            return self.paths
        order = np.argsort(values.mean(axis=1), kind="stable")
        slices = np.array_split(order, count)
        kept = [numbers[len(numbers) // 2] for numbers in slices]
        chances = np.array([self.paths.probability[numbers].sum() for numbers in slices])
        return Ensemble([self.paths.labels[n] for n in kept], chances, {zone: values[kept]})


class Forecaster:
    """`quarters` has a row of 96 clock quarters per day from `first` on, NaN for a missing day."""

    def __init__(
        self,
        quarters: np.ndarray,
        first: date,
        history_days: int,
        model: Callable[[np.ndarray, date, int], np.ndarray] = forecast_days,
    ) -> None:
        self._quarters, self._first, self._history_days = quarters, first, history_days
        self._hours, self._model = quarters.reshape(-1, 24, 4).mean(axis=2), model
        self._made: dict[tuple[int, int], np.ndarray] = {}

    def last_known(self, day: date) -> date | None:
        """Before `day`, and within the history."""
        row = (day - self._first).days
        back = np.flatnonzero(
            ~np.isnan(self._quarters[max(row - self._history_days, 0) : row, 0])[::-1]
        )
        return day - timedelta(int(back[0]) + 1) if len(back) else None

    def forecast(
        self, timeline: Timeline, zone: str, point: np.ndarray | None = None
    ) -> PriceForecast:
        """With a `point` of the user's, only the errors around it are made here."""
        known = self.last_known(timeline.day)
        lead, days = (timeline.day - known).days if known else 1, len(timeline.days)
        origin = (timeline.day - self._first).days - lead + 1
        if point is None:
            point = on_timeline(self._ahead(origin, lead - 1 + days)[lead - 1 :], timeline)
        errors, slots = {}, _slots(timeline)
        for earlier in (
            range(origin - lead + 1 - days, max(origin - days - _ERROR_DAYS, 0), -1)
            if known
            else ()
        ):
            real = self._quarters[earlier + lead - 1 : earlier + lead - 1 + days]
            if not np.isnan(real.sum() + self._quarters[earlier - 1, 0]):
                error = real - self._ahead(earlier, lead - 1 + days)[lead - 1 :]
                label = str(self._first + timedelta(earlier + lead - 1))
                errors[label] = error.ravel()[slots].mean(axis=1)
        if len(errors) < _LEAST_ERRORS:
            # With no record to go by, a quarter of the price's usual size either way is assumed.
            step = np.full(len(point), np.abs(point).mean() / 4)
            errors = {"low": -step, "middle": 0 * step, "high": step}
        paths = Ensemble.equally_likely(
            list(errors), {zone: point + np.array(list(errors.values()))}
        )
        return PriceForecast(point, paths, "built-in")

    def _ahead(self, origin: int, days: int) -> np.ndarray:
        """Quarters of the days from row `origin` on, from the rows before it alone."""
        if (origin, days) not in self._made:
            past = slice(max(origin - self._history_days, 0), origin)
            hours = self._model(self._hours[past], self._first + timedelta(origin), days)
            self._made[origin, days] = hours.repeat(4, axis=1) + _shape(self._quarters[past])
        return self._made[origin, days]


def _shape(past: np.ndarray) -> np.ndarray:
    """How each quarter lately stood to its hour. Days that were traded by the hour tell nothing."""
    recent = past[-_SHAPE_DAYS:]
    offsets = recent - recent.reshape(-1, 24, 4).mean(axis=2).repeat(4, axis=1)
    telling = offsets[np.abs(offsets).max(axis=1) > 1e-6]
    return telling.mean(axis=0) if len(telling) else np.zeros(96)


def on_timeline(quarters: np.ndarray, timeline: Timeline) -> np.ndarray:
    """By the clock, so that a doubled hour has the same forecast twice."""
    return quarters.ravel()[_slots(timeline)].mean(axis=1)


def _slots(timeline: Timeline) -> np.ndarray:
    """For each interval, its quarters of the clock, counted from the first day's start."""
    first = [
        96 * (s.date() - timeline.day).days + 4 * s.hour + s.minute // 15
        for s in timeline.starts_local
    ]
    return np.array(first)[:, None] + np.arange(timeline.minutes // 15)
