"""Every key of the plants, the market and the planning changes the answer."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

from pipeline.derive.wind_curves import farm_power_mw
from tests.support.keys import all_keys
from tests.support.plans import (
    DAY,
    audited_plan,
    battery,
    curve,
    farm,
    inputs_for,
    lake,
    plant,
    portfolio,
)

PRICES = [10, 80, -20, 5, 90, 40]
LEVELS = {"volume_hm3": [0, 1], "level_m": [190, 210]}
UNIT = {"min_mw": 4, "max_mw": 20, "cost_eur_mwh": 30}
WHOLE = {"from": str(DAY), "until": str(DAY)}

RIVER = {
    "planning": {"future_price_eur_mwh": 30},
    "reservoirs": {
        "a": lake(22, 20, level_curve=LEVELS, spill={"to": "b"}),
        "b": lake(0, 0),
        "c": lake(99, 9),
    },
    "hydro_plants": {
        "A": plant("a", (2, 10), (2, 10), to="b", delay_minutes=30, pumps=curve([3], [5])),
        "B": plant("b", power_mw=(0, 20)),
        "C": plant("c", (5, 10), (5, 10)),
    },
}
RIVER["reservoirs"]["c"] |= {"spill": {"to": None}, "water_value_eur_he": 95}
FLOOD = deepcopy(RIVER) | {"inflows": 25}
FLOOD["reservoirs"]["c"] = lake(0, 0)
FLOOD["reservoirs"]["a"]["spill"] = {"to": "c", "delay_minutes": 60}
FLOOD["reservoirs"]["b"] = lake(500, 0)
GATE = RIVER | {"gates": {"G": {"from": "c", "to": "b", "delay_minutes": 20, "max_m3s": 1.4}}}
THERMAL = {"thermal_units": {"T": UNIT | {"start_cost_eur_by_hours_off": {1: 9, 9: 50}}}}
FUEL = {
    "thermal_units": {
        "T": UNIT
        | {"fuel_price_eur_mwh": 5, "efficiency": 0.5, "co2_price_eur_t": 9, "co2_t_mwh": 1}
    }
}
CURVED = {
    "thermal_units": {"T": UNIT | {"cost_curve": {"power_mw": [0, 20], "cost_eur_h": [0, 20]}}}
}
COOLING = {
    "thermal_units": {
        "T": UNIT | {"start_cost_cooling": {"cold_eur": 90, "time_constant_hours": 3}}
    }
}
WIND = {"wind_farms": {"W": farm()}}
WIND["wind_farms"]["W"]["turbines"] = [
    {"rated_mw": 9, "cut_in_ms": 3, "rated_ms": 12, "cut_out_ms": 25, "hub_height_m": 120},
    {"speed_ms": [0, 30], "power_mw": [0, 3], "hub_height_m": 100},
]
STORE = {
    "planning": {"future_price_eur_mwh": 30},
    "batteries": {"B": battery(initial_mwh=5, max_mwh=14)},
}
CONTRACT = THERMAL | {"contracts": {"c": {"mw": 5, "price_eur_mwh": 9, "band": 0.2}}}
OUTAGE = RIVER | {"outages": [{"plant": "A", **WHOLE}]}
GRID = STORE | THERMAL | {"grid_connections": {"G": {"max_export_mw": 15, "max_import_mw": 9}}}
RESERVE = RIVER | {
    "thermal_units": {"T": UNIT | {"ramp_up_mw_h": 40}},
    "reserves": {"R": {"direction": "up", "price_eur_mw_h": 15, "spinning": False}},
}
QUICK = deepcopy(RESERVE)
QUICK["thermal_units"]["T"]["quick_start_mw"] = 20


def varied(base, path, value):
    tree = inner = deepcopy(base)
    *steps, last = [int(step) if step.isdigit() else step for step in path.split(".")]
    for step in steps:
        inner = inner[step] if isinstance(step, int) else inner.setdefault(step, {})
    inner[last] = value
    return tree


HEAD = varied(RIVER, "hydro_plants.A.head", {"reference_m": 100, "tailwater_m": 100})
RATING = {"release_m3s": [0, 20], "level_m": [100, 104]}
TAILWATER = varied(RIVER, "hydro_plants.A.head", {"reference_m": 100, "tailwater_curve": RATING})
VALUED = varied(
    RIVER, "reservoirs.a.water_value_curve", {"volume_hm3": [0, 1], "value_eur": [0, 40_000]}
)
WEIR = varied(RIVER, "reservoirs.a.spill.capacity", {"level_m": [190, 192], "flow_m3s": [0, 9]})
IN_METRES = {
    "level_curve": LEVELS,
    "max_level_m": 191.5,
    "initial_level_m": 191,
    "spill": {"to": "b"},
}
STARTS = varied(RIVER, "hydro_plants.A.turbines.0.start_cost_eur", 500)

# The class of a section, a portfolio, the path to the section, and new values for its keys.
CHANGES = [
    ("Market", THERMAL, "market", {"interval_minutes": 30, "max_sale_mw": 5}),
    ("Market", STORE, "market", {"max_purchase_mw": 1}),
    (
        "Market",
        varied(THERMAL, "market.max_sale_mw", 5),
        "market",
        {"penalties": {"max_sale_mw": 1}},
    ),
    ("Planning", RIVER, "planning", {"future_price_eur_mwh": "auto"}),
    (
        "ByDate",
        varied(THERMAL, "market.max_sale_mw", {"by_date": {"01-01": 5}}),
        "market.max_sale_mw",
        {"by_date": {"2025-01-06": 6}},
    ),
    (
        "SeriesName",
        varied(THERMAL, "market.max_sale_mw", {"series": "five"}),
        "market.max_sale_mw",
        {"series": "six"},
    ),
    (
        "Reservoir",
        RIVER,
        "reservoirs.a",
        {
            "min_hm3": 0.07,
            "initial_hm3": 0.05,
            "end_min_hm3": 0.07,
            "loss_m3s": 1,
            "loss_share_day": 0.1,
            "min_release_m3s": 3,
            "max_release_m3s": 3,
            "release_ramp_m3s_h": 4,
            "future_price_eur_mwh": 9,
            "water_value_eur_he": 9,
        },
    ),
    (
        "Reservoir",
        varied(RIVER, "reservoirs.a.max_release_m3s", 3),
        "reservoirs.a",
        {"penalties": {"max_release_m3s": 1}},
    ),
    ("Reservoir", RIVER, "reservoirs.c", {"end_max_hm3": 0.01}),
    ("Reservoir", FLOOD, "reservoirs.a", {"max_hm3": 0.2}),
    (
        "Spill",
        FLOOD,
        "reservoirs.a.spill",
        {"to": None, "delay_minutes": 0, "initial_flow_m3s": 9, "cost_eur_he": 1},
    ),
    ("Spill", varied(FLOOD, "inflows", 12), "reservoirs.a.spill", {"max_m3s": 2}),
    ("Spill", varied(FLOOD, "inflows", 12), "reservoirs.a.spill", {"ramp_m3s_h": 1}),
    (
        "SpillCapacity",
        WEIR,
        "reservoirs.a.spill.capacity",
        {"level_m": [190, 210], "flow_m3s": [0, 3]},
    ),
    (
        "SpillCapacity",
        varied(WEIR, "reservoirs.a.spill.capacity", {"volume_hm3": [0, 0.1], "flow_m3s": [0, 9]}),
        "reservoirs.a.spill.capacity",
        {"volume_hm3": [0, 0.3]},
    ),
    (
        "Reservoir",
        varied(RIVER, "reservoirs.a", IN_METRES),
        "reservoirs.a",
        {
            "min_level_m": 191,
            "initial_level_m": 191.4,
            "end_min_level_m": 191.4,
        },
    ),
    (
        "Reservoir",
        varied(RIVER, "reservoirs.c.level_curve", LEVELS),
        "reservoirs.c",
        {"end_max_level_m": 190.2},
    ),
    (
        "Reservoir",
        varied(FLOOD, "reservoirs.a", IN_METRES | {"spill": {"to": "c"}}),
        "reservoirs.a",
        {"max_level_m": 194},
    ),
    ("LevelCurve", HEAD, "reservoirs.a.level_curve", {"volume_hm3": [0, 2], "level_m": [180, 210]}),
    (
        "ValueCurve",
        VALUED,
        "reservoirs.a.water_value_curve",
        {"volume_hm3": [0, 2], "value_eur": [0, 5]},
    ),
    ("Head", HEAD, "hydro_plants.A.head", {"reference_m": 90, "tailwater_m": 90}),
    ("Head", HEAD, "hydro_plants.A.head", {"loss_s2_m5": 0.05}),
    ("Head", TAILWATER, "hydro_plants.A.head", {"tailwater_curve": RATING | {"level_m": [90, 95]}}),
    (
        "TailwaterCurve",
        TAILWATER,
        "hydro_plants.A.head.tailwater_curve",
        {"release_m3s": [0, 40], "level_m": [100, 102]},
    ),
    (
        "HydroPlant",
        RIVER,
        "hydro_plants.A",
        {
            "from": "c",
            "to": "c",
            "delay_minutes": 90,
            "initial_flow_m3s": 9,
            "ramp_m3s_h": 3,
            "min_daily_hm3": 0.13,
            "max_daily_hm3": 0.02,
        },
    ),
    (
        "HydroPlant",
        varied(RIVER, "hydro_plants.A.ramp_m3s_h", 3),
        "hydro_plants.A",
        {"penalties": {"ramp_m3s_h": 1}},
    ),
    (
        "UnitGroup",
        RIVER,
        "hydro_plants.A.turbines.0",
        {
            "count": 2,
            "flow_m3s": [2, 9],
            "power_mw": [2, 9],
            "forbidden_mw": [[2, 10]],
            "start_cost_eur": 5,
        },
    ),
    ("UnitGroup", STARTS, "hydro_plants.A.turbines.0", {"initial_running": 1}),
    ("UnitGroup", RESERVE, "hydro_plants.C.turbines.0", {"quick_start_mw": 10}),
    (
        "Gate",
        GATE,
        "gates.G",
        {
            "from": "a",
            "to": None,
            "delay_minutes": 0,
            "initial_flow_m3s": 5,
            "min_m3s": 1,
            "max_m3s": 1,
            "penalties": {"max_m3s": 1},
        },
    ),
    (
        "ThermalUnit",
        THERMAL,
        "thermal_units.T",
        {
            "min_mw": 0,
            "max_mw": 9,
            "cost_eur_mwh": 9,
            "no_load_eur_h": 9,
            "quadratic_eur_mw2_h": 1,
            "min_up_hours": 3,
            "min_down_hours": 3,
            "ramp_up_mw_h": 5,
            "ramp_down_mw_h": 5,
            "startup_mw": 5,
            "shutdown_mw": 5,
            "must_run": True,
            "start_cost_eur_by_hours_off": {},
            "initial_mw": 5,
            "initial_hours": 1,
        },
    ),
    (
        "ThermalUnit",
        varied(THERMAL, "thermal_units.T.must_run", True),
        "thermal_units.T",
        {"penalties": {"must_run": 1}},
    ),
    ("ThermalUnit", RESERVE, "thermal_units.T", {"quick_start_mw": 20}),
    (
        "ThermalUnit",
        FUEL,
        "thermal_units.T",
        {"fuel_price_eur_mwh": 1, "efficiency": 1, "co2_price_eur_t": 1, "co2_t_mwh": 2},
    ),
    (
        "CostCurve",
        CURVED,
        "thermal_units.T.cost_curve",
        {"power_mw": [0, 40], "cost_eur_h": [0, 9]},
    ),
    (
        "Cooling",
        COOLING,
        "thermal_units.T.start_cost_cooling",
        {"cold_eur": 9, "time_constant_hours": 1, "fixed_eur": 1, "cold_after_hours": 2},
    ),
    (
        "WindFarm",
        WIND,
        "wind_farms.W",
        {"forecast_height_m": 50, "roughness_m": 1, "wake_factor": 0.5, "curtailable": False},
    ),
    (
        "WindTurbine",
        WIND,
        "wind_farms.W.turbines.0",
        {
            "count": 2,
            "hub_height_m": 80,
            "rated_mw": 5,
            "cut_in_ms": 5,
            "rated_ms": 14,
            "cut_out_ms": 15,
        },
    ),
    ("WindTurbine", WIND, "wind_farms.W.turbines.1", {"speed_ms": [0, 40], "power_mw": [0, 4]}),
    ("SolarFarm", {"solar_farms": {"S": {"peak_mw": 9}}}, "solar_farms.S", {"curtailable": False}),
    (
        "Battery",
        STORE,
        "batteries.B",
        {
            "min_mwh": 5,
            "max_mwh": 9,
            "initial_mwh": 0,
            "charge_mw": 2,
            "discharge_mw": 2,
            "min_charge_mw": 10,
            "min_discharge_mw": 10,
            "charge_efficiency": 0.5,
            "discharge_efficiency": 0.5,
            "wear_cost_eur_mwh": 1,
            "end_min_mwh": 9,
            "future_price_eur_mwh": 70,
        },
    ),
    (
        "Battery",
        varied(STORE, "batteries.B.future_price_eur_mwh", 70),
        "batteries.B",
        {"end_max_mwh": 1},
    ),
    (
        "Battery",
        varied(STORE, "batteries.B.end_min_mwh", 9),
        "batteries.B",
        {"penalties": {"end_min_mwh": 1}},
    ),
    ("Contract", CONTRACT, "contracts.c", {"mw": 6, "price_eur_mwh": 1, "band": 0}),
    (
        "Outage",
        OUTAGE,
        "outages.0",
        {
            "plant": "B",
            "unit": "pump 1",
            "from": f"{DAY} 03:00",
            "until": f"{DAY} 03:00",
            "max_mw": 5,
        },
    ),
    (
        "GridConnection",
        GRID,
        "grid_connections.G",
        {
            "plants": ["B"],
            "max_export_mw": 9,
            "max_import_mw": 1,
            "penalties": {"max_export_mw": 1},
        },
    ),
    (
        "Reserve",
        QUICK,
        "reserves.R",
        {
            "direction": "down",
            "spinning": True,
            "block_hours": 1,
            "price_eur_mw_h": 1,
            "max_mw": 2,
            "sustain_hours": 9,
            "providers": ["A"],
        },
    ),
    ("Reserve", RESERVE, "reserves.R", {"response_minutes": 1}),
    (
        "Reserve",
        varied(RESERVE, "reserves.R.price_eur_mw_h", 0),
        "reserves.R",
        {"obligation_mw": 15},
    ),
    (
        "Reserve",
        varied(RESERVE, "reserves.R", {"direction": "up", "obligation_mw": 15}),
        "reserves.R",
        {"penalties": {"obligation_mw": 0.1}},
    ),
]

# Keys that act before or after the model, each tested by value in the named file.
ELSEWHERE = {
    "portfolio/test_loading.py": {"format", "gate_closure"},
    "assets/test_definitions.py": {"run_at"},
    "cli/test_auction_days.py": {"day_timezone"},
    "trading/test_blocks.py": {
        "max_spread_pairs",
        "max_children",
        "max_family_blocks",
        "block_holes",
    },
    "trading/test_bids.py": {"price_floor_eur_mwh", "price_cap_eur_mwh", "volume_tick_mw"},
    "planning/test_two_stage.py": {
        "rule",
        "beta",
        "spread_eur_mwh",
        "quadratic_eur_mw2_h",
        "fixed",
        "dispatch_sees_price",
        "bid_apart",
        "risk_weight",
        "risk_tail",
        "value_of_information",
    },
    "trading/test_desk.py": {
        "style",
        "whole_units",
        "blocks",
        "max_block_mw",
        "max_points",
        "price_tick_eur_mwh",
    },
    "cli/test_trading.py": {
        "scenarios",
        "exchange_portfolio",
        "exchange_area",
        "fallback",
        "measured",
        "announced",
    },
    "network/test_congestion.py": {
        "ptdf",
        "limit_mw",
        "reverse_limit_mw",
        "other_flow_mw",
        "net_of_plan",
        "risk",
        "distribution",
        "sd_by_lead_hours",
        "correlation",
        "correlations",
        "critical_mw",
        "matpower",
        "buses",
        "load_scale",
        "line_outages",
        "end_band_share",
        "end_band_hm3",
        "spill_weight",
        "may_curtail",
        "min_output_mw",
    },
    "cli/test_history.py": {"commissioned", "renamed"},
    "assets/test_morning.py": {"alert_minutes"},
    "forecast/test_scenarios.py": {"source", "ar_order", "ma_order"},
    "cli/test_uncertainty.py": {"count", "reduce_to", "history_days", "combine", "seed"},
    "derive/test_wind.py": {"sd_ms", "sd_share"},
    "solver/test_diving.py": {"effort"},
    "planning/test_solving.py": {"gap_eur", "time_limit_seconds", "total_days", "solver"},
    "portfolio/test_lookahead.py": {"detail_hours"},
    "cli/test_run.py": {"lookahead_hours", "inflow_m3s", "first_day", "timezone", "prices"},
    "cli/test_real_plants.py": {
        "recent_days",
        "peak_mw",
        "inverter_mw",
        "performance_ratio",
        "tilt_deg",
        "azimuth_deg",
        "latitude",
        "longitude",
    },
    "sources/test_feed.py": {
        "zone",
        "file",
        "series",
        "to",
        "scale",
        "unit",
        "date_order",
        "method",
        "max_hours",
    },
    "sources/test_tables.py": {"decimal", "interval_minutes", "encoding", "sheet"},
    "sources/test_services.py": {
        "service",
        "eic",
        "height_m",
        "model",
        "days_before",
        "station",
        "real_time",
        "base_url",
        "timeout_seconds",
        "attempts",
        "max_wait_seconds",
    },
}


def answer(tree):
    tree = dict(tree)
    inflow_m3s = tree.pop("inflows", 3)
    fleet = portfolio(**tree)
    speeds_ms = np.array([4, 8, 10, 11, 16, 20.0])
    available = {
        n: farm_power_mw(f, speeds_ms, f.forecast_height_m) for n, f in fleet.wind_farms.items()
    }
    inputs = inputs_for(
        fleet, PRICES, {"a": inflow_m3s}, available | {"S": 5}, {"five": 5, "six": 6}
    )
    return audited_plan(fleet, replace(inputs, price_levels_eur_mwh=[0, 99])).result[
        "horizon_value_eur"
    ]


@pytest.mark.parametrize(
    ("base", "path", "value"),
    [
        pytest.param(base, f"{path}.{key}", value, id=f"{path}.{key}")
        for _, base, path, values in CHANGES
        for key, value in values.items()
    ],
)
def test_a_key_changes_the_answer(base, path, value):
    assert abs(answer(varied(base, path, value)) - answer(base)) > 0.1


def test_no_key_is_left_out():
    here = {(section, key) for section, _, _, values in CHANGES for key in values}
    here.add(("Contract", "penalties"))  # Needs a whole day: see test_solving.py.
    elsewhere = set().union(*ELSEWHERE.values())
    assert {(section, key) for section, key in all_keys() - here if key not in elsewhere} == set()
