"""Keeps a curve off volumes that no set of units can make: under a minimum load, or in a zone."""

from collections.abc import Container
from functools import partial, reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.day.orders import Curve
from pipeline.planning.task import Task
from pipeline.trading.curves.price_paths import PriceGrid
from pipeline.trading.curves.supply import Range, Supply

_NEAR_MW = 1e-3


class Spinning(NamedTuple):
    """Reserve that the providers' running units must leave room for, by interval."""

    providers: set[str]
    up_mw: np.ndarray
    down_mw: np.ndarray


def spinning_reserve(task: Task) -> Spinning:
    """Without what a battery could give from standstill, or what may be given up at a price."""
    portfolio, count = task.portfolio, task.inputs.timeline.count
    plants = {name for spec in task.specs for name in spec.plants}
    held = Spinning(set(), np.zeros(count), np.zeros(count))
    for name, reserve in portfolio.reserves.items():
        providers = set(portfolio.providers(reserve))
        if providers <= plants - set(portfolio.batteries) and not reserve.penalties:
            mw = np.array(task.inputs.profile(reserve.obligation_mw), dtype=float)
            sold_mw = task.decided.reserve_mw.get(name, []) if task.decided else []
            mw[: len(sold_mw)] = sold_mw
            held.providers.update(providers)
            held.up_mw[:] += mw * (reserve.up and reserve.spinning)
            held.down_mw[:] += mw * reserve.down
    return held


def runnable_mw(
    supplies: list[Supply],
    scales: np.ndarray,
    held: Spinning,
    t: int,
    tick_mw: float,
    without: Container[str | None] = (),
) -> list[Range]:
    """All that the supplies can make together in one interval, as rising ranges.

    `scales` are their heads over the reference, by plan, supply and interval.
    """
    add, nothing = partial(_added, tick_mw=tick_mw), [(0.0, 0.0)]
    plants = {
        plant: _plant_mw(supplies, scales, plant, t, tick_mw)
        for plant in dict.fromkeys(supply.plant for supply in supplies)
        if plant not in without
    }
    providing = reduce(add, (plants.pop(name) for name in sorted(held.providers)), nothing)
    # A pump gives up reserve by shedding its load.
    with_room = [
        (low + held.down_mw[t], high if low < 0 else high - held.up_mw[t])
        for low, high in providing
    ]
    with_room = [(low, max(low, high)) for low, high in with_room if low <= high + _NEAR_MW]
    return reduce(add, plants.values(), _merged(with_room or providing, tick_mw))


def _plant_mw(
    supplies: list[Supply], scales: np.ndarray, plant: str | None, t: int, tick_mw: float
) -> list[Range]:
    """A plant pumps or generates."""
    modes: dict[bool, list[Range]] = {}
    limit_mw = np.inf
    for n, supply in enumerate(supplies):
        if supply.plant != plant:
            continue
        ends = scales[:, n, t].min(), scales[:, n, t].max()
        unit = [
            (min(s * a for s in ends), max(s * b for s in ends)) for a, b in supply.ranges_mw[t]
        ]
        for _ in range(supply.count):
            modes[supply.pumps] = _added(modes.get(supply.pumps, [(0, 0)]), unit, tick_mw)
        limit_mw = supply.limit_mw[t] if supply.limit_mw else limit_mw
    derated = [(max(a, -limit_mw), min(b, limit_mw)) for mode in modes.values() for a, b in mode]
    return [(low, high) for low, high in derated if low <= high]


def _added(first: list[Range], second: list[Range], tick_mw: float) -> list[Range]:
    return _merged([(a + c, b + d) for a, b in first for c, d in second], tick_mw)


def without_trickles(runnable: list[Range], supplies: list[Supply]) -> list[Range]:
    """A sale that only the smallest plants can make would depend on their having water."""
    least_mw = float(np.median([one.ranges_mw[0][:2][-1][0] for one in supplies if not one.pumps]))
    below = [(low, min(high, 0)) for low, high in runnable if low <= 0]
    above = [(max(low, least_mw), high) for low, high in runnable if high >= least_mw]
    return [*below, *above] if below and above and least_mw > 0 else runnable


def _merged(ranges: list[Range], tick_mw: float) -> list[Range]:
    merged: list[Range] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1] + tick_mw:
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return merged


def stepping_over(curve: Curve, runnable: list[Range], grid: PriceGrid) -> Curve:
    """Each hole between the ranges is crossed in one tick, where the curve is half-way across."""
    prices, volumes_mw = curve.prices_eur_mwh, curve.volumes_mw
    for (_, low_mw), (high_mw, _) in pairwise(runnable):
        if volumes_mw[-1] <= low_mw or volumes_mw[0] >= high_mw:
            continue
        # The ends are the most and least that there is, so they only move inwards.
        middle_mw = (low_mw + high_mw) / 2
        if volumes_mw[-1] < high_mw - _NEAR_MW:
            middle_mw = high_mw
        elif volumes_mw[0] > low_mw + _NEAR_MW:
            middle_mw = low_mw
        crossings = grid.below(
            Curve(prices, volumes_mw).last_price_eur_mwh(np.array([low_mw, middle_mw, high_mw]))
        )
        added = np.add.outer(crossings, grid.tick_eur_mwh * np.arange(-1, 3)).round(6)
        finer = np.union1d(prices, added.clip(prices[0], prices[-1]))
        prices, volumes_mw = finer, np.interp(finer, prices, volumes_mw)
        inside = (low_mw < volumes_mw) & (volumes_mw < high_mw)
        volumes_mw[inside] = np.where(volumes_mw[inside] > middle_mw, high_mw, low_mw)
    return Curve(prices, volumes_mw)
