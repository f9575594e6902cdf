"""Anything up to a rising, piecewise linear function.

Where the function is concave, that is a convex set. Wherever it gets steeper, as at a spillway's
crest, an integer says whether that point is passed.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pipeline.model.context import Context
from pipeline.solver.linear import Expr, column_of, total

# Points that are nearer than this are one, and so are slopes that differ by less than this share.
_NEAR = 1e-7


@dataclass(frozen=True)
class Ceiling:
    height: Expr
    fills: list[Expr] = field(default_factory=list)
    # The integers, and the points that they stand for.
    passed: list[Expr] = field(default_factory=list)
    bends: list[float] = field(default_factory=list)


def ceiling(
    context: Context, points: tuple[np.ndarray, np.ndarray], x: Expr, low: float, high: float
) -> Ceiling:
    """Flat beyond the points. Only the part from `low` to `high`, where `x` can be, is modelled.

    A relaxed context gets the least concave function above that part.
    """
    xs = np.union1d(low, points[0].clip(low, max(low, high)))
    xs = xs[np.diff(xs, prepend=-np.inf) > _NEAR]
    corners = _corners(xs, np.interp(xs, *points), context.relaxed)
    base = corners[0][1]
    if corners[-1][1] <= base:
        return Ceiling(base)
    problem, widths = context.problem, [b[0] - a[0] for a, b in pairwise(corners)]
    slopes = [_slope(a, b) for a, b in pairwise(corners)]
    fills: list[Expr] = [problem.variable(0, width) for width in widths]
    problem.at_most(low + total(fills), x)
    steeper = [j for j in range(1, len(slopes)) if slopes[j] > slopes[j - 1]]
    runs, passed = [range(a, b) for a, b in pairwise([0, *steeper, len(slopes)])], []
    for below, above in pairwise(runs):
        passed.append(is_past := context.integer())
        for j in below:
            problem.at_most(widths[j] * is_past, fills[j])
        for j in above:
            problem.at_most(fills[j], widths[j] * is_past)
    height = base + total(slope * fill for slope, fill in zip(slopes, fills, strict=True))
    return Ceiling(height, fills, passed, [corners[j][0] for j in steeper])


class Completion:
    """Where a relaxed solution stays under the true function, `x` tells its integers.

    A dive would otherwise round them, and shut a spillway that the level allows.
    """

    def __init__(
        self, points: tuple[np.ndarray, np.ndarray], uses: list[tuple[Ceiling, Expr, Expr]]
    ) -> None:
        """Each use has the variable `x`, and the one variable that the ceiling bounds."""
        self._points = points
        cells = [
            (column_of(passed), column_of(x), column_of(y))
            for one, x, y in uses
            for passed in one.passed
        ]
        self._passed, self._x, self._y = np.array(cells, dtype=int).reshape(-1, 3).T
        self._bends = np.array([bend for one, _, _ in uses for bend in one.bends])

    def __call__(self, values: np.ndarray) -> None:
        x = values[self._x]
        holds = values[self._y] <= np.interp(x, *self._points) + _NEAR
        # On a bend both values hold. The other one lets the next solve move on.
        on_bend = np.abs(x - self._bends) <= _NEAR
        is_past = np.where(on_bend, values[self._passed] < 0.5, x > self._bends)
        values[self._passed[holds]] = is_past[holds]


def _corners(xs: np.ndarray, ys: np.ndarray, concave: bool) -> list[tuple[float, float]]:
    """Without those on a straight line, and if `concave` without those below one."""
    corners: list[tuple[float, float]] = []
    for point in zip(xs.tolist(), ys.tolist(), strict=True):
        while len(corners) > 1:
            before, after = _slope(*corners[-2:]), _slope(corners[-1], point)
            if abs(after - before) > _NEAR * after and not (concave and after > before):
                break
            corners.pop()
        corners.append(point)
    return corners


def _slope(a: tuple[float, float], b: tuple[float, float]) -> float:
    return (b[1] - a[1]) / (b[0] - a[0])
