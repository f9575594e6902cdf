"""Plans on further paths: at the price limits, and where a curve's step is still to be found."""

from typing import NamedTuple

import numpy as np

from pipeline.trading.curves.ordering import are_in_order, by_price
from pipeline.trading.curves.price_paths import PriceGrid
from pipeline.trading.curves.response import PriceResponse, Response

_SAME_MW = 1e-3
_COMB_HOURS = 3
# Solves for single intervals, times the model's columns. The earliest come first: later ones have
# had time to prepare.
_SPIKE_COLUMNS, _LEAST_SPIKES = 100_000, 12


class Extreme(NamedTuple):
    response: Response
    # Whether one plan reaches it in all intervals together.
    is_one_plan: bool


def at_price_limit(model: PriceResponse, price_eur_mwh: float, sign: int, whole: bool) -> Extreme:
    """The most (`sign` 1) or least that pays in each interval, be it the only one at that price.

    A store cannot do all day what it can in any one interval. So those that fall short of the
    units' range are tried again, some hours apart and then one by one.
    """
    inputs = model.fleet.context.inputs
    intervals, kept = np.arange(inputs.timeline.count), inputs.timeline.kept
    (best,) = (all_day,) = model.to([np.full(len(intervals), price_eur_mwh)], whole)
    ends_mw = [
        [supply.count * np.max(sign * np.array(ranges)) for ranges in supply.ranges_mw]
        for supply in model.supplies
    ]
    most_solves = max(_SPIKE_COLUMNS // max(model.columns, 1), 1)
    for apart in (_COMB_HOURS / inputs.timeline.hours, len(intervals)):
        short = (sign * best.supplies_mw < np.array(ends_mw) - _SAME_MW).any(axis=0)
        teeth = [short & (intervals % apart == t) & (intervals < kept) for t in range(int(apart))]
        teeth = [chosen for chosen in teeth if chosen.any()][: max(most_solves, _LEAST_SPIKES)]
        paths = [np.where(chosen, price_eur_mwh, inputs.price_eur_mwh) for chosen in teeth]
        for chosen, spike in zip(teeth, model.to(paths, whole), strict=True):
            best = best.where(
                chosen & (sign * (spike.volumes_mw - best.volumes_mw) > _SAME_MW), spike
            )
    return Extreme(best, np.array_equal(best.volumes_mw, all_day.volumes_mw))


def with_steps_found(
    model: PriceResponse,
    responses: list[Response],
    grid: PriceGrid,
    most_solves: int,
    flat_only: bool,
) -> list[Response]:
    """Halves the widest gap of every interval at once, down to the tick.

    That is right for as long as the plans stay in order, as they do where no interval's price bears
    on another. A unit with inertia would run at a loss between two made-up peaks, so it is probed
    only while all intervals have one price.
    """
    timeline, responses = model.fleet.context.inputs.timeline, list(responses)
    intervals = np.arange(timeline.count)
    for _ in range(most_solves):
        _, prices, volumes_mw = by_price(responses, [one.volumes_mw for one in responses])
        middles = grid.inside((prices[:-1] + prices[1:]) / 2)
        widths, rises_mw = np.diff(prices, axis=0), np.diff(volumes_mw, axis=0)
        is_open = (rises_mw > _SAME_MW) & (prices[:-1] < middles) & (middles < prices[1:])
        is_open[:, timeline.kept :] = False
        if not (probed := is_open.any(axis=0)).any():
            break
        path = middles[(is_open * widths * rises_mw).argmax(axis=0), intervals]
        path[~probed] = grid.inside(np.median(path[probed], keepdims=True))
        if flat_only and np.ptp(path):
            break
        if not are_in_order([*responses, *(probe := model.to([path], whole=True))], timeline.kept):
            break
        responses += probe
    return responses
