"""The forecasts of past days, which each morning needs again to tell how they erred."""

import hashlib
from datetime import date
from pathlib import Path

import numpy as np

from pipeline.forecast.price_model import LEAST_DAYS, forecast_days
from pipeline.sources.cache.folders import CacheFolder

# A morning uses 91, and a year's backtest 456.
_MOST_FITS = 1000


class KeptFits:
    """By a digest of all the prices that each was fitted on, so a corrected price finds none."""

    def __init__(self, project_folder: Path) -> None:
        self._folder = CacheFolder(project_folder, "forecast")
        self._fits, self._has_new = self._folder.read_index(), False

    def forecast_days(self, history: np.ndarray, first: date, days: int) -> np.ndarray:
        if np.isfinite(history[:, 0]).sum() < LEAST_DAYS:
            return forecast_days(history, first, days)
        key = f"{first} {days} {hashlib.sha256(history.tobytes()).hexdigest()[:24]}"
        self._has_new |= key not in self._fits
        # The last that were used stand last.
        self._fits[key] = (
            self._fits.pop(key, None) or forecast_days(history, first, days).tobytes().hex()
        )
        return np.frombuffer(bytes.fromhex(self._fits[key])).reshape(days, 24)

    def save(self) -> None:
        if self._has_new and self._folder.write_index(dict(list(self._fits.items())[-_MOST_FITS:])):
            self._folder.keep_only(set())
