"""How reservoirs connect: the routes that water takes, and the rivers they form."""

from collections.abc import Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from pipeline.basics.errors import suggest
from pipeline.portfolio.base import KeyProblem
from pipeline.portfolio.hydro import Gate, HydroPlant
from pipeline.portfolio.reservoir import Reservoir


@dataclass(frozen=True)
class Route:
    """`kind` is plant, gate or spill. A spill bears its reservoir's name."""

    kind: str
    name: str
    source: str
    to: str | None
    delay_minutes: float
    initial_flow_m3s: float

    @property
    def path(self) -> tuple[str, ...]:
        """Where portfolio.yaml describes it."""
        if self.kind == "spill":
            return ("reservoirs", self.name, "spill")
        return ("hydro_plants" if self.kind == "plant" else "gates", self.name)


def find_routes(
    reservoirs: Mapping[str, Reservoir], plants: Mapping[str, HydroPlant], gates: Mapping[str, Gate]
) -> list[Route]:
    routes = [
        Route(kind, name, way.source, way.to, way.delay_minutes, way.initial_flow_m3s)
        for kind, ways in (("plant", plants), ("gate", gates))
        for name, way in ways.items()
    ]
    routes += [_spill_route(name, reservoir, routes) for name, reservoir in reservoirs.items()]
    for route in routes:
        for key, name in (("from", route.source), ("to", route.to)):
            if name is not None and name not in reservoirs:
                raise KeyProblem(
                    (*route.path, key), f"no reservoir '{name}'. {suggest(name, reservoirs)}"
                )
    downstream_first(routes)
    return routes


def _spill_route(name: str, reservoir: Reservoir, routes: list[Route]) -> Route:
    spill = reservoir.spill
    outlets = [route for route in routes if route.source == name]
    outlets = [route for route in outlets if route.kind == "plant"] or outlets
    own_route = "to" in spill.model_fields_set
    to = spill.to if own_route or not outlets else outlets[0].to
    delays = {route.delay_minutes for route in outlets if route.to == to}
    unclear_end = not own_route and any(route.to != to for route in outlets)
    if unclear_end or (to is not None and spill.delay_minutes is None and len(delays) > 1):
        raise KeyProblem(
            ("reservoirs", name),
            "its outlets take different routes, so its spill needs one of its own. "
            "Add spill: {to: RESERVOIR, delay_minutes: N}, with to: null to leave the system.",
        )
    delay_minutes = min(delays, default=0) if spill.delay_minutes is None else spill.delay_minutes
    return Route("spill", name, name, to, delay_minutes, spill.initial_flow_m3s)


def downstream_first(routes: list[Route]) -> list[str]:
    """Reservoir names, each after all that it feeds."""
    order: TopologicalSorter[str] = TopologicalSorter()
    for route in routes:
        order.add(route.source, *([route.to] if route.to else []))
    try:
        return list(order.static_order())
    except CycleError as error:
        loop = error.args[1][::-1]
        closing = next(r for r in routes if [r.source, r.to] == loop[-2:])
        raise KeyProblem(
            (*closing.path, "to"),
            f"the river runs in a loop: {' -> '.join(loop)}. Water only flows down; "
            "to move it up, give a plant pumps.",
        ) from None


def rivers(routes: list[Route]) -> list[list[str]]:
    """Reservoir names, grouped so that no water passes between groups."""
    group = {route.source: [route.source] for route in routes}
    for route in routes:
        if route.to and group[route.to] is not group[route.source]:
            joined = group[route.source] + group[route.to]
            group.update(dict.fromkeys(joined, joined))
    return [names for name, names in group.items() if names[0] == name]
