"""Chooses each interval's volume on many price paths, so that it never falls as the price rises."""

from typing import NamedTuple

import numpy as np

from pipeline.trading.curves.conflicts import Conflicts


class Choices(NamedTuple):
    """Of one interval."""

    prices_eur_mwh: np.ndarray
    levels_mw: np.ndarray
    # By level and path: the cost less the revenue.
    loss_eur_h: np.ndarray


class StepSearch:
    """Several searches run side by side. `chosen` holds levels by interval, search and path."""

    def __init__(self, choices: list[Choices], conflicts: Conflicts, miss_eur_mwh: float) -> None:
        self._choices, self._conflicts, self._miss_eur_mwh = choices, conflicts, miss_eur_mwh

    def volumes_mw(self, chosen: np.ndarray) -> np.ndarray:
        return np.array(
            [c.levels_mw[levels] for c, levels in zip(self._choices, chosen, strict=True)]
        )

    def best_first(self, chosen: np.ndarray) -> np.ndarray:
        missed_mw = self._conflicts.missed_mw(self.volumes_mw(chosen).reshape(len(chosen), -1))
        losses_eur_h = self._miss_eur_mwh * missed_mw.reshape(chosen.shape[1:])
        for choices, levels in zip(self._choices, chosen, strict=True):
            losses_eur_h += np.take_along_axis(choices.loss_eur_h, levels, axis=0)
        return chosen[:, np.argsort(losses_eur_h.sum(axis=1), kind="stable")]

    def swept(self, chosen: np.ndarray) -> np.ndarray:
        """Each interval in turn takes its best levels, given those of all others."""
        chosen, weights = chosen.copy(), self._conflicts.weights.astype(np.float32)
        volumes_mw = self.volumes_mw(chosen).reshape(len(chosen), -1).astype(np.float32)
        excess_mw = self._conflicts.excess_mw(volumes_mw).astype(np.float32)
        for t, (prices, levels_mw, loss_eur_h) in enumerate(self._choices):
            involved = np.flatnonzero(weights[:, t])
            shares = weights[involved, t, None]
            others_mw = excess_mw[involved] - shares * volumes_mw[t]
            missed_mw = _missed_mw(others_mw, shares, levels_mw).reshape(-1, *chosen.shape[1:])
            costs_eur_h = loss_eur_h[:, None] + self._miss_eur_mwh * missed_mw
            order = np.argsort(prices, kind="stable")
            chosen[t][:, order] = cheapest_rising(costs_eur_h[..., order])
            excess_mw[involved] = others_mw + shares * levels_mw[chosen[t]].ravel()
        return chosen


def _missed_mw(others_mw: np.ndarray, weights: np.ndarray, levels_mw: np.ndarray) -> np.ndarray:
    """By level and path: the worst conflict that it is too high for, plus the worst too low."""
    missed_mw = np.zeros((len(levels_mw), others_mw.shape[1]))
    for side in (weights[:, 0] > 0, weights[:, 0] < 0):
        side_mw, side_weights = others_mw[side], weights[side]
        for n, level_mw in enumerate(levels_mw.tolist()):
            missed_mw[n] += (side_mw + side_weights * level_mw).max(axis=0, initial=0)
    return missed_mw


def cheapest_rising(costs: np.ndarray) -> np.ndarray:
    """From costs by level, search and path, a level per search and path that never falls."""
    levels, searches, paths = costs.shape
    sums = np.zeros((levels, searches, paths + 1))
    np.cumsum(costs, axis=2, out=sums[..., 1:])
    # What it costs to begin each level at each path, with the best of the lower ones before it.
    best, beginnings = sums[0], []
    for level_sums in sums[1:]:
        beginnings.append(best - level_sums)
        best = level_sums + np.minimum.accumulate(beginnings[-1], axis=1)
    places, first = np.arange(paths + 1), np.full((searches, 1), paths)
    chosen = np.zeros((searches, paths), dtype=int)
    for beginning in beginnings[::-1]:
        first = np.where(places <= first, beginning, np.inf).argmin(axis=1)[:, None]
        chosen += places[:-1] >= first
    return chosen
