"""A call of reserve at a hydro plant, played through on its units' curves."""

import math
from functools import cache

import numpy as np

from pipeline.audit import unit_reach
from pipeline.audit.calls import Call
from pipeline.audit.head import Fall
from pipeline.audit.hydro import turbined_before_he
from pipeline.audit.ledger import HydroUnit, Ledger, Room
from pipeline.audit.sheet import TOLERANCE, Sheet
from pipeline.audit.unit_reach import Stretches
from pipeline.basics.units import HE_PER_HM3

# Each brings a call nearer to the head that its own flow leaves.
_HEAD_STEPS = 30


def _stretches(units: list[HydroUnit], t: int) -> tuple[Stretches, ...]:
    return tuple(unit.stretches for unit in units if unit.on[t])


class HydroResponse:
    """How a plant's flows answer a call. Changes are signed: more flow is positive."""

    def __init__(self, sheet: Sheet, ledger: Ledger, name: str, call: Call) -> None:
        self.name, self.call, self._sheet = name, call, sheet
        self.plant = sheet.portfolio.hydro_plants[name]
        units = ledger.hydro_units[name]
        self._turbines = [unit for unit in units if not unit.pumps]
        self._pumps = [unit for unit in units if unit.pumps]
        self._scale, self._net_mw = units[0].scale, ledger.power_mw[name]
        self._turbined_m3s, self._pumped_m3s = ledger.turbined_m3s[name], ledger.pumped_m3s[name]
        self._limit_mw = sheet.outage_limit_mw(name)
        self._changes_m3s = cache(self._play)
        head = self.plant.head
        self._fall = Fall(sheet, ledger, name) if head and head.follows_flow else None

    def _power_mw(
        self, units: tuple[Stretches, ...], t: int, nominal_mw: float, sign: int
    ) -> float:
        """Of turbines, at the head that their flow leaves."""
        if self._fall is None:
            return self._scale[t] * nominal_mw
        flow_m3s = unit_reach.flow_m3s(units, nominal_mw, sign)
        return (self._scale[t] + self._fall.scale_change(t, flow_m3s)) * nominal_mw

    def _flow_m3s(self, units: tuple[Stretches, ...], t: int, power_mw: float, sign: int) -> float:
        """The same the other way."""
        flow_m3s = unit_reach.flow_m3s(units, power_mw / self._scale[t], sign)
        for _ in range(_HEAD_STEPS):
            if self._fall is None:
                break
            scale = self._scale[t] + self._fall.scale_change(t, flow_m3s)
            before_m3s, flow_m3s = flow_m3s, unit_reach.flow_m3s(units, power_mw / scale, sign)
            if abs(flow_m3s - before_m3s) < TOLERANCE / 100:
                break
        return flow_m3s

    def room(self) -> Room:
        spinning_mw, down_mw, quick_mw = np.zeros((3, self._sheet.count))
        for t in np.flatnonzero(self.call.mw() > 0).tolist():
            scale, mw, pumps = self._scale[t], self._net_mw[t], _stretches(self._pumps, t)
            units = pumps or _stretches(self._turbines, t)
            low_mw, high_mw = unit_reach.unbroken_range_mw(units, abs(mw) / scale)
            if pumps:
                # Their head rises with their flow, so this is the least that they can add.
                high_mw *= scale
            else:
                low_mw = self._power_mw(units, t, low_mw, -1)
                high_mw = self._power_mw(units, t, high_mw, 1)
            spinning_mw[t], down_mw[t] = (
                (-mw, high_mw + mw) if pumps else (high_mw - mw, mw - low_mw)
            )
            quick_mw[t] = scale * sum(max(b[0] for _, b in unit) for unit in self._startable(t))
        return Room(spinning_mw, down_mw, quick_mw)

    def turbines_m3s(self, due_minutes: float = math.inf) -> np.ndarray:
        """While every unit that is needed runs."""
        return self._changes_m3s(due_minutes, -1, False)[0]

    def volumes_he(self, hours: float) -> tuple[np.ndarray, np.ndarray]:
        """Turbined and pumped in the first hours of the call."""
        turbined_he, pumped_he = np.zeros((2, self._sheet.count))
        for begin, end in self.call.steps(hours, self._sheet.hours):
            turbines_m3s, pumps_m3s = self._changes_m3s(math.inf, begin, True)
            turbined_he += (end - begin) * turbines_m3s
            # There is no load to shed after the interval.
            if not self.call.up or begin < self._sheet.hours:
                pumped_he += (end - begin) * pumps_m3s
        return turbined_he, pumped_he

    def _startable(self, t: int) -> tuple[Stretches, ...]:
        scale, pumping = self._scale[t], any(unit.on[t] for unit in self._pumps)
        return tuple(
            unit_reach.startable(unit.curve, unit.curve.quick_start_mw / scale)
            for unit in self._turbines
            if unit.curve.quick_start_mw
            and unit.in_service[t]
            and not (unit.on[t] or pumping)
            and scale * unit.curve.power_mw[0] <= self._limit_mw[t]
        )

    def _play(self, due_minutes: float, after_hours: float, mean: bool) -> np.ndarray:
        """Of turbines and pumps. The `mean` flow lets a started unit run for part of the time."""
        changes_m3s, sign = np.zeros((2, self._sheet.count)), 1 if self.call.up else -1
        called_mw, spinning_mw = (
            self.call.mw(due_minutes, after_hours, spinning) - TOLERANCE
            for spinning in (False, True)
        )
        for t in np.flatnonzero(called_mw > 0).tolist():
            scale, net_mw = self._scale[t], self._net_mw[t]
            target_mw = net_mw + sign * called_mw[t]
            if pumps := _stretches(self._pumps, t):
                pumps = tuple(map(unit_reach.part_time, pumps)) if self.call.up else pumps
                change_m3s = unit_reach.flow_m3s(pumps, -target_mw / scale, -sign)
                change_m3s -= self._pumped_m3s[t]
                changes_m3s[1, t] = -sign * max(-sign * change_m3s, 0)
                continue
            units = _stretches(self._turbines, t)
            if self.call.up:
                stopped = self._startable(t)
                stopped = tuple(map(unit_reach.part_time, stopped)) if mean else stopped
                flow_m3s = max(
                    self._flow_m3s(units + stopped, t, target_mw, 1),
                    self._flow_m3s(units, t, net_mw + spinning_mw[t], 1),
                )
            else:
                flow_m3s = self._flow_m3s(units, t, target_mw, -1)
            changes_m3s[0, t] = sign * max(sign * (flow_m3s - self._turbined_m3s[t]), 0)
        return changes_m3s


