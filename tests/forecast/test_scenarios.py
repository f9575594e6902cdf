import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats
from scipy.signal import lfilter

from pipeline.forecast.arma import Arma
from pipeline.forecast.reduction import forward_selection
from pipeline.forecast.wind_paths import WindRecord, wind_paths
from pipeline.portfolio.uncertainty import ScenarioSource
from tests.support.projects import SHARED, needs_shared


def test_arma_recovers_known_coefficients_despite_gaps():
    series = lfilter([1, 0.4], [1, -0.6, -0.2], np.random.default_rng(0).normal(size=100_000))
    series[::500] = np.nan
    model = Arma.fit(series, 2, 1)
    assert [*model.ar, *model.ma, np.nanstd(model.shocks)] == approx([0.6, 0.2, 0.4, 1], abs=0.05)


def two_farms(**options):
    rng = np.random.default_rng(1)
    shocks = rng.multivariate_normal([0, 0], [[1, 0.7], [0.7, 1]], 20_000).T
    scores = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], shocks)
    speeds = stats.weibull_min.ppf(stats.norm.cdf(scores), 1.8, scale=8)
    source = ScenarioSource(**{"source": "weibull", "count": 3000} | options)
    return speeds, wind_paths([WindRecord(own, True) for own in speeds], 80, source, rng)


def test_paths_keep_the_distribution_and_both_correlations():
    speeds, (one, other) = two_farms()
    shape, _, scale = stats.weibull_min.fit(one[:, -1], floc=0)
    assert (shape, scale) == approx((1.8, 8), rel=0.05)
    assert np.corrcoef(one[:, -1], one[:, -2])[0, 1] == approx(0.9, abs=0.02)
    assert np.corrcoef(one[:, -1], other[:, -1])[0, 1] == approx(0.7, abs=0.04)
    assert np.median(one[:, 0]) == approx(speeds[0, -1], abs=1.5)


def test_the_normal_model_has_no_skew_and_the_orders_count():
    weibull, normal = (two_farms(source=source)[1][0][:, -1] for source in ("weibull", "normal"))
    assert stats.skew(weibull) > stats.skew(normal) + 0.3
    for orders, lag_one in (
        ({"ar_order": 0, "ma_order": 0}, 0),
        ({"ar_order": 0, "ma_order": 1}, 0.5),
    ):
        paths = two_farms(**orders)[1][0]
        assert np.corrcoef(paths[:, -1], paths[:, -2])[0, 1] == approx(lag_one, abs=0.06)


def test_forward_selection_by_hand():
    points = np.array([[0.0], [1], [2], [10], [11]])
    kept, probability = forward_selection(points, np.array([0.1, 0.3, 0.2, 0.1, 0.3]), 2)
    assert (kept.tolist(), probability.tolist()) == ([2, 4], approx([0.6, 0.4]))
    assert forward_selection(np.zeros((4, 1)), np.full(4, 0.25), 3)[1].tolist() == [1]


@needs_shared
@pytest.mark.parametrize("with_forecast", [True, False])
@pytest.mark.slow
def test_the_80_percent_band_covers_held_out_gefcom_power(with_forecast):
    """Each day of 2013 is simulated from the year that ended 24 hours before it began."""
    data = pd.read_csv(SHARED / "data/wind/gefcom2014_wind_zone1.csv")
    power, speed = data["TARGETVAR"].to_numpy(), np.hypot(data["U100"], data["V100"]).to_numpy()
    options, rng, inside = ScenarioSource(source="weibull", count=200), np.random.default_rng(0), []
    for day in range(366, len(data) // 24):
        begin, end = 24 * (day - 366), 24 * (day - 1)
        record = WindRecord(
            power[begin:end], False, speed[begin : end + 48] if with_forecast else None
        )
        low, high = np.quantile(
            wind_paths([record], 48, options, rng)[0][:, 24:], [0.1, 0.9], axis=0
        )
        measured = power[end + 24 : end + 48]
        inside += ((low <= measured) & (measured <= high))[~np.isnan(measured)].tolist()
    print(f"coverage {np.mean(inside):.1%}")
    assert 0.75 <= np.mean(inside) <= 0.85
