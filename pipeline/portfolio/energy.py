"""What water yields on its way down a river, at full load."""

from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import Route, downstream_first


def route_mwh_per_he(portfolio: Portfolio, route: Route) -> float:
    if route.kind != "plant" or not (plant := portfolio.hydro_plants[route.name]).turbines:
        return 0.0
    return sum(group.count * group.power_mw[-1] for group in plant.turbines) / plant.full_flow_m3s


def best_ways_down(portfolio: Portfolio) -> dict[str, list[Route]]:
    """From each reservoir to the sea, the routes that yield most."""
    yields = {route: route_mwh_per_he(portfolio, route) for route in portfolio.routes}
    ways: dict[str, list[Route]] = {}
    for name in downstream_first(portfolio.routes):
        outlets = [route for route in yields if route.source == name]
        # A spillway is no way down to plan on, unless there is no other.
        usable = [route for route in outlets if yields[route] > 0 or route.kind == "gate"]
        usable = usable or [route for route in outlets if route.kind == "spill"]
        ways[name] = max(
            ([route, *(ways[route.to] if route.to else [])] for route in usable),
            key=lambda way: round(sum(yields[route] for route in way), 9),
        )
    return ways


def energy_mwh_per_he(portfolio: Portfolio) -> dict[str, float]:
    """What 1 HE in each reservoir yields on the best way down."""
    return {
        name: sum(route_mwh_per_he(portfolio, route) for route in reversed(way))
        for name, way in best_ways_down(portfolio).items()
    }


def spills_freely(portfolio: Portfolio, name: str | None) -> bool:
    """Whether any flow can leave this reservoir and all below it, at no cost."""
    spills_to = {route.source: route.to for route in portfolio.routes if route.kind == "spill"}
    while name:
        reservoir = portfolio.reservoirs[name]
        if reservoir.spill.cost_eur_he or reservoir.has_limited_release:
            return False
        name = spills_to[name]
    return True
