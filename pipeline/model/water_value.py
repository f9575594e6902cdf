"""The worth of what reservoirs and batteries hold (Knežević et al., the last line of eq. 38)."""

from collections import defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.day.water_cuts import weighted_at
from pipeline.model.context import Context
from pipeline.model.worth import Worth
from pipeline.portfolio.energy import best_ways_down, energy_mwh_per_he, route_mwh_per_he
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.linear import Expr

# For auto: the share of recent prices that lie below the value of each tenth of a store, from the
# bottom up. An empty store waits for the best prices, and a full one takes any.
_AUTO_QUANTILES = np.interp(np.arange(0.05, 1, 0.1), [0.15, 0.9], [1, 0])


def earn_end_value(context: Context, contents_he: Mapping[str, Expr]) -> None:
    """Of whole rivers at the horizon's end, with the water that is on its way to each reservoir."""
    if any(map(context.inputs.has_outlook, contents_he)):
        return  # The horizon ends with the outlook.
    last = context.intervals[-1]
    for worth in water_worths(context.portfolio, context.inputs, last, contents_he):
        worth.earn(context, contents_he)


def water_worths(
    portfolio: Portfolio, inputs: DayInputs, t: int, rivers: Collection[str] | None = None
) -> list[Worth]:
    """Their sum is the worth of volumes in HE at the end of interval t.

    `rivers` are the reservoirs of whole rivers, by default all.
    """
    names = [name for name in portfolio.reservoirs if rivers is None or name in rivers]
    worths, mwh_per_he = [], energy_mwh_per_he(portfolio)
    for name in names:
        reservoir, price = portfolio.reservoirs[name], portfolio.future_price(name)
        if curve := reservoir.water_value_curve:
            volumes_he = HE_PER_HM3 * np.array(curve.volume_hm3)
            worths.append(Worth.through([name], volumes_he, np.array(curve.value_eur)))
        elif reservoir.water_value_eur_he is not None:
            worths.append(Worth.linear(name, inputs.profile(reservoir.water_value_eur_he)[t]))
        elif not isinstance(price, str):
            worths.append(Worth.linear(name, inputs.profile(price)[t] * mwh_per_he[name]))
    worths += _auto_worths(portfolio, inputs, t, names)
    return worths + [
        Worth(
            cuts.reservoirs,
            weight * np.array(cuts.constants_eur),
            weight * np.array(cuts.slopes_eur_he),
        )
        for weight, cuts in weighted_at(inputs.water_cuts, inputs.timeline.edges_s[t + 1])
        if cuts.reservoirs[0] in names
    ]


def _auto_worths(portfolio: Portfolio, inputs: DayInputs, t: int, names: list[str]) -> list[Worth]:
    """Each plant's energy is priced by how full all the reservoirs above it are together."""
    above, limits_he, ways = defaultdict(list), {}, best_ways_down(portfolio)
    for name in (name for name in portfolio.valued_by("auto") if name in names):
        reservoir = portfolio.reservoirs[name]
        limits_he[name] = [
            HE_PER_HM3 * inputs.profile(hm3)[t] for hm3 in (reservoir.min_hm3, reservoir.max_hm3)
        ]
        for route in ways[name]:
            above[route].append(name)
    mwh_per_he: dict[tuple[str, ...], float] = defaultdict(float)
    for route, group in above.items():
        mwh_per_he[tuple(group)] += route_mwh_per_he(portfolio, route)
    return [
        _by_fill(inputs, list(group), mwh, *np.sum([limits_he[name] for name in group], axis=0))
        for group, mwh in mwh_per_he.items()
        if mwh
    ]


def _by_fill(
    inputs: DayInputs, names: list[str], mwh_per_unit: float, low: float, high: float
) -> Worth:
    levels = np.maximum(inputs.price_levels_eur_mwh, 0) * mwh_per_unit
    if high <= low:
        return Worth(names, np.zeros(1), np.full((1, len(names)), np.median(levels)))
    slopes = np.interp(_AUTO_QUANTILES, np.linspace(0, 1, len(levels)), levels)
    contents = np.linspace(low, high, len(slopes) + 1)
    values_eur = slopes[0] * low + np.append(0, np.cumsum(slopes * np.diff(contents)))
    return Worth.through(names, contents, values_eur)


def battery_worth(portfolio: Portfolio, inputs: DayInputs, name: str, t: int) -> Worth:
    battery, price = portfolio.batteries[name], portfolio.battery_future_price(name)
    efficiency = battery.discharge_efficiency
    if isinstance(price, str):
        return _by_fill(inputs, [name], efficiency, battery.min_mwh, battery.max_mwh)
    return Worth.linear(name, inputs.profile(price)[t] * efficiency)


def marginal_eur_he(worths: list[Worth], volume_he: Mapping[str, float], name: str) -> float:
    return sum(worth.marginal(volume_he, name) for worth in worths if name in worth.names)


def most_lost_eur_he(worths: list[Worth], source: str, to: str | None = None) -> float:
    """By moving 1 HE out of a reservoir, at any volumes."""
    return float(sum((worth.slopes_of(source) - worth.slopes_of(to)).max() for worth in worths))


def stored_value_eur(portfolio: Portfolio, inputs: DayInputs, state: State, t: int) -> float:
    volume_he = dict(state.volume_he)
    for parcel in state.travelling:
        volume_he[parcel.to] += parcel.flow_m3s * (parcel.until_minute - parcel.from_minute) / 60
    return sum(worth.of(volume_he) for worth in water_worths(portfolio, inputs, t)) + sum(
        battery_worth(portfolio, inputs, name, t).of(state.energy_mwh) for name in state.energy_mwh
    )
