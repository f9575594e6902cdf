"""Re-plans on facts, by hand. 1 m3/s gives 1 MW, so an hour of 1 MW takes 1 HE."""

from dataclasses import replace

import pytest
from pytest import approx

from pipeline.audit.day import audit_day
from pipeline.day.facts import Trades
from pipeline.day.inputs import Scenario
from tests.support.bids import bid, cleared, desk, flat
from tests.support.plans import (
    DAY,
    HM3_PER_HE,
    battery,
    by_interval,
    farm,
    inputs_for,
    lake,
    levels,
    plant,
    portfolio,
    worth,
)
from tests.support.replans import audited_bid, reading, replanned, stored, warned, with_outages

GAS = {"min_mw": 20, "max_mw": 60, "cost_eur_mwh": 50, "start_cost_eur_by_hours_off": {1: 300}}


def dam(pond=None, keys=None, **sections):
    return portfolio(
        planning={"future_price_eur_mwh": 30},
        reservoirs={"L": lake(2000, 1000) | (pond or {})},
        hydro_plants={"H": plant("L", (10, 30), (10, 30), count=2, **(keys or {}))},
        **sections,
    )


def day_of(fleet, prices=(80,) * 4, **more):
    inputs = inputs_for(fleet, prices, **more)
    return inputs, audited_bid(fleet, inputs)


def out(name, begins, until="23:00", **more):
    times = {"from": f"{DAY} {begins}", "until": f"{DAY} {until}", "announced": f"{DAY} {begins}"}
    return {"plant": name, **times, **more}


def corrections(plan):
    return [(row["cause"], approx(row["amount"])) for row in plan.rows("corrections")]


def test_a_trip_counts_by_the_minute():
    inputs, first = day_of(dam())
    fleet = with_outages(dam(), out("H", "01:20"))
    plan = replanned(fleet, inputs, first, 80)
    assert by_interval(plan, "H") == approx([60, 20, 0, 0])
    assert levels(plan, "L") == approx([940, 920, 920, 920])
    assert plan.result["profit_eur"] == approx(240 * 80 - (40 + 120) * 96)
    assert "40.0 MWh were out of balance before the re-plan" in warned(fleet, plan)
    assert "120.0 MWh of the cleared volumes cannot be delivered" in warned(fleet, plan)
    assert by_interval(replanned(fleet, inputs, plan, 150), "H") == approx([60, 20, 0, 0])


def test_an_outage_that_is_corrected_gives_the_set_points_back():
    inputs, first = day_of(dam())
    tripped = replanned(with_outages(dam(), out("H", "01:20")), inputs, first, 80)
    later = out("H", "02:00", announced=f"{DAY} 01:20")
    plan = replanned(with_outages(dam(), later), inputs, tripped, 80)
    assert by_interval(plan, "H") == approx([60, 60, 0, 0])


def test_an_outage_that_is_not_announced_yet_changes_nothing():
    inputs, first = day_of(dam())
    fleet = with_outages(dam(), out("H", "01:20"))
    assert by_interval(replanned(fleet, inputs, first, 70), "H") == approx([60] * 4)


@pytest.mark.parametrize(("more", "due_mw"), [({"unit": "turbine 2"}, 45), ({"max_mw": 40}, 50)])
def test_a_part_of_a_plant_is_out_for_half_an_hour(more, due_mw):
    inputs, first = day_of(dam())
    plan = replanned(with_outages(dam(), out("H", "00:15", "00:45", **more)), inputs, first, 60)
    assert by_interval(plan, "H", "flow_m3s") == approx([due_mw, 60, 60, 60])


def test_a_meter_value_wins_over_an_outage_and_is_shared_among_units():
    inputs, first = day_of(dam())
    fleet = with_outages(dam(), out("H", "01:20", "02:00"))
    plan = replanned(fleet, inputs, first, 180, metered_mw={"H": [50, 26, 15, None]})
    assert plan.tables["schedule"]["power_mw"].tolist() == approx([25, 13, 15, 30, 25, 13, 0, 30])
    assert levels(plan, "L") == approx([950, 924, 909, 849])


def test_fuel_and_starts_follow_the_meter_but_not_its_noise():
    fleet = portfolio(thermal_units={"T": GAS})
    inputs, first = day_of(fleet, [10] * 4)
    plan = replanned(fleet, inputs, first, 180, metered_mw={"T": [0.1, 10, 40, None]})
    assert by_interval(plan, "T", "fuel_cost_eur") == approx([0, 500, 2000, 0])
    assert by_interval(plan, "T", "start_cost_eur") == approx([0, 300, 0, 0])


