"""Each limit alone sets the reserve: the plan holds that much, and the audit refuses more."""

import numpy as np
import pytest
from pytest import approx

from tests.support.calls import faults_with_more_reserve, held_mw, sold
from tests.support.plans import (
    DAY,
    HM3_PER_HE,
    audited_plan,
    battery,
    curve,
    inputs_for,
    lake,
    plan,
    plant,
    portfolio,
)
from tests.support.random_fleets import random_curve

UNIT = {"min_mw": 30, "max_mw": 150, "cost_eur_mwh": 40}
NO_SPILL = {"spill": {"max_m3s": 0}}
# 1 MW per m3/s up to 50, and half of that above.
BENT = {"flow_m3s": (10, 50, 90), "power_mw": (10, 50, 70)}


def check(sections, product, output_mw, due_mw, fault, interval=0, minutes=60, **more):
    """A contract in a closed market pins the output."""
    count = len(output_mw)
    fleet = portfolio(
        {"max_sale_mw": 0, "max_purchase_mw": 0, "interval_minutes": minutes},
        contracts={"load": {"mw": {"series": "load"}}},
        reserves={"R": product},
        **sections,
    )
    inputs = inputs_for(fleet, [0] * count, series={"load": output_mw}, **more)
    day = audited_plan(fleet, inputs)
    assert held_mw(day) == approx(due_mw, abs=1e-4)
    assert fault in faults_with_more_reserve(fleet, inputs, day, interval)


@pytest.mark.parametrize(
    ("keys", "direction", "output_mw", "due_mw", "interval"),
    [
        ({"startup_mw": 45}, "up", [35, 35], [10, 115], 0),
        ({"shutdown_mw": 50}, "up", [35, 35, 0], [115, 15, 0], 1),
        ({"startup_mw": 45, "shutdown_mw": 50}, "up", [35, 0], [10, 0], 0),
        ({"ramp_up_mw_h": 40, "initial_mw": 50}, "up", [85, 85], [5, 10], 0),
        ({"ramp_down_mw_h": 40, "initial_mw": 120}, "down", [83, 83], [3, 10], 0),
    ],
)
def test_thermal_limits_bound_output_plus_reserve(keys, direction, output_mw, due_mw, interval):
    sections = {"thermal_units": {"T": UNIT | keys}}
    check(sections, sold(direction), output_mw, due_mw, "reserve exceeds its", interval)


def test_a_quick_start_keeps_the_startup_limit():
    sections = {"thermal_units": {"T": UNIT | {"quick_start_mw": 90, "startup_mw": 60}}}
    check(sections, sold("up", spinning=False), [0], [60], "exceeds its headroom")


def test_a_unit_does_not_start_for_reserve_that_it_cannot_give():
    unit = UNIT | {"startup_mw": 30, "shutdown_mw": 30}
    product = sold("up", price_eur_mw_h=[0, 25] + [0] * 22)
    day = plan(portfolio(thermal_units={"T": unit}, reserves={"R": product}), [-100, 5, -100])
    assert day.result["profit_eur"] == 0


def dam(reservoir=None, below=None, **keys):
    reservoirs = {"a": lake(9000, 5000) | (reservoir or {})} | ({"b": below} if below else {})
    keys = {"flow_m3s": (10, 90), "power_mw": (10, 90), "to": below and "b"} | keys
    return {"reservoirs": reservoirs, "hydro_plants": {"A": plant("a", **keys)}}


def he(amount):
    return amount * HM3_PER_HE


