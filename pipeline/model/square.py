"""A convex quadratic cost, from below by tangents that are added where solutions fall."""

from collections.abc import Hashable

import numpy as np

from pipeline.model.context import Context
from pipeline.solver.linear import Expr, value

_FIRST_TANGENTS = 16
_MORE_TANGENTS = 9


def charge_square(
    context: Context,
    key: Hashable,
    eur: float,
    x: Expr,
    span: tuple[float, float],
    tolerance_eur: float,
    on: Expr = 1,
) -> None:
    """Charges eur * x². With `on` 0, x must be 0; tangents scaled by it are tighter."""
    added = context.refinements.tangents[key]
    points = [*np.linspace(*span, _FIRST_TANGENTS).tolist(), *added]
    square = context.problem.variable()
    for point in points:
        context.problem.at_most(2 * point * x - point**2 * on, square)
    context.earn(-eur * square)

    def error_eur() -> float:
        return max(eur * (value(x) ** 2 - value(square)), 0)

    def tighten() -> bool:
        if context.relaxed or error_eur() <= tolerance_eur:
            return False
        reach = min(abs(value(x) - point) for point in points)
        added.extend((value(x) + reach * np.linspace(-0.8, 0.8, _MORE_TANGENTS)).tolist())
        return True

    context.tighteners.append(tighten)
    context.errors_eur.append(error_eur)


def square_tolerance_eur(context: Context, terms_per_interval: int) -> float:
    """All squares together may take a quarter of the gap."""
    gap_eur = max(context.portfolio.planning.gap_eur, 0.01)
    return gap_eur / 4 / (terms_per_interval * len(context.intervals))
