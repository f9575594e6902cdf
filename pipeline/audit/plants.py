"""Hydro units against their curves, and farms against their forecasts."""

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.sheet import TOLERANCE, Sheet
from pipeline.portfolio.hydro import UnitGroup


def check_hydro_plant(sheet: Sheet, ledger: Ledger, name: str) -> None:
    plant = sheet.portfolio.hydro_plants[name]
    down_m3s = _check_units(sheet, ledger, name, plant.turbines, pumps=False)
    up_m3s = _check_units(sheet, ledger, name, plant.pumps, pumps=True)
    sheet.require(np.minimum(down_m3s, up_m3s) <= TOLERANCE, f"{name}: pumps while it generates")
    ledger.turbined_m3s[name], ledger.pumped_m3s[name] = down_m3s, up_m3s


def _check_units(
    sheet: Sheet, ledger: Ledger, plant: str, groups: list[UnitGroup], pumps: bool
) -> np.ndarray:
    word, kind, sign = ("pump", "pump", -1) if pumps else ("turbine", "hydro", 1)
    total_m3s = np.zeros(sheet.count)
    for number, curve in enumerate((g for g in groups for _ in range(g.count)), 1):
        rows = sheet.take("schedule", plant, f"{word} {number}", kind)
        who = f"{plant} {word} {number}"
        flow_m3s, on = sign * rows["flow_m3s"], rows["running"]
        sheet.at_most(on * curve.flow_m3s[0], flow_m3s, f"{who}: flow is below its minimum")
        sheet.at_most(flow_m3s, on * curve.flow_m3s[-1], f"{who}: flow is above its maximum")
        due_mw = sign * on * np.interp(flow_m3s, curve.flow_m3s, curve.power_mw)
        sheet.equal(rows["power_mw"], due_mw, f"{who}: power on its curve")
        sheet.equal(abs(rows["fuel_cost_eur"]) + abs(rows["start_cost_eur"]), 0, f"{who}: cost")
        ledger.power_mw += rows["power_mw"]
        total_m3s += flow_m3s
    return total_m3s


def check_farm(sheet: Sheet, ledger: Ledger, name: str) -> None:
    power_mw = sheet.take("schedule", name, name, "wind")["power_mw"]
    available_mw = sheet.day_of(sheet.inputs.available_mw[name])
    least_mw = 0.0 if sheet.portfolio.wind_farms[name].curtailable else available_mw
    sheet.at_most(power_mw, available_mw, f"{name}: power is above the forecast")
    sheet.at_most(least_mw, power_mw, f"{name}: power is below what it must deliver")
    ledger.power_mw += power_mw
