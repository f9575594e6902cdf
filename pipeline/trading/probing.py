"""Plans on further paths: at the price limits, and where a curve's step is still to be found."""

from typing import NamedTuple

import numpy as np

from pipeline.model.response import PriceResponse, Response
from pipeline.trading.ordering import are_in_order
from pipeline.trading.price_paths import PriceGrid

_SAME_MW = 1e-3


class Extreme(NamedTuple):
    response: Response
    # Whether one plan reaches it in all intervals together.
    is_one_plan: bool


def at_price_limit(model: PriceResponse, price_eur_mwh: float, sign: int, whole: bool) -> Extreme:
    """The most (`sign` 1) or least that pays in each interval, be it the only one at that price.

    A store cannot do all day what it can in any one interval, so those that fall short of the units'
    range are tried one by one.
    """
    inputs = model.fleet.context.inputs
    intervals = np.arange(inputs.timeline.count)
    (best,) = model.to([np.full(len(intervals), price_eur_mwh)], whole)
    falls_short = np.zeros(len(intervals), dtype=bool)
    for supply, power_mw in zip(model.supplies, best.supplies_mw, strict=True):
        end_mw = [supply.count * np.max(sign * np.array(ranges)) for ranges in supply.ranges_mw]
        falls_short |= sign * power_mw < np.array(end_mw) - _SAME_MW
    tried = np.flatnonzero(falls_short[: inputs.timeline.kept])
    spikes = [np.where(intervals == t, price_eur_mwh, inputs.price_eur_mwh) for t in tried]
    is_one_plan = True
    for t, spike in zip(tried, model.to(spikes, whole) if spikes else [], strict=True):
        if sign * (spike.volumes_mw[t] - best.volumes_mw[t]) > _SAME_MW:
            best, is_one_plan = best.where(intervals == t, spike), False
    return Extreme(best, is_one_plan)


def with_steps_found(
    model: PriceResponse, responses: list[Response], grid: PriceGrid, most_solves: int
) -> list[Response]:
    """Halves the widest gap of every interval at once, down to the tick.

    That is right for as long as the plans stay in order, as they do where no interval's price bears
    on another.
    """
    timeline, responses = model.fleet.context.inputs.timeline, list(responses)
    intervals = np.arange(timeline.count)
    for _ in range(most_solves):
        prices = np.array([one.prices_eur_mwh for one in responses])
        volumes_mw = np.array([one.volumes_mw for one in responses])
        order = np.lexsort((volumes_mw, prices), axis=0)
        prices, volumes_mw = (np.take_along_axis(a, order, axis=0) for a in (prices, volumes_mw))
        middles = grid.inside((prices[:-1] + prices[1:]) / 2)
        widths, rises_mw = np.diff(prices, axis=0), np.diff(volumes_mw, axis=0)
        is_open = (rises_mw > _SAME_MW) & (prices[:-1] < middles) & (middles < prices[1:])
        is_open[:, timeline.kept :] = False
        if not (probed := is_open.any(axis=0)).any():
            break
        path = middles[(is_open * widths * rises_mw).argmax(axis=0), intervals]
        path[~probed] = grid.inside(np.median(path[probed], keepdims=True))
        if not are_in_order([*responses, *(probe := model.to([path], whole=True))], timeline.kept):
            break
        responses += probe
    return responses
