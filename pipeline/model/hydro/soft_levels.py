"""Limits in metres whose penalty is paid by the metre, along the level curve."""

import math

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.context import Context
from pipeline.model.hydro.ceiling import ceiling
from pipeline.portfolio.levels import LEVEL_KEYS
from pipeline.solver.linear import Expr, assign, value

# Where nothing else bounds a volume: so many times that at the top of its curve.
_FAR = 100


class SoftLevels:
    def __init__(self, context: Context, name: str) -> None:
        self._context, self._name = context, name
        self._reservoir = reservoir = context.portfolio.reservoirs[name]
        # The volume keys that this stands in for. A relaxed model pays by volume, which is linear.
        self.keys = [
            key
            for key, level_key in LEVEL_KEYS.items()
            if level_key in reservoir.penalties and not context.relaxed
        ]
        self._excesses: list[tuple[Expr, float, float, Expr]] = []

    def limit(self, volumes_he: list[Expr], reach_he: list[tuple[float, float]]) -> None:
        """By interval. `reach_he` has the least and the most that each volume can be."""
        context = self._context
        for key in self.keys:
            limits_m = context.inputs.profile(getattr(self._reservoir, LEVEL_KEYS[key]))
            intervals = list(context.intervals)
            if key.startswith("end_"):
                intervals = intervals[-1:] if context.inputs.has_end_targets(self._name) else []
            for t in intervals:
                self._add(key, t, limits_m[t], volumes_he[t], *reach_he[t])

    def _add(self, key: str, t: int, limit_m: float, he: Expr, low: float, high: float) -> None:
        context, curve = self._context, self._reservoir.level_curve
        assert curve is not None
        limit_he = HE_PER_HM3 * float(curve.volumes_hm3(limit_m))
        bends_he, sign = HE_PER_HM3 * np.array(curve.volume_hm3), 1 if "max" in key else -1
        if high == math.inf:
            high = max(_FAR * bends_he[-1], 2 * low)
        if (high <= limit_he) if sign > 0 else (low >= limit_he):
            return
        ends_he = (limit_he, high) if sign > 0 else (low, limit_he)
        points_he = np.union1d(ends_he, bends_he.clip(*ends_he))
        over_m = curve.levels_m(points_he / HE_PER_HM3) - limit_m
        beyond_m: Expr
        if sign > 0:
            beyond_m = context.problem.variable()
            room = ceiling(context, (over_m, points_he), beyond_m, 0, math.inf)
            context.problem.at_most(he, room.height)
        else:
            beyond_m = -ceiling(context, (points_he, over_m), he, *ends_he).height
        context.limit(self._name, self._reservoir, LEVEL_KEYS[key], t, beyond_m, 0)
        self._excesses.append((context.breaches[-1][1], sign, limit_m, he))

    def settle(self) -> None:
        """Within its gap, a solution may pay for more metres than its volume is off."""
        for excess, sign, limit_m, he in self._excesses:
            assert self._reservoir.level_curve is not None
            level_m = float(self._reservoir.level_curve.levels_m(value(he) / HE_PER_HM3))
            assign(excess, max(sign * (level_m - limit_m), 0))
