"""Solves a problem again and again, until its approximations hold."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from pipeline.model.context import Context
from pipeline.solver.background import in_background
from pipeline.solver.held import HeldProgramme
from pipeline.solver.problem import Problem, Proof
from pipeline.solver.programme import Infeasible, OutOfTime, Stopping, is_large
from pipeline.solver.status import Status, worst_status

Model = TypeVar("Model")

# A solve that only mends curves gets this long even after the deadline: without it, no plan.
_LEAST_SECONDS = 1.0
# A first plan may take this long, whatever the time limit: a late bid is better than none.
_GRACE_SECONDS = 120.0
# Solves with new heads, before the flows are pinned.
HEAD_ROUNDS = 2
# Of the time left, a free solve leaves this share for mending its solution.
_MENDING_SHARE = 0.1

# At an effort of 1, the most that cautious calls of reserve may cost the relaxation.
_CAUTION_EUR = 750.0


class _TooCautious(Exception):
    pass


@dataclass
class Assembly(Generic[Model]):
    """A problem with its objective set. `contexts` come with their weight in it."""

    problem: Problem
    contexts: Sequence[tuple[Context, float]]
    model: Model

    def tighten(self) -> bool:
        """Notes what the next round must add, if anything."""
        return bool(sum(t() for context, _ in self.contexts for t in context.tighteners))

    def update_heads(self, pin: bool) -> bool:
        return bool(sum(u(pin) for context, _ in self.contexts for u in context.head_updaters))

    def set_cautious_calls(self, cautious: bool) -> None:
        for context, _ in self.contexts:
            context.refinements.cautious_calls = cautious

    def solve(self, stopping: Stopping) -> tuple[Proof, float]:
        """Its value less the approximations' error, and the most that any plan has."""
        errors = [(w, error) for context, w in self.contexts for error in context.errors_eur]
        gap_eur, seconds = (
            stopping.gap * (0.7 if errors else 1),
            max(stopping.seconds, _LEAST_SECONDS),
        )
        proof = self.problem.solve(replace(stopping, gap=gap_eur, seconds=seconds))
        error_eur = sum(weight * error() for weight, error in errors)
        true = replace(
            proof, gap_eur=proof.gap_eur + error_eur, value_eur=proof.value_eur - error_eur
        )
        return true, proof.value_eur + proof.gap_eur


class _Candidate(NamedTuple, Generic[Model]):
    """A solved assembly whose approximations hold."""

    assembly: Assembly[Model]
    value_eur: float


@dataclass(frozen=True)
class _Budget:
    gap_eur: float
    deadline: float
    effort: float

    def stopping(self, gap_share: float, time_share: float, has_plan: bool) -> Stopping:
        seconds = time_share * (self.deadline - time.monotonic())
        grace_seconds = 0.0 if has_plan or self.effort == math.inf else _GRACE_SECONDS
        return Stopping(gap_share * self.gap_eur, seconds, self.effort, grace_seconds)


def solve_in_rounds(
    assemble: Callable[[], Assembly[Model]],
    gap_eur: float,
    deadline: float,
    effort: float = math.inf,
    head_rounds: int = HEAD_ROUNDS,
) -> tuple[Model, Proof]:
    """A large river is first tried with cautious calls of reserve, which halves its rows."""
    budget, assembly = _Budget(gap_eur, deadline, effort), assemble()
    programme, planning = assembly.problem.programme, assembly.contexts[0][0].portfolio.planning
    dives = is_large(programme) and effort < math.inf and planning.solver == "HiGHS"
    if dives and programme.droppable_rows:
        assembly.set_cautious_calls(True)
        # An exact call needs more columns, so the same number means that no plant is cautious.
        if len((cautious := assemble()).problem.programme.low) < len(programme.low):
            with suppress(Infeasible, _TooCautious):
                return _solve_with_heads(cautious, assemble, budget, head_rounds, cautious=True)
        assembly.set_cautious_calls(False)
        assembly = assemble()
    return _solve_with_heads(assembly, assemble, budget, head_rounds, cautious=False)


def _bound_with_free_calls_eur(assembly: Assembly, budget: _Budget) -> float:
    """Of the relaxation with no limit on a call's water, which the exact optimum cannot exceed."""
    assembly.problem.require_consistent()
    programme = assembly.problem.programme
    held = HeldProgramme(programme)
    solve = partial(in_background, partial(held.solve, seconds=_GRACE_SECONDS))
    if (cautious_cost_eur := solve()) == math.inf:
        raise Infeasible
    programme.basis = held.basis()
    held.drop_rows(programme.droppable_rows)
    least_cost_eur = solve()
    if cautious_cost_eur - least_cost_eur > max(budget.gap_eur, _CAUTION_EUR / budget.effort):
        raise _TooCautious
    return -least_cost_eur


