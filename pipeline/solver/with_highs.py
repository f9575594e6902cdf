"""A whole programme by HiGHS's own branch and cut."""

import math
from typing import Any

import numpy as np
from highspy import HighsModelStatus, HighsVarType

from pipeline.solver.held import (
    BRANCHING_OPTIONS,
    INFEASIBLE,
    NO_NEIGHBOURHOODS,
    loaded,
    run_watched,
    solver_stopped,
)
from pipeline.solver.programme import (
    Answer,
    Infeasible,
    OutOfTime,
    Programme,
    Stopping,
    stalled_iterations,
)
from pipeline.solver.status import status_of

# On a small programme, these halve the time again.
_SMALL_OPTIONS = NO_NEIGHBOURHOODS | {"presolve": "off"}
_SMALL_INTEGERS = 100
# At an effort of 1: a search's nodes times the square of its rows, and the fewest nodes.
_NODE_ROW_SQUARES, _LEAST_NODES = 2e9, 1000


def most_nodes(programme: Programme, effort: float) -> float:
    rows = max(len(programme.rows) / programme.copies, 1)
    return effort * max(_NODE_ROW_SQUARES / rows**2, _LEAST_NODES)


def solve_with_highs(programme: Programme, stopping: Stopping) -> Answer:
    limits = {"mip_rel_gap": 0.0, "mip_abs_gap": stopping.gap, "time_limit": stopping.seconds}
    options = {name: max(float(limit), 0.0) for name, limit in limits.items()} | _options(programme)
    highs, integers = loaded(programme, **options), np.array(programme.integers, dtype=np.int32)
    count, nodes = len(integers), most_nodes(programme, stopping.effort)
    highs.changeColsIntegrality(count, integers, np.full(count, HighsVarType.kInteger))
    run_watched(highs, nodes)
    # Presolve may round a solution that sits on several limits at once out of existence.
    for statuses, option, setting in (
        ([HighsModelStatus.kIterationLimit], "solver", "ipm"),
        (INFEASIBLE, "presolve", "off"),
    ):
        if highs.getModelStatus() in statuses:
            highs.clearSolver()
            highs.setOptionValue(option, setting)
            run_watched(highs, nodes)
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    timed_out = status == HighsModelStatus.kTimeLimit
    if status in INFEASIBLE:
        raise Infeasible
    if timed_out and not (count and math.isfinite(info.objective_function_value)):
        raise OutOfTime
    if not timed_out and status not in (HighsModelStatus.kOptimal, HighsModelStatus.kInterrupt):
        raise solver_stopped(highs.modelStatusToString(status))
    gap = abs(info.mip_dual_bound - info.objective_function_value) if count else 0.0
    values, duals = solution.col_value, solution.row_dual
    if count:
        whole = np.round(np.array(values)[integers])
        highs.changeColsBounds(count, integers, whole, whole)
        highs.changeColsIntegrality(count, integers, np.full(count, HighsVarType.kContinuous))
        highs.setOptionValue("time_limit", math.inf)
        highs.run()
        if highs.getModelStatus() == HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            values, duals = solution.col_value, solution.row_dual
    ending = status_of(timed_out, status == HighsModelStatus.kInterrupt)
    return Answer(list(values), list(duals), gap, ending)


def _options(programme: Programme) -> dict[str, Any]:
    rows, integers = len(programme.rows), len(programme.integers)
    if integers:
        small = integers <= _SMALL_INTEGERS and rows < 4 * _SMALL_INTEGERS
        return BRANCHING_OPTIONS | (_SMALL_OPTIONS if small else {})
    # A tie-break times a small probability is near the tolerance, where the simplex can stall.
    # Scaling by 2 ** 6 avoids that; if it stalls all the same, the interior point method follows.
    return {"user_objective_scale": 6, "simplex_iteration_limit": stalled_iterations(programme)}
