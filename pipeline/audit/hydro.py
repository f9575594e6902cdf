"""Hydro plants: units on their curves at their head, starts, ramps and quotas."""

import numpy as np

from pipeline.audit.head import Fall
from pipeline.audit.ledger import HydroUnit, Ledger
from pipeline.audit.outage_flows import ramp_floor_m3s
from pipeline.audit.sheet import TOLERANCE, Sheet
from pipeline.basics.units import HE_PER_HM3
from pipeline.portfolio.hydro import NamedGroup


def check_hydro_plant(sheet: Sheet, ledger: Ledger, name: str) -> None:
    plant = sheet.portfolio.hydro_plants[name]
    down_m3s, up_m3s, generated_mw, used_mw = np.zeros((4, sheet.count))
    closing_units = []
    plant_limit_mw = sheet.outage_limit_mw(name)
    true_m = Fall(sheet, ledger, name).net_m() if plant.head else np.ones(sheet.count)
    for group in plant.unit_groups():
        for unit in group.units:
            in_service = np.minimum(sheet.outage_limit_mw(name, unit), plant_limit_mw) > 0
            on, flow_m3s, mw, scale = _check_unit(
                sheet, ledger, name, unit, group, in_service, true_m
            )
            ledger.hydro_units[name].append(
                HydroUnit(group.curve, group.pumps, on, in_service, scale)
            )
            closing_units += [unit] if on[-1] else []
            if group.pumps:
                up_m3s, used_mw = up_m3s + flow_m3s, used_mw + mw
            else:
                down_m3s, generated_mw = down_m3s + flow_m3s, generated_mw + mw
    sheet.require(np.minimum(down_m3s, up_m3s) <= TOLERANCE, f"{name}: pumps while it generates")
    sheet.at_most(generated_mw + used_mw, plant_limit_mw, f"{name}: power is above its derating")
    sheet.limit(name, plant, "min_output_mw", sheet.profile(plant.min_output_mw), generated_mw)
    ledger.turbined_m3s[name], ledger.pumped_m3s[name] = down_m3s, up_m3s
    _check_flow_limits(sheet, ledger, name, down_m3s)
    if sorted(closing_units) != sheet.plan.closing.running[name]:
        sheet.faults.append(f"{name}: the units left running at midnight are not those that ran")


def _check_unit(
    sheet: Sheet,
    ledger: Ledger,
    plant: str,
    unit: str,
    group: NamedGroup,
    in_service: np.ndarray,
    true_m: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Its status, its unsigned flow and power, and the head's share of the reference."""
    curve, who = group.curve, f"{plant} {unit}"
    kind, sign = ("pump", -1) if group.pumps else ("hydro", 1)
    rows = sheet.take("schedule", plant, unit, kind)
    flow_m3s, on = sign * rows["flow_m3s"], rows["running"]
    sheet.require(in_service | ~on, f"{who}: runs during an outage")
    sheet.at_most(on * curve.flow_m3s[0], flow_m3s, f"{who}: flow is below its minimum")
    sheet.at_most(flow_m3s, on * curve.flow_m3s[-1], f"{who}: flow is above its maximum")
    nominal_mw = on * np.interp(flow_m3s, curve.flow_m3s, curve.power_mw)
    for low_mw, high_mw in curve.forbidden_mw:
        inside_mw = np.minimum(nominal_mw - low_mw, high_mw - nominal_mw)
        sheet.at_most(inside_mw, 0, f"{who}: is inside a forbidden zone")
    scale, true_scale = np.ones((2, sheet.count))
    if head := sheet.portfolio.hydro_plants[plant].head:
        scale = rows["head_m"] / head.reference_m
        true_scale = true_m / head.reference_m
    sheet.equal(rows["power_mw"], sign * scale * nominal_mw, f"{who}: power on its curve")
    started = np.diff(on.astype(int), prepend=int(unit in sheet.plan.opening.running[plant])) > 0
    ledger.book(
        sheet,
        plant,
        who,
        rows,
        start_cost_eur=curve.start_cost_eur * started,
        head_error_mw=sign * (true_scale - scale) * nominal_mw,
    )
    return on, flow_m3s, sign * rows["power_mw"], scale


def turbined_before_he(sheet: Sheet, name: str, day: range) -> float:
    """On the same day, before a re-plan."""
    return sheet.inputs.elapsed.turbined_he.get(name, 0.0) if day.start == 0 else 0.0


def _check_flow_limits(sheet: Sheet, ledger: Ledger, name: str, flow_m3s: np.ndarray) -> None:
    plant = sheet.portfolio.hydro_plants[name]
    if plant.ramp_m3s_h is not None:
        earlier_m3s = np.append(sheet.plan.opening.turbine_flow_m3s[name], flow_m3s[:-1])
        step_m3s, no_bypass_m3s = plant.ramp_m3s_h * sheet.hours, np.zeros(sheet.count)
        floor_m3s = earlier_m3s - step_m3s
        if "ramp_m3s_h" not in plant.penalties:
            floor_m3s = ramp_floor_m3s(sheet, ledger, [name], earlier_m3s, step_m3s, no_bypass_m3s)
        sheet.limit(name, plant, "ramp_m3s_h", flow_m3s, earlier_m3s + step_m3s)
        sheet.limit(name, plant, "ramp_m3s_h", floor_m3s, flow_m3s)
    closing_m3s = sheet.plan.closing.turbine_flow_m3s[name]
    sheet.same(closing_m3s, flow_m3s[-1], f"{name}: the flow left at midnight")
    if plant.min_daily_hm3 is None and plant.max_daily_hm3 is None:
        return
    for day in sheet.whole_days:
        used_he = flow_m3s[day.start : day.stop].sum() * sheet.hours + turbined_before_he(
            sheet, name, day
        )
        least_he = sheet.only_at(day[-1], sheet.profile(plant.min_daily_hm3), 0) * HE_PER_HM3
        most_hm3 = sheet.only_at(day[-1], sheet.profile(plant.max_daily_hm3, np.inf), np.inf)
        sheet.limit(name, plant, "min_daily_hm3", least_he, used_he, HE_PER_HM3)
        sheet.limit(name, plant, "max_daily_hm3", used_he, most_hm3 * HE_PER_HM3, HE_PER_HM3)
