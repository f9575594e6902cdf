"""A fleet's units as a merit order sees them: what each group can make, and at what cost."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from pipeline.model.battery import Storage
from pipeline.model.context import Context
from pipeline.model.contract import Delivery
from pipeline.model.farm import Farm
from pipeline.model.fleet import Fleet
from pipeline.model.hydro.machines import Machines
from pipeline.model.hydro.outlook import RiverWithOutlook
from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.model.thermal.unit import Thermal, load_cost_eur_h, marginal_cost_eur_mwh
from pipeline.portfolio.river import Route
from pipeline.portfolio.thermal import ThermalUnit
from pipeline.solver.linear import Expr
from pipeline.trading.curves.isotonic import nearest_rising

Range = tuple[float, float]

_QUADRATIC_POINTS = 17
# Stands for a unit that is on at no output, and so has its no-load cost.
_IDLING_MW = 1e-6


@dataclass(frozen=True)
class Supply:
    """Identical units of one plant. Power is signed, and that at the reference head."""

    plant: str | None
    power_mw: list[Expr]
    # Rising, and for the whole group. Cost and use are linear between them.
    points_mw: np.ndarray
    # By interval: what one unit can make, off included, and what the whole plant is derated to.
    ranges_mw: list[list[Range]]
    limit_mw: list[float] | None = None
    count: int = 1
    pumps: bool = False
    # The head in the model over the reference head, by interval. `power_mw` includes it.
    scale: np.ndarray | float = 1.0
    # By point, what the group's own flow takes from that, if the head follows the flow.
    scale_drops: np.ndarray | None = None
    cost_eur_h: np.ndarray | float = 0.0
    cost_eur_mwh: np.ndarray | float = 0.0
    quadratic_eur_mw2_h: float = 0.0
    # HE or MWh per hour taken from the store, and what one is worth in the last solution.
    use_per_hour: np.ndarray | float = 0.0
    stored_eur: Callable[[], np.ndarray | float] = field(default=lambda: 0.0)
    # The most that switching for one interval alone could add to its price.
    switching_eur_mwh: np.ndarray | float = 0.0


def supplies(fleet: Fleet) -> list[Supply]:
    context, groups = fleet.context, list[Supply]()
    for component in fleet.components:
        name, power_mw = next(iter(component.power_mw.items()), (None, []))
        if isinstance(component, RiverWithOutlook):
            groups += _river(context, component)
        elif isinstance(component, Delivery):
            groups.append(_contract(component, power_mw))
        elif name and isinstance(component, Thermal):
            groups.append(_thermal(context, name, power_mw))
        elif name and isinstance(component, Storage):
            groups.append(_battery(context, name, component))
        elif name and isinstance(component, Farm):
            least_share = not context.portfolio.farms[name].curtailable
            ranges_mw = [[(least_share * mw, mw)] for mw in component.available_mw]
            points_mw = np.array([0, max(component.available_mw) + 1])
            groups.append(Supply(name, power_mw, points_mw, ranges_mw))
    return groups


def _contract(delivery: Delivery, power_mw: list[Expr]) -> Supply:
    """What moving within its band costs is not known."""
    ranges_mw = [[(-most, -least)] for least, most in delivery.band_mw]
    points_mw = np.array([np.min(ranges_mw) - 1, np.max(ranges_mw) + 1])
    return Supply(None, power_mw, points_mw, ranges_mw, stored_eur=lambda: math.nan)


def _thermal(context: Context, name: str, power_mw: list[Expr]) -> Supply:
    unit, inputs, hours = context.portfolio.thermal_units[name], context.inputs, context.hours
    running_mw = _thermal_points_mw(unit)
    cost_eur_h = load_cost_eur_h(unit, running_mw)
    cost_eur_mwh = marginal_cost_eur_mwh(unit, inputs)
    # The rest of a minimum up time is taken to earn nothing.
    least_eur_h = (cost_eur_h[0] + cost_eur_mwh * unit.min_mw).clip(min=0)
    start_eur = start_cost_eur(unit, 8760) + max(unit.min_up_hours - hours, 0) * least_eur_h
    stays_on = unit.must_run and not unit.min_mw and "must_run" not in unit.penalties
    return Supply(
        name,
        power_mw,
        np.append(0, running_mw),
        [
            [(0, 0), *([(unit.min_mw, min(mw, unit.max_mw))] if mw >= unit.min_mw else [])]
            for mw in inputs.outage_limit_mw(context.portfolio, name)
        ],
        cost_eur_h=np.append(cost_eur_h[0] if stays_on else 0, cost_eur_h),
        cost_eur_mwh=cost_eur_mwh,
        quadratic_eur_mw2_h=unit.quadratic_eur_mw2_h,
        switching_eur_mwh=start_eur / (unit.max_mw * hours),
    )


def _thermal_points_mw(unit: ThermalUnit) -> np.ndarray:
    curve, points_mw = unit.cost_curve, [unit.min_mw, unit.max_mw]
    points_mw += curve.power_mw if curve else []
    if square_eur := unit.quadratic_eur_mw2_h:
        points_mw += np.linspace(unit.min_mw, unit.max_mw, _QUADRATIC_POINTS).tolist()
        # Where the mean cost is least, on each straight piece of the other costs.
        fixed_eur_h = np.array([unit.no_load_eur_h])
        if curve and len(curve.power_mw) > 1:
            slopes = np.diff(curve.cost_eur_h) / np.diff(curve.power_mw)
            fixed_eur_h = fixed_eur_h + curve.cost_eur_h[1:] - slopes * curve.power_mw[1:]
        points_mw += np.sqrt(fixed_eur_h.clip(min=0) / square_eur).tolist()
    return np.unique(np.clip(points_mw, max(unit.min_mw, _IDLING_MW), unit.max_mw).round(6))


def _battery(context: Context, name: str, storage: Storage) -> Supply:
    battery = context.portfolio.batteries[name]
    in_mw, out_mw = battery.charge_mw + _IDLING_MW, battery.discharge_mw + _IDLING_MW
    return Supply(
        name,
        storage.power_mw[name],
        np.array([-in_mw, 0, out_mw]),
        [
            [
                (-battery.charge_mw, -battery.min_charge_mw),
                (0, 0),
                (battery.min_discharge_mw, battery.discharge_mw),
            ]
        ]
        * len(context.intervals),
        context.inputs.outage_limit_mw(context.portfolio, name),
        cost_eur_h=np.array([0, 0, battery.wear_cost_eur_mwh * out_mw]),
        use_per_hour=np.array(
            [-in_mw * battery.charge_efficiency, 0, out_mw / battery.discharge_efficiency]
        ),
        stored_eur=lambda: np.array(storage.energy_values_eur_mwh()),
    )


def _river(context: Context, river: RiverWithOutlook) -> Iterator[Supply]:
    for route in (route for route in river.flow_m3s if route.kind == "plant"):
        plant = river.plants[route.name]
        for machines, counts in zip(plant.machines, plant.commitment.available, strict=True):
            curve, pumps = machines.group.curve, machines.group.pumps
            sign, count = -1 if pumps else 1, len(machines.group.units)
            points_mw, use_m3s = _group_curve(machines)
            drops = None
            if plant.head_law and plant.head_law.follows_flow:
                finer_mw = np.union1d(
                    points_mw, np.linspace(points_mw[0], points_mw[-1], _QUADRATIC_POINTS)
                )
                points_mw, use_m3s = finer_mw, np.interp(finer_mw, points_mw, use_m3s)
                drops = plant.scale_drops(use_m3s)
            edges_mw = [curve.power_mw[0], *np.ravel(curve.forbidden_mw), curve.power_mw[-1]]
            on_mw = np.sort(sign * np.reshape(edges_mw, (-1, 2))).tolist()
            yield Supply(
                route.name,
                [sign * mw for mw in machines.power_mw],
                points_mw,
                [[(0, 0), *(map(tuple, on_mw) if available else [])] for available in counts],
                plant.limit_mw,
                count,
                pumps,
                np.array(machines.scale),
                drops,
                use_per_hour=use_m3s,
                stored_eur=partial(_passing_eur_he, river, route, pumps),
                switching_eur_mwh=curve.start_cost_eur / (curve.power_mw[-1] * context.hours),
            )


def _group_curve(machines: Machines) -> tuple[np.ndarray, np.ndarray]:
    """Signed power and flow of all its units, off included."""
    curve, count = machines.group.curve, len(machines.group.units)
    flows_m3s = np.union1d(0, machines.points_m3s)
    points_mw = np.array([machines.curve_mw(q) if q else 0.0 for q in flows_m3s])
    # A unit that passes water at no power would have no slope.
    points_mw[1:] = np.maximum(points_mw[1:], _IDLING_MW * (curve.flow_m3s[0] > 0))
    if machines.group.pumps:
        points_mw, flows_m3s = -points_mw[::-1], -flows_m3s[::-1]
    if count > 1:
        # Several units make a part load with some off and the others at their best.
        widths_mw = np.diff(points_mw)
        slopes = nearest_rising(np.diff(flows_m3s) / widths_mw, widths_mw)
        flows_m3s = flows_m3s[0] + np.append(0, np.cumsum(slopes * widths_mw))
    return count * points_mw, count * flows_m3s


def _passing_eur_he(river: RiverWithOutlook, route: Route, pumps: bool) -> np.ndarray:
    """What 1 HE is worth above the plant, less its worth where and when it arrives."""
    above_eur_he = np.array(river.basins[route.source].water_values_eur_he())
    if route.to is None:
        return above_eur_he
    return above_eur_he - river.arriving_eur_he(route.to, 0 if pumps else route.delay_minutes)
