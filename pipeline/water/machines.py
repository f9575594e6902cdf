"""A plant's turbines or pumps as a few straight segments, week by week."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.model.hydro.head import Cause, HeadLaw
from pipeline.portfolio.hydro import NamedGroup
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import written_values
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
    portfolio, hours = conditions.portfolio, conditions.weeks * WEEK_HOURS
    by_slope: dict[float, np.ndarray] = {}
    for group in portfolio.hydro_plants[plant].unit_groups():
        if group.pumps == pumps:
            units = sum(conditions.outage_limit_mw(plant, unit) == math.inf for unit in group.units)
            flows_m3s, powers_mw = np.diff(envelope(portfolio, plant, group), axis=0).T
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


def envelope(portfolio: Portfolio, plant: str, group: NamedGroup) -> list[tuple[float, float]]:
    """Flows and powers that a unit reaches on average, by running part of the time at its best."""
    points = [(0.0, 0.0)]
    sign = -1 if group.pumps else 1
    for point in _curve_at_usual_head(portfolio, plant, group):
        while len(points) > 1 and sign * _bulge(points[-2], points[-1], point) <= 1e-12:
            points.pop()
        if point[0] > 0:
            points.append(point)
    # More water for less power is spill.
    while len(points) > 2 and points[-1][1] <= points[-2][1]:
        points.pop()
    while len(points) > _MOST_SEGMENTS + 1:
        # The best point, which comes first, stays.
        inner = range(2, len(points) - 1)
        del points[min(inner, key=lambda i: abs(_bulge(*points[i - 1 : i + 2])))]
    return points


def _curve_at_usual_head(
    portfolio: Portfolio, name: str, group: NamedGroup
) -> list[tuple[float, float]]:
    """Between half-full reservoirs, with all the plant's units equally loaded."""
    plant, curve = portfolio.hydro_plants[name], group.curve
    if plant.head is None:
        return list(zip(curve.flow_m3s, curve.power_mw, strict=True))
    law, cause = HeadLaw(portfolio, name), Cause.PUMPED if group.pumps else Cause.TURBINED
    # A loss of head bends even a straight curve.
    flows_m3s = np.union1d(curve.flow_m3s, np.linspace(curve.flow_m3s[0], curve.flow_m3s[-1], 4))
    causes = np.zeros((len(Cause), len(flows_m3s)))
    causes[Cause.ABOVE] = _half_full_he(portfolio, plant.source)
    causes[Cause.BELOW] = _half_full_he(portfolio, plant.to) if plant.to else 0
    causes[cause] = law.full_m3s[cause] * flows_m3s / flows_m3s[-1]
    powers_mw = np.interp(flows_m3s, curve.flow_m3s, curve.power_mw)
    powers_mw *= law.net_m(causes) / law.reference_m
    return list(zip(flows_m3s.tolist(), powers_mw.tolist(), strict=True))


def _half_full_he(portfolio: Portfolio, name: str) -> float:
    reservoir = portfolio.reservoirs[name]
    mapped_hm3 = reservoir.level_curve.volume_hm3 if reservoir.level_curve else [0.0]
    low_hm3 = min(written_values(reservoir.min_hm3), default=mapped_hm3[0])
    high_hm3 = max(written_values(reservoir.max_hm3), default=mapped_hm3[-1])
    return HE_PER_HM3 * (low_hm3 + high_hm3) / 2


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
            is_plant = route.kind == "plant"
            groups = portfolio.hydro_plants[route.name].unit_groups() if is_plant else []
            best = [envelope(portfolio, route.name, g)[1] for g in groups if not g.pumps]
            own = max((mw / m3s for m3s, mw in best), default=0.0)
            energy[name] = max(energy[name], own + energy[route.to])
    return {name: energy[name] for name in river}
