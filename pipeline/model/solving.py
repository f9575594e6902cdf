"""Assembles components into problems, and solves them.

Only the market limits tie rivers, units and farms together. So each is first solved alone; if
the result keeps the limits it is the optimum, and otherwise all are solved as one.
"""

import time
from collections.abc import Callable
from functools import partial

from pipeline.day_inputs import DayInputs
from pipeline.errors import HeadraceError
from pipeline.model.context import Context
from pipeline.model.farm import Farm
from pipeline.model.market import limit_position, sell, within_limits
from pipeline.model.outcome import Component, Outcome
from pipeline.model.problem import Infeasible, OutOfTime, total
from pipeline.model.river import River
from pipeline.model.thermal import Thermal
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import rivers
from pipeline.state import State

Builder = Callable[[Context], Component]

# The share of the time limit that the uncoupled attempt may use when a coupled one may follow.
_TRIAL_SHARE = 0.2
# A solve that only mends curves gets this long even after the deadline: without it, no plan.
_LEAST_SECONDS = 1.0


def solve_horizon(portfolio: Portfolio, inputs: DayInputs, state: State) -> Outcome:
    limit_seconds = portfolio.planning.time_limit_seconds
    try:
        return _Solver(portfolio, inputs, state).solve(limit_seconds)
    except Infeasible:
        raise HeadraceError(
            f"{inputs.timeline.day}: no plan keeps every limit in portfolio.yaml. "
            "Check the release, spill and market limits against the inflows and contracts."
        ) from None
    except OutOfTime:
        raise HeadraceError(
            f"{inputs.timeline.day}: no plan was found in {limit_seconds:g} s. "
            "Raise planning.time_limit_seconds in portfolio.yaml."
        ) from None


class _Solver:
    def __init__(self, portfolio: Portfolio, inputs: DayInputs, state: State) -> None:
        self._portfolio, self._inputs, self._state = portfolio, inputs, state
        self._ordered: set[tuple[str, int]] = set()
        # Easy parts first: what they leave of the gap and the time goes to the rivers.
        self._builders: list[Builder] = [
            *(partial(Farm, name=name) for name in portfolio.wind_farms),
            *(partial(Thermal, name=name) for name in portfolio.thermal_units),
            *(partial(River, reservoirs=names) for names in rivers(portfolio.routes)),
        ]

    def solve(self, seconds: float) -> Outcome:
        deadline = time.monotonic() + seconds
        market = self._portfolio.market
        limits_mw = (market.max_sale_mw, market.max_purchase_mw)
        if limits_mw == (None, None):
            return self._apart(deadline)
        if limits_mw != (0, 0) and len(self._builders) > 1:
            try:
                trial = self._apart(time.monotonic() + _TRIAL_SHARE * seconds)
                if not trial.timed_out and within_limits(self._portfolio, self._inputs, trial):
                    return trial
            except OutOfTime:
                pass
        outcome = Outcome()
        gap_eur = self._portfolio.planning.gap_eur
        self._solve_part(self._builders, gap_eur, deadline, outcome, coupled=True)
        return outcome

    def _apart(self, deadline: float) -> Outcome:
        outcome = Outcome()
        for done, builder in enumerate(self._builders):
            left = len(self._builders) - done
            gap_eur = max(self._portfolio.planning.gap_eur - outcome.gap_eur, 0) / left
            now = time.monotonic()
            self._solve_part([builder], gap_eur, now + (deadline - now) / left, outcome)
        return outcome

    def _solve_part(
        self,
        builders: list[Builder],
        gap_eur: float,
        deadline: float,
        outcome: Outcome,
        coupled: bool = False,
    ) -> None:
        """Repeats until every unit is on its curve; each round relaxes the true problem."""
        rounds = 0
        while True:
            context = Context(self._portfolio, self._inputs, self._state, self._ordered)
            components = [build(context) for build in builders]
            power_mw = [total(c.power_mw[t] for c in components) for t in context.intervals]
            sell(context, power_mw)
            if coupled:
                limit_position(context, power_mw)
            seconds = max(deadline - time.monotonic(), _LEAST_SECONDS)
            proof = context.problem.solve(gap_eur, seconds)
            strays = _off_curve(components)
            if not strays:
                break
            rounds += 1
            # A stray that keeps moving to another interval is stopped in all of them.
            everywhere = {(key, t) for key, _ in strays for t in context.intervals}
            self._ordered |= strays if rounds < 3 and not proof.timed_out else everywhere
        for component in components:
            component.report(outcome)
        outcome.gap_eur += proof.gap_eur
        outcome.timed_out |= proof.timed_out


def _off_curve(components: list[Component]) -> set[tuple[str, int]]:
    return {
        (machines.key, t)
        for river in components
        if isinstance(river, River)
        for plant in river.plants.values()
        for machines in (*plant.turbines, *plant.pumps)
        for t in machines.off_curve()
    }
