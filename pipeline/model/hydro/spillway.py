"""What a spillway can pass at the reservoir's level, and how fast its flow may change."""

import math
from itertools import pairwise

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.context import Context
from pipeline.model.hydro.ceiling import Ceiling, Completion, ceiling
from pipeline.solver.linear import Expr, assign, value


class Spillway:
    def __init__(self, context: Context, name: str, flow_m3s: list[Expr]) -> None:
        self._context, self._name, self.flow_m3s = context, name, flow_m3s
        self._reservoir = reservoir = context.portfolio.reservoirs[name]
        self._points: tuple[np.ndarray, np.ndarray] | None = None
        if capacity := reservoir.spill.capacity:
            volumes_hm3, flows_m3s = capacity.by_volume(reservoir.level_curve)
            self._points = HE_PER_HM3 * volumes_hm3, flows_m3s
        # By interval, if there is a curve.
        self.capacities_m3s: list[Ceiling] = []
        self._excesses: list[tuple[Expr, Expr, Expr]] = []
        # Where the spill at midnight is not known, no ramp binds the first interval.
        self.earlier_m3s = [context.state.spill_m3s.get(name, flow_m3s[0]), *flow_m3s[:-1]]
        if (ramp_m3s_h := reservoir.spill.ramp_m3s_h) is not None:
            for t, pair in enumerate(zip(self.earlier_m3s, flow_m3s, strict=True)):
                for a, b in pairwise([*pair, pair[0]]) if pair[0] is not pair[1] else ():
                    self._limit("spill.ramp_m3s_h", t, a - b, ramp_m3s_h * context.hours)

    def _limit(self, key: str, t: int, left: Expr, right: Expr) -> None:
        self._context.limit(self._name, self._reservoir, key, t, left, right)

    def most_m3s(self, volume_he: float) -> float:
        """Infinite unless a hard capacity says otherwise."""
        if self._points is None or not self._context.is_rigid(self._reservoir, "spill.capacity"):
            return math.inf
        return float(np.interp(volume_he, *self._points))

    def limit_by_volume(self, volumes_he: list[Expr], reach_he: list[tuple[float, float]]) -> None:
        """At each interval's end, so that no spill draws a reservoir below its crest."""
        context = self._context
        if self._points is None:
            return
        uses = []
        for t, (flow_m3s, he) in enumerate(zip(self.flow_m3s, volumes_he, strict=True)):
            self.capacities_m3s.append(capacity := ceiling(context, self._points, he, *reach_he[t]))
            self._limit("spill.capacity", t, flow_m3s, capacity.height)
            if not context.is_rigid(self._reservoir, "spill.capacity"):
                self._excesses.append((context.breaches[-1][1], flow_m3s, he))
            if capacity.passed and context.portfolio.reserves:
                # A call counts on more of it than is spilled.
                flow_m3s = context.problem.variable()
                context.problem.equal(flow_m3s, capacity.height)
                capacity.fills.append(flow_m3s)
            uses.append((capacity, he, flow_m3s))
        if any(capacity.passed for capacity in self.capacities_m3s):
            context.problem.programme.completions.append(Completion(self._points, uses))

    def settle(self) -> None:
        """Within its gap, a solution may count on less capacity than its volume gives."""
        for excess, flow_m3s, he in self._excesses if not self._context.relaxed else ():
            assert self._points is not None
            assign(excess, max(value(flow_m3s) - float(np.interp(value(he), *self._points)), 0))
