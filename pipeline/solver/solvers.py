"""Hands a programme to PuLP. The one file that knows it, and how versions 3 and 4 differ."""

import math
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pulp
from highspy import HighsModelStatus, HighsVarType

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.solver.background import in_background
from pipeline.solver.diving import solve_by_diving
from pipeline.solver.held import (
    BRANCHING_OPTIONS,
    INFEASIBLE,
    NO_NEIGHBOURHOODS,
    HeldProgramme,
    run_watched,
    solver_stopped,
)
from pipeline.solver.programme import (
    Answer,
    Infeasible,
    OutOfTime,
    Programme,
    Stopping,
    is_large,
)
from pipeline.solver.status import status_of

_PULP_4 = hasattr(pulp.LpAffineExpression, "from_list")
_expression = pulp.LpAffineExpression.from_list if _PULP_4 else pulp.LpAffineExpression
# On a small programme, these halve the time again.
_SMALL_OPTIONS = NO_NEIGHBOURHOODS | {"presolve": "off"}
_SMALL_INTEGERS = 100
# At an effort of 1: a search's nodes times the square of its rows, and the fewest nodes.
_NODE_ROW_SQUARES, _LEAST_NODES = 2e9, 1000

# Seconds spent inside HiGHS itself, for the benchmarks.
own_seconds = 0.0


class _Pulp:
    def __init__(self, programme: Programme) -> None:
        self.lp = lp = pulp.LpProblem("day", pulp.LpMinimize)
        kinds = [pulp.LpContinuous] * len(programme.low)
        for column in programme.integers:
            kinds[column] = pulp.LpInteger
        # PuLP 3 orders columns by name.
        self.columns = columns = [
            lp.add_variable(f"x{n:07d}", low, high, kind)
            for n, (low, high, kind) in enumerate(
                zip(programme.low, programme.high, kinds, strict=True)
            )
        ]
        # Every column is named here, or PuLP 3 would leave out those that are in no row.
        costs = [(column, float(programme.costs.get(n, 0))) for n, column in enumerate(columns)]
        lp.setObjective(_expression(costs, float(programme.fixed_cost)))
        self.rows = []
        for weights, bound, is_equation in zip(
            programme.rows, programme.bounds, programme.is_equation, strict=True
        ):
            weighted_sum = _expression([(columns[n], weight) for n, weight in weights.items()])
            if _PULP_4:
                self.rows.append(
                    lp.addConstraint(
                        weighted_sum == bound if is_equation else weighted_sum >= bound
                    )
                )
            else:
                sense = pulp.LpConstraintEQ if is_equation else pulp.LpConstraintGE
                self.rows.append(pulp.LpConstraint(weighted_sum, sense, rhs=bound))
                lp.addConstraint(self.rows[-1])


class _WatchedHighs(pulp.HiGHS):
    nodes = math.inf

    def callSolver(self, lp: Any, **_: Any) -> None:
        run_watched(lp.solverModel, self.nodes)


def solve(programme: Programme, solver: str, stopping: Stopping) -> Answer:
    """The gap is absolute: beside a large constant, a relative one hides thousands.

    A second solve with the integers held rids the rest of their tolerance, and gives the duals.
    """
    return in_background(partial(_solve, programme, solver, stopping))


def _solve(programme: Programme, solver: str, stopping: Stopping) -> Answer:
    if solver != "HiGHS":
        return _with_another(_Pulp(programme), programme, solver, stopping)
    if is_large(programme) and stopping.effort < math.inf:
        return solve_by_diving(programme, stopping)
    try:
        return _with_highs(_Pulp(programme), programme, stopping)
    except OutOfTime:
        if not stopping.grace_seconds:
            raise
        first_plan = solve_by_diving(programme, replace(stopping, seconds=0, effort=0))
        return replace(first_plan, status="time_limit")


def write(programme: Programme, path: Path) -> None:
    """As LP or MPS, by the file's ending."""
    lp = _Pulp(programme).lp
    (lp.writeLP if path.suffix.lower() == ".lp" else lp.writeMPS)(str(path))


def _options(programme: Programme) -> dict[str, Any]:
    rows, integers = len(programme.rows), len(programme.integers)
    if integers:
        small = integers <= _SMALL_INTEGERS and rows < 4 * _SMALL_INTEGERS
        return BRANCHING_OPTIONS | (_SMALL_OPTIONS if small else {})
    # A tie-break times a small probability is near the tolerance, where the simplex can stall.
    # Scaling by 2 ** 6 avoids that; if it stalls all the same, the interior point method follows.
    return {"user_objective_scale": 6, "simplex_iteration_limit": 3 * (rows + len(programme.low))}


