"""Keeps a river from hiding a day's spill in the water that is on its way at the horizon's end.

Such water counts at its destination, even if that is a pond which must spill it an hour later.
"""

import math

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.context import Context
from pipeline.model.hydro.river import River
from pipeline.model.hydro.surges import largest_below_m3s
from pipeline.model.water_value import most_lost_eur_he, water_worths
from pipeline.portfolio.river import downstream_first

# Of the most that the water is worth. Above 1, so that hiding it is no tie with spilling it.
_CHARGE_SHARE = 1.1


def resist_late_surges(context: Context, river: River) -> None:
    """Beyond the usual flow, or what must pass anyway, it earns nothing. Stated values stand."""
    portfolio, timeline = context.portfolio, context.inputs.timeline
    late = [
        route
        for route in river.flow_m3s
        if route.kind != "plant"
        and route.to
        and 0 < route.delay_minutes < timeline.count * timeline.minutes
        and isinstance(portfolio.future_price(route.to), str)
    ]
    if not late:
        return
    worths = water_worths(portfolio, context.inputs, timeline.count - 1, river.basins)
    usual_m3s, forced_m3s = largest_below_m3s(context, river), _forced_m3s(context, river)
    for route in late:
        if not usual_m3s[route.source]:
            continue
        free_m3s = max(usual_m3s[route.source], forced_m3s[route.source])
        eur_he = _CHARGE_SHARE * most_lost_eur_he(worths, route.to or route.source)
        for flow_m3s in river.flow_m3s[route][-math.ceil(route.delay_minutes / timeline.minutes) :]:
            beyond_m3s = context.problem.variable()
            context.problem.at_most(flow_m3s, free_m3s + beyond_m3s)
            context.steer(-eur_he * context.hours * beyond_m3s)


def _forced_m3s(context: Context, river: River) -> dict[str, float]:
    """By reservoir: a flood's peak with what its end limit adds, or a minimum release."""
    inputs, routes = context.inputs, list(river.flow_m3s)
    hours = inputs.timeline.count * context.hours
    forced_m3s: dict[str, float] = {}
    for name in reversed(downstream_first(routes)):
        reservoir = context.portfolio.reservoirs[name]
        most_he = river.basins[name].most_he[-1]
        if reservoir.end_max_hm3 is not None:
            most_he = min(most_he, HE_PER_HM3 * inputs.profile(reservoir.end_max_hm3)[-1])
        feeders = dict.fromkeys(route.source for route in routes if route.to == name)
        arriving_m3s = max(inputs.inflow_m3s[name]) + sum(forced_m3s[one] for one in feeders)
        forced_m3s[name] = max(
            arriving_m3s + max(context.state.volume_he[name] - most_he, 0) / hours,
            *inputs.profile(reservoir.min_release_m3s),
        )
    return forced_m3s
