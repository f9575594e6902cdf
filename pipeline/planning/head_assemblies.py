"""One problem, with each of the ways in which a search ties power to the heads."""

import math
from collections.abc import Callable
from itertools import chain
from typing import Generic

import numpy as np

from pipeline.model.hydro.head import Cause
from pipeline.model.hydro.head_relaxation import Reach, highest_m, linearise_levels, relax
from pipeline.planning.head_steps import Points
from pipeline.planning.tightening import Assembly, Model
from pipeline.solver.linear import total
from pipeline.solver.ranges import Ranges

_LEVELS = [Cause.ABOVE, Cause.BELOW]


class HeadAssemblies(Generic[Model]):
    """Lists have an entry for each plant with a head."""

    def __init__(self, first: Assembly[Model], assemble: Callable[[], Assembly[Model]]) -> None:
        self._heads, self._assemble = first.heads, assemble

    def assume(self, heads_m: list[np.ndarray]) -> None:
        for head, head_m in zip(self._heads, heads_m, strict=True):
            head.assume(head_m)

    def _open(self, heads_m: list[np.ndarray]) -> Assembly[Model]:
        self.assume(heads_m)
        assembly = self._assemble()
        assembly.problem.mark()
        return assembly

    def _at(self, points: Points) -> Assembly[Model]:
        pairs = zip(self._heads, points, strict=True)
        return self._open([head.law.net_m(point.causes) for head, point in pairs])

    def relaxed(self, reach: list[Reach]) -> Assembly[Model]:
        """Reserve is reckoned at the highest heads, where the plants can give most."""
        assembly = self._open(list(map(highest_m, self._heads, reach)))
        for head, head_reach in zip(assembly.heads, reach, strict=True):
            relax(assembly.problem, head, head_reach)
        return assembly

    def near(self, points: Points, whole_loss: bool, share: float = math.inf) -> Assembly[Model]:
        """On the tangents by level, which may move each head by `share`.

        The loss by flow is the points' own, unless `whole_loss`.
        """
        assembly = self._at(points)
        for head, point in zip(assembly.heads, points, strict=True):
            if whole_loss:
                linearise_levels(assembly.problem, head, point)
            else:
                head.linearise(assembly.problem, point, _LEVELS)
            if share < math.inf:
                radii = head.radii_for(point, share)
                radii[Cause.BYPASS :] = np.inf
                head.confine(assembly.problem, point, radii)
        return assembly

    def least_miss(self, points: Points) -> Assembly[Model]:
        """Power may leave its tangents, and the only aim is that it does not."""
        assembly, misses_mw = self._at(points), []
        for head, point in zip(assembly.heads, points, strict=True):
            misses_mw += head.linearise(assembly.problem, point, head.law.causes, elastic=True)
        assembly.problem.aim_at(-total(misses_mw))
        return assembly

    def fixed(self, heads_m: list[np.ndarray]) -> Assembly[Model]:
        assembly = self._open(heads_m)
        for head in assembly.heads:
            head.fix(assembly.problem)
        return assembly

    def pinned(self, points: Points, share: float) -> Assembly[Model]:
        """At the points' heads, which each of their causes may move by `share`."""
        assembly = self._at(points)
        for head, point in zip(assembly.heads, points, strict=True):
            head.fix(assembly.problem)
            head.confine(assembly.problem, point, head.radii_for(point, share))
        return assembly

    def spread_m(self, reach: list[Reach]) -> float:
        """Between the heads at the two ends of the reach, over all plants and intervals."""
        spread_m = 0.0
        for head, (low, high) in zip(self._heads, reach, strict=True):
            best, worst = low.copy(), high.copy()
            best[Cause.ABOVE], worst[Cause.ABOVE] = high[Cause.ABOVE], low[Cause.ABOVE]
            best[Cause.TURBINED :] = worst[Cause.TURBINED :] = 0
            spread_m += (head.law.net_m(best) - head.law.net_m(worst)).sum()
        return spread_m


def reach_within(assembly: Assembly, ranges: Ranges) -> list[Reach]:
    """What the water balances and the ranges allow."""
    heads = assembly.heads
    ranges.follow_equations(chain(*(head.causes[cause] for head in heads for cause in _LEVELS)))
    ends = [np.array([list(map(ranges.of, row)) for row in head.causes]) for head in heads]
    return [Reach(one[..., 0], one[..., 1]) for one in ends]
