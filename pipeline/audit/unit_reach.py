"""What a set of turbines or pumps can do together, by search over their curves.

Powers are those at the reference head. In a best loading, at most one unit is off the corners of
its curve, so it is enough to try each unit in that role against all corners of the others.
"""

import math
from functools import lru_cache
from itertools import combinations, pairwise

import numpy as np

from pipeline.audit.sheet import TOLERANCE
from pipeline.portfolio.hydro import UnitGroup

# Power in MW and flow in m3/s.
Corner = tuple[float, float]
# The straight stretches that one unit can run on.
Stretches = tuple[tuple[Corner, Corner], ...]

_STANDSTILL = (0.0, 0.0)
_MOST_CORNERS = 4000


def running(curve: UnitGroup, top_mw: float = math.inf) -> Stretches:
    """The curve up to `top_mw`, without its forbidden zones."""
    marks_mw = {*curve.power_mw, *(mw for zone in curve.forbidden_mw for mw in zone)}
    marks_mw = {min(mw, top_mw) for mw in marks_mw} if top_mw > curve.power_mw[0] - 1e-9 else set()
    corners = [
        (mw, float(np.interp(mw, curve.power_mw, curve.flow_m3s))) for mw in sorted(marks_mw)
    ]
    return tuple(
        (a, b)
        for a, b in (*pairwise(corners), *zip(corners, corners, strict=True))
        if not any(low < (a[0] + b[0]) / 2 < high for low, high in curve.forbidden_mw)
    )


def startable(curve: UnitGroup, quick_mw: float) -> Stretches:
    """A quick start below the minimum load still takes that load's water."""
    least = (quick_mw, curve.flow_m3s[0])
    return ((_STANDSTILL, _STANDSTILL), *(running(curve, quick_mw) or [(least, least)]))


@lru_cache(maxsize=256)
def part_time(unit: Stretches) -> Stretches:
    """The means that a unit reaches by changing between two points, or a point and standstill."""
    return tuple(combinations(sorted({_STANDSTILL, *(c for pair in unit for c in pair)}), 2))


@lru_cache(maxsize=4096)
def unbroken_range_mw(units: tuple[Stretches, ...], power_mw: float) -> tuple[float, float]:
    """How far the units' joint power can move from here without a gap."""
    return min(unbroken_ranges(units), key=lambda ends: max(ends[0] - power_mw, power_mw - ends[1]))


def unbroken_ranges(units: tuple[Stretches, ...]) -> list[tuple[float, float]]:
    """Of the sum of the corners' first figures."""
    ranges = [(0.0, 0.0)]
    for unit in units:
        sums = sorted((low + a[0], high + b[0]) for low, high in ranges for a, b in unit)
        ranges = sums[:1]
        for low, high in sums:
            if low <= ranges[-1][1] + TOLERANCE:
                ranges[-1] = ranges[-1][0], max(high, ranges[-1][1])
            else:
                ranges.append((low, high))
    return ranges


@lru_cache(maxsize=4096)
def flow_m3s(units: tuple[Stretches, ...], power_mw: float, sign: int) -> float:
    """The least flow with this power or more (1), or the most with this power or less (-1).

    A power that is out of reach counts as the nearest that is not.
    """
    best_m3s = math.inf if units else 0.0
    ends = [sign * np.array(unit) for unit in units]
    target_mw = min(sign * power_mw, sum(unit_ends[:, :, 0].max() for unit_ends in ends))
    for n in {unit: n for n, unit in enumerate(units)}.values():
        others = _best_corners(units[:n] + units[n + 1 :], sign)
        low, high = ends[n][:, ::sign].transpose(1, 0, 2)
        rest_mw = target_mw - others[:, :1]
        shares = ((rest_mw - low[:, 0]) / np.maximum(high[:, 0] - low[:, 0], 1e-12)).clip(0, 1)
        flows_m3s = others[:, 1:] + low[:, 1] + shares * (high[:, 1] - low[:, 1])
        best_m3s = flows_m3s[rest_mw <= high[:, 0] + 1e-7].min(initial=best_m3s)
    return sign * float(best_m3s)


@lru_cache(maxsize=1024)
def _best_corners(units: tuple[Stretches, ...], sign: int) -> np.ndarray:
    """The signed sums of a corner of each unit that no other sum beats in both power and flow."""
    if not units:
        return np.zeros((1, 2))
    corners = np.unique(sign * np.reshape(units[-1], (-1, 2)), axis=0)
    sums = (_best_corners(units[:-1], sign)[:, None] + corners).reshape(-1, 2).round(9)
    sums = sums[np.lexsort((sums[:, 1], -sums[:, 0]))]
    sums = sums[sums[:, 1] < np.append(np.inf, np.minimum.accumulate(sums[:-1, 1]))]
    # Too many are merged in the plant's favour, so that no sound plan fails.
    firsts = np.arange(0, len(sums), math.ceil(len(sums) / _MOST_CORNERS))
    return np.column_stack([sums[firsts, 0], np.minimum.reduceat(sums[:, 1], firsts)])
