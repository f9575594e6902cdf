"""The dispatch that delivers the volumes which the auction has cleared."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from pipeline.day.facts import Trades
from pipeline.model.context import Stage
from pipeline.model.hydro.cuts import cut_small_volumes
from pipeline.model.hydro.pulses import resist_pulses
from pipeline.model.imbalance import Account, imbalance_prices
from pipeline.model.market import marginal_costs_eur_mwh
from pipeline.model.outcome import Breach, Outcome
from pipeline.model.water_value import marginal_eur_he, most_lost_eur_he, water_worths
from pipeline.planning.diagnosis import NoPlan
from pipeline.planning.nearest import nearest_outcome
from pipeline.planning.returning import with_return_paths
from pipeline.planning.rounds import Assembly
from pipeline.planning.scenario_tree import (
    Bids,
    Round,
    ScenarioTree,
    account_positions_mw,
    solve_tree,
)
from pipeline.planning.task import Task
from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.solver.linear import total

_WITHIN_LIMIT_MW = 1e-6


@dataclass(frozen=True)
class Sales:
    """What a day must deliver. Without a market, each account's list is empty."""

    bids_mw: Bids
    # The intraday ones are the main account's.
    trades: Trades = field(default_factory=Trades)
    # By account, the imbalance that a bid over scenarios has left open by design.
    hedges_mw: Bids = field(default_factory=list)

    def within(self, span: slice) -> "Sales":
        return Sales(
            [mw[span] for mw in self.bids_mw],
            self.trades.within(span),
            [mw[span] for mw in self.hedges_mw],
        )


def deliver(task: Task, volumes_mw: list[float]) -> Outcome:
    """The cheapest plan that keeps as close to the volumes as it can. Later intervals are free."""
    return _solved(task, Sales([volumes_mw]))


def deliver_within_limits(task: Task, sales: Sales) -> Outcome:
    """Raises NoPlan if no plan keeps the plants' hard limits."""
    task = _with_return_paths(task)
    return _with_market_breaches(task, sales, _holding_reserve(task, sales))


def deliver_nearest(task: Task, sales: Sales) -> Outcome:
    """What is sold must be delivered somehow, so hard limits give way if no plan keeps them."""
    task = _with_return_paths(task)
    outcome = nearest_outcome(task, partial(_holding_reserve, sales=sales))
    if outcome.gave_way:
        _drop_shadow_prices(task, outcome)
    elif _falls_short(task, sales, outcome):
        _cap_water_values(task, outcome)
    return _with_market_breaches(task, sales, outcome)


def _with_return_paths(task: Task) -> Task:
    return replace(task, inputs=with_return_paths(task.portfolio, task.inputs, task.state))


def _holding_reserve(task: Task, sales: Sales) -> Outcome:
    """Sold reserve falls short only if no plan holds it, so a search cut short gives up none."""
    if task.decided and task.decided.reserve_is_sold and task.decided.reserve_mw:
        held, short = (replace(task.decided, reserve_falls_short=so) for so in (False, True))
        with suppress(NoPlan):
            return _solved(replace(task, decided=held), sales)
        task = replace(task, decided=short)
    return _solved(task, sales)


def _drop_shadow_prices(task: Task, outcome: Outcome) -> None:
    """They hold the charges for broken limits. Water gets the worth that it has at the end."""
    outcome.marginal_cost_eur_mwh = [math.nan] * task.inputs.timeline.count
    volume_he = {run.reservoir: run.volume_he[-1] for run in outcome.reservoirs}
    worths = water_worths(task.portfolio, task.inputs, task.inputs.timeline.count - 1, volume_he)
    for run in outcome.reservoirs:
        eur_he = marginal_eur_he(worths, volume_he, run.reservoir)
        run.water_value_eur_he = [eur_he] * len(run.volume_he)


def _falls_short(task: Task, sales: Sales, outcome: Outcome) -> bool:
    sold_mw = np.sum(sales.bids_mw, axis=0) + (sales.trades.intraday_mw or 0)
    short_mw = sold_mw - outcome.position_mw[: len(sold_mw)]
    return bool((short_mw > task.portfolio.market.volume_tick_mw).any())


