"""A plant's turbines or pumps as a few straight segments, week by week."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.portfolio.hydro import UnitGroup
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import downstream_first
from pipeline.water.conditions import Conditions
from pipeline.water.seasons import WEEK_HOURS

_MOST_SEGMENTS = 3


@dataclass(frozen=True)
class Segments:
    """The most efficient first."""

    mw_per_m3s: np.ndarray
    # A row per week: the mean flow that outages leave to each segment.
    most_m3s: np.ndarray


def plant_segments(conditions: Conditions, plant: str, pumps: bool) -> Segments:
    hours = conditions.weeks * WEEK_HOURS
    by_slope: dict[float, np.ndarray] = {}
    for group in conditions.portfolio.hydro_plants[plant].unit_groups():
        if group.pumps == pumps:
            units = sum(conditions.outage_limit_mw(plant, unit) == math.inf for unit in group.units)
            flows_m3s, powers_mw = np.diff(envelope(group.curve, pumps), axis=0).T
            for m3s, slope in zip(flows_m3s, powers_mw / flows_m3s, strict=True):
                by_slope[slope] = by_slope.get(slope, np.zeros(hours)) + units * m3s
    slopes = sorted(by_slope, reverse=not pumps)
    most_m3s = np.zeros((conditions.weeks, len(slopes)))
    left_mw = conditions.outage_limit_mw(plant)
    for segment, slope in enumerate(slopes):
        hourly_m3s = np.minimum(by_slope[slope], left_mw / max(slope, 1e-12))
        left_mw = np.maximum(left_mw - slope * hourly_m3s, 0)
        most_m3s[:, segment] = hourly_m3s.reshape(-1, WEEK_HOURS).mean(axis=1)
    return Segments(np.array(slopes), most_m3s)


def envelope(curve: UnitGroup, pumps: bool) -> list[tuple[float, float]]:
    """Flows and powers that a unit reaches on average, by running part of the time at its best."""
    points = [(0.0, 0.0)]
    sign = -1 if pumps else 1
    for point in zip(curve.flow_m3s, curve.power_mw, strict=True):
        while len(points) > 1 and sign * _bulge(points[-2], points[-1], point) <= 1e-12:
            points.pop()
        if point[0] > 0:
            points.append(point)
    while len(points) > _MOST_SEGMENTS + 1:
        # The best point, which comes first, stays.
        inner = range(2, len(points) - 1)
        del points[min(inner, key=lambda i: abs(_bulge(*points[i - 1 : i + 2])))]
    return points


def _bulge(a: tuple[float, float], b: tuple[float, float], c: tuple[float, float]) -> float:
    """Twice the area between b and the line from a to c. Positive if b lies above."""
    return (b[1] - a[1]) * (c[0] - a[0]) - (c[1] - a[1]) * (b[0] - a[0])


def best_mwh_he(portfolio: Portfolio, river: list[str]) -> dict[str, float]:
    """The most that 1 HE in each reservoir can yield on its way down."""
    routes = [route for route in portfolio.routes if route.source in river]
    energy: dict[str | None, float] = {None: 0.0}
    for name in downstream_first(routes):
        energy[name] = 0.0
        for route in (route for route in routes if route.source == name):
            turbines = portfolio.hydro_plants[route.name].turbines if route.kind == "plant" else []
            best = [envelope(curve, pumps=False)[1] for curve in turbines]
            own = max((mw / m3s for m3s, mw in best), default=0.0)
            energy[name] = max(energy[name], own + energy[route.to])
    return {name: energy[name] for name in river}
