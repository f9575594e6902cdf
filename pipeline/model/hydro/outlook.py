"""A river after the detailed horizon: the same model, relaxed and lean, in long steps.

It says what the water in each pond and on each way is worth at the detail's end. It can never
leave a day without a plan: water that it lacks is bought, and its other limits are soft.
"""

import math
from typing import NamedTuple, TypeVar

import numpy as np

from pipeline.basics.timeline import Timeline
from pipeline.basics.units import HE_PER_HM3
from pipeline.day.state import State
from pipeline.model.context import Context
from pipeline.model.hydro.coarse import CoarseContext, CoarseInputs, coarse_days
from pipeline.model.hydro.late_surges import resist_late_surges
from pipeline.model.hydro.release_stock import keep_release_stock
from pipeline.model.hydro.river import River
from pipeline.model.hydro.surges import resist_surges
from pipeline.model.market import sell
from pipeline.model.refinements import Refinements
from pipeline.model.water_value import most_lost_eur_he, water_worths
from pipeline.portfolio.energy import energy_mwh_per_he
from pipeline.portfolio.hydro import UnitGroup
from pipeline.portfolio.limits import LIMITS, Limited
from pipeline.portfolio.portfolio import Portfolio
from pipeline.solver.linear import Expr, total

Section = TypeVar("Section", bound=Limited)

# A limit gives way at this many times the most that water can earn, and at least at this price.
_GIVING_FACTOR, _LEAST_EUR_MWH = 3, 300.0
# Bought water and a soft spillway keep these, so they need no slack of their own.
_KEPT_BY_WATER = ("min_hm3", "max_hm3", "min_release_m3s", "min_m3s")


class _Arrival(NamedTuple):
    """As a Parcel, whose flow is being planned."""

    to: str
    from_minute: float
    until_minute: float
    flow_m3s: Expr


class RiverWithOutlook(River):
    """Its outlook is a river for each day, or part of a day. Their money is the context's."""

    def __init__(self, context: Context, reservoirs: list[str]) -> None:
        super().__init__(context, reservoirs)
        keep_release_stock(context, self)
        self._days: list[tuple[Context, River]] = [(context, self)]
        columns = len(context.problem.programme.low)
        if context.inputs.has_outlook(reservoirs[0]):
            self._add_outlook(context, reservoirs)
            for day, river in self._days:
                resist_surges(day, river, reservoirs, by_peak=river is self)
        self.outlook_columns = len(context.problem.programme.low) - columns
        if not self.outlook_columns:
            lakes = _lakes_with_heads(context.portfolio, self)
            resist_surges(context, self, lakes, by_peak=True)
            resist_late_surges(context, self)

    def _add_outlook(self, context: Context, names: list[str]) -> None:
        days = list(coarse_days(context.inputs))
        eur_mwh, eur_he = _giving_prices(context.portfolio, days, names)
        portfolio = _giving_way(_at_opening_heads(context, self), self, eur_mwh, eur_he)
        for inputs in days:
            bought = _bought_water(context, inputs.timeline, names, eur_he)
            day = CoarseContext(
                _with_quota_shares(portfolio, inputs),
                inputs,
                _closing_state(*self._days[-1], bought),
                context.problem,
                Refinements(),
                relaxed=True,
                lean=True,
                earnings_eur=context.earnings_eur,
                steering_eur=context.steering_eur,
            )
            self._days.append((day, river := River(day, names)))
            _sell_within_limits(day, river, eur_mwh)

    def arriving_eur_he(self, name: str, delay_minutes: float) -> np.ndarray:
        """What 1 HE that sets out in each interval is worth when it reaches this reservoir."""
        edges_s = [context.inputs.timeline.edges_s for context, _ in self._days]
        middles_s = [(edges[:-1] + edges[1:]) / 2 for edges in edges_s]
        eur_he = [river.basins[name].water_values_eur_he() for _, river in self._days]
        return np.interp(
            middles_s[0] + 60 * delay_minutes, np.concatenate(middles_s), np.concatenate(eur_he)
        )


def _lakes_with_heads(portfolio: Portfolio, river: River) -> list[str]:
    """A few euros of head would put all their spill into the last hour. A stated value is exact."""
    plants = [portfolio.hydro_plants[name] for name in river.plants]
    lakes = dict.fromkeys(plant.source for plant in plants if plant.head and plant.to)
    return [name for name in lakes if isinstance(portfolio.future_price(name), str)]


def _closing_state(context: Context, river: River, bought: list[_Arrival]) -> State:
    minutes = context.inputs.timeline.minutes
    end = len(context.intervals) * minutes
    sent = [
        _Arrival(parcel.to, parcel.from_minute, parcel.until_minute, parcel.flow_m3s)
        for parcel in context.state.travelling
        if parcel.to in river.basins
    ]
    for route, flows in river.flow_m3s.items():
        for t, flow in enumerate(flows):
            begin = t * minutes + route.delay_minutes
            sent += [_Arrival(route.to, begin, begin + minutes, flow)] if route.to else []
    travelling = [
        _Arrival(to, max(begin - end, 0), until - end, flow)
        for to, begin, until, flow in sent
        if until > end
    ]
    return context.state.model_copy(
        update={
            "volume_he": {name: basin.volume_he[-1] for name, basin in river.basins.items()},
            "travelling": travelling + bought,
            "turbine_flow_m3s": {n: plant.release_m3s[-1] for n, plant in river.plants.items()},
            "release_m3s": {name: basin.release_m3s[-1] for name, basin in river.basins.items()},
            "spill_m3s": {
                r.name: m3s[-1] for r, m3s in river.flow_m3s.items() if r.kind == "spill"
            },
        }
    )