def _solve_with_heads(
    assembly: Assembly[Model],
    assemble: Callable[[], Assembly[Model]],
    budget: _Budget,
    head_rounds: int,
    cautious: bool,
) -> tuple[Model, Proof]:
    """A hard problem is solved freely once: new heads are then fitted with its units held."""
    if is_large(assembly.problem.programme) and _take_relaxations_heads(assembly):
        relaxed, assembly = assembly, assemble()
        assembly.problem.start_from(relaxed.problem)
    bound_eur = _bound_with_free_calls_eur(assembly, budget) if cautious else -math.inf
    assembly, proof = _solve_tight(assembly, assemble, budget)
    if (gap_eur := bound_eur - proof.value_eur) > proof.gap_eur:
        status: Status = "effort_limit" if gap_eur > budget.gap_eur else "optimal"
        proof = replace(proof, gap_eur=gap_eur, status=worst_status([proof.status, status]))
    for done in range(head_rounds + 1):
        pin = done == head_rounds or proof.status == "time_limit"
        if not assembly.update_heads(pin):
            break
        held = cautious or proof.status == "effort_limit"
        held |= pin and is_large(assembly.problem.programme)
        try:
            if held:
                assembly, value_eur = _mended(assemble, assembly, budget)
                again = replace(proof, value_eur=value_eur)
            else:
                assembly, again = _solve_tight(assemble(), assemble, budget)
        except (Infeasible, OutOfTime):
            # New heads may not fit the limits. Then the last plan stands, with its head error.
            break
        if held or pin:
            # With units or flows held the gap says little, so that of the last free solve counts.
            lost_eur = max(proof.value_eur - again.value_eur, 0) if held else 0
            again = Proof(
                max(proof.gap_eur + lost_eur, again.gap_eur),
                worst_status([proof.status, again.status]),
                again.value_eur,
            )
        proof = again
        if pin:
            break
    assembly.problem.even_out()
    return assembly.model, proof


def _take_relaxations_heads(assembly: Assembly) -> bool:
    """They are near the true ones, and cost little. Says whether any head has changed."""
    if not any(
        plant.head for c, _ in assembly.contexts[:1] for plant in c.portfolio.hydro_plants.values()
    ):
        return False
    held = HeldProgramme(assembly.problem.programme)
    if in_background(lambda: held.solve(seconds=_GRACE_SECONDS)) == math.inf:
        return False
    assembly.problem.accept(held.answer())
    return assembly.update_heads(pin=False)


def _solve_tight(
    assembly: Assembly[Model], assemble: Callable[[], Assembly[Model]], budget: _Budget
) -> tuple[Assembly[Model], Proof]:
    """Each free solve is of a relaxation, and so bounds the optimum.

    A solution that needs mending is first mended with its commitments held, which is quick. Only
    if that ends too far from the bound is the tightened problem solved freely again.
    """
    best: _Candidate[Model] | None = None
    bound_eur = math.inf
    while True:
        try:
            proof, round_bound_eur = assembly.solve(
                budget.stopping(1, 1 - _MENDING_SHARE, bool(best))
            )
        except OutOfTime:
            if best is None:
                raise
            return best.assembly, Proof(bound_eur - best.value_eur, "time_limit", best.value_eur)
        bound_eur = min(bound_eur, round_bound_eur)
        sound, candidate = not assembly.tighten(), None
        with suppress(Infeasible, OutOfTime):
            candidate = (
                _Candidate(assembly, proof.value_eur)
                if sound
                else _mended(assemble, assembly, budget)
            )
        if candidate and (best is None or candidate.value_eur > best.value_eur):
            best = candidate
        if best:
            gap_eur = max(bound_eur - best.value_eur, 0)
            proven = gap_eur <= budget.gap_eur + 1e-6 or (sound and proof.status == "optimal")
            if proven:
                return best.assembly, Proof(gap_eur, "optimal", best.value_eur)
            if proof.status == "effort_limit":
                return best.assembly, Proof(gap_eur, "effort_limit", best.value_eur)
            if proof.status == "time_limit" or time.monotonic() > budget.deadline:
                return best.assembly, Proof(gap_eur, "time_limit", best.value_eur)
        assembly = assemble()


def _mended(
    assemble: Callable[[], Assembly[Model]], solved: Assembly[Model], budget: _Budget
) -> _Candidate[Model]:
    counts = solved.problem.series_values()
    while True:
        assembly = assemble()
        assembly.problem.hold_series(counts)
        assembly.problem.start_from(solved.problem)
        proof, _ = assembly.solve(budget.stopping(0.1, 0.5, has_plan=False))
        if not assembly.tighten():
            return _Candidate(assembly, proof.value_eur)
