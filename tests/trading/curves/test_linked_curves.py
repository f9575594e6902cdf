"""Curves of plants whose intervals are linked are sound at every price."""

import numpy as np
import pytest
from pytest import approx

from pipeline.planning.warnings import plan_warnings
from tests.support.bids import bid, cleared, curves_of, desk, flat, missed_mw, offered_mw
from tests.support.plans import battery, by_interval, curve, farm, lake, plant, worth

WAVES = (60 + 35 * np.random.default_rng(3).normal(size=(8, 6))).round(1)
TICKS = np.arange(-5000, 40_001) / 10
GAS = {"min_mw": 40, "max_mw": 100, "cost_eur_mwh": 50, "start_cost_eur_by_hours_off": {1: 4000}}


def test_a_start_is_spread_over_the_hours_that_the_forecast_has_alike():
    found = curves_of(desk(thermal_units={"G": GAS}), flat(20, 55, 150))
    # 50 + 4,000 / (4 h x 100 MW)
    assert [offered_mw(one, 59.9, 60.1) for one in found] == [[0, 100]] * 4


def test_a_peaker_with_a_start_is_offered_once_one_hour_pays_for_it():
    found = curves_of(desk(thermal_units={"G": GAS | {"cost_eur_mwh": 1500}}), WAVES)
    assert [offered_mw(one, 1500, 1540.1) for one in found] == [[0, 100]] * 6


def test_a_lone_unit_is_never_between_off_and_its_minimum():
    for one in curves_of(desk(thermal_units={"G": GAS | {"min_up_hours": 3}}), WAVES):
        volumes_mw = one.at(TICKS)
        assert ((volumes_mw == 0) | (volumes_mw >= 40)).all()
        assert offered_mw(one, -500, 4000) == [0, 100]


def test_a_turbine_short_of_water_steps_over_its_minimum_and_its_forbidden_zone():
    turbines = curve([10, 50], [10, 50], forbidden_mw=[[20, 35]])
    fleet = desk(
        reservoirs={"lake": lake(200, 93)},
        hydro_plants={"Dam": {"from": "lake", "turbines": turbines}},
    )
    for one in curves_of(fleet, WAVES):
        mw = one.at(TICKS)
        assert ((mw == 0) | ((mw >= 10) & (mw <= 20)) | (mw >= 35)).all()
        assert offered_mw(one, 30, 1000) == [0, 50]


def test_a_small_store_offers_all_its_power_at_either_limit_in_every_interval():
    found = curves_of(desk(batteries={"B": battery(max_mwh=12, initial_mwh=4)}), WAVES)
    assert [offered_mw(one, -500, 4000) for one in found] == [[-8, 4]] + [[-10, 10]] * 5


def test_the_floor_has_only_what_ramps_and_minimum_times_force():
    unit = GAS | {"initial_mw": 100, "initial_hours": 1, "min_up_hours": 4, "ramp_down_mw_h": 25}
    found = curves_of(desk(thermal_units={"G": unit}), WAVES)
    assert [one.volumes_mw[0] for one in found] == [75, 50, 40, 0, 0, 0]


@pytest.mark.parametrize(("direction", "due_mw"), [("up", [40, 40, 85]), ("down", [55, 55, 100])])
def test_a_unit_that_reserve_keeps_on_bids_its_marginal_cost(direction, due_mw):
    unit = {"min_mw": 40, "max_mw": 100, "cost_eur_mwh": 50, "no_load_eur_h": 3000}
    fleet = desk(
        thermal_units={"G": unit}, reserves={"R": {"direction": direction, "obligation_mw": 15}}
    )
    assert [offered_mw(one, -500, 49.9, 50.1) for one in curves_of(fleet, WAVES[:, :4])] == [
        due_mw
    ] * 4


def test_a_reserve_that_needs_two_turbines_keeps_both_on():
    fleet = desk(
        reservoirs={"lake": lake(9000, 5000)},
        hydro_plants={"Dam": plant("lake", (10, 30), (10, 30), 3)},
        reserves={"R": {"direction": "up", "obligation_mw": 25}},
    )
    assert [offered_mw(one, -500, 29.9, 30.1) for one in curves_of(fleet, WAVES[:, :4])] == [
        [20, 20, 65]
    ] * 4


def test_a_store_that_holds_reserve_is_never_offered_at_standstill():
    fleet = desk(
        60,
        reservoirs={"lake": lake(200, 100)},
        hydro_plants={"Store": plant("lake", (12, 40), (12, 40), pumps=curve([30], [40]))},
        reserves={"R": {"direction": "up", "obligation_mw": 8, "sustain_hours": 0.25}},
    )
    for one in curves_of(fleet, WAVES):
        mw = one.at(TICKS)
        assert ((mw == -40) | ((mw >= 12) & (mw <= 32))).all()


