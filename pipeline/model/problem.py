"""A maximisation in euros. The one file that knows PuLP, and how versions 3 and 4 differ."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pulp
from highspy import HighsModelStatus

from pipeline.errors import HeadraceError

# A PuLP variable, a PuLP expression or a plain number.
Expr = Any
# A PuLP constraint, or None for a row without variables.
Row = Any

_NOISE = 1e-6
_INFEASIBLE = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)


class Infeasible(Exception):
    pass


class OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Proof:
    gap_eur: float
    timed_out: bool
    value_eur: float


def total(terms: Iterable[Expr]) -> Expr:
    return pulp.lpSum(terms)


def value(expr: Expr) -> float:
    """In the last solution."""
    return float(expr if isinstance(expr, int | float) else expr.value())


def shadow_price_eur(row: Row) -> float:
    """The gain from one unit more on the row's right side, with the integers held."""
    return 0.0 if row is None else float(row.pi or 0.0)


class Problem:
    def __init__(self) -> None:
        # As the least loss: the two versions sign a maximum's shadow prices differently.
        self._lp = pulp.LpProblem("day", pulp.LpMinimize)
        self._variables: list[Expr] = []
        self._integers: list[Expr] = []
        # The integers that every round of a problem has, in the same order.
        self.commitments: list[Expr] = []
        self._objective_eur: Expr = 0.0
        self._contradicted = False

    def variable(self, low: float | None = 0, high: float | None = None) -> Expr:
        return self._add(low, high, pulp.LpContinuous)

    def integer(self, high: int = 1, low: int = 0) -> Expr:
        self._integers.append(self._add(low, high, pulp.LpInteger))
        return self._integers[-1]

    def _add(self, low: float | None, high: float | None, category: str) -> Expr:
        if low is not None and high is not None and low > high:
            self._contradicted, high = True, low
        name = f"x{len(self._variables):07d}"
        self._variables.append(self._lp.add_variable(name, low, high, category))
        return self._variables[-1]

    def at_most(self, left: Expr, right: Expr) -> Row:
        slack = total([right - left])
        if slack.isNumericalConstant():
            self._contradicted |= slack.constant < -_NOISE
            return None
        return self._add_row(slack >= 0)

    def equal(self, left: Expr, right: Expr) -> Row:
        difference = total([right - left])
        if difference.isNumericalConstant():
            self._contradicted |= abs(difference.constant) > _NOISE
            return None
        return self._add_row(difference == 0)

    def _add_row(self, row: Row) -> Row:
        stored = self._lp.addConstraint(row)
        # PuLP 3 keeps the row itself, and PuLP 4 returns a copy.
        return row if stored is None else stored

    def hold_commitments(self, counts: list[int]) -> None:
        for variable, count in zip(self.commitments, counts, strict=True):
            variable.lowBound = variable.upBound = count

    def aim_at(self, objective_eur: Expr) -> None:
        self._objective_eur = objective_eur

    def solve(self, gap_eur: float, seconds: float) -> Proof:
        if self._contradicted:
            raise Infeasible
        if not self._variables:
            return Proof(0, False, value(self._objective_eur))
        self._lp.setObjective(-total([self._objective_eur]))
        # No relative gap: beside a large reservoir's worth it would hide thousands of euros.
        self._lp.solve(pulp.HiGHS(msg=False, gapRel=0, gapAbs=gap_eur, timeLimit=seconds))
        highs = self._lp.solverModel
        status, info = highs.getModelStatus(), highs.getInfo()
        if status in _INFEASIBLE:
            raise Infeasible
        timed_out = status == HighsModelStatus.kTimeLimit
        if timed_out and not (self._integers and math.isfinite(info.objective_function_value)):
            raise OutOfTime
        if not timed_out and status != HighsModelStatus.kOptimal:
            raise HeadraceError(
                f"The solver stopped with '{highs.modelStatusToString(status)}'. "
                "Look in portfolio.yaml for figures that are in the wrong unit."
            )
        gap = abs(info.mip_dual_bound - info.objective_function_value) if self._integers else 0.0
        if self._integers:
            self._polish()
        self._settle_unused()
        return Proof(gap, timed_out, value(self._objective_eur))

    def _polish(self) -> None:
        """Solves again with the integers fixed, which rids flows of the integers' tolerance."""
        found = [variable.varValue for variable in self._variables]
        for variable in self._integers:
            if variable.varValue is not None:
                variable.lowBound = variable.upBound = round(variable.varValue)
        self._lp.solve(pulp.HiGHS(msg=False, mip=False))
        if self._lp.solverModel.getModelStatus() != HighsModelStatus.kOptimal:
            for variable, number in zip(self._variables, found, strict=True):
                variable.varValue = number

    def _settle_unused(self) -> None:
        """PuLP 3 gives no value to a variable that is in no row and earns nothing."""
        for variable in self._variables:
            if variable.varValue is None:
                variable.varValue = variable.lowBound or 0.0
