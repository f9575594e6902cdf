"""Water kept at the horizon's end, so that minimum releases last until more can arrive.

No end value sees that need, and an outlook's long steps let water arrive too early.
"""

from itertools import takewhile

import numpy as np

from pipeline.model.context import Context
from pipeline.model.hydro.river import River
from pipeline.portfolio.energy import best_ways_down, energy_mwh_per_he
from pipeline.portfolio.market import price_limits_eur_mwh
from pipeline.solver.linear import total

_SPARE_MINUTES = 60


def keep_release_stock(context: Context, river: River) -> None:
    """In each stretch from a reservoir down to a minimum release. A stated value is left alone."""
    portfolio, inputs, last = context.portfolio, context.inputs, context.intervals[-1]
    least_m3s = {
        name: inputs.profile(portfolio.reservoirs[name].min_release_m3s)[last]
        for name in river.basins
        if isinstance(portfolio.future_price(name), str) or inputs.has_outlook(name)
    }
    if not any(least_m3s.values()):
        return
    ways, mwh_per_he = best_ways_down(portfolio), energy_mwh_per_he(portfolio)
    _, cap_eur_mwh = price_limits_eur_mwh(portfolio.market, inputs.timeline.day)
    cap_eur_he = cap_eur_mwh * max(mwh_per_he[name] for name in river.basins)
    for name in least_m3s:
        feeders = [ways[above][0] for above in river.basins if ways[above][0].to == name]
        if not feeders:
            continue
        minutes, stretch, inflow_he = min(route.delay_minutes for route in feeders), [], 0.0
        for route in takewhile(lambda route: route.source in least_m3s, ways[name]):
            stretch.append(route.source)
            hours = (minutes + _SPARE_MINUTES) / 60
            inflow_he += hours * min(inputs.inflow_m3s[route.source])
            needed_he = hours * least_m3s[route.source] - inflow_he
            if minutes and least_m3s[route.source] and needed_he > 0:
                _keep(context, river, stretch, needed_he, cap_eur_he)
            minutes += route.delay_minutes


def _keep(context: Context, river: River, names: list[str], he: float, eur_he: float) -> None:
    """At most half of their room."""
    last = context.intervals[-1]
    ranges_he = [context.inputs.limits_he(context.portfolio, name, last) for name in names]
    low_he, high_he = np.sum(ranges_he, axis=0).tolist()
    lacking_he = context.problem.variable()
    held_he = total(river.basins[name].volume_he[-1] for name in names)
    context.problem.at_most(low_he + min(he, (high_he - low_he) / 2), held_he + lacking_he)
    context.steer(-eur_he * lacking_he)
