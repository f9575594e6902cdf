"""Spreads each day's flow through a gate or spillway as evenly as costs nothing.

The units stay as planned, and each route passes as much by midnight as before. So no money moves,
and nothing is spilled today that tomorrow may not need spilled.
"""

from collections.abc import Iterator

import numpy as np

from pipeline.model.context import TIE_BREAK_EUR, Context
from pipeline.model.hydro.plant import Plant
from pipeline.model.hydro.reservoir import Basin
from pipeline.portfolio.river import Route
from pipeline.solver.evening import Course, Leeway
from pipeline.solver.linear import Expr, total, value

# In m3/s or HE.
_NOISE = 1e-5
# Per m3/s. Spill ahead of an overflow costs more than flattening that overflow gains, and less than
# flattening a release from above does, even through a long chain of ponds.
_RELEASE_WEIGHT, _EARLY_WEIGHT, _OVERFLOW_WEIGHT, _LATE_WEIGHT = 1e4, 4.0, 1.0, 1e-3
# Their penalty is the same however an excess is spread.
_FLOW_LIMITS = ("spill.max_m3s", "max_m3s", "max_release_m3s")


def spill_leeway(
    context: Context,
    plants: dict[str, Plant],
    basins: dict[str, Basin],
    flow_m3s: dict[Route, list[Expr]],
) -> Leeway:
    """Of a solved river."""
    leeway = Leeway(movable=[he for basin in basins.values() for he in basin.volume_he[1:]])
    kept, reservoirs = context.inputs.timeline.kept, context.portfolio.reservoirs
    # Water that leaves earlier seeps less, so a little more of it must be spilled.
    seeping_share = sum(reservoirs[name].loss_share_day for name in basins)
    for route, flows in flow_m3s.items():
        if route.kind == "plant":
            continue
        for span in (flows[:kept], flows[kept:]):
            if (summed_m3s := value(total(span))) > _NOISE:
                leeway.movable += span
                leeway.sums.append((span, seeping_share * summed_m3s))
                leeway.cost += TIE_BREAK_EUR * context.hours * summed_m3s
        if not context.relaxed and np.ptp([value(flow) for flow in flows[:kept]]) > _NOISE:
            leeway.courses.append(_course(context, route, basins[route.source], flows[:kept]))
    if leeway.sums:
        leeway.held += _behind_heads(context, plants, basins, flow_m3s)
        capacities = [one for basin in basins.values() for one in basin.spillway.capacities_m3s]
        leeway.movable += [fill for capacity in capacities for fill in capacity.fills]
        # With other integers a soft limit might be broken less than the plan says.
        if capacities and not context.broken_limits():
            leeway.movable += [passed for capacity in capacities for passed in capacity.passed]
        for excesses in _flow_excesses(context, {route.name for route in flow_m3s}):
            leeway.movable += excesses
            leeway.sums.append((excesses, 0.0))
    return leeway


def _course(context: Context, route: Route, basin: Basin, flows: list[Expr]) -> Course:
    """A reservoir that only overflows is not drawn down beforehand: the inflow may not come."""
    count = len(flows)
    passes = np.array([value(flow) > _NOISE for flow in flows])
    edges_he = np.array([value(he) for he in basin.volume_he[: count + 1]])
    is_brimming = edges_he[1:] >= np.maximum(basin.most_he[:count], edges_he[:-1]) - _NOISE
    costs = _LATE_WEIGHT * np.linspace(1, 0, count)
    before_m3s = context.state.spill_m3s.get(route.name) if route.kind == "spill" else None
    if not is_brimming[passes].all():
        return Course(flows, before_m3s, _RELEASE_WEIGHT, costs.tolist())
    costs[: passes.argmax()] += _EARLY_WEIGHT
    return Course(flows, before_m3s, _OVERFLOW_WEIGHT, costs.tolist())


def _behind_heads(
    context: Context,
    plants: dict[str, Plant],
    basins: dict[str, Basin],
    flow_m3s: dict[Route, list[Expr]],
) -> Iterator[Expr]:
    """What sets the head of a plant in use. Plans that differ in that are not equal."""
    for name, plant in plants.items():
        section = context.portfolio.hydro_plants[name]
        if not section.head:
            continue
        below = section.to if section.head.tailwater_m is None else None
        lakes = [basins[lake] for lake in (section.source, below) if lake]
        bypasses = [flows for route, flows in flow_m3s.items() if route.source == section.source]
        for t in context.intervals:
            if context.portfolio.reserves or any(value(m.running[t]) > 0.5 for m in plant.machines):
                yield from (he for lake in lakes for he in lake.volume_he[t : t + 2])
                yield from (flows[t] for flows in bypasses)


def _flow_excesses(context: Context, owners: set[str]) -> list[list[Expr]]:
    """Over the day, for each soft limit on a flow."""
    excesses: dict[tuple[str, str], list[Expr]] = {}
    for breach, excess in context.breaches:
        limit = breach.owner, breach.limit
        is_soft = breach.limit in _FLOW_LIMITS and limit not in context.giving_way
        if is_soft and breach.owner in owners and breach.interval < context.inputs.timeline.kept:
            excesses.setdefault(limit, []).append(excess)
    return list(excesses.values())
