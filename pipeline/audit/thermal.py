"""Thermal units: limits, costs, and the status handed to the next day."""

import math

import numpy as np

from pipeline.audit.ledger import Ledger, Room
from pipeline.audit.sheet import Sheet
from pipeline.portfolio.thermal import ThermalUnit


def check_thermal_unit(sheet: Sheet, ledger: Ledger, name: str) -> None:
    unit, rows = sheet.portfolio.thermal_units[name], sheet.take("schedule", name, name, "thermal")
    power_mw, on = rows["power_mw"], rows["running"]
    most_mw = sheet.outage_limit_mw(name).clip(max=unit.max_mw)
    most_mw[most_mw < unit.min_mw] = 0
    sheet.require((most_mw > 0) | ~on, f"{name}: runs during an outage")
    sheet.at_most(on * unit.min_mw, power_mw, f"{name}: power is below its minimum")
    sheet.at_most(power_mw, on * most_mw, f"{name}: power is above its maximum")
    sheet.limit(name, unit, "must_run", unit.must_run * (most_mw > 0), on)
    starts_eur, rested = _check_spells(sheet, name, on, most_mw)
    low_mw, high_mw = _checked_reach_mw(sheet, name, on, power_mw, most_mw)
    fuel_eur = on * sheet.hours * running_eur_h(sheet, unit, power_mw)
    ledger.book(sheet, name, name, rows, fuel_cost_eur=fuel_eur, start_cost_eur=starts_eur)
    start_mw = np.inf if unit.startup_mw is None else unit.startup_mw
    quick_mw = rested * most_mw.clip(max=min(unit.quick_start_mw, start_mw))
    ledger.room[name] = Room((high_mw - power_mw).clip(0), (power_mw - low_mw).clip(0), quick_mw)
    closing_mw = sheet.plan.closing.thermal[name].power_mw
    sheet.same(
        np.nan if closing_mw is None else closing_mw,
        power_mw[-1],
        f"{name}: the power left at midnight",
    )


def _check_spells(
    sheet: Sheet, name: str, on: np.ndarray, most_mw: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cost of each start, and when the unit is off and free to start."""
    unit, before = sheet.portfolio.thermal_units[name], sheet.plan.opening.thermal[name]
    starts_eur, rested, long_enough = (
        np.zeros(sheet.count),
        np.full(sheet.count, False),
        np.full(sheet.count, True),
    )
    status, since_hours = before.on, -before.hours
    for t in range(sheet.count):
        spell_hours = t * sheet.hours - since_hours
        served = spell_hours + 1e-6 >= (unit.min_up_hours if status else unit.min_down_hours)
        if on[t] != status:
            long_enough[t] = served or (status and most_mw[t] == 0)
            starts_eur[t] = start_eur(unit, spell_hours) if on[t] else 0
            status, since_hours = on[t], t * sheet.hours
        rested[t] = not status and t * sheet.hours - since_hours + 1e-6 >= unit.min_down_hours
    sheet.require(long_enough, f"{name}: switches before its minimum time is over")
    closing_status = sheet.plan.closing.thermal[name]
    sheet.same(closing_status.on, status, f"{name}: the status left at midnight")
    sheet.same(
        closing_status.hours, sheet.count * sheet.hours - since_hours, f"{name}: the hours in it"
    )
    return starts_eur, rested


def _checked_reach_mw(
    sheet: Sheet, name: str, on: np.ndarray, power_mw: np.ndarray, most_mw: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Checks ramps, starts and stops. Returns the least and most that the unit could have made."""
    unit, before = sheet.portfolio.thermal_units[name], sheet.plan.opening.thermal[name]
    was_on = np.append(before.on, on[:-1])
    was_mw = np.append(np.nan if before.power_mw is None else before.power_mw, power_mw[:-1])
    rise_mw, fall_mw = (
        np.inf if ramp_mw_h is None else ramp_mw_h * sheet.hours
        for ramp_mw_h in (unit.ramp_up_mw_h, unit.ramp_down_mw_h)
    )
    start_mw = max(rise_mw, unit.min_mw) if unit.startup_mw is None else unit.startup_mw
    stop_mw = max(fall_mw, unit.min_mw) if unit.shutdown_mw is None else unit.shutdown_mw
    starts, stays = on & ~was_on, on & was_on & ~np.isnan(was_mw)
    # A unit that can run at all is not forced to stop.
    stops = was_on & ~on & (most_mw > 0)
    abrupt = f"{name}: starts or stops too abruptly"
    sheet.at_most(power_mw * starts, start_mw, abrupt)
    sheet.at_most(np.nan_to_num(was_mw) * stops, stop_mw, abrupt)
    called_mw = sheet.only_at(0, (before.power_mw or 0) + (before.up_reserve_mw or 0), 0)
    if before.up_reserve_mw:
        sheet.at_most(called_mw * stops, stop_mw, f"{name}: stops under the day before's reserve")

    # A unit that was measured below its minimum may always reach that.
    ceiling_mw = np.where(stays, np.maximum(was_mw + rise_mw, unit.min_mw), np.inf)
    # A derating takes the unit down to itself, and no further.
    floor_mw = np.where(stays, np.minimum(was_mw - fall_mw, most_mw), 0)
    sheet.limit(name, unit, "ramp_up_mw_h", power_mw, ceiling_mw)
    with sheet.newer_rule():
        sheet.limit(name, unit, "ramp_down_mw_h", floor_mw, power_mw)

    low_mw, high_mw = on * unit.min_mw, on * most_mw
    high_mw = np.where(starts, high_mw.clip(max=start_mw), high_mw)
    high_mw = np.where(np.append(stops[1:], False), high_mw.clip(max=stop_mw), high_mw)
    return (
        low_mw if "ramp_down_mw_h" in unit.penalties else np.maximum(low_mw, floor_mw),
        high_mw if "ramp_up_mw_h" in unit.penalties else np.minimum(high_mw, ceiling_mw),
    )


def running_eur_h(sheet: Sheet, unit: ThermalUnit, power_mw: np.ndarray) -> np.ndarray:
    eur_h = unit.no_load_eur_h + sheet.profile(unit.cost_eur_mwh) * power_mw
    eur_h += unit.quadratic_eur_mw2_h * power_mw**2
    if unit.efficiency:
        eur_h += power_mw / unit.efficiency * sheet.profile(unit.fuel_price_eur_mwh)
    if unit.co2_t_mwh:
        eur_h += power_mw * unit.co2_t_mwh * sheet.profile(unit.co2_price_eur_t)
    if unit.cost_curve:
        eur_h += np.interp(power_mw, unit.cost_curve.power_mw, unit.cost_curve.cost_eur_h)
    return eur_h


def start_eur(unit: ThermalUnit, off_hours: float) -> float:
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
