"""Moves the steps of a small part's curves so that what clears can be delivered.

Curves that are fitted on a few paths can be delivered on those. Real prices fall between them, and
clear runs that are too short, too steep or too long for the water. So many more paths are drawn,
and the steps are put where they earn most on them, with a charge for every MWh missed.
"""

import time
from dataclasses import replace

import numpy as np

from pipeline.day.orders import Curve
from pipeline.planning.task import Task
from pipeline.solver.background import note_progress
from pipeline.trading.curves.conflicts import Conflicts
from pipeline.trading.curves.part_curves import PartCurves
from pipeline.trading.curves.price_paths import PriceGrid, drawn_paths, price_paths
from pipeline.trading.curves.step_search import Choices, StepSearch
from pipeline.trading.curves.supply import Range

_DRAWS = 1000
# Of the bid's volume on the drawn paths.
_TOLERATED_SHARE = 0.001
# The charge, in spreads of the paths.
_MISS_SPREADS = 50
# Steps move one interval at a time, so searches begin from several bids: the fitted curves, moved
# by these many spreads. The best of them go on into each further sweep.
_SHIFT_SPREADS, _SEARCHES = (0, -1, 1, -3, 3), (5, 5, 2, 2, 1, 1, 1, 1)
# For conflicts, before each sweep.
_SOLVES = 200
# Of each kind in `_levels_mw`.
_LEVELS = 8
# For selling more at a negative price than the fitted curve does.
_BARRED_EUR_H = 1e9
_NEAR_MW = 1e-3


def firmed(
    parts: list[Task], fitted: list[PartCurves], grid: PriceGrid, deadline: float
) -> list[PartCurves]:
    """A part's curves stay as they are if its misses are nothing to the bid as a whole."""
    if not (count := sum(one.runnable_mw is not None for one in fitted)):
        return fitted
    inputs = parts[0].inputs
    prices = grid.inside(drawn_paths(inputs, _DRAWS)).T[: inputs.timeline.kept]
    bid_mw = np.abs(sum(_cleared_mw(one.curves, prices) for one in fitted)).sum()
    return [
        _firmed_part(part, one, prices, _TOLERATED_SHARE * bid_mw / count, grid, deadline)
        for part, one in zip(parts, fitted, strict=True)
    ]


def _cleared_mw(curves: list[Curve], prices: np.ndarray) -> np.ndarray:
    return np.array([curve.at(row) for curve, row in zip(curves, prices, strict=True)])


