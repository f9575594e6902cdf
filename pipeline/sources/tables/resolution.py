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


def lengths_minutes(
    starts_s: np.ndarray, stated_minutes: np.ndarray, daily: bool, longest_minutes: int
) -> np.ndarray:
    """For distinct, sorted starts. NaN where neither the steps nor the file tell."""
    steps = np.diff(starts_s) / 60
    if daily or (len(steps) and steps.min() >= DAY_MINUTES - 60):
        return _daily_minutes(steps)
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


def _daily_minutes(steps: np.ndarray) -> np.ndarray:
    """Days are 23 to 25 hours long."""
    weekly = len(steps) > 1 and (abs(steps - _WEEK_MINUTES) <= 60).all()
    usual = _WEEK_MINUTES if weekly else DAY_MINUTES
    return np.append(np.where(abs(steps - usual) <= 60, steps, usual), usual)


def _mark_stretches(lengths: np.ndarray, steps: np.ndarray, minutes: int) -> None:
    edges = np.flatnonzero(np.diff(np.concatenate([[0], steps % minutes == 0, [0]])))
    for begin, end in edges.reshape(-1, 2):
        exact = np.flatnonzero(steps[begin:end] == minutes)
        if len(exact) * minutes >= _STRETCH_MINUTES:
            # The row after the stretch is of it, unless a shorter step follows that row.
            last = begin + exact[-1] + 1
            last += last == len(steps) or steps[last] >= minutes
            lengths[begin + exact[0] : last] = minutes
