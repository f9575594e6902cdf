"""From volumes at scenario prices to curves that the exchange accepts."""

from itertools import pairwise

import numpy as np

from pipeline.day_inputs import DayInputs
from pipeline.orders import Curve
from pipeline.portfolio.market import Market, price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio


def curve_through(
    prices_eur_mwh: np.ndarray, volumes_mw: np.ndarray, turning_eur_mwh: float | None, tick: float
) -> Curve:
    """`prices_eur_mwh` are on the tick.

    Where a plant is known to turn at one price, a change of volume is a step there, or as near to
    it as the two scenarios allow. That keeps a unit from being cleared below its minimum.
    """
    prices, first = np.unique(prices_eur_mwh, return_index=True)
    volumes = np.maximum.accumulate(volumes_mw[first])
    points = dict(zip(prices.tolist(), volumes.tolist(), strict=True))
    for (low, below_mw), (high, above_mw) in pairwise(list(points.items())):
        if turning_eur_mwh is not None and above_mw > below_mw + 1e-6:
            step = float(np.clip(np.floor(turning_eur_mwh / tick + 1e-9) * tick, low, high - tick))
            points |= {round(step, 6): below_mw, round(step + tick, 6): above_mw}
    return Curve(*np.array(sorted(points.items())).T)


def exchange_curves(
    portfolio: Portfolio, inputs: DayInputs, parts: list[list[Curve]]
) -> list[Curve]:
    """Each interval's sum of the parts: from floor to cap, on the ticks, within the point count."""
    floor, cap = price_limits_eur_mwh(portfolio.market, inputs.timeline.day)
    curves = []
    for t, own in enumerate(zip(*parts, strict=True)):
        prices = np.unique(
            np.concatenate([[floor, cap], *(c.prices_eur_mwh for c in own)])
            .clip(floor, cap)
            .round(6)
        )
        volumes = on_tick_mw(
            portfolio.market, inputs, t, sum((c.at(prices) for c in own), 0 * prices)
        )
        curves.append(_thinned(prices, volumes, portfolio.bidding.max_points))
    return curves


def fixed_curves(portfolio: Portfolio, inputs: DayInputs, volumes_mw: np.ndarray) -> list[Curve]:
    return exchange_curves(
        portfolio, inputs, [[Curve(np.zeros(1), np.array([mw])) for mw in volumes_mw]]
    )


def _thinned(prices: np.ndarray, volumes: np.ndarray, most: int) -> Curve:
    """Drops points inside a flat stretch, and then those that the curve's area misses least."""
    needed = np.ones(len(prices), dtype=bool)
    needed[1:-1] = volumes[:-2] != volumes[2:]
    prices, volumes = prices[needed], volumes[needed]
    while len(prices) > most:
        across, up = np.diff(prices), np.diff(volumes)
        least = 1 + np.argmin(np.abs(across[:-1] * up[1:] - across[1:] * up[:-1]))
        prices, volumes = np.delete(prices, least), np.delete(volumes, least)
    return Curve(prices + 0.0, volumes)


def on_tick_mw(market: Market, inputs: DayInputs, t: int, volume_mw: np.ndarray) -> np.ndarray:
    """To the nearest tick, but never across a market limit that the plan keeps in interval t."""
    tick_mw = market.volume_tick_mw
    ticks = np.round(volume_mw / tick_mw)
    for sign, profile in ((1, market.max_sale_mw), (-1, market.max_purchase_mw)):
        if profile is not None:
            limit_mw = inputs.profile(profile)[t]
            ticks -= sign * (
                (sign * ticks * tick_mw > limit_mw + 1e-9) & (sign * volume_mw <= limit_mw + 1e-6)
            )
    return (ticks * tick_mw).round(9) + 0.0
