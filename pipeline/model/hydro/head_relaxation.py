"""Rows that every plan keeps at its true heads, so that their optimum bounds the true one.

Power is the product of the curve's power and the head. For the head between still levels, that
product is relaxed to its convex hull (McCormick, 1976). What the flow then takes of the head costs
a power that grows with about the cube of the output, and lies above that cube's tangents.
"""

from typing import NamedTuple

import numpy as np

from pipeline.model.hydro.flow_loss import least_flows_m3s, lines_under
from pipeline.model.hydro.head import Cause, Levels
from pipeline.model.hydro.machines import Machines
from pipeline.model.hydro.plant_head import OperatingPoint, PlantHead
from pipeline.solver.linear import Expr, total
from pipeline.solver.problem import Problem

# Lines under the lost power.
_TANGENTS = 12
_NO_SPAN = 1e-7


class Reach(NamedTuple):
    """The least and the most of each cause, by interval."""

    low: np.ndarray
    high: np.ndarray


def highest_m(head: PlantHead, reach: Reach) -> np.ndarray:
    law = head.law
    pumps_loss_m = law.loss_s2_m5 * law.full_m3s[Cause.PUMPED] ** 2
    return _still_range_m(head, reach)[1] + pumps_loss_m


def relax(problem: Problem, head: PlantHead, reach: Reach) -> None:
    law = head.law
    lowest, highest = (np.array(_still_range_m(head, reach)) / law.reference_m).tolist()
    shifts_mw = _shifts_mw(problem, head, reach)
    for t, (low, high) in enumerate(zip(lowest, highest, strict=True)):
        above_m, below_m = (
            _level_m(problem, curve, head.causes[c][t], reach.low[c, t], reach.high[c, t])
            for c, curve in ((Cause.ABOVE, law.above), (Cause.BELOW, law.below))
        )
        scale = (above_m - below_m) * (1 / law.reference_m)
        for machines, shift_mw in zip(head.plant.machines, shifts_mw, strict=True):
            still_mw = problem.unbounded(machines.power_mw[t]) - shift_mw[t]
            nominal_mw, full_mw = machines.nominal_mw[t], _full_mw(machines)
            problem.at_most(still_mw, high * nominal_mw)
            problem.at_most(low * nominal_mw, still_mw)
            problem.at_most(still_mw, low * nominal_mw + full_mw * (scale - low))
            problem.at_most(high * nominal_mw + full_mw * (scale - high), still_mw)


def linearise_levels(problem: Problem, head: PlantHead, point: OperatingPoint) -> None:
    """Tangents for the levels, but the whole cube for the flow, so units may start and stop."""
    shifts_mw = _shifts_mw(problem, head, Reach(point.causes, point.causes))
    causes = point.causes.copy()
    causes[Cause.BYPASS :] = 0
    still = point._replace(causes=causes)
    for group, machines in enumerate(head.plant.machines):
        for t, still_mw in enumerate(head.tangent_mw(still, group, [Cause.ABOVE, Cause.BELOW])):
            problem.equal(problem.unbounded(machines.power_mw[t]), still_mw + shifts_mw[group][t])


def _still_range_m(head: PlantHead, reach: Reach) -> tuple[np.ndarray, np.ndarray]:
    above, below = head.law.above, head.law.below
    return (
        above.at(reach.low[Cause.ABOVE]) - below.at(reach.high[Cause.BELOW]),
        above.at(reach.high[Cause.ABOVE]) - below.at(reach.low[Cause.BELOW]),
    )


def _full_mw(machines: Machines) -> float:
    return len(machines.group.units) * machines.group.curve.power_mw[-1]


def _level_m(problem: Problem, curve: Levels, volume_he: Expr, low: float, high: float) -> Expr:
    """Anywhere in the convex hull of the curve between these volumes."""
    if len(curve.amounts) == 1 or high - low < _NO_SPAN:
        return float(curve.at(low))
    corners_he = np.union1d([low, high], curve.amounts.clip(low, high))
    shares = [problem.variable() for _ in corners_he[1:]]

    def mixed(values: np.ndarray) -> Expr:
        first, *others = values.tolist()
        return first + total((v - first) * share for v, share in zip(others, shares, strict=True))

    problem.at_most(total(shares), 1)
    problem.equal(volume_he, mixed(corners_he))
    return mixed(curve.at(corners_he))


def _shifts_mw(problem: Problem, head: PlantHead, reach: Reach) -> list[list[Expr]]:
    """By group and interval, what the flows add to the power between still levels."""
    groups, law, count = head.plant.machines, head.law, reach.low.shape[1]
    if not law.follows_flow:
        return [[0.0] * count for _ in groups]
    shifts_mw: list[list[Expr]] = [[] for _ in groups]
    for pumps in sorted({machines.group.pumps for machines in groups}):
        side = [n for n, machines in enumerate(groups) if machines.group.pumps == pumps]
        outputs_mw, flows_m3s = least_flows_m3s([groups[n] for n in side])
        # The loss takes from a turbine's power and adds to a pump's. The tailwater takes from both.
        sign, turbined_m3s = (1, 0 * flows_m3s) if pumps else (-1, flows_m3s)
        loss_m = law.loss_s2_m5 * flows_m3s**2
        for t in range(count):
            least_rise_m, most_rise_m = (
                law.rise_m(below[Cause.BELOW, t], bypass[Cause.BYPASS, t] + turbined_m3s)
                for below, bypass in (reach[::-1], reach)
            )
            near_m = loss_m - sign * (most_rise_m if pumps else least_rise_m)
            far_m = loss_m[-1] - sign * (least_rise_m if pumps else most_rise_m)[-1]
            lost_mw = [problem.variable(None) for _ in side]
            for n, mw in zip(side, lost_mw, strict=True):
                nominal_mw = groups[n].nominal_mw[t]
                problem.at_most(float(near_m[0]) / law.reference_m * nominal_mw, mw)
                problem.at_most(mw, float(far_m) / law.reference_m * nominal_mw)
                shifts_mw[n].append(sign * mw)
            output_mw = total(groups[n].nominal_mw[t] for n in side)
            least_mw = outputs_mw * near_m / law.reference_m
            for slope, height_mw in lines_under(outputs_mw, least_mw, _TANGENTS):
                problem.at_most(slope * output_mw + height_mw, total(lost_mw))
    return shifts_mw
