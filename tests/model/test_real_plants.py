"""Operating limits, storage and reserves, with expected values worked out by hand."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from pytest import approx

from tests.support.plans import (
    DAY,
    HM3_PER_HE,
    audited_plan,
    battery,
    by_interval,
    curve,
    farm,
    inputs_for,
    lake,
    levels,
    plan,
    plant,
    portfolio,
)

UNIT = {"min_mw": 10, "max_mw": 40, "cost_eur_mwh": 30}
CLOSED = {"max_sale_mw": 0, "max_purchase_mw": 0}


def dam(reservoir=None, more=None, **keys):
    return portfolio(
        reservoirs={"a": reservoir or lake(100, 50)},
        hydro_plants={"A": plant("a") | keys},
        **more or {},
    )


def outage(name, first_hour, until_hour, **more):
    return {
        "plant": name,
        "from": f"{DAY} {first_hour:02d}:00",
        "until": f"{DAY} {until_hour:02d}:00",
        **more,
    }


def reserve_mw(day):
    return day.tables["reserves"].groupby("start_utc")["reserve_mw"].sum().tolist()


def test_minimum_times_and_ramps_carry_over_midnight():
    fleet = portfolio(
        thermal_units={"T": UNIT | {"min_up_hours": 5, "ramp_up_mw_h": 15, "ramp_down_mw_h": 20}}
    )
    first = plan(fleet, [-95, 90, 90])
    assert by_interval(first, "T") == approx([0, 15, 30])
    assert by_interval(plan(fleet, [0] * 5, first.closing), "T") == approx([10, 10, 10, 0, 0])


def test_fuel_and_co2_prices_as_series():
    costs = {
        "fuel_price_eur_mwh": {"series": "gas"},
        "efficiency": 0.5,
        "co2_price_eur_t": 80,
        "co2_t_mwh": 0.4,
    }
    day = plan(
        portfolio(thermal_units={"T": {"max_mw": 10, **costs}}),
        [100, 100],
        series={"gas": [30, 35]},
    )
    assert day.result["profit_eur"] == approx(10 * (100 - 60 - 32))


def test_quadratic_costs_meet_at_equal_marginal_cost():
    units = {
        n: {"max_mw": 100, "cost_eur_mwh": 10, "quadratic_eur_mw2_h": c}
        for n, c in (("A", 0.1), ("B", 0.3))
    }
    day = plan(portfolio(CLOSED, thermal_units=units, contracts={"load": {"mw": 80}}), [0])
    assert by_interval(day, "A") == approx([60], abs=0.2)
    assert day.result["fuel_cost_eur"] == approx(800 + 360 + 120, abs=0.01)
    assert day.tables["positions"]["marginal_cost_eur_mwh"][0] == approx(22, abs=0.1)


@pytest.mark.parametrize(("load_mw", "eur_mwh"), [(20, 0), (60, 30)])
def test_the_marginal_cost_is_nil_while_wind_is_rejected(load_mw, eur_mwh):
    fleet = portfolio(
        CLOSED | {"interval_minutes": 15},
        thermal_units={"T": UNIT | {"must_run": True}},
        wind_farms={"W": farm()},
        contracts={"load": {"mw": load_mw}},
    )
    day = plan(fleet, [0], available={"W": 25})
    assert day.tables["positions"]["marginal_cost_eur_mwh"][0] == approx(eur_mwh, abs=1e-3)
    assert day.result["curtailed_mwh"] == approx(max(35 - load_mw, 0) / 4)


def test_an_outage_overrides_must_run_minimum_time_and_ramps():
    unit = UNIT | {
        "must_run": True,
        "min_up_hours": 9,
        "ramp_down_mw_h": 1,
        "initial_mw": 40,
        "initial_hours": 1,
    }
    fleet = portfolio(
        thermal_units={"T": unit}, outages=[outage("T", 1, 2, max_mw=25), outage("T", 2, 3)]
    )
    assert by_interval(plan(fleet, [90] * 4), "T") == approx([40, 25, 0, 40])


def test_outages_of_a_turbine_a_farm_and_a_battery():
    outages = [
        outage("A", 0, 1, unit="turbine 1"),
        outage("A", 2, 3, max_mw=4),
        outage("W", 1, 2, max_mw=2),
        outage("B", 0, 2),
    ]
    others = {
        "outages": outages,
        "wind_farms": {"W": farm()},
        "batteries": {"B": battery(initial_mwh=5)},
    }
    day = plan(
        dam(more=others, turbines=curve([1, 10], [1, 10], 2)), [50, 50, 10], available={"W": 6}
    )
    assert day.tables["schedule"].query("unit == 'turbine 1'")["running"].tolist()[:2] == [
        False,
        True,
    ]
    assert [by_interval(day, name) for name in "AWB"] == [
        approx([10, 20, 4]),
        [6, 2, 6],
        approx([0, 0, 5]),
    ]


def test_a_whole_day_outage_by_date():
    fleet = dam(more={"outages": [{"plant": "A", "from": "2025-01-05", "until": "2025-01-06"}]})
    assert by_interval(plan(fleet, [50] * 25), "A") == approx([0] * 24 + [10])


def test_power_follows_the_head():
    levels_m = {"volume_hm3": [0, 20 * HM3_PER_HE], "level_m": [180, 220]}
    fleet = dam(lake(20, 20, level_curve=levels_m), head={"reference_m": 100, "tailwater_m": 100})
    day = plan(fleet, [50, 50])
    # Mean volumes of 15 and 5 HE give heads of 110 and 90 m.
    assert by_interval(day, "A") == approx([11, 9])
    assert day.result["max_head_error_mw"] == approx(0, abs=1e-6)


def test_a_head_that_flips_the_plan_still_ends_on_the_true_curve():
    def sloped(low, high):
        return {"volume_hm3": [0, 12 * HM3_PER_HE], "level_m": [low, high]}

    fleet = portfolio(
        reservoirs={
            "a": lake(12, 6, level_curve=sloped(60, 140)),
            "b": lake(12, 0, level_curve=sloped(0, 10)),
        },
        hydro_plants={"A": plant("a", to="b", head={"reference_m": 100})},
    )
    assert plan(fleet, [50, 51, 50, 52, 50, 51], inflows={"a": 3}).result["max_head_error_mw"] < 0.1


def test_a_forbidden_zone_is_kept_clear():
    day = plan(
        dam(lake(100, 16), turbines=curve([0, 10], [0, 10], forbidden_mw=[[4, 8]])), [50, 40]
    )
    assert by_interval(day, "A") == approx([8, 8])


def test_a_forbidden_zone_around_a_point_of_the_curve():
    day = plan(
        dam(lake(100, 6), turbines=curve([0, 6, 10], [0, 6, 9], forbidden_mw=[[4, 8]])), [50]
    )
    assert by_interval(day, "A") == approx([4])


def test_a_turbine_start_is_paid_once_across_midnight():
    fleet = dam(turbines=curve([2, 10], [2, 10], start_cost_eur=30))
    first = plan(fleet, [50, -10, 50])
    assert (by_interval(first, "A"), first.result["start_cost_eur"]) == (approx([10, 2, 10]), 30)
    assert plan(fleet, [50], first.closing).result["start_cost_eur"] == 0


def test_flow_ramps_carry_over_midnight():
    fleet = dam(ramp_m3s_h=4, initial_flow_m3s=1)
    first = plan(fleet, [50, 50])
    assert by_interval(first, "A") + by_interval(
        plan(fleet, [-9] * 3, first.closing), "A"
    ) == approx([5, 9, 5, 1, 0])
    assert levels(
        plan(dam(lake(100, 50, release_ramp_m3s_h=3)), [50, 50]), "a", "release_m3s"
    ) == approx([3, 6])


def test_a_quota_holds_for_each_calendar_day():
    day = plan(dam(lake(999, 500), max_daily_hm3=30 * HM3_PER_HE), [50] * 24 + [60] * 24)
    assert np.reshape(by_interval(day, "A"), (2, 24)).sum(axis=1) == approx([30, 30])
    assert sum(by_interval(plan(dam(min_daily_hm3=12 * HM3_PER_HE), [-5] * 24), "A")) == approx(12)


@pytest.mark.parametrize(
    ("day", "left_he"), [(date(2025, 1, 6), 30), (date(2025, 4, 1), 45), (date(2025, 10, 2), 30)]
)
def test_seasonal_levels(day, left_he):
    seasons = {"by_date": {"04-01": 45 * HM3_PER_HE, "10-01": 30 * HM3_PER_HE}}
    assert levels(plan(dam(lake(100, 50, min_hm3=seasons)), [50] * 4, day=day), "a")[-1] == approx(
        left_he
    )


def test_losses_and_an_end_target():
    day = plan(
        dam(lake(100, 48, loss_m3s=1, loss_share_day=0.5, end_min_hm3=40 * HM3_PER_HE)), [50]
    )
    assert (levels(day, "a", "loss_m3s"), by_interval(day, "A")) == (approx([2]), approx([6]))


def test_the_better_of_two_plants_on_one_reservoir_goes_first():
    fleet = portfolio(
        reservoirs={"a": lake(100, 14)},
        hydro_plants={"A": plant("a"), "B": plant("a", power_mw=(0, 20))},
    )
    day = plan(fleet, [50])
    assert (by_interval(day, "A"), by_interval(day, "B")) == (approx([4]), approx([20]))


def test_a_concave_water_value_and_the_marginal_value():
    worth = {"volume_hm3": [0, 45 * HM3_PER_HE, 100 * HM3_PER_HE], "value_eur": [0, 2700, 3800]}
    day = plan(dam(lake(100, 50, water_value_curve=worth)), [40])
    assert (by_interval(day, "A"), day.result["end_water_value_eur"]) == (approx([5]), approx(2700))
    assert levels(day, "a", "water_value_eur_he") == approx([40])
    fleet = dam(lake(100, 50, water_value_eur_he={"series": "v"}))
    assert levels(plan(fleet, [1, 1], series={"v": [5, 7]}), "a", "water_value_eur_he") == approx(
        [7, 7]
    )


@pytest.mark.parametrize("inflow_m3s", [1, 8])
@pytest.mark.slow
def test_auto_neither_hoards_nor_empties_over_a_year(inflow_m3s):
    """Prices triple and fall back; the lake holds a month of full flow."""
    fleet = dam(lake(7200, 3600), {"planning": {"future_price_eur_mwh": "auto"}})
    rng, left, history, fills, spilled = np.random.default_rng(0), None, [], [], 0
    for n in range(365):
        prices = (60 - 30 * np.cos(n / 58)) * (
            1 + 0.3 * np.sin(np.arange(24) / 3.8) + rng.normal(0, 0.1, 24)
        )
        recent = np.quantile(history[-28:] or prices, np.linspace(0.02, 0.98, 21)).tolist()
        inputs = inputs_for(fleet, prices, {"a": inflow_m3s}, day=DAY + timedelta(n))
        day = audited_plan(fleet, replace(inputs, price_levels_eur_mwh=recent), left)
        left, history = day.closing, [*history, prices]
        fills.append(left.volume_he["a"] / 7200)
        spilled += sum(levels(day, "a", "spill_m3s"))
    assert (min(fills) > 0.05, max(fills) < 0.97, spilled) == (True, True, 0)


def test_a_battery_cycle_with_losses_and_wear():
    store = battery(charge_efficiency=0.8, discharge_efficiency=0.5, wear_cost_eur_mwh=5)
    day = plan(portfolio(batteries={"B": store}), [10, 100])
    assert (by_interval(day, "B"), day.result["profit_eur"]) == (approx([-10, 4]), approx(280))


def test_a_full_battery_does_not_burn_power_at_negative_prices():
    day = plan(portfolio(batteries={"B": battery(initial_mwh=20, charge_efficiency=0.5)}), [-50])
    assert day.result["profit_eur"] == 0


def test_a_battery_stores_what_the_grid_connection_cannot_carry():
    fleet = portfolio(
        solar_farms={"S": {"peak_mw": 20}},
        batteries={"B": battery()},
        thermal_units={"T": UNIT},
        grid_connections={"cable": {"plants": ["S", "B"], "max_export_mw": 6, "max_import_mw": 1}},
    )
    day = plan(fleet, [-9, 50, 50], available={"S": [0, 9, 0]})
    assert [by_interval(day, name) for name in "BT"] == [approx([-1, -3, 4]), approx([0, 40, 40])]


@pytest.mark.parametrize(
    ("product", "prices", "power_mw", "held_mw"),
    [
        ({"direction": "up", "obligation_mw": 5}, [90, 0], [35, 10], [5, 5]),
        ({"direction": "down", "obligation_mw": 5}, [90, 0], [40, 15], [5, 5]),
        ({"direction": "symmetric", "price_eur_mw_h": 99}, [90, 0], [25, 25], [15, 15]),
        ({"direction": "up", "price_eur_mw_h": 20, "max_mw": 12}, [60, 35], [28, 28], [12, 12]),
        ({"direction": "up", "price_eur_mw_h": 20, "block_hours": 1}, [60, 35], [40, 10], [0, 30]),
        ({"direction": "up", "price_eur_mw_h": 2, "spinning": False}, [0, 0], [0, 0], [20, 20]),
    ],
)
def test_thermal_reserves(product, prices, power_mw, held_mw):
    day = plan(
        portfolio(thermal_units={"T": UNIT | {"quick_start_mw": 20}}, reserves={"R": product}),
        prices,
    )
    assert (by_interval(day, "T"), reserve_mw(day)) == (approx(power_mw), approx(held_mw))


def test_reserve_is_bound_by_the_ramp_and_by_stored_energy():
    sold = {"reserves": {"R": {"direction": "up", "price_eur_mw_h": 99, "sustain_hours": 4}}}
    slow = UNIT | {"ramp_up_mw_h": 24, "initial_mw": 10}
    assert reserve_mw(plan(portfolio(thermal_units={"T": slow}, **sold), [0])) == approx([6])
    assert reserve_mw(plan(dam(lake(100, 12), sold), [0])) == approx([3])
    full = battery(initial_mwh=20, discharge_efficiency=0.8)
    assert reserve_mw(plan(portfolio(batteries={"B": full}, **sold), [0])) == approx([4])


def test_a_pump_offers_its_load_and_a_stopped_turbine_its_quick_start():
    units = {"turbines": curve([5, 10], [5, 10], quick_start_mw=7), "pumps": curve([8], [12])}
    spinning, standing = (
        {"reserves": {"R": {"direction": "up", "price_eur_mw_h": 3, "spinning": on}}}
        for on in (True, False)
    )
    assert reserve_mw(plan(dam(lake(100, 0), spinning, **units), [1])) == approx([12])
    day = plan(dam(lake(8, 8, water_value_eur_he=9), standing, **units), [5])
    assert (by_interval(day, "A"), reserve_mw(day)) == ([0], approx([7]))


def test_a_soft_limit_is_broken_only_where_that_pays_and_is_listed():
    day = plan(dam(lake(100, 50, max_release_m3s=4, penalties={"max_release_m3s": 30})), [20, 50])
    assert by_interval(day, "A") == approx([4, 10])
    (breach,) = day.tables["breaches"].itertuples()
    assert (breach.start_local.hour, breach.owner, breach.limit_key) == (1, "a", "max_release_m3s")
    assert (breach.amount, day.result["penalty_eur"], day.result["profit_eur"]) == approx(
        (6, 180, 580)
    )
