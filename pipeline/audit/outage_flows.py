"""The least flow that a ramp allows, where an outage has taken away the flows within it."""

import math

import numpy as np

from pipeline.audit import unit_reach
from pipeline.audit.ledger import Ledger
from pipeline.audit.sheet import TOLERANCE, Sheet
from pipeline.audit.unit_reach import Stretches

_STANDSTILL: Stretches = (((0.0, 0.0), (0.0, 0.0)),)
# The head, and with it the flow at a derating, moves a little from one plan of a day to the next.
_HEAD_SHARE = 0.998


def ramp_floor_m3s(
    sheet: Sheet,
    ledger: Ledger,
    plants: list[str],
    earlier_m3s: np.ndarray,
    step_m3s: float,
    bypass_m3s: np.ndarray,
) -> np.ndarray:
    """Of the plants' turbines, together with a bypass that passes any flow up to `bypass_m3s`."""
    floor_m3s, impaired = earlier_m3s - step_m3s, np.full(sheet.count, False)
    for name in plants:
        impaired |= np.isfinite(sheet.outage_limit_mw(name))
        for unit in ledger.hydro_units[name]:
            impaired |= ~unit.in_service & (not unit.pumps)
    for t in np.flatnonzero(impaired & np.isfinite(bypass_m3s) & (floor_m3s > 0)).tolist():
        outlets = [_as_outlet(0, bypass_m3s[t])]
        outlets += [_turbines(sheet, ledger, name, t) for name in plants]
        # The most that they can pass without rising too fast.
        top_m3s = earlier_m3s[t] + step_m3s - TOLERANCE
        passable_m3s = max(
            min(high, top_m3s)
            for low, high in unit_reach.unbroken_ranges(tuple(outlets))
            if low <= top_m3s or not low
        )
        floor_m3s[t] = min(floor_m3s[t], passable_m3s)
    return floor_m3s


def _as_outlet(low_m3s: float, high_m3s: float) -> Stretches:
    """Flow stands in the place of power, so that ranges add up in flow."""
    return (((low_m3s, 0.0), (high_m3s, 0.0)),)


def _turbines(sheet: Sheet, ledger: Ledger, name: str, t: int) -> Stretches:
    hydro_units = ledger.hydro_units[name]
    limit_mw, most_m3s = sheet.outage_limit_mw(name)[t] / hydro_units[0].scale[t], math.inf
    units = tuple(
        _STANDSTILL + unit_reach.running(unit.curve, limit_mw)
        for unit in hydro_units
        if unit.in_service[t] and not unit.pumps
    )
    if limit_mw < math.inf:
        most_m3s = unit_reach.flow_m3s(units, limit_mw, -1)
    share = _HEAD_SHARE if sheet.portfolio.hydro_plants[name].head and limit_mw < math.inf else 1
    in_flow = tuple(tuple((a[::-1], b[::-1]) for a, b in unit) for unit in units)
    return tuple(
        stretch
        for low, high in unit_reach.unbroken_ranges(in_flow)
        if low <= most_m3s + 1e-6
        for stretch in _as_outlet(low, max(low, share * min(high, most_m3s)))
    )