def _at_opening_heads(context: Context, river: River) -> Portfolio:
    """Each plant's curves are those of the head that the day opens with, and then stay."""
    plants = dict(context.portfolio.hydro_plants)
    for name, plant in river.plants.items():
        if head := plants[name].head:
            groups = {
                kind: [
                    _scaled(group, m / head.reference_m) for group in getattr(plants[name], kind)
                ]
                for kind, m in zip(("turbines", "pumps"), plant.opening_heads_m(), strict=True)
            }
            plants[name] = plants[name].model_copy(update=groups | {"head": None})
    return context.portfolio.model_copy(update={"hydro_plants": plants})


def _scaled(group: UnitGroup, scale: float) -> UnitGroup:
    """A long step's mean may lie in a forbidden zone."""
    power_mw = [scale * mw for mw in group.power_mw]
    return group.model_copy(update={"power_mw": power_mw, "forbidden_mw": []})


def _giving_prices(
    portfolio: Portfolio, days: list[CoarseInputs], names: list[str]
) -> tuple[float, float]:
    """Per MWh and per HE. No use of bought water earns as much, anywhere in the river."""
    top_eur_mwh = max(abs(price) for day in days for price in day.price_eur_mwh)
    eur_mwh = max(_GIVING_FACTOR * top_eur_mwh, _LEAST_EUR_MWH)
    mwh_per_he, last = energy_mwh_per_he(portfolio), days[-1]
    worths = water_worths(portfolio, last, last.timeline.count - 1, names)
    kept_eur_he = max(most_lost_eur_he(worths, name) for name in names)
    used_eur_he = eur_mwh * max(mwh_per_he[name] for name in names)
    return eur_mwh, max(used_eur_he, _GIVING_FACTOR * kept_eur_he, 1.0)


def _giving_way(portfolio: Portfolio, river: River, eur_mwh: float, eur_he: float) -> Portfolio:
    """A penalty of the user's stays."""
    eur_by_unit = {"MW": eur_mwh, "hm3": eur_he * HE_PER_HM3}

    def soft(sections: dict[str, Section]) -> dict[str, Section]:
        owners = {route.name for route in river.flow_m3s}
        return sections | {
            name: section.model_copy(update={"penalties": penalties(section) | section.penalties})
            for name, section in sections.items()
            if name in owners
        }

    def penalties(section: Limited) -> dict[str, float]:
        return {
            key: eur_by_unit.get(limit.unit, eur_he)
            for key, limit in LIMITS.items()
            if key not in _KEPT_BY_WATER and section.has_limit(key)
        }

    parts = ("reservoirs", "hydro_plants", "gates")
    return portfolio.model_copy(update={part: soft(getattr(portfolio, part)) for part in parts})


def _with_quota_shares(portfolio: Portfolio, inputs: CoarseInputs) -> Portfolio:
    """A part of a day has its share of the daily quotas."""
    if inputs.day_share == 1:
        return portfolio
    plants = {
        name: plant.model_copy(
            update={
                key: inputs.day_share * inputs.profile(quota)[-1]
                for key in ("min_daily_hm3", "max_daily_hm3")
                if (quota := getattr(plant, key)) is not None
            }
        )
        for name, plant in portfolio.hydro_plants.items()
    }
    return portfolio.model_copy(update={"hydro_plants": plants})


def _bought_water(
    context: Context, timeline: Timeline, names: list[str], eur_he: float
) -> list[_Arrival]:
    arrivals = [
        _Arrival(name, t * timeline.minutes, (t + 1) * timeline.minutes, context.problem.variable())
        for name in names
        for t in range(timeline.count)
    ]
    context.earn(-eur_he * timeline.hours * total(one.flow_m3s for one in arrivals))
    return arrivals


def _sell_within_limits(context: Context, river: River, eur_mwh: float) -> None:
    """Other plants are not planned here, and are taken to help as far as they can."""
    portfolio, profile, market = context.portfolio, context.inputs.profile, context.portfolio.market

    def output_mw(plants: list[str]) -> list[Expr]:
        own = [plant.power_mw for name, plant in river.plants.items() if name in plants]
        return [total(mw[t] for mw in own) for t in context.intervals]

    def limit(section: Limited, keys: tuple[str, str], plants: list[str], mws: list[Expr]) -> None:
        others_mw = sum(
            portfolio.installed_power(name).output_mw for name in plants if name not in river.plants
        )
        soft = section.model_copy(
            update={"penalties": dict.fromkeys(keys, eur_mwh) | section.penalties}
        )
        out_mw, in_mw = (profile(getattr(section, key), math.inf) for key in keys)
        for t, mw in enumerate(mws):
            context.limit("outlook", soft, keys[0], t, mw, out_mw[t])
            context.limit("outlook", soft, keys[1], t, -mw - others_mw, in_mw[t])

    position_mw = output_mw(portfolio.plant_names)
    sell(context, position_mw)
    for contract in portfolio.contracts.values():
        position_mw = [mw - due for mw, due in zip(position_mw, profile(contract.mw), strict=True)]
    limit(market, ("max_sale_mw", "max_purchase_mw"), portfolio.plant_names, position_mw)
    for connection in portfolio.grid_connections.values():
        plants = portfolio.behind(connection)
        limit(connection, ("max_export_mw", "max_import_mw"), plants, output_mw(plants))
