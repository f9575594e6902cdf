"""From the parts' curves to one that the exchange accepts."""

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.day.orders import Curve
from pipeline.portfolio.bidding import Bidding
from pipeline.portfolio.market import Market, price_limits_eur_mwh
from pipeline.portfolio.portfolio import Portfolio

# A smaller change of slope is the solver's noise.
_STRAIGHT_MW_EUR = 1e-6


def exchange_curves(
    portfolio: Portfolio, inputs: DayInputs, parts: list[list[Curve]]
) -> list[Curve]:
    """Each interval's sum of the parts: from floor to cap, on the ticks, within the point count."""
    floor, cap = price_limits_eur_mwh(portfolio.market, inputs.timeline.day)
    curves = []
    for t, part_curves in enumerate(zip(*parts, strict=True)):
        prices = np.unique(
            np.concatenate([[floor, cap], *(c.prices_eur_mwh for c in part_curves)])
            .clip(floor, cap)
            .round(6)
        )
        volumes_mw = sum((curve.at(prices) for curve in part_curves), 0 * prices)
        # Noise around half a tick would be rounded to a fall of a whole one.
        volumes_mw = np.maximum.accumulate(volumes_mw)
        bends = np.ones(len(prices), dtype=bool)
        bends[1:-1] = np.abs(np.diff(np.diff(volumes_mw) / np.diff(prices))) > _STRAIGHT_MW_EUR
        rounded_mw = on_tick_mw(portfolio.market, inputs, t, volumes_mw[bends])
        curves.append(_thinned(prices[bends], rounded_mw, portfolio.bidding))
    return curves


def fixed_curves(portfolio: Portfolio, inputs: DayInputs, volumes_mw: np.ndarray) -> list[Curve]:
    return exchange_curves(
        portfolio, inputs, [[Curve(np.zeros(1), np.array([mw])) for mw in volumes_mw]]
    )


def _thinned(prices: np.ndarray, volumes: np.ndarray, bidding: Bidding) -> Curve:
    curve = _without_flat_points(prices, volumes)
    if len(curve.volumes_mw) <= bidding.max_points:
        return curve
    return _as_steps(curve, (bidding.max_points - 2) // 2, bidding.price_tick_eur_mwh)


def _without_flat_points(prices: np.ndarray, volumes: np.ndarray) -> Curve:
    needed = np.ones(len(prices), dtype=bool)
    needed[1:-1] = volumes[:-2] != volumes[2:]
    return Curve(prices[needed] + 0.0, volumes[needed])


def _as_steps(curve: Curve, most: int, tick: float) -> Curve:
    """Only volumes that the curve has, each at prices where it sells or buys at least as much.

    A line drawn past a point that was dropped could sell below cost, or under a minimum load.
    """
    prices, volumes = curve.prices_eur_mwh, curve.volumes_mw
    rising = np.flatnonzero(np.diff(volumes))
    # Step n leads from level n to n + 1, in the tick after its price.
    levels = [volumes[0], *volumes[rising + 1]]
    sells = volumes[rising] + volumes[rising + 1] > 0
    steps = np.where(sells, prices[rising + 1] - tick, prices[rising]).round(6).tolist()
    while len(steps) > most:
        inner, heights = np.array(levels[1:-1]), np.diff(levels)
        lost = np.diff(steps) * np.where(inner > 0, heights[:-1], heights[1:])
        # Where the curve turns from buying to selling, neither way is safe.
        least = int(np.argmin(np.where(inner == 0, np.inf, lost)))
        del levels[least + 1], steps[least + (inner[least] < 0)]
    points = {prices[0]: volumes[0], prices[-1]: volumes[-1]}
    for n, price in enumerate(steps):
        points |= {price: levels[n], round(price + tick, 6): levels[n + 1]}
    return Curve(*np.array(sorted(points.items())).T)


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
