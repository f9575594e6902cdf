"""A portfolio that can do all that the true one can, and whose model earns only the profit."""

from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from pipeline.basics.timeline import ONE_DAY
from pipeline.basics.units import HE_PER_HM3
from pipeline.model.hydro.head import Cause, HeadLaw
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.portfolio.hydro import UnitGroup
from pipeline.portfolio.limits import Limited
from pipeline.portfolio.operations import Outage
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import SeriesName, written_values
from pipeline.portfolio.softening import LimitName
from pipeline.portfolio.thermal import ThermalUnit

_LEAST_SHARE = 1e-3


class Waste(NamedTuple):
    """How much worse than in the loosened portfolio a plant may use the same water."""

    # The least share of its turbines' power.
    turbines: float
    # The most that its pumps take, as a multiple.
    pumps: float


def contract_series(name: str) -> str:
    return f"contracts.{name}.mw"


def loosened(
    portfolio: Portfolio, broken: Collection[LimitName]
) -> tuple[Portfolio, dict[str, Waste]]:
    """No store has a worth or a target, heads are at their best, and no breach is charged."""
    plants, wastes = {}, {}
    for name, plant in portfolio.hydro_plants.items():
        low, high = _head_shares(portfolio, name, broken, Cause.TURBINED)
        pump_low, pump_high = _head_shares(portfolio, name, broken, Cause.PUMPED)
        turbines, pumps = (
            [group.model_copy(update=_scaled(group, share)) for group in groups]
            for groups, share in ((plant.turbines, high), (plant.pumps, pump_low))
        )
        plants[name] = plant.model_copy(update={"head": None, "turbines": turbines, "pumps": pumps})
        wastes[name] = Waste(
            max(low / high * _worst_share(plant.turbines), _LEAST_SHARE),
            pump_high / pump_low / _worst_share(plant.pumps),
        )
    unvalued = {"future_price_eur_mwh": 0.0}
    changes = {
        "reservoirs": unvalued
        | dict.fromkeys(("water_value_eur_he", "water_value_curve", "end_min_hm3", "end_max_hm3")),
        "batteries": unvalued | dict.fromkeys(("end_min_mwh", "end_max_mwh")),
    }
    sections: dict[str, Mapping[str, Limited]] = {
        "hydro_plants": plants,
        "thermal_units": {n: _cheapest_starts(u) for n, u in portfolio.thermal_units.items()},
        # A series leaves nothing open at the horizon's end, and so earns no worth for that.
        "contracts": {
            name: contract.model_copy(update={"mw": SeriesName(series=contract_series(name))})
            for name, contract in portfolio.contracts.items()
        },
    }
    for key in ("reservoirs", "batteries", "gates", "reserves", "grid_connections"):
        sections[key] = getattr(portfolio, key)
    parts = {
        key: {
            name: part.model_copy(update=_unpenalised(part) | changes.get(key, {}))
            for name, part in section.items()
        }
        for key, section in sections.items()
    }
    others = {
        "market": portfolio.market.model_copy(update=_unpenalised(portfolio.market)),
        "planning": portfolio.planning.model_copy(update={"prices": "actual", **unvalued}),
        "outages": [
            outage.model_copy(update={"max_mw": outage.max_mw / waste.turbines})
            if (waste := wastes.get(outage.plant))
            else outage
            for outage in replayed_outages(portfolio)
        ],
    }
    return portfolio.model_copy(update=parts | others), wastes


def replayed_outages(portfolio: Portfolio) -> list[Outage]:
    """A replay learns of an outage at the first midnight after it is announced."""
    clocks, timezone, outages = portfolio.clocks, portfolio.market.timezone, []
    for outage in portfolio.outages:
        begins_s, until_s = outage.span_s(timezone)
        day = clocks.day_at(begins_s)
        while begins_s < until_s and not outage.is_known(clocks.day_start_s(day), timezone):
            day += ONE_DAY
            begins_s = clocks.day_start_s(day)
        if begins_s < until_s:
            known = {"begins": datetime.fromtimestamp(begins_s, UTC), "announced": None}
            outages.append(outage.model_copy(update=known))
    return outages


def _unpenalised(section: Limited) -> dict:
    return {"penalties": dict.fromkeys(section.penalties, 0.0)}


def _scaled(group: UnitGroup, share: float) -> dict:
    return {
        "power_mw": [share * mw for mw in group.power_mw],
        "forbidden_mw": [],
        "quick_start_mw": max(share, 1) * group.quick_start_mw,
    }


def _worst_share(groups: list[UnitGroup]) -> float:
    """Of the least power per flow on these curves, against the most."""
    rates = [
        mw / m3s for g in groups for m3s, mw in zip(g.flow_m3s, g.power_mw, strict=True) if m3s
    ]
    return max(min(rates) / max(rates), _LEAST_SHARE) if rates else 1.0


def _head_shares(
    portfolio: Portfolio, name: str, broken: Collection[LimitName], flow: Cause
) -> tuple[float, float]:
    """The lowest and the highest head of its turbines or pumps, over the reference head."""
    plant = portfolio.hydro_plants[name]
    if plant.head is None:
        return 1.0, 1.0
    law, causes = HeadLaw(portfolio, name), np.zeros((len(Cause), 2))
    causes[Cause.ABOVE] = _volumes_he(portfolio, plant.source, broken)
    if plant.to:
        causes[Cause.BELOW] = _volumes_he(portfolio, plant.to, broken)[::-1]
    causes[Cause.BYPASS, 0] = np.inf
    # The waterway's loss lowers a turbine's head, and raises a pump's.
    causes[flow, int(flow == Cause.PUMPED)] = law.full_m3s[flow]
    low, high = (law.net_m(causes) / law.reference_m).clip(min=_LEAST_SHARE).tolist()
    return low, high


def _volumes_he(portfolio: Portfolio, name: str, broken: Collection[LimitName]) -> list[float]:
    """The least and the most. A reservoir that opens outside its limits has broken one."""
    reservoir = portfolio.reservoirs[name]
    return [
        bound
        if (name, key) in broken
        else HE_PER_HM3 * pick(written_values(getattr(reservoir, key)), default=bound)
        for key, pick, bound in (("min_hm3", min, 0.0), ("max_hm3", max, np.inf))
    ]


def _cheapest_starts(unit: ThermalUnit) -> ThermalUnit:
    """Costs by time off would take rows by the square of the horizon."""
    longer = [hours for hours in unit.start_cost_eur_by_hours_off if hours > unit.min_down_hours]
    least_eur = min(start_cost_eur(unit, hours) for hours in (unit.min_down_hours, *longer))
    return unit.model_copy(
        update={"start_cost_cooling": None, "start_cost_eur_by_hours_off": {0: least_eur}}
    )