@pytest.mark.parametrize("flows_m3s", [[0, 100], [100]])
def test_volumes_follow_a_falling_head(flows_m3s):
    levels = {"volume_hm3": [0, 3.6], "level_m": [60, 110]}
    fleet = desk(
        reservoirs={"lake": lake(1000, 900, level_curve=levels)},
        hydro_plants={
            "Dam": plant("lake", flows_m3s, flows_m3s, head={"reference_m": 100, "tailwater_m": 0})
        },
    )
    inputs, plan = bid(fleet, flat(5, 10, 90))
    done = cleared(fleet, inputs, plan, [200] * 4)
    # Each hour takes 100 HE, and 5 m of head.
    assert done.tables["positions"]["bid_mw"].tolist() == approx([102.5, 97.5, 92.5, 87.5])
    assert missed_mw(done).max() < 0.05


def cascade(plants=2, minutes=60, planning=None, **sections):
    units = {"flow_m3s": [4, 8, 10], "power_mw": [3, 8, 9.5], "count": 2, "start_cost_eur": 15}
    below = [f"r{n}" for n in range(1, plants)] + [None]
    return desk(
        40,
        planning,
        market={"interval_minutes": minutes},
        reservoirs={f"r{n}": lake(12, 6) if n else lake(900, 500) for n in range(plants)},
        hydro_plants={
            f"H{n}": {
                "from": f"r{n}",
                "to": to,
                "delay_minutes": 60 * bool(to),
                "turbines": [units],
            }
            for n, to in enumerate(below)
        },
        **sections,
    )


def price_walks(rng, paths, count):
    return (
        45 + rng.normal(0, 12, (paths, 1)) + rng.normal(0, 4, (paths, count)).cumsum(axis=1)
    ).round(2)


@pytest.fixture
def by_pulling(monkeypatch):
    monkeypatch.setattr("pipeline.trading.curves.part_curves._JOINT_COLUMNS", 0)


@pytest.mark.parametrize("joint", [True, False])
def test_a_cascade_delivers_what_clears_on_paths_that_it_has_not_seen(joint, request):
    if not joint:
        request.getfixturevalue("by_pulling")
    rng, fleet = np.random.default_rng(1), cascade(planning={"gap_eur": 20})
    inputs, plan = bid(fleet, price_walks(rng, 20, 12))
    days = [cleared(fleet, inputs, plan, path) for path in price_walks(rng, 10, 12)]
    cleared_mwh = sum(day.tables["positions"]["bid_mw"].sum() for day in days)
    assert sum(missed_mw(day).sum() for day in days) <= 0.005 * cleared_mwh
    # Under the water's value, nothing is sold all day.
    assert cleared(fleet, inputs, plan, [15] * 12).result["market_revenue_eur"] == 0


@pytest.mark.slow
def test_a_long_river_at_quarter_hours_bids_alike_on_every_run(by_pulling, monkeypatch):
    monkeypatch.setattr("pipeline.trading.curves.part_curves._LEAN_GROUP_INTERVALS", 100)
    # Looking for conflicts would take a real river longer than all the rest of its bid.
    monkeypatch.delattr("pipeline.trading.curves.firming.Conflicts")
    rng, fleet = np.random.default_rng(2), cascade(10, 15, {"effort": 0.2})
    paths = price_walks(rng, 6, 16)
    (inputs, plan), (_, again) = bid(fleet, paths), bid(fleet, paths)
    assert plan.tables["bids"].equals(again.tables["bids"])
    assert plan.tables["schedule"].equals(again.tables["schedule"])
    ends = plan.tables["bids"].groupby("start_utc")["volume_mw"].agg(["first", "last"])
    assert ends.to_numpy().tolist() == [[0, 190]] * 16
    done = cleared(fleet, inputs, plan, price_walks(rng, 1, 16)[0])
    assert missed_mw(done).sum() < 0.005 * done.tables["positions"]["bid_mw"].sum()


def test_there_is_a_sound_bid_however_short_the_time():
    fleet = cascade(planning={"time_limit_seconds": 1e-6})
    inputs, plan = bid(fleet, price_walks(np.random.default_rng(1), 20, 12))
    assert plan.result["status"] == "time_limit"
    assert cleared(fleet, inputs, plan, [15] * 12).result["market_revenue_eur"] == 0
    assert cleared(fleet, inputs, plan, [90] * 12).result["market_revenue_eur"] > 0


