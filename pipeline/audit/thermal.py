"""Thermal units: limits, costs, and the status handed to the next day."""

import math

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.sheet import TOLERANCE_EUR, Sheet
from pipeline.portfolio.thermal import ThermalUnit


def check_thermal_unit(sheet: Sheet, ledger: Ledger, name: str) -> None:
    unit, before = sheet.portfolio.thermal_units[name], sheet.plan.opening.thermal[name]
    rows = sheet.take("schedule", name, name, "thermal")
    power_mw, on = rows["power_mw"], rows["running"]
    sheet.at_most(on * unit.min_mw, power_mw, f"{name}: power is below its minimum")
    sheet.at_most(power_mw, on * unit.max_mw, f"{name}: power is above its maximum")

    starts_eur = np.zeros(sheet.count)
    status, since_hours = before.on, -before.hours
    for t in range(sheet.count):
        if on[t] != status:
            if on[t]:
                starts_eur[t] = _start_eur(unit, t * sheet.hours - since_hours)
            status, since_hours = on[t], t * sheet.hours
    due_eur = {
        "start_cost_eur": starts_eur,
        "fuel_cost_eur": power_mw * sheet.hours * unit.cost_eur_mwh,
    }
    for column, eur in due_eur.items():
        sheet.equal(rows[column], eur, f"{name}: {column}", TOLERANCE_EUR)
        ledger.costs_eur[column] += eur.sum()
    ledger.power_mw += power_mw

    left = sheet.plan.closing.thermal[name]
    sheet.same(left.on, status, f"{name}: the status left at midnight")
    sheet.same(left.hours, sheet.count * sheet.hours - since_hours, f"{name}: the hours in it")
    sheet.same(left.power_mw, power_mw[-1], f"{name}: the power left at midnight")


def _start_eur(unit: ThermalUnit, off_hours: float) -> float:
    off_hours = round(off_hours, 6)
    if cooling := unit.start_cost_cooling:
        warmth = math.exp(-off_hours / cooling.time_constant_hours)
        if cooling.cold_after_hours is not None and off_hours >= cooling.cold_after_hours:
            warmth = 0
        return cooling.fixed_eur + cooling.cold_eur * (1 - warmth)
    eur = 0.0
    for n, (hours, entry_eur) in enumerate(sorted(unit.start_cost_eur_by_hours_off.items())):
        if n == 0 or off_hours >= hours:
            eur = entry_eur
    return eur
