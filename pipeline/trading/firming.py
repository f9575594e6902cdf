"""Moves the steps of a slow thermal unit's curves so that what clears can be run.

Curves fitted on a few paths can be delivered on those, but real prices fall between them and clear
runs that are too short or too steep. So many more paths are drawn, and one interval after another
gets the steps that earn most on them, with a charge for every MWh missed.
"""

import numpy as np

from pipeline.model.supply import Supply
from pipeline.model.two_stage import Task
from pipeline.orders import Curve
from pipeline.trading.price_paths import PriceGrid, drawn_paths, price_paths
from pipeline.trading.slow_unit import Run, SlowUnit

_DRAWS = 1500
# In spreads of the paths.
_MISS_SPREADS = 30
# Steps move one interval at a time, so the search begins from several bids: the fitted curves,
# moved by these many spreads.
_SHIFT_SPREADS = (0, -0.5, 0.5, -1, 1, -2, 2, -4, 4)
# How many of those go on into each sweep over the intervals.
_SEARCHES = (9, 9, 4, 2, 2, 1, 1, 1)
# For selling at a negative price where the fitted curve does not.
_BARRED_EUR = 1e9
_NEAR_MW = 1e-4


def firmed(task: Task, supply: Supply, curves: list[Curve], grid: PriceGrid) -> list[Curve]:
    """`curves` cover the look-ahead too. They stay as they are if they miss nothing."""
    prices = grid.inside(drawn_paths(task.inputs, _DRAWS)).T
    spread_eur_mwh = price_paths(task.inputs, grid).spread_eur_mwh
    unit = SlowUnit(task, supply, _MISS_SPREADS * spread_eur_mwh)
    fitted_mw = np.array([curve.at(p) for curve, p in zip(curves, prices, strict=True)])
    if np.isclose(_links_eur(unit, fitted_mw), _links_eur(SlowUnit(task, supply, 0), fitted_mw)):
        return curves
    levels_mw = np.array([unit.levels_mw().clip(*c.volumes_mw[[0, -1]]) for c in curves])
    # By interval, level and path.
    net_eur = unit.running_eur(levels_mw.T).T[..., None]
    net_eur = net_eur - unit.hours * levels_mw[..., None] * prices[:, None]
    barred = (prices[:, None] <= 0) & (levels_mw[..., None] > fitted_mw[:, None] + _NEAR_MW)
    net_eur[barred] = _BARRED_EUR
    shifts = spread_eur_mwh * np.array(_SHIFT_SPREADS)[:, None]
    # By interval, search and path.
    chosen = np.array(
        [
            np.searchsorted(mw, curve.at(p + shifts) + _NEAR_MW).clip(min=1) - 1
            for mw, curve, p in zip(levels_mw, curves, prices, strict=True)
        ]
    )
    intervals = np.arange(len(curves))[:, None, None]
    for count in _SEARCHES:
        chosen = _swept(unit, prices, levels_mw, net_eur, chosen[:, :count])
        costs_eur = np.take_along_axis(net_eur, chosen, axis=1).sum(axis=(0, 2))
        costs_eur += _links_eur(unit, levels_mw[intervals, chosen])
        chosen = chosen[:, np.argsort(costs_eur, kind="stable")]
    return [
        _stepped(*one, grid) for one in zip(curves, levels_mw, prices, chosen[:, 0], strict=True)
    ]


def _opening(unit: SlowUnit, shape: tuple[int, ...]) -> Run:
    length = max(int(unit.before.hours / unit.hours + 1e-9), 1)
    return Run(np.full(shape, unit.before.on), np.full(shape, length))


def _links_eur(unit: SlowUnit, volumes_mw: np.ndarray) -> np.ndarray:
    """Starts and misses, summed over the intervals (first axis) and the paths (last)."""
    run, total_eur = _opening(unit, volumes_mw.shape[1:]), np.zeros(volumes_mw.shape[1:])
    for t, mw in enumerate(volumes_mw):
        goes_on = run.on == (mw > 0)
        total_eur += ~goes_on * unit.run_eur(run, t)
        total_eur += unit.change_eur(t, volumes_mw[t - 1], mw) if t else 0
        run = Run(mw > 0, goes_on * run.length + 1)
    return total_eur.sum(axis=-1)


