"""Finds out why a part of the portfolio cannot deliver a row of volumes.

A conflict is a weighted sum of the volumes that no plan exceeds: a ramp between two intervals, a
minimum time, or the water of a whole evening. It is a feasibility cut, as in Benders (1962).
"""

import math
from collections.abc import Callable

import numpy as np

from pipeline.planning.task import Task
from pipeline.solver.held import HeldProgramme
from pipeline.solver.linear import total
from pipeline.trading.curves.lean_form import lean_form_reaches_all
from pipeline.trading.curves.response import assemble_part

_NO_WEIGHT = 1e-6
# In the likeness of two rows: their sums so far, against the volumes themselves.
_ENERGY_WEIGHT = 0.25


class Conflicts:
    """Those found so far. Units may run in part, so each is a true one, but some stay hidden.

    Volumes are by interval and path, and come on top of `farms_mw`, which the farms must make.
    """

    def __init__(self, task: Task, farms_mw: np.ndarray, miss_eur_mwh: float) -> None:
        self._miss_eur_mwh = miss_eur_mwh
        assembly = assemble_part(task, relaxed=True, lean=lean_form_reaches_all(task))
        kept = task.inputs.timeline.kept
        problem, fleet = assembly.problem, assembly.model
        farms = [mw for name, mw in fleet.plant_mw.items() if name in task.portfolio.farms]
        for t, mw in enumerate(farms_mw.tolist()):
            problem.at_most(mw, total(farm_mw[t] for farm_mw in farms))
        self._volumes = len(problem.programme.low) + np.arange(kept, dtype=np.int32)
        volumes_mw = [problem.variable(None) + mw for mw in farms_mw.tolist()]
        # The largest miss, and not their sum, so that one conflict is found at a time.
        miss_mw, self._first_row = problem.variable(), len(problem.programme.rows)
        for volume_mw, position_mw in zip(volumes_mw, fleet.position_mw, strict=False):
            problem.at_most(volume_mw - position_mw, miss_mw)
            problem.at_most(position_mw - volume_mw, miss_mw)
        problem.aim_at(-miss_mw)
        self._held = HeldProgramme(problem.programme)
        self._held.stop_perturbing()
        self._tolerance_mw = task.portfolio.market.volume_tick_mw
        self._low_mw, self._high_mw = np.full(kept, -math.inf), np.full(kept, math.inf)
        self._tried: set[bytes] = set()
        # A row per conflict. Its largest weight is 1, so its excess is at least missed.
        self._weights, self._most_mw = np.zeros((0, kept)), np.zeros(0)

    def _excess_mw(self, volumes_mw: np.ndarray) -> np.ndarray:
        """By conflict and path."""
        return self._weights @ volumes_mw - self._most_mw[:, None]

    def missed_mw(self, volumes_mw: np.ndarray) -> np.ndarray:
        """By path, the least that it misses in all its intervals together."""
        return self._excess_mw(volumes_mw).max(axis=0, initial=0)

    def charges_eur_h(self, volumes_mw: np.ndarray) -> np.ndarray:
        return self._miss_eur_mwh * self.missed_mw(volumes_mw)

    def sweep(
        self,
        volumes_mw: np.ndarray,
        levels_mw: list[np.ndarray],
        choose: Callable[[int, np.ndarray], np.ndarray],
    ) -> None:
        excess_mw = self._excess_mw(volumes_mw).astype(np.float32)
        for t, mw in enumerate(volumes_mw.astype(np.float32)):
            involved = np.flatnonzero(self._weights[:, t])
            weights = self._weights[involved, t, None].astype(np.float32)
            others_mw = excess_mw[involved] - weights * mw
            charges_eur_h = self._miss_eur_mwh * _missed_mw(others_mw, weights, levels_mw[t])
            excess_mw[involved] = others_mw + weights * choose(t, charges_eur_h)

    def search(self, volumes_mw: np.ndarray, solves: int) -> None:
        """Among the paths that no known conflict explains."""
        keys = [row_mw.tobytes() for row_mw in volumes_mw.T.round(2)]
        while solves > 0:
            unexplained = np.flatnonzero(self.missed_mw(volumes_mw) <= self._tolerance_mw)
            untried = {keys[n]: n for n in unexplained.tolist() if keys[n] not in self._tried}
            if not (batch := list(untried.values())[:solves]):
                return
            known = len(self._most_mw)
            for n in np.array(batch)[_nearest_first(volumes_mw[:, batch].T)].tolist():
                self._tried.add(keys[n])
                row_mw = volumes_mw[:, n]
                new_excess_mw = self._weights[known:] @ row_mw - self._most_mw[known:]
                if new_excess_mw.max(initial=0) <= self._tolerance_mw:
                    self._add_from(row_mw)
                    solves -= 1

    def _add_from(self, volumes_mw: np.ndarray) -> None:
        """One interval's own range depends on the head, and is not judged here."""
        for _ in range(len(volumes_mw) + 1):
            volumes_mw = volumes_mw.clip(self._low_mw, self._high_mw)
            self._held.set_bounds(self._volumes, volumes_mw, volumes_mw)
            if not self._tolerance_mw < (miss_mw := self._held.solve()) < math.inf:
                return
            weights = self._held.duals()[self._first_row :].reshape(-1, 2) @ [1, -1]
            weights[np.abs(weights) < _NO_WEIGHT] = 0
            most_mw, scale = weights @ volumes_mw - miss_mw, np.abs(weights).max()
            if np.count_nonzero(weights) > 1:
                self._weights = np.vstack([self._weights, weights / scale])
                self._most_mw = np.append(self._most_mw, most_mw / scale)
                return
            for t in np.flatnonzero(weights):
                (self._high_mw if weights[t] > 0 else self._low_mw)[t] = most_mw / weights[t]


def _nearest_first(rows_mw: np.ndarray) -> list[int]:
    """An order in which each is like the one before, so that its solve takes few steps."""
    traits = np.hstack([rows_mw, _ENERGY_WEIGHT * rows_mw.cumsum(axis=1)])
    distances, order = np.array([np.abs(traits - one).sum(axis=1) for one in traits]), [0]
    while len(order) < len(traits):
        distances[:, order[-1]] = np.inf
        order.append(int(distances[order[-1]].argmin()))
    return order


def _missed_mw(others_mw: np.ndarray, weights: np.ndarray, levels_mw: np.ndarray) -> np.ndarray:
    """By level and path: the worst conflict that it is too high for, plus the worst too low."""
    missed_mw = np.zeros((len(levels_mw), others_mw.shape[1]))
    for side in (weights[:, 0] > 0, weights[:, 0] < 0):
        side_mw, side_weights = others_mw[side], weights[side]
        for n, level_mw in enumerate(levels_mw.tolist()):
            missed_mw[n] += (side_mw + side_weights * level_mw).max(axis=0, initial=0)
    return missed_mw
