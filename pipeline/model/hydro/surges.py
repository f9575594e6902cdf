"""Spreads over time what would else be released at once, far above the river's usual flow."""

from collections import defaultdict

from pipeline.model.context import Context
from pipeline.model.hydro.river import River
from pipeline.portfolio.energy import best_ways_down, energy_mwh_per_he
from pipeline.solver.linear import total

# On the water's whole way down. It steers the plan, and is in no profit.
_RELUCTANCE_EUR_MWH = 0.1


def resist_surges(context: Context, river: River, names: list[str], by_peak: bool) -> None:
    """A surge is what a day's peak release, or its mean, has above the largest plant below."""
    if not names:
        return
    mwh_per_he, below_m3s = energy_mwh_per_he(context.portfolio), largest_below_m3s(context, river)
    for name in names:
        usual_m3s = below_m3s[name]
        for day in context.inputs.timeline.days if usual_m3s else ():
            surge_m3s = context.problem.variable()
            releases_m3s = [river.basins[name].release_m3s[t] for t in day]
            for release_m3s in releases_m3s if by_peak else [total(releases_m3s) * (1 / len(day))]:
                context.problem.at_most(release_m3s, usual_m3s + surge_m3s)
            eur_he = _RELUCTANCE_EUR_MWH * mwh_per_he[name]
            context.steer(-eur_he * context.hours * len(day) * surge_m3s)


def largest_below_m3s(context: Context, river: River) -> dict[str, float]:
    """Of each reservoir, the most that turbines take at any one place on its way down."""
    ways = best_ways_down(context.portfolio)
    turbines_m3s: dict[str, float] = defaultdict(float)
    for name, plant in river.plants.items():
        turbines_m3s[context.portfolio.hydro_plants[name].source] += plant.full_flow_m3s
    return {name: max(turbines_m3s[route.source] for route in ways[name]) for name in river.basins}
