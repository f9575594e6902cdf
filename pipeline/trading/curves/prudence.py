"""Keeps a lone thermal unit from committing itself on a day that is likely to lose.

A few very dear paths can make it pay on average to be on at any price, while most paths lose.
"""

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Curve
from pipeline.trading.curves.price_paths import PriceGrid
from pipeline.trading.curves.slow_unit import SlowUnit

_SAME_EUR_H = 0.01


def likely_loses(unit: SlowUnit, curves: list[Curve], inputs: DayInputs) -> bool:
    """On the point forecast or the median path, against running only what it must."""
    chances, paths = zip(*inputs.price_paths, strict=True)
    prices = np.transpose([inputs.price_eur_mwh, *paths])[: len(curves)]
    cleared_mw = np.array([curve.at(row) for curve, row in zip(curves, prices, strict=True)])
    least_mw = np.outer([curve.volumes_mw[0] for curve in curves], np.ones(prices.shape[1]))
    gains_eur_h = unit.profit_eur_h(cleared_mw, prices) - unit.profit_eur_h(least_mw, prices)
    loses = gains_eur_h < -_SAME_EUR_H
    return bool(loses[0] or np.dot(chances, loses[1:]) > 0.5 + 1e-9)


def break_even_ticks(unit: SlowUnit, curves: list[Curve], grid: PriceGrid) -> np.ndarray:
    """By interval, the last price at which no output pays. The floor, where it must run."""
    prices = np.full(len(curves), grid.floor_eur_mwh)
    for t, curve in enumerate(curves):
        if curve.volumes_mw[0] <= 0 < curve.volumes_mw[-1]:
            prices[t] = unit.least_cost_eur_mwh(t)
    return grid.below(prices.clip(grid.floor_eur_mwh, grid.cap_eur_mwh - grid.tick_eur_mwh))


def off_up_to(curve: Curve, price_eur_mwh: float, grid: PriceGrid) -> Curve:
    edges = np.round([price_eur_mwh, price_eur_mwh + grid.tick_eur_mwh], 6)
    prices = np.union1d(curve.prices_eur_mwh.round(6), edges)
    return Curve(prices, np.where(prices <= edges[0], curve.volumes_mw[0], curve.at(prices)))
