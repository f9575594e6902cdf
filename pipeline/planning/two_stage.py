"""The two stages of a bid of fixed volumes: the bid itself, and the recourse once it stands."""

from functools import partial

from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.context import Decided, Stage
from pipeline.model.fleet import component_specs
from pipeline.planning.rounds import Assembly
from pipeline.planning.scenario_tree import Bids, Round, ScenarioTree, Solution, solve_tree
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio


def fixed_stage(portfolio: Portfolio) -> Stage:
    """How much the portfolio decides before the scenario is known."""
    return Stage[portfolio.uncertainty.fixed.upper()]


def solve_two_stage(portfolio: Portfolio, inputs: DayInputs, opening: State) -> Solution:
    """The best bid over all scenarios, and each one's dispatch."""
    task = Task(portfolio, inputs, opening, component_specs(portfolio))
    tree, proof = solve_tree(task, _assemble_bid)
    return tree.solution(proof)


def solve_recourse(
    portfolio: Portfolio, inputs: DayInputs, opening: State, bids_mw: Bids, decided: Decided
) -> Solution:
    """Only the dispatch is left to choose, so risk plays no part."""
    task = Task(portfolio, inputs, opening, component_specs(portfolio), decided)
    tree, proof = solve_tree(task, partial(_assemble_recourse, bids_mw))
    return tree.solution(proof)


def _assemble_bid(round_: Round) -> Assembly[ScenarioTree]:
    accounts = 2 if round_.task.portfolio.uncertainty.bid_apart else 1
    return _settled_tree(round_, [[] for _ in range(accounts)]).aim_with_risk()


def _assemble_recourse(bids_mw: Bids, round_: Round) -> Assembly[ScenarioTree]:
    return _settled_tree(round_, bids_mw).aim_at_expectation()


def _settled_tree(round_: Round, given_mw: Bids) -> ScenarioTree:
    tree = ScenarioTree(round_, fixed_stage(round_.task.portfolio))
    tree.share_bid(given_mw)
    for node in tree.nodes.values():
        node.open_accounts()
    return tree
