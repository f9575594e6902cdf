"""What a lone thermal unit gains and misses when it is to make a row of cleared volumes.

Arrays of volumes have one entry per case. A miss is an estimate, made without planning the day.
"""

import math
from typing import NamedTuple

import numpy as np

from pipeline.model.start_costs import start_cost_eur
from pipeline.model.supply import Supply
from pipeline.model.thermal import edge_mw, running_cost_eur_h
from pipeline.model.two_stage import Task

# No start costs more, and no minimum time lasts longer, than after this.
_LONGEST_HOURS = 240


class Run(NamedTuple):
    """Intervals in a row, all on or all off."""

    on: np.ndarray
    length: np.ndarray


class SlowUnit:
    def __init__(self, task: Task, supply: Supply, miss_eur_mwh: float) -> None:
        assert supply.plant
        self._unit = unit = task.portfolio.thermal_units[supply.plant]
        self._inputs, self.before = task.inputs, task.state.thermal[supply.plant]
        self.hours = hours = task.inputs.timeline.hours
        self._miss_eur_mw = miss_eur_mwh * hours
        self._rise_mw, self._fall_mw = (
            math.inf if ramp is None else ramp * hours
            for ramp in (unit.ramp_up_mw_h, unit.ramp_down_mw_h)
        )
        self._startup_mw = edge_mw(unit, unit.startup_mw, unit.ramp_up_mw_h, hours)
        self._shutdown_mw = edge_mw(unit, unit.shutdown_mw, unit.ramp_down_mw_h, hours)
        self._most_mw = [ranges[-1][1] for ranges in supply.ranges_mw]
        self._points_mw = supply.points_mw
        self._ended_eur = self._run_costs_eur()
        # An outage ends a minimum up time, and the horizon leaves any run open.
        self._may_end = np.append(np.greater(self._most_mw, 0), False)

    def levels_mw(self) -> np.ndarray:
        """Off, the corners of its cost, and outputs one ramp apart."""
        unit, step_mw = self._unit, min(self._rise_mw, self._fall_mw, self._unit.max_mw)
        ladder_mw = np.arange(unit.min_mw, unit.max_mw, step_mw or unit.max_mw)
        edges_mw = [self._startup_mw, self._shutdown_mw]
        return np.unique(np.concatenate([self._points_mw, ladder_mw, edges_mw]).round(6))

    def running_eur(self, levels_mw: np.ndarray) -> np.ndarray:
        """By level and interval."""
        eur_h = running_cost_eur_h(self._unit, self._inputs, levels_mw)
        return self.hours * eur_h * (levels_mw > 0)

    def change_eur(self, t: int, from_mw: np.ndarray, to_mw: np.ndarray) -> np.ndarray:
        """For what its ramps do not reach in interval t. An outage may force a fall."""
        top_mw = np.where(from_mw > 0, from_mw + self._rise_mw, self._startup_mw)
        floor_mw = np.minimum(from_mw - self._fall_mw, self._most_mw[t])
        stop_mw = (from_mw - self._shutdown_mw) * (self._most_mw[t] > 0)
        running_mw = np.maximum(to_mw - top_mw, floor_mw - to_mw)
        return self._miss_eur_mw * np.where(to_mw > 0, running_mw, stop_mw).clip(min=0)

    def run_eur(self, run: Run, end: np.ndarray | int) -> np.ndarray:
        """For a run that ends before interval `end`: its being too short, and the next start."""
        length = np.minimum(run.length, self._ended_eur.shape[1] - 1)
        return self._ended_eur[run.on.astype(int), length] * self._may_end[end]

    def _run_costs_eur(self) -> np.ndarray:
        """Off and on, by length. A short run is either dropped or drawn out."""
        unit, lengths = self._unit, np.arange(round(_LONGEST_HOURS / self.hours) + 1)
        least = np.ceil(np.array([[unit.min_down_hours], [unit.min_up_hours]]) / self.hours - 1e-9)
        costs_eur = self._miss_eur_mw * unit.min_mw * np.minimum(lengths, least - lengths).clip(0)
        costs_eur[0, 1:] += [start_cost_eur(unit, n * self.hours) for n in lengths[1:]]
        return costs_eur
