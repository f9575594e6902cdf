"""Fits that are kept from one morning to the next give the forecast that new ones would."""

from datetime import date, timedelta

import numpy as np
import pytest

from pipeline.basics.timeline import Timeline
from pipeline.forecast import kept_fits
from pipeline.forecast.kept_fits import KeptFits
from pipeline.forecast.price_forecast import Forecaster
from pipeline.sources.cache.folders import CacheFolder

FIRST = date(2024, 1, 1)
QUARTERS = np.random.default_rng(0).normal(60, 20, (70, 96))


@pytest.fixture
def fitted(monkeypatch):
    """The days that are fitted on enough history to be kept."""
    days, fit = [], kept_fits.forecast_days

    def counted(history, first, count):
        days.extend([first] * (len(history) >= 42))
        return fit(history, first, count)

    monkeypatch.setattr(kept_fits, "forecast_days", counted)
    return days


def paths(quarters, row, folder=None, lookahead_hours=0):
    timeline = Timeline.of_day(FIRST + timedelta(row), "UTC", 15, lookahead_hours)
    if folder is None:
        return Forecaster(quarters, FIRST, 730).forecast(timeline, "FR").paths.values["FR"].tolist()
    fits = KeptFits(folder)
    forecast = Forecaster(quarters, FIRST, 730, fits.forecast_days).forecast(timeline, "FR")
    fits.save()
    return forecast.paths.values["FR"].tolist()


def test_the_next_morning_fits_one_day(tmp_path, fitted):
    paths(QUARTERS, 60, tmp_path)
    fitted.clear()
    assert paths(QUARTERS, 61, tmp_path) == paths(QUARTERS, 61)
    assert fitted == [FIRST + timedelta(61)]
    assert paths(QUARTERS, 61, tmp_path, 24) == paths(QUARTERS, 61, None, 24)


def test_a_corrected_price_fits_the_days_after_it_again(tmp_path, fitted):
    before, corrected = paths(QUARTERS, 60, tmp_path), QUARTERS.copy()
    corrected[57, 40] += 0.01
    fitted.clear()
    assert paths(corrected, 60, tmp_path) == paths(corrected, 60) != before
    assert sorted(fitted) == [FIRST + timedelta(row) for row in (58, 59, 60)]


def test_damaged_fits_are_made_again_and_old_ones_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(kept_fits, "_MOST_FITS", 5)
    expected, cache = paths(QUARTERS, 60, tmp_path), CacheFolder(tmp_path, "forecast")
    assert len(cache.read_index()) == 5
    (index,) = cache.path.iterdir()
    index.write_bytes(index.read_bytes()[:-20])
    assert paths(QUARTERS, 60, tmp_path) == expected