@pytest.mark.parametrize(
    ("sections", "output_mw", "due_mw", "fault"),
    [
        (dam({"max_release_m3s": 37}), 25, 12, "breaks max_release_m3s"),
        (dam({"max_release_m3s": 70}, **BENT), 40, 20, "breaks max_release_m3s"),
        (dam({"max_release_m3s": 37, "penalties": {"max_release_m3s": 5}}), 25, 65, "headroom"),
        # A quarter of an hour's ramp, or what the plan leaves of the hour's.
        (dam(ramp_m3s_h=8, initial_flow_m3s=25), 25, 2, "outruns ramp_m3s_h"),
        (dam(ramp_m3s_h=8, initial_flow_m3s=18), 25, 1, "outruns ramp_m3s_h"),
        (dam({"release_ramp_m3s_h": 8} | NO_SPILL, initial_flow_m3s=18), 25, 1, "release_ramp"),
        (dam(max_daily_hm3=he(31)), 25, 6, "breaks max_daily_hm3"),
        # 40 of 60 HE are planned; the next 10 give 10 MW and the last 10 give 5.
        (dam(lake(100, 60), **BENT), 40, 15, "lacks water"),
        (dam(below=lake(32, 0) | NO_SPILL), 25, 7, "b: up reserve lacks room"),
        (dam(below=lake(32, 0, spill={"max_m3s": 4})), 25, 11, "b: up reserve lacks room"),
        (dam(below=lake(32, 0, max_release_m3s=3)), 25, 10, "b: up reserve lacks room"),
        (dam(turbines=curve([10, 90], [10, 90], forbidden_mw=[[40, 60]])), 25, 15, "headroom"),
    ],
)
def test_up_reserve_of_a_hydro_plant(sections, output_mw, due_mw, fault):
    check(sections, sold("up"), [output_mw], [due_mw], fault)


@pytest.mark.parametrize(
    ("sections", "output_mw", "due_mw", "fault"),
    [
        (dam({"min_release_m3s": 33} | NO_SPILL), 45, 12, "breaks min_release_m3s"),
        # From 70 m3/s to 60 is 5 MW. The chord of the curve would allow more.
        (dam({"min_release_m3s": 60} | NO_SPILL, **BENT), 60, 5, "breaks min_release_m3s"),
        (dam(ramp_m3s_h=8, initial_flow_m3s=52), 45, 1, "outruns ramp_m3s_h"),
        (dam({"release_ramp_m3s_h": 8} | NO_SPILL, initial_flow_m3s=45), 45, 2, "release_ramp"),
        (dam(min_output_mw=38), 45, 7, "breaks min_output_mw"),
        (dam(min_daily_hm3=he(41)), 45, 4, "breaks min_daily_hm3"),
        (dam(NO_SPILL, lake(100, 0, loss_m3s=36)), 45, 9, "b: down reserve lacks water"),
        (dam(turbines=curve([10, 90], [10, 90], forbidden_mw=[[20, 32]])), 45, 13, "its room"),
    ],
)
def test_down_reserve_of_a_hydro_plant(sections, output_mw, due_mw, fault):
    check(sections, sold("down"), [output_mw], [due_mw], fault)


@pytest.mark.parametrize(
    ("keys", "due_mw", "fault"),
    [(NO_SPILL, 6, "lacks room"), ({"spill": {"max_m3s": 5}}, 11, "lacks room"), ({}, 35, "room")],
)
def test_turbining_less_needs_room_unless_the_lake_can_spill(keys, due_mw, fault):
    check(dam(lake(100, 94) | keys), sold("down"), [45], [due_mw], fault, inflows={"a": 45})


def test_water_counts_at_the_real_head():
    level = {"level_curve": {"volume_hm3": [0, 1], "level_m": [80, 80.000001]}}
    sections = dam(lake(100, 45) | level, head={"reference_m": 100, "tailwater_m": 0})
    # 20 MW take 25 HE at four fifths of the head, and the other 20 HE give 16.
    check(sections, sold("up"), [20], [16], "lacks water")


def test_plants_on_one_reservoir_share_its_limits():
    sections = dam({"max_release_m3s": 61})
    sections["hydro_plants"]["B"] = plant("a", (10, 90), (10, 90), min_output_mw=10)
    check(sections, sold("up"), [50], [11], "breaks max_release_m3s")


def test_a_down_call_may_not_starve_a_run_of_river_pond_below():
    sections = dam(below=lake(0, 0), delay_minutes=60)
    check(sections, sold("down"), [45, 45], [0, 0], "b: down reserve lacks water")


@pytest.mark.parametrize(
    ("upper", "lower", "direction", "due_mw", "fault"),
    [
        ({}, lake(100, 26), "down", 12, "b: down reserve lacks water"),
        (lake(100, 77) | NO_SPILL, lake(900, 500), "down", 6, "a: down reserve lacks room"),
        # The lake loses 15 of the 20 HE that are pumped, so only 5 may be left out.
        (lake(100, 0, loss_m3s=15), lake(900, 500), "up", 10, "a: up reserve lacks water"),
    ],
)
def test_pumps_need_water_and_room(upper, lower, direction, due_mw, fault):
    sections = dam(upper | NO_SPILL, lower, turbines=[], pumps=curve([5, 40], [10, 80]))
    check(sections, sold(direction), [-40], [due_mw], fault)


