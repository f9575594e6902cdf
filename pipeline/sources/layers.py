"""A source's rows for one zone, farm or reservoir, in a form that is quick to cut by day."""

from collections import defaultdict
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import local_label
from pipeline.sources.matching import Match
from pipeline.sources.series import POINT, Series
from pipeline.sources.tables.rows import PROBABILITY_TOLERANCE

ROW = np.dtype(
    [
        ("start_s", "i8"),
        ("end_s", "i8"),
        ("value", "f8"),
        ("probability", "f8"),
        ("issued_s", "f8"),
        ("height_m", "f8"),
        ("layer", "i4"),
        ("member", "i4"),
        ("filled", "?"),
        ("line", "i4"),
    ]
)
# numpy copies rows as plain bytes several times faster than field by field.
_BYTES = np.dtype(f"V{ROW.itemsize}")


def joined(parts: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, _BYTES), *(part.view(_BYTES) for part in parts)]).view(ROW)


class Layer:
    """Of two that overlap, the higher `standing` wins outright."""

    def __init__(
        self,
        source: str,
        quantity: str,
        rows: np.ndarray,
        standing: float,
        members: tuple[str, ...] = ("",),
    ) -> None:
        """`rows` are sorted by start. Their `member` counts in `members`, whose first is for none.

        Read them through `between`: a layer from the cache has no `rows`.
        """
        self.source, self.quantity, self.standing, self.members = (
            source,
            quantity,
            standing,
            members,
        )
        self.rows = rows
        self.start_s = int(rows["start_s"][0]) if len(rows) else 0
        self.end_s = int(rows["end_s"].max()) if len(rows) else 0

    @cached_property
    def _starts_s(self) -> np.ndarray:
        return np.ascontiguousarray(self.rows["start_s"])

    @cached_property
    def _ends_s(self) -> np.ndarray:
        return np.maximum.accumulate(self.rows["end_s"])

    def between(self, from_s: float, until_s: float) -> np.ndarray:
        first = self._ends_s.searchsorted(int(from_s), "right")
        rows = self.rows[first : self._starts_s.searchsorted(int(until_s))]
        return rows.compress(rows["end_s"] > from_s)

    def with_rows(self, rows: np.ndarray) -> "Layer":
        return Layer(self.source, self.quantity, rows, self.standing, self.members)

    def distance_s(self, instant_s: int) -> int:
        """To the nearest end of a row."""
        if instant_s >= self.end_s:
            return instant_s - self.end_s
        reach_s = max(self.start_s - instant_s, 0) + 86400
        while True:
            ends_s = self.between(instant_s - reach_s, instant_s + reach_s)["end_s"]
            if len(ends_s) and (distance_s := int(np.abs(ends_s - instant_s).min())) < reach_s:
                return distance_s
            reach_s *= 2


FALLBACK, TYPICAL_YEAR, SERVICE, FILE = range(4)


def reaching(layers: list[Layer], from_s: float, until_s: float) -> list[int]:
    """The numbers of those that may have rows between two times. There may be one for each day."""
    from_s, until_s = int(from_s), int(until_s)
    return [n for n, layer in enumerate(layers) if layer.end_s > from_s and layer.start_s < until_s]


def layers_of(match: Match, source: str, years: range, standing: float = FILE) -> list[Layer]:
    """A layer per resolution, the finest last."""
    by_minutes = defaultdict(list)
    for series in match.family:
        by_minutes[series.points["minutes"].min()].append(series)
    layers = []
    for _, members in sorted(by_minutes.items(), reverse=True):
        first = members[0]
        is_pooled = len(members) > 1 or first.member
        rows = _pooled(members, source) if is_pooled else _rows(first.points)
        if first.typical_year:
            rows, standing = _in_years(rows, years), TYPICAL_YEAR
        for edge in ("start_s", "end_s"):
            rows[edge] += 60 * first.shift_minutes
        rows["value"] *= match.scale
        if match.measured:
            rows["issued_s"] = np.fmax(rows["issued_s"], rows["end_s"])
        rows["height_m"] = first.height_m or np.nan
        labels = ("", *(series.member or "control" for series in members))
        layers.append(Layer(source, first.quantity, rows, standing, labels))
    return layers


def _rows(points: np.ndarray) -> np.ndarray:
    rows = np.zeros(len(points), dtype=ROW)
    for field in ("start_s", "value", "probability", "issued_s", "line"):
        rows[field] = points[field]
    rows["end_s"] = points["start_s"] + 60 * points["minutes"]
    return rows


def _pooled(members: list[Series], source: str) -> np.ndarray:
    """Members weigh the same, unless told. A quantile stands for the levels nearest to it."""
    quantiles = sorted((s for s in members if s.quantile), key=lambda s: s.quantile or 0)
    weights = np.ones(len(members))
    if quantiles:
        members = quantiles
        levels = np.array([series.quantile for series in members])
        weights = np.diff([0, *(levels[1:] + levels[:-1]) / 2, 1])
    counts = [len(series.points) for series in members]
    rows = _rows(np.concatenate([series.points for series in members], dtype=POINT))
    has_probabilities = not np.isnan(rows["probability"]).all()
    chances = np.nan_to_num(rows["probability"], nan=1) * weights.repeat(counts)
    rows["member"] = 0 if quantiles else np.arange(1, len(members) + 1).repeat(counts)
    runs = pd.factorize(rows["issued_s"], use_na_sentinel=False)[0]
    when = rows["start_s"] * (runs.max() + 1) + runs
    total = pd.Series(chances).groupby(when, sort=False).transform("sum").to_numpy()
    if has_probabilities and (wrong := np.abs(total - 1) > PROBABILITY_TOLERANCE).any():
        raise HeadraceError(
            f"{source}: the probabilities of the scenarios of {members[0].family} sum to "
            f"{total[wrong][0]:.4g} at {local_label(rows['start_s'][wrong][0], 'UTC')}. "
            "Make them sum to 1."
        )
    rows["probability"] = chances / total
    if quantiles:
        # A time that lacks a quantile would lean to one side, so it counts as missing.
        rows = rows[total > 1 - 1e-9]
    return rows.take(np.argsort(rows["start_s"], kind="stable"))


def _in_years(rows: np.ndarray, years: range) -> np.ndarray:
    """Repeats a typical year; 29 February repeats the 28th."""

    def hour_of_year(times: pd.DatetimeIndex) -> pd.Index:
        day = np.where((times.month == 2) & (times.day == 29), 28, times.day)
        return times.month * 10_000 + day * 100 + times.hour

    typical = pd.Series(
        np.arange(len(rows)), hour_of_year(pd.to_datetime(rows["start_s"], unit="s"))
    )
    hours = pd.date_range(str(years.start), str(years.stop), freq="h", unit="s", inclusive="left")
    chosen = typical[~typical.index.duplicated()].reindex(hour_of_year(hours), fill_value=-1)
    is_given = chosen.to_numpy() >= 0
    repeated = rows[chosen.to_numpy()[is_given]]
    repeated["end_s"] += hours.asi8[is_given] - repeated["start_s"]
    repeated["start_s"] = hours.asi8[is_given]
    return repeated
