"""A source's rows for one zone, farm or reservoir, in a form that is quick to cut by day."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.timeline import local_label
from pipeline.sources.matching import Match
from pipeline.sources.series import Series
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


@dataclass(frozen=True)
class Layer:
    """`rows` are sorted by start. Of two that overlap, the higher `standing` wins outright."""

    source: str
    quantity: str
    rows: np.ndarray
    standing: float
    # The labels that the rows' `member` counts in. The first, empty, is for no member.
    members: tuple[str, ...] = ("",)

    @cached_property
    def _starts_s(self) -> np.ndarray:
        return np.ascontiguousarray(self.rows["start_s"])

    @cached_property
    def _ends_s(self) -> np.ndarray:
        return np.maximum.accumulate(self.rows["end_s"])

    @property
    def end_s(self) -> int:
        return int(self._ends_s[-1])

    def between(self, from_s: float, until_s: float) -> np.ndarray:
        first = self._ends_s.searchsorted(int(from_s), "right")
        rows = self.rows[first : self._starts_s.searchsorted(int(until_s))]
        return rows[rows["end_s"] > from_s]


FALLBACK, TYPICAL_YEAR, SERVICE, FILE = range(4)


def layers_of(match: Match, source: str, years: range, standing: float = FILE) -> list[Layer]:
    """A layer per resolution, the finest last."""
    by_minutes = defaultdict(list)
    for series in match.family:
        by_minutes[series.rows["minutes"].min()].append(series)
    layers = []
    for _, members in sorted(by_minutes.items(), reverse=True):
        first = members[0]
        frame = _pooled(members, source) if len(members) > 1 or first.member else first.rows
        if first.typical_year:
            frame, standing = _in_years(frame, years), TYPICAL_YEAR
        rows = np.zeros(len(frame), dtype=ROW)
        rows["start_s"] = frame["start_s"] + 60 * first.shift_minutes
        rows["end_s"] = rows["start_s"] + 60 * frame["minutes"]
        rows["value"] = frame["value"] * match.scale
        rows["probability"], rows["issued_s"] = frame["probability"], frame["issued_s"]
        if match.measured:
            rows["issued_s"] = np.fmax(rows["issued_s"], rows["end_s"])
        rows["height_m"] = first.height_m or np.nan
        rows["member"], rows["line"] = frame.get("member", 0), frame.get("line", 0)
        labels = ("", *(series.member or "control" for series in members))
        layers.append(Layer(source, first.quantity, rows, standing, labels))
    return layers


def _pooled(members: list[Series], source: str) -> pd.DataFrame:
    """Ensemble weigh the same, unless told. A quantile stands for the levels nearest to it."""
    quantiles = sorted((s for s in members if s.quantile), key=lambda s: s.quantile or 0)
    weights = np.ones(len(members))
    if quantiles:
        members = quantiles
        levels = np.array([series.quantile for series in members])
        weights = np.diff([0, *(levels[1:] + levels[:-1]) / 2, 1])
    rows = pd.concat(
        series.rows.assign(
            probability=series.rows["probability"].fillna(1) * weight, member=0 if quantiles else n
        )
        for n, (series, weight) in enumerate(zip(members, weights, strict=True), 1)
    )
    total = rows.groupby(["start_s", "issued_s"], dropna=False)["probability"].transform("sum")
    has_probabilities = any(series.rows["probability"].notna().any() for series in members)
    if has_probabilities and (wrong := (total - 1).abs() > PROBABILITY_TOLERANCE).any():
        raise HeadraceError(
            f"{source}: the probabilities of the scenarios of {members[0].family} sum to "
            f"{total[wrong].iloc[0]:.4g} at {local_label(rows['start_s'][wrong].iloc[0], 'UTC')}. "
            "Make them sum to 1."
        )
    rows["probability"] = rows["probability"].to_numpy() / total.to_numpy()
    # A time that lacks a quantile would lean to one side, so it counts as missing.
    whole = total.to_numpy() > 1 - 1e-9 if quantiles else np.full(len(rows), True)
    return rows[whole].sort_values("start_s", kind="stable") if whole.any() else members[0].rows[:0]


def _in_years(rows: pd.DataFrame, years: range) -> pd.DataFrame:
    """Repeats a typical year; 29 February repeats the 28th."""

    def hour_of_year(times: pd.DatetimeIndex) -> pd.Index:
        day = np.where((times.month == 2) & (times.day == 29), 28, times.day)
        return times.month * 10_000 + day * 100 + times.hour

    typical = rows.set_axis(hour_of_year(pd.to_datetime(rows["start_s"].to_numpy(), unit="s")))
    hours = pd.date_range(str(years.start), str(years.stop), freq="h", unit="s", inclusive="left")
    repeated = typical[~typical.index.duplicated()].reindex(hour_of_year(hours))
    return repeated.assign(start_s=hours.asi8).dropna(subset="value")
