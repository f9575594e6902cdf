"""Plain branch and bound, for a programme whose relaxation is nearly whole.

Most days of a small river are proven in twenty nodes, each a few pivots from the last. That is
over before HiGHS's own search has made its cuts. Whatever is not proven here is left to it.
"""

import heapq
import math
import time
from itertools import count
from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus

from pipeline.solver.background import raise_if_stopped
from pipeline.solver.gomory import GomoryCuts
from pipeline.solver.held import WHOLE_TOLERANCE, loaded
from pipeline.solver.programme import Answer, Programme, Stopping, stalled_iterations
from pipeline.solver.with_highs import most_nodes

# Beyond these, a failed try would cost more than the search that follows it.
_MOST_ROWS, _MOST_FRACTIONAL, _MOST_NODES = 3000, 100, 400
# The gap that prunes grows to the allowed one over these nodes, so a tiny tree ends at the optimum.
_PATIENT_NODES = 30
# After so many nodes, the tree begins again with cuts. That of a delivery does so at once.
_PLAIN_NODES, _CUT_ROUNDS = 40, 8
# In EUR. A branch that misses a delivery costs so much that it would drown all other rises.
_LEAST_RISE, _MOST_RISE = 1.0, 2000.0
# After so dear a step, a dive tries the other way. It ends so far above the cheapest node left.
_DEAR_STEP, _DEEPEST_DIVE = 200.0, 5000.0
_UNTRIED_TIMES = 3
_NOISE = 1e-6


class _Unproven(Exception):
    pass


class _Branch(NamedTuple):
    is_up: int
    # Among the integers.
    place: int
    distance: float


class _Node(NamedTuple):
    # Its parent's cost, until it is solved.
    bound: float
    # Settles ties in the queue.
    number: int
    low: np.ndarray
    high: np.ndarray
    branch: _Branch | None


def solve_by_short_tree(programme: Programme, stopping: Stopping) -> Answer | None:
    """None unless it proves a solution within the gap."""
    if not programme.integers or len(programme.rows) > _MOST_ROWS:
        return None
    try:
        return _Tree(programme, stopping).search()
    except _Unproven:
        return None


