"""Integer solutions of a large programme, where branching takes minutes to find a good one.

A dive rounds a few of the relaxation's counts at a time and solves again. Then parts of it
are set free in turn and dived into anew. The relaxation bounds the optimum, and so gives the gap.
Effort is counted in iterations, so the answer depends on no timing.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.solver.background import note_progress
from pipeline.solver.held import WHOLE_TOLERANCE, HeldProgramme
from pipeline.solver.programme import Answer, Infeasible, OutOfTime, Programme, Stopping, completed
from pipeline.solver.status import status_of

# The share of the fractional counts that one step rounds.
_STEP_SHARE = 0.2
# A step that costs more is taken back and made smaller; for one count, the other way is tried.
_DEAR_STEP_EUR, _DEAR_COUNT_EUR = 120.0, 10.0
# Below this effort, steps may cost five times as much, and the first solution stands.
_HASTY_EFFORT, _HASTE = 0.1, 5
_ROUND_UP_ABOVE = 0.45
# At an effort of 1: the iterations that improve a solution times the rows, and the most.
_SEARCH_ROW_ITERATIONS, _MOST_ITERATIONS = 1.2e8, 20_000
# While the gap is above this, the search goes on for so many times as long again.
_WIDE_GAP_EUR, _LONGER = 1200.0, 2
# Fractional counts times rows. Above it, the tree's root alone costs more than the whole search.
_BRANCHING_SIZE, _LEAST_FRACTIONAL = 1e6, 20
_NODES = 30
_FREE_SERIES, _FREE_SHARE_OF_STEPS = 3, 1 / 6


class _Point(NamedTuple):
    cost: float
    counts: np.ndarray


def solve_by_diving(programme: Programme, stopping: Stopping) -> Answer:
    """The first solution may take `stopping.grace_seconds`, whatever the time limit."""
    began, held = time.monotonic(), HeldProgramme(programme)
    hasty = stopping.effort < _HASTY_EFFORT
    diver = _Diver(programme, held, began + max(stopping.seconds, stopping.grace_seconds), hasty)
    low, high = held.low[held.integers], held.high[held.integers]
    bound, relaxed = diver.relax(low, high)
    if bound == math.inf:
        raise Infeasible
    note_progress("rounding to whole units")
    best = diver.dive(low, high, _ROUND_UP_ABOVE) or diver.first_of_tree(low, high)
    diver.deadline = began + stopping.seconds
    search = _Search(programme, held, diver, best, bound, (low, high))
    iterations = (
        (not hasty)
        * stopping.effort
        * min(_SEARCH_ROW_ITERATIONS / len(programme.rows), _MOST_ITERATIONS)
    )
    search.dive_again(stopping.gap, iterations)
    size = max(len(_fractional(relaxed)), _LEAST_FRACTIONAL) * len(programme.rows)
    if size < _BRANCHING_SIZE * stopping.effort:
        search.branch(stopping.gap, stopping.effort * _NODES)
    search.dive_again(max(stopping.gap, _WIDE_GAP_EUR), _LONGER * iterations)
    cost, answer = search.solution()
    gap = max(cost - search.bound, 0.0)
    if programme.last_costs:
        columns = np.array(list(programme.last_costs))
        held.set_costs(columns, held.costs[columns] + list(programme.last_costs.values()))
        _, answer = held.solve_with(np.round(answer.values)[held.integers])
    return replace(answer, gap=gap, status=status_of(search.timed_out, gap > stopping.gap + 1e-3))


class _Search:
    """Brings a first solution and its bound closer together."""

    def __init__(
        self,
        programme: Programme,
        held: HeldProgramme,
        diver: "_Diver",
        best: _Point,
        bound: float,
        limits: tuple[np.ndarray, np.ndarray],
    ) -> None:
        self._held, self._diver, self._best, self._limits = held, diver, best, limits
        self._random, self._series = np.random.default_rng(0), _series(programme)
        self.bound, self.timed_out = bound, False

    def _is_open(self, gap: float) -> bool:
        return self._best.cost - self.bound > gap and not self.timed_out

    def dive_again(self, gap: float, iterations: float) -> None:
        (low, high), last = self._limits, self._held.iterations + iterations
        while self._is_open(gap) and self._held.iterations < last:
            best = self._best
            note_progress(f"gap {best.cost - self.bound:,.0f} EUR")
            free = _neighbourhood(self._random, self._series, len(low))
            bounds = np.where(free, low, best.counts), np.where(free, high, best.counts)
            try:
                up_above = self._random.uniform(0.2, 0.6)
                self._best = self._diver.dive(*bounds, up_above, best.cost - 0.01) or best
            except OutOfTime:
                self.timed_out = True

    def branch(self, gap: float, nodes: float) -> None:
        """Its cuts raise the bound, where units that are partly on save their starts."""
        if not self._is_open(gap):
            return
        cost, answer = self.solution()
        seconds = self._diver.deadline - time.monotonic()
        tree = self._held.branch(gap, nodes, seconds, answer.values)
        self.timed_out = tree.timed_out
        if tree.cost <= cost + 1e-3:
            self.bound = max(self.bound, tree.bound)
            with suppress(Infeasible):
                self._best = _Point(self._held.solve_with(tree.counts)[0], tree.counts)

    def solution(self) -> tuple[float, Answer]:
        self._held.set_bounds(self._held.integers, *self._limits)
        return self._held.solve_with(self._best.counts)


def _series(programme: Programme) -> np.ndarray:
    """Where the series lie among the integers, a row for each."""
    return np.searchsorted(programme.integers, np.array(programme.series, dtype=int))


def _neighbourhood(random: np.random.Generator, series: np.ndarray, count: int) -> np.ndarray:
    """A few whole series, or a short stretch of all. Other integers are always free."""
    free = np.ones(count, dtype=bool)
    free[series] = False
    if not series.size:
        return free
    series_count, steps = series.shape
    if random.random() < 0.5 and series_count > _FREE_SERIES:
        free[series[random.choice(series_count, _FREE_SERIES, replace=False)]] = True
    else:
        length = math.ceil(_FREE_SHARE_OF_STEPS * steps)
        first = int(random.integers(-length // 2, steps - length // 2))
        free[series[:, max(first, 0) : first + length]] = True
    return free


def _fractional(counts: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.abs(counts - counts.round()) > WHOLE_TOLERANCE)


class _Diver:
    def __init__(
        self, programme: Programme, held: HeldProgramme, deadline: float, hasty: bool
    ) -> None:
        self._programme, self._held, self.deadline = programme, held, deadline
        self._share, self._haste = (2 * _STEP_SHARE, _HASTE) if hasty else (_STEP_SHARE, 1)

    def relax(self, low: np.ndarray, high: np.ndarray, cutoff: float = math.inf) -> _Point:
        held = self._held
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise OutOfTime
        held.set_bounds(held.integers, low, high)
        cost = held.solve(cutoff, seconds)
        if cost == math.inf:
            return _Point(cost, low)
        return _Point(cost, completed(self._programme, held.values())[held.integers])

    def dive(
        self, low: np.ndarray, high: np.ndarray, up_above: float, cutoff: float = math.inf
    ) -> _Point | None:
        """None at a dead end, or once it costs `cutoff`."""
        point, share = self.relax(low, high, cutoff), self._share
        while point.cost < math.inf:
            if not len(fractional := _fractional(point.counts)):
                return _Point(point.cost, point.counts.round())
            part = point.counts[fractional] % 1
            up = part > up_above
            distance = np.where(up, (1 - part) / (1 - up_above), part / up_above)
            chosen = np.argsort(distance, kind="stable")[: max(int(share * len(part)), 1)]
            bounds = _rounded(low, high, point.counts, fractional[chosen], up[chosen])
            if len(chosen) > 1:
                step = self.relax(*bounds, min(cutoff, point.cost + self._haste * _DEAR_STEP_EUR))
                if step.cost == math.inf:
                    share = len(chosen) / len(part) / 3
                    continue
            elif (
                step := self.relax(*bounds, cutoff)
            ).cost > point.cost + self._haste * _DEAR_COUNT_EUR:
                other_bounds = _rounded(low, high, point.counts, fractional[chosen], ~up[chosen])
                if (other := self.relax(*other_bounds, min(cutoff, step.cost))).cost < step.cost:
                    bounds, step = other_bounds, other
            (low, high), point = bounds, step
            share = min(self._share, 2 * max(share, 1 / len(part)))
        return None

    def first_of_tree(self, low: np.ndarray, high: np.ndarray) -> _Point:
        """For a dive that hard limits have stopped."""
        held = self._held
        held.set_bounds(held.integers, low, high)
        tree = held.branch(math.inf, 0, self.deadline - time.monotonic())
        if not math.isfinite(tree.cost):
            raise OutOfTime if tree.timed_out else Infeasible
        return _Point(tree.cost, tree.counts)


def _rounded(
    low: np.ndarray, high: np.ndarray, counts: np.ndarray, chosen: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    low, high = low.copy(), high.copy()
    low[chosen[up]] = np.ceil(counts[chosen[up]])
    high[chosen[~up]] = np.floor(counts[chosen[~up]])
    return low, high
