"""Solves one scenario, part by part where it can.

Reserves and grid connections join some plants into parts; only the market limits tie all parts
together. So each is first solved alone. If the sum keeps those limits it is the optimum, and
otherwise all are solved as one.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import Timeline
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.context import Context
from pipeline.model.fleet import ComponentSpec, Fleet, component_specs
from pipeline.model.market import limit_position, marginal_costs_eur_mwh, sell, within_limits
from pipeline.model.outcome import Outcome
from pipeline.model.refinements import Refinements
from pipeline.planning.coupling import ties, uncoupled_parts
from pipeline.planning.diagnosis import no_plan
from pipeline.planning.rounds import Assembly, solve_in_rounds
from pipeline.planning.thermal_search import can_search, search
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.background import CORES, side_by_side
from pipeline.solver.collector import collector_paused
from pipeline.solver.linear import total, value
from pipeline.solver.problem import Problem
from pipeline.solver.programme import Infeasible, OutOfTime

# The share of the time limit that the uncoupled attempt may use when a coupled one may follow.
_TRIAL_SHARE = 0.2
# Parts up to this size are mostly Python, which threads would only slow down.
_SMALL_PLANT_INTERVALS = 100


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
    return solve_part(portfolio, inputs, state, component_specs(portfolio))


def solve_part(
    portfolio: Portfolio, inputs: DayInputs, state: State, specs: list[ComponentSpec]
) -> Outcome:
    solver = _Solver(portfolio, inputs, state, specs)
    with explained(portfolio, inputs.timeline, solver.elastic):
        return solver.solve(portfolio.planning.time_limit_seconds)


def whole_problem(
    portfolio: Portfolio, inputs: DayInputs, state: State, refinements: Refinements
) -> Assembly:
    """All parts in one programme."""
    specs = component_specs(portfolio)
    return _Solver(portfolio, inputs, state, specs).assemble(specs, True, refinements)


class _Solver:
    def __init__(
        self, portfolio: Portfolio, inputs: DayInputs, state: State, specs: list[ComponentSpec]
    ) -> None:
        self._portfolio, self._inputs, self._state = portfolio, inputs, state
        self._specs = specs
        self._tied = {name for tie in ties(portfolio) for name in tie}
        self._failed: dict[int, Callable[..., Assembly]] = {}

    def solve(self, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        portfolio, market = self._portfolio, self._portfolio.market
        limits_mw = (market.max_sale_mw, market.max_purchase_mw)
        parts = uncoupled_parts(portfolio, self._specs)
        if limits_mw == (None, None):
            return self._apart(parts, deadline)
        if limits_mw != (0, 0) and sum(any(spec.plants for spec in part) for part in parts) > 1:
            with suppress(OutOfTime):
                trial = self._apart(parts, time.monotonic() + _TRIAL_SHARE * seconds)
                if trial.status != "time_limit" and within_limits(
                    portfolio, self._inputs, trial.position_mw
                ):
                    return trial
        return self._solve_part(
            self._specs, True, portfolio.planning.gap_eur, deadline - time.monotonic()
        )

    def elastic(self) -> Assembly:
        """The first part that failed."""
        return self._failed[min(self._failed)](elastic=True)

    def _apart(self, parts: list[list[ComponentSpec]], deadline: float) -> Outcome:
        """Parts that need a solver share the gap and the cores. The answer depends on no timing."""
        outcome, portfolio, hard = Outcome(), self._portfolio, []
        for part in parts:
            plants = [name for spec in part for name in spec.plants]
            if len(part) == 1 and self._is_lone_unit(plants):
                search(portfolio, self._inputs, self._state, plants[0], outcome)
            elif len(part) == 1 and not part[0].reservoirs and set(plants) <= set(portfolio.farms):
                outcome.add(self._solve_part(part, False, 0, deadline - time.monotonic()))
            else:
                hard.append(part)
        for solved in self._solved_parts(hard, deadline) if hard else ():
            outcome.add(solved)
        return outcome

    def _solved_parts(self, parts: list[list[ComponentSpec]], deadline: float) -> list[Outcome]:
        plants = max(sum(len(spec.plants) for spec in part) for part in parts)
        are_small = plants * self._inputs.timeline.count <= _SMALL_PLANT_INTERVALS
        turns = len(parts) if are_small else math.ceil(len(parts) / CORES)
        solve = partial(
            self._solve_part,
            coupled=False,
            gap_eur=self._portfolio.planning.gap_eur / len(parts),
            seconds=(deadline - time.monotonic()) / turns,
        )
        if not are_small:
            return side_by_side(solve, parts)
        return list(map(collector_paused()(solve), parts))

    def _is_lone_unit(self, plants: list[str]) -> bool:
        portfolio = self._portfolio
        return (
            len(plants) == 1
            and plants[0] in portfolio.thermal_units
            and plants[0] not in self._tied
            and can_search(portfolio, self._inputs, plants[0])
        )

    def assemble(
        self,
        specs: list[ComponentSpec],
        coupled: bool,
        refinements: Refinements,
        elastic: bool = False,
    ) -> Assembly[tuple[Fleet, list]]:
        problem = Problem(self._portfolio.planning.solver)
        context = Context(
            self._portfolio, self._inputs, self._state, problem, refinements, elastic=elastic
        )
        fleet = Fleet(context, specs)
        sell(context, fleet.position_mw)
        rows = limit_position(context, fleet.position_mw) if coupled else []
        problem.aim_at(total(context.earnings_eur))
        return Assembly(problem, [(context, 1)], (fleet, rows))

    def _solve_part(
        self, specs: list[ComponentSpec], coupled: bool, gap_eur: float, seconds: float
    ) -> Outcome:
        assemble = partial(self.assemble, specs, coupled, Refinements())
        try:
            (fleet, rows), proof = solve_in_rounds(
                assemble, gap_eur, time.monotonic() + seconds, self._portfolio.planning.effort
            )
        except Infeasible:
            self._failed[self._specs.index(specs[0])] = assemble
            raise
        outcome = Outcome(
            value_eur=proof.value_eur - value(total(fleet.context.steering_eur)),
            gap_eur=proof.gap_eur,
            status=proof.status,
        )
        fleet.report(outcome)
        if rows:
            outcome.marginal_cost_eur_mwh = marginal_costs_eur_mwh(self._inputs, rows)
        return outcome
