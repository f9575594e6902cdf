"""Keeps a delivery from trimming its heads with pulses of spill.

Under the charge for firm delivery, a few kW are worth a pond. Smoothing cannot undo that, because
it holds whatever sets a head.
"""

from itertools import pairwise

import numpy as np

from pipeline.model.context import Context
from pipeline.model.firmness import firm_charge_eur_mwh
from pipeline.model.hydro.head import Cause
from pipeline.model.hydro.river import River
from pipeline.portfolio.energy import route_mwh_per_he
from pipeline.solver.linear import total

# Spill moves a head if an hour of it, at the turbines' full flow, can change it by this share.
_MOVING_SHARE = 1e-3
# Of the turbines' full flow, the rise in an hour that is free.
_FREE_SHARE_H = 0.5
# Of the charge for the power that the same water makes in the river's weakest plant. So spill still
# jumps to feed a plant below, or to take over from a turbine that has sold nothing.
_CHARGE_SHARE = 0.2


def resist_pulses(context: Context, river: River, count: int) -> None:
    """Charges each steep rise of spill and gates that moves a head, in `count` intervals."""
    full_m3s = _moving_heads(context, river)
    rates = [mwh for route in river.flow_m3s if (mwh := route_mwh_per_he(context.portfolio, route))]
    if not (full_m3s and rates and count):
        return
    eur_m3s = _CHARGE_SHARE * firm_charge_eur_mwh(context) * context.hours * min(rates)
    for name, m3s in full_m3s.items():
        routes = [r for r in river.flow_m3s if r.source == name and r.kind != "plant"]
        flows_m3s = [total(river.flow_m3s[route][t] for route in routes) for t in range(count)]
        # The state does not tell a gate's flow from the turbines'.
        opening = context.state.release_m3s if len(routes) > 1 else context.state.spill_m3s
        least_m3s = context.inputs.profile(context.portfolio.reservoirs[name].min_release_m3s)
        for t, (earlier, flow) in enumerate(pairwise([opening.get(name, 0.0), *flows_m3s])):
            free_m3s = max(_FREE_SHARE_H * context.hours * m3s, least_m3s[t])
            steep_m3s = context.problem.variable()
            context.problem.at_most(flow - earlier, free_m3s + steep_m3s)
            context.steer(-eur_m3s * steep_m3s)


def _moving_heads(context: Context, river: River) -> dict[str, float]:
    """The reservoirs whose spill moves a head, with the full flow of the largest such plant."""
    full_m3s: dict[str, float] = {}
    for name, head in river.heads.by_plant.items():
        law, section = head.law, context.portfolio.hydro_plants[name]
        m3s = max(law.full_m3s.values())
        for cause, lake, curve in (
            (Cause.ABOVE, section.source, law.above),
            (Cause.BELOW, section.to, law.below),
            (Cause.BELOW, section.source, law.below),
            (Cause.BYPASS, section.source, law.river),
        ):
            if lake and curve and cause in law.causes:
                slope = np.ptp(curve.levels_m) / np.ptp(curve.amounts)
                if slope * m3s > _MOVING_SHARE * law.reference_m:
                    full_m3s[lake] = max(full_m3s.get(lake, 0), m3s)
    return full_m3s