def _firmed_part(
    task: Task,
    part: PartCurves,
    prices: np.ndarray,
    tolerated_mw: float,
    grid: PriceGrid,
    deadline: float,
) -> PartCurves:
    """`prices` are by interval and path, and `tolerated_mw` is for all of them together."""
    if (runnable := part.runnable_mw) is None:
        return part
    note_progress("checking what can be delivered")
    farms = _farm_curves(task, part.curves, grid)
    fitted = [_plus(curve, farm, -1) for curve, farm in zip(part.curves, farms, strict=True)]
    fitted_mw = _cleared_mw(fitted, prices)
    conflicts = Conflicts(task, np.array([farm.volumes_mw[-1] for farm in farms]))
    conflicts.search(fitted_mw, _SOLVES)
    if conflicts.missed_mw(fitted_mw).sum() <= tolerated_mw:
        return part
    levels_mw = _levels_mw(fitted, runnable, fitted_mw)
    choices = list(map(_choices, fitted, levels_mw, prices))
    spread_eur_mwh = price_paths(task.inputs, grid).spread_eur_mwh
    search = StepSearch(choices, conflicts, _MISS_SPREADS * spread_eur_mwh)
    shifts = spread_eur_mwh * np.array(_SHIFT_SPREADS)[:, None]
    chosen = np.array(
        [
            np.searchsorted(mw, curve.at(row + shifts) + _NEAR_MW) - 1
            for mw, curve, row in zip(levels_mw, fitted, prices, strict=True)
        ]
    )
    for count in _SEARCHES:
        if time.monotonic() > deadline:
            return replace(part, status="time_limit")
        note_progress("moving steps so that they can be delivered")
        chosen = search.swept(chosen[:, :count])
        for volumes_mw in search.volumes_mw(chosen).swapaxes(0, 1):
            conflicts.search(volumes_mw, _SOLVES // count)
        chosen = search.best_first(chosen)
    steps = (_stepped(*one, grid) for one in zip(fitted, choices, chosen[:, 0], strict=True))
    return replace(part, curves=list(map(_plus, steps, farms)))


def _farm_curves(task: Task, curves: list[Curve], grid: PriceGrid) -> list[Curve]:
    """The step of wind and sun at a price of zero, which is left as it is."""
    farms = task.portfolio.farms
    names = [n for spec in task.specs for n in spec.plants if n in farms and farms[n].curtailable]
    prices, steps = np.array([0, grid.tick_eur_mwh]), []
    for t, curve in enumerate(curves):
        available_mw = sum(
            min(task.inputs.available_mw[n][t], task.inputs.outage_limit_mw(task.portfolio, n)[t])
            for n in names
        )
        steps.append(Curve(prices, np.array([0, min(available_mw, np.ptp(curve.at(prices)))])))
    return steps


def _plus(first: Curve, second: Curve, sign: int = 1) -> Curve:
    prices = np.union1d(first.prices_eur_mwh, second.prices_eur_mwh)
    return Curve(prices, np.maximum.accumulate(first.at(prices) + sign * second.at(prices)))


def _levels_mw(
    curves: list[Curve], runnable: list[list[Range]], cleared_mw: np.ndarray
) -> list[np.ndarray]:
    """By interval: the day's commonest volumes, an even ladder, and a spread of its own."""
    values_mw, counts = np.unique(cleared_mw.round(3), return_counts=True)
    commonest_mw = values_mw[np.argsort(-counts, kind="stable")[:_LEVELS]]
    ladder_mw = np.linspace(values_mw[0], values_mw[-1], _LEVELS + 1)
    shared_mw = np.concatenate([commonest_mw, ladder_mw, [0]])
    levels_mw = []
    for curve, ranges, own_mw in zip(curves, runnable, cleared_mw, strict=True):
        (low_mw, high_mw), ends_mw = np.transpose(ranges), curve.volumes_mw[[0, -1]]
        nearest_mw = shared_mw[:, None].clip(low_mw, high_mw)
        nearest = np.abs(nearest_mw - shared_mw[:, None]).argmin(axis=1)
        spread_mw = np.quantile(own_mw, np.linspace(0, 1, _LEVELS), method="nearest")
        mw = np.concatenate([nearest_mw[np.arange(len(nearest)), nearest], spread_mw, ends_mw])
        levels_mw.append(np.unique(mw.clip(*ends_mw).round(4)))
    return levels_mw


def _choices(curve: Curve, levels_mw: np.ndarray, prices: np.ndarray) -> Choices:
    """The fitted curve says what each further MW costs."""
    middles_eur_mwh = (curve.prices_eur_mwh[1:] + curve.prices_eur_mwh[:-1]) / 2
    costs_eur_h = np.append(0, np.cumsum(np.diff(curve.volumes_mw) * middles_eur_mwh))
    mw = levels_mw[:, None]
    loss_eur_h = np.interp(mw, curve.volumes_mw, costs_eur_h) - mw * prices
    loss_eur_h[(prices <= 0) & (mw > curve.at(prices).clip(min=0) + _NEAR_MW)] = _BARRED_EUR_H
    return Choices(prices, levels_mw, loss_eur_h)


def _stepped(fitted: Curve, choices: Choices, chosen: np.ndarray, grid: PriceGrid) -> Curve:
    """Each step stays as near its fitted price as the paths on either side of it allow."""
    (floor, cap, tick), levels_mw = grid, choices.levels_mw
    bounds = np.concatenate([[floor], np.sort(choices.prices_eur_mwh), [cap]])
    below = np.searchsorted(np.sort(chosen), np.arange(1, len(levels_mw)))
    steps = grid.below(fitted.last_price_eur_mwh(levels_mw[1:] - _NEAR_MW))
    steps = np.minimum(np.maximum(steps, bounds[below]), bounds[below + 1] - tick)
    steps = np.maximum.accumulate(steps).round(6)
    points = np.unique([floor, *steps, *(steps + tick).round(6), cap])
    return Curve(points, levels_mw[np.searchsorted(steps, points)])
