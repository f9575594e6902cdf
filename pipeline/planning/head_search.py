"""The best plan that can be found at true heads, and a bound that holds at them.

A relaxation gives the bound and a first point. Units are chosen on the tangents there, and steps
with those units held lead to a plan that fits its heads. That plan narrows the relaxation. The
units are then chosen anew, while that gains.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Generic

import numpy as np

from pipeline.basics.log import log
from pipeline.model.hydro.head_relaxation import Reach
from pipeline.planning.head_assemblies import HeadAssemblies, reach_within
from pipeline.planning.head_steps import Points, points_of, step_to_true_heads, take_true_duals
from pipeline.planning.relaxation import Relaxed, dives, solve_relaxed
from pipeline.planning.tightening import Assembly, Budget, Candidate, Model, mended, solve_tight
from pipeline.solver.problem import Proof
from pipeline.solver.programme import Infeasible, OutOfTime
from pipeline.solver.ranges import Ranges
from pipeline.solver.status import Status, worst_status

# For each further choice of units: whether it has the whole loss by flow, or the last plan's; and
# the share by which the levels may move the head, once there is a plan.
_CHOICES = ((False, math.inf), (True, 0.02), (False, 0.005), (True, 0.005))
# Shares by which the last solve may move a head: none, unless the limits leave no plan then.
_SLACKS = (0.0, 1e-6, 2e-5)
_REASSEMBLIES = 4
# Solves at the last solution's heads, where no plan is found that fits its own.
_FIXED_ROUNDS = 3
# At an effort of 1, the heads' part of a large river's gap above which their reach is narrowed.
_WIDE_GAP_EUR, _NARROWINGS = 300.0, 4
# The relaxation with whole units gets this share of the effort, and is solved to these shares of
# the gap that is allowed and of the one that is left.
_BOUND_EFFORT_SHARE, _ALLOWED_SHARE, _LEFT_SHARE = 0.05, 0.5, 0.05
# A delivery's units are first chosen with this share of the effort. That choice stands if its own
# gap is at most this share of the whole.
_BRIEF_EFFORT_SHARE, _UNITS_SHARE = 0.02, 0.5
# With fewer commitments than this, the full search is quick.
_MANY_COMMITMENTS = 150
# Of a plant's full power. A relaxation that errs by less chooses a large river's units itself.
_FITTING_SHARE = 0.005
_NOISE_EUR = 1e-3


class HeadSearch(Generic[Model]):
    def __init__(
        self,
        first: Assembly[Model],
        assemble: Callable[[], Assembly[Model]],
        budget: Budget,
        cautious: bool,
    ) -> None:
        """`first` is assembled at fixed heads, and not solved."""
        self._first, self._budget = first, budget
        self._assemblies = HeadAssemblies(first, assemble)
        self._cautious, self._dives = cautious, dives(first, budget)
        self._best: Candidate[Model] | None = None
        self._bound_eur = math.inf
        # The worst end of any search for units, and the gap that it left.
        self._status: Status = "optimal"
        self._units_gap_eur = 0.0
        self._tolerance_eur = _NOISE_EUR + 0.02 * min(budget.gap_eur, 50)

    def run(self, start: Points | None) -> tuple[Assembly[Model], Proof]:
        """Raises Infeasible if there is no plan, neither at true heads nor at the first ones.

        A problem that allows any gap is given no bound.
        """
        self._first.set_power_open(True)
        heads_m = [np.array(head.plant.head_m) for head in self._first.heads]
        try:
            if start:
                self._search_from(start)
            elif self._budget.gap_eur < math.inf:
                self._search()
            assembly, value_eur = self._best or self._at_fixed_heads(heads_m)
            heads_m = [np.array(head.plant.head_m) for head in assembly.heads]
        finally:
            self._first.set_power_open(False)
            self._assemblies.assume(heads_m)
        if self._best and self._budget.gap_eur < math.inf:
            with suppress(Infeasible):
                take_true_duals(assembly)
        assembly.problem.rewind()
        return assembly, self._proof(value_eur)

    def _proof(self, value_eur: float) -> Proof:
        is_bounded, units_eur = self._bound_eur < math.inf, self._units_gap_eur
        gap_eur = max(self._bound_eur - value_eur, 0) if is_bounded else units_eur
        status = self._status
        if self._best and is_bounded and gap_eur <= self._budget.gap_eur + _NOISE_EUR:
            status = "optimal"
        elif status == "optimal" or (status == "effort_limit" and gap_eur > 2 * units_eur):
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
        reach = reach_within(self._first, Ranges(self._first.problem.programme))
        relaxed = self._assemblies.relaxed(reach)
        try:
            lp = solve_relaxed(relaxed, self._budget, self._cautious)
            self._bound_eur = lp.bound_eur
            points = points_of(relaxed)
            if self._fits(relaxed) and self._dive_in_relaxation(reach, relaxed):
                self._narrowed(reach, relaxed, lp)
                return
            points, is_promised = self._choose_units(points, relaxed, True, math.inf)
            reach = self._narrowed(reach, relaxed, lp)
            is_hard = self._dives or self._status != "optimal"
            if not self._is_done() and not self._dives:
                points = self._bound_with_whole_units(reach) or points
            if not (is_hard and is_promised):
                self._choose_again(points, relaxed, times=1 if is_hard else len(_CHOICES))
        except Infeasible:
            return
        except OutOfTime:
            if self._best is None:
                raise
            self._status = "time_limit"

    def _fits(self, relaxed: Assembly[Model]) -> bool:
        """Never for a delivery, which would use the error to run a unit below its minimum."""
        return (
            self._dives
            and not (self._cautious or relaxed.problem.programme.is_degenerate)
            and all(head.error_share() <= _FITTING_SHARE for head in relaxed.heads)
        )

    def _dive_in_relaxation(self, reach: list[Reach], relaxed: Assembly[Model]) -> bool:
        """Its bound with whole units holds, which the tangents' does not. False without a plan."""
        assemble = partial(self._assemblies.relaxed, reach)
        solved, proof = solve_tight(relaxed, assemble, self._budget)
        self._status, self._units_gap_eur = proof.status, proof.gap_eur
        self._bound_eur = min(self._bound_eur, proof.value_eur + proof.gap_eur)
        self._settle(solved)
        return self._best is not None

    def _search_from(self, start: Points) -> None:
        with suppress(Infeasible):
            self._settle(self._solve(partial(self._assemblies.near, start, False))[0])
        if self._best is None:
            with suppress(Infeasible):
                assembly, proof = self._solve(partial(self._assemblies.pinned, start, _SLACKS[1]))
                self._best = Candidate(assembly, proof.value_eur)
                log.warning(
                    "A re-dispatch found no least change at true heads, and took a plan of least "
                    "overload. It may move and spill more than it must: check the view redispatch."
                )

    def _solve(
        self, assemble: Callable[[], Assembly[Model]], earlier: Assembly[Model] | None = None
    ) -> tuple[Assembly[Model], Proof]:
        for budget in self._budgets():
            assembly = assemble()
            if earlier:
                assembly.problem.start_from(earlier.problem)
            assembly, proof = solve_tight(assembly, assemble, budget)
            whole_gap_eur = self._bound_eur - proof.value_eur
            if proof.status != "effort_limit" or proof.gap_eur <= _UNITS_SHARE * whole_gap_eur:
                break
        self._status = worst_status([self._status, proof.status])
        self._units_gap_eur = max(self._units_gap_eur, proof.gap_eur)
        return assembly, proof

    def _budgets(self) -> list[Budget]:
        """Branching for a delivery's last kW is wasted on tangents that are further off."""
        budget, programme = self._budget, self._first.problem.programme
        is_slow = programme.is_degenerate and sum(map(len, programme.series)) >= _MANY_COMMITMENTS
        if self._dives or not is_slow or math.inf in (self._bound_eur, budget.effort):
            return [budget]
        return [replace(budget, effort=_BRIEF_EFFORT_SHARE * budget.effort), budget]

    def _choose_units(
        self, points: Points, earlier: Assembly[Model], whole_loss: bool, share: float
    ) -> tuple[Points, bool]:
        """Where that leads, and whether the best plan is as good as the tangents promised."""
        try:
            solved, proof = self._solve(
                partial(self._assemblies.near, points, whole_loss, share), earlier
            )
        except Infeasible:
            return (points if self._best else self._nearest_to_feasible(points)), False
        if self._best and proof.value_eur <= self._best.value_eur + self._tolerance_eur:
            return points, True
        points = self._settle(solved)
        fair_eur = max(self._budget.gap_eur, self._tolerance_eur, proof.gap_eur)
        return points, bool(self._best and proof.value_eur - self._best.value_eur <= fair_eur)

    def _choose_again(self, points: Points, earlier: Assembly[Model], times: int) -> None:
        """`times` counts only once there is a plan."""
        # Where the head follows the flow, each way to take the loss gets a try.
        patience = 1 + any(head.law.follows_flow for head in self._first.heads)
        kept_promises = 0
        for whole_loss, share in _CHOICES:
            if self._is_done() or (self._best and not times) or kept_promises == patience:
                return
            if best := self._best:
                points, times = points_of(best.assembly), times - 1
            points, is_promised = self._choose_units(
                points, earlier, whole_loss, share if best else math.inf
            )
            kept_promises = kept_promises + 1 if is_promised and self._best is best else 0

    def _nearest_to_feasible(self, points: Points) -> Points:
        assembly = self._assemblies.least_miss(points)
        assembly.problem.solve(replace(self._budget.stopping(1, 0.5, False), gap=_NOISE_EUR))
        return points_of(assembly)

    def _settle(self, solved: Assembly[Model]) -> Points:
        """Keeps the plan at true heads that a solution's units lead to, if it is the best."""
        assemblies, budget = self._assemblies, self._budget
        for _ in range(_REASSEMBLIES):
            points = step_to_true_heads(solved, self._tolerance_eur)
            for slack in _SLACKS:
                with suppress(Infeasible, OutOfTime):
                    found = mended(partial(assemblies.pinned, points, slack), solved, budget)
                    if self._best is None or found.value_eur > self._best.value_eur + _NOISE_EUR:
                        self._best = found
                    return points
            # Reserve and outages are reckoned at the assembly's heads, by now too far off.
            try:
                solved, _ = mended(partial(assemblies.near, points, False), solved, budget)
            except (Infeasible, OutOfTime):
                break
        return points

    def _narrowed(self, reach: list[Reach], relaxed: Assembly[Model], lp: Relaxed) -> list[Reach]:
        """A plan that beats the best cannot waste much water, so its heads lie closer together."""
        assemblies = self._assemblies
        least_eur = self._units_gap_eur + _WIDE_GAP_EUR / self._budget.effort if self._dives else 0
        for _ in range(_NARROWINGS):
            if self._best is None or self._is_done() or self._gap_eur <= least_eur:
                break
            ranges, room_eur = Ranges(relaxed.problem.programme), self._gap_eur + 1
            ranges.follow_costs(lp.values, lp.reduced_costs, room_eur)
            narrower = [
                Reach(np.maximum(old.low, new.low), np.minimum(old.high, new.high))
                for old, new in zip(reach, reach_within(relaxed, ranges), strict=True)
            ]
            if assemblies.spread_m(narrower) > 0.8 * assemblies.spread_m(reach):
                break
            earlier, relaxed = relaxed, assemblies.relaxed(narrower)
            relaxed.problem.start_from(earlier.problem)
            lp = solve_relaxed(relaxed, self._budget, self._cautious)
            if lp.bound_eur >= self._bound_eur:
                break
            reach, self._bound_eur = narrower, lp.bound_eur
        return reach

    def _bound_with_whole_units(self, reach: list[Reach]) -> Points | None:
        """The relaxation's own choice of units is tried too."""
        budget, assemble = self._budget, partial(self._assemblies.relaxed, reach)
        if self._best:
            gap_eur = max(_ALLOWED_SHARE * budget.gap_eur, _LEFT_SHARE * self._gap_eur)
            budget = replace(budget, gap_eur=gap_eur, effort=_BOUND_EFFORT_SHARE * budget.effort)
        solved, proof = solve_tight(assemble(), assemble, budget)
        self._bound_eur = min(self._bound_eur, proof.value_eur + proof.gap_eur)
        return None if self._is_done() else self._settle(solved)

    def _at_fixed_heads(self, heads_m: list[np.ndarray]) -> Candidate[Model]:
        """If that leads to no plan at true heads either, the last one stands with its error."""
        fixed = self._assemblies.fixed
        self._settle(self._solve(partial(fixed, heads_m))[0])
        if self._best:
            return self._best
        assembly, proof = self._solve(partial(fixed, heads_m))
        for _ in range(_FIXED_ROUNDS):
            heads_m = [head.law.net_m(head.true_causes()) for head in assembly.heads]
            try:
                assembly, proof = self._solve(partial(fixed, heads_m))
            except (Infeasible, OutOfTime):
                break
        return Candidate(assembly, proof.value_eur)
