"""A state outside its limits blocks nothing, and after the auction neither does a hard limit."""

from dataclasses import replace

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.day.inputs import Scenario
from pipeline.day.state import Measurement
from pipeline.planning.diagnosis import NoPlan
from pipeline.trading.desk import bid_day
from tests.support.bids import cleared, desk, flat, inputs_with
from tests.support.calls import held_mw
from tests.support.plans import (
    HM3_PER_HE,
    battery,
    by_interval,
    inputs_for,
    lake,
    levels,
    plant,
    portfolio,
)
from tests.support.replans import audited_bid, reading, replanned, warned

STORE = battery(min_mwh=3, max_mwh=10, initial_mwh=5, charge_mw=1, discharge_mw=1)
UP = {"up": {"direction": "up", "price_eur_mw_h": 500}}
DOWN = {"down": {"direction": "down", "price_eur_mw_h": 500}}


def measured(inputs, name, quantity, value):
    one = Measurement(name=name, quantity=quantity, value=value, source="gauge")
    return replace(inputs, measured=[one])


def breaches(plan):
    return plan.tables["breaches"][["limit_key", "amount", "penalty_eur"]].to_numpy().tolist()


def dam(**limits):
    pond = lake(200, 100, min_hm3=50 * HM3_PER_HE, **limits)
    return {"reservoirs": {"L": pond}, "hydro_plants": {"H": plant("L")}}


def test_a_battery_just_below_its_minimum_is_back_within_the_hour():
    fleet = portfolio(batteries={"B": STORE})
    plan = audited_bid(fleet, measured(inputs_for(fleet, [100] * 4), "B", "energy_mwh", 2.9))
    assert (plan.result["profit_eur"], breaches(plan)) == (approx(-10), [])


@pytest.mark.parametrize("reserves", [{}, UP, DOWN])
@pytest.mark.parametrize(("mwh", "key", "sign"), [(0.5, "min_mwh", -1), (12.5, "max_mwh", 1)])
@pytest.mark.parametrize("curves", [False, True])
def test_a_battery_returns_at_full_power_at_any_price(curves, mwh, key, sign, reserves):
    fleet = (desk if curves else portfolio)(batteries={"B": STORE}, reserves=reserves)
    inputs = measured(inputs_with(fleet, flat(20, 90)), "B", "energy_mwh", mwh)
    plans = [audited_bid(fleet, inputs)]
    plans += [cleared(fleet, inputs, plans[0], [-400 * sign] * 4)] if curves else []
    for plan in plans:
        assert by_interval(plan, "B")[:2] == approx([sign, sign], abs=1e-4)
        assert breaches(plan) == [[key, approx(left, abs=1e-4), 0] for left in (1.5, 0.5)]
        assert "returns as fast as it can. B:" in warned(fleet, plan)


@pytest.mark.parametrize("reserves", [{}, UP])
@pytest.mark.parametrize("curves", [False, True])
def test_a_lake_below_its_minimum_fills_before_it_sells(curves, reserves):
    fleet = (desk if curves else portfolio)(**dam(), reserves=reserves)
    inputs = inputs_with(fleet, flat(900, 3000), inflows={"L": 4})
    plan = audited_bid(fleet, measured(inputs, "L", "volume_hm3", 40 * HM3_PER_HE))
    assert levels(plan, "L")[:2] == approx([44, 48], abs=1e-4)
    assert [row[1] / HM3_PER_HE for row in breaches(plan)] == approx([6, 2], abs=1e-4)
    assert not reserves or held_mw(plan)[:2] == approx([0, 0], abs=1e-4)
    assert max(levels(plan, "L", "water_value_eur_he")) < 4000


def test_blocks_are_bid_from_below_the_minimum():
    fleet = desk(batteries={"B": STORE}, bidding={"blocks": True})
    inputs = inputs_with(fleet, [[20, 20, 20, 20, 90], [60, 60, 50, 40, 200]])
    inputs = measured(inputs, "B", "energy_mwh", 1.5)
    day = cleared(fleet, inputs, audited_bid(fleet, inputs), [500, 500, 500, 20, 20])
    assert (by_interval(day, "B")[0], breaches(day)) == (
        approx(-1, abs=1e-4),
        [["min_mwh", approx(0.5, abs=1e-4), 0]],
    )


