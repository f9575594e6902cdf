"""The bid first, and the dispatch once the scenario is known.

Scenarios that call for the same dispatch share one node of the model, and all nodes share the
components that are decided first. Delivering a given bid is the case of one scenario.
"""

import time
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial

from pipeline.day_inputs import DayInputs, Scenario
from pipeline.model.context import Context, Decided, Stage
from pipeline.model.fleet import Fleet, members_of
from pipeline.model.imbalance import Account
from pipeline.model.market import limit_position
from pipeline.model.outcome import Outcome
from pipeline.model.problem import Expr, Problem, total, value
from pipeline.model.refinements import Refinements
from pipeline.model.rounds import Assembly, solve_in_rounds
from pipeline.model.solving import explained
from pipeline.portfolio.portfolio import Portfolio
from pipeline.state import State

# By account: the main one, and that of the plants which bid apart, if any do.
Bids = list[list[float]]


@dataclass
class Solution:
    """An outcome per scenario, each with that scenario's value."""

    outcomes: list[Outcome]
    expected_eur: float


@dataclass
class _Model:
    bids_mw: list[list[Expr]]
    # By scenario.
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
    assemble = partial(
        _assemble, portfolio, inputs, state, bids_mw, decided, defaultdict(Refinements)
    )
    deadline = time.monotonic() + portfolio.planning.time_limit_seconds
    with explained(portfolio, inputs.timeline, partial(assemble, elastic=True)):
        model, proof = solve_in_rounds(assemble, portfolio.planning.gap_eur, deadline)
    bids = [list(map(value, account)) for account in model.bids_mw]
    dispatches: dict[Fleet, Outcome] = {}
    outcomes = []
    for fleet, value_eur in zip(model.fleets, model.values_eur, strict=True):
        if fleet not in dispatches:
            dispatches[fleet] = Outcome(
                bids_mw=bids, gap_eur=proof.gap_eur, timed_out=proof.timed_out
            )
            fleet.report(dispatches[fleet])
        flattery_eur = sum(
            e() for own in (fleet.context, fleet.context.common) if own for e in own.errors_eur
        )
        outcomes.append(replace(dispatches[fleet], value_eur=value(value_eur) - flattery_eur))
    chances = [scenario.probability for scenario in inputs.all_scenarios]
    return Solution(outcomes, sum(p * o.value_eur for p, o in zip(chances, outcomes, strict=True)))


def _assemble(
    portfolio: Portfolio,
    inputs: DayInputs,
    state: State,
    given_mw: Bids | None,
    decided: Decided | None,
    refinements: dict[Hashable, Refinements],
    elastic: bool = False,
) -> Assembly[_Model]:
    problem, scenarios, members = Problem(), inputs.all_scenarios, members_of(portfolio)
    stage = Stage[portfolio.uncertainty.fixed.upper()]
    common = Context(
        portfolio, inputs, state, problem, refinements[None], decided, None, stage, elastic
    )
    accounts = range(2 if portfolio.uncertainty.bid_apart else 1)
    bids_mw: list[list[Expr]] = given_mw or [
        [problem.variable(None) for _ in common.intervals] for _ in accounts
    ]
    if not given_mw:
        limit_position(common, [total(mws) for mws in zip(*bids_mw, strict=True)])

    nodes: dict[Hashable, tuple[Fleet, list[Account]]] = {}
    keys = [_node_key(portfolio, scenario) for scenario in scenarios]
    for key, scenario in zip(keys, scenarios, strict=True):
        if key not in nodes:
            own = inputs.in_scenario(scenario)
            if not _sees_price(portfolio, scenario):
                own = replace(own, price_eur_mwh=inputs.price_eur_mwh)
            context = Context(
                portfolio, own, state, problem, refinements[key], decided, common, stage, elastic
            )
            fleet = Fleet(context, members)
            positions = zip(accounts, _positions_mw(portfolio, fleet), bids_mw, strict=True)
            nodes[key] = fleet, [Account(context, *account) for account in positions]

    # As one variable each, or every row of the risk measure would repeat all their terms.
    earned = {key: _as_variable(fleet.context) for key, (fleet, _) in nodes.items()}
    shared_eur = _as_variable(common)
    values_eur = [
        total([shared_eur, earned[key], *(a.revenue_eur(s.price_eur_mwh) for a in nodes[key][1])])
        for key, s in zip(keys, scenarios, strict=True)
    ]
    chances = [scenario.probability for scenario in scenarios]
    problem.aim_at(_objective_eur(common, chances, values_eur, risk_neutral=bool(given_mw)))
    weights: dict[Hashable, float] = defaultdict(float)
    for key, chance in zip(keys, chances, strict=True):
        weights[key] += chance
    contexts = [
        (common, 1.0),
        *((fleet.context, weights[key]) for key, (fleet, _) in nodes.items()),
    ]
    return Assembly(problem, contexts, _Model(bids_mw, [nodes[key][0] for key in keys], values_eur))


def _sees_price(portfolio: Portfolio, scenario: Scenario) -> bool:
    """An unpaid surplus is the same at any price but a negative one."""
    unpaid = portfolio.imbalance.rule == "unpaid_surplus" and min(scenario.price_eur_mwh) >= 0
    return portfolio.uncertainty.dispatch_sees_price and not unpaid


def _node_key(portfolio: Portfolio, scenario: Scenario) -> Hashable:
    courses = [*scenario.inflow_m3s.values(), *scenario.available_mw.values()]
    courses += [scenario.price_eur_mwh] if _sees_price(portfolio, scenario) else []
    return tuple(map(tuple, courses))


def _positions_mw(portfolio: Portfolio, fleet: Fleet) -> list[list[Expr]]:
    if not (names := set(portfolio.uncertainty.bid_apart)):
        return [fleet.position_mw]
    apart_mw = [total(fleet.plant_mw[n][t] for n in sorted(names)) for t in fleet.context.intervals]
    return [[mw - own for mw, own in zip(fleet.position_mw, apart_mw, strict=True)], apart_mw]


def _as_variable(context: Context) -> Expr:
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
