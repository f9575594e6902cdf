"""Long series as a mean per day."""

from datetime import date

import numpy as np
import pandas as pd

from pipeline.basics.timeline import ONE_DAY, local_time, to_seconds
from pipeline.sources.feed import Feed
from pipeline.sources.window import resolved

# A day with less of its time covered has no mean.
_LEAST_COVER = 0.75


class DailyMeans:
    """A feed's series between two days, as they were known at one moment or another."""

    def __init__(self, feed: Feed, first: date, last: date, timezone: str) -> None:
        self._layers = {name: feed.origins.of_span(name, first, last) for name in feed.names}
        layers = [layer for layers in self._layers.values() for layer in layers]
        start_s = min((layer.start_s for layer in layers), default=None)
        first = last if start_s is None else max(first, local_time(start_s, timezone).date())
        midnights = pd.date_range(min(first, last), last + ONE_DAY, unit="s")
        self._days = midnights[:-1]
        self._edges_s = to_seconds(
            midnights.tz_localize(
                timezone, ambiguous=np.full(len(midnights), True), nonexistent="shift_forward"
            ).tz_convert(None)
        )
        from_s, until_s = self._edges_s[[0, -1]]
        self._layers = {
            name: [layer.with_rows(layer.between(from_s, until_s)) for layer in layers]
            for name, layers in self._layers.items()
        }
        issues_s = [one.rows["issued_s"] for layers in self._layers.values() for one in layers]
        self._issues_s = np.unique(np.concatenate([[], *issues_s]))
        self._latest: tuple[int, pd.DataFrame] | None = None

    def known_by(self, known_s: int) -> pd.DataFrame:
        """A row per day and a column per series, with NaN in gaps."""
        issues = int(np.sum(self._issues_s <= known_s))
        if self._latest is None or self._latest[0] != issues:
            means = {name: self._means(name, known_s) for name in self._layers}
            self._latest = issues, pd.DataFrame(means, index=self._days)
        return self._latest[1]

    def _means(self, name: str, known_s: int) -> np.ndarray:
        edges_s, count = self._edges_s, len(self._days)
        rows = resolved(self._layers[name], edges_s, known_s=known_s).rows
        rows = rows[(rows["start_s"] >= edges_s[0]) & (rows["end_s"] <= edges_s[-1])]
        day = edges_s.searchsorted(rows["start_s"], "right") - 1
        weights_s = (rows["end_s"] - rows["start_s"]) * np.nan_to_num(rows["probability"], nan=1)
        covered_s = np.bincount(day, weights_s, count)
        means = np.bincount(day, weights_s * rows["value"], count) / np.maximum(covered_s, 1)
        return np.where(covered_s >= _LEAST_COVER * np.diff(edges_s), means, np.nan)