def _with_highs(model: _Pulp, programme: Programme, stopping: Stopping) -> Answer:
    """PuLP reports no gap, so the answer is read from HiGHS's own model."""
    global own_seconds
    limits = {"gapRel": 0, "gapAbs": stopping.gap, "timeLimit": stopping.seconds}
    engine = _WatchedHighs(msg=False, **limits, **_options(programme))
    rows = max(len(programme.rows) / programme.copies, 1)
    engine.nodes = stopping.effort * max(_NODE_ROW_SQUARES / rows**2, _LEAST_NODES)
    model.lp.solve(engine)
    highs, integers = model.lp.solverModel, programme.integers
    # Presolve may round a solution that sits on several limits at once out of existence.
    for statuses, option, setting in (
        ([HighsModelStatus.kIterationLimit], "solver", "ipm"),
        (INFEASIBLE, "presolve", "off"),
    ):
        if highs.getModelStatus() in statuses:
            highs.clearSolver()
            highs.setOptionValue(option, setting)
            run_watched(highs, engine.nodes)
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    timed_out = status == HighsModelStatus.kTimeLimit
    if status in INFEASIBLE:
        raise Infeasible
    if timed_out and not (integers and math.isfinite(info.objective_function_value)):
        raise OutOfTime
    if not timed_out and status not in (HighsModelStatus.kOptimal, HighsModelStatus.kInterrupt):
        raise solver_stopped(highs.modelStatusToString(status))
    gap = abs(info.mip_dual_bound - info.objective_function_value) if integers else 0.0
    values, duals = list(solution.col_value), list(solution.row_dual)
    if integers:
        whole = np.round(np.array(values)[integers])
        highs.changeColsBounds(len(integers), np.array(integers), whole, whole)
        highs.changeColsIntegrality(
            len(integers), np.array(integers), np.full(len(integers), HighsVarType.kContinuous)
        )
        highs.setOptionValue("time_limit", math.inf)
        highs.run()
        if highs.getModelStatus() == HighsModelStatus.kOptimal:
            solution = highs.getSolution()
            values, duals = list(solution.col_value), list(solution.row_dual)
    own_seconds += highs.getRunTime()
    return Answer(values, duals, gap, status_of(timed_out, status == HighsModelStatus.kInterrupt))


class _Ending(NamedTuple):
    # In PuLP's words.
    status: str
    has_solution: bool
    is_within_gap: bool


def _with_another(model: _Pulp, programme: Programme, name: str, stopping: Stopping) -> Answer:
    """Not every solver tells its gap: it counts as the one allowed, or unknown at the limit.

    Nor does every solver give duals, so it only chooses the integers, and HiGHS does the rest.
    """
    began = time.monotonic()
    ending = _run_another(model.lp, name, stopping)
    if not ending.has_solution:
        left_seconds = stopping.seconds - (time.monotonic() - began)
        if ending.status == "Infeasible" and left_seconds > 0:
            raise Infeasible
        if ending.status == "TimeLimit" or left_seconds <= 0:
            raise OutOfTime
        # "Undefined" is PuLP's word for "infeasible or unbounded", but also for a failure.
        if _is_infeasible(programme, left_seconds):
            raise Infeasible
        raise solver_stopped(ending.status)
    counts = np.round([model.columns[n].varValue or 0.0 for n in programme.integers])
    try:
        _, answer = HeldProgramme(programme).solve_with(counts)
    except Infeasible:
        raise solver_stopped(f"{name}: a solution that breaks a limit") from None
    if not programme.integers:
        return answer
    gap = stopping.gap if ending.is_within_gap else math.inf
    return replace(answer, gap=gap, status=status_of(not ending.is_within_gap))


def _is_infeasible(programme: Programme, seconds: float) -> bool:
    """Without costs, any solution is the best."""
    held = HeldProgramme(replace(programme, costs={}))
    if held.solve(seconds=seconds) == math.inf:
        return True
    tree = held.branch(0, math.inf, seconds)
    return tree.cost == math.inf and not tree.timed_out


def _run_another(lp: Any, name: str, stopping: Stopping) -> _Ending:
    available = pulp.listSolvers(onlyAvailable=True)
    if name not in available:
        raise HeadraceError(
            f"portfolio.yaml, planning.solver: '{name}' is not installed. "
            + suggest(name, available)
        )
    options: dict[str, Any] = {"gapRel": 0, "gapAbs": stopping.gap}
    if name == "GUROBI":
        # PuLP 3 does not know gapAbs, and takes a gapRel of 0 for none given. In an environment of
        # its own, Gurobi prints no banner and can be used beside another thread's.
        options = {"MIPGap": 0, "MIPGapAbs": stopping.gap, "manageEnv": True}
    try:
        seconds = max(math.ceil(stopping.seconds), 1)
        engine = pulp.getSolver(name, msg=False, timeLimit=seconds, **options)
        result = lp.solve(engine)
    except Exception as error:
        # Each solver has errors of its own, as for a licence.
        raise solver_stopped(f"{name}: {error}") from None
    if not _PULP_4:
        return _pulp_3_ending(lp, name)
    status = result.status.name
    has_solution = result.has_solution and status not in ("Infeasible", "Unbounded", "Undefined")
    return _Ending(status, has_solution, status in ("Optimal", "GapLimit"))


def _pulp_3_ending(lp: Any, name: str) -> _Ending:
    status, is_early = pulp.LpStatus[lp.status], lp.sol_status == pulp.LpSolutionIntegerFeasible
    if name == "GUROBI" and status == "Not Solved":
        # At its time limit, with or without a solution.
        return _Ending(status, lp.solverModel.SolCount > 0, False)
    if name == "SCIP_PY" and lp.solverModel.getStatus() == "gaplimit":
        is_early = False
    return _Ending(status, status == "Optimal", not is_early)