def check_plant_limits(sheet: Sheet, ledger: Ledger, response: HydroResponse) -> None:
    name, plant, call = response.name, response.plant, response.call
    flow_m3s, who = ledger.turbined_m3s[name], f"{name}: {call.word}"
    if plant.ramp_m3s_h is not None and "ramp_m3s_h" not in plant.penalties:
        planned_m3s = np.diff(flow_m3s, prepend=sheet.plan.opening.turbine_flow_m3s[name])
        check_ramp(sheet, [response], planned_m3s, plant.ramp_m3s_h, f"{who} outruns ramp_m3s_h")
    if not call.up and "min_output_mw" not in plant.penalties:
        least_mw = sheet.profile(plant.min_output_mw)
        called_mw = np.where(least_mw > 0, ledger.power_mw[name] - call.mw(), 0)
        sheet.at_most(least_mw, called_mw, f"{who} breaks min_output_mw")
    key = "max_daily_hm3" if call.up else "min_daily_hm3"
    if getattr(plant, key) is None or key in plant.penalties:
        return
    called_he, beyond_he = response.volumes_he(math.inf)[0], np.zeros(sheet.count)
    for day in sheet.whole_days:
        quota_he = sheet.profile(getattr(plant, key))[day[-1]] * HE_PER_HM3
        if call.up or quota_he > 0:
            used_he = flow_m3s[day].sum() * sheet.hours + turbined_before_he(sheet, name, day)
            beyond_he[day] = used_he + called_he[day] - quota_he
    sheet.at_most(beyond_he if call.up else -beyond_he, 0, f"{who} breaks {key}")


def check_ramp(
    sheet: Sheet,
    responses: list[HydroResponse],
    planned_m3s: np.ndarray,
    ramp_m3s_h: float,
    what: str,
) -> None:
    """`planned_m3s` is the flow's change from the interval before."""
    called_m3s = sum(response.turbines_m3s() for response in responses)
    sign = 1 if responses[0].call.up else -1
    # A fall that an outage forces leaves nothing of the ramp.
    ramp_room_m3s = (ramp_m3s_h * sheet.hours - sign * planned_m3s).clip(min=0)
    sheet.at_most(sign * called_m3s, ramp_room_m3s, what)
    for minutes in {
        p.response_minutes for response in responses for p, _ in response.call.products
    }:
        due_m3s = sum(response.turbines_m3s(minutes) for response in responses)
        sheet.at_most(np.abs(due_m3s), ramp_m3s_h * minutes / 60, what)
