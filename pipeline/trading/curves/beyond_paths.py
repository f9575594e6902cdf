"""Puts the steps above the forecast's dearest path at the stored energy's marginal value.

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
    cap: Response,
    grid: PriceGrid,
) -> list[Curve]:
    """From the `likely` plans up to the cap's, where the store can serve all such intervals."""
    inputs, dearest = model.fleet.context.inputs, _dearest(likely)
    is_bid = np.arange(inputs.timeline.count) < len(curves)
    short = is_bid & (cap.volumes_mw - dearest.volumes_mw > _SAME_MW)
    unused = short & (dearest.volumes_mw <= _SAME_MW)
    # A first sale competes with the other first sales. A further one comes on top of them.
    for together, chosen in ((unused, unused), (short, short & ~unused)):
        if not chosen.any():
            continue
        (plan,) = model.to([np.where(together, cap.prices_eur_mwh, inputs.price_eur_mwh)])
        served = chosen & (cap.volumes_mw - plan.volumes_mw <= _SAME_MW)
        plans = [dearest, replace(cap, stored_eur=plan.stored_eur)]
        opened = merit_order_curves(model.supplies, plans, grid, len(curves), 0)
        curves = [
            _higher(curve, opened[t], dearest.prices_eur_mwh[t], grid) if served[t] else curve
            for t, curve in enumerate(curves)
        ]
    return curves


def _dearest(plans: list[Response]) -> Response:
    """In each interval, the plan with the highest price."""
    dearest = plans[0]
    for plan in plans[1:]:
        dearest = dearest.where(plan.prices_eur_mwh > dearest.prices_eur_mwh, plan)
    return dearest


def _higher(curve: Curve, opened: Curve, from_eur_mwh: float, grid: PriceGrid) -> Curve:
    """Above that price, whichever of the two offers more."""
    edges = np.round([from_eur_mwh, from_eur_mwh + grid.tick_eur_mwh], 6)
    prices = np.unique(np.round([*curve.prices_eur_mwh, *opened.prices_eur_mwh, *edges], 6))
    volumes_mw = curve.at(prices)
    higher_mw = opened.at(prices).clip(volumes_mw, volumes_mw[-1])
    return Curve(prices, np.where(prices > edges[0], higher_mw, volumes_mw))
