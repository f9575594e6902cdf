"""A mixed-integer programme as plain lists, and a solver's answer to it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from highspy import HighsBasis

from pipeline.solver.status import Status

# Hard series in one copy of the model, or those times their length, from which diving finds good
# solutions sooner than branching.
_LARGE_SERIES, _LARGE_INTEGERS = 10, 600


class Infeasible(Exception):
    pass


class OutOfTime(Exception):
    pass


@dataclass
class Programme:
    """Minimises. Each row says that its weighted sum is at least, or equal to, its bound."""

    low: list[float | None] = field(default_factory=list)
    high: list[float | None] = field(default_factory=list)
    integers: list[int] = field(default_factory=list)
    rows: list[dict[int, float]] = field(default_factory=list)
    bounds: list[float] = field(default_factory=list)
    is_equation: list[bool] = field(default_factory=list)
    costs: dict[int, float] = field(default_factory=dict)
    fixed_cost: float = 0.0
    # The main integers, in series of one length: each is one decision, taken step after step.
    series: list[list[int]] = field(default_factory=list)
    # How many copies of one model it holds side by side.
    copies: int = 1
    # How many of the series interact so closely that branching on them is slow.
    hard_series: int = 0
    # The rest only speeds up a large programme.
    basis: HighsBasis | None = None
    # Tiny costs that settle ties once the integers are chosen. Before, they would slow each solve.
    last_costs: dict[int, float] = field(default_factory=dict)
    # Each sets those integers in a relaxed solution whose whole values follow from its other
    # columns, and cost nothing.
    completions: list[Callable[[np.ndarray], None]] = field(default_factory=list)
    # Whether very many solutions cost nearly the same, which stalls the simplex method.
    is_degenerate: bool = False
    # Rows that may be stricter than need be. Without them, the relaxation is a safe bound.
    droppable_rows: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Stopping:
    """A solve ends at the first of: the gap, the effort and the time."""

    gap: float
    seconds: float
    effort: float = math.inf
    # A solve that has no solution at the time limit may go on to find one, for this long.
    grace_seconds: float = 0.0


@dataclass(frozen=True)
class Answer:
    values: list[float]
    # What raising each row's bound by 1 would cost, with the integers held.
    duals: list[float]
    gap: float = 0.0
    status: Status = "optimal"
    basis: HighsBasis | None = None


def completed(programme: Programme, values: np.ndarray) -> np.ndarray:
    """In place."""
    for complete in programme.completions:
        complete(values)
    return values


def stalled_iterations(programme: Programme) -> int:
    """A simplex solve that takes more than a cold one would has stalled."""
    return 3 * (len(programme.rows) + len(programme.low))


def is_large(programme: Programme) -> bool:
    count = programme.hard_series / programme.copies
    length = max(map(len, programme.series), default=0)
    return count >= _LARGE_SERIES or count * length >= _LARGE_INTEGERS
