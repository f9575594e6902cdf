"""Audits one day."""

from dataclasses import replace

from pipeline.audit.batteries import check_battery
from pipeline.audit.farms import check_farm
from pipeline.audit.figures import check_figures
from pipeline.audit.hydro import check_hydro_plant
from pipeline.audit.ledger import Ledger
from pipeline.audit.lines import check_lines
from pipeline.audit.merit import check_delivery, check_merit_order
from pipeline.audit.money import check_position, check_totals
from pipeline.audit.opening import check_opening
from pipeline.audit.orders import check_orders
from pipeline.audit.reserves import check_reserves_and_grid
from pipeline.audit.scenarios import first_stage_faults
from pipeline.audit.sheet import Sheet, Unreadable
from pipeline.audit.thermal import check_thermal_unit
from pipeline.audit.water import check_water
from pipeline.day.inputs import DayInputs
from pipeline.day.plan import DayPlan
from pipeline.day.state import State
from pipeline.portfolio.portfolio import Portfolio


def audit_day(
    portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, previous_state: State | None
) -> list[str]:
    """The faults, if any. `previous_state` closed the day before; the first day has none."""
    delivers = plan.result["stage"] != "bid" or (portfolio.bids_curves and "bids" in plan.tables)
    weighted = [
        (s.probability, scenario_plan)
        for s, scenario_plan in zip(inputs.scenarios, plan.scenarios, strict=False)
    ]
    if plan.result["redispatched"]:
        # The scenarios are those of the first stage, and were audited with it.
        delivers, plan = True, replace(plan, scenarios=[])
    inputs = replace(inputs, scenarios=[]) if delivers else inputs
    sheet = Sheet(portfolio, inputs, plan, delivers or bool(inputs.scenarios))
    faults = _faults(sheet, previous_state)
    if not faults:
        check_figures(sheet, weighted)
    if "bids" in plan.tables and not faults:
        check_orders(sheet)
    if "bids" in plan.tables and not faults:
        _check_conduct(sheet)
    if portfolio.network and len(plan.tables.get("line_flows", ())) and not faults:
        check_lines(sheet)
    if len(plan.scenarios) != len(inputs.scenarios):
        faults.append(f"{len(plan.scenarios)} scenarios are planned, of {len(inputs.scenarios)}")
    elif inputs.scenarios:
        for number, (scenario, scenario_plan) in enumerate(
            zip(inputs.scenarios, plan.scenarios, strict=True), 1
        ):
            sheet = Sheet(portfolio, inputs.in_scenario(scenario), scenario_plan, may_deviate=True)
            if not _faults(sheet, previous_state):
                check_figures(sheet, [])
            faults += [f"scenario {number}: {fault}" for fault in sheet.faults]
        faults = faults or first_stage_faults(portfolio, inputs, plan)
    return [f"{plan.day}: {fault}" for fault in faults]


def _check_conduct(sheet: Sheet) -> None:
    """Orders are judged before they are sent. A re-plan or a re-dispatch may have to deviate."""
    result = sheet.plan.result
    is_curve_bid = result["stage"] == "bid" and sheet.portfolio.bids_curves
    if is_curve_bid:
        check_merit_order(sheet)
    if (is_curve_bid or result["stage"] == "cleared") and not result["redispatched"]:
        check_delivery(sheet)


def _faults(sheet: Sheet, previous_state: State | None) -> list[str]:
    portfolio = sheet.portfolio
    ledger = Ledger()
    try:
        check_opening(sheet, previous_state)
        ledger.levels = {
            name: sheet.take("reservoir_levels", name) for name in portfolio.reservoirs
        }
        for names, check in (
            (portfolio.hydro_plants, check_hydro_plant),
            (portfolio.thermal_units, check_thermal_unit),
            (portfolio.farms, check_farm),
            (portfolio.batteries, check_battery),
        ):
            for name in names:
                check(sheet, ledger, name)
        check_water(sheet, ledger)
        check_reserves_and_grid(sheet, ledger)
        check_position(sheet, ledger)
        check_totals(sheet, ledger)
        sheet.require_all_taken()
    except Unreadable as fault:
        sheet.faults.append(str(fault))
    return sheet.faults