@pytest.mark.parametrize(("most_m3s", "due_mw"), [(8, 0), (14, 14)])
def test_a_quick_start_needs_its_minimum_flow(most_m3s, due_mw):
    turbines = curve([10, 90], [10, 90], quick_start_mw=50)
    sections = dam({"max_release_m3s": most_m3s}, turbines=turbines)
    check(sections, sold("up", spinning=False), [0], [due_mw], "breaks max_release_m3s")


@pytest.mark.parametrize(
    ("keys", "product", "output_mw", "due_mw", "fault"),
    [
        # It would have to discharge before it has charged.
        ({}, sold("up", sustain_hours=0.25), -4, 4, "lacks energy"),
        # Not discharging 4 MW keeps 5 MWh, and fills the store again.
        ({"initial_mwh": 20, "discharge_efficiency": 0.8}, sold("down"), 4, 4, "lacks room"),
        # The 3 MWh that are left would end the call at 1 MW.
        ({"initial_mwh": 1, "min_discharge_mw": 4}, sold("up"), -2, 2, "below its minimum"),
    ],
)
def test_reserve_of_a_battery(keys, product, output_mw, due_mw, fault):
    check({"batteries": {"B": battery(**keys)}}, product, [output_mw], [due_mw], fault)


def random_river(rng):
    """Limits that never clash, since standing still keeps them all."""

    def some(**keys):
        return keys if rng.random() < 0.4 else {}

    reservoirs, plants = {}, {}
    for name in "ab":
        size_he = float(rng.choice([15, 60]))
        reservoirs[name] = (
            lake(size_he, size_he * rng.uniform(0.1, 0.9), spill=some(max_m3s=rng.uniform(0, 3)))
            | some(max_release_m3s=rng.uniform(8, 25))
            | some(release_ramp_m3s_h=rng.uniform(15, 40))
            | {"level_curve": {"volume_hm3": [0, 1], "level_m": [90, 90.001]}}
        )
    for name, source, to in (("A", "a", "b"), ("A2", "a", "b"), ("B", "b", None)):
        (group,) = random_curve(rng)
        low, high = group["power_mw"][0], group["power_mw"][-1]
        group |= some(quick_start_mw=rng.uniform(1, high))
        group |= some(forbidden_mw=[[0.6 * low + 0.4 * high, 0.4 * low + 0.6 * high]])
        plants[name] = (
            {"from": source, "to": to, "turbines": [group]}
            | some(delay_minutes=int(rng.choice([20, 60])))
            | some(pumps=random_curve(rng, pumps=True))
            | some(ramp_m3s_h=rng.uniform(15, 40))
            | some(max_daily_hm3=he(rng.uniform(10, 40)))
            | some(head={"reference_m": 100, "tailwater_m": 0})
        )
    reservoirs["a"]["spill"] |= {"to": "b", "delay_minutes": 0}
    unit = UNIT | some(ramp_up_mw_h=70, ramp_down_mw_h=50) | some(startup_mw=40, shutdown_mw=55)
    store = battery(initial_mwh=rng.uniform(0, 20), charge_efficiency=0.9, discharge_efficiency=0.8)
    return {
        "market": {"interval_minutes": int(rng.choice([30, 60]))},
        "planning": {"future_price_eur_mwh": 30, "gap_eur": 300},
        "reservoirs": reservoirs,
        "hydro_plants": plants,
        "thermal_units": {"T": unit | some(initial_mw=140) | some(quick_start_mw=50)},
        "batteries": {"B1": store | some(min_charge_mw=3, min_discharge_mw=2)},
        "outages": [
            {"plant": name, "from": f"{DAY} 01:00", "until": f"{DAY} 02:00", "max_mw": mw}
            for name, mw in some(T=float(rng.choice([0, 60]))).items()
        ],
    }


def random_products(rng, **more):
    return {
        name: {
            "direction": str(rng.choice(["up", "down", "symmetric"])),
            "spinning": bool(rng.random() < 0.5),
            "sustain_hours": float(rng.choice([0, 0.25, 1, 2])),
            "response_minutes": float(rng.choice([5, 15, 90])),
            "price_eur_mw_h": rng.uniform(5, 60),
            **more,
        }
        for name in "RS"
    }


