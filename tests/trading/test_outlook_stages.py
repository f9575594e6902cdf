"""Curves, clearings, scenarios, re-dispatches and re-plans all see the outlook."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.day.inputs import Scenario
from pipeline.day.orders import Orders
from pipeline.day.outlook import Outlook
from pipeline.trading.desk import clear_day
from pipeline.trading.settlement import settle
from tests.support.bids import cleared, missed_mw
from tests.support.outlooks import PEAK_TOMORROW, pond, week_inputs
from tests.support.plans import audited_plan, lake, levels
from tests.support.random_fleets import random_day, random_mixed_fleet
from tests.support.replans import audited_bid, random_facts, replanned, stored

FORECAST = {"prices": "forecast"}


def with_paths(inputs, *levels_eur_mwh):
    count = inputs.timeline.count
    paths = [(1 / len(levels_eur_mwh), [float(eur)] * count) for eur in levels_eur_mwh]
    return replace(inputs, price_paths=paths)


def test_a_curve_asks_what_the_week_would_pay_and_not_the_end_value():
    """The week can sell all 1,000 HE at 60 EUR/MWh. Without it, they are worth 20."""
    fleet = pond(FORECAST | {"future_price_eur_mwh": 20}, reservoir=lake(9000, 1000))
    inputs = with_paths(week_inputs(fleet, [50] * 24 + [60] * 168), 30, 50, 70)
    plan = audited_bid(fleet, inputs)
    for curve in Orders.of(plan.tables, inputs.timeline).curves:
        assert curve.at(np.array([25, 59, 61])).tolist() == approx([0, 0, 10])
    done = cleared(fleet, inputs, plan, [65] * 4 + [40] * 20)
    assert levels(done, "pond")[-1] == approx(960)
    assert done.result["horizon_value_eur"] == approx(40 * 65 + 960 * 60, abs=0.1)


def test_a_curve_knows_a_limit_that_binds_only_from_tomorrow():
    """At 2 MW, the week can sell only 336 of the 1,000 HE."""
    market = {"max_sale_mw": {"by_date": {"01-01": 50, "01-07": 2}}}
    fleet = pond(FORECAST | {"future_price_eur_mwh": 20}, market, lake(9000, 1000))
    inputs = with_paths(week_inputs(fleet, [50] * 24 + [60] * 168), 30, 50, 70)
    curve = Orders.of(audited_bid(fleet, inputs).tables, inputs.timeline).curves[0]
    assert curve.at(np.array([19, 21])).tolist() == approx([0, 10])


@pytest.mark.parametrize(
    ("initial_he", "inflow_m3s", "later_eur_mwh", "is_judged"),
    [(5000, 0, 60, True), (1000, 0, 60, False), (5000, 40, 5, False)],
)
def test_the_audit_holds_a_lake_to_its_end_value_only_if_it_is_ample_all_week(
    initial_he, inflow_m3s, later_eur_mwh, is_judged
):
    fleet = pond(FORECAST | {"future_price_eur_mwh": 20}, reservoir=lake(9000, initial_he))
    inputs = week_inputs(fleet, [50] * 24 + [later_eur_mwh] * 168, {"pond": inflow_m3s})
    plan = audited_bid(fleet, inputs := with_paths(inputs, 30, 50, 70))
    bids = plan.tables["bids"]
    dearer = bids["price_eur_mwh"] + 5 * bids["price_eur_mwh"].between(15, 65)
    wrong = replace(plan, tables=plan.tables | {"bids": bids.assign(price_eur_mwh=dearer)})
    assert ("withholds" in " ".join(audit_day(fleet, inputs, wrong, None))) == is_judged


def test_a_redispatch_keeps_the_outlook_and_its_worth():
    network = {"lines": {"out": {"ptdf": {"Dam": 1}, "limit_mw": 8}}}
    fleet = pond(network=network)
    plan = audited_bid(fleet, inputs := week_inputs(fleet, [40] * 6 + PEAK_TOMORROW[6:]))
    assert audit_day(fleet, inputs, plan, None) == []
    assert (plan.result["redispatched"], plan.result["lookahead_hours"]) == (True, 24)
    assert plan.tables["value_parts"]["lookahead_value_eur"][0] == approx(40 * 90, abs=0.1)


def test_what_is_sold_is_delivered_though_the_week_would_pay_far_more():
    fleet = pond(FORECAST, reservoir=lake(9000, 1000))
    inputs = with_paths(week_inputs(fleet, [50] * 24 + [10] * 168), 30, 50, 70)
    dear = replace(inputs, outlook=replace(inputs.outlook, price_eur_mwh=[2000.0] * 168))
    done = cleared(fleet, dear, audited_bid(fleet, inputs), [50] * 24)
    assert levels(done, "pond")[-1] == approx(760)
    assert missed_mw(done).max() < 1e-6


@pytest.mark.parametrize("first_stage", ["bid", "dispatch"])
def test_each_scenario_keeps_water_for_tomorrows_peak(first_stage):
    fleet = pond(uncertainty={"fixed": first_stage})
    inputs = week_inputs(fleet, PEAK_TOMORROW)
    scenarios = [Scenario(0.5, [eur] * 24, inputs.inflow_m3s, {}) for eur in (25.0, 35.0)]
    plan = audited_plan(fleet, inputs.over(scenarios))
    assert [levels(one, "pond")[-1] for one in plan.scenarios] == approx([40, 40])
    assert plan.result["horizon_value_eur"] == approx(60 * 30 + 40 * 90, abs=0.1)


@pytest.mark.parametrize("minute", [0, 600, 1430])
def test_a_replan_keeps_water_for_tomorrows_peak(minute):
    fleet = pond()
    inputs = week_inputs(fleet, PEAK_TOMORROW)
    plan = replanned(fleet, inputs, audited_bid(fleet, inputs), minute)
    assert plan.inputs.outlook == inputs.outlook
    assert plan.result["lookahead_hours"] == 24
    assert plan.result["horizon_value_eur"] == approx(60 * 30 + 40 * 90, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_random_portfolio_passes_the_audit_at_every_stage(seed):
    rng = np.random.default_rng(seed)
    day = [date(2025, 1, 6), date(2025, 3, 28), date(2025, 10, 26)][seed % 3]
    fleet, hours = random_mixed_fleet(rng, day), int(rng.choice([5, 61, 168]))
    outlook = Outlook(
        rng.uniform(-20, 120, hours).tolist(),
        {name: rng.uniform(-1, 12, hours).tolist() for name in fleet.reservoirs},
        has_end_targets=seed % 2 == 0,
    )
    inputs = replace(
        random_day(rng, fleet, day), price_levels_eur_mwh=[-5, 35, 80], outlook=outlook
    )
    plan = stored(clear_day(fleet, inputs, None, audited_bid(fleet, inputs)))
    assert audit_day(fleet, inputs, plan, None) == []
    minute = int(rng.integers(60, 1300))
    plan = replanned(fleet, inputs, plan, minute, **random_facts(rng, fleet, inputs, minute))
    _, figures = settle(fleet, plan, replace(plan.inputs, as_of_s=None), {}, {}, None)
    assert figures["settled_profit_eur"] == approx(plan.result["profit_eur"], abs=0.01)
