"""What a lone hydro plant misses of a row of volumes because of its flow ramp.

A turbine that may run in part always has its best yield, so such a model overrates what a ramp
reaches. Here the flows are those of whole turbines. Volumes are by interval and path.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from pipeline.model.hydro.plant import Plant
from pipeline.planning.task import Task
from pipeline.trading.curves.response import assemble_part
from pipeline.trading.curves.step_search import Links

# Bounds the work for a very slow ramp, which then keeps to one level for longer.
_MOST_LEVELS = 40
_NEAR_MW = 1e-3


class RampedPlant:
    """Adds the ramp to the `other` links, which know the water."""

    def __init__(self, task: Task, name: str, other: Links, miss_eur_mwh: float) -> None:
        self._other, self._miss_eur_mwh = other, miss_eur_mwh
        timeline, described = task.inputs.timeline, task.portfolio.hydro_plants[name]
        assert described.ramp_m3s_h is not None
        self._step_m3s = described.ramp_m3s_h * timeline.hours
        self._opening_m3s = task.state.turbine_flow_m3s[name]
        (river,) = assemble_part(task).model.rivers
        plant, intervals = river.plants[name], range(timeline.kept)
        self._curves = [_whole_unit_curves(plant, t) for t in intervals]
        self._most_m3s = [plant.flow_ranges_m3s(t)[-1][1] for t in intervals]
        self._full_m3s = plant.full_flow_m3s
        self._mw_per_m3s = max(one.power_mw[-1] / one.flow_m3s[-1] for one in described.turbines)

    def levels_mw(self, t: int) -> np.ndarray:
        """Outputs whole ramps away from standstill, and from full flow."""
        step_m3s = max(self._step_m3s, 2 * self._full_m3s / _MOST_LEVELS)
        ladder_m3s = np.arange(0, self._full_m3s, step_m3s)
        flows_m3s = np.append(ladder_m3s, self._full_m3s - ladder_m3s)
        return np.max([np.interp(flows_m3s, m3s, mw, left=0) for m3s, mw in self._curves[t]], 0)

    def search(self, volumes_mw: np.ndarray, solves: int) -> None:
        self._other.search(volumes_mw, solves)

    def missed_mw(self, volumes_mw: np.ndarray) -> np.ndarray:
        return np.maximum(self._too_steep_mw(volumes_mw), self._other.missed_mw(volumes_mw))

    def charges_eur_h(self, volumes_mw: np.ndarray) -> np.ndarray:
        steep_eur_h = self._miss_eur_mwh * self._too_steep_mw(volumes_mw)
        return steep_eur_h + self._other.charges_eur_h(volumes_mw)

    def sweep(
        self,
        volumes_mw: np.ndarray,
        levels_mw: list[np.ndarray],
        choose: Callable[[int, np.ndarray], np.ndarray],
    ) -> None:
        flows_m3s = self._flows_m3s(volumes_mw)

        def choose_with_ramp(t: int, charges_eur_h: np.ndarray) -> np.ndarray:
            level_m3s = self._flow_m3s(t, levels_mw[t])[:, None]
            steep_mw = self._step_mw(t, flows_m3s[t], level_m3s)
            if t + 1 < len(volumes_mw):
                steep_mw += self._step_mw(t + 1, level_m3s, flows_m3s[t + 2])
            chosen_mw = choose(t, charges_eur_h + self._miss_eur_mwh * steep_mw)
            flows_m3s[t + 1] = self._flow_m3s(t, chosen_mw)
            return chosen_mw

        self._other.sweep(volumes_mw, levels_mw, choose_with_ramp)

    def _flow_m3s(self, t: int, mw: np.ndarray) -> np.ndarray:
        """The least that makes this power."""
        flows_m3s = [
            np.interp(mw - _NEAR_MW, points_mw, points_m3s, right=self._full_m3s)
            for points_m3s, points_mw in self._curves[t]
        ]
        return np.min(flows_m3s, axis=0)

    def _flows_m3s(self, volumes_mw: np.ndarray) -> np.ndarray:
        """That before midnight, and then each interval's."""
        opening_m3s = np.full(volumes_mw.shape[1], self._opening_m3s)
        return np.array([opening_m3s, *(self._flow_m3s(t, mw) for t, mw in enumerate(volumes_mw))])

    def _step_mw(self, t: int, from_m3s: np.ndarray, to_m3s: np.ndarray) -> np.ndarray:
        """What the ramp does not reach in interval t. An outage may force a fall."""
        least_m3s = np.minimum(from_m3s - self._step_m3s, self._most_m3s[t])
        excess_m3s = np.maximum(to_m3s - from_m3s - self._step_m3s, least_m3s - to_m3s)
        return (self._mw_per_m3s * excess_m3s - 2 * _NEAR_MW).clip(min=0)

    def _too_steep_mw(self, volumes_mw: np.ndarray) -> np.ndarray:
        flows_m3s = self._flows_m3s(volumes_mw)
        return np.sum([self._step_mw(t, *flows_m3s[t : t + 2]) for t in range(len(volumes_mw))], 0)


def _whole_unit_curves(plant: Plant, t: int) -> list[np.ndarray]:
    """Flow and power, as two rows of points, for each choice of turbines that may run."""
    groups = [
        (np.array([one.group.curve.flow_m3s, one.group.curve.power_mw]), one.scale[t], counts[t])
        for one, counts in zip(plant.machines, plant.commitment.available, strict=True)
        if not one.group.pumps
    ]
    curves = []
    for running in product(*(range(available + 1) for *_, available in groups)):
        least, stretches, yields = np.zeros((2, 1)), np.zeros((2, 0)), np.zeros(0)
        for count, (points, scale, _) in zip(running, groups, strict=True):
            if count:
                together = count * points * [[1], [scale]]
                least, added = least + together[:, :1], np.diff(together)
                stretches = np.hstack([stretches, added])
                # A stretch comes no earlier than those before it on its own curve.
                yields = np.append(yields, np.minimum.accumulate(added[1] / added[0]))
        best_first = stretches[:, np.argsort(-yields, kind="stable")]
        curves.append(np.hstack([least, best_first]).cumsum(axis=1))
    return curves
