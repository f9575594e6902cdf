"""Prices and flows for the days ahead: what is known, and then a fade into what is expected."""

from datetime import date, timedelta

import numpy as np

from pipeline.basics.timeline import Timeline

# In this time, a departure from what is expected falls to 37 %.
_PRICE_HOURS, _FLOW_HOURS = 72, 240


def usual_prices_eur_mwh(
    recent_eur_mwh: np.ndarray, first: date, hours: Timeline, level_eur_mwh: np.ndarray | None
) -> np.ndarray:
    """The recent shape by kind of day and hour, around a level that is by default the recent mean.

    `recent_eur_mwh` has 24 prices for each day from `first`, and NaN for a day that is missing.
    """
    kinds = np.array([_kind(first + timedelta(n)) for n in range(len(recent_eur_mwh))])
    known = ~np.isnan(recent_eur_mwh).any(axis=1)
    shapes = np.array(
        [
            recent_eur_mwh[alike if (alike := known & (kinds == kind)).any() else known].mean(0)
            for kind in range(3)
        ]
    )
    mean_eur_mwh = float(np.average(shapes.mean(axis=1), weights=[5, 1, 1]))
    usual = np.array([shapes[_kind(start.date()), start.hour] for start in hours.starts_local])
    if level_eur_mwh is None:
        return usual
    # The swings of dear weeks would take a cheap one below zero.
    shrink = (level_eur_mwh / mean_eur_mwh).clip(0, 1) if mean_eur_mwh > 0 else 1
    return level_eur_mwh + shrink * (usual - mean_eur_mwh)


def _kind(day: date) -> int:
    """A working day, a Saturday or a Sunday."""
    return max(day.weekday() - 4, 0)


def faded_prices_eur_mwh(known: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """`known` are the first hours' prices. Their last day's departure from the usual dies away."""
    count = len(known)
    departure = (known - usual[:count])[-24:].mean() if count else 0
    return np.append(known, usual[count:] + departure * _fade(len(usual) - count, _PRICE_HOURS))


def faded_flows_m3s(known: np.ndarray, expected: np.ndarray | None, count: int) -> np.ndarray:
    """`known` are the first hours' flows. Without an expectation, their last day's mean holds."""
    last_m3s, share = known[-24:].mean(), _fade(count - len(known), _FLOW_HOURS)
    later_m3s = last_m3s if expected is None else expected[len(known) :]
    return np.append(known, share * last_m3s + (1 - share) * later_m3s)


def _fade(count: int, hours: float) -> np.ndarray:
    return np.exp(-(np.arange(count) + 0.5) / hours)
