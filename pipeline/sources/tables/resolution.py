"""How long each value of a series holds.

A missing row must show as a gap, never as a longer interval. So the shortest step rules, and a
longer one counts only where it lasts for most of a day, as when a market moves to quarter-hours.
"""

import numpy as np

DAY_MINUTES = 1440
_WEEK_MINUTES = 7 * DAY_MINUTES
_STEPS_MINUTES = (1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 480, 720)
_COARSER_MINUTES = (30, 60, 180, 360)
_STRETCH_MINUTES = 20 * 60


def is_daily(starts_s: np.ndarray) -> bool:
    return len(starts_s) > 1 and bool(np.diff(starts_s).min() >= 60 * (DAY_MINUTES - 60))


def daily_minutes(starts_s: np.ndarray, day_minutes: np.ndarray) -> np.ndarray:
    """Days are 23 to 25 hours long: up to the next row if that is the next day's."""
    steps = np.diff(starts_s) / 60
    if len(steps) > 1 and (abs(steps - _WEEK_MINUTES) <= 60).all():
        return np.append(steps, _WEEK_MINUTES)
    steps = np.append(steps, np.inf)
    return np.where(abs(steps - DAY_MINUTES) <= 60, steps, day_minutes)


def lengths_minutes(
    starts_s: np.ndarray, stated_minutes: np.ndarray, longest_minutes: int
) -> np.ndarray:
    """For distinct, sorted starts. NaN where neither the steps nor the file tell."""
    steps = np.diff(starts_s) / 60
    lengths = np.full(len(starts_s), np.nan)
    if len(steps):
        base = max((m for m in _STEPS_MINUTES if m <= steps.min()), default=np.nan)
        lengths[:] = base
        for coarser in _COARSER_MINUTES:
            if base < coarser <= longest_minutes:
                _mark_stretches(lengths, steps, coarser)
    # End columns are often wrong around clock changes, so they must fit before the next start.
    fits = np.isin(stated_minutes, _STEPS_MINUTES) & (stated_minutes <= np.append(steps, np.inf))
    return np.where(fits, stated_minutes, lengths)


def _mark_stretches(lengths: np.ndarray, steps: np.ndarray, minutes: int) -> None:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], steps % minutes == 0, [0]])))
    for begin, end in edges.reshape(-1, 2):
        exact = np.flatnonzero(steps[begin:end] == minutes)
        if len(exact) * minutes >= _STRETCH_MINUTES:
            # The row after the stretch is of it, unless a shorter step follows that row.
            last = begin + exact[-1] + 1
            last += last == len(steps) or steps[last] >= minutes
            lengths[begin + exact[0] : last] = minutes
