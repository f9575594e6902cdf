from datetime import date, timedelta

import numpy as np
import pytest

from benchmarks.french_year import french_year
from pipeline.basics.timeline import Timeline
from pipeline.derive.price_history import daily_quarters
from pipeline.forecast.price_forecast import Forecaster
from pipeline.project.project import Project
from tests.support.projects import needs_shared

FIRST = date(2025, 6, 2)
HOURS = np.arange(24.0).repeat(4)


def forecast(quarters, minutes=60, history_days=730):
    day = FIRST + timedelta(len(quarters))
    timeline = Timeline.of_day(day, "Europe/Paris", minutes, 0)
    return Forecaster(np.array(quarters), FIRST, history_days).forecast(timeline, "FR")


def test_one_day_of_history_is_repeated():
    assert forecast([HOURS]).point_eur_mwh == pytest.approx(np.arange(24))


def test_history_days_bounds_what_is_seen():
    days = [HOURS + 100] * 20 + [HOURS]
    assert forecast(days, history_days=1).point_eur_mwh == pytest.approx(np.arange(24))
    assert forecast(days).point_eur_mwh.mean() > 20


def test_a_weekly_pattern_is_learnt():
    days = [50 + HOURS - 30 * (n % 7 >= 5) for n in range(7 * 17 + 5)]
    # A ridge shrinks, so it foresees most of Saturday's drop and not all.
    drop = 50 + np.arange(24) - forecast(days).point_eur_mwh
    assert ((drop > 20) & (drop <= 30)).all()


def test_across_the_change_from_hours_to_quarter_hours():
    saw = np.tile([3, 1, -1, -3], 24)
    assert forecast([HOURS] * 5, 15).point_eur_mwh == pytest.approx(HOURS)
    assert forecast([HOURS] * 5 + [HOURS + saw], 15).point_eur_mwh == pytest.approx(HOURS + saw)


def test_the_long_day_has_25_hours():
    days = [HOURS] * (date(2025, 10, 26) - FIRST).days
    assert forecast(days).point_eur_mwh == pytest.approx([0, 1, 2, 2, *range(3, 24)], abs=0.1)


@needs_shared
@pytest.mark.slow
def test_france_2024_against_last_weeks_prices(tmp_path):
    first = date(2023, 1, 1)
    feed = Project(french_year(tmp_path)).feed("prices")
    quarters = daily_quarters(feed, first, date(2024, 12, 31), "Europe/Paris")
    hours, forecaster = quarters[:, ::4], Forecaster(quarters, first, 730)
    errors = [forecaster._ahead(n, 1)[0, ::4] - hours[n] for n in range(365, 731)]
    assert np.abs(errors).mean() <= 0.55 * np.abs(hours[365:] - hours[358:-7]).mean()
