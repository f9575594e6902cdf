"""Price-dependent orders: the sum of the curves of the portfolio's parts, and blocks."""

import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pipeline.basics.log import log
from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Curve, Orders
from pipeline.day.state import State
from pipeline.model.context import Decided
from pipeline.model.fleet import component_specs
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.programme import Infeasible
from pipeline.solver.status import Status, worst_status
from pipeline.trading.blocks.offers import block_offer, choose_offers
from pipeline.trading.curves.exchange import exchange_curves
from pipeline.trading.curves.firming import firmed
from pipeline.trading.curves.part_curves import SMALL_COLUMNS, fits_jointly, part_curves
from pipeline.trading.curves.price_paths import PriceGrid, PricePaths, price_paths
from pipeline.trading.curves.response import PriceResponse, assemble_part
from pipeline.trading.lanes import SideBySide, in_lanes, in_turn
from pipeline.trading.parts import (
    bidding_parts,
    has_market_limit,
    has_reserve,
    split,
    without_reserves,
)

# Above what the weights that settle ties add up to.
_SAME_EUR = 0.5


@dataclass(frozen=True)
class CurveBid:
    orders: Orders
    # Sold before the auction.
    reserves: Decided | None
    gap_eur: float
    status: Status


def make_orders(
    portfolio: Portfolio,
    inputs: DayInputs,
    opening: State,
    reserves: Decided | None,
    both: SideBySide,
) -> CurveBid:
    deadline = time.monotonic() + portfolio.planning.time_limit_seconds
    grid = PriceGrid.of(portfolio, inputs)
    paths = price_paths(inputs, grid)
    parts = _parts(
        Task(portfolio, inputs, opening, component_specs(portfolio), reserves), paths, grid
    )
    parts = [replace(part, gap_eur=portfolio.planning.gap_eur / len(parts)) for part in parts]
    fitted = in_lanes([partial(part_curves, grid)] * len(parts), parts, deadline, both)
    fitted = firmed(parts, fitted, grid, deadline, both)
    offers = [
        None
        if has_market_limit(part.portfolio) or part.inputs.scenarios
        else block_offer(part, one.curves)
        for (part, _), one in zip(in_turn(parts, deadline), fitted, strict=True)
    ]
    offers = choose_offers(portfolio.bidding, offers)
    curves = [one.curves for one, offer in zip(fitted, offers, strict=True) if offer is None]
    blocks = [block for offer in offers if offer for block in offer.blocks]
    nothing = [Curve(np.zeros(1), np.zeros(1))] * inputs.timeline.kept
    return CurveBid(
        Orders(exchange_curves(portfolio, inputs, [nothing, *curves]), blocks),
        reserves,
        sum(one.gap_eur for one in fitted),
        worst_status([one.status for one in fitted]),
    )


def _parts(task: Task, paths: PricePaths, grid: PriceGrid) -> list[Task]:
    if task.inputs.scenarios:
        # Any plant may make up for a farm's error, so all are one part.
        if fits_jointly(task, len(assemble_part(task).problem.programme.low), paths):
            return [task]
        log.warning(
            f"{task.inputs.timeline.day}: every scenario on every price path is too much for this "
            "portfolio, so curves are made on the expected wind, sun and inflow. Raise "
            "planning.effort, or set uncertainty.reduce_to."
        )
        task = replace(task, inputs=replace(task.inputs, scenarios=[]))
    parts = []
    for part in bidding_parts(task):
        without = without_reserves(part)
        if has_reserve(part) and _reserve_is_free(part, without, paths, grid):
            parts += bidding_parts(without) if has_market_limit(part.portfolio) else split(without)
        else:
            parts.append(part)
    return parts


def _reserve_is_free(part: Task, without: Task, paths: PricePaths, grid: PriceGrid) -> bool:
    """Whether holding it costs nothing on any path, so that it need not join the plants."""
    if len(part.specs) == 1:
        return False
    unpaid = {
        name: reserve.model_copy(update={"price_eur_mw_h": reserve.price_eur_mw_h and 0.0})
        for name, reserve in part.portfolio.reserves.items()
    }
    part = replace(part, portfolio=part.portfolio.model_copy(update={"reserves": unpaid}))
    limits = np.outer(grid[:2], np.ones(part.inputs.timeline.count))
    try:
        if (free := PriceResponse(without)).columns >= SMALL_COLUMNS:
            return False
        holding = PriceResponse(part)
        return all(
            free.value_eur(path) - holding.value_eur(path) <= _SAME_EUR
            for path in [*limits, *paths.prices_eur_mwh]
        )
    except Infeasible:
        # Making its curves will say why.
        return False
