"""Chooses how a programme is solved."""

import math
from dataclasses import replace
from functools import partial

from pipeline.solver.background import in_background
from pipeline.solver.diving import solve_by_diving
from pipeline.solver.programme import Answer, OutOfTime, Programme, Stopping, is_large
from pipeline.solver.short_tree import solve_by_short_tree
from pipeline.solver.with_highs import solve_with_highs


def solve(programme: Programme, solver: str, stopping: Stopping) -> Answer:
    """The gap is absolute: beside a large constant, a relative one hides thousands.

    A second solve with the integers held rids the rest of their tolerance, and gives the duals.
    """
    if solver != "HiGHS":
        # PuLP takes a while to import.
        from pipeline.solver.with_pulp import solve_with_another

        return in_background(partial(solve_with_another, programme, solver, stopping))
    if is_large(programme) and stopping.effort < math.inf:
        return in_background(partial(solve_by_diving, programme, stopping))
    return solve_by_short_tree(programme, stopping) or in_background(
        partial(_with_grace, programme, stopping)
    )


def _with_grace(programme: Programme, stopping: Stopping) -> Answer:
    try:
        return solve_with_highs(programme, stopping)
    except OutOfTime:
        if not stopping.grace_seconds:
            raise
        first_plan = solve_by_diving(programme, replace(stopping, seconds=0, effort=0))
        return replace(first_plan, status="time_limit")
