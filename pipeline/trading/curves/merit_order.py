"""Curves through the plans of some price paths, with each step where it breaks even."""

from typing import NamedTuple

import numpy as np

from pipeline.day.orders import Curve
from pipeline.trading.curves.ordering import by_price
from pipeline.trading.curves.price_paths import PriceGrid
from pipeline.trading.curves.response import Response
from pipeline.trading.curves.supply import Supply

_NONE_MW = 1e-5


class _Steps(NamedTuple):
    """Each adds its power evenly between two prices, in one gap between plans of one interval."""

    gap: np.ndarray
    interval: np.ndarray
    power_mw: np.ndarray
    from_eur_mwh: np.ndarray
    to_eur_mwh: np.ndarray


class _Gaps(NamedTuple):
    """By gap and interval: which plans lie below and above it, and at what prices."""

    below: np.ndarray
    above: np.ndarray
    from_eur_mwh: np.ndarray
    to_eur_mwh: np.ndarray
    rise_mw: np.ndarray


def merit_order_curves(
    supplies: list[Supply],
    responses: list[Response],
    grid: PriceGrid,
    kept: int,
    tail_eur_mwh: float,
) -> list[Curve]:
    """The responses are in order, and reach from floor to cap.

    Beyond the outermost paths a store opens up over `tail_eur_mwh`: if the price is that far out in
    many intervals, it cannot serve them all. That is no reason to trade at a loss, so a sale never
    slopes below what its water is worth in some plan, nor a purchase above.
    """
    ranked = by_price(responses, [one.volumes_mw + one.head_gain_mw for one in responses])
    order, prices, volumes_mw = (values[:, :kept] for values in ranked)
    # Where more running has lowered the head, the lower prices offer no more than the higher.
    volumes_mw = np.minimum.accumulate(volumes_mw[::-1])[::-1]
    gaps = _Gaps(order[:-1], order[1:], prices[:-1], prices[1:], np.diff(volumes_mw, axis=0))
    by_supply = [
        _supply_steps(supply, n, responses, gaps, tail_eur_mwh) for n, supply in enumerate(supplies)
    ]
    steps = _filling(gaps, by_supply)
    low, high = _on_ticks(steps, gaps, grid)
    curves = []
    for t in range(kept):
        in_interval = steps.interval == t
        points = np.unique(
            [grid.floor_eur_mwh, *low[in_interval], *high[in_interval], grid.cap_eur_mwh]
        )
        done = (points[:, None] - steps.from_eur_mwh[in_interval]) / (
            steps.to_eur_mwh - steps.from_eur_mwh + 1e-9
        )[in_interval]
        done = np.where(
            points[:, None] <= low[in_interval],
            0,
            np.where(points[:, None] >= high[in_interval], 1, done),
        )
        curves.append(
            Curve(points, volumes_mw[0, t] + done.clip(0, 1) @ steps.power_mw[in_interval])
        )
    return curves


def break_even_eur_mwh(points_mw: np.ndarray, costs_eur_h: np.ndarray) -> np.ndarray:
    """The price above which each stretch between points pays: the slopes of the convex hull.

    A row per case. For 0, 40 and 100 MW at 0, 4,800 and 7,800 EUR/h, both stretches pay above 78.
    """
    spans_mw = points_mw[:, None, 1:] - points_mw[:, :-1, None]
    slopes = (costs_eur_h[:, None, 1:] - costs_eur_h[:, :-1, None]) / spans_mw.clip(min=1e-12)
    # The best way on from the worst way here: axis 1 is where a chord begins, and 2 where it ends.
    steepest = np.maximum.accumulate(np.where(spans_mw > 0, slopes, -np.inf), axis=1)
    passes = np.triu(np.ones(spans_mw.shape[1:], dtype=bool))
    return np.where(passes, steepest, np.inf).min(axis=2)


