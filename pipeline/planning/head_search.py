"""The best plan that can be found at true heads, and a bound that holds at them.

A relaxation gives the bound and a first choice of units. Steps with those units held lead to a plan
that fits its heads. The units are then chosen anew at that plan's tangents, while that gains.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Generic

import numpy as np

from pipeline.model.hydro.head import Cause
from pipeline.model.hydro.head_relaxation import Reach, highest_m, linearise_levels, relax
from pipeline.planning.head_steps import Points, points_of, step_to_true_heads, take_true_duals
from pipeline.planning.relaxation import Relaxed, dives, solve_relaxed
from pipeline.planning.tightening import (
    Assembly,
    Budget,
    Candidate,
    Model,
    mended,
    solve_tight,
)
from pipeline.solver.linear import total
from pipeline.solver.problem import Proof
from pipeline.solver.programme import Infeasible, OutOfTime
from pipeline.solver.ranges import Ranges
from pipeline.solver.status import Status

# For each new choice of units: whether it has the whole loss by flow, or the last plan's; and the
# share by which the levels may move the head, once there is a plan.
_CHOICES = ((True, math.inf), (False, 0.02), (True, 0.005), (False, 0.005))
# Shares by which the last solve may move a head: none, unless the limits leave no plan then.
_SLACKS = (0.0, 1e-6, 2e-5)
_REASSEMBLIES = 4
# Solves at the last solution's heads, where no plan is found that fits its own.
_FIXED_ROUNDS = 3
# At an effort of 1, the heads' part of a gap above which their reach is narrowed.
_WIDE_GAP_EUR, _NARROWINGS = 300.0, 3
_NOISE_EUR = 1e-3
_LEVELS = [Cause.ABOVE, Cause.BELOW]


class HeadSearch(Generic[Model]):
    def __init__(
        self,
        first: Assembly[Model],
        assemble: Callable[[], Assembly[Model]],
        budget: Budget,
        cautious: bool,
    ) -> None:
        """`first` is assembled at fixed heads, and not solved."""
        self._first, self._assemble, self._budget = first, assemble, budget
        self._cautious, self._dives = cautious, dives(first, budget)
        self._heads = first.heads
        self._best: Candidate[Model] | None = None
        self._bound_eur = math.inf
        # The worst end of any search for units, and the gap that it left.
        self._status: Status = "optimal"
        self._units_gap_eur = 0.0
        self._tolerance_eur = _NOISE_EUR + 0.02 * min(budget.gap_eur, 50)

    def run(self, start: Points | None) -> tuple[Assembly[Model], Proof]:
        """Raises Infeasible if there is no plan, neither at true heads nor at the first ones."""
        self._first.set_power_open(True)
        heads_m = [np.array(head.plant.head_m) for head in self._heads]
        try:
            if start:
                self._search_from(start)
            elif self._budget.gap_eur < math.inf:
                with suppress(Infeasible):
                    self._search()
            assembly, value_eur = self._best or self._at_fixed_heads(heads_m)
            heads_m = [np.array(head.plant.head_m) for head in assembly.heads]
        finally:
            self._first.set_power_open(False)
            self._assume(heads_m)
        if self._best and self._budget.gap_eur < math.inf:
            with suppress(Infeasible):
                take_true_duals(assembly)
        assembly.problem.rewind()
        return assembly, self._proof(value_eur)

    def _proof(self, value_eur: float) -> Proof:
        is_bounded = self._bound_eur < math.inf
        gap_eur = max(self._bound_eur - value_eur, 0) if is_bounded else self._units_gap_eur
        status = self._status
        if self._best and is_bounded and gap_eur <= self._budget.gap_eur + _NOISE_EUR:
            status = "optimal"
        elif status == "optimal" or (
            status == "effort_limit" and gap_eur > 2 * self._units_gap_eur
        ):
            status = "local_optimum"
        return Proof(gap_eur, status, value_eur)

    @property
    def _gap_eur(self) -> float:
        return self._bound_eur - self._best.value_eur if self._best else math.inf

    def _is_done(self) -> bool:
        """Where the units' own gap is the larger part, more work on the heads gains little."""
        if self._best is None:
            return False
        enough_eur = 2 * self._units_gap_eur if self._status == "effort_limit" else 0
        if self._gap_eur <= max(self._budget.gap_eur, enough_eur) + _NOISE_EUR:
            return True
        if time.monotonic() > self._budget.deadline:
            self._status = "time_limit"
        return self._status == "time_limit"

    def _search(self) -> None:
        reach = _reach(self._first, Ranges(self._first.problem.programme))
        relaxed, lp = self._relaxed(reach), None
        if self._dives:
            lp = solve_relaxed(relaxed, self._budget, self._cautious)
            self._bound_eur = lp.bound_eur
            self._choose_units(points_of(relaxed), relaxed)
        else:
            solved = self._solve_relaxed(relaxed, reach)
            self._choose_units(self._settle(solved), solved)
        with suppress(Infeasible, OutOfTime):
            self._narrow(reach, (relaxed, lp) if lp else None)

    def _search_from(self, start: Points) -> None:
        with suppress(Infeasible):
            self._settle(self._solve(partial(self._near, start, False, math.inf))[0])
        if self._best is None:
            with suppress(Infeasible):
                assembly, proof = self._solve(partial(self._pinned, start, _SLACKS[1]))
                self._best = Candidate(assembly, proof.value_eur)

    def _solve(
        self,
        assemble: Callable[[], Assembly[Model]],
        assembly: Assembly[Model] | None = None,
        gap_share: float = 1,
    ) -> tuple[Assembly[Model], Proof]:
        budget = replace(self._budget, gap_eur=gap_share * self._budget.gap_eur)
        assembly, proof = solve_tight(assembly or assemble(), assemble, budget)
        if proof.status != "optimal" and self._status != "time_limit":
            self._status = proof.status
        self._units_gap_eur = max(self._units_gap_eur, proof.gap_eur)
        return assembly, proof

    def _solve_relaxed(self, relaxed: Assembly[Model], reach: list[Reach]) -> Assembly[Model]:
        # The rest of the gap is left for the heads.
        solved, proof = self._solve(partial(self._relaxed, reach), relaxed, gap_share=0.7)
        self._bound_eur = min(self._bound_eur, proof.value_eur + proof.gap_eur)
        return solved

    def _choose_units(self, points: Points, earlier: Assembly[Model]) -> None:
        follows_flow, misses = any(head.law.follows_flow for head in self._heads), 0
        for whole_loss, share in _CHOICES:
            if self._is_done():
                return
            best = self._best
            if best:
                points = points_of(best.assembly)
            assemble = partial(self._near, points, whole_loss, share if best else math.inf)
            assembly = assemble()
            assembly.problem.start_from(earlier.problem)
            try:
                earlier, proof = self._solve(assemble, assembly)
            except Infeasible:
                points = points if best else self._nearest_to_feasible(points)
                continue
            except OutOfTime:
                if best is None:
                    raise
                self._status = "time_limit"
                return
            fair_eur = max(self._budget.gap_eur, self._tolerance_eur, proof.gap_eur)
            if best and proof.value_eur <= best.value_eur + self._tolerance_eur:
                # Not even the tangents promise more.
                if not (follows_flow and whole_loss):
                    return
                continue
            points = self._settle(earlier)
            misses += self._best is best and best is not None
            is_hard = self._dives or self._status != "optimal"
            if (
                self._best
                and is_hard
                and (best or proof.value_eur - self._best.value_eur <= fair_eur)
            ):
                return
            if misses > 1:
                return

    def _nearest_to_feasible(self, points: Points) -> Points:
        """With any units, where the tangents are missed least."""
        assembly, misses_mw = self._at(points), []
        for head, point in zip(assembly.heads, points, strict=True):
            misses_mw += head.linearise(assembly.problem, point, head.law.causes, elastic=True)
        assembly.problem.aim_at(-total(misses_mw))
        assembly.problem.solve(replace(self._budget.stopping(1, 0.5, False), gap=_NOISE_EUR))
        return points_of(assembly)

    def _settle(self, solved: Assembly[Model]) -> Points:
        """Keeps the plan at true heads that a solution's units lead to, if it is the best."""
        for _ in range(_REASSEMBLIES):
            points = step_to_true_heads(solved, self._tolerance_eur)
            for slack in _SLACKS:
                with suppress(Infeasible, OutOfTime):
                    found = mended(partial(self._pinned, points, slack), solved, self._budget)
                    if self._best is None or found.value_eur > self._best.value_eur + _NOISE_EUR:
                        self._best = found
                    return points
            # Reserve and outages are reckoned at the assembly's heads, by now too far off.
            try:
                solved, _ = mended(
                    partial(self._near, points, False, math.inf), solved, self._budget
                )
            except (Infeasible, OutOfTime):
                break
        return points

    def _narrow(self, reach: list[Reach], last: tuple[Assembly[Model], Relaxed] | None) -> None:
        """A plan that beats the best cannot waste much water, so its heads lie closer together."""
        for _ in range(_NARROWINGS):
            gap_eur = self._gap_eur
            is_wide = gap_eur - self._units_gap_eur > _WIDE_GAP_EUR / self._budget.effort
            if self._best is None or self._is_done() or not is_wide:
                return
            if last is None:
                relaxed = self._relaxed(reach)
                last = relaxed, solve_relaxed(relaxed, self._budget, self._cautious)
            earlier, lp = last
            ranges, room_eur = (
                Ranges(earlier.problem.programme),
                lp.bound_eur - self._best.value_eur,
            )
            ranges.follow_costs(lp.values, lp.reduced_costs, max(room_eur, 0) + 1)
            narrower = [
                Reach(np.maximum(old.low, new.low), np.minimum(old.high, new.high))
                for old, new in zip(reach, _reach(earlier, ranges), strict=True)
            ]
            if self._spread_m(narrower) > 0.9 * self._spread_m(reach):
                return
            reach, relaxed = narrower, self._relaxed(narrower)
            if self._dives:
                relaxed.problem.start_from(earlier.problem)
                last = relaxed, solve_relaxed(relaxed, self._budget, self._cautious)
                self._bound_eur = min(self._bound_eur, last[1].bound_eur)
            else:
                self._settle(self._solve_relaxed(relaxed, reach))
                last = None
            if self._gap_eur > 0.8 * gap_eur:
                return

    def _spread_m(self, reach: list[Reach]) -> float:
        """Between the heads at the two ends of the reach, over all plants and intervals."""
        spread_m = 0.0
        for head, (low, high) in zip(self._heads, reach, strict=True):
            best, worst = low.copy(), high.copy()
            best[Cause.ABOVE], worst[Cause.ABOVE] = high[Cause.ABOVE], low[Cause.ABOVE]
            best[Cause.TURBINED :] = worst[Cause.TURBINED :] = 0
            spread_m += (head.law.net_m(best) - head.law.net_m(worst)).sum()
        return spread_m

    def _at_fixed_heads(self, heads_m: list[np.ndarray]) -> Candidate[Model]:
        """If that leads to no plan at true heads either, the last one stands with its error."""
        assembly, proof = self._solve(partial(self._fixed, heads_m))
        self._settle(assembly)
        if self._best:
            return self._best
        assembly, proof = self._solve(partial(self._fixed, heads_m))
        for _ in range(_FIXED_ROUNDS):
            heads_m = [head.law.net_m(head.true_causes()) for head in assembly.heads]
            try:
                assembly, proof = self._solve(partial(self._fixed, heads_m))
            except (Infeasible, OutOfTime):
                break
        return Candidate(assembly, proof.value_eur)

    def _assume(self, heads_m: list[np.ndarray]) -> None:
        for head, head_m in zip(self._heads, heads_m, strict=True):
            head.assume(head_m)

    def _open(self, heads_m: list[np.ndarray]) -> Assembly[Model]:
        self._assume(heads_m)
        assembly = self._assemble()
        assembly.problem.mark()
        return assembly

    def _at(self, points: Points) -> Assembly[Model]:
        pairs = zip(self._heads, points, strict=True)
        return self._open([head.law.net_m(point.causes) for head, point in pairs])

    def _relaxed(self, reach: list[Reach]) -> Assembly[Model]:
        assembly = self._open(list(map(highest_m, self._heads, reach)))
        for head, head_reach in zip(assembly.heads, reach, strict=True):
            relax(assembly.problem, head, head_reach)
        return assembly

    def _near(self, points: Points, whole_loss: bool, share: float) -> Assembly[Model]:
        assembly = self._at(points)
        for head, point in zip(assembly.heads, points, strict=True):
            if whole_loss:
                linearise_levels(assembly.problem, head, point)
            else:
                head.linearise(assembly.problem, point, _LEVELS)
            if share < math.inf:
                radii = head.radii_for(point, share)
                radii[Cause.BYPASS :] = np.inf
                head.confine(assembly.problem, point, radii)
        return assembly

    def _fixed(self, heads_m: list[np.ndarray]) -> Assembly[Model]:
        assembly = self._open(heads_m)
        for head in assembly.heads:
            head.fix(assembly.problem)
        return assembly

    def _pinned(self, points: Points, slack: float) -> Assembly[Model]:
        assembly = self._at(points)
        for head, point in zip(assembly.heads, points, strict=True):
            head.fix(assembly.problem)
            head.confine(assembly.problem, point, head.radii_for(point, slack))
        return assembly


def _reach(assembly: Assembly, ranges: Ranges) -> list[Reach]:
    """What the water balances and the ranges allow."""
    heads = assembly.heads
    ranges.follow_equations(chain(*(head.causes[cause] for head in heads for cause in _LEVELS)))
    ends = [np.array([list(map(ranges.of, row)) for row in head.causes]) for head in heads]
    return [Reach(one[..., 0], one[..., 1]) for one in ends]
