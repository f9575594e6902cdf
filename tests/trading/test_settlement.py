"""Settlement on meter values, outages, readings and trades, by hand."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from pipeline.day.facts import Trades
from pipeline.trading.settlement import settle
from tests.support.plans import DAY, HM3_PER_HE, farm, inputs_for, lake, plant, portfolio
from tests.support.replans import audited_bid, reading, replanned, with_outages

DAM = {
    "planning": {"future_price_eur_mwh": 30},
    "reservoirs": {"L": lake(2000, 1000)},
    "hydro_plants": {"H": plant("L", (0, 60), (0, 60))},
}


def settled(fleet, plan, inputs, wind=None, inflow=None, prices=None, **facts):
    farms_mw = {} if wind is None else {"W": np.array(wind, dtype=float)}
    extra_m3s = {} if inflow is None else {"L": np.array(inflow, dtype=float)}
    inputs = replace(inputs, as_of_s=None, **facts)
    rows, figures = settle(fleet, plan, inputs, farms_mw, extra_m3s, prices)
    return rows["imbalance_mw"].tolist(), *figures.values()


def day_of(fleet, **more):
    inputs = inputs_for(fleet, [80, 80], **more)
    return fleet, audited_bid(fleet, inputs), inputs


def out(name, begins):
    return {"plant": name, "from": f"{DAY} {begins}", "until": DAY}


def test_a_farm_that_is_out_makes_nothing_unless_its_meter_says_so():
    day = day_of(
        portfolio(wind_farms={"W": farm()}, outages=[out("W", "00:00")]), available={"W": 60}
    )
    assert settled(*day, wind=[60, 60]) == ([0, 0], 0, 0, 0)
    assert settled(*day, wind=[60, 60], metered_mw={"W": [5, None]}) == ([5, 0], 5 * 64, 0, 0)


def test_a_farm_is_out_by_the_minute():
    fleet, *day = day_of(portfolio(wind_farms={"W": farm()}), available={"W": 30})
    imbalance_mw, eur, *_ = settled(with_outages(fleet, out("W", "01:15")), *day, wind=[30, 40])
    assert (imbalance_mw, eur) == ([0, -20], approx(4800 - 20 * 96))


def test_a_plant_that_was_out_made_nothing_and_kept_its_water():
    fleet, *day = day_of(portfolio(**DAM))
    figures = settled(with_outages(fleet, out("H", "00:30")), *day)
    assert figures == ([-30, -60], approx(9600 - 90 * 96), 0, approx(90 * 30))


def test_fuel_and_starts_follow_the_meter():
    unit = {"max_mw": 60, "cost_eur_mwh": 50, "start_cost_eur_by_hours_off": {1: 300}}
    day = day_of(portfolio(thermal_units={"T": unit | {"initial_mw": 60}}))
    figures = settled(*day, metered_mw={"T": [0, 50]})
    assert figures == ([-60, -10], approx(9600 - 70 * 96 - 2500 - 300), 0, 0)


def test_trades_count():
    day = day_of(portfolio(**DAM))
    trades = Trades([60, 50], [-10, 0], [-700, 0])
    figures = settled(*day, trades=trades, metered_mw={"H": [50, None]})
    assert figures == ([0, 10], approx(110 * 80 - 700 + 10 * 64), 0, approx(300))


@pytest.mark.parametrize(("apart", "eur"), [([], 0), (["W"], 10 * 50 - 10 * 100)])
def test_plants_that_bid_apart_are_an_account_of_their_own(apart, eur):
    fleet = portfolio(**DAM, wind_farms={"W": farm()}, uncertainty={"bid_apart": apart})
    prices = np.array([50.0, 50]), np.array([100.0, 100])
    day = day_of(fleet, available={"W": 30})
    figures = settled(*day, wind=[40, 30], prices=prices, metered_mw={"H": [50, None]})
    assert figures[:2] == ([0, 0], approx(180 * 80 + eur))


@pytest.mark.parametrize("replan", [False, True])
@pytest.mark.parametrize(("he", "more_eur"), [(945, 0), (952, 7 * 30)])
def test_a_level_that_shows_the_measured_inflow_is_not_counted_twice(he, more_eur, replan):
    fleet, plan, inputs = day_of(portfolio(**DAM))
    readings = [reading(inputs, 60, "L", "volume_hm3", he * HM3_PER_HE)]
    plan = replanned(fleet, inputs, plan, 60, readings=readings) if replan else plan
    *_, inflow_eur, water_eur = settled(fleet, plan, inputs, inflow=[5, 5], readings=readings)
    assert inflow_eur == approx(10 * 30)
    # 880 HE were planned to be left, and 10 more came in.
    assert plan.result["end_water_value_eur"] + inflow_eur + water_eur == approx(
        890 * 30 + more_eur
    )


def test_reserve_is_not_paid_while_its_plant_is_out():
    reserve = {"direction": "up", "price_eur_mw_h": 100, "max_mw": 10, "block_hours": 1}
    fleet, *day = day_of(portfolio(**DAM, reserves={"R": reserve}))
    _, eur, *_ = settled(with_outages(fleet, out("H", "01:15")), *day)
    # 50 MW are sold for two hours, and 10 held. For 45 minutes there is neither.
    assert eur == approx(2 * 50 * 80 - 0.75 * 50 * 96 + 1.25 * 10 * 100)


def test_water_that_was_lacking_is_worth_the_imbalance_that_it_saves():
    fleet, bid, inputs = day_of(portfolio(**DAM))
    level = reading(inputs, 60, "L", "volume_hm3", 10 * HM3_PER_HE)
    day = replanned(fleet, inputs, bid, 60, readings=[level])
    assert day.tables["reservoir_levels"]["water_value_eur_he"].iloc[-1] == approx(96)
