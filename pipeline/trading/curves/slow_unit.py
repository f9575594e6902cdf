"""What a lone thermal unit misses of a row of volumes, and what its starts cost.

A model whose units may run in part cannot tell: a share of a start hides any rise. So ramps and
minimum times are counted here directly. Volumes are by interval and path.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pipeline.model.thermal.start_costs import start_cost_eur
from pipeline.model.thermal.unit import edge_mw, load_cost_eur_h, marginal_cost_eur_mwh
from pipeline.planning.task import Task

# No start costs more, and no minimum time lasts longer, than after this.
_LONGEST_HOURS = 240
# Bounds the work for a very slow ramp, which then keeps to one level for longer.
_MOST_LEVELS = 40
_TRIED_OUTPUTS = 101


class _Run(NamedTuple):
    """Intervals in a row, all on or all off."""

    on: np.ndarray
    length: np.ndarray

    def then(self, on: np.ndarray) -> "_Run":
        return _Run(on, (on == self.on) * self.length + 1)


class SlowUnit:
    def __init__(self, task: Task, name: str, miss_eur_mwh: float) -> None:
        self._unit = unit = task.portfolio.thermal_units[name]
        self._before, self._miss_eur_mwh = task.state.thermal[name], miss_eur_mwh
        self._hours, kept = task.inputs.timeline.hours, task.inputs.timeline.kept
        self._cost_eur_mwh = marginal_cost_eur_mwh(unit, task.inputs)
        self._rise_mw, self._fall_mw = (
            math.inf if ramp is None else ramp * self._hours
            for ramp in (unit.ramp_up_mw_h, unit.ramp_down_mw_h)
        )
        self._startup_mw = edge_mw(unit, unit.startup_mw, unit.ramp_up_mw_h, self._hours)
        self._shutdown_mw = edge_mw(unit, unit.shutdown_mw, unit.ramp_down_mw_h, self._hours)
        limits_mw = np.array(task.inputs.outage_limit_mw(task.portfolio, name)[:kept])
        self._most_mw = np.minimum(limits_mw, unit.max_mw) * (limits_mw >= unit.min_mw)
        # An outage ends a minimum up time, and midnight leaves any run open.
        self._may_end = np.append(self._most_mw > 0, False)
        # Off and on, by length. A short run is either dropped or drawn out.
        lengths = np.arange(round(_LONGEST_HOURS / self._hours) + 1)
        least = np.ceil(np.array([[unit.min_down_hours], [unit.min_up_hours]]) / self._hours - 1e-9)
        self._short_mw = unit.min_mw * np.minimum(lengths, least - lengths).clip(min=0)
        self._starts_eur_h = np.zeros(self._short_mw.shape)
        self._starts_eur_h[0, 1:] = [
            start_cost_eur(unit, n * self._hours) / self._hours for n in lengths[1:]
        ]
        self._ended_eur_h = miss_eur_mwh * self._short_mw + self._starts_eur_h

    def levels_mw(self) -> np.ndarray:
        """Off, outputs one ramp apart, and the most at a start and before a stop."""
        unit, span_mw = self._unit, self._unit.max_mw - self._unit.min_mw
        step_mw = max(min(self._rise_mw, self._fall_mw, span_mw), span_mw / _MOST_LEVELS, 1e-3)
        ladder_mw = np.arange(unit.min_mw, unit.max_mw, step_mw)
        return np.append(ladder_mw, [0, unit.max_mw, self._startup_mw, self._shutdown_mw])

    def running_eur_h(self, t: int, mw: np.ndarray) -> np.ndarray:
        return (load_cost_eur_h(self._unit, mw) + mw * self._cost_eur_mwh[t]) * (mw > 0)

    def least_cost_eur_mwh(self, t: int) -> float:
        mw = np.linspace(self._unit.min_mw, self._unit.max_mw, _TRIED_OUTPUTS)
        return float((self.running_eur_h(t, mw[mw > 0]) / mw[mw > 0]).min())

    def profit_eur_h(self, volumes_mw: np.ndarray, prices_eur_mwh: np.ndarray) -> np.ndarray:
        """By path, summed over its intervals, as if all were delivered."""
        running_eur_h = sum(self.running_eur_h(t, mw) for t, mw in enumerate(volumes_mw))
        starts_eur_h = self._over_runs(self._starts_eur_h, volumes_mw)
        return (volumes_mw * prices_eur_mwh).sum(axis=0) - running_eur_h - starts_eur_h

    def search(self, volumes_mw: np.ndarray, solves: int) -> None:
        """All its limits are known from the start."""

    def missed_mw(self, volumes_mw: np.ndarray) -> np.ndarray:
        return self._too_steep_mw(volumes_mw) + self._over_runs(self._short_mw, volumes_mw)

    def charges_eur_h(self, volumes_mw: np.ndarray) -> np.ndarray:
        steep_eur_h = self._miss_eur_mwh * self._too_steep_mw(volumes_mw)
        return steep_eur_h + self._over_runs(self._ended_eur_h, volumes_mw)

    def sweep(
        self,
        volumes_mw: np.ndarray,
        levels_mw: list[np.ndarray],
        choose: Callable[[int, np.ndarray], np.ndarray],
    ) -> None:
        volumes_mw, earlier = volumes_mw.copy(), self._opening(volumes_mw.shape[1])
        later = [_Run(earlier.on, 0 * earlier.length)]
        for mw in volumes_mw[::-1]:
            later.insert(0, later[0].then(mw > 0))
        for t, mw in enumerate(level_mw[:, None] for level_mw in levels_mw):
            off_eur_h, on_eur_h = (self._runs_eur_h(t, earlier, on, later[t + 1]) for on in (0, 1))
            steep_mw = self._step_mw(t, volumes_mw[t - 1], mw) if t else 0
            if t + 1 < len(volumes_mw):
                steep_mw = steep_mw + self._step_mw(t + 1, mw, volumes_mw[t + 1])
            volumes_mw[t] = choose(
                t, (mw > 0) * (on_eur_h - off_eur_h) + self._miss_eur_mwh * steep_mw
            )
            earlier = earlier.then(volumes_mw[t] > 0)

    def _opening(self, paths: int) -> _Run:
        length = max(int(self._before.hours / self._hours + 1e-9), 1)
        return _Run(np.full(paths, self._before.on), np.full(paths, length))

    def _step_mw(self, t: int, from_mw: np.ndarray, to_mw: np.ndarray) -> np.ndarray:
        """What its ramps do not reach in interval t. An outage may force a fall."""
        top_mw = np.where(from_mw > 0, from_mw + self._rise_mw, self._startup_mw)
        floor_mw = np.minimum(from_mw - self._fall_mw, self._most_mw[t])
        stop_mw = (from_mw - self._shutdown_mw) * (self._most_mw[t] > 0)
        running_mw = np.maximum(to_mw - top_mw, floor_mw - to_mw)
        return np.where(to_mw > 0, running_mw, stop_mw).clip(min=0)

    def _too_steep_mw(self, volumes_mw: np.ndarray) -> np.ndarray:
        """The first interval's range keeps it within reach of the day before."""
        steps_mw = (self._step_mw(t, *pair) for t, pair in enumerate(pairwise(volumes_mw), 1))
        return sum(steps_mw, np.zeros(volumes_mw.shape[1]))

    def _ended(self, by_run: np.ndarray, run: _Run, end: np.ndarray | int) -> np.ndarray:
        """Looks up a run that ends before interval `end`."""
        length = np.minimum(run.length, by_run.shape[1] - 1)
        return by_run[run.on.astype(int), length] * self._may_end[end]

    def _over_runs(self, by_run: np.ndarray, volumes_mw: np.ndarray) -> np.ndarray:
        run, total = self._opening(volumes_mw.shape[1]), np.zeros(volumes_mw.shape[1])
        for t, mw in enumerate(volumes_mw):
            total += (run.on != (mw > 0)) * self._ended(by_run, run, t)
            run = run.then(mw > 0)
        return total

    def _runs_eur_h(self, t: int, earlier: _Run, on: int, later: _Run) -> np.ndarray:
        """Of the runs that touch interval t, if the unit is `on` in it."""
        joins_earlier, joins_later = earlier.on == on, later.on == on
        after = joins_later * later.length
        middle = _Run(np.full(after.shape, on), joins_earlier * earlier.length + 1 + after)
        return (
            ~joins_earlier * self._ended(self._ended_eur_h, earlier, t)
            + self._ended(self._ended_eur_h, middle, t + 1 + after)
            + ~joins_later * self._ended(self._ended_eur_h, later, t + 1 + later.length)
        )
