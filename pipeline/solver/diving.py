"""Whole units for a large programme, where branching takes minutes to find a good plan.

A dive rounds a few of the relaxation's counts at a time and solves again. Then parts of the plan
are set free in turn and dived into anew. The relaxation bounds the optimum, and so gives the gap.
Effort is counted in iterations, so the answer depends on no timing.
"""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from highspy import HighsModelStatus

from pipeline.solver.background import note_progress
from pipeline.solver.held import WHOLE_TOLERANCE, HeldProgramme
from pipeline.solver.programme import Answer, Infeasible, OutOfTime, Programme, Stopping

# The share of the fractional counts that one step rounds.
_STEP_SHARE = 0.2
# A step that costs more is taken back and made smaller; for one count, the other way is tried.
_DEAR_STEP_EUR, _DEAR_COUNT_EUR = 120.0, 10.0
# Below this effort, steps may cost five times as much, and the first plan stands.
_HASTY_EFFORT, _HASTE = 0.1, 5
_ROUND_UP_ABOVE = 0.45
# At an effort of 1: the iterations that improve a plan times the programme's rows, and the most.
_SEARCH_ROW_ITERATIONS, _MOST_ITERATIONS = 1.2e8, 20_000
# While the gap is above this, the search goes on for longer.
_WIDE_GAP_EUR, _LONGER = 1200.0, 3
# Fractional counts times rows. Above it, the tree's root alone costs more than the whole search.
_BRANCHING_SIZE, _LEAST_FRACTIONAL = 1e6, 20
_NODES = 30
_FREE_SERIES, _FREE_SHARE_OF_DAY = 3, 1 / 6


class _Plan(NamedTuple):
    cost: float
    counts: np.ndarray


def solve_by_diving(programme: Programme, stopping: Stopping) -> Answer:
    """The first plan may take `stopping.grace_seconds`, whatever the time limit."""
    began, held = time.monotonic(), HeldProgramme(programme)
    hasty = stopping.effort < _HASTY_EFFORT
    diver = _Diver(held, began + max(stopping.seconds, stopping.grace_seconds), hasty)
    low, high = held.low[held.integers], held.high[held.integers]
    bound, relaxed = diver.relax(low, high)
    if bound == math.inf:
        raise Infeasible
    note_progress("rounding to whole units")
    best = diver.dive(low, high, _ROUND_UP_ABOVE) or diver.first_of_tree(low, high)
    diver.deadline, timed_out = began + stopping.seconds, False
    iterations = (
        (not hasty)
        * stopping.effort
        * min(_SEARCH_ROW_ITERATIONS / len(programme.rows), _MOST_ITERATIONS)
    )
    first = held.iterations
    random, series = np.random.default_rng(0), _series(programme)
    try:
        while (gap := best.cost - bound) > stopping.gap and (
            held.iterations - first < iterations * (_LONGER if gap > _WIDE_GAP_EUR else 1)
        ):
            note_progress(f"gap {gap:,.0f} EUR")
            free = _neighbourhood(random, series, len(low))
            bounds = np.where(free, low, best.counts), np.where(free, high, best.counts)
            best = diver.dive(*bounds, random.uniform(0.2, 0.6), best.cost - 0.01) or best
    except OutOfTime:
        timed_out = True
    held.set_bounds(held.integers, low, high)
    cost, answer = held.solve_with(best.counts)
    size = max(len(_fractional(relaxed)), _LEAST_FRACTIONAL) * len(programme.rows)
    if cost - bound > stopping.gap and size < _BRANCHING_SIZE * stopping.effort and not timed_out:
        nodes = stopping.effort * _NODES
        tree = held.branch(stopping.gap, nodes, diver.deadline - time.monotonic(), answer.values)
        timed_out = tree.getModelStatus() == HighsModelStatus.kTimeLimit
        if tree.getObjectiveValue() <= cost + 1e-3:
            bound = max(bound, tree.getInfo().mip_dual_bound)
            with suppress(Infeasible):
                cost, answer = held.solve_with(
                    np.round(tree.getSolution().col_value)[held.integers]
                )
    gap = max(cost - bound, 0.0)
    if programme.last_costs:
        columns = np.array(list(programme.last_costs))
        held.set_costs(columns, held.costs[columns] + list(programme.last_costs.values()))
        _, answer = held.solve_with(np.round(answer.values)[held.integers])
    spent = gap > stopping.gap + 1e-3 and not timed_out
    return replace(answer, gap=gap, timed_out=timed_out, effort_spent=spent)