def test_a_unit_that_tripped_serves_its_down_time_and_pays_for_a_start():
    fleet = portfolio(thermal_units={"T": GAS | {"min_down_hours": 1, "initial_mw": 60}})
    inputs, first = day_of(fleet)
    plan = replanned(with_outages(fleet, out("T", "00:30", "01:00")), inputs, first, 30)
    assert by_interval(plan, "T") == approx([30, 0, 60, 60])
    assert (plan.result["fuel_cost_eur"], plan.result["start_cost_eur"]) == approx((7500, 300))


def test_a_status_that_was_read_holds_until_the_replan_and_no_longer():
    fleet = portfolio(thermal_units={"T": GAS | {"initial_mw": 60}})
    inputs, first = day_of(fleet)
    readings = [reading(inputs, 55, "T", "on", 0)]
    plan = replanned(fleet, inputs, first, 65, readings=readings)
    assert by_interval(plan, "T", "start_cost_eur") == [0, 0, 300, 0]
    again = replanned(fleet, inputs, plan, 180, readings=readings)
    assert by_interval(again, "T", "start_cost_eur") == [0, 0, 300, 0]


def test_a_level_counts_from_its_minute():
    inputs, first = day_of(dam())
    level = reading(inputs, 90, "L", "volume_hm3", 100 * HM3_PER_HE)
    plan = replanned(dam(), inputs, first, 90, readings=[level])
    assert corrections(plan) == [("reading", 100 - 910)]
    assert levels(plan, "L")[:2] == approx([940, 70])
    assert sum(by_interval(plan, "H")[2:]) == approx(70)


def test_a_corrected_midnight_moves_the_levels_and_the_first_start():
    fleet = dam(thermal_units={"T": GAS})
    inputs, first = day_of(fleet)
    measured = [
        reading(inputs, 0, "L", "volume_hm3", 500 * HM3_PER_HE).measurement,
        reading(inputs, 0, "T", "on", 1).measurement,
    ]
    plan = replanned(fleet, inputs, first, 120, measured=measured)
    assert levels(plan, "L") == approx([440, 380, 320, 260])
    assert (first.result["start_cost_eur"], plan.result["start_cost_eur"]) == (300, 0)


def test_what_overflows_spills_once():
    fleet = dam(lake(1000, 1000))
    inputs, first = day_of(fleet, inflows={"L": 60})
    fleet = with_outages(fleet, out("H", "00:30", "01:00"))
    plan = replanned(fleet, inputs, replanned(fleet, inputs, first, 60), 120)
    assert levels(plan, "L", "spill_m3s") == approx([30, 0, 0, 0])
    assert corrections(plan) == [("overflow", -30)]


def test_water_that_was_not_there_is_booked_and_a_level_is_asked_for():
    fleet = dam(lake(2000, 100))
    inputs, first = day_of(fleet, [10, 10, 10, 80])
    plan = replanned(fleet, inputs, first, 120, metered_mw={"H": [60, 60, None, None]})
    assert (corrections(plan), levels(plan, "L")) == ([("empty", 20)], approx([40, 0, 0, 0]))
    assert "L would have been more than empty from 01:00, by 20 HE" in warned(fleet, plan)


@pytest.mark.parametrize(("minute", "asks"), [(70, True), (120, False)])
def test_a_level_puts_right_only_what_came_before_it(minute, asks):
    fleet = dam(lake(2000, 100))
    inputs, first = day_of(fleet, [10, 10, 10, 80])
    facts = {
        "metered_mw": {"H": [60, 60, None, None]},
        "readings": [reading(inputs, minute, "L", "volume_hm3", 5 * HM3_PER_HE)],
    }
    assert (
        "Give its measured level" in warned(fleet, replanned(fleet, inputs, first, 120, **facts))
    ) == asks


def test_water_on_its_way_and_the_quota_are_carried_in():
    fleet = portfolio(
        reservoirs={"L": lake(2000, 1000, spill={"max_m3s": 0}), "P": lake(0, 0)},
        hydro_plants={
            "H": plant("L", to="P", delay_minutes=90, max_daily_hm3=25 * HM3_PER_HE),
            "Low": plant("P", (0, 20), (0, 20)),
        },
    )
    inputs, first = day_of(fleet, [80, 70, 60, 50])
    sold = Trades([], [0, 0, 0, 9], [0, 0, 0, 450])
    plan = replanned(fleet, inputs, first, 120, trades=sold)
    assert sum(by_interval(plan, "H")) == approx(25)
    assert by_interval(plan, "Low")[:3] == approx([0, 5, 10])


