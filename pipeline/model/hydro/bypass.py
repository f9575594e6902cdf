"""The ways past the turbines: gates and spillways."""

import math
from functools import partial

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.portfolio.river import Route
from pipeline.solver.linear import Expr


def bypass_flow_m3s(context: Context, route: Route) -> list[Expr]:
    profile = context.inputs.profile
    if route.kind == "gate":
        gate = context.portfolio.gates[route.name]
        bounded = partial(context.bounded, route.name, gate, ("min_m3s", "max_m3s"))
        least_m3s, most_m3s = profile(gate.min_m3s), profile(gate.max_m3s, math.inf)
        cost_eur_he, reluctance_eur_he = 0.0, TIE_BREAK_EUR / 2
    else:
        reservoir = context.portfolio.reservoirs[route.name]
        bounded = partial(context.bounded, route.name, reservoir, (None, "spill.max_m3s"))
        least_m3s, most_m3s = profile(0.0), profile(reservoir.spill.max_m3s, math.inf)
        cost_eur_he, reluctance_eur_he = reservoir.spill.cost_eur_he, TIE_BREAK_EUR
    flows = [bounded(t, least_m3s[t], most_m3s[t]) for t in context.intervals]
    # Among equal plans: a gate before the spillway, and late before early.
    for t, flow in enumerate(flows):
        eur_he = cost_eur_he + reluctance_eur_he * (2 - t / len(flows))
        context.earn(-eur_he * context.hours * flow)
    return flows


def sure_bypass_m3s(context: Context, name: str) -> list[float]:
    """Whatever the level, and however little was spilled before. A soft limit is none."""
    reservoir, most_m3s = context.portfolio.reservoirs[name], math.inf
    capacity, ramp_m3s_h = reservoir.spill.capacity, reservoir.spill.ramp_m3s_h
    if capacity and "spill.capacity" not in reservoir.penalties:
        most_m3s = capacity.flow_m3s[0]
    if ramp_m3s_h is not None and "spill.ramp_m3s_h" not in reservoir.penalties:
        most_m3s = min(most_m3s, ramp_m3s_h * context.hours)
    return most_bypass_m3s(context, name, most_m3s)


def most_bypass_m3s(context: Context, name: str, most_spill_m3s: float = math.inf) -> list[float]:
    """Through the spillway and the gates. A soft limit is none."""
    portfolio, profile = context.portfolio, context.inputs.profile
    reservoir = portfolio.reservoirs[name]
    stated_m3s = None if "spill.max_m3s" in reservoir.penalties else reservoir.spill.max_m3s
    limits_m3s = [[min(m3s, most_spill_m3s) for m3s in profile(stated_m3s, math.inf)]]
    limits_m3s += [
        profile(None if "max_m3s" in gate.penalties else gate.max_m3s, math.inf)
        for gate in portfolio.gates.values()
        if gate.source == name
    ]
    return list(map(sum, zip(*limits_m3s, strict=True)))
