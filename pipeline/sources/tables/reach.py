"""How far a table's rows reach, where they are so regular that more rows cannot change them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.sources.tables.clock import Times

# Days differ in length, and have rules of their own.
_LONGEST_STEP_S = 12 * 3600


class Reach(NamedTuple):
    # What was inferred from the rows together.
    conventions: str
    # The first and last issue time. Without any, the start and end that all series share, or None.
    opens_s: float | None
    closes_s: float | None
    is_issued: bool


def reach_of(
    conventions: list[object],
    times: Times,
    issued_s: np.ndarray,
    groups: list[np.ndarray],
    lengths_minutes: set[int],
) -> Reach | None:
    """`groups` are the rows of each series, and `lengths_minutes` how long values hold."""
    starts_s = np.sort(pd.unique(times.start_s))
    if times.dates_only or not times.real.all() or len(starts_s) < 2:
        return None
    step_s = int(np.diff(starts_s).min())
    if step_s > _LONGEST_STEP_S or (np.diff(starts_s) % step_s).any():
        return None
    is_issued = not np.isnan(issued_s).all()
    described = repr((conventions, step_s, int(starts_s[0]) % step_s, is_issued))
    if is_issued:
        # The hour that autumn repeats is told by the order of all rows.
        if np.isnan(issued_s).any() or times.doubled.any():
            return None
        return Reach(described, float(issued_s.min()), float(issued_s.max()), True)
    if lengths_minutes != {step_s / 60}:
        return None
    if any((np.diff(times.start_s[rows]) < 0).any() for rows in groups):
        return None
    firsts, lasts = ([rows[n] for rows in groups] for n in (0, -1))
    opens = (times.start_s[firsts] == starts_s[0]).all() and not times.doubled.any()
    closes = (times.start_s[lasts] == starts_s[-1]).all()
    return Reach(
        described,
        int(starts_s[0]) if opens else None,
        int(starts_s[-1]) + step_s if closes else None,
        False,
    )
