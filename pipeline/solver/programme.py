"""A mixed-integer programme as plain lists, and a solver's answer to it."""

import math
from dataclasses import dataclass, field

from highspy import HighsBasis

# Groups of hydro units in one copy of the plants, or those times the intervals, from which diving
# finds good plans sooner than branching.
_LARGE_GROUPS, _LARGE_COMMITMENTS = 10, 600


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
    # Those of the integers that say which units run: by group of units, a column per interval.
    commitments: list[list[int]] = field(default_factory=list)
    # How many copies of the plants it holds, one for each scenario with a dispatch of its own.
    copies: int = 1
    hydro_groups: int = 0
    # The rest only speeds up a large programme.
    basis: HighsBasis | None = None
    # Tiny costs that settle ties once the integers are chosen. Before, they would slow each solve.
    last_costs: dict[int, float] = field(default_factory=dict)
    # Whether very many plans cost nearly the same, which stalls the simplex method.
    is_degenerate: bool = False
    # The rows that limit the water and the flows of calls of reserve.
    call_rows: list[int] = field(default_factory=list)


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
    timed_out: bool = False
    effort_spent: bool = False
    basis: HighsBasis | None = None


def is_large(programme: Programme) -> bool:
    groups = programme.hydro_groups / programme.copies
    intervals = max(map(len, programme.commitments), default=0)
    return groups >= _LARGE_GROUPS or groups * intervals >= _LARGE_COMMITMENTS