def test_a_lake_above_its_maximum_is_let_down_as_fast_as_its_outlets_allow():
    fleet = portfolio(**dam(spill={"max_m3s": 2}))
    plan = audited_bid(fleet, measured(inputs_for(fleet, [-50] * 3), "L", "volume_hm3", 0.792))
    assert levels(plan, "L")[:2] == approx([208, 200], abs=1e-4)


def test_each_scenario_returns_as_fast_as_its_own_inflow_allows():
    fleet = portfolio(**dam(), uncertainty={"inflows": {"source": "files"}})
    point = measured(inputs_for(fleet, [900] * 4), "L", "volume_hm3", 40 * HM3_PER_HE)
    inputs = point.over(
        [Scenario(0.5, point.price_eur_mwh, {"L": [q] * 4}, {}) for q in (2.0, 6.0)]
    )
    dry, wet = audited_bid(fleet, inputs).scenarios
    assert levels(dry, "L") == approx([42, 44, 46, 48], abs=1e-4)
    assert (levels(wet, "L")[0], min(levels(wet, "L")[1:])) == approx((46, 50), abs=1e-4)


def test_a_replan_starts_from_a_level_below_the_minimum():
    fleet = portfolio(**dam())
    inputs = inputs_for(fleet, [80] * 4, inflows={"L": 4})
    level = reading(inputs, 60, "L", "volume_hm3", 44 * HM3_PER_HE)
    plan = replanned(fleet, inputs, audited_bid(fleet, inputs), 60, readings=[level])
    assert by_interval(plan, "H")[:2] == approx([10, 0], abs=1e-4)
    assert sum(by_interval(plan, "H")[2:]) == approx(6, abs=1e-4)
    assert "returns as fast as it can. L: minimum volume short by 0.0072" in warned(fleet, plan)


@pytest.mark.parametrize("curves", [False, True])
@pytest.mark.parametrize(("mw", "due_mw"), [(2, 20), (70, 60)])
def test_a_unit_measured_outside_its_range_goes_to_its_edge(mw, due_mw, curves):
    ramps = {"ramp_up_mw_h": 5, "ramp_down_mw_h": 5, "min_up_hours": 9, "initial_hours": 1}
    unit = {"min_mw": 20, "max_mw": 60, "cost_eur_mwh": 50, "initial_mw": 30} | ramps
    fleet = (desk if curves else portfolio)(thermal_units={"T": unit})
    plan = audited_bid(fleet, measured(inputs_with(fleet, flat(70, 90)), "T", "power_mw", mw))
    assert by_interval(plan, "T")[0] == approx(due_mw)


def test_a_hard_limit_gives_way_after_the_auction_and_not_before():
    fleet = desk(**dam(min_release_m3s=5))
    inputs = inputs_with(fleet, flat(10, 20))
    offer = audited_bid(fleet, inputs)
    low = measured(inputs, "L", "volume_hm3", 62 * HM3_PER_HE)
    with pytest.raises(NoPlan, match="minimum release short"):
        bid_day(fleet, low, None)
    day = cleared(fleet, low, offer, [10] * 4)
    assert {row[0] for row in breaches(day)} == {"min_release_m3s"}
    assert (levels(day, "L", "release_m3s"), day.result["penalty_eur"]) == (approx([5, 5, 2, 0]), 0)
    assert levels(day, "L", "water_value_eur_he") == approx([30] * 4)
    assert "no plan keeps every hard limit" in warned(fleet, day)
    as_bid = day.with_result(stage="bid")
    assert "minimum release short" in audit_day(fleet, day.inputs, as_bid, None)[0]


def test_a_limit_that_gives_way_in_the_lookahead_is_told():
    fleet = portfolio(
        planning={"lookahead_hours": 2},
        **dam(end_min_hm3=80 * HM3_PER_HE),
    )
    inputs = inputs_for(fleet, [80] * 26, kept=24)
    level = reading(inputs, 60, "L", "volume_hm3", 70 * HM3_PER_HE)
    plan = replanned(fleet, inputs, audited_bid(fleet, inputs), 60, readings=[level])
    assert breaches(plan) == [["end_min_hm3", approx(10 * HM3_PER_HE), 0]]
    assert "L: end volume short by 0.036 hm3 on 2025-01-07" in warned(fleet, plan)


def test_a_bid_that_leaves_its_limits_from_inside_fails_the_audit():
    inputs = inputs_for(portfolio(**dam()), [80] * 6)
    soft = audited_bid(portfolio(**dam(penalties={"min_hm3": 1})), inputs)
    assert "minimum volume short" in audit_day(portfolio(**dam()), inputs, soft, None)[0]
