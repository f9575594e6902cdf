"""A bid that carries orders which Headrace did not make."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.day.inputs import Scenario
from pipeline.day.orders import GIVEN_ORIGIN, Curve, Orders
from pipeline.trading.curves.exchange import fixed_curves
from pipeline.trading.desk import bid_on_orders, clear_day, replan_day
from tests.support.bids import flat, inputs_with
from tests.support.calls import held_mw
from tests.support.plans import by_interval, farm, portfolio
from tests.support.replans import audited_bid, stored

WIND = {"wind": {"source": "files"}}
MODES = {
    "curves": {"planning": {"prices": "forecast"}},
    "fixed": {"planning": {"prices": "forecast"}, "bidding": {"style": "fixed"}},
    "known prices": {},
    "scenarios": {"uncertainty": WIND},
    "no shortfall": {"uncertainty": WIND, "imbalance": {"rule": "unpaid_surplus"}},
    "bid apart": {"uncertainty": WIND | {"bid_apart": ["W"]}},
}


def as_given(plan):
    row = {"origin": GIVEN_ORIGIN, "digest": "", "sources": "", "headrace_version": ""}
    rows = pd.DataFrame([row | {"published_utc": pd.Timestamp("2025-01-05", tz="UTC")}])
    return stored(replace(plan, tables=plan.tables | {"provenance": rows}))


def start(mode):
    fleet = portfolio(
        market={"max_sale_mw": 100},
        thermal_units={"T": {"max_mw": 60, "cost_eur_mwh": 50}},
        wind_farms={"W": farm()},
        reserves={"up": {"direction": "up", "obligation_mw": 10}},
        **MODES[mode],
    )
    inputs = inputs_with(fleet, flat(70, 90), available={"W": 10})
    if fleet.uncertainty.sources:
        winds = [(0.7, 7.0), (0.3, 17.0)]
        inputs = inputs.over([Scenario(p, [80.0] * 4, {}, {"W": [mw] * 4}) for p, mw in winds])
    return fleet, inputs, audited_bid(fleet, inputs)


@pytest.mark.parametrize("mode", MODES)
def test_given_orders_are_delivered_as_far_as_the_reserve_allows(mode):
    fleet, inputs, bid = start(mode)
    orders = Orders(fixed_curves(fleet, inputs, np.array([20.0, 30, 40, 120])))
    plan = as_given(bid_on_orders(fleet, inputs, None, orders, bid))
    assert (plan.result["stage"], audit_day(fleet, inputs, plan, None)) == ("bid", [])
    assert plan.traded("bid_mw").tolist() == approx([20, 30, 40, 120])
    assert (held_mw(plan), by_interval(plan, "T")[-1]) == (approx([10] * 4), approx(50))
    unmarked = replace(plan, tables=plan.tables | {"provenance": bid.tables["provenance"]})
    assert audit_day(fleet, inputs, unmarked, None)
    day = as_given(clear_day(fleet, inputs, None, plan))
    assert audit_day(fleet, inputs, day, None) == []
    again = as_given(replan_day(fleet, day.inputs, None, day, 2))
    assert audit_day(fleet, again.inputs, again, None, day) == []
    assert again.traded("bid_mw").tolist() == approx([20, 30, 40, 120])


def test_a_given_curve_must_still_have_the_auctions_form():
    fleet, inputs, bid = start("curves")
    ends = fixed_curves(fleet, inputs, np.zeros(4))[0].prices_eur_mwh
    falling = Orders([Curve(ends, np.array([30.0, 20]))] * 4)
    plan = as_given(bid_on_orders(fleet, inputs, None, falling, bid))
    assert "breaks the auction's rules" in audit_day(fleet, inputs, plan, None)[0]
