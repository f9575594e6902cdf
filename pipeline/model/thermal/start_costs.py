"""A thermal unit's start cost by time off (Knežević et al., eq. 32-37).

Every start pays for the longest possible pause, and is corrected if the unit stopped within a
window of pauses that cost something else: the start-up types of Morales-España, Latorre and
Ramos (2013).
"""

import math
from itertools import groupby, pairwise

from pipeline.day.state import UnitStatus
from pipeline.model.context import Context
from pipeline.portfolio.thermal import ThermalUnit
from pipeline.solver.linear import Expr, total

# The cooling formula never quite reaches its limit; this keeps the windows finite.
_COST_DIGITS = 4


def start_cost_eur(unit: ThermalUnit, pause_hours: float) -> float:
    if cooling := unit.start_cost_cooling:
        cold = pause_hours + 1e-9 >= (cooling.cold_after_hours or math.inf)
        share = 1 if cold else -math.expm1(-pause_hours / cooling.time_constant_hours)
        return round(cooling.cold_eur * share + cooling.fixed_eur, _COST_DIGITS)
    table = unit.start_cost_eur_by_hours_off
    reached = [hours for hours in table if hours <= pause_hours + 1e-9]
    return table[max(reached, default=min(table))] if table else 0.0


def charge_starts(
    context: Context,
    unit: ThermalUnit,
    before: UnitStatus,
    on: list[Expr],
    starts: list[Expr],
    stops: list[Expr],
) -> None:
    problem = context.problem
    if not unit.start_cost_cooling and len(set(unit.start_cost_eur_by_hours_off.values())) < 2:
        # A unit that is on cannot start in the first interval.
        context.earn(-start_cost_eur(unit, 0) * total(starts[int(before.on) :]))
        return
    by_lag_eur = [start_cost_eur(unit, lag * context.hours) for lag in context.intervals]
    for t in context.intervals:
        # Each way the pause may have begun, latest first: (cost, lag, did it stop then).
        pauses = [(by_lag_eur[lag], lag, stops[t - lag]) for lag in range(1, t + 1)]
        if not before.on:
            pauses.append((start_cost_eur(unit, before.hours + t * context.hours), t, 1))
        if not pauses:
            continue
        windows = [list(window) for _, window in groupby(pauses, key=lambda pause: pause[0])]
        costs_eur = [window[0][0] for window in windows]
        rising = all(a <= b for a, b in pairwise(costs_eur))
        if len(windows) == 1:
            context.earn(-costs_eur[0] * starts[t])
            continue
        kinds = [problem.variable(0, 1) for _ in windows]
        problem.equal(total(kinds), starts[t])
        context.earn(total(-eur * kind for eur, kind in zip(costs_eur, kinds, strict=True)))
        for kind, window in zip(kinds, windows, strict=True):
            if not rising or window is not windows[-1]:
                problem.at_most(kind, total(stopped for _, _, stopped in window))
            if not rising:
                # An older stop would be cheaper to claim, so the pause must be unbroken.
                for lag in range(1, window[0][1] + 1):
                    problem.at_most(kind + on[t - lag], 1)