def test_in_the_last_interval_only_facts_are_taken_in():
    inputs, first = day_of(dam())
    plan = replanned(with_outages(dam(), out("H", "03:20")), inputs, first, 200)
    assert by_interval(plan, "H") == approx([60, 60, 60, 20])
    assert (plan.closing.volume_he, plan.closing.running) == ({"L": approx(800)}, {"H": []})
    assert plan.result["end_water_value_eur"] == approx(800 * 30)


def test_intraday_trades_move_the_position():
    inputs, first = day_of(dam())
    plan = replanned(dam(), inputs, first, 60, trades=Trades([], [0, 0, -20, 0], [0, 0, -500, 0]))
    assert by_interval(plan, "H") == approx([60, 60, 40, 60])
    assert plan.result["profit_eur"] == approx(240 * 80 - 500)
    assert warned(dam(), plan) == ""


def test_accepted_volumes_win_over_the_orders_and_over_a_limit():
    fleet = desk(market={"max_sale_mw": 50}, thermal_units={"T": GAS})
    inputs, offer = bid(fleet, flat(80))
    inputs = replace(inputs, trades=Trades([50, 50.1, 0, 60]))
    day = cleared(fleet, inputs, offer, [80] * 4)
    assert by_interval(day, "T") == approx([50, 50.1, 0, 60])
    assert day.result["market_revenue_eur"] == approx(160.1 * 80)
    assert "differ from what the orders clear in 2 of 4 intervals" in warned(fleet, day)
    assert (
        "the accepted volume"
        in audit_day(fleet, replace(inputs, trades=Trades([50] * 4)), day, None)[0]
    )


def test_a_corrected_price_clears_the_past_again_and_moves_no_unit_in_it():
    fleet = desk(thermal_units={"T": {"max_mw": 60, "cost_eur_mwh": 50}})
    inputs, offer = bid(fleet, flat(40, 80))
    day = stored(cleared(fleet, inputs, offer, [80] * 4))
    plan = replanned(fleet, replace(day.inputs, price_eur_mwh=[40.0, 80, 40, 80]), day, 60)
    assert by_interval(plan, "T") == approx([60, 60, 0, 60])
    assert plan.tables["positions"]["imbalance_revenue_eur"].tolist() == approx([60 * 32, 0, 0, 0])


def least_cost(**units):
    return portfolio(
        market={"max_sale_mw": 0, "max_purchase_mw": 0},
        planning={"prices": "none"},
        thermal_units={"T": {"max_mw": 100, "cost_eur_mwh": 50}, **units},
        contracts={"load": {"mw": 80}},
    )


def test_at_least_cost_the_load_stays_served():
    fleet = least_cost(Spare={"max_mw": 100, "cost_eur_mwh": 70})
    inputs, first = day_of(fleet, [0] * 4)
    assert replanned(fleet, inputs, first, 120).result["fuel_cost_eur"] == approx(320 * 50)
    plan = replanned(with_outages(fleet, out("T", "02:00")), inputs, first, 120)
    assert by_interval(plan, "Spare") == approx([0, 0, 80, 80])
    assert plan.tables["positions"]["marginal_cost_eur_mwh"].tolist() == approx([50, 50, 70, 70])


def test_a_load_that_cannot_be_served_is_listed_and_told():
    inputs, first = day_of(least_cost(), [0] * 4)
    fleet = with_outages(least_cost(), out("T", "02:00", "03:00", max_mw=30))
    plan = replanned(fleet, inputs, first, 120)
    rows = plan.tables["breaches"][["limit_key", "amount", "penalty_eur"]]
    assert rows.to_numpy().tolist() == [["max_purchase_mw", approx(50), 0]]
    assert "nearest. market: supply within the purchase limit short by 50 MW" in warned(fleet, plan)
    silent = replace(plan, tables=plan.tables | {"breaches": plan.tables["breaches"][:0]})
    assert "purchase limit short by 50" in audit_day(fleet, plan.inputs, silent, None)[0]


@pytest.mark.parametrize("rule", ["dual", "quadratic", "unpaid_surplus"])
@pytest.mark.parametrize("fixed", ["bid", "commitments", "dispatch"])
@pytest.mark.parametrize("apart", [[], ["W"]])
def test_a_bid_over_scenarios_keeps_its_worth(rule, fixed, apart):
    fleet = portfolio(
        planning={"gap_eur": 0.1},
        thermal_units={"T": GAS | {"cost_eur_mwh": 75}},
        wind_farms={"W": farm()},
        imbalance={"rule": rule},
        uncertainty={"wind": {"source": "files"}, "fixed": fixed, "bid_apart": apart},
    )
    point = inputs_for(fleet, [80, 70, 90, 78], available={"W": 0})
    winds = [(0.7, 10.0), (0.3, 70.0)]
    inputs = point.over([Scenario(p, point.price_eur_mwh, {}, {"W": [mw] * 4}) for p, mw in winds])
    first = audited_bid(fleet, inputs)
    plan = replanned(fleet, inputs, replanned(fleet, inputs, first, 30), 120)
    assert worth(plan) == approx(worth(first), abs=0.5)
    replanned(with_outages(fleet, out("T", "02:10"), out("W", "02:10")), inputs, plan, 130)


