"""Moves the steps of a small part's curves so that what clears can be delivered.

Curves that are fitted on a few paths can be delivered on those. Real prices fall between them, and
clear runs that are too short, too steep or too long for the water. So many more paths are drawn,
and the steps are put where they earn most on them, with a charge for every MWh missed.
"""

import time
from dataclasses import replace
from functools import partial

import numpy as np

from pipeline.day.orders import Curve
from pipeline.planning.task import Task
from pipeline.solver.background import note_progress
from pipeline.trading.curves.conflicts import Conflicts
from pipeline.trading.curves.part_curves import PartCurves
from pipeline.trading.curves.price_paths import PriceGrid, drawn_paths, price_paths
from pipeline.trading.curves.prudence import break_even_ticks, likely_loses, off_up_to
from pipeline.trading.curves.ramped_plant import RampedPlant
from pipeline.trading.curves.slow_unit import SlowUnit
from pipeline.trading.curves.step_search import Choices, Links, StepSearch
from pipeline.trading.curves.supply import Range
from pipeline.trading.lanes import SideBySide, in_lanes
from pipeline.trading.parts import has_reserve

_DRAWS = 1000
# Of the bid's volume on the drawn paths.
_TOLERATED_SHARE = 0.001
# The charge, in spreads of the paths.
_MISS_SPREADS = 50
# Steps move one interval at a time, so searches begin from several bids: the fitted curves, moved
# by these many spreads. The best of them go on into each further sweep.
_SHIFT_SPREADS, _SEARCHES = (0, -1, 1, -3, 3, -30), (6, 6, 3, 2, 1, 1, 1, 1)
# For conflicts, before each sweep.
_SOLVES = 200
# Of each kind: common, evenly spaced, and an interval's own.
_LEVELS = 8
# For selling more than the fitted curve does, at a price that cannot pay.
_BARRED_EUR_H = 1e9
_NEAR_MW = 1e-3


def firmed(
    parts: list[Task], fitted: list[PartCurves], grid: PriceGrid, deadline: float, both: SideBySide
) -> list[PartCurves]:
    """A part's curves stay as they are if its misses are nothing to the bid as a whole."""
    if not (count := sum(one.runnable_mw is not None for one in fitted)):
        return fitted
    inputs = parts[0].inputs
    prices = grid.inside(drawn_paths(inputs, _DRAWS)).T[: inputs.timeline.kept]
    bid_mw = np.abs(sum(_cleared_mw(one.curves, prices) for one in fitted)).sum()
    tolerated_mw = _TOLERATED_SHARE * bid_mw / count
    jobs = [partial(_firmed_part, one, prices, tolerated_mw, grid, deadline) for one in fitted]
    return in_lanes(jobs, parts, deadline, both)


def _cleared_mw(curves: list[Curve], prices: np.ndarray) -> np.ndarray:
    return np.array([curve.at(row) for curve, row in zip(curves, prices, strict=True)])


def _firmed_part(
    part: PartCurves,
    prices: np.ndarray,
    tolerated_mw: float,
    grid: PriceGrid,
    deadline: float,
    task: Task,
    _own_deadline: float,
) -> PartCurves:
    """`prices` are by interval and path, and `tolerated_mw` is for all of them together.

    Few parts have steps to move, so each may use all the time that is left.
    """
    if (runnable := part.runnable_mw) is None:
        return part
    note_progress("checking what can be delivered")
    farms = _farm_curves(task, part.curves, grid)
    fitted = [_plus(curve, farm, -1) for curve, farm in zip(part.curves, farms, strict=True)]
    fitted_mw = _cleared_mw(fitted, prices)
    spread_eur_mwh = price_paths(task.inputs, grid).spread_eur_mwh
    links = _links(task, farms, _MISS_SPREADS * spread_eur_mwh)
    links.search(fitted_mw, _SOLVES)
    barred = (prices <= 0) & ~np.reshape(part.may_sell_below_zero, (-1, 1))[: len(prices)]
    move = partial(_moved, links, runnable, prices, spread_eur_mwh, grid, deadline)
    is_firm = links.missed_mw(fitted_mw).sum() <= tolerated_mw
    curves = fitted if is_firm else move(fitted, barred)
    if isinstance(links, SlowUnit) and likely_loses(links, curves or fitted, task.inputs):
        off_eur_mwh = break_even_ticks(links, fitted, grid)
        fitted = [off_up_to(*pair, grid) for pair in zip(fitted, off_eur_mwh, strict=True)]
        curves = move(fitted, barred | (prices <= off_eur_mwh[:, None]))
    elif is_firm:
        return part
    status = part.status if curves else "time_limit"
    return replace(part, curves=list(map(_plus, curves or fitted, farms)), status=status)


