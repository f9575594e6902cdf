"""Spreads over the days what would else be released in one, far above the river's usual flow."""

from collections import defaultdict

from pipeline.model.context import Context
from pipeline.model.hydro.river import River
from pipeline.portfolio.energy import best_ways_down, energy_mwh_per_he
from pipeline.solver.linear import total

# On the water's whole way down. It steers the plan, and is in no profit.
_RELUCTANCE_EUR_MWH = 0.1


def resist_surges(context: Context, river: River) -> None:
    """A surge is a mean release above what the largest plant on the way down can pass."""
    ways, mwh_per_he = best_ways_down(context.portfolio), energy_mwh_per_he(context.portfolio)
    turbines_m3s: dict[str, float] = defaultdict(float)
    for name, plant in river.plants.items():
        turbines_m3s[context.portfolio.hydro_plants[name].source] += plant.full_flow_m3s
    hours = context.hours * len(context.intervals)
    for name, basin in river.basins.items():
        usual_he = hours * max(turbines_m3s[route.source] for route in ways[name])
        if usual_he:
            surge_he = context.problem.variable()
            context.problem.at_most(context.hours * total(basin.release_m3s), usual_he + surge_he)
            context.steer(-_RELUCTANCE_EUR_MWH * mwh_per_he[name] * surge_he)
