"""A lone plant below a lake that cannot overflow, whose water so has at least its end value.

If the lake cannot empty either, the water has just that value.
"""

from dataclasses import dataclass

import numpy as np

from pipeline.audit.choices import Choices
from pipeline.audit.sheet import Sheet
from pipeline.basics.units import HE_PER_HM3
from pipeline.portfolio.hydro import HydroPlant
from pipeline.portfolio.reservoir import Reservoir

# With any other key, something may link the intervals.
_PLAIN_PLANT = {"source", "turbines", "head", "initial_flow_m3s"}
_PLAIN_LAKE = {"min_hm3", "max_hm3", "initial_hm3", "inflow_m3s", "level_curve"}
_PLAIN_LAKE |= {"min_level_m", "max_level_m", "initial_level_m"}
_PLAIN_LAKE |= {"future_price_eur_mwh", "water_value_eur_he"}


@dataclass(frozen=True)
class AmpleLake:
    # All units together, off included, at the reference head.
    power_mw: np.ndarray
    cost_eur_h: np.ndarray
    # The head over the reference, by interval: after full flow, and after standing still.
    lowest_scale: np.ndarray
    highest_scale: np.ndarray
    may_empty: bool

    def choices(self, t: int) -> Choices:
        """The power that a whole day can keep up, and its cost at the best and the worst head."""
        lowest, highest = self.lowest_scale[t], self.highest_scale[t]
        if self.may_empty:
            # Scarce water may be withheld at any price, but is never worth less than at the end.
            runs, full_mw = self.power_mw > 0, self.power_mw[-1]
            least_eur_h = full_mw * (self.cost_eur_h[runs] / self.power_mw[runs]).min()
            return Choices(*np.array([[0, highest * full_mw], [0, least_eur_h], [0, np.inf]]))
        return Choices(lowest * self.power_mw, self.cost_eur_h * lowest / highest, self.cost_eur_h)


def ample_lake(sheet: Sheet, name: str) -> AmpleLake | None:
    portfolio, inputs = sheet.portfolio, sheet.inputs
    plant = portfolio.hydro_plants[name]
    if len(plant.turbines) != 1 or (plant.head and plant.head.follows_flow):
        return None
    lake, (group,) = portfolio.reservoirs[plant.source], plant.turbines
    touching = [route for route in portfolio.routes if plant.source in (route.source, route.to)]
    if (
        group.start_cost_eur
        or group.forbidden_mw
        or len(touching) > 2
        or not (plant.model_fields_set <= _PLAIN_PLANT and lake.model_fields_set <= _PLAIN_LAKE)
        or any(outage.plant == name for outage in portfolio.outages)
        or name in portfolio.commissioned
        or any(parcel.to == plant.source for parcel in sheet.plan.opening.travelling)
    ):
        return None
    eur_he = _value_eur_he(sheet, plant.source, group.power_mw[-1] / group.flow_m3s[-1])
    flow_m3s, power_mw = (group.count * np.append(0, v) for v in (group.flow_m3s, group.power_mw))
    gained_he = sheet.hours * np.append(0, np.cumsum(inputs.inflow_m3s[plant.source]))
    idle_hm3 = (sheet.plan.opening.volume_he[plant.source] + gained_he) / HE_PER_HM3
    drawn_hm3 = idle_hm3 - sheet.hours * flow_m3s[-1] * np.arange(len(idle_hm3)) / HE_PER_HM3
    may_empty = bool((drawn_hm3[1:] <= inputs.profile(lake.min_hm3)).any())
    has_room = (idle_hm3[1:] < inputs.profile(lake.max_hm3)).all()
    if inputs.has_outlook(plant.source):
        ahead = inputs.outlook_by_hour()
        # From midnight on, and against the tightest limits, as the outlook has them by the step.
        later_hm3 = np.cumsum(ahead.inflow_m3s[plant.source]) / HE_PER_HM3
        full_hm3 = flow_m3s[-1] * (1 + np.arange(len(later_hm3))) / HE_PER_HM3
        lowest_hm3 = drawn_hm3[sheet.count] + (later_hm3 - full_hm3).min()
        may_empty |= lowest_hm3 <= max(ahead.profile(lake.min_hm3))
        has_room &= idle_hm3[sheet.count] + later_hm3.max() < min(ahead.profile(lake.max_hm3))
    if not (has_room and eur_he > 0):
        return None
    lowest, highest = (_scale(plant, lake, edges_hm3) for edges_hm3 in (drawn_hm3, idle_hm3))
    return AmpleLake(power_mw, eur_he * flow_m3s, lowest, highest, may_empty)


def _value_eur_he(sheet: Sheet, name: str, mwh_per_he: float) -> float:
    """0 where it depends on the volume, or on the length of the outlook's last step."""
    value, factor = sheet.portfolio.reservoirs[name].water_value_eur_he, 1.0
    if value is None:
        price = sheet.portfolio.future_price(name)
        if isinstance(price, str):
            return 0.0
        value, factor = price, mwh_per_he
    if not sheet.inputs.has_outlook(name):
        return factor * sheet.inputs.profile(value)[-1]
    last_day = sheet.inputs.outlook_by_hour().profile(value)[-25:]
    return factor * last_day[-1] if len(set(last_day)) == 1 else 0.0


def _scale(plant: HydroPlant, lake: Reservoir, edges_hm3: np.ndarray) -> np.ndarray:
    mean_hm3 = (edges_hm3[:-1] + edges_hm3[1:]) / 2
    if plant.head is None or lake.level_curve is None:
        return np.ones(len(mean_hm3))
    level_m = np.interp(mean_hm3, lake.level_curve.volume_hm3, lake.level_curve.level_m)
    return (level_m - (plant.head.tailwater_m or 0)) / plant.head.reference_m
