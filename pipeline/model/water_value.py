"""The worth of what reservoirs and batteries hold (Knežević et al., the last line of eq. 38)."""

from dataclasses import dataclass

import numpy as np

from pipeline.basics.units import HE_PER_HM3
from pipeline.day.inputs import DayInputs
from pipeline.day.state import State
from pipeline.model.context import Context
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import FuturePrice
from pipeline.portfolio.river import Route, downstream_first
from pipeline.solver.linear import Expr

# For auto: the share of recent prices that lie below the value of each tenth of a store, from the
# bottom up. An empty store waits for the best prices, and a full one takes any.
_AUTO_QUANTILES = np.interp(np.arange(0.05, 1, 0.1), [0.15, 0.9], [1, 0])


@dataclass(frozen=True)
class Worth:
    """A concave function of the content: the least of some lines."""

    intercepts_eur: list[float]
    slopes_eur: list[float]

    @classmethod
    def through(cls, contents: np.ndarray, values_eur: np.ndarray) -> "Worth":
        slopes = np.diff(values_eur) / np.diff(contents)
        return cls((values_eur[:-1] - slopes * contents[:-1]).tolist(), slopes.tolist())

    def of(self, content: float) -> float:
        return min(
            a + b * content for a, b in zip(self.intercepts_eur, self.slopes_eur, strict=True)
        )

    def earn(self, context: Context, content: Expr) -> None:
        if len(self.slopes_eur) == 1:
            context.earn(self.intercepts_eur[0] + self.slopes_eur[0] * content)
            return
        worth_eur = context.problem.variable(None)
        for intercept_eur, slope_eur in zip(self.intercepts_eur, self.slopes_eur, strict=True):
            context.problem.at_most(worth_eur, intercept_eur + slope_eur * content)
        context.earn(worth_eur)


def energy_mwh_per_he(portfolio: Portfolio) -> dict[str, float]:
    """What 1 HE in each reservoir yields on the best way down."""
    energy: dict[str, float] = {}
    for name in downstream_first(portfolio.routes):
        yields = [
            (route, route_mwh_per_he(portfolio, route))
            for route in portfolio.routes
            if route.source == name
        ]
        # A spillway is no way down to plan on, unless there is no other.
        usable = [(r, mwh_he) for r, mwh_he in yields if mwh_he > 0 or r.kind == "gate"]
        usable = usable or [(r, mwh_he) for r, mwh_he in yields if r.kind == "spill"]
        energy[name] = max(
            mwh_per_he + (energy[route.to] if route.to else 0) for route, mwh_per_he in usable
        )
    return energy


def route_mwh_per_he(portfolio: Portfolio, route: Route) -> float:
    turbines = portfolio.hydro_plants[route.name].turbines if route.kind == "plant" else []
    full_mw = sum(group.count * group.power_mw[-1] for group in turbines)
    full_m3s = sum(group.count * group.flow_m3s[-1] for group in turbines)
    return full_mw / full_m3s if turbines else 0.0


def reservoir_worth(portfolio: Portfolio, inputs: DayInputs, name: str, t: int) -> Worth:
    """Of a volume in HE, at the end of interval t."""
    reservoir = portfolio.reservoirs[name]
    if curve := reservoir.water_value_curve:
        return Worth.through(HE_PER_HM3 * np.array(curve.volume_hm3), np.array(curve.value_eur))
    if reservoir.water_value_eur_he is not None:
        return Worth([0], [inputs.profile(reservoir.water_value_eur_he)[t]])
    low, high = (
        HE_PER_HM3 * inputs.profile(hm3)[t] for hm3 in (reservoir.min_hm3, reservoir.max_hm3)
    )
    mwh = energy_mwh_per_he(portfolio)[name]
    return _priced(portfolio, inputs, reservoir.future_price_eur_mwh, t, mwh, low, high)


def battery_worth(portfolio: Portfolio, inputs: DayInputs, name: str, t: int) -> Worth:
    battery = portfolio.batteries[name]
    price, mwh = battery.future_price_eur_mwh, battery.discharge_efficiency
    return _priced(portfolio, inputs, price, t, mwh, battery.min_mwh, battery.max_mwh)


def _priced(
    portfolio: Portfolio,
    inputs: DayInputs,
    store_price: FuturePrice | None,
    t: int,
    mwh_per_unit: float,
    low: float,
    high: float,
) -> Worth:
    price = portfolio.planning.future_price_eur_mwh if store_price is None else store_price
    if price != "auto":
        return Worth([0], [inputs.profile(price)[t] * mwh_per_unit])
    levels = np.maximum(inputs.price_levels_eur_mwh, 0) * mwh_per_unit
    if high <= low:
        return Worth([0], [float(np.median(levels))])
    slopes = np.interp(_AUTO_QUANTILES, np.linspace(0, 1, len(levels)), levels)
    contents = np.linspace(low, high, len(slopes) + 1)
    return Worth.through(
        contents, slopes[0] * low + np.append(0, np.cumsum(slopes * np.diff(contents)))
    )


def stored_value_eur(portfolio: Portfolio, inputs: DayInputs, state: State, t: int) -> float:
    volume_he = dict(state.volume_he)
    for parcel in state.travelling:
        volume_he[parcel.to] += parcel.flow_m3s * (parcel.until_minute - parcel.from_minute) / 60
    return sum(
        reservoir_worth(portfolio, inputs, n, t).of(he) for n, he in volume_he.items()
    ) + sum(
        battery_worth(portfolio, inputs, name, t).of(mwh) for name, mwh in state.energy_mwh.items()
    )