def _series(programme: Programme) -> np.ndarray:
    """Where the commitments are among the integers: a row per group of units."""
    return np.searchsorted(programme.integers, np.array(programme.commitments, dtype=int))


def _neighbourhood(random: np.random.Generator, series: np.ndarray, count: int) -> np.ndarray:
    """A few groups all day, or all groups for a few hours. Other integers are always free."""
    free = np.ones(count, dtype=bool)
    free[series] = False
    if not series.size:
        return free
    groups, intervals = series.shape
    if random.random() < 0.5 and groups > _FREE_SERIES:
        free[series[random.choice(groups, _FREE_SERIES, replace=False)]] = True
    else:
        length = math.ceil(_FREE_SHARE_OF_DAY * intervals)
        first = int(random.integers(-length // 2, intervals - length // 2))
        free[series[:, max(first, 0) : first + length]] = True
    return free


def _fractional(counts: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.abs(counts - counts.round()) > WHOLE_TOLERANCE)


class _Diver:
    def __init__(self, held: HeldProgramme, deadline: float, hasty: bool) -> None:
        self._held, self.deadline = held, deadline
        self._share, self._haste = (2 * _STEP_SHARE, _HASTE) if hasty else (_STEP_SHARE, 1)

    def relax(self, low: np.ndarray, high: np.ndarray, cutoff: float = math.inf) -> _Plan:
        held = self._held
        if (seconds := self.deadline - time.monotonic()) <= 0:
            raise OutOfTime
        held.set_bounds(held.integers, low, high)
        cost = held.solve(cutoff, seconds)
        return _Plan(cost, held.values()[held.integers] if cost < math.inf else low)

    def dive(
        self, low: np.ndarray, high: np.ndarray, up_above: float, cutoff: float = math.inf
    ) -> _Plan | None:
        """None at a dead end, or once it costs `cutoff`."""
        plan, share = self.relax(low, high, cutoff), self._share
        while plan.cost < math.inf:
            if not len(fractional := _fractional(plan.counts)):
                return _Plan(plan.cost, plan.counts.round())
            part = plan.counts[fractional] % 1
            up = part > up_above
            distance = np.where(up, (1 - part) / (1 - up_above), part / up_above)
            chosen = np.argsort(distance, kind="stable")[: max(int(share * len(part)), 1)]
            bounds = _rounded(low, high, plan.counts, fractional[chosen], up[chosen])
            if len(chosen) > 1:
                step = self.relax(*bounds, min(cutoff, plan.cost + self._haste * _DEAR_STEP_EUR))
                if step.cost == math.inf:
                    share = len(chosen) / len(part) / 3
                    continue
            elif (
                step := self.relax(*bounds, cutoff)
            ).cost > plan.cost + self._haste * _DEAR_COUNT_EUR:
                other_bounds = _rounded(low, high, plan.counts, fractional[chosen], ~up[chosen])
                if (other := self.relax(*other_bounds, min(cutoff, step.cost))).cost < step.cost:
                    bounds, step = other_bounds, other
            (low, high), plan = bounds, step
            share = min(self._share, 2 * max(share, 1 / len(part)))
        return None

    def first_of_tree(self, low: np.ndarray, high: np.ndarray) -> _Plan:
        """For a dive that hard limits have stopped."""
        held = self._held
        held.set_bounds(held.integers, low, high)
        tree = held.branch(math.inf, 0, self.deadline - time.monotonic())
        if not math.isfinite(cost := tree.getObjectiveValue()):
            raise OutOfTime if tree.getModelStatus() == HighsModelStatus.kTimeLimit else Infeasible
        return _Plan(cost, np.round(tree.getSolution().col_value)[held.integers])


def _rounded(
    low: np.ndarray, high: np.ndarray, counts: np.ndarray, chosen: np.ndarray, up: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    low, high = low.copy(), high.copy()
    low[chosen[up]] = np.ceil(counts[chosen[up]])
    high[chosen[~up]] = np.floor(counts[chosen[~up]])
    return low, high