def _swept(
    unit: SlowUnit,
    prices_eur_mwh: np.ndarray,
    levels_mw: np.ndarray,
    net_eur: np.ndarray,
    chosen: np.ndarray,
) -> np.ndarray:
    """Each interval in turn takes its best levels, given those of all others."""
    chosen, count = chosen.copy(), len(chosen)
    earlier, later = _opening(unit, chosen.shape[1:]), _runs_from(levels_mw, chosen)
    for t, (prices, mw) in enumerate(zip(prices_eur_mwh, levels_mw, strict=True)):
        off_eur, on_eur = (_runs_eur(unit, t, earlier, on, later[t + 1]) for on in (False, True))
        costs_eur = net_eur[t][:, None] + (mw > 0)[:, None, None] * (on_eur - off_eur)
        if t:
            costs_eur += unit.change_eur(t, levels_mw[t - 1], mw[:, None])[:, chosen[t - 1]]
        if t + 1 < count:
            costs_eur += unit.change_eur(t + 1, mw[:, None], levels_mw[t + 1])[:, chosen[t + 1]]
        order = np.argsort(prices, kind="stable")
        chosen[t][:, order] = _cheapest_rising(costs_eur[..., order])
        on = mw[chosen[t]] > 0
        earlier = Run(on, (on == earlier.on) * earlier.length + 1)
    return chosen


def _runs_from(levels_mw: np.ndarray, chosen: np.ndarray) -> list[Run]:
    """From each interval on, and an empty one after the last."""
    runs = [Run(np.zeros(chosen.shape[1:], dtype=bool), np.zeros(chosen.shape[1:], dtype=int))]
    for mw, own in zip(levels_mw[::-1], chosen[::-1], strict=True):
        on = mw[own] > 0
        runs.append(Run(on, (on == runs[-1].on) * runs[-1].length + 1))
    return runs[::-1]


def _runs_eur(unit: SlowUnit, t: int, earlier: Run, on: bool, later: Run) -> np.ndarray:
    """Of the runs that touch interval t, if the unit is `on` in it."""
    joins_earlier, joins_later = earlier.on == on, later.on == on
    after = joins_later * later.length
    own = Run(np.full(after.shape, on), joins_earlier * earlier.length + 1 + after)
    return (
        ~joins_earlier * unit.run_eur(earlier, t)
        + unit.run_eur(own, t + 1 + after)
        + ~joins_later * unit.run_eur(later, t + 1 + later.length)
    )


def _cheapest_rising(costs_eur: np.ndarray) -> np.ndarray:
    """From costs by level, search and path, a level per search and path that never falls."""
    levels, searches, paths = costs_eur.shape
    sums_eur = np.zeros((levels, searches, paths + 1))
    np.cumsum(costs_eur, axis=2, out=sums_eur[..., 1:])
    # What it is worth to begin each level at each path, with the best of the lower ones before it.
    best_eur, begins_eur = sums_eur[0], []
    for own_eur in sums_eur[1:]:
        begins_eur.append(best_eur - own_eur)
        best_eur = own_eur + np.minimum.accumulate(begins_eur[-1], axis=1)
    places, first = np.arange(paths + 1), np.full((searches, 1), paths)
    chosen = np.zeros((searches, paths), dtype=int)
    for begin_eur in begins_eur[::-1]:
        first = np.where(places <= first, begin_eur, np.inf).argmin(axis=1)[:, None]
        chosen += places[:-1] >= first
    return chosen


def _stepped(
    fitted: Curve, levels_mw: np.ndarray, prices: np.ndarray, chosen: np.ndarray, grid: PriceGrid
) -> Curve:
    """Each step stays as near its fitted price as the paths on either side of it allow."""
    tick, ordered = grid.tick_eur_mwh, np.sort(prices)
    bounds = np.concatenate([[grid.floor_eur_mwh], ordered, [grid.cap_eur_mwh]])
    below = np.searchsorted(np.sort(chosen), np.arange(1, len(levels_mw)))
    steps = grid.below(fitted.last_price_eur_mwh((levels_mw[:-1] + levels_mw[1:]) / 2))
    steps = np.minimum(np.maximum(steps, bounds[below]), bounds[below + 1] - tick)
    steps = np.maximum.accumulate(steps).round(6)
    points = np.unique([*bounds[[0, -1]], *steps, *(steps + tick).round(6)])
    return Curve(points, levels_mw[np.searchsorted(steps, points)])