class _Tree:
    def __init__(self, programme: Programme, stopping: Stopping) -> None:
        self._deadline, self._allowed_gap = time.monotonic() + stopping.seconds, stopping.gap
        self._nodes, self._most_nodes = 0, min(_MOST_NODES, most_nodes(programme, stopping.effort))
        stalled = stalled_iterations(programme)
        self._highs = loaded(programme, presolve="off", simplex_iteration_limit=stalled)
        self._integers = np.array(programme.integers, dtype=np.int32)
        low, high = (
            np.array([bounds[n] for n in programme.integers], dtype=float)
            for bounds in (programme.low, programme.high)
        )
        self._numbers = count()
        self._root = _Node(-math.inf, next(self._numbers), low, high, None)
        self._programme, self._queue, self._has_cuts = programme, [self._root], False
        self._best_cost, self._best_counts = math.inf, low
        # The least that anything may cost which was left out.
        self._bound = math.inf
        self._rises = _Rises(programme)
        self._last_solved: _Node | None = None
        self._plain_nodes = 1 if programme.is_degenerate else _PLAIN_NODES

    def search(self) -> Answer:
        """Takes the node with the least bound, and dives from it."""
        while self._queue and not self._is_pruned(self._queue[0].bound):
            node: _Node | None = heapq.heappop(self._queue)
            while node:
                node = self._explore(node)
        if self._best_cost == math.inf:
            raise _Unproven
        # Cuts would take their share of the rows' duals.
        cuts = np.arange(len(self._programme.rows), self._highs.getNumRow(), dtype=np.int32)
        if len(cuts):
            self._highs.deleteRows(len(cuts), cuts)
        cost = self._solve(self._best_counts, self._best_counts)
        # Times a large weight, an integer's tolerance can be worth more than the gap.
        most = max(self._best_cost, min(self._bound, self._best_cost) + self._allowed_gap)
        if cost > most + _NOISE * (1 + abs(self._best_cost) * _NOISE):
            raise _Unproven
        gap = max(cost - min(self._bound, self._best_cost), 0.0)
        if (last_costs := self._programme.last_costs) and self._programme.is_degenerate:
            costs = [self._programme.costs.get(n, 0) + cost for n, cost in last_costs.items()]
            self._highs.changeColsCost(len(costs), np.array(list(last_costs), np.int32), costs)
            if self._solve(self._best_counts, self._best_counts) == math.inf:
                raise _Unproven
        solution = self._highs.getSolution()
        return Answer(solution.col_value, solution.row_dual, gap)

    @property
    def _gap(self) -> float:
        return self._allowed_gap * min(self._nodes / _PATIENT_NODES, 1)

    def _is_pruned(self, cost: float) -> bool:
        if cost < math.inf and (self._best_cost == math.inf or cost < self._best_cost - self._gap):
            return False
        self._bound = min(self._bound, cost)
        return True

    def _solve(self, low: np.ndarray, high: np.ndarray) -> float:
        raise_if_stopped()
        highs = self._highs
        highs.changeColsBounds(len(low), self._integers, low, high)
        highs.run()
        if (status := highs.getModelStatus()) == HighsModelStatus.kInfeasible:
            return math.inf
        if status != HighsModelStatus.kOptimal:
            raise _Unproven
        return highs.getObjectiveValue()

    def _explore(self, node: _Node) -> _Node | None:
        """Returns the branch that the dive goes on with, if any, and queues the rest."""
        self._nodes += 1
        if self._nodes > self._most_nodes or time.monotonic() > self._deadline:
            raise _Unproven
        if not self._has_cuts and self._nodes > self._plain_nodes:
            self._cut_root()
            return None
        if node is not self._last_solved and not self._is_pruned(node.bound):
            node = self._solved(node)
        if self._is_pruned(cost := node.bound):
            return None
        solution = self._highs.getSolution()
        counts = np.array(solution.col_value)[self._integers]
        fractional = np.flatnonzero(np.abs(counts - counts.round()) > WHOLE_TOLERANCE)
        if not len(fractional):
            self._best_cost, self._best_counts = cost, counts.round()
            return None
        if len(fractional) > _MOST_FRACTIONAL:
            raise _Unproven
        if self._best_cost < math.inf:
            low, high = self._narrowed(node, cost, np.array(solution.col_dual)[self._integers])
            node = node._replace(low=low, high=high)
        rises = self._rises.expected(fractional, counts[fractional] % 1) + _LEAST_RISE
        place = int(fractional[(rises[0] * rises[1]).argmax()])
        down, up = self._branches(node, place, counts[place])
        first, other = (up, down) if counts[place] % 1 > 0.5 else (down, up)
        if self._has_cuts and (first := self._solved(first)).bound > cost + _DEAR_STEP:
            first, other = sorted((first, self._solved(other)))
        heapq.heappush(self._queue, other)
        if self._has_cuts and first.bound > self._queue[0].bound + _DEEPEST_DIVE:
            heapq.heappush(self._queue, first)
            return None
        return first

    def _solved(self, node: _Node) -> _Node:
        cost = self._solve(node.low, node.high)
        if node.branch:
            self._rises.note(node.branch, cost - node.bound)
        self._last_solved = node._replace(bound=cost, branch=None)
        return self._last_solved

    def _cut_root(self) -> None:
        cuts, self._has_cuts = GomoryCuts(self._programme, self._highs), True
        for _ in range(_CUT_ROUNDS):
            if self._solve(self._root.low, self._root.high) == math.inf or not cuts.add():
                break
        self._queue, self._bound = [self._root], math.inf

    def _narrowed(
        self, node: _Node, cost: float, reduced_costs: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """An integer at a bound moves no further than a better solution could pay for."""
        sizes = np.maximum(np.abs(reduced_costs), _NOISE)
        steps = np.floor((self._best_cost - self._gap - cost) / sizes)
        is_cut = (sizes > _NOISE) & (steps < node.high - node.low)
        if is_cut.any():
            self._bound = min(self._bound, cost + float(((steps + 1) * sizes)[is_cut].min()))
        return (
            np.where(is_cut & (reduced_costs < 0), node.high - steps, node.low),
            np.where(is_cut & (reduced_costs > 0), node.low + steps, node.high),
        )

    def _branches(self, node: _Node, place: int, value: float) -> tuple[_Node, _Node]:
        """Down and up."""
        whole, part = divmod(value, 1)
        lowered, raised = node.high.copy(), node.low.copy()
        lowered[place], raised[place] = whole, whole + 1
        return (
            _Node(node.bound, -next(self._numbers), node.low, lowered, _Branch(0, place, part)),
            _Node(node.bound, -next(self._numbers), raised, node.high, _Branch(1, place, 1 - part)),
        )


class _Rises:
    """What each integer's branches have raised the cost by, per unit (pseudo-costs)."""

    def __init__(self, programme: Programme) -> None:
        count, kinds = len(programme.integers), len(programme.series) + 1
        # An integer that was not tried is taken to be like the others of its series.
        self._kinds = np.full(count, count + kinds - 1)
        for number, series in enumerate(programme.series):
            self._kinds[np.searchsorted(programme.integers, series)] = count + number
        # Down and up, for each integer and then each kind.
        self._sums, self._tries = np.zeros((2, 2, count + kinds))

    def note(self, branch: _Branch, rise: float) -> None:
        places = branch.is_up, [branch.place, self._kinds[branch.place]]
        self._sums[places] += min(max(rise, 0), _MOST_RISE) / branch.distance
        self._tries[places] += 1

    def expected(self, places: np.ndarray, parts: np.ndarray) -> np.ndarray:
        """Down and up, from these fractions."""
        per_unit = (self._sums.sum() + _NOISE) / max(self._tries.sum(), 1) * _UNTRIED_TIMES
        for known in (self._kinds[places], places):
            tries = self._tries[:, known]
            per_unit = np.where(tries > 0, self._sums[:, known] / np.maximum(tries, 1), per_unit)
        return per_unit * [parts, 1 - parts]
