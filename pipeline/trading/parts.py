"""Splits a portfolio into the parts that can be bid apart: a tie that cannot bind joins nothing."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.planning.coupling import ties, uncoupled_parts
from pipeline.planning.task import Task
from pipeline.portfolio.portfolio import Portfolio
from pipeline.portfolio.profiles import Profile
from pipeline.portfolio.thermal import ThermalUnit
from pipeline.trading.reserve_holders import among_holders, holds_reserve, without_unsold_reserves

_NO_MARKET_LIMITS = {"max_sale_mw": None, "max_purchase_mw": None}


def bidding_parts(task: Task) -> list[Task]:
    portfolio = without_unsold_reserves(task)
    connections = {
        name: connection
        for name, connection in portfolio.grid_connections.items()
        if _can_bind(
            task, portfolio.behind(connection), connection.max_export_mw, connection.max_import_mw
        )
    }
    portfolio, market = (
        portfolio.model_copy(update={"grid_connections": connections}),
        portfolio.market,
    )
    names = [*portfolio.plant_names, None]
    if _can_bind(task, names, market.max_sale_mw, market.max_purchase_mw):
        return [replace(task, portfolio=portfolio)]
    portfolio = portfolio.model_copy(update={"market": market.model_copy(update=_NO_MARKET_LIMITS)})
    task = replace(task, portfolio=portfolio)
    if portfolio.bidding.blocks:
        task = replace(task, portfolio=among_holders(task))
    return split(task)


def split(task: Task) -> list[Task]:
    return [replace(task, specs=part) for part in uncoupled_parts(task.portfolio, task.specs)]


def without_reserves(task: Task) -> Task:
    return replace(task, portfolio=task.portfolio.model_copy(update={"reserves": {}}))


def has_market_limit(portfolio: Portfolio) -> bool:
    return (portfolio.market.max_sale_mw, portfolio.market.max_purchase_mw) != (None, None)


def is_tied(task: Task) -> bool:
    """By a reserve, a grid connection or a market limit."""
    portfolio = task.portfolio
    tied = {name for names in ties(portfolio) for name in names}
    return has_market_limit(portfolio) or any(tied & set(spec.plants) for spec in task.specs)


def has_reserve(task: Task) -> bool:
    return any(holds_reserve(task, name) for spec in task.specs for name in spec.plants)


def links_intervals(task: Task) -> bool:
    """Whether what is best in one interval may depend on another, or on another plant."""
    portfolio, (spec, *others) = task.portfolio, task.specs
    if others or spec.reservoirs or is_tied(task) or has_inertia(task):
        return True
    if not spec.plants:
        return any(contract.band for contract in portfolio.contracts.values())
    return spec.plants[0] in portfolio.batteries


def has_inertia(task: Task) -> bool:
    """Whether starts, minimum times or ramps can make a unit run at a loss."""
    portfolio, hours = task.portfolio, task.inputs.timeline.hours
    names = [name for spec in task.specs for name in spec.plants]
    plants = [portfolio.hydro_plants[name] for name in names if name in portfolio.hydro_plants]
    units = [portfolio.thermal_units[name] for name in names if name in portfolio.thermal_units]
    return (
        any(_is_slow(unit, hours) or _has_start_cost(unit) or unit.penalties for unit in units)
        or any(group.curve.start_cost_eur for plant in plants for group in plant.unit_groups())
        or has_flow_ramp(task)
    )


def has_flow_ramp(task: Task) -> bool:
    names, reservoirs = {n for spec in task.specs for n in spec.plants}, task.portfolio.reservoirs
    return any(
        plant.ramp_m3s_h is not None or reservoirs[plant.source].release_ramp_m3s_h is not None
        for name, plant in task.portfolio.hydro_plants.items()
        if name in names
    )


def restricts_delivery(task: Task) -> bool:
    """Whether it may be unable to follow volumes that are each within its range."""
    portfolio, hours = task.portfolio, task.inputs.timeline.hours
    names = {name for spec in task.specs for name in spec.plants}
    return (
        any(spec.reservoirs for spec in task.specs)
        or bool(names & set(portfolio.batteries))
        or any(_is_slow(unit, hours) for n, unit in portfolio.thermal_units.items() if n in names)
    )


def _is_slow(unit: ThermalUnit, hours: float) -> bool:
    ramps_mw_h = (unit.ramp_up_mw_h, unit.ramp_down_mw_h)
    steps_mw = [ramp * hours for ramp in ramps_mw_h if ramp is not None]
    steps_mw += [mw for mw in (unit.startup_mw, unit.shutdown_mw) if mw is not None]
    return (
        max(unit.min_up_hours, unit.min_down_hours) > hours
        or min(steps_mw, default=math.inf) < unit.max_mw
    )


def _has_start_cost(unit: ThermalUnit) -> bool:
    return any(unit.start_cost_eur_by_hours_off.values()) or bool(unit.start_cost_cooling)


def _can_bind(
    task: Task, names: Sequence[str | None], most_out: Profile | None, most_in: Profile | None
) -> bool:
    """None among the names stands for the contracts."""
    portfolio, spans = task.portfolio, [(task.inputs, names)]
    in_outlook = [name for name in names if name is None or name in portfolio.hydro_plants]
    if task.inputs.outlook and in_outlook:
        spans.append((task.inputs.outlook_by_hour(), in_outlook))
    return any(
        (
            np.sum([_reach_mw(portfolio, inputs, name) for name in planned], axis=0)
            > [inputs.profile(most, math.inf) for most in (most_out, most_in)]
        ).any()
        for inputs, planned in spans
    )


def _reach_mw(portfolio: Portfolio, inputs: DayInputs, name: str | None) -> np.ndarray:
    """The most that it could give and take, reserve included: two rows, by interval."""
    reach_mw = np.zeros((2, inputs.timeline.count))
    if name is None:
        for contract in portfolio.contracts.values():
            agreed_mw = np.array(inputs.profile(contract.mw))
            reach_mw += contract.band * np.abs(agreed_mw) + np.outer([-1, 1], agreed_mw)
    elif name in portfolio.farms:
        reach_mw[0] = np.max([one.available_mw[name] for one in inputs.all_scenarios], axis=0)
    elif unit := portfolio.thermal_units.get(name):
        reach_mw[0] = unit.max_mw
    elif battery := portfolio.batteries.get(name):
        reach_mw[0], reach_mw[1] = battery.discharge_mw, battery.charge_mw
    else:
        for group in portfolio.hydro_plants[name].unit_groups():
            reach_mw[int(group.pumps)] += len(group.units) * group.curve.power_mw[-1]
        reach_mw *= _highest_scale(portfolio, name)
    return reach_mw


def _highest_scale(portfolio: Portfolio, name: str) -> float:
    plant = portfolio.hydro_plants[name]
    if plant.head is None:
        return 1.0
    above, below = (n and portfolio.reservoirs[n].level_curve for n in (plant.source, plant.to))
    tails_m = plant.head.tailwater_range_m(below.level_m if below else [])
    assert above and tails_m is not None
    loss_m = plant.head.loss_s2_m5 * plant.full_pumping_m3s**2
    return (above.level_m[-1] - tails_m[0] + loss_m) / plant.head.reference_m
