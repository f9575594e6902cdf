"""A store's cycle as a spread pair: one block that buys, and one that sells."""

import numpy as np

from pipeline.day.orders import Block
from pipeline.trading.blocks.plant import BlockPlant, TrialPlan, spells
from pipeline.trading.ticks import ticks_down

# A run is centred on the best few hours, and not on one odd interval.
_CENTRE_HOURS = 3
# Between one interval of a run and the next, so that equal prices leave no choice.
_TIE_EUR_MWH = 0.01


def cycle_blocks(plant: BlockPlant) -> list[Block]:
    """The purchase at the forecast's price, and the sale at what then breaks even."""
    plan = plant.best_plan()
    if plan is None or 0 in _run_counts(plant, plan):
        return []
    if not plant.bidding.block_holes and _run_counts(plant, plan) != (1, 1):
        plan = _one_cycle(plant, plan)
        if _run_counts(plant, plan) != (1, 1):
            return []
    volumes_mw = _volumes_mw(plant, plan)
    bought_mw, sold_mw = volumes_mw.clip(max=0), volumes_mw.clip(min=0)
    cost_eur_h = (plant.idle_plan().residual_eur - plan.residual_eur) / plant.hours
    purchase = plant.purchase_price_eur_mwh(bought_mw @ plant.forecast_eur_mwh / bought_mw.sum())
    sale = plant.sale_price_eur_mwh((cost_eur_h - purchase * bought_mw.sum()) / sold_mw.sum())
    if sale is None:
        return []
    pump = Block(f"{plant.name} pump", purchase, bought_mw)
    return [pump, Block(f"{plant.name} generate", sale, sold_mw, "loop", pump.name)]


def _volumes_mw(plant: BlockPlant, plan: TrialPlan) -> np.ndarray:
    """Sales rounded down and purchases up, so that the plan is never short of the blocks."""
    return ticks_down(plan.position_mw, plant.tick_mw)


def _run_counts(plant: BlockPlant, plan: TrialPlan) -> tuple[int, int]:
    volumes_mw = _volumes_mw(plant, plan)
    return len(spells(volumes_mw < 0)), len(spells(volumes_mw > 0))


def _one_cycle(plant: BlockPlant, plan: TrialPlan) -> TrialPlan:
    """Plans again, with one window to sell in and one to buy in.

    A window's prices are put in order from its centre outwards, so the plant leaves no hole.
    """
    volumes_mw, prices = _volumes_mw(plant, plan), plan.price_eur_mwh.copy()
    windows: dict[int, list[int]] = {}
    for sign in (1, -1):
        taken = {*np.flatnonzero(sign * volumes_mw < 0).tolist()} if sign == 1 else {*windows[1]}
        window = _window(plant, sign * plan.price_eur_mwh, sign * volumes_mw > 0, taken)
        best_first = np.sort(sign * prices[window])[::-1] - _TIE_EUR_MWH * np.arange(len(window))
        prices[window], windows[sign] = sign * best_first, window
    return plant.plan(prices, may_sell=windows[1], may_buy=windows[-1])


def _window(plant: BlockPlant, merit: np.ndarray, used: np.ndarray, taken: set[int]) -> list[int]:
    """As many consecutive intervals as were used, growing each time by the better neighbour."""
    reach = int(_CENTRE_HOURS / plant.hours / 2)
    around = {
        t: (merit[t] + merit[max(t - reach, 0) : t + reach + 1].mean()) / 2
        for t in np.flatnonzero(used).tolist()
    }
    window, free = [max(around, key=around.__getitem__)], set(range(plant.kept)) - taken
    while len(window) < used.sum():
        neighbours = [t for t in (min(window) - 1, max(window) + 1) if t in free]
        if not neighbours:
            break
        window.append(max(neighbours, key=lambda t: merit[t]))
    return window
