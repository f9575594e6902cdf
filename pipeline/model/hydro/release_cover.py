"""Leaves enough water at the horizon's end for the minimum releases of the hours after it.

A pond that is emptied at midnight cannot keep its minimum release until water from upstream
arrives. The next day would have no plan, and so no bid.
"""

import math
from dataclasses import replace

from pipeline.model.context import Context
from pipeline.model.hydro.river import River
from pipeline.model.hydro.travel import arrival_shares
from pipeline.portfolio.river import Route, downstream_first
from pipeline.solver.evening import Leeway
from pipeline.solver.linear import Expr, total

_COVERED_HOURS = 24
# Tomorrow's inflows are not known; this share of the last ones is counted on.
_INFLOW_SHARE = 0.8
# Steers the plan and is in no profit. No price makes 1 HE worth as much.
_SHORT_EUR_HE = 1e5


def cover_minimum_releases(context: Context, river: River) -> None:
    routes = list(river.flow_m3s)
    for name in river.basins:
        least_m3s = _least_outflow_m3s(context, name)
        delays_minutes = _shortest_delays_minutes(routes, name)
        if least_m3s and any(delays_minutes.values()):
            _cover(context, river, delays_minutes, least_m3s)


def _least_outflow_m3s(context: Context, name: str) -> float:
    """Under the limits that no penalty makes soft."""
    portfolio, profile = context.portfolio, context.inputs.profile
    reservoir = portfolio.reservoirs[name]
    gates_m3s = sum(
        profile(gate.min_m3s)[-1]
        for gate in portfolio.gates.values()
        if gate.source == name and "min_m3s" not in gate.penalties
    )
    hard = "min_release_m3s" not in reservoir.penalties
    least_m3s = max(gates_m3s, hard * profile(reservoir.min_release_m3s)[-1])
    return least_m3s and least_m3s + profile(reservoir.loss_m3s)[-1]


def _shortest_delays_minutes(routes: list[Route], target: str) -> dict[str, float]:
    """To `target`, from itself and each reservoir above it."""
    delays_minutes = {target: 0.0}
    for name in downstream_first(routes):
        ways = [
            route.delay_minutes + delays_minutes[route.to]
            for route in routes
            if route.source == name and route.to in delays_minutes
        ]
        if ways:
            delays_minutes[name] = min(ways)
    return delays_minutes


def _cover(
    context: Context, river: River, delays_minutes: dict[str, float], least_m3s: float
) -> None:
    """All water that could be there by each time must add up to the release by then."""
    timeline, problem, hours = context.inputs.timeline, context.problem, context.hours
    minutes, end_minute = timeline.minutes, timeline.count * timeline.minutes
    steps = math.ceil(min(max(delays_minutes.values()), 60 * _COVERED_HOURS) / minutes)
    covered = replace(timeline, count=steps)
    gains_he: list[list[Expr]] = [[] for _ in range(steps + 1)]

    def arrives(to: str | None, from_minute: float, until_minute: float, flow_m3s: Expr) -> None:
        if to is None or to not in delays_minutes or until_minute <= 0:
            return
        begin, end = max(from_minute, 0) + delays_minutes[to], until_minute + delays_minutes[to]
        for step, share in arrival_shares(begin, end, covered):
            gains_he[step].append(share * hours * flow_m3s)

    for name, delay_minutes in delays_minutes.items():
        basin = river.basins[name]
        if (step := math.ceil(delay_minutes / minutes)) < steps:
            gains_he[step].append(basin.volume_he[-1] - basin.least_he[-1])
        arrives(name, 0, steps * minutes, _INFLOW_SHARE * context.inputs.inflow_m3s[name][-1])
    for parcel in context.state.travelling:
        arrives(
            parcel.to,
            parcel.from_minute - end_minute,
            parcel.until_minute - end_minute,
            parcel.flow_m3s,
        )
    for route, flows_m3s in river.flow_m3s.items():
        for t, flow_m3s in enumerate(flows_m3s):
            from_minute = t * minutes + route.delay_minutes - end_minute
            arrives(route.to, from_minute, from_minute + minutes, flow_m3s)

    spares_he: list[Expr] = [0.0]
    for terms_he in gains_he[:steps]:
        before_he, spare_he, short_he = spares_he[-1], problem.variable(), problem.variable()
        spares_he.append(spare_he)
        problem.equal(spare_he, total([before_he, *terms_he, short_he]) - least_m3s * hours)
        context.steer(-_SHORT_EUR_HE * short_he)
    problem.leeways.append(lambda: Leeway(movable=spares_he))
