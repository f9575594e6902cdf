"""Solves a problem again and again, until its curves and squares hold."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

from pipeline.model.context import Context
from pipeline.model.hydro.plant_head import PlantHead
from pipeline.solver.problem import Problem, Proof
from pipeline.solver.programme import Infeasible, OutOfTime, Stopping

Model = TypeVar("Model")

# A solve that only mends curves gets this long even after the deadline: without it, no plan.
_LEAST_SECONDS = 1.0
# A first plan may take this long, whatever the time limit: a late bid is better than none.
GRACE_SECONDS = 120.0
# Of the time left, a free solve leaves this share for mending its solution.
_MENDING_SHARE = 0.1


@dataclass
class Assembly(Generic[Model]):
    """A problem with its objective set. `contexts` come with their weight in it."""

    problem: Problem
    contexts: Sequence[tuple[Context, float]]
    model: Model

    def tighten(self) -> bool:
        """Notes what the next round must add, if anything."""
        return bool(sum(t() for context, _ in self.contexts for t in context.tighteners))

    @property
    def heads(self) -> list[PlantHead]:
        """A plant that scenarios share has the head of the last of them."""
        heads = [head for context, _ in self.contexts for head in context.heads]
        return list({id(head.plant): head for head in heads}.values())

    def set_power_open(self, is_open: bool) -> None:
        for context, _ in self.contexts:
            context.refinements.power_is_open = is_open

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


class Candidate(NamedTuple, Generic[Model]):
    """A solved assembly whose approximations hold."""

    assembly: Assembly[Model]
    value_eur: float


@dataclass(frozen=True)
class Budget:
    gap_eur: float
    deadline: float
    effort: float

    def stopping(self, gap_share: float, time_share: float, has_plan: bool) -> Stopping:
        seconds = time_share * (self.deadline - time.monotonic())
        grace_seconds = 0.0 if has_plan or self.effort == math.inf else GRACE_SECONDS
        return Stopping(gap_share * self.gap_eur, seconds, self.effort, grace_seconds)


def solve_tight(
    assembly: Assembly[Model], assemble: Callable[[], Assembly[Model]], budget: Budget
) -> tuple[Assembly[Model], Proof]:
    """Each free solve is of a relaxation, and so bounds the optimum.

    A solution that needs mending is first mended with its commitments held, which is quick. Only
    if that ends too far from the bound is the tightened problem solved freely again.
    """
    best: Candidate[Model] | None = None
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
                Candidate(assembly, proof.value_eur)
                if sound
                else mended(assemble, assembly, budget)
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


def mended(
    assemble: Callable[[], Assembly[Model]], solved: Assembly[Model], budget: Budget
) -> Candidate[Model]:
    counts = solved.problem.series_values()
    while True:
        assembly = assemble()
        assembly.problem.hold_series(counts)
        assembly.problem.start_from(solved.problem)
        proof, _ = assembly.solve(budget.stopping(0.1, 0.5, has_plan=False))
        if not assembly.tighten():
            return Candidate(assembly, proof.value_eur)
