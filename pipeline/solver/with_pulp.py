"""Hands a programme to another solver, or to a file. The one file that knows PuLP, 3 or 4."""

import math
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pulp

from pipeline.basics.errors import HeadraceError, suggest
from pipeline.solver.held import HeldProgramme, solver_stopped
from pipeline.solver.programme import Answer, Infeasible, OutOfTime, Programme, Stopping
from pipeline.solver.status import status_of

_PULP_4 = hasattr(pulp.LpAffineExpression, "from_list")
_expression = pulp.LpAffineExpression.from_list if _PULP_4 else pulp.LpAffineExpression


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


def write(programme: Programme, path: Path) -> None:
    """As LP or MPS, by the file's ending."""
    lp = _Pulp(programme).lp
    (lp.writeLP if path.suffix.lower() == ".lp" else lp.writeMPS)(str(path))


class _Ending(NamedTuple):
    # In PuLP's words.
    status: str
    has_solution: bool
    is_within_gap: bool


def solve_with_another(programme: Programme, name: str, stopping: Stopping) -> Answer:
    """Not every solver tells its gap: it counts as the one allowed, or unknown at the limit.

    Nor does every solver give duals, so it only chooses the integers, and HiGHS does the rest.
    """
    model, began = _Pulp(programme), time.monotonic()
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
