"""Linear expressions as plain lists of terms.

PuLP's own operators copy a dictionary at each step, which took three times as long as solving.
Rows become PuLP's once, when the problem is solved.
"""

from collections.abc import Iterable
from typing import TypeAlias

Expr: TypeAlias = "Linear | float"
Terms = list[tuple[int, float]]


class Linear:
    """Never changed once made. `solution` is its problem's list of values, by column."""

    __slots__ = ("constant", "solution", "terms")
    # So that a numpy number on the left leaves the operation to this class.
    __array_ufunc__ = None

    def __init__(self, terms: Terms, constant: float, solution: list[float]) -> None:
        self.terms, self.constant, self.solution = terms, constant, solution

    def __add__(self, other: Expr) -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.terms + other.terms, self.constant + other.constant, self.solution)
        return Linear(self.terms, self.constant + other, self.solution)

    def __mul__(self, factor: float) -> Expr:
        if not factor:
            return 0.0
        terms = [(column, weight * factor) for column, weight in self.terms]
        return Linear(terms, self.constant * factor, self.solution)

    def __neg__(self) -> "Linear":
        terms = [(column, -weight) for column, weight in self.terms]
        return Linear(terms, -self.constant, self.solution)

    def __sub__(self, other: Expr) -> "Linear":
        return self + -other

    def __rsub__(self, other: Expr) -> "Linear":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def total(parts: Iterable[Expr]) -> Expr:
    terms: Terms = []
    constant, solution = 0.0, None
    for part in parts:
        if isinstance(part, Linear):
            terms += part.terms
            constant, solution = constant + part.constant, part.solution
        else:
            constant += part
    return constant if solution is None else Linear(terms, constant, solution)


def value(expr: Expr) -> float:
    """In its problem's last solution."""
    if not isinstance(expr, Linear):
        return float(expr)
    solution = expr.solution
    return float(expr.constant + sum([solution[column] * weight for column, weight in expr.terms]))


def column_of(variable: Expr) -> int:
    assert isinstance(variable, Linear)
    ((column, _),) = variable.terms
    return column


def assign(variable: Expr, amount: float) -> None:
    """In its problem's last solution."""
    assert isinstance(variable, Linear)
    variable.solution[column_of(variable)] = amount


def without_cancelled(expr: Expr) -> Expr:
    if not isinstance(expr, Linear):
        return expr
    terms = [(column, weight) for column, weight in merged(expr.terms).items() if weight]
    return Linear(terms, expr.constant, expr.solution)


def merged(terms: Terms) -> dict[int, float]:
    """Each column once."""
    weights = dict(terms)
    if len(weights) < len(terms):
        weights = dict.fromkeys(weights, 0.0)
        for column, weight in terms:
            weights[column] += weight
    return weights
