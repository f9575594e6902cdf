"""The ranges within which a programme's columns must lie."""

from collections.abc import Iterable

import numpy as np

from pipeline.solver.linear import Expr, Linear, merged
from pipeline.solver.programme import Programme

# Stands for no bound.
_FAR = 1e9
_PASSES = 3
# Smaller reduced costs are noise.
_LEAST_COST = 1e-6


class Ranges:
    """They are kept apart from the programme's own bounds."""

    def __init__(self, programme: Programme) -> None:
        self._low = [-_FAR if bound is None else bound for bound in programme.low]
        self._high = [_FAR if bound is None else bound for bound in programme.high]
        self._programme = programme

    def of(self, expr: Expr) -> tuple[float, float]:
        if not isinstance(expr, Linear):
            return expr, expr
        ends = [sorted(self._ends(n, weight)) for n, weight in merged(expr.terms).items()]
        return expr.constant + sum(a for a, _ in ends), expr.constant + sum(b for _, b in ends)

    def _ends(self, column: int, weight: float) -> tuple[float, float]:
        return weight * self._low[column], weight * self._high[column]

    def follow_equations(self, exprs: Iterable[Expr]) -> None:
        """Narrows by each equation that has a column of these, in the order of the rows."""
        wanted = {n for expr in exprs if isinstance(expr, Linear) for n, _ in expr.terms}
        programme = self._programme
        equations = [
            (row, bound)
            for row, bound, is_equation in zip(
                programme.rows, programme.bounds, programme.is_equation, strict=True
            )
            if is_equation and not wanted.isdisjoint(row)
        ]
        for row, bound in equations * _PASSES:
            ends = {n: sorted(self._ends(n, weight)) for n, weight in row.items() if weight}
            least, most = (sum(pair[side] for pair in ends.values()) for side in (0, 1))
            # What the sums may have lost to rounding.
            noise = 1e-15 * len(ends) * max(abs(least), abs(most))
            for n, (low, high) in ends.items():
                rest = (bound - (most - high) - noise, bound - (least - low) + noise)
                self._narrow(n, *sorted(end / row[n] for end in rest))

    def follow_costs(self, values: np.ndarray, reduced_costs: np.ndarray, room: float) -> None:
        """Keeps what costs at most `room` more than a relaxation's optimum.

        The relaxation must begin with the same columns.
        """
        for n, cost in enumerate(reduced_costs[: len(self._low)].tolist()):
            if abs(cost) > _LEAST_COST:
                self._narrow(n, *sorted((float(values[n]), float(values[n]) + room / cost)))

    def _narrow(self, column: int, low: float, high: float) -> None:
        low, high = max(low, self._low[column]), min(high, self._high[column])
        if low <= high:
            self._low[column], self._high[column] = low, high
