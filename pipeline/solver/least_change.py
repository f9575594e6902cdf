"""A problem that minimises squared changes: a true quadratic programme, solved by Clarabel.

No open solver takes squares and integers together. So the programme is solved without its
integers; a MILP finds the nearest point that keeps them; the programme is solved again with those
held; and a last linear solve rids that answer of an interior point's noise.
"""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from pipeline.solver import solvers
from pipeline.solver.linear import Expr, Linear, merged
from pipeline.solver.problem import Problem, Proof
from pipeline.solver.programme import Programme, Stopping

_NOISE = 1e-3
# Around a point that is known to be feasible, so that the programme has an interior.
_ROOM = 1e-7
# The integers are good enough once they are this near, as a share of all change.
_NEAR_SHARE = 0.01


class LeastChange(Problem):
    def __init__(self, solver: str, linear: bool) -> None:
        """With `linear`, it is the plain problem, and the squares count for nothing."""
        super().__init__(solver)
        self._linear = linear
        self._squares: dict[int, float] = {}
        self._charges: dict[int, float] = {}
        self._ties: dict[int, float] = {}

    def change(self, now: Expr, before: float, weight: float) -> Expr:
        change = self.variable(None)
        self.equal(change, now - before)
        self._squares[change.terms[0][0]] = weight
        return change

    def charged(self, weight: float, most: float | None = None) -> Expr:
        """A variable of 0 or more that costs in proportion."""
        variable = self.variable(0, most)
        self._charges[variable.terms[0][0]] = weight
        return variable

    def break_ties(self, dislike: Expr) -> None:
        self._ties = merged(dislike.terms) if isinstance(dislike, Linear) else {}

    def solve(self, stopping: Stopping) -> Proof:
        if self._linear:
            return super().solve(stopping)
        self.require_consistent()
        programme, seconds = self.programme, stopping.seconds
        best = self._quadratic(programme, seconds)
        if integers := programme.integers:
            moved = sum(abs(best[n]) * weight**0.5 for n, weight in self._squares.items())
            near = self._nearest(programme, best, _NOISE + _NEAR_SHARE * moved, seconds)
            programme = replace(
                programme, low=copy(programme.low), high=copy(programme.high), integers=[]
            )
            for n in integers:
                programme.low[n] = programme.high[n] = round(near[n])
            best = self._quadratic(programme, seconds)
        self._solution[:] = self._nearest(programme, best, 0, seconds)
        self.duals = [0.0] * len(programme.rows)
        return Proof(0.0, "optimal", 0.0)

    def solve_again(self, least: "Expr | None" = None) -> float:
        if self._linear or least is not None:
            return super().solve_again(least)
        programme = self._with_integers_held()
        best = self._quadratic(programme, math.inf)
        self._solution[:] = self._nearest(programme, best, 0, math.inf)
        return 0.0

    def _quadratic(self, programme: Programme, seconds: float) -> np.ndarray:
        """Without the integers. Only the linear solver may say that there is no solution.

        Clarabel refuses limits that conflict by 1e-10, as those taken from a rounded plan do.
        """
        best = self._interior(programme)
        if best is None:
            unmoved = np.zeros(len(programme.low))
            feasible = np.array(self._nearest(replace(programme, integers=[]), unmoved, 0, seconds))
            best = self._interior(programme, feasible)
            best = feasible if best is None else best
        return np.where(np.abs(best) < _NOISE, 0, best)

    def _interior(
        self, programme: Programme, feasible: np.ndarray | None = None
    ) -> np.ndarray | None:
        """The limits are moved by what `feasible` misses them by. None if there is no answer."""
        import clarabel
        from scipy import sparse

        count = len(programme.low)
        low, high = (np.array(limits, dtype=float) for limits in (programme.low, programme.high))
        rows = sparse.csr_array(
            (
                [weight for row in programme.rows for weight in row.values()],
                [column for row in programme.rows for column in row],
                np.cumsum([0, *map(len, programme.rows)]),
            ),
            shape=(len(programme.rows), count),
        )
        bounds, equation = np.array(programme.bounds), np.array(programme.is_equation)
        unit, fixed = sparse.eye_array(count, format="csr"), low == high
        has_low, has_high = ~np.isnan(low) & ~fixed, ~np.isnan(high) & ~fixed
        blocks = [
            (rows[equation], bounds[equation]),
            (unit[fixed], low[fixed]),
            (-rows[~equation], -bounds[~equation]),
            (-unit[has_low], -low[has_low]),
            (unit[has_high], high[has_high]),
        ]
        curvature, slope = np.zeros((2, count))
        curvature[list(self._squares)] = [2 * weight for weight in self._squares.values()]
        slope[list(self._charges)] = list(self._charges.values())
        right, equations = np.concatenate([b for _, b in blocks]), int(equation.sum() + fixed.sum())
        left = sparse.csc_matrix(sparse.vstack([a for a, _ in blocks]))
        if feasible is not None:
            reached = left @ feasible
            right = np.append(reached[:equations], np.maximum(right, reached + _ROOM)[equations:])
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.diags_array(curvature)),
            slope,
            left,
            right,
            [clarabel.ZeroConeT(equations), clarabel.NonnegativeConeT(len(right) - equations)],
            settings,
        ).solve()
        return np.array(solution.x) if "Solved" in str(solution.status) else None

    def _nearest(
        self, programme: Programme, target: np.ndarray, gap: float, seconds: float
    ) -> list[float]:
        """In absolute distance, which is linear."""
        # An earlier round's basis does not fit the added rows, and cannot be copied.
        parts = vars(replace(programme, basis=None))
        nearest = Programme(**{name: copy(part) for name, part in parts.items()})
        nearest.costs, nearest.fixed_cost = dict(self._ties), 0.0
        for n, weight in (self._squares | self._charges).items():
            distance = len(nearest.low)
            nearest.low.append(0)
            nearest.high.append(None)
            nearest.costs[distance] = weight**0.5 if n in self._squares else weight
            for sign in (1.0, -1.0) if n in self._squares else (1.0,):
                nearest.rows.append({distance: 1.0, n: -sign})
                nearest.bounds.append(-sign * float(target[n]))
                nearest.is_equation.append(False)
        answer = solvers.solve(nearest, self._solver, Stopping(gap, seconds))
        return answer.values[: len(programme.low)]
