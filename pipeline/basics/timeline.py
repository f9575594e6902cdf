"""Delivery days and their intervals. Instants are whole seconds since 1970, UTC."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

ONE_DAY = timedelta(days=1)
# No clock changes twice within this time.
_STEADY_S = 14 * 86400


def days_between(first: date, last: date) -> list[date]:
    return [first + n * ONE_DAY for n in range((last - first).days + 1)]


def consecutive_runs(days: list[date]) -> list[list[date]]:
    runs: list[list[date]] = []
    for day in sorted(days):
        if runs and runs[-1][-1] + ONE_DAY == day:
            runs[-1].append(day)
        else:
            runs.append([day])
    return runs


def describe_days(days: list[date]) -> str:
    runs = consecutive_runs(days)
    spans = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return ", ".join(spans) or "none"


def midnight_s(day: date, timezone: str) -> int:
    return int(datetime.combine(day, time(), ZoneInfo(timezone)).timestamp())


def local_time(instant_s: int, timezone: str) -> datetime:
    return datetime.fromtimestamp(int(instant_s), ZoneInfo(timezone))


def local_label(instant_s: int, timezone: str) -> str:
    """With the offset, because the clock alone is ambiguous on a 25-hour day."""
    return local_time(instant_s, timezone).isoformat(timespec="minutes")


def to_seconds(instants: pd.Series | np.ndarray) -> np.ndarray:
    if isinstance(instants, np.ndarray):
        return instants.astype("datetime64[s]").astype(np.int64)
    return instants.to_numpy(dtype="datetime64[s]").astype(np.int64)


def on_the_clock(instants_s: np.ndarray, timezone: str) -> np.ndarray:
    """As local times without a zone."""
    if len(instants_s):
        first_s, last_s = instants_s.min(), instants_s.max()
        offset = local_time(first_s, timezone).utcoffset()
        if last_s - first_s < _STEADY_S and offset == local_time(last_s, timezone).utcoffset():
            return instants_s.astype("datetime64[s]") + np.timedelta64(offset, "s")
    return from_seconds(instants_s).tz_convert(timezone).tz_localize(None).to_numpy()


def from_seconds(seconds: np.ndarray) -> pd.DatetimeIndex:
    """NaN becomes NaT."""
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")


@dataclass(frozen=True)
class Timeline:
    """`count` intervals from the midnight that opens `day`, of which the first `kept` are stored.

    The rest is look-ahead. `timezone` is that of the delivery day, and `clock` the user's, where
    that is another: a Finnish day is one of Central Europe, and starts at 01:00 by the clock.
    The horizon of a re-plan starts `offset` intervals after that midnight.
    """

    day: date
    timezone: str
    minutes: int
    count: int
    kept: int
    clock: str | None = None
    offset: int = 0

    @classmethod
    def of_day(
        cls, day: date, timezone: str, minutes: int, lookahead_hours: float = 0
    ) -> "Timeline":
        kept = (midnight_s(day + ONE_DAY, timezone) - midnight_s(day, timezone)) // (60 * minutes)
        return cls(day, timezone, minutes, kept + int(lookahead_hours * 60 // minutes), kept)

    @property
    def hours(self) -> float:
        """The length of one interval."""
        return self.minutes / 60

    @property
    def clock_timezone(self) -> str:
        return self.clock or self.timezone

    @cached_property
    def edges_s(self) -> np.ndarray:
        """Every interval's start, and the last one's end."""
        intervals = self.offset + np.arange(self.count + 1)
        return midnight_s(self.day, self.timezone) + 60 * self.minutes * intervals

    @cached_property
    def starts_local(self) -> list[datetime]:
        """In the delivery day's time zone, so that their dates are delivery days."""
        return [local_time(start_s, self.timezone) for start_s in self.edges_s[:-1]]

    @cached_property
    def clock_times(self) -> list[datetime]:
        """The starts as the user reads and writes them."""
        return [local_time(start_s, self.clock_timezone) for start_s in self.edges_s[:-1]]

    @cached_property
    def days(self) -> list[range]:
        """The intervals of each delivery day. The last may be cut short."""
        dates = [start.date() for start in self.starts_local]
        edges = [t for t in range(self.count) if t == 0 or dates[t] != dates[t - 1]]
        return [range(a, b) for a, b in pairwise([*edges, self.count])]

    def label(self, interval: int) -> str:
        return self.shown(self.edges_s[interval])

    def shown(self, instant_s: int) -> str:
        return local_label(instant_s, self.clock_timezone)

    def interval_of(self, instants: pd.Series | np.ndarray) -> np.ndarray:
        return (to_seconds(instants) - self.edges_s[0]) // (60 * self.minutes)

    def time_columns(self, intervals: np.ndarray) -> dict[str, object]:
        """The columns that place rows of these intervals in time."""
        starts_s = self.edges_s[intervals]
        return {
            "start_utc": from_seconds(starts_s),
            "start_local": on_the_clock(starts_s, self.clock_timezone),
            "minutes": self.minutes,
        }

    def time_arrays(self, intervals: np.ndarray) -> dict[str, np.ndarray]:
        """The same as plain arrays."""
        starts_s = self.edges_s[intervals]
        return {
            "start_utc": starts_s.astype("datetime64[s]"),
            "start_local": on_the_clock(starts_s, self.clock_timezone),
            "minutes": np.full(len(starts_s), self.minutes),
        }
