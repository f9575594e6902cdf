"""Solves a problem again and again, until its approximations hold."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from pipeline.model.hydro.plant_head import OperatingPoint
from pipeline.planning.head_search import HeadSearch
from pipeline.planning.relaxation import TooCautious, dives, solve_relaxed
from pipeline.planning.tightening import Assembly, Budget, Model, solve_tight
from pipeline.solver.problem import Proof
from pipeline.solver.programme import Infeasible
from pipeline.solver.status import Status, worst_status

__all__ = ["Assembly", "solve_in_rounds"]


def solve_in_rounds(
    assemble: Callable[[], Assembly[Model]],
    gap_eur: float,
    deadline: float,
    effort: float = math.inf,
    start: list[OperatingPoint] | None = None,
) -> tuple[Model, Proof]:
    """A large river is first tried with cautious calls of reserve, which halves its rows.

    `start` is a plan that is known to be feasible, with a point for each plant that has a head.
    """
    budget, assembly = Budget(gap_eur, deadline, effort), assemble()
    programme = assembly.problem.programme

    def solve(assembly: Assembly[Model], cautious: bool) -> tuple[Model, Proof]:
        if assembly.heads:
            assembly, proof = HeadSearch(assembly, assemble, budget, cautious).run(start)
        else:
            assembly, proof = _without_heads(assembly, assemble, budget, cautious)
        assembly.problem.even_out()
        return assembly.model, proof

    if dives(assembly, budget) and programme.droppable_rows:
        assembly.set_cautious_calls(True)
        # An exact call needs more columns, so the same number means that no plant is cautious.
        if len((cautious := assemble()).problem.programme.low) < len(programme.low):
            with suppress(Infeasible, TooCautious):
                return solve(cautious, cautious=True)
        assembly.set_cautious_calls(False)
        assembly = assemble()
    return solve(assembly, cautious=False)


def _without_heads(
    assembly: Assembly[Model],
    assemble: Callable[[], Assembly[Model]],
    budget: Budget,
    cautious: bool,
) -> tuple[Assembly[Model], Proof]:
    bound_eur = solve_relaxed(assembly, budget, cautious).bound_eur if cautious else -math.inf
    assembly, proof = solve_tight(assembly, assemble, budget)
    if (gap_eur := bound_eur - proof.value_eur) > proof.gap_eur:
        status: Status = "effort_limit" if gap_eur > budget.gap_eur else "optimal"
        proof = replace(proof, gap_eur=gap_eur, status=worst_status([proof.status, status]))
    return assembly, proof
