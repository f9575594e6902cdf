"""The prices that the seasonal model expects."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.basics.errors import HeadraceError
from pipeline.day.forward_price import ForwardPrice
from pipeline.water.prices import fit_prices

MONDAY = date(2025, 1, 6)


def past(daily):
    days = pd.date_range(end=MONDAY - timedelta(1), periods=len(daily))
    return pd.DataFrame(np.outer(daily, np.ones(24)), days)


def quote(first_week, weeks, price, age_days=2):
    first = MONDAY + timedelta(7 * first_week)
    issued = datetime(2025, 1, 5, tzinfo=UTC) - timedelta(age_days)
    return ForwardPrice(first, first + timedelta(7 * weeks - 1), price, int(issued.timestamp()), "")


def expected(daily, *quotes):
    return fit_prices(past(daily), list(quotes), MONDAY, 78, 8).mean_eur_mwh


def seasons(years):
    days = pd.date_range(end=MONDAY - timedelta(1), periods=365 * years)
    return 50 + 15 * np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365)


def test_recent_prices_last():
    assert expected([30] * 60 + [80] * 28) == pytest.approx(80)


def test_the_seasons_come_again():
    weeks = expected(seasons(8))
    # 7.75 years have a year around them, so 7.75 / 8.25 of the swing is believed.
    swing = 0.3 * 7.75 / 8.25
    by_hand = 65 / (1 + swing) * np.array([1 + swing, 1, 1 - swing, 1 + swing])
    assert weeks[[0, 12, 25, 52]] == pytest.approx(by_hand, rel=0.02)


@pytest.mark.parametrize("slump", [2, -10])
def test_a_slump_passes(slump):
    weeks = expected([50] * 150 + [slump] * 28)
    assert weeks[0] < slump + 6
    assert weeks[30:] == pytest.approx(35, abs=0.1)


def test_the_latest_issue_wins_and_a_delivered_product_does_not_count():
    quotes = quote(0, 4, 70, age_days=1), quote(0, 4, 90, age_days=3), quote(-4, 4, 900)
    assert expected([50] * 28, *quotes) == pytest.approx(expected([50] * 28, quotes[0]))
    assert expected([50] * 28, *quotes)[:4] == pytest.approx(70)


def test_a_finer_product_wins_and_the_coarser_keeps_its_mean():
    assert expected([50] * 28, quote(0, 4, 60), quote(1, 1, 90))[:4] == pytest.approx(
        [50, 90, 50, 50]
    )


def test_a_small_rest_does_not_bear_all_the_disagreement():
    # To keep the mean, the last week would be at 60 + 19 * 10.
    assert expected([50] * 28, quote(0, 20, 60), quote(0, 19, 50))[19] == pytest.approx(107.5)


def test_a_year_is_shaped_by_the_seasons_and_then_repeats():
    weeks = expected(seasons(8), quote(0, 52, 100))
    assert weeks[:52].mean() == pytest.approx(100)
    assert weeks[[0, 25, 52, 77]] == pytest.approx([130, 70, 130, 70], rel=0.06)


def test_the_weeks_before_a_quote_lead_up_to_it():
    weeks = expected([50] * 28, quote(3, 4, 72))
    assert weeks[:4] == pytest.approx([54, 61, 68, 72])


def test_an_old_quote_gives_way_to_prices_that_have_left_it():
    # 90 days beyond the 14 that are fresh.
    assert expected([150] * 28, quote(0, 52, 50, age_days=104))[:52] == pytest.approx(100)


def test_an_old_curve_holds_while_prices_follow_it():
    quotes = quote(0, 1, 55, age_days=900), quote(1, 1, 200, age_days=893)
    assert expected([50] * 28, *quotes)[:2] == pytest.approx([55, 200])


def test_forwards_alone_will_do():
    model = fit_prices(pd.DataFrame(), [quote(0, 13, 80)], MONDAY, 78, 8)
    assert model.mean_eur_mwh == pytest.approx(80)
    assert 48 < model.blocks_eur_mwh.min() < 60 < 100 < model.blocks_eur_mwh.max() < 112


def test_blocks_keep_the_spread_of_prices_around_zero():
    hourly = past([1.0] * 28) * ([-30] * 12 + [30] * 12)
    blocks = fit_prices(hourly, [], MONDAY, 78, 8).blocks_eur_mwh
    assert blocks[:, 0] == pytest.approx(-30)
    assert blocks[:, -1] == pytest.approx(30)


def test_only_a_week_without_its_own_quote_may_turn_out_dear_or_cheap():
    hourly = past(np.repeat([45, 55] * 10, 7)) * ([0.8] * 12 + [1.2] * 12)
    blocks = fit_prices(hourly, [quote(0, 1, 50), quote(1, 4, 50)], MONDAY, 78, 8).blocks_eur_mwh
    assert blocks[0, [0, -1]] == pytest.approx([40, 60])
    assert 61 < blocks[1, -1] < 63


def test_too_few_prices_are_refused():
    with pytest.raises(
        HeadraceError, match=r"inputs/prices/ has 27 days .* need 28.*forward.*auto"
    ):
        expected([50] * 27, quote(-4, 4, 50))
