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
from pipeline.solver.held import WHOLE_TOLERANCE, loaded
from pipeline.solver.programme import Answer, Programme, Stopping
from pipeline.solver.with_highs import most_nodes

# Beyond these, a failed try would cost more than the search that follows it.
_MOST_ROWS, _MOST_FRACTIONAL, _MOST_NODES = 3000, 100, 300
# The gap that prunes grows to the allowed one over these nodes, so a tiny tree ends at the optimum.
_PATIENT_NODES = 30
_NOISE = 1e-6


class _Unproven(Exception):
    pass


class _Branch(NamedTuple):
    is_up: int
    # Among the integers.
    place: int
    distance: float


class _Node(NamedTuple):
    parent_cost: float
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
        stalled = 3 * (len(programme.rows) + len(programme.low))
        self._highs = loaded(programme, presolve="off", simplex_iteration_limit=stalled)
        self._integers = np.array(programme.integers, dtype=np.int32)
        low, high = (
            np.array([bounds[n] for n in programme.integers], dtype=float)
            for bounds in (programme.low, programme.high)
        )
        self._numbers = count()
        self._queue = [_Node(-math.inf, next(self._numbers), low, high, None)]
        self._best_cost, self._best_counts = math.inf, low
        # The least that anything may cost which was left out.
        self._bound = math.inf
        # Down and up, for each integer: what its branches have cost per unit, and their number.
        self._rises, self._tries = np.zeros((2, len(low))), np.zeros((2, len(low)))

    def search(self) -> Answer:
        """Takes the node with the least bound, and dives from it."""
        while self._queue and not self._is_pruned(self._queue[0].parent_cost):
            node: _Node | None = heapq.heappop(self._queue)
            while node:
                node = self._explore(node)
        if self._best_cost == math.inf:
            raise _Unproven
        cost = self._solve(self._best_counts, self._best_counts)
        # Times a large weight, an integer's tolerance can be worth more than the gap.
        if cost > self._best_cost + _NOISE * (1 + abs(self._best_cost) * _NOISE):
            raise _Unproven
        solution = self._highs.getSolution()
        return Answer(solution.col_value, solution.row_dual, max(cost - self._bound, 0.0))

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
        """Returns the nearer of its branches, and queues the other."""
        self._nodes += 1
        if self._nodes > self._most_nodes or time.monotonic() > self._deadline:
            raise _Unproven
        cost = self._solve(node.low, node.high)
        if node.branch and cost < math.inf:
            is_up, place, distance = node.branch
            self._rises[is_up, place] += max(cost - node.parent_cost, 0) / distance
            self._tries[is_up, place] += 1
        if self._is_pruned(cost):
            return None
        solution = self._highs.getSolution()
        counts = np.array(solution.col_value)[self._integers]
        fractional = np.flatnonzero(np.abs(counts - counts.round()) > WHOLE_TOLERANCE)
        if not len(fractional):
            self._best_cost, self._best_counts = cost, counts.round()
            return None
        if len(fractional) > _MOST_FRACTIONAL:
            raise _Unproven
        low, high = node.low, node.high
        if self._best_cost < math.inf:
            low, high = self._narrowed(node, cost, np.array(solution.col_dual)[self._integers])
        place = self._dearest(fractional, counts[fractional] % 1)
        whole, part = divmod(counts[place], 1)
        lowered, raised = high.copy(), low.copy()
        lowered[place], raised[place] = whole, whole + 1
        down = _Node(cost, next(self._numbers), low, lowered, _Branch(0, place, part))
        up = _Node(cost, next(self._numbers), raised, high, _Branch(1, place, 1 - part))
        heapq.heappush(self._queue, down if part > 0.5 else up)
        return up if part > 0.5 else down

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

    def _dearest(self, places: np.ndarray, parts: np.ndarray) -> int:
        """The one whose branches have so far raised the cost most, both ways (pseudo-costs)."""
        tries, usual = self._tries[:, places], self._rises.sum() / max(self._tries.sum(), 1)
        rises = np.where(tries > 0, self._rises[:, places] / np.maximum(tries, 1), usual) + _NOISE
        return int(places[(rises[0] * parts * rises[1] * (1 - parts)).argmax()])
