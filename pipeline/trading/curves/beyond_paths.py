"""Puts the steps that no path of the forecast reaches at the stored energy's marginal value.

The unlikely paths move a whole day, so a scarce store passes over the same hours on each of them,
however dear those are. Here only the hours that were passed over are dear, all of them together.
"""

from dataclasses import replace

import numpy as np

from pipeline.day.orders import Curve
from pipeline.trading.curves.merit_order import merit_order_curves
from pipeline.trading.curves.price_paths import PriceGrid
from pipeline.trading.curves.response import PriceResponse, Response

_SAME_MW = 1e-3


def opened_beyond_paths(
    model: PriceResponse,
    curves: list[Curve],
    likely: list[Response],
    end: Response,
    sign: int,
    grid: PriceGrid,
) -> list[Curve]:
    """Above the `likely` plans towards the cap's (`sign` 1), or below them towards the floor's.

    A curve stays as it is where the store could not serve all such intervals.
    """
    inputs, outermost = model.fleet.context.inputs, _outermost(likely, sign)
    is_bid = np.arange(inputs.timeline.count) < len(curves)
    short = is_bid & (sign * (end.volumes_mw - outermost.volumes_mw) > _SAME_MW)
    unused = short & (sign * outermost.volumes_mw <= _SAME_MW)
    # A first sale competes with the other first sales. A further one comes on top of them.
    for together, chosen in ((unused, unused), (short, short & ~unused)):
        if not chosen.any():
            continue
        (plan,) = model.to([np.where(together, end.prices_eur_mwh, inputs.price_eur_mwh)])
        served = chosen & (sign * (end.volumes_mw - plan.volumes_mw) <= _SAME_MW)
        plans = [outermost, replace(end, stored_eur=plan.stored_eur)]
        opened = merit_order_curves(model.supplies, plans, grid, len(curves), 0)
        curves = [
            _further(curve, opened[t], outermost.prices_eur_mwh[t], sign, grid)
            if served[t]
            else curve
            for t, curve in enumerate(curves)
        ]
    return curves


def _outermost(plans: list[Response], sign: int) -> Response:
    """In each interval, the plan with the highest (`sign` 1) or lowest price."""
    outermost = plans[0]
    for plan in plans[1:]:
        is_further = sign * (plan.prices_eur_mwh - outermost.prices_eur_mwh) > 0
        outermost = outermost.where(is_further, plan)
    return outermost


def _further(curve: Curve, opened: Curve, from_eur_mwh: float, sign: int, grid: PriceGrid) -> Curve:
    """Beyond that price, whichever of the two has gone further."""
    edges = np.round([from_eur_mwh, from_eur_mwh + sign * grid.tick_eur_mwh], 6)
    prices = np.unique(np.round([*curve.prices_eur_mwh, *opened.prices_eur_mwh, *edges], 6))
    volumes_mw = curve.at(prices)
    further_mw = sign * np.maximum(sign * volumes_mw, sign * opened.at(prices))
    further_mw = further_mw.clip(volumes_mw[0], volumes_mw[-1])
    return Curve(prices, np.where(sign * (prices - edges[0]) > 0, further_mw, volumes_mw))
