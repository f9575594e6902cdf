"""Audits one day."""

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.money import check_money
from pipeline.audit.opening import check_opening
from pipeline.audit.plants import check_farm, check_hydro_plant
from pipeline.audit.sheet import Sheet, Unreadable
from pipeline.audit.thermal import check_thermal_unit
from pipeline.audit.water import check_water
from pipeline.day_inputs import DayInputs
from pipeline.day_plan import DayPlan
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import State


def audit_day(
    portfolio: Portfolio, inputs: DayInputs, plan: DayPlan, left: State | None
) -> list[str]:
    """The faults, if any. `left` is the state that the day before left, or None on the first."""
    sheet = Sheet(portfolio, inputs, plan)
    ledger = Ledger(np.zeros(sheet.count))
    try:
        check_opening(sheet, left)
        for name in portfolio.hydro_plants:
            check_hydro_plant(sheet, ledger, name)
        for name in portfolio.thermal_units:
            check_thermal_unit(sheet, ledger, name)
        for name in portfolio.wind_farms:
            check_farm(sheet, ledger, name)
        check_water(sheet, ledger)
        check_money(sheet, ledger)
        sheet.require_all_taken()
    except Unreadable as fault:
        sheet.faults.append(str(fault))
    return [f"{plan.day}: {fault}" for fault in sheet.faults]
