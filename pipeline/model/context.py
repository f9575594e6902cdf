"""What every component is built from: one scenario's inputs, and its place in the problem."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, TypeVar

from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.outcome import Breach, UnitRun
from pipeline.model.refinements import Refinements
from pipeline.portfolio.limits import LIMITS, Limited
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.linear import Expr, value
from pipeline.solver.problem import Problem, Row

# Settles ties, so that nothing is spilled or curtailed for no gain. Per HE or MWh.
TIE_BREAK_EUR = 1e-4
_NO_BREACH = 1e-7

Built = TypeVar("Built")


class Stage(IntEnum):
    """How much is decided before the outcome is known. Each stage includes those before it."""

    BID = 0
    COMMITMENTS = 1
    DISPATCH = 2
    EVERYTHING = 3


@dataclass(frozen=True)
class Decided:
    """What an earlier solve settled: up to `stage`, in the intervals before `until`."""

    stage: Stage
    until: int
    units: dict[tuple[str, str], UnitRun]
    reserve_mw: dict[str, list[float]] = field(default_factory=dict)
    delivered_mw: dict[str, list[float]] = field(default_factory=dict)
    # After the gate. What is not held of `reserve_mw` is then listed as a breach.
    reserve_is_sold: bool = False
    # No plan holds all of it.
    reserve_falls_short: bool = False


@dataclass
class Context:
    portfolio: Portfolio
    inputs: DayInputs
    state: State
    problem: Problem
    refinements: Refinements
    decided: Decided | None = None
    # With several scenarios: the context of what they share, and how much that is.
    common: "Context | None" = None
    stage: Stage = Stage.BID
    # Every limit may be broken, to find out why a day has no plan.
    elastic: bool = False
    # Lets units run below their minimum, where only the shape of an answer is needed.
    relaxed: bool = False
    # Further, hydro units have no starts of their own, and run at their best point or above. That
    # takes a quarter of the rows.
    lean: bool = False
    # Hard limits, by owner and key, that are soft because no plan keeps them.
    giving_way: frozenset[tuple[str, str]] = frozenset()

    earnings_eur: list[Expr] = field(default_factory=list)
    # Those of the earnings that only steer the plan.
    steering_eur: list[Expr] = field(default_factory=list)
    breaches: list[tuple[Breach, Expr]] = field(default_factory=list)
    # Called on a solution; each returns whether it noted anything in `refinements`.
    tighteners: list[Callable[[], bool]] = field(default_factory=list)
    # A PlantHead for each plant whose head is still to be fitted.
    heads: list[Any] = field(default_factory=list)
    # By how much each approximation flatters a solution.
    errors_eur: list[Callable[[], float]] = field(default_factory=list)
    _shared: dict[Hashable, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.intervals = range(self.inputs.timeline.count)
        self.hours = self.inputs.timeline.hours

    def earn(self, amount_eur: Expr) -> None:
        self.earnings_eur.append(amount_eur)

    def steer(self, amount_eur: Expr) -> None:
        """Counts in the objective, and in no figure of the plan."""
        self.earn(amount_eur)
        self.steering_eur.append(amount_eur)

    def integer(self, high: int = 1, low: int = 0) -> Expr:
        return self.problem.variable(low, high) if self.relaxed else self.problem.integer(high, low)

    def commitment(self, high: int = 1) -> Expr:
        """An integer that says which units run."""
        if self.relaxed:
            return self.integer(high)
        return self.problem.series_integer(high, len(self.intervals))

    def shared(self, stage: Stage, key: Hashable, build: Callable[["Context"], Built]) -> Built:
        """Built once for all scenarios if they share this stage, and otherwise for this one."""
        if self.common is None or self.stage < stage:
            return build(self)
        if key not in self.common._shared:
            self.common._shared[key] = build(self.common)
        return self.common._shared[key]

    def keep_decided(
        self, stage: Stage, plant: str, units: Sequence[str], what: str, exprs: Sequence[Expr]
    ) -> None:
        """Holds these to the units' summed, unsigned `what`, if that is decided."""
        if self.decided and self.decided.stage >= stage and (plant, units[0]) in self.decided.units:
            runs = [getattr(self.decided.units[plant, unit], what) for unit in units]
            for t in range(self.decided.until):
                self.problem.equal(exprs[t], math.fsum(abs(run[t]) for run in runs))

    def is_rigid(self, section: Limited, key: str) -> bool:
        return not self.elastic and key not in section.penalties

    def limit(
        self,
        owner: str,
        section: Limited,
        key: str,
        t: int,
        left: Expr,
        right: Expr,
        scale: float = 1,
    ) -> Row:
        """left ≤ right, unless a penalty makes it soft. `scale` is their unit per the limit's."""
        if math.inf in (isinstance(right, float) and right, isinstance(left, float) and -left):
            return None
        if self.is_rigid(section, key):
            return self.problem.at_most(left, right)
        excess = self.problem.variable()
        eur = section.penalties.get(key, 0) * (self.hours if LIMITS[key].hourly else 1)
        if (owner, key) in self.giving_way:
            # Late before early, so that the limit is kept for as long as it can be.
            eur *= 2 - t / len(self.intervals)
        self.earn(-eur / scale * excess)
        self.breaches.append((Breach(t, owner, key, 1 / scale, eur / scale), excess))
        return self.problem.at_most(left, right + excess)

    def bounded(
        self,
        owner: str,
        section: Limited,
        keys: tuple[str | None, str],
        t: int,
        low: float,
        high: float,
        scale: float = 1,
    ) -> Expr:
        """A variable of 0 or more between two limits. Rigid ones are bounds, which cost no row."""
        low_key, high_key = keys
        soft_low = low_key is not None and low > 0 and not self.is_rigid(section, low_key)
        soft_high = not self.is_rigid(section, high_key)
        variable = self.problem.variable(
            0 if soft_low else max(low, 0), None if soft_high or high == math.inf else high
        )
        if low_key and soft_low:
            self.limit(owner, section, low_key, t, low, variable, scale)
        if soft_high:
            self.limit(owner, section, high_key, t, variable, high, scale)
        return variable

    def returning(
        self, owner: str, key: str, t: int, limit: float, on_path: float, scale: float = 1
    ) -> Expr:
        """The content of a store that is still outside `limit`, and on its quickest way back."""
        below = on_path < limit
        content = self.problem.variable(*sorted((on_path, limit)))
        if not self.elastic:
            excess = limit - content if below else content - limit
            self.breaches.append((Breach(t, owner, key, 1 / scale, 0), excess))
        return content

    def broken_limits(self) -> list[Breach]:
        """In the last solution. Until then, a breach holds its figures per unit of excess."""
        return [
            Breach(each.interval, each.owner, each.limit, each.amount * n, each.penalty_eur * n)
            for each, excess in self.breaches
            if (n := value(excess)) > _NO_BREACH
        ]
