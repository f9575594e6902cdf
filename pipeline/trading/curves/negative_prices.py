"""Keeps a linked part from selling at a negative price what need not run.

Slopes, smoothing and the unlikely paths can each carry a sale below zero.
"""

import numpy as np

from pipeline.day.orders import Curve
from pipeline.model.hydro.plant_reserves import overflows_freely
from pipeline.trading.curves.price_paths import PriceGrid
from pipeline.trading.curves.response import PriceResponse, Response
from pipeline.trading.curves.supply import Range

_NEAR_MW = 1e-3


def without_negative_sales(
    model: PriceResponse,
    floor: Response,
    curves: list[Curve],
    runnable: list[list[Range]],
    grid: PriceGrid,
) -> list[Curve]:
    """Up to a price of zero, each curve offers what it does at the floor with its stores idle."""
    stores = [n for n, supply in enumerate(model.supplies) if np.any(supply.use_per_hour)]
    stored_mw = -(floor.supplies_mw * floor.scales)[stores].clip(max=0).sum(axis=0)
    may_pay = may_pay_below_zero(model)
    return [
        curve if may_pay[t] else _capped(curve, stored_mw[t], ranges, grid.tick_eur_mwh)
        for t, (curve, ranges) in enumerate(zip(curves, runnable, strict=True))
    ]


def may_pay_below_zero(model: PriceResponse) -> np.ndarray:
    """By interval: where running is paid for, or the forecast has a dip that is worth riding."""
    context = model.fleet.context
    plants = [context.portfolio.hydro_plants.get(supply.plant or "") for supply in model.supplies]
    # Such a plant can pass its water on without making power.
    can_spill = all(
        plant and plant.ramp_m3s_h is None and overflows_freely(context, plant.source)
        for plant in plants
    )
    dips = np.min([path for _, path in context.inputs.price_paths], axis=0) <= 0
    is_paid = sum(np.less(supply.cost_eur_mwh, 0) for supply in model.supplies)
    return (dips & (not can_spill)) | (is_paid > 0)


def _capped(curve: Curve, stored_mw: float, runnable: list[Range], tick: float) -> Curve:
    least_mw = curve.volumes_mw[0]
    idle_mw = least_mw + stored_mw
    most_mw = max([least_mw, *(min(b, idle_mw) for a, b in runnable if a <= idle_mw + _NEAR_MW)])
    if curve.at(0.0) <= most_mw + _NEAR_MW:
        return curve
    # With a point on either side of where it reaches that volume, so that the rest stays as it is.
    reached = np.floor(curve.last_price_eur_mwh(np.array([most_mw])) / tick) * tick
    prices = np.union1d(curve.prices_eur_mwh, np.round([*reached, *reached + tick, 0, tick], 6))
    volumes_mw = curve.at(prices)
    return Curve(prices, np.where(prices <= 0, volumes_mw.clip(max=most_mw), volumes_mw))
