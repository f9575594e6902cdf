"""What one unit uses for an output that was not planned, and so may lie outside its range."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.day.inputs import DayInputs
from pipeline.model.outcome import UnitRun
from pipeline.model.thermal.unit import load_cost_eur_h, marginal_cost_eur_mwh
from pipeline.planning.past.runs import series_of
from pipeline.portfolio.portfolio import Portfolio


class Load(NamedTuple):
    """Power and flow are signed, as in the schedule."""

    running: bool = False
    power_mw: float = 0.0
    flow_m3s: float = 0.0
    fuel_eur_h: float = 0.0


@dataclass(frozen=True)
class Unit:
    """In one interval, and at its head. `sign` is -1 for what takes power."""

    name: str
    sign: int
    least_mw: float
    most_mw: float
    # Of an unsigned power within the range.
    flow_m3s: Callable[[float], float] = lambda mw: 0.0
    fuel_eur_h: Callable[[float], float] = lambda mw: 0.0

    def load(self, power_mw: float) -> Load:
        """Running. Below its minimum, it ran there for a part of the time."""
        mw = max(self.sign * power_mw, 0.0)
        point_mw = min(max(mw, self.least_mw), self.most_mw)
        share = mw / point_mw if point_mw else 1.0
        flow_m3s = self.sign * share * self.flow_m3s(point_mw)
        return Load(True, power_mw, flow_m3s, share * self.fuel_eur_h(point_mw))


def unit_by_interval(portfolio: Portfolio, inputs: DayInputs, run: UnitRun) -> list[Unit]:
    count = inputs.timeline.kept
    if thermal := portfolio.thermal_units.get(run.plant):

        def fuel_eur_h(eur_mwh: float, mw: float) -> float:
            return float(load_cost_eur_h(thermal, np.array(mw))) + eur_mwh * mw

        return [
            Unit(run.unit, 1, thermal.min_mw, thermal.max_mw, fuel_eur_h=partial(fuel_eur_h, eur))
            for eur in marginal_cost_eur_mwh(thermal, inputs).tolist()
        ]
    if plant := portfolio.hydro_plants.get(run.plant):
        group = next(group for group in plant.unit_groups() if run.unit in group.units)

        def flow_m3s(scale: float, mw: float) -> float:
            return float(np.interp(mw / scale, group.curve.power_mw, group.curve.flow_m3s))

        sign, points_mw = -1 if group.pumps else 1, group.curve.power_mw
        scales = [m / plant.head.reference_m if plant.head else 1 for m in series_of(run, "head_m")]
        return [
            Unit(run.unit, sign, by * points_mw[0], by * points_mw[-1], partial(flow_m3s, by))
            for by in scales
        ]
    return [
        Unit(run.unit, -1 if run.kind == "battery" and run.unit == "charge" else 1, 0, math.inf)
    ] * count