def _moved(
    links: Links,
    runnable: list[list[Range]],
    prices: np.ndarray,
    spread_eur_mwh: float,
    grid: PriceGrid,
    deadline: float,
    fitted: list[Curve],
    barred: np.ndarray,
) -> list[Curve] | None:
    """None if time runs out. At `barred` prices, they sell no more than the fitted curves."""
    unit, fitted_mw = links if isinstance(links, SlowUnit) else None, _cleared_mw(fitted, prices)
    shared_mw = [unit.levels_mw() if unit else _shared_levels_mw(fitted_mw)] * len(fitted)
    if isinstance(links, RampedPlant):
        shared_mw = [np.append(mw, links.levels_mw(t)) for t, mw in enumerate(shared_mw)]
    levels_mw = list(map(_levels_mw, shared_mw, fitted, runnable, fitted_mw))
    costs_eur_h = [
        unit.running_eur_h(t, mw) if unit else _area_eur_h(fitted[t], mw)
        for t, mw in enumerate(levels_mw)
    ]
    choices = list(map(_choices, fitted, levels_mw, prices, costs_eur_h, barred))
    search = StepSearch(choices, links)
    shifts = spread_eur_mwh * np.array(_SHIFT_SPREADS)[:, None]
    chosen = np.array(
        [
            np.searchsorted(mw, curve.at(row + shifts) + _NEAR_MW) - 1
            for mw, curve, row in zip(levels_mw, fitted, prices, strict=True)
        ]
    )
    for count in _SEARCHES:
        if time.monotonic() > deadline:
            return None
        note_progress("moving steps so that they can be delivered")
        chosen = search.swept(chosen[:, :count])
        for volumes_mw in search.volumes_mw(chosen).swapaxes(0, 1):
            links.search(volumes_mw, _SOLVES // count)
        chosen = search.best_first(chosen)
    return [_stepped(*one, grid) for one in zip(fitted, choices, chosen[:, 0], strict=True)]


def _links(task: Task, farms: list[Curve], miss_eur_mwh: float) -> Links:
    portfolio = task.portfolio
    curtailable = {(name,) for name, farm in portfolio.farms.items() if farm.curtailable}
    names = [name for spec in task.specs if spec.plants not in curtailable for name in spec.plants]
    is_alone = len(names) == 1 and sum(spec.plants not in curtailable for spec in task.specs) == 1
    unit = portfolio.thermal_units.get(names[0]) if is_alone else None
    if unit and not unit.penalties and not has_reserve(task):
        return SlowUnit(task, names[0], miss_eur_mwh)
    conflicts = Conflicts(task, np.array([farm.volumes_mw[-1] for farm in farms]), miss_eur_mwh)
    plant = portfolio.hydro_plants.get(names[0]) if is_alone else None
    if plant and plant.turbines and plant.ramp_m3s_h and "ramp_m3s_h" not in plant.penalties:
        return RampedPlant(task, names[0], conflicts, miss_eur_mwh)
    return conflicts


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


def _shared_levels_mw(cleared_mw: np.ndarray) -> np.ndarray:
    """The day's commonest volumes, and an even ladder."""
    values_mw, counts = np.unique(cleared_mw.round(3), return_counts=True)
    commonest_mw = values_mw[np.argsort(-counts, kind="stable")[:_LEVELS]]
    ladder_mw = np.linspace(values_mw[0], values_mw[-1], _LEVELS + 1)
    return np.concatenate([commonest_mw, ladder_mw, [0]])


def _levels_mw(
    shared_mw: np.ndarray, curve: Curve, runnable: list[Range], cleared_mw: np.ndarray
) -> np.ndarray:
    """Of one interval: the shared ones as far as it can run them, and a spread of its own."""
    (low_mw, high_mw), ends_mw = np.transpose(runnable), curve.volumes_mw[[0, -1]]
    nearest_mw = shared_mw[:, None].clip(low_mw, high_mw)
    nearest = np.abs(nearest_mw - shared_mw[:, None]).argmin(axis=1)
    spread_mw = np.quantile(cleared_mw, np.linspace(0, 1, _LEVELS), method="nearest")
    mw = np.concatenate([nearest_mw[np.arange(len(nearest)), nearest], spread_mw, ends_mw])
    return np.unique(mw.clip(*ends_mw).round(4))


def _area_eur_h(curve: Curve, levels_mw: np.ndarray) -> np.ndarray:
    """The fitted curve says what each further MW costs."""
    middles_eur_mwh = (curve.prices_eur_mwh[1:] + curve.prices_eur_mwh[:-1]) / 2
    costs_eur_h = np.append(0, np.cumsum(np.diff(curve.volumes_mw) * middles_eur_mwh))
    return np.interp(levels_mw, curve.volumes_mw, costs_eur_h)


def _choices(
    curve: Curve,
    levels_mw: np.ndarray,
    prices: np.ndarray,
    costs_eur_h: np.ndarray,
    barred: np.ndarray,
) -> Choices:
    mw = levels_mw[:, None]
    loss_eur_h = costs_eur_h[:, None] - mw * prices
    loss_eur_h[barred & (mw > curve.at(prices).clip(min=0) + _NEAR_MW)] = _BARRED_EUR_H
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
