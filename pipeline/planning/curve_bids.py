"""A volume for each path of prices, which never falls as an interval's price rises."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from pipeline.model.context import Stage
from pipeline.model.fleet import Fleet
from pipeline.model.market import limit_position, sell
from pipeline.planning.rounds import Assembly
from pipeline.planning.scenario_tree import Round, ScenarioTree, solve_tree
from pipeline.planning.task import Task
from pipeline.solver.linear import Expr, value
from pipeline.solver.problem import Proof

# By path of prices, a volume per interval.
_VolumesByPrices = dict[tuple[float, ...], list[Expr]]


@dataclass(frozen=True)
class CurveSolution:
    """By scenario."""

    bids_mw: np.ndarray
    fleets: list[Fleet]
    proof: Proof


def solve_curves(task: Task, relaxed: bool) -> CurveSolution:
    """With `relaxed`, units may run in part."""
    tree, proof = solve_tree(task, partial(_assemble, relaxed))
    nodes = tree.scenario_nodes
    bids_mw = np.array([list(map(value, node.bids_mw[0])) for node in nodes])
    return CurveSolution(bids_mw, [node.fleet for node in nodes], proof)


def _assemble(relaxed: bool, round_: Round) -> Assembly[ScenarioTree]:
    # After the auction, the plants are free to follow its result.
    tree = ScenarioTree(round_, Stage.BID, by_price=True, relaxed=relaxed)
    # With prices as the only unknown, a curve's volumes are delivered exactly.
    exact = len({key.physical for key in tree.nodes}) == 1
    volumes_mw: _VolumesByPrices = {
        key.prices_eur_mwh: node.fleet.position_mw
        if exact
        else [tree.problem.variable(None) for _ in tree.common.intervals]
        for key, node in tree.nodes.items()
    }
    _keep_price_order(tree, volumes_mw)
    for key, node in tree.nodes.items():
        node.bids_mw = [volumes_mw[key.prices_eur_mwh]]
        limit_position(node.fleet.context, node.bids_mw[0])
    for node in tree.nodes.values():
        if exact:
            sell(node.fleet.context, node.fleet.position_mw)
        else:
            node.open_accounts()
    return tree.aim_with_risk()


def _keep_price_order(tree: ScenarioTree, volumes_mw: _VolumesByPrices) -> None:
    for t in range(tree.common.inputs.timeline.kept):
        for low, high in pairwise(sorted(volumes_mw, key=lambda prices: prices[t])):
            add_row = tree.problem.equal if low[t] == high[t] else tree.problem.at_most
            add_row(volumes_mw[low][t], volumes_mw[high][t])
