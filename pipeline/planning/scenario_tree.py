"""The parts of every programme that bids first and dispatches once the scenario is known.

Scenarios that call for the same dispatch share one node, and all nodes share the components that
are decided first. A job builds a tree, adds its bids and their accounts, and gives it an objective.
"""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from pipeline.day.inputs import Scenario
from pipeline.model.context import Context, Stage
from pipeline.model.fleet import Fleet
from pipeline.model.imbalance import Account
from pipeline.model.market import limit_position
from pipeline.model.outcome import Outcome
from pipeline.model.refinements import Refinements
from pipeline.planning.risk import expectation_eur, risk_adjusted_eur
from pipeline.planning.rounds import Assembly, solve_in_rounds
from pipeline.planning.splitting import explained
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.linear import Expr, total, value
from pipeline.solver.problem import Problem, Proof, Row

# By account: the main one, and that of the plants which bid apart, if any do.
Bids = list[list[float]]


class NodeKey(NamedTuple):
    physical: tuple
    # Empty if the dispatch does not depend on them.
    prices_eur_mwh: tuple[float, ...]


@dataclass
class Node:
    """One dispatch, and the bid that it is settled against."""

    fleet: Fleet
    # By account and interval.
    bids_mw: list[list[Expr]] = field(default_factory=list)
    accounts: list[Account] = field(default_factory=list)

    def open_accounts(self) -> None:
        """Settles the difference between dispatch and bid as imbalance."""
        pairs = zip(account_positions_mw(self.fleet), self.bids_mw, strict=True)
        self.accounts = [
            Account(self.fleet.context, number, position_mw, bid_mw)
            for number, (position_mw, bid_mw) in enumerate(pairs)
        ]


@dataclass
class Round:
    """One assembly of a task. The refinements are those that earlier rounds have noted."""

    task: Task
    # By node, and under None for what the nodes share.
    refinements: dict[NodeKey | None, Refinements]
    elastic: bool = False


@dataclass
class Solution:
    """An outcome per scenario, each with that scenario's value."""

    outcomes: list[Outcome]
    expected_eur: float


