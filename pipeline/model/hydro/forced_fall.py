"""How far an outage forces a flow down, beyond its ramp."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.model.context import Context
from pipeline.portfolio.hydro import UnitGroup
from pipeline.solver.linear import Expr, total

# The flows that can be passed: rising, apart, and the first from 0.
Ranges = list[tuple[float, float]]


class _Point(NamedTuple):
    power_mw: float
    flow_m3s: float


def lift_m3s(
    context: Context, earlier_m3s: Expr, most_earlier_m3s: float, step_m3s: float, ranges: Ranges
) -> Expr:
    """Where no flow within a step of the earlier one is left, the way to the next below it."""
    problem, lifts_m3s = context.problem, []
    for (_, below_m3s), (above_m3s, _) in pairwise([*ranges, (math.inf, math.inf)]):
        low_m3s, high_m3s = below_m3s + step_m3s, min(above_m3s - step_m3s, most_earlier_m3s)
        if low_m3s < high_m3s:
            forced, part_m3s = context.integer(), problem.variable()
            problem.at_most(part_m3s, (high_m3s - low_m3s) * forced)
            problem.at_most(part_m3s + low_m3s * forced, earlier_m3s)
            if high_m3s < most_earlier_m3s:
                top_m3s = most_earlier_m3s - (most_earlier_m3s - high_m3s) * forced
                problem.at_most(earlier_m3s, top_m3s)
            lifts_m3s.append(part_m3s)
    return total(lifts_m3s)


def joint_ranges(outlets: Iterable[Ranges]) -> Ranges:
    joint = [(0.0, 0.0)]
    for ranges in outlets:
        sums = sorted((a + low, b + high) for a, b in joint for low, high in ranges)
        joint = sums[:1]
        for low, high in sums:
            if low > joint[-1][1] + 1e-9:
                joint.append((low, high))
            joint[-1] = joint[-1][0], max(joint[-1][1], high)
    return joint


def turbine_ranges(turbines: list[UnitGroup], limit_mw: float) -> Ranges:
    """`turbines` has an entry per unit in service, and `limit_mw` is at the reference head."""
    units = [_stretches(curve, limit_mw) for curve in turbines]
    ranges = joint_ranges([(a.flow_m3s, b.flow_m3s) for a, b in unit] for unit in units)
    if limit_mw >= sum(curve.power_mw[-1] for curve in turbines):
        return ranges
    most_m3s = _most_flow_m3s(units, limit_mw)
    return [(low, min(high, most_m3s)) for low, high in ranges if low <= most_m3s + 1e-9]


def _stretches(curve: UnitGroup, limit_mw: float) -> list[tuple[_Point, _Point]]:
    """Standstill, and the straight pieces that one unit may run on."""
    edges_mw = [curve.power_mw[0], *np.ravel(curve.forbidden_mw), curve.power_mw[-1]]
    stretches = [(_Point(0.0, 0.0), _Point(0.0, 0.0))]
    for low_mw, high_mw in zip(edges_mw[::2], edges_mw[1::2], strict=True):
        if low_mw <= limit_mw + 1e-9:
            mw = np.unique(np.clip(curve.power_mw, low_mw, min(high_mw, limit_mw)))
            flows_m3s = np.interp(mw, curve.power_mw, curve.flow_m3s)
            points = list(map(_Point, mw.tolist(), flows_m3s.tolist()))
            stretches += pairwise([points[0], *points])
    return stretches


def _most_flow_m3s(units: list[list[tuple[_Point, _Point]]], limit_mw: float) -> float:
    """At most one unit is then between the ends of a stretch."""
    most_m3s = 0.0
    for n, free in enumerate(units):
        if free in units[:n]:
            continue
        sums = np.zeros((1, 2))
        for unit in units[:n] + units[n + 1 :]:
            sums = (sums[:, None] + np.array([end for _, end in unit])).reshape(-1, 2).round(9)
            sums = sums[np.lexsort((-sums[:, 1], sums[:, 0]))]
            passes_more = np.diff(np.maximum.accumulate(sums[:, 1]), prepend=-1) > 0
            sums = sums[passes_more & (sums[:, 0] <= limit_mw + 1e-7)]
        rest_mw = limit_mw - sums[:, 0]
        for stretch in free:
            flows_m3s = sums[:, 1] + np.interp(rest_mw, *np.transpose(stretch))
            most_m3s = flows_m3s[rest_mw >= stretch[0].power_mw - 1e-7].max(initial=most_m3s)
    return float(most_m3s)
