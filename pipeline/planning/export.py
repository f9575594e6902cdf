"""A day's programme as a file, for another solver."""

import time
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from pipeline.day.inputs import DayInputs
from pipeline.day.state import Measurement, State
from pipeline.model.refinements import Refinements
from pipeline.planning.returning import with_return_paths
from pipeline.planning.rounds import solve_in_rounds
from pipeline.planning.splitting import whole_problem
from pipeline.planning.states import opening_state
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.programme import Infeasible, OutOfTime
from pipeline.solver.with_pulp import write


def export_day(
    portfolio: Portfolio,
    inputs: DayInputs,
    previous_state: State | None,
    measured: list[Measurement],
    path: Path,
) -> float:
    """Returns the objective's constant, which not every reader of such files keeps.

    The day is solved first, so that the file has the rows and heads that solving adds.
    """
    planning, refinements = portfolio.planning, Refinements()
    opening = opening_state(portfolio, previous_state, measured)
    inputs = with_return_paths(portfolio, inputs, opening)
    assemble = partial(whole_problem, portfolio, inputs, opening, refinements)
    with suppress(Infeasible, OutOfTime):
        solve_in_rounds(
            assemble,
            planning.gap_eur,
            time.monotonic() + planning.time_limit_seconds,
            planning.effort,
        )
    programme = assemble().problem.programme
    write(replace(programme, fixed_cost=0), path)
    return 0.0 - programme.fixed_cost