def _supply_steps(
    supply: Supply, n: int, responses: list[Response], gaps: _Gaps, tail_eur_mwh: float
) -> _Steps:
    """What it adds from the plan below each gap to the plan above.

    A step becomes a slope where the two plans value water differently.
    """
    power_mw, scales, stored_eur = (
        np.array([getattr(one, name)[n] for one in responses])
        for name in ("supplies_mw", "scales", "stored_eur")
    )
    intervals = np.arange(gaps.below.shape[1])
    added_mw = power_mw[gaps.above, intervals] - power_mw[gaps.below, intervals]
    gap, t = np.nonzero((added_mw > _NONE_MW) & (gaps.rise_mw > 0))
    plans = gaps.below[gap, t], gaps.above[gap, t]
    from_mw, to_mw = (power_mw[plan, t][:, None] for plan in plans)
    points_mw, count = supply.points_mw.clip(from_mw, to_mw), power_mw.shape[1]

    def at_points(values: np.ndarray | float) -> np.ndarray:
        return np.interp(points_mw, supply.points_mw, values + 0 * supply.points_mw)

    def by_case(values: np.ndarray | float) -> np.ndarray:
        return np.broadcast_to(values, count)[t][:, None]

    fixed_eur_h = at_points(supply.cost_eur_h) + by_case(supply.cost_eur_mwh) * points_mw
    use_per_hour, widths_mw = at_points(supply.use_per_hour), np.diff(points_mw)

    def break_even(values_eur: np.ndarray, plan: np.ndarray) -> np.ndarray:
        costs_eur_h = fixed_eur_h + values_eur[:, None] * use_per_hour
        if supply.scale_drops is None:
            return break_even_eur_mwh(points_mw, costs_eur_h) / scales[plan, t][:, None]
        still = scales[plan, t] + np.interp(power_mw[plan, t], supply.points_mw, supply.scale_drops)
        true_mw = points_mw * (still[:, None] - at_points(supply.scale_drops))
        return break_even_eur_mwh(true_mw, costs_eur_h)

    prices = [break_even(stored_eur[plan, t], plan) for plan in plans]
    low, high = np.minimum(*prices), np.maximum(*prices)
    if supply.quadratic_eur_mw2_h:
        # On the hull itself, the marginal cost rises along each chord.
        on_hull = np.isclose(
            np.diff(fixed_eur_h), np.nan_to_num(low, neginf=0) * widths_mw, rtol=1e-9, atol=1e-6
        )
        on_hull &= points_mw[:, :-1] > 0
        spread = on_hull * supply.quadratic_eur_mw2_h * widths_mw
        low, high = low - spread, high + spread
    edges = gaps.from_eur_mwh[gap, t][:, None], gaps.to_eur_mwh[gap, t][:, None]
    low, high = np.fmax(low, edges[0]), np.fmin(high, edges[1])
    # A start pays somewhere between the running cost and the price at which one interval covers it.
    switches = np.abs(to_mw if supply.pumps else from_mw) < _NONE_MW
    extra = (-1 if supply.pumps else 1) * switches * by_case(supply.switching_eur_mwh)
    first = low[:, -1:] if supply.pumps else low[:, :1]
    turn = (np.clip(first, *edges) + np.clip(first + extra, *edges)) / 2
    bound = np.minimum if supply.pumps else np.maximum
    low, high = (np.where(extra, bound(price, turn), price) for price in (low, high))
    low, high = np.clip(low, *edges), np.clip(high, *edges)
    if tail_eur_mwh and np.any(supply.use_per_hour):
        down, up = (tail_eur_mwh * (gap == end)[:, None] for end in (0, len(gaps.below) - 1))
        least = break_even(stored_eur.min(axis=0)[t], plans[1])
        most = break_even(stored_eur.max(axis=0)[t], plans[0])
        sells = points_mw[:, 1:] > _NONE_MW
        lowest = np.fmax(edges[1] - down, np.where(sells, least, -np.inf))
        highest = np.fmin(edges[0] + up, np.where(sells, np.inf, most))
        low = np.minimum(low, np.clip(lowest, *edges))
        high = np.maximum(high, np.clip(highest, *edges))
    case, _ = used = np.nonzero(widths_mw > 0)
    return _Steps(gap[case], t[case], widths_mw[used], low[used], high[used])


def _filling(gaps: _Gaps, by_supply: list[_Steps]) -> _Steps:
    """Scaled so that each gap's steps add up to its rise. A gap without any is a straight line."""
    explained_mw = np.zeros(gaps.rise_mw.shape)
    for steps in by_supply:
        np.add.at(explained_mw, (steps.gap, steps.interval), steps.power_mw)
    places = np.nonzero((explained_mw == 0) & (gaps.rise_mw > 0))
    lines = _Steps(
        places[0],
        places[1],
        np.ones(len(places[0])),
        gaps.from_eur_mwh[places],
        gaps.to_eur_mwh[places],
    )
    explained_mw[places] = 1
    steps = _Steps(*map(np.concatenate, zip(lines, *by_supply, strict=True)))
    places = steps.gap, steps.interval
    return steps._replace(power_mw=steps.power_mw * gaps.rise_mw[places] / explained_mw[places])


def _on_ticks(steps: _Steps, gaps: _Gaps, grid: PriceGrid) -> tuple[np.ndarray, np.ndarray]:
    """The last tick at which each step offers nothing, and the first at which it offers all."""
    places, tick = (steps.gap, steps.interval), grid.tick_eur_mwh
    low = np.minimum(grid.below(steps.from_eur_mwh), -grid.below(tick - gaps.to_eur_mwh[places]))
    low = np.maximum(low, gaps.from_eur_mwh[places])
    high = np.maximum(-grid.below(-steps.to_eur_mwh), grid.below(low + tick))
    return low + 0.0, np.minimum(high, grid.cap_eur_mwh) + 0.0
