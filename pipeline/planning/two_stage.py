"""The bid first, and the dispatch once the scenario is known.

Scenarios that call for the same dispatch share one node of the model, and all nodes share the
components that are decided first. Delivering a given bid is the case of one scenario.
"""

import time
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from pipeline.day.inputs import DayInputs, Scenario
from pipeline.day.state import State
from pipeline.model.context import Context, Decided, Stage
from pipeline.model.fleet import ComponentSpec, Fleet, component_specs
from pipeline.model.hydro.cuts import cut_small_volumes
from pipeline.model.imbalance import Account
from pipeline.model.market import limit_position, sell
from pipeline.model.outcome import Outcome
from pipeline.model.refinements import Refinements
from pipeline.planning.rounds import HEAD_ROUNDS, Assembly, solve_in_rounds
from pipeline.planning.splitting import explained
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.linear import Expr, total, value
from pipeline.solver.problem import Problem, Proof

# Given volumes settle on their heads by themselves, and pinning the flows early would miss them.
_FIRM_HEAD_ROUNDS = 5

# By account: the main one, and that of the plants which bid apart, if any do.
Bids = list[list[float]]


@dataclass(frozen=True)
class Task:
    """Some or all of a portfolio's components, in the scenarios of `inputs`."""

    portfolio: Portfolio
    inputs: DayInputs
    state: State
    specs: list[ComponentSpec]
    decided: Decided | None = None
    # In place of the portfolio's.
    gap_eur: float | None = None
    seconds: float | None = None
    effort: float | None = None
    # By plant, the heads to begin with in place of the opening ones.
    head_m: dict[str, list[float]] = field(default_factory=dict)


@dataclass(frozen=True)
class _Terms:
    # Of the first intervals; for the others the bid is free.
    given_mw: Bids | None = None
    firm: bool = False
    # The bid depends on the price.
    curves: bool = False
    relaxed: bool = False


@dataclass
class Solution:
    """An outcome per scenario, each with that scenario's value."""

    outcomes: list[Outcome]
    expected_eur: float


@dataclass
class _Model:
    """By scenario."""

    bids_mw: list[list[list[Expr]]]
    fleets: list[Fleet]
    values_eur: list[Expr]


def solve_two_stage(
    portfolio: Portfolio,
    inputs: DayInputs,
    state: State,
    bids_mw: Bids | None = None,
    decided: Decided | None = None,
) -> Solution:
    """With `bids_mw`, only the dispatch is left to choose, and risk plays no part."""
    return _solution(
        Task(portfolio, inputs, state, component_specs(portfolio), decided), _Terms(bids_mw)
    )


def deliver(task: Task, volumes_mw: list[float]) -> Outcome:
    """The cheapest plan that keeps as close to the volumes as it can."""
    return _solution(task, _Terms([volumes_mw], firm=True)).outcomes[0]


@dataclass(frozen=True)
class CurveSolution:
    """By scenario."""

    bids_mw: np.ndarray
    fleets: list[Fleet]
    proof: Proof


def solve_curves(task: Task, relaxed: bool) -> CurveSolution:
    """Bids that never fall as an interval's price rises."""
    model, proof = _solve(task, _Terms(curves=True, relaxed=relaxed))
    bids_mw = np.array([list(map(value, accounts[0])) for accounts in model.bids_mw])
    return CurveSolution(bids_mw, model.fleets, proof)


def _solve(task: Task, terms: _Terms) -> tuple[_Model, Proof]:
    planning = task.portfolio.planning
    assemble = partial(
        _assemble, task, terms, defaultdict(lambda: Refinements(head_m=dict(task.head_m)))
    )
    deadline = time.monotonic() + (
        planning.time_limit_seconds if task.seconds is None else task.seconds
    )
    with explained(task.portfolio, task.inputs.timeline, partial(assemble, elastic=True)):
        return solve_in_rounds(
            assemble,
            planning.gap_eur if task.gap_eur is None else task.gap_eur,
            deadline,
            planning.effort if task.effort is None else task.effort,
            _FIRM_HEAD_ROUNDS if terms.firm else HEAD_ROUNDS,
        )


