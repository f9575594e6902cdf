"""A mixed-integer programme as plain lists, and a solver's answer to it."""

from dataclasses import dataclass, field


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


@dataclass(frozen=True)
class Answer:
    values: list[float]
    # What raising each row's bound by 1 would cost, with the integers held.
    duals: list[float]
    gap: float = 0.0
    timed_out: bool = False
