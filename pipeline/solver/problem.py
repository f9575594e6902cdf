"""A maximisation in euros, built up variable by variable and row by row."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

from highspy import HighsBasis, HighsBasisStatus

from pipeline.solver import solvers
from pipeline.solver.evening import Leeway, evened
from pipeline.solver.held import HeldProgramme
from pipeline.solver.linear import Expr, Linear, merged, value
from pipeline.solver.programme import Answer, Infeasible, Programme, Stopping
from pipeline.solver.status import Status

# A row's problem and number, or None for a row without variables.
Row = tuple["Problem", int] | None

_NOISE = 1e-6


@dataclass(frozen=True)
class Proof:
    """A solution's value, and how far the optimum may lie above it."""

    gap_eur: float
    status: Status
    value_eur: float


class Size(NamedTuple):
    columns: int
    rows: int


def shadow_price_eur(row: Row) -> float:
    """The gain from one unit more on the row's right side, with the integers held."""
    return 0.0 if row is None else row[0].duals[row[1]]


class Problem:
    def __init__(self, solver: str) -> None:
        self.programme, self._solver = Programme(), solver
        self.duals: list[float] = []
        # Each says what `even_out` may change in a solution.
        self.leeways: list[Callable[[], Leeway]] = []
        self._cost_rows: list[int] = []
        self._solution: list[float] = []
        self._objective_eur: Expr = 0.0
        self._contradicted = False
        self._basis: HighsBasis | None = None
        # Its size before the rows and columns that `rewind` takes back.
        self._mark: Size | None = None

    def variable(self, low: float | None = 0, high: float | None = None) -> Linear:
        if low is not None and high is not None and low > high:
            self._contradicted, high = True, low
        self.programme.low.append(low)
        self.programme.high.append(high)
        return Linear([(len(self.programme.low) - 1, 1.0)], 0.0, self._solution)

    def unbounded(self, variable: Expr) -> Expr:
        """The same variable, rid of its bounds."""
        assert isinstance(variable, Linear)
        ((column, _),) = variable.terms
        self.programme.low[column] = self.programme.high[column] = None
        return variable

    def integer(self, high: int = 1, low: int = 0) -> Linear:
        self.programme.integers.append(len(self.programme.low))
        return self.variable(low, high)

    def at_most(self, left: Expr, right: Expr) -> Row:
        return self._add_row(right - left, False)

    def equal(self, left: Expr, right: Expr) -> Row:
        return self._add_row(right - left, True)

    def subtotal(self, amount_eur: Expr) -> Linear:
        """One variable that stands for a part of the objective."""
        variable = self.variable(None)
        self._cost_rows.append(len(self.programme.rows))
        self.equal(variable, amount_eur)
        return variable

    def _add_row(self, slack: Expr, is_equation: bool) -> Row:
        if not isinstance(slack, Linear):
            self._contradicted |= bool((abs(slack) if is_equation else -slack) > _NOISE)
            return None
        programme = self.programme
        programme.rows.append(merged(slack.terms))
        programme.bounds.append(-float(slack.constant))
        programme.is_equation.append(is_equation)
        return self, len(programme.rows) - 1

    def dislike_at_last(self, variable: Linear, eur: float) -> None:
        self.programme.last_costs[variable.terms[0][0]] = eur

    def least(self, expr: Expr) -> float:
        """The least that the variables' bounds allow."""
        if not isinstance(expr, Linear):
            return float(expr)
        low, high, least = self.programme.low, self.programme.high, expr.constant
        for column, weight in merged(expr.terms).items():
            bound = (low if weight > 0 else high)[column]
            least += -math.inf if bound is None else weight * bound
        return least

    def series_integer(self, high: int, length: int) -> Linear:
        """The next integer of a series. After `length` of them, a new series begins."""
        series = self.programme.series
        if not series or len(series[-1]) == length:
            series.append([])
        series[-1].append(len(self.programme.low))
        return self.integer(high)

    def series_values(self) -> list[int]:
        """In the last solution. Every round of a problem has them in the same order."""
        return [round(self._solution[n]) for n in chain(*self.programme.series)]

    def hold_series(self, counts: list[int]) -> None:
        for column, count in zip(chain(*self.programme.series), counts, strict=True):
            self.programme.low[column] = self.programme.high[column] = count

    @property
    def size(self) -> Size:
        return Size(len(self.programme.low), len(self.programme.rows))

    def mark(self) -> None:
        self._mark = self.size

    def rewind(self) -> None:
        """Takes back the rows and columns added since `mark`. The solution stays."""
        assert self._mark is not None
        programme, (columns, rows) = self.programme, self._mark
        del programme.low[columns:], programme.high[columns:]
        del programme.rows[rows:], programme.bounds[rows:], programme.is_equation[rows:]
        programme.basis = None

    def aim_at(self, objective_eur: Expr) -> None:
        self._objective_eur, loss_eur = (
            objective_eur,
            Linear([], 0.0, self._solution) - objective_eur,
        )
        self.programme.costs, self.programme.fixed_cost = merged(loss_eur.terms), loss_eur.constant

    def solve(self, stopping: Stopping) -> Proof:
        self.require_consistent()
        answer = self._by_inspection() or solvers.solve(self.programme, self._solver, stopping)
        self.accept(answer)
        return Proof(answer.gap, answer.status, value(self._objective_eur))

    def _with_integers_held(self) -> Programme:
        low, high = list(self.programme.low), list(self.programme.high)
        for n in self.programme.integers:
            low[n] = high[n] = round(self._solution[n])
        return replace(self.programme, low=low, high=high, integers=[])

    def solve_again(self, least: "Expr | None" = None) -> float:
        """With the integers as they are, for the objective or else to minimise `least`."""
        self.start_from(self)
        programme = self._with_integers_held()
        if isinstance(least, Linear):
            programme = replace(programme, costs=merged(least.terms), fixed_cost=0.0)
        held = HeldProgramme(programme)
        if held.solve() == math.inf:
            raise Infeasible
        self.accept(held.answer())
        return value(self._objective_eur)

    def renew_duals(self) -> None:
        """Takes those of the rows as they are now, and keeps the solution."""
        solution = list(self._solution)
        try:
            self.solve_again()
        finally:
            self._solution[:] = solution

    def require_consistent(self) -> None:
        if self._contradicted:
            raise Infeasible

    def accept(self, answer: Answer) -> None:
        """As the solution that expressions take their values from."""
        self._solution[:], self.duals, self._basis = answer.values, answer.duals, answer.basis

    def even_out(self) -> None:
        """Moves the solution to the flattest of the same value. The duals hold for that too."""
        leeway = Leeway()
        for part in self.leeways:
            leeway.add(part())
        if leeway.courses:
            self._solution[:] = evened(self.programme, self._solution, leeway, self._cost_rows)

    def start_from(self, earlier: "Problem") -> None:
        """Another round of the same problem, if it has the same rows and columns to its mark."""
        if (basis := earlier._basis) is None:
            return
        if (len(earlier._solution), len(earlier.duals)) == self.size:
            self.programme.basis = basis
        elif self._mark and self._mark == earlier._mark:
            # A guess for what is new, which HiGHS mends.
            (columns, rows), basic = self._mark, HighsBasisStatus.kBasic
            self.programme.basis = guess = HighsBasis()
            guess.col_status = basis.col_status[:columns] + [basic] * (self.size.columns - columns)
            guess.row_status = basis.row_status[:rows] + [
                HighsBasisStatus.kLower if is_equation else basic
                for is_equation in self.programme.is_equation[rows:]
            ]
            guess.alien = guess.valid = True

    def _by_inspection(self) -> Answer | None:
        """Without rows, each variable goes to its better bound."""
        programme = self.programme
        if programme.rows:
            return None
        best = [
            programme.high[n] if programme.costs.get(n, 0) < 0 else low
            for n, low in enumerate(programme.low)
        ]
        return None if None in best else Answer([bound or 0.0 for bound in best], [])
