"""A programme that HiGHS keeps between solves.

After a change of costs or bounds, a solve starts from the last one and is much quicker.
"""

import math
from itertools import chain
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus

from pipeline.basics.errors import HeadraceError
from pipeline.solver.background import is_stopped, note_progress, raise_if_stopped
from pipeline.solver.programme import Answer, Infeasible, OutOfTime, Programme, stalled_iterations

WHOLE_TOLERANCE = 1e-6
INFEASIBLE = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)
# These pay on large programmes. On a day's many small ones they cost more than they save.
BRANCHING_OPTIONS: dict[str, Any] = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
NO_NEIGHBOURHOODS = {"mip_heuristic_run_rins": False, "mip_heuristic_run_rens": False}
_SETTLED = (*INFEASIBLE, HighsModelStatus.kOptimal, HighsModelStatus.kObjectiveBound)
_DEVEX, _STEEPEST_EDGE = 1, 2
_INTERIOR = ("ipm", 2**31 - 1)
# What a solve costs before its first iteration, in iterations.
_SETUP_ITERATIONS = 25


class Tree(NamedTuple):
    """Where branch and bound ended. Without a solution, `cost` is infinite and `counts` empty."""

    cost: float
    # The best solution's integers.
    counts: np.ndarray
    bound: float
    timed_out: bool


class _Columns(NamedTuple):
    low: np.ndarray
    high: np.ndarray
    costs: np.ndarray


