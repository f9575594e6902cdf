"""The dispatch that delivers the volumes which the auction has cleared."""

from functools import partial

from pipeline.model.context import Stage
from pipeline.model.hydro.cuts import cut_small_volumes
from pipeline.model.outcome import Outcome
from pipeline.planning.rounds import Assembly
from pipeline.planning.scenario_tree import Round, ScenarioTree, solve_tree
from pipeline.planning.task import Task

# Given volumes settle on their heads by themselves, and pinning the flows early would miss them.
_HEAD_ROUNDS = 5


def deliver(task: Task, volumes_mw: list[float]) -> Outcome:
    """The cheapest plan that keeps as close to the volumes as it can. Later intervals are free."""
    tree, proof = solve_tree(task, partial(_assemble, volumes_mw), _HEAD_ROUNDS)
    return tree.solution(proof).outcomes[0]


def _assemble(volumes_mw: list[float], round_: Round) -> Assembly[ScenarioTree]:
    # After the auction, the plants are free to follow its result.
    tree = ScenarioTree(round_, Stage.BID)
    tree.share_bid([volumes_mw])
    for node in tree.nodes.values():
        node.open_accounts(firm_mw=volumes_mw)
    for node in tree.nodes.values():
        fleet, (account,) = node.fleet, node.accounts
        cut_small_volumes(
            tree.problem, fleet.rivers, fleet.position_mw, volumes_mw, account.surplus_mw
        )
    return tree.aim_at_expectation()
