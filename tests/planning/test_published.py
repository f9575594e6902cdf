"""Problems whose optima other projects record, each solved as one horizon."""

import csv
import json

from pytest import approx

from tests.support.plans import lake, plan, plant, portfolio
from tests.support.projects import SHARED, needs_shared

pytestmark = needs_shared
FOLDER = SHARED / "cases/published"


def test_the_hydro_valley():
    case = json.loads((FOLDER / "hydro-valley.json").read_text())
    reservoirs, plants = {}, {}
    for one, to in zip(case["reservoirs"], ("lower", None), strict=True):
        name = one["name"]
        reservoirs[name] = lake(
            one["max"], one["initial"], spill={"cost_eur_he": one["spill_cost"]}
        )
        plants[name] = plant(name, [0, *one["flow_knots"]], [0, *one["power_knots"]], to=to)
    day = plan(portfolio(reservoirs=reservoirs, hydro_plants=plants), case["prices"])
    assert day.result["profit_eur"] == approx(case["recorded_optimum"])


def test_the_pumped_storage_year():
    case = json.loads((FOLDER / "pumped-storage.json").read_text())
    with (FOLDER / case["prices_file"]).open() as file:
        rows = [
            row for row in csv.DictReader(file) if row["DE-LU"] and int(row["Hours"][:2]) % 6 == 0
        ]
    level_mwh = case["storage_initial_and_final_mwh"]
    store = {
        "min_mwh": case["storage_min_mwh"],
        "max_mwh": case["storage_max_mwh"],
        "charge_efficiency": case["pump_efficiency"],
        "discharge_mw": case["turbine_max_mw"],
        **dict.fromkeys(("charge_mw", "min_charge_mw"), case["pump_mw_fixed"]),
        **dict.fromkeys(("initial_mwh", "end_min_mwh", "end_max_mwh"), level_mwh),
    }
    prices = [float(row["DE-LU"].replace(",", ".")) for row in rows]
    day = plan(portfolio(planning={"gap_eur": 10}, batteries={"S": store}), prices)
    due = approx(case["recorded_optimum_eur"], rel=case["recorded_relative_gap"])
    assert (day.result["status"], day.result["profit_eur"]) == ("optimal", due)


def test_the_thermal_units_with_ramps():
    case = json.loads((FOLDER / "thermal-ramps.json").read_text())
    units = {
        f"G{n}": {
            "min_mw": unit["p_min_mw"],
            "max_mw": unit["p_max_mw"],
            "quadratic_eur_mw2_h": unit["cost_quadratic"],
            "cost_eur_mwh": unit["cost_linear"],
            "no_load_eur_h": unit["cost_fixed"],
            "ramp_up_mw_h": unit["ramp_mw_per_h"],
            "ramp_down_mw_h": unit["ramp_mw_per_h"],
            "must_run": True,
            "initial_mw": "any",
        }
        for n, unit in enumerate(case["units"])
    }
    fleet = portfolio({"max_sale_mw": case["sales_cap_mw"]}, {"gap_eur": 10}, thermal_units=units)
    assert plan(fleet, case["prices"]).result["profit_eur"] == approx(
        case["recorded_optimum"], rel=1e-4
    )