def _cap_water_values(task: Task, outcome: Outcome) -> None:
    """Water that is lacking holds the charge for firm delivery. It can save only the imbalance."""
    portfolio, inputs = task.portfolio, task.inputs
    _, short_eur_mwh = imbalance_prices(portfolio.imbalance, inputs.price_eur_mwh)
    top_eur_mwh = max([*short_eur_mwh, *(inputs.outlook.price_eur_mwh if inputs.outlook else ())])
    mwh_per_he = energy_mwh_per_he(portfolio)
    worths = water_worths(portfolio, inputs, inputs.timeline.count - 1)
    for run in outcome.reservoirs:
        saved_eur_he = top_eur_mwh * mwh_per_he[run.reservoir]
        most_eur_he = max(most_lost_eur_he(worths, run.reservoir), saved_eur_he)
        run.water_value_eur_he = np.minimum(run.water_value_eur_he, most_eur_he).tolist()


def _with_market_breaches(task: Task, sales: Sales, outcome: Outcome) -> Outcome:
    """A volume that was sold stands, even beyond a hard limit of the market."""
    market, bid_mw = task.portfolio.market, np.sum(sales.bids_mw, axis=0)
    listed = {(breach.interval, breach.limit) for breach in outcome.breaches}
    for key, sign in (("max_sale_mw", 1), ("max_purchase_mw", -1)):
        limit_mw = task.inputs.profile(getattr(market, key), math.inf)[: len(bid_mw)]
        outcome.breaches += [
            Breach(t, "market", key, mw, 0.0)
            for t, mw in enumerate((sign * bid_mw - limit_mw).tolist())
            if mw > _WITHIN_LIMIT_MW and (t, key) not in listed
        ]
    return outcome


def _solved(task: Task, sales: Sales) -> Outcome:
    tree, proof = solve_tree(task, partial(_assemble, sales))
    outcome = tree.solution(proof).outcomes[0]
    outcome.trades = sales.trades
    outcome.value_eur += sum(sales.trades.intraday_revenue_eur)
    if not sales.bids_mw[0]:
        outcome.marginal_cost_eur_mwh = marginal_costs_eur_mwh(task.inputs, tree.market_rows)
    return outcome


def _assemble(sales: Sales, round_: Round) -> Assembly[ScenarioTree]:
    # After the auction, the plants are free to follow its result.
    tree, portfolio = ScenarioTree(round_, Stage.BID), round_.task.portfolio
    tree.share_bid(sales.bids_mw)
    given, intraday_mw = len(sales.bids_mw[0]), np.zeros(len(tree.common.intervals))
    intraday_mw[: len(sales.trades.intraday_mw)] = sales.trades.intraday_mw
    # As when the day was bid: what is not sold yet is planned without imbalance.
    is_certain = not (portfolio.forecasts or portfolio.uncertainty.sources)
    for node in tree.nodes.values():
        fleet, positions_mw = node.fleet, account_positions_mw(node.fleet)
        positions_mw[0] = [
            a - b for a, b in zip(positions_mw[0], intraday_mw.tolist(), strict=True)
        ]
        for n, (position_mw, bid_mw) in enumerate(zip(positions_mw, node.bids_mw, strict=True)):
            hedge_mw = sales.hedges_mw[n] if sales.hedges_mw else []
            node.accounts.append(
                Account(fleet.context, n, position_mw, bid_mw, sales.bids_mw[n], hedge_mw)
            )
            for t in tree.common.intervals[given:] if is_certain else ():
                tree.problem.equal(position_mw[t], bid_mw[t])
        due_mw = (np.sum(sales.bids_mw, axis=0) + intraday_mw[:given]).tolist()
        surplus_mw = [total(one.surplus_mw[t] for one in node.accounts) for t in range(given)]
        cut_small_volumes(tree.problem, fleet.rivers, fleet.position_mw, due_mw, surplus_mw)
        for river in fleet.rivers:
            resist_pulses(fleet.context, river, given)
    return tree.aim_at_expectation()