@pytest.mark.parametrize("seed", range(6))
def test_random_reserves_pass_the_audit(seed):
    rng = np.random.default_rng(seed)
    sections, kept = random_river(rng), 2 + seed % 2
    for keys in sections["hydro_plants"].values() if kept == 2 else ():
        # A quota is for a whole day, and this one goes on in the look-ahead.
        keys.pop("max_daily_hm3", None)
    fleet = portfolio(**sections, reserves=random_products(rng, block_hours=1))
    plan(fleet, rng.uniform(-10, 90, 3), kept=kept)


@pytest.mark.parametrize("seed", range(4))
def test_no_limit_binds_while_no_reserve_is_held(seed):
    rng = np.random.default_rng(seed)
    sections, prices = random_river(rng), rng.uniform(-10, 90, 3)
    sections["planning"]["gap_eur"] = 0
    without, unsold = (
        plan(portfolio(**sections, reserves=reserves), prices).result["horizon_value_eur"]
        for reserves in ({}, random_products(rng, max_mw=0))
    )
    assert unsold == approx(without, abs=0.5)


@pytest.mark.parametrize(("lower_he", "due_mw"), [(100, 15), (99, 14)])
def test_a_closed_pair_of_basins_is_held_to_the_lesser_of_water_and_room(lower_he, due_mw):
    # The plan moves 25 of 40 HE down, which leaves 15 above and 85 below.
    sections = dam(lake(100, 40), lake(lower_he, 60) | NO_SPILL)
    check(sections, sold("up"), [25], [due_mw], "lacks water" if due_mw == 15 else "lacks room")


def test_inflow_takes_the_room_of_a_closed_pair_of_basins():
    sections = dam(lake(100, 40), lake(100, 60) | NO_SPILL)
    check(sections, sold("up"), [25], [11], "lacks room", inflows={"b": 4})


@pytest.mark.parametrize(
    ("pumps", "due_mw"),
    [
        # Best at full load, 2 MW per m3/s. The other 15 of 20 m3/s draw 30 of the 45 MW.
        (curve([10, 20, 40], [25, 45, 80]), 15),
        # Best at 20 m3/s, where it runs: 5 m3/s less save 5 * 45 / 20 MW.
        (curve([10, 20, 40], [25, 45, 100]), 11.25),
    ],
)
def test_the_rest_of_a_shed_load_pumps_at_the_best_point(pumps, due_mw):
    upper = lake(100, 0, loss_m3s=15) | NO_SPILL
    sections = dam(upper, lake(900, 500), turbines=[], pumps=pumps)
    check(sections, sold("up"), [-45], [due_mw], "a: up reserve lacks water")


def ten_dams(price_eur_mwh, **product):
    """Enough for a large river. Each may release 50 m3/s, where a MW takes 1 m3/s and not 2."""
    names = [f"r{n}" for n in range(10)]
    fleet = portfolio(
        planning={"future_price_eur_mwh": 0},
        reservoirs={name: lake(9000, 5000, max_release_m3s=50) for name in names},
        hydro_plants={name.upper(): plant(name, **BENT) for name in names},
        reserves={"R": {"direction": "up", "block_hours": 1} | product},
    )
    return audited_plan(fleet, inputs_for(fleet, [price_eur_mwh]))


def test_the_gap_of_a_large_river_covers_what_cautious_calls_cost():
    # The optimum sells 500 - 30 MW; counting 2 m3/s for each MW held leaves 500 - 60.
    result = ten_dams(10, obligation_mw=30).result
    assert result["profit_eur"] == approx(4400, abs=0.1)
    assert result["profit_eur"] + result["gap_eur"] >= 4700


@pytest.mark.parametrize(
    ("price_eur_mwh", "owed_mw", "profit_eur"), [(100, 30, 47_000), (1, 300, 200)]
)
def test_a_large_river_takes_exact_calls_where_caution_is_dear_or_impossible(
    price_eur_mwh, owed_mw, profit_eur
):
    result = ten_dams(price_eur_mwh, obligation_mw=owed_mw).result
    assert result["profit_eur"] == approx(profit_eur, abs=0.1)
