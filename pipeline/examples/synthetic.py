"""Seeded synthetic prices, wind and inflows, in the native CSV layouts."""

from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import pandas as pd

from pipeline.basics.timeline import local_time, midnight_s

# A weekday with a morning and an evening peak, as shares of the mean price.
_HOURS = (0, 4, 8, 11, 15, 19, 22, 24)
_SHAPE = (0.85, 0.55, 1.3, 1.15, 0.95, 1.3, 1.0, 0.85)


class Synthetic:
    """Series over `days` days."""

    def __init__(self, first: date, days: int, timezone: str, seed: int, minutes: int = 60) -> None:
        from_s, until_s = (midnight_s(first + timedelta(days=n), timezone) for n in (0, days))
        self.times = [
            local_time(start_s, timezone) for start_s in range(from_s, until_s, 60 * minutes)
        ]
        self._stamps = [time.isoformat(timespec="minutes") for time in self.times]
        self._random = np.random.default_rng(seed)

    def wander(self, memory: float) -> np.ndarray:
        """A first-order autoregression of variance 1."""
        shocks = self._random.normal(size=len(self.times))
        shocks[1:] *= np.sqrt(1 - memory**2)
        return np.array(list(accumulate(shocks, lambda before, shock: memory * before + shock)))

    def prices(self, mean_eur_mwh: float, unrest: float = 0.1, memory: float = 0.9) -> pd.DataFrame:
        shape = np.interp([time.hour + time.minute / 60 for time in self.times], _HOURS, _SHAPE)
        weekend = np.array([0.78 if time.weekday() >= 5 else 1.05 for time in self.times])
        price = mean_eur_mwh * (shape * weekend + unrest * self.wander(memory))
        return pd.DataFrame({"time": self._stamps, "price_eur_mwh": price.round(2)})

    def wind(self, mean_ms: dict[str, float]) -> pd.DataFrame:
        weather = self.wander(0.96)
        speeds = {
            farm: mean * np.exp(0.33 * weather + 0.12 * self.wander(0.8) - 0.06)
            for farm, mean in mean_ms.items()
        }
        return self.long("site", "speed_ms", speeds)

    def inflows(self, mean_m3s: dict[str, float]) -> pd.DataFrame:
        wetness = np.exp(0.12 * self.wander(0.995))
        return self.long("reservoir", "flow_m3s", {n: m * wetness for n, m in mean_m3s.items()})

    def weibull_ms(self, scale_ms: float, memory: float) -> np.ndarray:
        """Speeds of shape 2."""
        from scipy.stats import norm, weibull_min

        return weibull_min.ppf(norm.cdf(self.wander(memory)), 2, scale=scale_ms)

    def sunshine(self) -> np.ndarray:
        """A summer day's share of the noon sun, under passing cloud."""
        hours = np.array([time.hour + 0.5 for time in self.times])
        clear = np.sin(np.pi * ((hours - 5.5) / 15).clip(0, 1)) ** 1.5
        return clear * (0.8 + 0.15 * self.wander(0.9)).clip(0.2, 1)

    def load_mw(self, mean_mw: float) -> np.ndarray:
        shape = np.interp([time.hour for time in self.times], _HOURS, _SHAPE)
        return mean_mw * (0.35 + 0.65 * shape + 0.015 * self.wander(0.9))

    def long(self, key: str, column: str, values: dict[str, np.ndarray]) -> pd.DataFrame:
        return pd.concat(
            pd.DataFrame({"time": self._stamps, key: name, column: series.round(2)})
            for name, series in values.items()
        )
