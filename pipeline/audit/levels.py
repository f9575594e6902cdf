"""A reservoir's level, and the most that its spillway passes there."""

import numpy as np

from pipeline.audit.sheet import Rows, Sheet
from pipeline.portfolio.reservoir import Reservoir

_TOLERANCE_M = 1e-5


def level_m(reservoir: Reservoir, volume_hm3: np.ndarray) -> np.ndarray:
    """On the straight piece of the curve that is nearest. Not a number without a curve."""
    if reservoir.level_curve is None:
        return np.full(len(volume_hm3), np.nan)
    hm3, m = np.array(reservoir.level_curve.volume_hm3), np.array(reservoir.level_curve.level_m)
    above = hm3.searchsorted(volume_hm3).clip(1, len(hm3) - 1)
    share = (volume_hm3 - hm3[above - 1]) / (hm3[above] - hm3[above - 1])
    return (1 - share) * m[above - 1] + share * m[above]


def check_level(sheet: Sheet, name: str, rows: Rows) -> None:
    reservoir = sheet.portfolio.reservoirs[name]
    stored_m = rows.get("level_m", np.full(sheet.count, np.nan))
    if reservoir.level_curve is None:
        sheet.require(np.isnan(stored_m), f"{name}: level_m is given without a level curve")
    # A day that was stored before there were levels has no spill in its state either.
    elif sheet.plan.closing.spill_m3s or not np.isnan(stored_m).all():
        due_m = level_m(reservoir, rows["volume_hm3"])
        sheet.equal(stored_m, due_m, f"{name}: level_m", _TOLERANCE_M)


def capacity_m3s(reservoir: Reservoir, volume_hm3: np.ndarray) -> np.ndarray:
    if (capacity := reservoir.spill.capacity) is None:
        return np.full(len(volume_hm3), np.inf)
    if capacity.level_m:
        return np.interp(level_m(reservoir, volume_hm3), capacity.level_m, capacity.flow_m3s)
    return np.interp(volume_hm3, capacity.volume_hm3 or [], capacity.flow_m3s)


def spill_steps_m3s(sheet: Sheet, name: str, rows: Rows) -> np.ndarray:
    """The first is 0 after a state that has no spill."""
    spill_m3s = rows["spill_m3s"]
    return np.diff(spill_m3s, prepend=sheet.plan.opening.spill_m3s.get(name, spill_m3s[0]))
