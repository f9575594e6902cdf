"""Spreads over time what would else be released at once, far above the river's usual flow."""

from collections import defaultdict

from pipeline.model.context import Context
from pipeline.model.hydro.river import River
from pipeline.portfolio.energy import best_ways_down, energy_mwh_per_he
from pipeline.solver.linear import total

# On the water's whole way down. It steers the plan, and is in no profit.
_RELUCTANCE_EUR_MWH = 0.1


def resist_surges(context: Context, river: River, names: list[str], by_interval: bool) -> None:
    """A surge is a release above what the largest plant on the way down can pass."""
    if not names:
        return
    ways, mwh_per_he = best_ways_down(context.portfolio), energy_mwh_per_he(context.portfolio)
    turbines_m3s: dict[str, float] = defaultdict(float)
    for name, plant in river.plants.items():
        turbines_m3s[context.portfolio.hydro_plants[name].source] += plant.full_flow_m3s
    spans = [range(t, t + 1) for t in context.intervals] if by_interval else [context.intervals]
    for name in names:
        usual_m3s = max(turbines_m3s[route.source] for route in ways[name])
        for span in spans if usual_m3s else ():
            surge_m3s = context.problem.variable()
            release_m3s = total(river.basins[name].release_m3s[t] for t in span)
            context.problem.at_most(release_m3s, len(span) * usual_m3s + surge_m3s)
            context.steer(-_RELUCTANCE_EUR_MWH * mwh_per_he[name] * context.hours * surge_m3s)
