"""A problem whose units may be partly on, which bounds the one with whole units."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.planning.tightening import GRACE_SECONDS, Assembly, Budget
from pipeline.solver.background import in_background
from pipeline.solver.held import HeldProgramme
from pipeline.solver.programme import Infeasible, is_large

# At an effort of 1, the most that cautious calls of reserve may cost the relaxation.
_CAUTION_EUR = 750.0


class TooCautious(Exception):
    pass


class Relaxed(NamedTuple):
    bound_eur: float
    # By column, where that bound is reached.
    values: np.ndarray
    reduced_costs: np.ndarray


def dives(assembly: Assembly, budget: Budget) -> bool:
    """Whether its units are rounded from the relaxation, which is then the only bound."""
    solver = assembly.contexts[0][0].portfolio.planning.solver
    return is_large(assembly.problem.programme) and budget.effort < math.inf and solver == "HiGHS"


def solve_relaxed(assembly: Assembly, budget: Budget, cautious: bool) -> Relaxed:
    """Leaves the solution in the problem. A `cautious` one's bound has no limit on calls' water."""
    problem, programme = assembly.problem, assembly.problem.programme
    problem.require_consistent()
    held = HeldProgramme(programme)
    solve = partial(in_background, partial(held.solve, seconds=GRACE_SECONDS))
    if (cost_eur := solve()) == math.inf:
        raise Infeasible
    problem.accept(held.answer())
    programme.basis = held.basis()
    if cautious:
        held.drop_rows(programme.droppable_rows)
        cautious_eur, cost_eur = cost_eur, solve()
        if cautious_eur - cost_eur > max(budget.gap_eur, _CAUTION_EUR / budget.effort):
            raise TooCautious
    return Relaxed(-cost_eur, held.values(), held.reduced_costs())
