"""Solves a problem again and again, until its approximations hold."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from pipeline.model.context import Context
from pipeline.model.linear import value
from pipeline.model.problem import Problem, Proof
from pipeline.model.programme import Infeasible, OutOfTime

Model = TypeVar("Model")

# A solve that only mends curves gets this long even after the deadline: without it, no plan.
_LEAST_SECONDS = 1.0
# Solves with new heads, before the flows are pinned.
_HEAD_ROUNDS = 2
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
        return bool(sum(t() for own, _ in self.contexts for t in own.tighteners))

    def update_heads(self, pin: bool) -> bool:
        return bool(sum(u(pin) for own, _ in self.contexts for u in own.head_updaters))

    def solve(self, gap_eur: float, seconds: float) -> tuple[Proof, float]:
        """Its value less what the approximations flatter it by, and the most that any plan has."""
        errors = [(w, error) for own, w in self.contexts for error in own.errors_eur]
        proof = self.problem.solve(gap_eur * (0.7 if errors else 1), max(seconds, _LEAST_SECONDS))
        error_eur = sum(weight * error() for weight, error in errors)
        true = Proof(proof.gap_eur + error_eur, proof.timed_out, proof.value_eur - error_eur)
        return true, proof.value_eur + proof.gap_eur


def solve_in_rounds(
    assemble: Callable[[], Assembly[Model]], gap_eur: float, deadline: float
) -> tuple[Model, Proof]:
    assembly, proof = _solve_tight(assemble, gap_eur, deadline)
    for done in range(_HEAD_ROUNDS + 1):
        pin = done == _HEAD_ROUNDS or proof.timed_out
        if not assembly.update_heads(pin):
            break
        try:
            assembly, again = _solve_tight(assemble, gap_eur, deadline)
        except (Infeasible, OutOfTime):
            # New heads may not fit the limits. Then the last plan stands, with its head error.
            break
        if pin:
            # With pinned flows the gap says little, so that of the last free solve counts.
            gap = max(proof.gap_eur, again.gap_eur)
            return assembly.model, Proof(gap, proof.timed_out or again.timed_out, again.value_eur)
        proof = again
    return assembly.model, proof


def _solve_tight(
    assemble: Callable[[], Assembly[Model]], gap_eur: float, deadline: float
) -> tuple[Assembly[Model], Proof]:
    """Each free solve is of a relaxation, and so bounds the optimum.

    A solution that needs mending is first mended with its commitments held, which is quick. Only
    if that ends too far from the bound is the tightened problem solved freely again.
    """
    best: tuple[Assembly[Model], float] | None = None
    bound_eur = math.inf
    while True:
        assembly = assemble()
        try:
            seconds = (deadline - time.monotonic()) * (1 - _MENDING_SHARE)
            proof, own_bound_eur = assembly.solve(gap_eur, seconds)
        except OutOfTime:
            if best is None:
                raise
            return best[0], Proof(bound_eur - best[1], True, best[1])
        bound_eur = min(bound_eur, own_bound_eur)
        sound = not assembly.tighten()
        found = (
            (assembly, proof.value_eur) if sound else _mended(assemble, assembly, gap_eur, deadline)
        )
        if found and (best is None or found[1] > best[1]):
            best = found
        if best:
            left_eur = max(bound_eur - best[1], 0)
            proven = left_eur <= gap_eur + 1e-6 or (sound and not proof.timed_out)
            if proven or proof.timed_out or time.monotonic() > deadline:
                return best[0], Proof(left_eur, not proven, best[1])


def _mended(
    assemble: Callable[[], Assembly[Model]],
    solved: Assembly[Model],
    gap_eur: float,
    deadline: float,
) -> tuple[Assembly[Model], float] | None:
    counts = [round(value(count)) for count in solved.problem.commitments]
    while True:
        assembly = assemble()
        assembly.problem.hold_commitments(counts)
        try:
            proof, _ = assembly.solve(gap_eur / 10, (deadline - time.monotonic()) / 2)
        except (Infeasible, OutOfTime):
            return None
        if not assembly.tighten():
            return assembly, proof.value_eur