def _solution(task: Task, terms: _Terms) -> Solution:
    model, proof = _solve(task, terms)
    bids = [list(map(value, account)) for account in model.bids_mw[0]]
    dispatches: dict[Fleet, Outcome] = {}
    outcomes = []
    for fleet, value_eur in zip(model.fleets, model.values_eur, strict=True):
        if fleet not in dispatches:
            dispatches[fleet] = Outcome(
                bids_mw=bids,
                gap_eur=proof.gap_eur,
                timed_out=proof.timed_out,
                effort_spent=proof.effort_spent,
            )
            fleet.report(dispatches[fleet])
        contexts = [own for own in (fleet.context, fleet.context.common) if own]
        error_eur = sum(error() for own in contexts for error in own.errors_eur)
        steering_eur = sum(value(total(own.steering_eur)) for own in contexts)
        true_eur = value(value_eur) - error_eur - steering_eur
        outcomes.append(replace(dispatches[fleet], value_eur=true_eur))
    chances = [scenario.probability for scenario in task.inputs.all_scenarios]
    return Solution(outcomes, sum(p * o.value_eur for p, o in zip(chances, outcomes, strict=True)))


def _assemble(
    task: Task, terms: _Terms, refinements: dict[Hashable, Refinements], elastic: bool = False
) -> Assembly[_Model]:
    portfolio, inputs, scenarios = task.portfolio, task.inputs, task.inputs.all_scenarios
    # After the auction, the plants are free to follow its result.
    stage = Stage.BID if terms.curves or terms.firm else Stage[portfolio.uncertainty.fixed.upper()]
    context = partial(
        Context,
        portfolio,
        state=task.state,
        problem=Problem(portfolio.planning.solver),
        decided=task.decided,
        stage=stage,
        elastic=elastic,
        relaxed=terms.relaxed,
    )
    common = context(inputs, refinements=refinements[None])
    keys = [
        (
            s.physical_key,
            tuple(s.price_eur_mwh) if terms.curves or _sees_price(portfolio, s) else None,
        )
        for s in scenarios
    ]
    fleets: dict[Hashable, Fleet] = {}
    for key, scenario in zip(keys, scenarios, strict=True):
        if key not in fleets:
            own = replace(
                inputs.in_scenario(scenario), price_eur_mwh=list(key[1] or inputs.price_eur_mwh)
            )
            fleets[key] = Fleet(
                context(own, refinements=refinements[key], common=common), task.specs
            )

    common.problem.programme.copies = len(fleets)

    # With prices as the only unknown, a curve's volumes are delivered exactly.
    exact = terms.curves and len({physical for physical, _ in keys}) == 1
    bids_mw = _bids_mw(common, terms, fleets, exact)
    firm = len(terms.given_mw[0]) if terms.firm and terms.given_mw else 0
    accounts = {
        key: [
            Account(fleet.context, number, position_mw, bid_mw, firm)
            for number, (position_mw, bid_mw) in enumerate(
                zip(_positions_mw(portfolio, fleet), bids_mw[key], strict=True)
            )
            if not exact
        ]
        for key, fleet in fleets.items()
    }
    if firm and not portfolio.uncertainty.bid_apart:
        for node, fleet in fleets.items():
            volumes_mw, surplus_mw = bids_mw[node][0][:firm], accounts[node][0].surplus_mw
            cut_small_volumes(
                common.problem, fleet.rivers, fleet.position_mw, volumes_mw, surplus_mw
            )
    for fleet in fleets.values() if exact else ():
        sell(fleet.context, fleet.position_mw)

    earned = {key: _as_variable(fleet.context) for key, fleet in fleets.items()}
    shared_eur = _as_variable(common)
    values_eur = [
        total([shared_eur, earned[key], *(a.revenue_eur(s.price_eur_mwh) for a in accounts[key])])
        for key, s in zip(keys, scenarios, strict=True)
    ]
    chances = [scenario.probability for scenario in scenarios]
    common.problem.aim_at(_objective_eur(common, chances, values_eur, bool(terms.given_mw)))
    weights: dict[Hashable, float] = defaultdict(float)
    for key, chance in zip(keys, chances, strict=True):
        weights[key] += chance
    contexts = [(common, 1.0), *((fleet.context, weights[key]) for key, fleet in fleets.items())]
    model = _Model([bids_mw[key] for key in keys], [fleets[key] for key in keys], values_eur)
    return Assembly(common.problem, contexts, model)


