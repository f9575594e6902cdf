"""What inputs/ says of the hours of a day's outlook."""

import hashlib
from dataclasses import replace
from datetime import date
from functools import cache, cached_property

import numpy as np

from pipeline.basics.timeline import Timeline
from pipeline.portfolio.profiles import SeriesName
from pipeline.project.digests import PriceHistory
from pipeline.project.project import Project
from pipeline.sources.layers import Layer
from pipeline.sources.window import resolved


class OutlookSources:
    """For the days of a range."""

    def __init__(self, project: Project, days: list[date]) -> None:
        self._project, self._portfolio, self._days = project, project.portfolio, days
        self._lookahead, self._feed = project.portfolio.lookahead, cache(project.feed)

    @cached_property
    def history(self) -> PriceHistory:
        return PriceHistory(self._feed("prices"), self._days)

    def hours(self, day: date) -> Timeline:
        """From the day's start to the outlook's end."""
        timeline = self._portfolio.timeline(day)
        hours = Timeline.of_day(day, timeline.timezone, 60, self._lookahead.hours)
        return replace(hours, clock=timeline.clock)

    def given(self, day: date) -> dict[str, dict[str, np.ndarray]]:
        """By folder and name, the mean of each of `hours`. NaN where none may be used."""
        portfolio, names = self._portfolio, self._portfolio.input_names
        knows_prices = not (portfolio.forecasts or self._lookahead.is_default)
        wanted = {
            "prices" if knows_prices else "price_forecasts": names["prices"],
            "inflows": [name for name in names["inflows"] if name in self._lookahead.reservoirs],
            "series": names["series"],
        }
        edges_s = self.hours(day).edges_s
        return {
            kind: {name: self._means(kind, name, day, edges_s) for name in of_kind}
            for kind, of_kind in wanted.items()
        }

    def _means(self, kind: str, name: str, day: date, edges_s: np.ndarray) -> np.ndarray:
        feed = self._feed(kind)
        layers, known_s = feed.origins.of_day(name, day), feed.known_s(day)
        if self._lookahead.is_default:
            known_s = self._project.as_of_s or self._portfolio.clocks.known_by_s(day)
            # In a replay, an undated flow or forecast is hindsight. A limit is a plan.
            if kind != "series" or self._is_inflow(name):
                layers = [_dated(layer, edges_s) for layer in layers if layer.end_s > edges_s[0]]
        rows = resolved(layers, edges_s, known_s=known_s).rows
        rows = rows[(rows["start_s"] >= edges_s[0]) & (rows["end_s"] <= edges_s[-1])]
        hour, count = (rows["start_s"] - edges_s[0]) // 3600, len(edges_s) - 1
        shares = (
            np.nan_to_num(rows["probability"], nan=1) * (rows["end_s"] - rows["start_s"]) / 3600
        )
        is_whole = np.abs(np.bincount(hour, shares, count) - 1) < 1e-3
        return np.where(is_whole, np.bincount(hour, shares * rows["value"], count), np.nan)

    def _is_inflow(self, series: str) -> bool:
        inflows = [reservoir.inflow_m3s for reservoir in self._portfolio.reservoirs.values()]
        return SeriesName(series=series) in inflows

    def digests(self, day: date) -> dict[str, str]:
        """By folder, of what it gives after the day. Names do not count, as they may change."""
        kept = self.hours(day).kept
        return {
            kind: hashlib.sha256(
                b"".join(sorted(_bytes(v[kept:]) for v in values.values()))
            ).hexdigest()[:16]
            for kind, values in self.given(day).items()
        }

    def digest(self, day: date) -> str:
        return "+".join([*self.digests(day).values(), self.history.digest(day)])

    def change(self, day: date, digest: str) -> str | None:
        """Why the outlook would now be another. Clearing the day's own files away is no reason."""
        *then, history = digest.split("+")
        for before, (kind, now) in zip(then, self.digests(day).items(), strict=True):
            if before != now and (
                kind == "price_forecasts" or self._feed(kind).has_own_values(day)
            ):
                return f"inputs/{kind}/ has changed in its look-ahead"
        return (
            "the prices before it have changed" if self.history.has_changed(day, history) else None
        )


def _dated(layer: Layer, edges_s: np.ndarray) -> Layer:
    rows = layer.between(edges_s[0], edges_s[-1])
    return layer.with_rows(rows[~np.isnan(rows["issued_s"])])


def _bytes(values: np.ndarray) -> bytes:
    return (np.nan_to_num(values, nan=-1e18).round(6) + 0.0).tobytes()
