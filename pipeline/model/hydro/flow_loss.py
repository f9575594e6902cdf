"""The power that a plant loses as its flow takes head: about the cube of its output."""

import numpy as np

from pipeline.model.context import Context
from pipeline.model.hydro.head import Cause, HeadLaw
from pipeline.model.hydro.machines import Machines
from pipeline.solver.linear import Expr, total

# Outputs at which lines are fitted.
_OUTPUTS = 400
_PART_LOAD_LINES = 10
_NO_MW = 1e-7


def part_load_gains_mw(
    context: Context, law: HeadLaw, levels: np.ndarray, turbines: list[Machines]
) -> list[Expr]:
    """What turbines make beyond their power at the head of full flow, between these levels."""
    outputs_mw, flows_m3s = least_flows_m3s(turbines)
    causes = np.repeat(levels[:, None], len(outputs_mw), axis=1)
    causes[Cause.TURBINED] = flows_m3s
    extra_mw = outputs_mw * (law.net_m(causes) - law.at_full_flow_m(causes)) / law.reference_m
    lines = lines_under(outputs_mw, -extra_mw, _PART_LOAD_LINES)
    most_share = float(extra_mw[1] / outputs_mw[1])
    gains_mw: list[Expr] = []
    for t in context.intervals:
        gains_mw.append(gain_mw := context.problem.variable())
        output_mw = total(machines.nominal_mw[t] for machines in turbines)
        for slope, height_mw in [(-most_share, 0.0), *lines]:
            context.problem.at_most(gain_mw, -slope * output_mw - height_mw)
    return gains_mw


def least_flows_m3s(groups: list[Machines]) -> tuple[np.ndarray, np.ndarray]:
    """Outputs at the reference head, and the least flow that the units can have with each."""
    stretches = []
    for machines in groups:
        curve, count = machines.group.curve, len(machines.group.units)
        corners = np.array([curve.power_mw, curve.flow_m3s]).T
        at = np.zeros(2)
        while len(ahead := (corners - at)[corners[:, 0] > at[0] + _NO_MW]):
            step = ahead[np.argmin(ahead[:, 1] / ahead[:, 0])]
            stretches.append(count * step)
            at = at + step
    stretches.sort(key=lambda step: step[1] / step[0])
    corners_mw, corners_m3s = np.cumsum([np.zeros(2), *stretches], axis=0).T
    outputs_mw = np.union1d(corners_mw, np.linspace(0, corners_mw[-1], _OUTPUTS))
    outputs_mw = outputs_mw[np.diff(outputs_mw, append=np.inf) > _NO_MW]
    return outputs_mw, np.interp(outputs_mw, corners_mw, corners_m3s)


def lines_under(xs: np.ndarray, ys: np.ndarray, count: int) -> list[tuple[float, float]]:
    """Slopes and heights at 0. The last passes through the last point."""
    places = np.linspace(0, len(xs) - 2, count, dtype=int)[1:-1]
    last = ((ys[-1] - ys[:-1]) / (xs[-1] - xs[:-1])).max()
    slopes = np.unique(np.round([*(np.diff(ys) / np.diff(xs))[places], last], 9))
    heights = (ys - np.outer(slopes, xs)).min(axis=1)
    return list(zip(slopes.tolist(), heights.tolist(), strict=True))
