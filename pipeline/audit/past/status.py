"""The starts in a re-plan's past, and the status of the units at its end."""

from itertools import groupby, pairwise
from typing import Any

import numpy as np

from pipeline.audit.ledger import Ledger
from pipeline.audit.opening import put_in_measured
from pipeline.audit.past.plants import PastUnit
from pipeline.audit.past.sheet import PastSheet
from pipeline.audit.sheet import TOLERANCE_EUR
from pipeline.audit.thermal import start_eur
from pipeline.day.facts import Reading

# A state's fields.
Parts = dict[str, Any]


def follow_status(
    sheet: PastSheet,
    ledger: Ledger,
    units: list[PastUnit],
    up_mw: dict[str, np.ndarray],
    parts: Parts,
) -> None:
    """Takes `parts` from midnight to the past's end. `up_mw` is each plant's up reserve."""
    restarts = sorted({0, sheet.count, *(t for t, _ in sheet.placed("replan_starts"))})
    starts_eur = np.zeros((len(units), sheet.count))
    for first, until in pairwise(restarts):
        parts["turbine_flow_m3s"] = dict.fromkeys(parts["turbine_flow_m3s"], 0.0)
        for unit, eur in zip(units, starts_eur, strict=True):
            if unit.kind == "thermal":
                eur[first:until] = _follow_thermal(sheet, unit, range(first, until), parts)
                status = parts["thermal"][unit.plant]
                is_metered = sheet.inputs.meter_mw(unit.plant, until - 1) is not None
                held_mw = up_mw[unit.plant][until - 1] * (status["on"] and not is_metered)
                status["up_reserve_mw"] = float(held_mw) or None
            elif unit.curve:
                others = [name for name in parts["running"][unit.plant] if name != unit.name]
                was_on = len(others) < len(parts["running"][unit.plant])
                ends_on = np.append(was_on, unit.at_end[0, first:until]) > 0
                started = unit.rows["running"][first:until] & ~ends_on[:-1]
                eur[first:until] = unit.curve.start_cost_eur * started
                parts["running"][unit.plant] = others + [unit.name] * int(ends_on[-1])
                parts["turbine_flow_m3s"][unit.plant] += max(unit.at_end[2, until - 1], 0)
        _put_in_readings(sheet, units, range(first, until), parts)
    for unit, eur in zip(units, starts_eur, strict=True):
        what = f"{unit.plant} {unit.name}: start_cost_eur"
        sheet.equal(unit.rows["start_cost_eur"], eur, what, TOLERANCE_EUR)
    ledger.totals["start_cost_eur"] += starts_eur.sum()


def _follow_thermal(sheet: PastSheet, unit: PastUnit, span: range, parts: Parts) -> list[float]:
    status, starts_eur = parts["thermal"][unit.plant], []
    on, since_hours = status["on"], span.start * sheet.hours - status["hours"]
    for t in span:
        runs, off_hours = bool(unit.rows["running"][t]), t * sheet.hours - since_hours
        cost_eur = start_eur(sheet.portfolio.thermal_units[unit.plant], off_hours)
        starts_eur.append(cost_eur if runs and not on else 0.0)
        if runs != on:
            since_hours = t * sheet.hours
        if (on := bool(unit.at_end[0, t])) != runs:
            since_hours = (t + 1) * sheet.hours
    power_mw = max(unit.at_end[1, span[-1]], 0) * on
    status.update(on=on, hours=span.stop * sheet.hours - since_hours, power_mw=power_mw)
    return starts_eur


def _put_in_readings(sheet: PastSheet, units: list[PastUnit], span: range, parts: Parts) -> None:
    def still_holds(reading: Reading) -> bool:
        one, t = reading.measurement, sheet.interval_ended_by(reading.at_s)
        if one.quantity in ("volume_hm3", "energy_mwh") or t not in span:
            return False
        read = [u for u in units if u.plant == one.name and one.unit in (None, u.name)]
        switched = any(np.diff(unit.rows["running"][t : span.stop]).any() for unit in read)
        later_mw = sheet.inputs.metered_mw.get(one.name, [])[t + 1 : span.stop]
        return not switched and all(mw is None for mw in later_mw)

    for at_s, readings in groupby(filter(still_holds, sheet.inputs.readings), lambda r: r.at_s):
        measured = [reading.measurement for reading in readings]
        was_on = {name: status["on"] for name, status in parts["thermal"].items()}
        put_in_measured(measured, parts)
        timed = {one.name for one in measured if one.quantity == "hours"}
        for name, status in parts["thermal"].items():
            if name in timed or status["on"] != was_on[name]:
                status["hours"] += (sheet.timeline.edges_s[span.stop] - at_s) / 3600
