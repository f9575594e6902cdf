"""The objective over scenarios: their expected value, and the mean of the worst (CVaR)."""

import numpy as np

from pipeline.portfolio.uncertainty import Uncertainty
from pipeline.solver.linear import Expr, total
from pipeline.solver.problem import Problem


def expectation_eur(chances: list[float], values_eur: list[Expr]) -> Expr:
    return total(chance * eur for chance, eur in zip(chances, values_eur, strict=True))


def risk_adjusted_eur(
    problem: Problem, options: Uncertainty, chances: list[float], values_eur: list[Expr]
) -> Expr:
    """The expectation, mixed with the CVaR in its usual linear form."""
    expected_eur = expectation_eur(chances, values_eur)
    if not options.risk_weight:
        return expected_eur
    threshold_eur, below_eur = problem.variable(None), []
    for chance, eur in zip(chances, values_eur, strict=True):
        shortfall_eur = problem.variable()
        problem.at_most(threshold_eur - eur, shortfall_eur)
        below_eur.append(chance / options.risk_tail * shortfall_eur)
    tail_eur = threshold_eur - total(below_eur)
    return (1 - options.risk_weight) * expected_eur + options.risk_weight * tail_eur


def cvar_eur(values_eur: list[float], chances: list[float], tail: float) -> float:
    """The mean of the worst values that together have the probability `tail`."""
    order = np.argsort(values_eur)
    weights = np.diff(np.cumsum(np.array(chances)[order]).clip(max=tail), prepend=0)
    return float(weights @ np.array(values_eur)[order] / weights.sum())
