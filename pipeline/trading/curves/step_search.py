"""Chooses each interval's volume on many price paths, so that it never falls as the price rises."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np


class Choices(NamedTuple):
    """Of one interval."""

    prices_eur_mwh: np.ndarray
    levels_mw: np.ndarray
    # By level and path: the cost less the revenue.
    loss_eur_h: np.ndarray


class Links(Protocol):
    """What ties a part's intervals together. Volumes are by interval and path."""

    def search(self, volumes_mw: np.ndarray, solves: int) -> None:
        """Looks among these paths for limits that are not known yet."""

    def missed_mw(self, volumes_mw: np.ndarray) -> np.ndarray:
        """By path, summed over its intervals."""

    def charges_eur_h(self, volumes_mw: np.ndarray) -> np.ndarray:
        """Likewise: for misses, and for any cost that no single interval has."""

    def sweep(
        self,
        volumes_mw: np.ndarray,
        levels_mw: list[np.ndarray],
        choose: Callable[[int, np.ndarray], np.ndarray],
    ) -> None:
        """Gives `choose` each interval's charges by level and path, and takes its volumes."""


class StepSearch:
    """Several searches run side by side. `chosen` holds levels by interval, search and path."""

    def __init__(self, choices: list[Choices], links: Links) -> None:
        self._choices, self._links = choices, links

    def volumes_mw(self, chosen: np.ndarray) -> np.ndarray:
        pairs = zip(self._choices, chosen, strict=True)
        return np.array([choices.levels_mw[levels] for choices, levels in pairs])

    def best_first(self, chosen: np.ndarray) -> np.ndarray:
        volumes_mw = self.volumes_mw(chosen).reshape(len(chosen), -1)
        losses_eur_h = self._links.charges_eur_h(volumes_mw).reshape(chosen.shape[1:])
        for choices, levels in zip(self._choices, chosen, strict=True):
            losses_eur_h += np.take_along_axis(choices.loss_eur_h, levels, axis=0)
        return chosen[:, np.argsort(losses_eur_h.sum(axis=1), kind="stable")]

    def swept(self, chosen: np.ndarray) -> np.ndarray:
        """Each interval in turn takes its best levels, given those of all others."""
        volumes_mw, chosen = self.volumes_mw(chosen).reshape(len(chosen), -1), chosen.copy()

        def choose(t: int, charges_eur_h: np.ndarray) -> np.ndarray:
            prices, levels_mw, loss_eur_h = self._choices[t]
            costs_eur_h = loss_eur_h[:, None] + charges_eur_h.reshape(-1, *chosen.shape[1:])
            order = np.argsort(prices, kind="stable")
            chosen[t][:, order] = cheapest_rising(costs_eur_h[..., order])
            return levels_mw[chosen[t]].ravel()

        self._links.sweep(volumes_mw, [choices.levels_mw for choices in self._choices], choose)
        return chosen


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
