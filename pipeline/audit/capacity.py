"""The most that a portfolio could sell or buy in each interval, whatever its water and ramps."""

from typing import NamedTuple

import numpy as np

from pipeline.audit.sheet import Sheet
from pipeline.portfolio.portfolio import Portfolio

# A farm's forecast is accepted up to this share of its size.
_METER_ERROR = 1.02


class Capacity(NamedTuple):
    """A portfolio's is net of contracts, so either may be negative."""

    sale_mw: np.ndarray
    purchase_mw: np.ndarray


def plant_capacity(sheet: Sheet, name: str, known: bool | None = None) -> Capacity:
    """Outages and forecasts count if `known`: by default for a bid, as later stages know more."""
    portfolio = sheet.portfolio
    known = sheet.plan.result["stage"] == "bid" if known is None else known

    def in_service_mw(mw: np.ndarray | float, unit: str | None = None) -> np.ndarray:
        return np.minimum(mw, sheet.outage_limit_mw(name, unit) if known else sheet.profile(np.inf))

    if plant := portfolio.hydro_plants.get(name):
        turbines_mw, pumps_mw = np.zeros((2, sheet.count))
        for group in plant.unit_groups():
            full_mw = group.curve.power_mw[-1] * _highest_head_share(portfolio, name)
            group_mw = sum(in_service_mw(full_mw, unit) for unit in group.units)
            (pumps_mw if group.pumps else turbines_mw)[:] += group_mw
        return Capacity(in_service_mw(turbines_mw), in_service_mw(pumps_mw))
    if battery := portfolio.batteries.get(name):
        return Capacity(in_service_mw(battery.discharge_mw), in_service_mw(battery.charge_mw))
    if thermal := portfolio.thermal_units.get(name):
        return Capacity(in_service_mw(thermal.max_mw), np.zeros(sheet.count))
    courses_mw = [sheet.day_of(one.available_mw[name]) for one in sheet.inputs.all_scenarios]
    kind = "wind" if name in portfolio.wind_farms else "solar"
    # Where the bid's scenarios are not at hand, one may have had all that is installed.
    if not known or (kind in portfolio.uncertainty.sources and not sheet.inputs.scenarios):
        courses_mw.append(np.full(sheet.count, _METER_ERROR * portfolio.farms[name].capacity_mw))
    return Capacity(in_service_mw(np.max(courses_mw, axis=0)), np.zeros(sheet.count))


def capacity(sheet: Sheet) -> Capacity:
    portfolio = sheet.portfolio
    generated_mw, taken_mw = np.sum(
        [plant_capacity(sheet, n) for n in portfolio.plant_names], axis=0
    )
    for contract in portfolio.contracts.values():
        agreed_mw = sheet.profile(contract.mw)
        generated_mw += contract.band * abs(agreed_mw) - agreed_mw
        taken_mw += contract.band * abs(agreed_mw) + agreed_mw
    # A market limit may forbid buying what the plants lack, which is then left to imbalance.
    market = portfolio.market
    return Capacity(
        np.maximum(generated_mw, -sheet.profile(market.max_purchase_mw, np.inf)),
        np.maximum(taken_mw, -sheet.profile(market.max_sale_mw, np.inf)),
    )


def _highest_head_share(portfolio: Portfolio, name: str) -> float:
    """Of the head at which the plant's curves hold."""
    plant = portfolio.hydro_plants[name]
    if plant.head is None:
        return 1.0
    above = portfolio.reservoirs[plant.source].level_curve
    below = portfolio.reservoirs[plant.to].level_curve if plant.to else None
    tail_m = plant.head.tailwater_m
    if tail_m is None:
        tail_m = max(min(curve.level_m) for curve in (below, plant.head.tailwater_curve) if curve)
    assert above is not None
    pumped_m3s = sum(group.count * max(group.flow_m3s) for group in plant.pumps)
    head_m = max(above.level_m) - tail_m + plant.head.loss_s2_m5 * pumped_m3s**2
    return max(head_m / plant.head.reference_m, 1.0)
