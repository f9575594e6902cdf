from datetime import date

import numpy as np
import pytest

from pipeline.day.orders import Curve
from pipeline.portfolio.market import Market, price_limits_eur_mwh
from pipeline.trading.curves.exchange import exchange_curves, on_tick_mw
from tests.support.plans import MARKET, farm, inputs_for, portfolio


@pytest.mark.parametrize(
    ("day", "limits"),
    [
        (date(2022, 5, 10), (-500, 3000)),
        (date(2022, 5, 11), (-500, 4000)),
        (date(2026, 5, 28), (-500, 4000)),
        (date(2026, 5, 29), (-600, 4000)),
    ],
)
def test_price_limits_follow_the_delivery_day(day, limits):
    assert price_limits_eur_mwh(Market(**MARKET), day) == limits


def test_the_portfolio_may_state_its_own_limits():
    market = Market(**MARKET, price_floor_eur_mwh=0, price_cap_eur_mwh=180)
    assert price_limits_eur_mwh(market, date(2025, 1, 1)) == (0, 180)


def test_volumes_are_on_the_tick_and_within_the_limits():
    market = Market(**MARKET, max_sale_mw=9.98, max_purchase_mw=0.3)
    inputs = inputs_for(portfolio(wind_farms={"W": farm()}), [0] * 4)
    assert on_tick_mw(market, inputs, 0, np.array([1.26, 9.98, -0.3, -0.01])).tolist() == [
        1.3,
        9.9,
        -0.3,
        0,
    ]
    assert on_tick_mw(Market(**MARKET, volume_tick_mw=1), inputs, 0, np.array([1.26])).tolist() == [
        1
    ]


def test_noise_at_half_a_tick_makes_no_curve_fall():
    fleet = portfolio(thermal_units={"T": {"max_mw": 200, "cost_eur_mwh": 50}})
    noisy = Curve(np.array([50, 50.1, 4000]), np.array([0, 106.55 + 1e-9, 106.55 - 1e-9]))
    (curve,) = exchange_curves(fleet, inputs_for(fleet, [60]), [[noisy]])
    assert curve.volumes_mw.tolist() == [0, 0, 106.6, 106.6]
