"""Volumes spread over a river's whole range, and the few planes that matter there."""

import numpy as np

MOST_PLANES = 100
# At a reservoir's very edge any steeper slope is as true, and misleads.
_MARGIN_HE = 1e-3
# A plane is left out if it is nowhere lower than the others by this share of the river's worth.
_LEAST_GAIN = 1e-6


def spread_volumes(ranges_he: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """A row per point, from nearly empty to nearly full. `ranges_he` has a row per reservoir.

    They lie closer near the ends, where the worth bends most. In every other point the reservoirs
    are about equally full, as they mostly are; in the rest each goes its own way.
    """
    common = (np.arange(count)[:, None] + 0.5) / count
    fills = np.tile(common, len(ranges_he))
    if len(ranges_he) > 1:
        scatter = np.where(np.arange(count)[:, None] % 2, 0.5, 0.12)
        scatter[[0, -1]] = 0
        # Folded back at the ends by the cosine below.
        fills += scatter * random.standard_normal(fills.shape)
    low_he, high_he = ranges_he.T
    return low_he + _MARGIN_HE + (high_he - low_he) * (1 - np.cos(np.pi * fills)) / 2


def lowest_planes(planes: np.ndarray, volumes_he: np.ndarray) -> np.ndarray:
    """Those that best keep the least of all at these volumes, shifted to 0 for an empty river.

    `planes` has a row each: EUR, then EUR/HE for each reservoir.
    """
    heights_eur = planes[:, :1] + planes[:, 1:] @ volumes_he.T
    lowest, least_eur = heights_eur.argmin(axis=0), heights_eur.min(axis=0)
    kept = [lowest[len(lowest) // 2]]
    while len(kept) < MOST_PLANES:
        excess_eur = heights_eur[kept].min(axis=0) - least_eur
        if excess_eur.max() <= _LEAST_GAIN * np.ptp(least_eur):
            break
        kept.append(lowest[excess_eur.argmax()])
    chosen = planes[kept]
    chosen[:, 0] -= chosen[:, 0].min()
    return chosen[np.argsort(chosen[:, 0], kind="stable")]