@pytest.mark.parametrize(("prices", "left_he"), [("forecast", 6), ("actual", 0)])
def test_a_pond_keeps_its_minimum_release_until_water_can_arrive(prices, left_he):
    fleet = desk(
        planning={"prices": prices},
        bidding={"style": "fixed"},
        reservoirs={
            "top": lake(100, 50, water_value_eur_he=900),
            "pond": lake(20, 15, min_release_m3s=2),
        },
        hydro_plants={"Upper": plant("top", to="pond", delay_minutes=180), "Lower": plant("pond")},
    )
    _, plan = bid(fleet, flat(100, count=2))
    assert plan.closing.volume_he["pond"] == approx(left_he)


@pytest.mark.parametrize("price", [-500, 80, 4000])
@pytest.mark.parametrize("forecast", [20, 300])
def test_delivery_follows_the_cleared_volume_at_any_price(forecast, price):
    unit = {
        "min_mw": 10,
        "max_mw": 60,
        "cost_eur_mwh": 200,
        "start_cost_eur_by_hours_off": {1: 900},
    }
    fleet = desk(thermal_units={"G": unit}, bidding={"style": "fixed"})
    inputs, plan = bid(fleet, flat(forecast))
    assert by_interval(cleared(fleet, inputs, plan, [price] * 4), "G") == approx(
        [60 * (forecast > 200)] * 4
    )


def test_the_tick_is_no_licence_and_curtails_no_farm():
    fleet = desk(
        reservoirs={"lake": lake(1000, 500)},
        hydro_plants={"Dam": plant("lake")},
        wind_farms={"W": farm()},
    )
    inputs, plan = bid(fleet, flat(40, count=2), available={"W": 20.03})
    done = cleared(fleet, inputs, plan, [29, 29])
    assert (by_interval(done, "Dam"), by_interval(done, "W")) == ([0, 0], [20.03, 20.03])
    # The surplus earns 80 % of the price.
    assert worth(done) == approx(500 * 30 + 2 * 29 * (20 + 0.8 * 0.03))


def test_a_long_river_leaves_room_for_its_reserve(monkeypatch):
    monkeypatch.setattr("pipeline.trading.curves.part_curves._RESERVE_GROUP_INTERVALS", 1)
    fleet = cascade(reserves={"R": {"direction": "up", "obligation_mw": 6, "sustain_hours": 0.25}})
    inputs, plan = bid(fleet, price_walks(np.random.default_rng(1), 6, 4), inflows={"r1": 20})
    # One unit at its minimum of 3 MW has 6.5 MW of room. All four make 38 MW.
    ends = plan.tables["bids"].groupby("start_utc")["volume_mw"].agg(["first", "last"])
    assert ends.to_numpy().tolist() == [[3, 32]] * 4
    assert missed_mw(cleared(fleet, inputs, plan, [-500, 4000, 20, 60])).max() < 1e-6


def test_a_store_that_can_spill_sells_nothing_at_a_negative_price():
    fleet = desk(
        reservoirs={"lake": lake(100, 90)},
        hydro_plants={"Store": plant("lake", (0, 40), (0, 40), pumps=curve([0, 30], [0, 40]))},
    )
    for one in curves_of(fleet, WAVES + 100 * (np.arange(6) < 2)):
        assert one.at(TICKS[TICKS <= 0]).max() <= 0


def test_a_battery_may_sell_in_a_dip_to_buy_in_a_deeper_one():
    fleet = desk(0, batteries={"B": battery(max_mwh=10, initial_mwh=10)})
    first, second = curves_of(fleet, [[-5, -200], [-4, -190]])
    assert (first.at(-5), second.at(-200)) == (10, -10)


@pytest.mark.parametrize(
    ("flow_m3s", "floor_mw", "cap_mw"), [(0, 0, [0] * 4), (60, 50, [100, 100, 0, 0])]
)
def test_a_ramp_below_the_minimum_flow_allows_no_start_and_no_stop(flow_m3s, floor_mw, cap_mw):
    dam = plant("lake", (50, 100), (50, 100), ramp_m3s_h=40, initial_flow_m3s=flow_m3s)
    fleet = desk(
        reservoirs={"lake": lake(9000, 5000)},
        hydro_plants={"Dam": dam},
        outages=[{"plant": "Dam", "from": "2025-01-06 02:00", "until": "2025-01-06 03:00"}],
    )
    inputs, plan = bid(fleet, WAVES[:, :4])
    ends = plan.tables["bids"].groupby("start_utc")["volume_mw"].agg(["first", "last"])
    assert ends["first"].tolist() == [floor_mw, floor_mw, 0, 0]
    assert ends["last"].tolist() == cap_mw
    assert missed_mw(cleared(fleet, inputs, plan, [4000] * 4)).max() < 1e-6
    assert "Dam stands still and cannot start" in plan_warnings(fleet, plan)[0]
