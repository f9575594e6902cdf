"""Among the solutions that cost the same, the one in which some series are flattest.

A weight small enough to settle only ties drowns in an integer search's gap, and in the simplex
method's tolerance. So this is a small programme of its own, in changes to a finished solution.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from pipeline.solver.held import HeldProgramme
from pipeline.solver.linear import Expr, Linear, merged, total, value
from pipeline.solver.programme import Infeasible, Programme, completed

_NOISE = 1e-9
# In each round, a variable may pass one more point at which an integer changes.
_ROUNDS = 12
# If no more integers than this may move, they are searched, up to this gap or these nodes.
_MOST_INTEGERS, _GAP_SHARE, _NODES = 200, 1e-3, 30
# Of a course's weight. Beside a peak that must stay, this still spreads the rest.
_ABOVE_MEAN_SHARE = 0.1


@dataclass(frozen=True)
class Course:
    """A series that pays `weight` for its peak and each rise and fall, and less above its mean."""

    steps: Sequence[Expr]
    before: float | None
    weight: float
    # Per unit of each step.
    costs: Sequence[float]


@dataclass
class Leeway:
    """What may change in a solution. Every other variable stays."""

    courses: list[Course] = field(default_factory=list)
    movable: list[Expr] = field(default_factory=list)
    # Even if they are listed as movable.
    held: list[Expr] = field(default_factory=list)
    # Series whose sum stays, or rises by at most so much.
    sums: list[tuple[Sequence[Expr], float]] = field(default_factory=list)
    # By how much the tie-breaks in the objective may worsen.
    cost: float = 0.0

    def add(self, other: "Leeway") -> None:
        self.courses += other.courses
        self.movable += other.movable
        self.held += other.held
        self.sums += other.sums
        self.cost += other.cost


def evened(
    programme: Programme, solution: list[float], leeway: Leeway, cost_rows: Sequence[int]
) -> list[float]:
    """`cost_rows` are equations that only add up a part of the objective."""
    columns = sorted(_columns(leeway.movable) - _columns(leeway.held))
    changes = _Changes(programme, solution, columns)
    changes.keep_rows(dict.fromkeys(cost_rows, leeway.cost))
    changes.add_row({n: -programme.costs.get(n, 0.0) for n in columns}, -leeway.cost)
    for steps, rise in leeway.sums:
        changes.add_row(_weights(total(steps)), 0.0, is_equation=not rise)
        if rise:
            changes.add_row(_weights(-total(steps)), -rise)
    for course in leeway.courses:
        changes.flatten(course)

    def moved(values: list[float]) -> np.ndarray:
        whole, change = np.array(solution), np.array(values[: len(columns)])
        whole[columns] += change * (np.abs(change) > _NOISE)
        return whole

    def implied(values: list[float]) -> np.ndarray:
        change = completed(programme, moved(values)) - solution
        return change[columns][changes.programme.integers].round()

    return moved(_least_cost(changes.programme, implied)).tolist()


def _least_cost(changes: Programme, implied: Callable[[list[float]], np.ndarray]) -> list[float]:
    """`implied` gives integers under which a solution stays one. No change at all is the first."""
    held, cost, values = HeldProgramme(changes), math.inf, [0.0] * len(changes.low)
    # Only rounding can leave no solution.
    with suppress(Infeasible):
        for _ in range(_ROUNDS if changes.integers else 1):
            cost, answer = held.solve_with(implied(values))
            values = answer.values
        if 0 < len(changes.integers) <= _MOST_INTEGERS:
            tree = held.branch(_GAP_SHARE * abs(cost), _NODES, start=values)
            if tree.cost < cost:
                values = held.solve_with(tree.counts)[1].values
    return values


def _weights(expr: Expr) -> dict[int, float]:
    return merged(expr.terms) if isinstance(expr, Linear) else {}


def _columns(exprs: Sequence[Expr]) -> set[int]:
    return set(_weights(total(exprs)))


class _Changes:
    """No limit gets nearer than the solution has it, which may be a tolerance beyond."""

    def __init__(self, whole: Programme, solution: list[float], columns: list[int]) -> None:
        self._whole, self._solution = whole, solution
        self._places = {column: place for place, column in enumerate(columns)}
        self.programme = Programme(
            integers=[self._places[n] for n in whole.integers if n in self._places]
        )
        for n in columns:
            low, high = whole.low[n], whole.high[n]
            self.programme.low.append(None if low is None else min(low - solution[n], 0))
            self.programme.high.append(None if high is None else max(high - solution[n], 0))

    def add_row(
        self,
        weights: dict[int, float],
        bound: float,
        is_equation: bool = False,
        helper: int | None = None,
    ) -> None:
        """`weights` are by column of the whole programme. A `helper` column is added once."""
        row = {self._places[n]: w for n, w in weights.items() if w and n in self._places}
        if helper is not None:
            row[helper] = 1.0
        if row:
            self.programme.rows.append(row)
            self.programme.bounds.append(bound)
            self.programme.is_equation.append(is_equation)

    def keep_rows(self, tolerances: dict[int, float]) -> None:
        whole, movable = self._whole, self._places.keys()
        for number, row in enumerate(whole.rows):
            if movable.isdisjoint(row):
                continue
            if number in tolerances:
                self.add_row(row, -tolerances[number])
                self.add_row({n: -w for n, w in row.items()}, -tolerances[number])
            elif whole.is_equation[number]:
                self.add_row(row, 0.0, is_equation=True)
            else:
                reached = sum(w * self._solution[n] for n, w in row.items())
                self.add_row(row, min(whole.bounds[number] - reached, 0))

    def flatten(self, course: Course) -> None:
        self._charge_highest(course.steps, course.weight)
        steps = course.steps if course.before is None else [course.before, *course.steps]
        for earlier, later in pairwise(steps):
            self._charge_highest([later - earlier, earlier - later], course.weight)
        costs, mean = self.programme.costs, value(total(course.steps)) / len(course.steps)
        for step, cost in zip(course.steps, course.costs, strict=True):
            self._charge_highest([step - mean], _ABOVE_MEAN_SHARE * course.weight)
            for n, weight in _weights(step).items():
                if (place := self._places.get(n)) is not None:
                    costs[place] = costs.get(place, 0) + cost * weight

    def _charge_highest(self, exprs: Sequence[Expr], cost: float) -> None:
        highest = len(self.programme.low)
        self.programme.low.append(0)
        self.programme.high.append(None)
        self.programme.costs[highest] = cost
        for expr in exprs:
            self.add_row(_weights(-expr), value(expr), helper=highest)
