"""The worth of what reservoirs and batteries hold (Knežević et al., the last line of eq. 38)."""

from collections.abc import Collection, Mapping

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.day.water_cuts import weighted_at
from pipeline.model.auto_value import auto_worths, by_fill, pond_worths
from pipeline.model.context import Context
from pipeline.model.worth import Worth
from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.linear import Expr


def earn_end_value(
    context: Context, volume_he: Mapping[str, Expr], contents_he: Mapping[str, Expr]
) -> None:
    """Of whole rivers at the horizon's end. A content is a volume and the water on its way."""
    if any(map(context.inputs.has_outlook, contents_he)):
        return  # The horizon ends with the outlook.
    last = context.intervals[-1]
    for worth in water_worths(context.portfolio, context.inputs, last, contents_he):
        worth.earn(context, contents_he)
    for worth in pond_worths(context.portfolio, context.inputs, last, volume_he):
        worth.earn(context, volume_he)


def water_worths(
    portfolio: Portfolio, inputs: DayInputs, t: int, rivers: Collection[str] | None = None
) -> list[Worth]:
    """Their sum is the worth of contents in HE at the end of interval t.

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
    worths += auto_worths(portfolio, inputs, t, names)
    return worths + [
        Worth(
            cuts.reservoirs,
            weight * np.array(cuts.constants_eur),
            weight * np.array(cuts.slopes_eur_he),
        )
        for weight, cuts in weighted_at(inputs.water_cuts, inputs.timeline.edges_s[t + 1])
        if cuts.reservoirs[0] in names
    ]


def battery_worth(portfolio: Portfolio, inputs: DayInputs, name: str, t: int) -> Worth:
    battery, price = portfolio.batteries[name], portfolio.battery_future_price(name)
    efficiency = battery.discharge_efficiency
    if isinstance(price, str):
        return by_fill(inputs, [name], efficiency, battery.min_mwh, battery.max_mwh)
    return Worth.linear(name, inputs.profile(price)[t] * efficiency)


def marginal_eur_he(worths: list[Worth], volume_he: Mapping[str, float], name: str) -> float:
    return sum(worth.marginal(volume_he, name) for worth in worths if name in worth.names)


def most_lost_eur_he(worths: list[Worth], source: str, to: str | None = None) -> float:
    """By moving 1 HE out of a reservoir, at any volumes."""
    return float(sum((worth.slopes_of(source) - worth.slopes_of(to)).max() for worth in worths))


def stored_value_eur(portfolio: Portfolio, inputs: DayInputs, state: State, t: int) -> float:
    contents_he = dict(state.volume_he)
    for parcel in state.travelling:
        contents_he[parcel.to] += parcel.flow_m3s * (parcel.until_minute - parcel.from_minute) / 60
    batteries = [battery_worth(portfolio, inputs, name, t) for name in state.energy_mwh]
    return (
        sum(worth.of(contents_he) for worth in water_worths(portfolio, inputs, t))
        + sum(worth.of(state.volume_he) for worth in pond_worths(portfolio, inputs, t, contents_he))
        + sum(worth.of(state.energy_mwh) for worth in batteries)
    )