def _bids_mw(
    common: Context, terms: _Terms, fleets: dict[Any, Fleet], exact: bool
) -> dict[Hashable, list[list[Expr]]]:
    """By node and account."""
    problem = common.problem
    if not terms.curves:
        given = terms.given_mw or [
            [] for _ in range(2 if common.portfolio.uncertainty.bid_apart else 1)
        ]
        accounts = [
            [*own, *(problem.variable(None) for _ in common.intervals[len(own) :])] for own in given
        ]
        limit_position(common, [total(mws) for mws in zip(*accounts, strict=True)], len(given[0]))
        return dict.fromkeys(fleets, accounts)
    by_prices = {
        prices: fleet.position_mw if exact else [problem.variable(None) for _ in common.intervals]
        for (_, prices), fleet in fleets.items()
    }
    for t in range(common.inputs.timeline.kept):
        for low, high in pairwise(sorted(by_prices, key=lambda prices: prices[t])):
            add_row = problem.equal if low[t] == high[t] else problem.at_most
            add_row(by_prices[low][t], by_prices[high][t])
    for (_, prices), fleet in fleets.items():
        limit_position(fleet.context, by_prices[prices])
    return {key: [by_prices[key[1]]] for key in fleets}


def _sees_price(portfolio: Portfolio, scenario: Scenario) -> bool:
    """An unpaid surplus is the same at any price but a negative one."""
    unpaid = portfolio.imbalance.rule == "unpaid_surplus" and min(scenario.price_eur_mwh) >= 0
    return portfolio.uncertainty.dispatch_sees_price and not unpaid


def _positions_mw(portfolio: Portfolio, fleet: Fleet) -> list[list[Expr]]:
    if not (names := set(portfolio.uncertainty.bid_apart)):
        return [fleet.position_mw]
    apart_mw = [total(fleet.plant_mw[n][t] for n in sorted(names)) for t in fleet.context.intervals]
    return [[mw - own for mw, own in zip(fleet.position_mw, apart_mw, strict=True)], apart_mw]


def _as_variable(context: Context) -> Expr:
    """Or else every row of the risk measure would repeat all its terms."""
    if not context.portfolio.uncertainty.risk_weight:
        return total(context.earnings_eur)
    earned_eur = context.problem.variable(None)
    context.problem.equal(earned_eur, total(context.earnings_eur))
    return earned_eur


def _objective_eur(
    common: Context, chances: list[float], values_eur: list[Expr], risk_neutral: bool
) -> Expr:
    """The expectation, mixed with the CVaR in its usual linear form."""
    options, problem = common.portfolio.uncertainty, common.problem
    expected_eur = total(chance * eur for chance, eur in zip(chances, values_eur, strict=True))
    if risk_neutral or not options.risk_weight:
        return expected_eur
    threshold_eur, below_eur = problem.variable(None), []
    for chance, eur in zip(chances, values_eur, strict=True):
        shortfall_eur = problem.variable()
        problem.at_most(threshold_eur - eur, shortfall_eur)
        below_eur.append(chance / options.risk_tail * shortfall_eur)
    cvar_eur = threshold_eur - total(below_eur)
    return (1 - options.risk_weight) * expected_eur + options.risk_weight * cvar_eur
