"""`future_price_eur_mwh: auto`: stores valued from recent prices, by how full they are."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.model.worth import Worth
from pipeline.portfolio.energy import best_ways_down, route_mwh_per_he
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.river import Route

# For auto: the share of recent prices that lie below the value of each tenth of a store, from the
# bottom up. An empty store waits for the best prices, and a full one takes any.
_AUTO_QUANTILES = np.interp(np.arange(0.05, 1, 0.1), [0.15, 0.9], [1, 0])
# A pond holds less than these hours of its plant's full flow, and keeps this share for peaks.
_POND_HOURS, _POND_BOTTOM = 168, 0.2


def auto_worths(portfolio: Portfolio, inputs: DayInputs, t: int, names: list[str]) -> list[Worth]:
    """Each plant's energy is priced by how full all the reservoirs above it are together."""
    above, range_he, ways = defaultdict(list), {}, best_ways_down(portfolio)
    for name in (name for name in portfolio.valued_by("auto") if name in names):
        range_he[name] = inputs.limits_he(portfolio, name, t)
        for route in ways[name]:
            above[route].append(name)
    mwh_per_he: dict[tuple[str, ...], float] = defaultdict(float)
    for route, group in above.items():
        mwh_per_he[tuple(group)] += route_mwh_per_he(portfolio, route)
    return [
        by_fill(inputs, list(group), mwh, *np.sum([range_he[name] for name in group], axis=0))
        for group, mwh in mwh_per_he.items()
        if mwh
    ]


def by_fill(
    inputs: DayInputs, names: list[str], mwh_per_unit: float, low: float, high: float
) -> Worth:
    levels = np.maximum(inputs.price_levels_eur_mwh, 0) * mwh_per_unit
    if high <= low:
        return Worth(names, np.zeros(1), np.full((1, len(names)), np.median(levels)))
    slopes = np.interp(_AUTO_QUANTILES, np.linspace(0, 1, len(levels)), levels)
    contents = np.linspace(low, high, len(slopes) + 1)
    values_eur = slopes[0] * low + np.append(0, np.cumsum(slopes * np.diff(contents)))
    return Worth.through(names, contents, values_eur)


def pond_worths(
    portfolio: Portfolio, inputs: DayInputs, t: int, names: Collection[str]
) -> list[Worth]:
    """What a pond loses by being drawn down. Water on its way does not make up for that."""
    auto = [name for name in portfolio.valued_by("auto") if name in names]
    if len(auto) < 2:
        return []
    ways, levels, worths = best_ways_down(portfolio), np.maximum(inputs.price_levels_eur_mwh, 0), []
    fed = {route.to for name in auto for route in ways[name]}
    for name in (name for name in auto if name in fed):
        (low_he, high_he), outlet = inputs.limits_he(portfolio, name, t), ways[name][0]
        if 0 < high_he - low_he < _POND_HOURS * _full_flow_m3s(portfolio, outlet):
            peak_eur_he = (levels[-1] - np.median(levels)) * route_mwh_per_he(portfolio, outlet)
            bottom_he = low_he + _POND_BOTTOM * (high_he - low_he)
            constants_eur = np.array([0, -peak_eur_he * bottom_he])
            worths.append(Worth([name], constants_eur, np.array([[0], [peak_eur_he]])))
    return worths


def _full_flow_m3s(portfolio: Portfolio, route: Route) -> float:
    return portfolio.hydro_plants[route.name].full_flow_m3s if route.kind == "plant" else 0.0