class HeldProgramme:
    """Its integers are relaxed, except in `branch`."""

    def __init__(self, programme: Programme, costs_change: bool = False) -> None:
        self.integers = np.array(programme.integers, dtype=np.int32)
        self.low, self.high, self.costs = columns = column_arrays(programme)
        # A measure of the time spent that is the same on every run.
        self.iterations = 0
        # Exact edge weights outlast a change of bounds, but not a jump to another basis.
        weights = _DEVEX if costs_change else _STEEPEST_EDGE
        options = {"simplex_dual_edge_weight_strategy": weights}
        self._highs = highs = _load(programme, columns, options)
        stalled = stalled_iterations(programme)
        if programme.basis:
            highs.setBasis(programme.basis)
        # For the next solve: each method in turn, with its most iterations.
        self._methods = self._usual_methods = [("simplex", stalled), _INTERIOR]
        if programme.is_degenerate:
            # Another programme's basis helps at once, or not at all.
            self._methods = [("simplex", len(programme.rows) // 2)] if programme.basis else []
            self._methods += [_INTERIOR, ("simplex", stalled)]

    def stop_perturbing(self) -> None:
        """Where nearly all costs are zero, a solve then stays near the last one's solution."""
        self._highs.setOptionValue("dual_simplex_cost_perturbation_multiplier", 0.0)

    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None:
        self._highs.changeColsCost(len(columns), columns, costs)

    def set_bounds(self, columns: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
        new = (self.low[columns] != low) | (self.high[columns] != high)
        self.low[columns], self.high[columns] = low, high
        if new.any():
            self._highs.changeColsBounds(int(new.sum()), columns[new], low[new], high[new])

    def drop_rows(self, rows: list[int]) -> None:
        """They stay in place without bounds, so that the basis holds."""
        for row in rows:
            self._highs.changeRowBounds(row, -math.inf, math.inf)

    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def start_from(self, basis: highspy.HighsBasis) -> None:
        self._highs.setBasis(basis)

    def solve(self, cutoff: float = math.inf, seconds: float = math.inf) -> float:
        """The least cost. Infinite if there is no solution, or none that costs under `cutoff`."""
        raise_if_stopped()
        highs, methods, self._methods = self._highs, self._methods, self._usual_methods
        highs.setOptionValue("objective_bound", cutoff)
        highs.setOptionValue("time_limit", highs.getRunTime() + max(seconds, 0))
        for method, iterations in methods:
            highs.setOptionValue("solver", method)
            highs.setOptionValue("simplex_iteration_limit", iterations)
            highs.run()
            self.iterations += _SETUP_ITERATIONS + highs.getInfo().simplex_iteration_count
            if (status := highs.getModelStatus()) == HighsModelStatus.kTimeLimit:
                raise OutOfTime
            if status in _SETTLED:
                cost = highs.getObjectiveValue()
                return cost if status == HighsModelStatus.kOptimal and cost < cutoff else math.inf
            highs.clearSolver()
        raise solver_stopped(highs.modelStatusToString(status))

    def least_cost_inside(self, seconds: float) -> float:
        """By interior point alone. It leaves no basis, which a long horizon makes unstable."""
        raise_if_stopped()
        copy = _highs(solver="ipm", run_crossover="off", time_limit=float(seconds))
        copy.passModel(self._highs.getLp())
        copy.run()
        if (status := copy.getModelStatus()) == HighsModelStatus.kTimeLimit:
            raise OutOfTime
        if status not in (*INFEASIBLE, HighsModelStatus.kOptimal):
            raise solver_stopped(copy.modelStatusToString(status))
        return math.inf if status in INFEASIBLE else copy.getObjectiveValue()

    def values(self) -> np.ndarray:
        return np.array(self._highs.getSolution().col_value)

    def duals(self) -> np.ndarray:
        return np.array(self._highs.getSolution().row_dual)

    def reduced_costs(self) -> np.ndarray:
        return np.array(self._highs.getSolution().col_dual)

    def answer(self) -> Answer:
        solution = self._highs.getSolution()
        return Answer(list(solution.col_value), list(solution.row_dual), basis=self.basis())

    def is_whole(self) -> bool:
        counts = self.values()[self.integers]
        return bool((np.abs(counts - counts.round()) <= WHOLE_TOLERANCE).all())

    def solve_with(self, counts: np.ndarray) -> tuple[float, Answer]:
        """With the integers held at these."""
        low, high = self.low[self.integers], self.high[self.integers]
        self.set_bounds(self.integers, counts, counts)
        cost, answer = self.solve(), self.answer()
        self.set_bounds(self.integers, low, high)
        if cost == math.inf:
            raise Infeasible
        return cost, answer

    def branch(
        self, gap: float, nodes: float, seconds: float = math.inf, start: list[float] | None = None
    ) -> Tree:
        """Branch and bound, on a copy. With a `start`, it only searches the tree."""
        options = BRANCHING_OPTIONS | (NO_NEIGHBOURHOODS if start else {})
        copy = _highs(mip_rel_gap=0, mip_abs_gap=gap, time_limit=max(seconds, 0), **options)
        copy.passModel(self._highs.getLp())
        count = len(self.integers)
        copy.changeColsIntegrality(count, self.integers, np.ones(count, dtype=np.uint8))
        if start:
            solution = highspy.HighsSolution()
            solution.col_value = start
            copy.setSolution(solution)
        run_watched(copy, nodes)
        cost, counts = copy.getObjectiveValue(), np.empty(0)
        if math.isfinite(cost):
            counts = np.round(copy.getSolution().col_value)[self.integers]
        timed_out = copy.getModelStatus() == HighsModelStatus.kTimeLimit
        return Tree(cost, counts, copy.getInfo().mip_dual_bound, timed_out)


def loaded(programme: Programme, **options: Any) -> highspy.Highs:
    """With its integers relaxed."""
    return _load(programme, column_arrays(programme), options)


def column_arrays(programme: Programme) -> _Columns:
    costs = np.zeros(len(programme.low))
    costs[list(programme.costs)] = list(programme.costs.values())
    low, high = np.array(programme.low, dtype=float), np.array(programme.high, dtype=float)
    low[np.isnan(low)], high[np.isnan(high)] = -math.inf, math.inf
    return _Columns(low, high, costs)


def _load(programme: Programme, columns: _Columns, options: dict[str, Any]) -> highspy.Highs:
    highs = _highs(**options)
    highs.addCols(len(columns.costs), columns.costs, columns.low, columns.high, 0, [], [], [])
    highs.changeObjectiveOffset(programme.fixed_cost)
    rows, bounds = programme.rows, np.array(programme.bounds)
    starts = np.cumsum([0, *map(len, rows)])
    highs.addRows(
        len(rows),
        bounds,
        np.where(programme.is_equation, bounds, math.inf),
        int(starts[-1]),
        starts[:-1],
        np.fromiter(chain.from_iterable(rows), np.int32),
        np.fromiter(chain.from_iterable(map(dict.values, rows)), float),
    )
    return highs


def run_watched(highs: highspy.Highs, nodes: float) -> None:
    """Branching ends after `nodes` nodes, but not before it has a solution."""

    def watch(event: highspy.HighsCallbackEvent) -> None:
        state = event.data_out
        has_solution = math.isfinite(state.mip_primal_bound)
        if has_solution and math.isfinite(state.mip_dual_bound):
            note_progress(f"gap {state.mip_primal_bound - state.mip_dual_bound:,.0f} EUR")
        event.interrupt(is_stopped() or (has_solution and state.mip_node_count >= nodes))

    highs.cbMipInterrupt.subscribe(watch)
    try:
        highs.run()
    finally:
        highs.cbMipInterrupt.unsubscribe(watch)
    raise_if_stopped()


def solver_stopped(reason: str) -> HeadraceError:
    return HeadraceError(
        f"The solver stopped with '{reason}'. Look in portfolio.yaml for figures that are in the "
        "wrong unit, or choose another planning.solver."
    )


def _highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, setting in ({"output_flag": False} | options).items():
        highs.setOptionValue(name, setting)
    return highs
