"""One call of reserve at a hydro plant: where it takes the units on their curves.

The units get a second operating point beside the planned one. A running unit stays between the
same forbidden zones, so that any part of the call can be given too.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.model.component import Holding
from pipeline.model.context import Context
from pipeline.model.hydro.machines import Machines
from pipeline.model.hydro.plant import Plant
from pipeline.model.segments import Segments
from pipeline.portfolio.hydro import UnitGroup
from pipeline.solver.linear import Expr, total


class Band(NamedTuple):
    """A stretch of one unit's curve without a forbidden zone, at the interval's head."""

    flow_m3s: list[float]
    power_mw: list[float]


class _Corner(NamedTuple):
    """A fixed point of one unit's curve."""

    flow_m3s: float
    power_mw: float


class Point(NamedTuple):
    """Of some units together; unsigned."""

    flow_m3s: Expr
    power_mw: Expr


class FlowChange(NamedTuple):
    """At least what a call moves each flow by, in the call's own direction."""

    turbines_m3s: Expr
    pumps_m3s: Expr


def up_call(context: Context, plant: Plant, t: int, call: Holding, whole: bool) -> FlowChange:
    """Running turbines rise, pumps shed load, and for what need not spin, turbines start.

    A unit that starts or stops for less than its minimum load does so for a part of the time.
    With `whole`, a start counts in full, as it must against a limit on the flow.
    """
    problem = context.problem
    turbines = _moved(context, [m for m in plant.machines if not m.group.pumps], t, 1, True)
    shed = _shed(context, [m for m in plant.machines if m.group.pumps], t)
    spinning_mw = _net_mw(context, plant, turbines) + shed.power_mw
    problem.at_most(call.up_mw(spinning_only=True), spinning_mw)
    started = Point(0.0, 0.0)
    if not all(product.spinning for product, _ in call.products):
        started = _started(context, plant, t, whole)
        problem.at_most(call.up_mw(), spinning_mw + _net_mw(context, plant, started))
    return FlowChange(_at_least(context, turbines.flow_m3s + started.flow_m3s), shed.flow_m3s)


def down_call(context: Context, plant: Plant, t: int, call: Holding, exact: bool) -> FlowChange:
    """Running turbines fall and running pumps rise. Unless `exact`, only the power is right."""
    on_curve = exact or plant.droop_mw_per_m3s > 0
    turbines = _moved(context, [m for m in plant.machines if not m.group.pumps], t, -1, on_curve)
    pumps = _moved(context, [m for m in plant.machines if m.group.pumps], t, 1, exact)
    context.problem.at_most(call.down_mw(), _net_mw(context, plant, turbines) + pumps.power_mw)
    return FlowChange(_at_least(context, turbines.flow_m3s), _at_least(context, pumps.flow_m3s))


def _net_mw(context: Context, plant: Plant, move: Point) -> Expr:
    """The head moves against the turbines' flow, and so takes back a part of their move."""
    if not (droop := plant.droop_mw_per_m3s):
        return move.power_mw
    return move.power_mw - droop * _at_least(context, move.flow_m3s)


def most_m3s_per_mw(plant: Plant, call: Holding) -> float | None:
    """At the reference head. None unless running turbines alone answer, on unbroken curves."""
    may_start = any(product.up and not product.spinning for product, _ in call.products)
    slopes = [slope for machines in plant.machines for slope in machines.slopes]
    if (
        min(slopes, default=0) <= 0
        or plant.droop_mw_per_m3s
        or any(
            group.pumps or group.curve.forbidden_mw or (may_start and group.curve.quick_start_mw)
            for group in (machines.group for machines in plant.machines)
        )
    ):
        return None
    return 1 / min(slopes)


def running_reach_mw(plant: Plant, t: int, up: bool) -> Expr:
    """The output of the running turbines at full load, or else at their minimum."""
    return total(
        m.scale[t] * m.group.curve.power_mw[-1 if up else 0] * m.running[t] for m in plant.machines
    )


def _at_least(context: Context, flow_m3s: Expr) -> Expr:
    """Never negative, or one plant's better loading would make room for another's call."""
    if isinstance(flow_m3s, float):
        return 0.0
    if context.problem.least(flow_m3s) >= 0:
        return flow_m3s
    bound_m3s = context.problem.variable()
    context.problem.at_most(flow_m3s, bound_m3s)
    return bound_m3s


def _sum(points: list[Point]) -> Point:
    return Point(total(p.flow_m3s for p in points), total(p.power_mw for p in points))


def _bands(curve: UnitGroup, scale: float, top_mw: float = math.inf) -> list[Band]:
    edges_mw = [curve.power_mw[0], *np.ravel(curve.forbidden_mw), curve.power_mw[-1]]
    bands = []
    for low_mw, high_mw in zip(edges_mw[::2], edges_mw[1::2], strict=True):
        if low_mw <= (end_mw := min(high_mw, top_mw / scale)) + 1e-9:
            mw = np.unique(np.clip([low_mw, *curve.power_mw], low_mw, max(end_mw, low_mw)))
            flow_m3s = np.interp(mw, curve.power_mw, curve.flow_m3s)
            bands.append(Band(flow_m3s.tolist(), (scale * mw).tolist()))
    return bands


