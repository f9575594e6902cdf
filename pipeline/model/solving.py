"""Solves one scenario, part by part where it can.

Reserves and grid connections join some plants into parts; only the market limits tie all parts
together. So each is first solved alone. If the sum keeps those limits it is the optimum, and
otherwise all are solved as one.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from pipeline.day_inputs import DayInputs
from pipeline.errors import HeadraceError
from pipeline.model.context import Context
from pipeline.model.diagnosis import no_plan
from pipeline.model.fleet import Fleet, Member, members_of, uncoupled_parts
from pipeline.model.linear import total
from pipeline.model.market import limit_position, marginal_costs_eur_mwh, sell, within_limits
from pipeline.model.outcome import Outcome
from pipeline.model.problem import Problem
from pipeline.model.programme import Infeasible, OutOfTime
from pipeline.model.refinements import Refinements
from pipeline.model.rounds import Assembly, solve_in_rounds
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import State
from pipeline.timeline import Timeline

# The share of the time limit that the uncoupled attempt may use when a coupled one may follow.
_TRIAL_SHARE = 0.2


@contextmanager
def explained(
    portfolio: Portfolio, timeline: Timeline, elastic: Callable[[], Assembly]
) -> Iterator[None]:
    try:
        yield
    except Infeasible:
        raise no_plan(elastic, timeline) from None
    except OutOfTime:
        raise HeadraceError(
            f"{timeline.day}: no plan was found in {portfolio.planning.time_limit_seconds:g} s. "
            "Raise planning.time_limit_seconds in portfolio.yaml."
        ) from None


def solve_horizon(portfolio: Portfolio, inputs: DayInputs, state: State) -> Outcome:
    return solve_part(portfolio, inputs, state, members_of(portfolio))


def solve_part(
    portfolio: Portfolio, inputs: DayInputs, state: State, members: list[Member]
) -> Outcome:
    solver = _Solver(portfolio, inputs, state, members)
    with explained(portfolio, inputs.timeline, solver.elastic):
        return solver.solve(portfolio.planning.time_limit_seconds)


class _Solver:
    def __init__(
        self, portfolio: Portfolio, inputs: DayInputs, state: State, members: list[Member]
    ) -> None:
        self._portfolio, self._inputs, self._state = portfolio, inputs, state
        self._members = members
        self._last: Callable[..., Assembly] | None = None

    def solve(self, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        portfolio, market = self._portfolio, self._portfolio.market
        limits_mw = (market.max_sale_mw, market.max_purchase_mw)
        parts = uncoupled_parts(portfolio, self._members)
        if limits_mw == (None, None):
            return self._apart(parts, deadline)
        if limits_mw != (0, 0) and sum(any(m.plants for m in part) for part in parts) > 1:
            with suppress(OutOfTime):
                trial = self._apart(parts, time.monotonic() + _TRIAL_SHARE * seconds)
                if not trial.timed_out and within_limits(
                    portfolio, self._inputs, trial.position_mw
                ):
                    return trial
        outcome = Outcome()
        self._solve_part(self._members, True, portfolio.planning.gap_eur, deadline, outcome)
        return outcome

    def elastic(self) -> Assembly:
        """The part that failed."""
        assert self._last is not None
        return self._last(elastic=True)

    def _apart(self, parts: list[list[Member]], deadline: float) -> Outcome:
        outcome = Outcome()
        for done, part in enumerate(parts):
            left = len(parts) - done
            gap_eur = max(self._portfolio.planning.gap_eur - outcome.gap_eur, 0) / left
            now = time.monotonic()
            self._solve_part(part, False, gap_eur, now + (deadline - now) / left, outcome)
        return outcome

    def _assemble(
        self, members: list[Member], coupled: bool, refinements: Refinements, elastic: bool = False
    ) -> Assembly[tuple[Fleet, list]]:
        problem = Problem(self._portfolio.planning.solver)
        context = Context(
            self._portfolio, self._inputs, self._state, problem, refinements, elastic=elastic
        )
        fleet = Fleet(context, members)
        sell(context, fleet.position_mw)
        rows = limit_position(context, fleet.position_mw) if coupled else []
        problem.aim_at(total(context.earnings_eur))
        return Assembly(problem, [(context, 1)], (fleet, rows))

    def _solve_part(
        self,
        members: list[Member],
        coupled: bool,
        gap_eur: float,
        deadline: float,
        outcome: Outcome,
    ) -> None:
        self._last = partial(self._assemble, members, coupled, Refinements())
        (fleet, rows), proof = solve_in_rounds(self._last, gap_eur, deadline)
        fleet.report(outcome)
        if rows:
            outcome.marginal_cost_eur_mwh = marginal_costs_eur_mwh(self._inputs, rows)
        outcome.value_eur += proof.value_eur
        outcome.gap_eur += proof.gap_eur
        outcome.timed_out |= proof.timed_out