def test_a_plant_under_an_export_limit_keeps_its_heads():
    pond = {"level_curve": {"volume_hm3": [0, 7.2], "level_m": [80, 120]}}
    keys = {"head": {"reference_m": 100, "tailwater_m": 0}}
    fleet = dam(pond, keys, grid_connections={"G": {"max_export_mw": 50}})
    inputs, first = day_of(fleet)
    assert by_interval(replanned(fleet, inputs, first, 120), "H") == approx([50] * 4, abs=0.01)


def test_only_the_rest_is_redispatched():
    fleet = dam(network={"lines": {"out": {"ptdf": {"H": 1}, "limit_mw": {"series": "limit"}}}})
    inputs, first = day_of(fleet, series={"limit": 50})
    assert worth(replanned(fleet, inputs, first, 120)) == approx(worth(first), abs=0.1)
    tighter = replace(inputs, series={"limit": [50.0, 50, 40, 40]})
    sold = Trades([], [0, 0, 0, -30], [0, 0, 0, -600])
    plan = replanned(
        fleet, tighter, first, 120, metered_mw={"H": [60, None, None, None]}, trades=sold
    )
    assert by_interval(plan, "H") == approx([60, 50, 40, 30], abs=1e-3)
    assert plan.tables["line_flows"]["flow_after_mw"].tolist() == approx([50, 50, 40, 30], abs=1e-3)
    replanned(fleet, tighter, plan, 200)


def mixed():
    return dam(
        gates={"G": {"from": "L", "min_m3s": 2}},
        batteries={"B": battery(initial_mwh=20)},
        wind_farms={"W": farm()},
        thermal_units={"T": GAS},
    )


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"gates": {"G": {"from": "L", "min_m3s": 5}}}, "gate_flows G"),
        (
            {
                "reservoirs": {"L": lake(2000, 1000, min_release_m3s=70)},
                "gates": {"G": {"from": "L", "min_m3s": 2, "max_m3s": 2}},
            },
            "the spill_m3s",
        ),
        ({"batteries": {"B": battery(initial_mwh=20, discharge_mw=5)}}, "schedule B discharge"),
        ({"thermal_units": {"T": GAS | {"max_mw": 50}}}, "schedule T T"),
        ({"outages": [out("W", "00:00", max_mw=5)]}, "schedule W W"),
    ],
)
def test_the_audit_catches_a_past_that_adds_up_but_is_another(change, fault):
    fleet = mixed()
    inputs, first = day_of(fleet, [90, 80, 70, 60], available={"W": 30})
    other = type(fleet).model_validate(fleet.model_dump(by_alias=True, exclude_unset=True) | change)
    plan = replanned(fleet, inputs, audited_bid(other, inputs), 120)
    assert fault in " ".join(audit_day(fleet, plan.inputs, plan, None, first))


@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("schedule", "power_mw"),
        ("schedule", "curtailed_mw"),
        ("schedule", "fuel_cost_eur"),
        ("schedule", "start_cost_eur"),
        ("reservoir_levels", "volume_he"),
        ("battery_levels", "energy_mwh"),
        ("positions", "intraday_mw"),
        ("set_points", "power_mw"),
        ("corrections", "amount"),
    ],
)
def test_the_audit_catches_one_changed_figure_of_the_past(table, column):
    inputs, first = day_of(mixed(), available={"W": 30})
    fleet = with_outages(mixed(), out("H", "00:20"))
    plan = replanned(
        fleet, inputs, first, 120, readings=[reading(inputs, 70, "B", "energy_mwh", 7)]
    )
    rows = plan.tables[table].copy()
    rows.loc[0, column] += 1
    assert audit_day(
        fleet, plan.inputs, replace(plan, tables=plan.tables | {table: rows}), None, first
    )


def test_the_audit_catches_a_fact_that_is_left_out():
    inputs, first = day_of(dam())
    plan = replanned(dam(), inputs, first, 120)
    level = reading(inputs, 30, "L", "volume_hm3", 1)
    for fleet, facts in (
        (dam(), {"metered_mw": {"H": [50, None, None, None]}}),
        (dam(), {"readings": [level]}),
        (with_outages(dam(), out("H", "00:20", "00:30")), {}),
    ):
        assert audit_day(fleet, replace(plan.inputs, **facts), plan, None)