def _on_band(context: Context, band: Band, running: Expr, count: int, in_order: bool) -> Point:
    widths = np.diff(band.flow_m3s).tolist()
    slopes = (np.diff(band.power_mw) / widths).tolist()
    segments = Segments(context, running, count, widths, in_order)
    return Point(segments.filled(band.flow_m3s[0]), segments.weighted(band.power_mw[0], slopes))


def _fills_by_itself(band: Band, sign: int) -> bool:
    """Whether the least change of flow, going up (1) or down (-1), lies on the curve."""
    slopes = np.diff(band.power_mw) / np.diff(band.flow_m3s)
    return all(sign * (a - b) >= -1e-12 for a, b in pairwise(slopes))


def _moved(context: Context, groups: list[Machines], t: int, sign: int, exact: bool) -> Point:
    """How far the running units go up (1) or down (-1) their curves."""
    problem, moves = context.problem, []
    for machines in groups:
        count, planned_mw = len(machines.group.units), machines.assumed_mw[t]
        bands, counts = _bands(machines.group.curve, machines.scale[t]), [machines.running[t]]
        in_place = len(groups) == 1 and sign > 0 and not machines.segments[t].in_order
        if in_place and _fills_by_itself(bands[0], sign):
            return _risen(machines, t)
        if len(bands) > 1:
            counts = [context.integer(count) for _ in bands]
            problem.equal(total(counts), machines.running[t])
            pairs = list(zip(bands, counts, strict=True))
            problem.at_most(total(band.power_mw[0] * n for band, n in pairs), planned_mw)
            problem.at_most(planned_mw, total(band.power_mw[-1] * n for band, n in pairs))
        called = _sum(
            [
                _on_band(context, band, n, count, exact and not _fills_by_itself(band, sign))
                for band, n in zip(bands, counts, strict=True)
            ]
        )
        flow_m3s, power_mw = called.flow_m3s - machines.flow_m3s[t], called.power_mw - planned_mw
        moves.append(Point(sign * flow_m3s, sign * power_mw))
    return _sum(moves)


def _risen(machines: Machines, t: int) -> Point:
    """Equally loaded units on a concave curve go on from the plan, and need no second point."""
    rises_m3s = machines.segments[t].rises()
    gains_mw = (slope * rise for slope, rise in zip(machines.slopes, rises_m3s, strict=True))
    return Point(total(rises_m3s), machines.scale[t] * total(gains_mw))


def _part_time_points(bands: list[Band], pumps: bool) -> list[_Corner]:
    """Without those that a higher point matches or beats by running for less of the time."""
    points = [_Corner(*pair) for band in bands for pair in zip(*band, strict=True)]
    sign = -1 if pumps else 1
    return [
        low
        for n, low in enumerate(points, 1)
        if all(
            sign * (low.power_mw * high.flow_m3s - high.power_mw * low.flow_m3s) > 0
            for high in points[n:]
        )
    ]


def _part_time(context: Context, points: list[_Corner], count: Expr) -> Point:
    """Up to `count` units, each sharing its time between standstill and the points."""
    shares = [context.problem.variable() for _ in points]
    context.problem.at_most(total(shares), count)
    return _sum(
        [Point(p.flow_m3s * n, p.power_mw * n) for p, n in zip(points, shares, strict=True)]
    )


def _shed(context: Context, pumps: list[Machines], t: int) -> Point:
    """What the pumps give up. The rest of their load lifts as much water as it can."""
    if not pumps:
        return Point(0.0, 0.0)
    problem = context.problem
    planned = _sum([Point(m.flow_m3s[t], m.assumed_mw[t]) for m in pumps])
    points = [_part_time_points(_bands(m.group.curve, m.scale[t]), pumps=True) for m in pumps]
    if sum(map(len, points)) == 1:
        # Best at full load, so the rest runs there.
        full, shed_m3s = points[0][0], problem.variable()
        problem.at_most(shed_m3s, planned.flow_m3s)
        rest_mw = full.power_mw / full.flow_m3s * (planned.flow_m3s - shed_m3s)
        return Point(shed_m3s, planned.power_mw - rest_mw)
    rest = _sum([_part_time(context, p, m.running[t]) for p, m in zip(points, pumps, strict=True)])
    problem.at_most(rest.flow_m3s, planned.flow_m3s)
    return Point(planned.flow_m3s - rest.flow_m3s, planned.power_mw - rest.power_mw)


def _started(context: Context, plant: Plant, t: int, whole: bool) -> Point:
    problem, starts = context.problem, []
    for machines, available in zip(plant.machines, plant.commitment.available, strict=True):
        curve, scale, count = machines.group.curve, machines.scale[t], available[t]
        if not (curve.quick_start_mw and count) or scale * curve.power_mw[0] > plant.limit_mw[t]:
            continue
        # A quick start below the minimum load still takes that load's water.
        bands = _bands(curve, scale, curve.quick_start_mw) or [
            Band([curve.flow_m3s[0]], [curve.quick_start_mw])
        ]
        # One row for both conditions is much tighter while the counts are fractional.
        idle = count * (1 - plant.commitment.pumping[t]) - machines.running[t]
        if not whole:
            starts.append(_part_time(context, _part_time_points(bands, pumps=False), idle))
            continue
        counts = [context.integer(count) for _ in bands]
        problem.at_most(total(counts), idle)
        starts += [
            _on_band(context, band, n, count, not _fills_by_itself(band, 1))
            for band, n in zip(bands, counts, strict=True)
        ]
    return _sum(starts)
