"""The inflows that the seasonal model expects."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.water.inflows import fit_inflows

MONDAY = date(2025, 1, 6)
DAYS = pd.date_range(end=MONDAY - timedelta(3), periods=7 * 1500)


def fitted(**columns):
    frame = pd.DataFrame(columns, DAYS)
    return fit_inflows(frame, dict.fromkeys(columns, 1.0), MONDAY, 78)


def wet_spells():
    """Days whose wetness keeps 0.97 of the day before's."""
    noise = pd.Series(np.random.default_rng(5).normal(size=len(DAYS)))
    return 10 + 15 * noise.ewm(alpha=0.03).mean().to_numpy()


def test_persistence_is_that_of_the_weekly_means():
    model = fitted(lake=wet_spells())
    lags = np.arange(7)[:, None] - np.arange(7)
    true = (0.97 ** (lags + 7)).mean() / (0.97 ** np.abs(lags)).mean()
    assert model.persistence.mean() == pytest.approx(true, abs=0.02)
    for week in (0, 77):
        chances, noise = model.classes(week)
        assert chances @ noise == pytest.approx(1)
        assert 0 < noise[0] < 0.95 < 1.05 < noise[-1]


def test_a_wet_week_fades_into_the_seasons_mean():
    flows_m3s = wet_spells()
    flows_m3s[-7:] = 20
    expected_m3s = fitted(lake=flows_m3s).expected_m3s[:, 0]
    assert 16 < expected_m3s[0] < 20
    assert expected_m3s[0] > expected_m3s[3] > expected_m3s[8] > 10
    assert expected_m3s[26:].mean() == pytest.approx(10, rel=0.05)


def test_the_wetness_of_long_ago_is_forgotten():
    flows_m3s = wet_spells()
    flows_m3s[-307:-300], flows_m3s[-300:] = 30, np.nan
    assert fitted(lake=flows_m3s).opening_index == pytest.approx(1, abs=0.02)


def test_each_reservoir_keeps_its_own_seasons_through_gaps_zeros_and_evaporation():
    is_summer = (DAYS.month >= 5) & (DAYS.month <= 9)
    gappy_m3s = np.where(np.random.default_rng(0).random(len(DAYS)) < 0.2, np.nan, 8.0 * is_summer)
    gappy_m3s[: 20 * 365] = np.nan
    model = fitted(melt=gappy_m3s, basin=np.where(is_summer, -1.0, 3.0), dry=np.zeros(len(DAYS)))
    assert model.expected_m3s[[2, 26]] == pytest.approx(np.array([[0, 3, 0], [8, -1, 0]]), abs=0.01)
    assert np.isfinite(model.noise).all()


def test_a_river_that_is_always_dry_has_no_inflow():
    assert not fitted(dry=np.zeros(len(DAYS))).expected_m3s.any()


def test_too_few_years_are_refused():
    short_m3s = np.where(np.arange(len(DAYS)) < len(DAYS) - 700, np.nan, 1)
    with pytest.raises(
        HeadraceError, match=r"inputs/inflows/ has 700 days of 'new'.*3 years.*auto"
    ):
        fitted(old=np.ones(len(DAYS)), new=short_m3s)
    with pytest.raises(HeadraceError, match="has 0 days of 'lake'"):
        fit_inflows(pd.DataFrame(), {"lake": 1}, MONDAY, 78)


def test_a_season_that_was_never_measured_is_refused():
    with pytest.raises(HeadraceError, match="in every season"):
        fitted(lake=np.where(DAYS.month <= 4, np.nan, 1))