class ScenarioTree:
    def __init__(
        self, round_: Round, stage: Stage, by_price: bool = False, relaxed: bool = False
    ) -> None:
        """All nodes share `stage`. With `by_price`, scenarios of unlike prices never share one."""
        task = round_.task
        portfolio, inputs = task.portfolio, task.inputs
        self.problem = Problem(portfolio.planning.solver)
        context = partial(
            Context,
            portfolio,
            state=task.state,
            problem=self.problem,
            decided=task.decided,
            stage=stage,
            elastic=round_.elastic,
            relaxed=relaxed,
            giving_way=task.giving_way,
        )
        self.common = context(inputs, refinements=round_.refinements[None])
        self._scenarios = inputs.all_scenarios
        self._chances = [scenario.probability for scenario in self._scenarios]
        self._values_eur: list[Expr] = []
        self._keys: list[NodeKey] = []
        self.nodes: dict[NodeKey, Node] = {}
        self.market_rows: list[tuple[Row, Row]] = []
        for scenario in self._scenarios:
            prices = scenario.price_eur_mwh if by_price or _sees_price(portfolio, scenario) else []
            self._keys.append(key := NodeKey(scenario.physical_key, tuple(prices)))
            if key not in self.nodes:
                node_inputs = replace(
                    inputs.in_scenario(scenario), price_eur_mwh=list(prices or inputs.price_eur_mwh)
                )
                node_context = context(
                    node_inputs, refinements=round_.refinements[key], common=self.common
                )
                self.nodes[key] = Node(Fleet(node_context, task.specs))
        self.problem.programme.copies = len(self.nodes)

    @property
    def scenario_nodes(self) -> list[Node]:
        return [self.nodes[key] for key in self._keys]

    def share_bid(self, given_mw: Bids) -> None:
        """One bid for all nodes: given in the first intervals, and free in the others."""
        problem, intervals = self.problem, self.common.intervals
        bids_mw: list[list[Expr]] = [
            [*account_mw, *(problem.variable(None) for _ in intervals[len(account_mw) :])]
            for account_mw in given_mw
        ]
        position_mw = [total(mws) for mws in zip(*bids_mw, strict=True)]
        for node in self.nodes.values():
            node.bids_mw = bids_mw
        self.market_rows = limit_position(self.common, position_mw, len(given_mw[0]))

    def aim_at_expectation(self) -> "Assembly[ScenarioTree]":
        self._add_values()
        return self._assembly(expectation_eur(self._chances, self._values_eur))

    def aim_with_risk(self) -> "Assembly[ScenarioTree]":
        self._add_values()
        options = self.common.portfolio.uncertainty
        return self._assembly(
            risk_adjusted_eur(self.problem, options, self._chances, self._values_eur)
        )

    def _add_values(self) -> None:
        earned_eur = {key: _earned_eur(node.fleet.context) for key, node in self.nodes.items()}
        shared_eur = _earned_eur(self.common)
        for key, scenario in zip(self._keys, self._scenarios, strict=True):
            revenues_eur = (a.revenue_eur(scenario.price_eur_mwh) for a in self.nodes[key].accounts)
            self._values_eur.append(total([shared_eur, earned_eur[key], *revenues_eur]))

    def _assembly(self, objective_eur: Expr) -> "Assembly[ScenarioTree]":
        self.problem.aim_at(objective_eur)
        weights: dict[NodeKey, float] = defaultdict(float)
        for key, chance in zip(self._keys, self._chances, strict=True):
            weights[key] += chance
        contexts = [(node.fleet.context, weights[key]) for key, node in self.nodes.items()]
        return Assembly(self.problem, [(self.common, 1.0), *contexts], self)

    def solution(self, proof: Proof) -> Solution:
        """Of a solved tree whose nodes share their bid."""
        bids_mw = [list(map(value, account_mw)) for account_mw in self.scenario_nodes[0].bids_mw]
        dispatches: dict[NodeKey, Outcome] = {}
        for key, node in self.nodes.items():
            dispatches[key] = Outcome(bids_mw=bids_mw, gap_eur=proof.gap_eur, status=proof.status)
            node.fleet.report(dispatches[key])
        outcomes = []
        for key, value_eur in zip(self._keys, self._values_eur, strict=True):
            contexts = self.nodes[key].fleet.context, self.common
            error_eur = sum(error() for context in contexts for error in context.errors_eur)
            steering_eur = sum(value(total(context.steering_eur)) for context in contexts)
            true_eur = value(value_eur) - error_eur - steering_eur
            outcomes.append(replace(dispatches[key], value_eur=true_eur))
        expected_eur = sum(p * o.value_eur for p, o in zip(self._chances, outcomes, strict=True))
        return Solution(outcomes, expected_eur)


def solve_tree(
    task: Task, assemble: Callable[[Round], Assembly[ScenarioTree]]
) -> tuple[ScenarioTree, Proof]:
    planning = task.portfolio.planning
    round_ = Round(task, defaultdict(lambda: Refinements(head_m=dict(task.head_m))))
    seconds = planning.time_limit_seconds if task.seconds is None else task.seconds
    elastic = partial(assemble, replace(round_, elastic=True))
    with explained(task.portfolio, task.inputs.timeline, elastic):
        return solve_in_rounds(
            partial(assemble, round_),
            planning.gap_eur if task.gap_eur is None else task.gap_eur,
            time.monotonic() + seconds,
            planning.effort if task.effort is None else task.effort,
        )


def _sees_price(portfolio: Portfolio, scenario: Scenario) -> bool:
    """An unpaid surplus is the same at any price but a negative one."""
    unpaid = portfolio.imbalance.rule == "unpaid_surplus" and min(scenario.price_eur_mwh) >= 0
    return portfolio.uncertainty.dispatch_sees_price and not unpaid


def account_positions_mw(fleet: Fleet) -> list[list[Expr]]:
    if not (names := set(fleet.context.portfolio.uncertainty.bid_apart)):
        return [fleet.position_mw]
    apart_mw = [total(fleet.plant_mw[n][t] for n in sorted(names)) for t in fleet.context.intervals]
    return [[mw - apart for mw, apart in zip(fleet.position_mw, apart_mw, strict=True)], apart_mw]


def _earned_eur(context: Context) -> Expr:
    """With risk, one variable: or else every row of the CVaR would repeat all its terms."""
    if not context.portfolio.uncertainty.risk_weight:
        return total(context.earnings_eur)
    return context.problem.subtotal(total(context.earnings_eur))
