"""A group of identical turbines or pumps (Knežević et al., eq. 9-15, 21, 22 and 27).

One integer counts the units that run, and one variable per segment holds their joint flow in it.
Where more power per m3 is wanted, the segments of a concave curve fill in order by themselves.
Elsewhere further integers count the units that have reached each segment.
"""

from itertools import pairwise

import numpy as np

from pipeline.model.context import Context
from pipeline.model.problem import Expr, total, value
from pipeline.portfolio.hydro import UnitGroup

_OFF_CURVE_MW = 1e-5


class Machines:
    """Flow and power are positive here, for pumps too."""

    def __init__(self, context: Context, key: str, group: UnitGroup, pumps: bool) -> None:
        self.key, self.group = key, group
        self._context = context
        self._widths_m3s = np.diff(group.flow_m3s).tolist()
        slopes = (np.diff(group.power_mw) / self._widths_m3s).tolist()
        best_first = all(a <= b if pumps else a >= b for a, b in pairwise(slopes))
        self.running: list[Expr] = []
        self.flow_m3s: list[Expr] = []
        self.power_mw: list[Expr] = []
        self._segments: list[list[Expr]] = []
        self._reached: dict[int, list[Expr]] = {}
        for t in context.intervals:
            running = context.problem.integer(group.count)
            segments = [context.problem.variable(0, group.count * w) for w in self._widths_m3s]
            if len(segments) > 1 and (not best_first or (key, t) in context.ordered):
                self._reached[t] = self._fill_in_order(running, segments)
            else:
                for segment, width_m3s in zip(segments, self._widths_m3s, strict=True):
                    context.problem.at_most(segment, width_m3s * running)
            gains = [slope * segment for slope, segment in zip(slopes, segments, strict=True)]
            self.running.append(running)
            self.flow_m3s.append(total([group.flow_m3s[0] * running, *segments]))
            self.power_mw.append(total([group.power_mw[0] * running, *gains]))
            self._segments.append(segments)

    def _fill_in_order(self, running: Expr, segments: list[Expr]) -> list[Expr]:
        problem = self._context.problem
        reached = [running, *(problem.integer(self.group.count) for _ in segments[1:]), 0]
        for j, (segment, width_m3s) in enumerate(zip(segments, self._widths_m3s, strict=True)):
            problem.at_most(segment, width_m3s * reached[j])
            problem.at_most(width_m3s * reached[j + 1], segment)
        return reached

    def unit_flows_m3s(self, t: int) -> list[float]:
        """Of each running unit, largest first."""
        running = round(value(self.running[t]))
        if t not in self._reached:
            return [value(self.flow_m3s[t]) / running for _ in range(running)]
        reached = [round(value(count)) for count in self._reached[t]]
        flows: list[float] = []
        for j, segment in enumerate(self._segments[t]):
            stopping = reached[j] - reached[j + 1]
            shared_m3s = value(segment) - self._widths_m3s[j] * reached[j + 1]
            flows += [self.group.flow_m3s[j] + shared_m3s / stopping for _ in range(stopping)]
        return flows[::-1]

    def curve_mw(self, flow_m3s: float) -> float:
        return float(np.interp(flow_m3s, self.group.flow_m3s, self.group.power_mw))

    def off_curve(self) -> list[int]:
        """Intervals in which the solution filled the segments out of order."""
        return [
            t
            for t, power_mw in enumerate(self.power_mw)
            if t not in self._reached
            and abs(sum(map(self.curve_mw, self.unit_flows_m3s(t))) - value(power_mw))
            > _OFF_CURVE_MW
        ]
