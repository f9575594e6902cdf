"""Evens out a large river's curves between neighbouring quarter-hours.

Fitted to a few paths, each interval's steps fall a little differently. A steady price would then
start and stop units for single quarter-hours.
"""

import numpy as np

from pipeline.day.orders import Curve

# An interval's weight falls to nothing at this distance.
_REACH_HOURS = 1
# A curve keeps the points on either side of this many volumes, evenly spaced.
_LEVELS = 80


def smoothed(curves: list[Curve], hours: float) -> list[Curve]:
    """As shares of each interval's own range, which leaves its floor and cap as they are."""
    shares = [
        Curve(c.prices_eur_mwh, (c.volumes_mw - c.volumes_mw[0]) / max(np.ptp(c.volumes_mw), 1e-9))
        for c in curves
    ]
    has_range = np.array([share.volumes_mw[-1] > 0.5 for share in shares])
    return [
        _mean(
            curve, shares, has_range * (_REACH_HOURS - hours * np.abs(np.arange(len(curves)) - t))
        )
        if has_range[t]
        else curve
        for t, curve in enumerate(curves)
    ]


def _mean(curve: Curve, shares: list[Curve], weights: np.ndarray) -> Curve:
    near = np.flatnonzero(weights > 0)
    prices = np.unique(np.concatenate([shares[t].prices_eur_mwh for t in near]))
    mean = np.average([shares[t].at(prices) for t in near], axis=0, weights=weights[near])
    volumes_mw = curve.volumes_mw[0] + np.maximum.accumulate(mean) * np.ptp(curve.volumes_mw)
    # Also where it leaves its floor, and where it turns from buying to selling.
    bands = np.floor(mean * _LEVELS + 1e-6) + (mean > 1e-9) + np.sign(volumes_mw.round(6))
    crossings = np.flatnonzero(np.diff(bands))
    kept = np.unique([0, *crossings, *(crossings + 1), len(prices) - 1])
    return Curve(prices[kept], volumes_mw[kept])
