"""Block orders for a thermal start or a pump cycle, where they are expected to beat a curve.

Both are tried on price paths that the curve was not fitted to: each is cleared, and the plant is
planned to deliver it.
"""

import time
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pipeline.basics.errors import HeadraceError
from pipeline.day.clearing import cleared_mw
from pipeline.day.orders import Block, Curve, Orders
from pipeline.planning.task import Task
from pipeline.portfolio.bidding import Bidding
from pipeline.trading.blocks.cycles import cycle_blocks
from pipeline.trading.blocks.plant import BlockPlant
from pipeline.trading.blocks.starts import start_blocks
from pipeline.trading.parts import without_reserves
from pipeline.trading.reserve_holders import holds_reserve

_TRIALS = 8
# A block may be rejected although it is in the money, so a tie goes to the curve.
_LEAST_GAIN_EUR = 0.01


class BlockOffer(NamedTuple):
    """Blocks that take the place of a part's curves, and what they are expected to earn more."""

    blocks: list[Block]
    gain_eur: float

    @property
    def is_spread_pair(self) -> bool:
        return any(block.link == "loop" for block in self.blocks)


def block_offer(task: Task, curves: list[Curve]) -> BlockOffer | None:
    """`task` is of one part, on the point forecast and its price paths, and `curves` are its own.

    Only a part of one plant has an offer. All its solves together get `task.seconds`.
    """
    portfolio = task.portfolio
    names = [name for spec in task.specs for name in spec.plants]
    if not portfolio.bidding.blocks or len(names) != 1 or len(task.specs) != 1:
        return None
    (name,) = names
    hydro = portfolio.hydro_plants.get(name)
    stores = name in portfolio.batteries or bool(hydro and hydro.pumps and hydro.turbines)
    if not (stores or name in portfolio.thermal_units) or holds_reserve(task, name):
        return None
    seconds = portfolio.planning.time_limit_seconds if task.seconds is None else task.seconds
    alone = replace(without_reserves(task), inputs=replace(task.inputs, scenarios=[]))
    plant = BlockPlant(alone, name, time.monotonic() + seconds)
    try:
        blocks = cycle_blocks(plant) if stores else start_blocks(plant)
        largest_mw = max((np.abs(block.volumes_mw).max() for block in blocks), default=np.inf)
        if largest_mw > portfolio.bidding.max_block_mw:
            return None
        gain_eur = _gain_eur(plant, blocks, curves)
    except HeadraceError:
        # The plant cannot stand still, as rejected blocks would ask of it, or the time is up.
        return None
    return BlockOffer(blocks, gain_eur) if gain_eur > _LEAST_GAIN_EUR else None


def choose_offers(bidding: Bidding, offers: list[BlockOffer | None]) -> list[BlockOffer | None]:
    """The parts' offers in the same order, with None for each part that keeps its curves."""
    pairs = {n: offer.gain_eur for n, offer in enumerate(offers) if offer and offer.is_spread_pair}
    surplus = sorted(pairs, key=lambda n: -pairs[n])[bidding.max_spread_pairs :]
    return [None if n in surplus else offer for n, offer in enumerate(offers)]


def _gain_eur(plant: BlockPlant, blocks: list[Block], curves: list[Curve]) -> float:
    """The paths are the scenarios mirrored in the forecast."""
    paths = sorted(plant.task.inputs.price_paths, key=lambda path: sum(path[1]))
    slices = np.array_split(np.arange(len(paths)), min(len(paths), _TRIALS))
    instead = Orders([Curve(np.zeros(1), np.zeros(1))] * len(curves), blocks)
    # Given volumes are delivered alike at any price, so equal volumes need only one solve.
    delivery_eur = cache(plant.delivery_eur)

    def value_eur(orders: Orders, prices_eur_mwh: np.ndarray) -> float:
        volumes_mw = cleared_mw(orders, prices_eur_mwh.tolist(), plant.tick_mw)
        above_forecast_eur = plant.hours * volumes_mw @ (prices_eur_mwh - plant.forecast_eur_mwh)
        return delivery_eur(tuple(volumes_mw.tolist())) + above_forecast_eur

    gain_eur = 0.0
    for numbers in slices:
        path = np.array(paths[numbers[len(numbers) // 2]][1][: plant.kept])
        mirrored = (2 * plant.forecast_eur_mwh - path).clip(*plant.price_limits_eur_mwh)
        chance = sum(paths[n][0] for n in numbers)
        gain_eur += chance * (value_eur(instead, mirrored) - value_eur(Orders(curves), mirrored))
    return float(gain_eur)
