"""Curves, blocks, clearing and settlement, on days small enough to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from pipeline.audit.day import audit_day
from pipeline.day.clearing import accepted_blocks, cleared_mw
from pipeline.day.orders import Block, Curve, Orders
from pipeline.trading.desk import bid_day, clear_day, replan_day
from pipeline.trading.settlement import settle
from tests.support.plans import (
    battery,
    by_interval,
    farm,
    inputs_for,
    lake,
    plant,
    portfolio,
)

# A volume is rounded to the tick, which the plants may not quite reach.
TICK_MW = 0.1 + 1e-9
DAM = {"reservoirs": {"lake": lake(1000, 500)}, "hydro_plants": {"Dam": plant("lake")}}
GAS = {"min_mw": 50, "max_mw": 60, "cost_eur_mwh": 50, "start_cost_eur_by_hours_off": {1: 2000}}


def desk(future=30, **sections):
    return portfolio(planning={"prices": "forecast", "future_price_eur_mwh": future}, **sections)


def bid(fleet, paths, **more):
    paths = np.array(paths, dtype=float)
    inputs = replace(
        inputs_for(fleet, paths.mean(axis=0), **more),
        price_paths=[(1 / len(paths), path.tolist()) for path in paths],
    )
    plan = bid_day(fleet, inputs, None).with_result(planned_profit_eur=0.0)
    assert audit_day(fleet, inputs, plan, None) == []
    return inputs, plan


def cleared(fleet, inputs, plan, prices):
    real = replace(inputs, price_eur_mwh=[float(p) for p in prices], price_paths=[])
    done = clear_day(fleet, real, None, plan)
    assert audit_day(fleet, real, done, None) == []
    return done


def orders(inputs, plan):
    return Orders.of(plan.tables, inputs.timeline)


def missed_mw(plan):
    return plan.tables["positions"].eval("position_mw - bid_mw").abs().max()


def test_a_curve_sells_above_the_value_of_water_and_a_fixed_volume_always():
    paths = [[20, 50], [28, 28], [32, 32], [60, 10]]
    fleet = desk(**DAM)
    inputs, plan = bid(fleet, paths)
    assert by_interval(cleared(fleet, inputs, plan, [25, 300]), "Dam") == [0, 10]
    assert by_interval(cleared(fleet, inputs, plan, [33, -400]), "Dam") == [10, 0]

    fixed = desk(**DAM, bidding={"style": "fixed"})
    inputs, plan = bid(fixed, [[35, 25]])
    assert by_interval(cleared(fixed, inputs, plan, [25, 300]), "Dam") == pytest.approx(
        [10, 0], abs=TICK_MW
    )


def test_wind_is_not_sold_below_zero():
    fleet = desk(wind_farms={"W": farm()})
    inputs, plan = bid(fleet, [[40, 40], [60, 60]], available={"W": 30})
    assert by_interval(cleared(fleet, inputs, plan, [-5, 0.5]), "W") == [0, 30]


def test_a_thermal_unit_is_never_cleared_below_its_minimum():
    fleet = desk(thermal_units={"Gas": GAS | {"start_cost_eur_by_hours_off": {1: 0}}})
    inputs, plan = bid(fleet, [[30], [70]])
    (curve,) = orders(inputs, plan).curves
    assert curve.at(np.array([31, 50, 50.1, 69])).tolist() == [0, 0, 60, 60]


def cascade(**bidding):
    units = {"flow_m3s": (4, 10), "power_mw": (3, 10), "count": 2}
    return desk(
        reservoirs={"top": lake(60, 40), "pond": lake(8, 4)},
        hydro_plants={
            "Upper": plant("top", to="pond", delay_minutes=60, **units),
            "Lower": plant("pond", **units),
        },
        bidding=bidding,
    )


PATHS = (30 + 25 * np.random.default_rng(6).normal(size=(6, 6))).round(1)


@pytest.mark.slow
def test_each_scenarios_volumes_can_be_delivered_together_by_a_cascade():
    fleet = cascade(whole_units=True)
    inputs, plan = bid(fleet, PATHS, inflows={"top": 2})
    for path in PATHS:
        assert missed_mw(cleared(fleet, inputs, plan, path)) <= TICK_MW


def test_whole_units_share_out_the_water_in_loads_that_a_unit_can_run_at():
    def sold_mwh(whole):
        fleet = desk(
            0,
            reservoirs={"lake": lake(25, 25)},
            hydro_plants={"Dam": plant("lake", (9, 10), (9, 10), count=2)},
            # So large that the lake's misses are not worth firming.
            contracts={"load": {"mw": 50_000, "price_eur_mwh": 0}},
            bidding={"whole_units": whole},
        )
        curves = orders(*bid(fleet, [[100, 90], [80, 95]])).curves
        return curves[0].at(100) + curves[1].at(90) + 100_000

    # The lake has water for two unit-hours. The 5 MWh beyond them round up to a unit's minimum.
    assert (sold_mwh(True), sold_mwh(False)) == (20, 29)


@pytest.mark.parametrize(("points", "tick"), [(200, 0.1), (4, 0.1), (200, 1)])
def test_curves_obey_the_exchanges_rules(points, tick):
    inputs, plan = bid(cascade(max_points=points, price_tick_eur_mwh=tick), PATHS)
    curves = orders(inputs, plan).curves
    longest = max(len(curve.volumes_mw) for curve in curves)
    assert longest == 4 if points == 4 else 4 < longest <= points
    for curve in curves:
        prices, volumes = curve.prices_eur_mwh, curve.volumes_mw
        assert (prices[0], prices[-1]) == (-500, 4000)
        assert (np.diff(prices) > 0).all()
        assert (np.diff(volumes) >= 0).all()
        assert prices / tick == pytest.approx((prices / tick).round())
        assert volumes * 10 == pytest.approx((volumes * 10).round())


def test_the_audit_refuses_a_falling_curve():
    fleet = desk(**DAM)
    inputs, plan = bid(fleet, [[20], [40]])
    plan.tables["bids"]["volume_mw"] = plan.tables["bids"]["volume_mw"].to_numpy()[::-1]
    assert audit_day(fleet, inputs, plan, None)


def test_clearing_interpolates_and_adds_accepted_blocks():
    curve = Curve(np.array([0.0, 100]), np.array([-10.0, 30]))
    blocks = [Block("in", 40, np.array([5.0, 5])), Block("out", 60, np.array([7.0, 7]))]
    assert cleared_mw(Orders([curve, curve], blocks), [25, 75], 0.1).tolist() == [5, 25]


@pytest.mark.parametrize(
    ("link", "prices", "names"),
    [
        ("linked", [45, 70], ["parent", "child"]),  # The child's 20 carry the parent's loss of 5.
        ("linked", [60, 40], ["parent"]),
        ("linked", [20, 70], []),
        ("loop", [60, 45], ["parent", "child"]),
        ("loop", [60, 30], []),
    ],
)
def test_linked_and_looped_blocks(link, prices, names):
    parent = Block("parent", 50, np.array([1.0, 0]))
    child = Block("child", 50, np.array([0, 1.0]), link, "parent")
    assert [b.name for b in accepted_blocks([parent, child], np.array(prices))] == names


START_PATHS = np.array([10, 70, 70, 70, 70, 10]) + np.outer(
    [1, -1, 0.5, -0.5], [0, 30, -30, 30, -30, 0]
)


def test_a_start_is_bid_as_a_block_with_its_cost_in_the_price():
    fleet = desk(thermal_units={"Gas": GAS | {"min_up_hours": 4}}, bidding={"blocks": True})
    paths = np.vstack([START_PATHS, START_PATHS - 25])
    inputs, plan = bid(fleet, paths + 10)
    parent, *children = orders(inputs, plan).blocks
    # 50 EUR/MWh, and 2,000 EUR over 4 hours of 50 MW.
    assert (parent.price_eur_mwh, parent.volumes_mw.tolist()) == (60, [0, 50, 50, 50, 50, 0])
    assert {(b.link, b.parent, b.price_eur_mwh) for b in children} == {("linked", parent.name, 50)}
    done = cleared(fleet, inputs, plan, [0, 100, 40, 100, 40, 0])
    assert by_interval(done, "Gas") == pytest.approx([0, 60, 50, 60, 50, 0])
    assert done.result["profit_eur"] == pytest.approx(2 * 60 * 50 - 2 * 50 * 10 - 2000)
    assert cleared(fleet, inputs, plan, [0, 55, 55, 55, 55, 0]).result["profit_eur"] == 0

    small = desk(thermal_units=fleet.thermal_units, bidding={"blocks": True, "max_block_mw": 40})
    assert orders(*bid(small, paths + 10)).blocks == []


def test_a_pump_cycle_is_bid_as_a_loop_and_follows_the_spread():
    store = battery(max_mwh=10, end_max_mwh=0, charge_efficiency=0.8)
    fleet = desk(0, batteries={"B": store}, bidding={"blocks": True})
    inputs, plan = bid(fleet, [[20, 50], [60, 40], [100, 170], [140, 260]])
    pump, generate = orders(inputs, plan).blocks
    assert (generate.link, generate.parent) == ("loop", pump.name)
    assert by_interval(cleared(fleet, inputs, plan, [400, 520]), "B") == pytest.approx([-10, 8])
    assert by_interval(cleared(fleet, inputs, plan, [80, 90]), "B") == [0, 0]


def test_after_an_outage_another_plant_delivers_and_the_past_stays():
    plants = DAM | {"thermal_units": {"Gas": {"max_mw": 20, "cost_eur_mwh": 45}}}
    fleet = desk(**plants, bidding={"style": "fixed"})
    inputs, plan = bid(fleet, [[40] * 4])
    done = cleared(fleet, inputs, plan, [40] * 4)
    outage = {"plant": "Dam", "from": "2025-01-06 02:00", "until": "2025-01-06"}
    broken = desk(**plants, bidding={"style": "fixed"}, outages=[outage])
    again = replan_day(broken, done.inputs, None, done, 2)
    assert audit_day(broken, done.inputs, again, None) == []
    assert by_interval(again, "Dam") == pytest.approx([10, 10, 0, 0])
    assert by_interval(again, "Gas") == pytest.approx([0, 0, 10, 10])


def test_settlement_by_hand():
    fleet = desk(**DAM, wind_farms={"W": farm()}, imbalance={"rule": "dual", "beta": 0.5})
    inputs, plan = bid(fleet, [[40, 40]], available={"W": 30})
    done = cleared(fleet, inputs, plan, [40, 40])
    assert done.result["profit_eur"] == pytest.approx(3200)
    wind, inflow = {"W": np.array([35.0, 20])}, {"lake": np.array([1.0, 2])}
    _, by_rule = settle(fleet, done, done.inputs, wind, inflow, None)
    assert by_rule == pytest.approx(
        {
            "settled_profit_eur": 3200 + 5 * 20 - 10 * 60,
            "inflow_surprise_eur": 3 * 30,
            "water_surprise_eur": 0,
        }
    )
    rows, priced = settle(
        fleet, done, done.inputs, wind, {}, (np.array([-8.0, 1]), np.array([2.0, 90]))
    )
    assert rows["imbalance_mw"].tolist() == [5, -10]
    assert priced["settled_profit_eur"] == pytest.approx(3200 - 5 * 8 - 10 * 90)
