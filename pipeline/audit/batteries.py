"""Batteries: power, direction, the energy balance, and calls of reserve."""

import numpy as np

from pipeline.audit.calls import Call, planned_spare, turning_hours
from pipeline.audit.ledger import Ledger, Room
from pipeline.audit.sheet import TOLERANCE, Sheet


def check_battery(sheet: Sheet, ledger: Ledger, name: str) -> None:
    battery, mw, most_mw = sheet.portfolio.batteries[name], {}, {}
    for unit, sign in (("discharge", 1), ("charge", -1)):
        rows, who = sheet.take("schedule", name, unit, "battery"), f"{name} {unit}"
        mw[unit] = sign * rows["power_mw"]
        most_mw[unit] = sheet.outage_limit_mw(name).clip(max=getattr(battery, f"{unit}_mw"))
        least_mw = rows["running"] * getattr(battery, f"min_{unit}_mw")
        sheet.at_most(least_mw, mw[unit], f"{who}: power is below its minimum")
        sheet.at_most(
            mw[unit], rows["running"] * most_mw[unit], f"{who}: power is above its maximum"
        )
        wear_eur = battery.wear_cost_eur_mwh * sheet.hours * rows["power_mw"].clip(min=0)
        ledger.book(sheet, name, who, rows, wear_cost_eur=wear_eur)
    sheet.require(np.minimum(*mw.values()) <= TOLERANCE, f"{name}: charges while it discharges")

    gain_mw = (
        mw["charge"] * battery.charge_efficiency - mw["discharge"] / battery.discharge_efficiency
    )
    due_mwh = sheet.plan.opening.energy_mwh[name] + gain_mw.cumsum() * sheet.hours
    sheet.equal(sheet.take("battery_levels", name)["energy_mwh"], due_mwh, f"{name}: the energy")
    edges_mwh = np.append(sheet.plan.opening.energy_mwh[name], due_mwh)
    sheet.store_limit(name, battery, "min_mwh", battery.min_mwh - edges_mwh)
    sheet.store_limit(name, battery, "max_mwh", edges_mwh - battery.max_mwh)
    sheet.limit(
        name, battery, "end_min_mwh", sheet.at_horizon_end(battery.end_min_mwh, -np.inf), due_mwh
    )
    sheet.limit(
        name, battery, "end_max_mwh", due_mwh, sheet.at_horizon_end(battery.end_max_mwh, np.inf)
    )
    sheet.same(sheet.plan.closing.energy_mwh[name], due_mwh[-1], f"{name}: the energy left")
    net_mw = ledger.power_mw[name]
    ledger.room[name] = Room(most_mw["discharge"] - net_mw, most_mw["charge"] + net_mw)
    ledger.energy_mwh[name] = due_mwh


def check_battery_call(sheet: Sheet, ledger: Ledger, name: str, call: Call) -> None:
    """A call that outlasts its interval goes on from standstill."""
    battery, net_mw = sheet.portfolio.batteries[name], ledger.power_mw[name]
    sign, limit_mwh = (1, battery.min_mwh) if call.up else (-1, battery.max_mwh)
    called_mw = net_mw + sign * call.mw()
    least_mw = np.where(called_mw > 0, battery.min_discharge_mw, battery.min_charge_mw)
    inside_mw = np.minimum(np.abs(called_mw), least_mw - np.abs(called_mw))
    sheet.at_most(inside_mw, 0, f"{name}: {call.word} ends below its minimum power")

    def drain_mw(mw: np.ndarray) -> np.ndarray:
        return np.where(mw > 0, mw / battery.discharge_efficiency, mw * battery.charge_efficiency)

    opening_mwh = sign * (sheet.plan.opening.energy_mwh[name] - limit_mwh)
    spare_mwh, short_mwh = sign * (ledger.energy_mwh[name] - limit_mwh), np.zeros(sheet.count)
    for hours in turning_hours([call], sheet.hours):
        used_mwh = np.zeros(sheet.count)
        for begin, end in call.steps(hours, sheet.hours):
            planned_mw = net_mw * (begin < sheet.hours)
            called_mw = planned_mw + sign * call.mw(after_hours=begin)
            used_mwh += sign * (end - begin) * (drain_mw(called_mw) - drain_mw(planned_mw))
        available_mwh = planned_spare(sheet, opening_mwh, spare_mwh, hours)
        short_mwh = np.maximum(short_mwh, used_mwh - available_mwh)
    sheet.at_most(short_mwh, 0, f"{name}: {call.word} lacks {'energy' if call.up else 'room'}")
