"""From a table's time columns to instants."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.text import fold
from pipeline.basics.timeline import from_seconds, to_seconds
from pipeline.portfolio.base import known_timezone
from pipeline.portfolio.inputs import ReadOptions
from pipeline.sources.tables.hour_numbers import NUMBERED, add_numbered
from pipeline.sources.tables.numbers import parse_numbers
from pipeline.sources.tables.roles import Roles
from pipeline.sources.tables.stamps import Stamps, parse_stamps
from pipeline.sources.tables.table import OPTION_HINT, Table, distinct, sample

_ZONE_NAMES = {
    "utc|gmt|tu": "UTC",
    "cet|cest|mez|mesz": "Europe/Berlin",
    "eet|eest": "Europe/Helsinki",
    "wet|west": "Europe/Lisbon",
}
# After "time zone" or "times are", or in brackets that follow no time of day.
_STATED_ABOVE = re.compile(
    r"(?i)(?:time ?zone\W+|zeitzone\W+|time(?:stamp)?s? (?:are |in )+|(?<!:\d\d )\((?=\S+\)))"
    r"([\w/+:-]+)"
)
_CLOCK_RANGE = re.compile(r"(\d\d?(?::\d\d)?) ?[-\u2013] ?(\d\d?(?::\d\d)?)")


@dataclass
class Times:
    """`real` is False for placeholders in the hour that spring skips."""

    start_s: np.ndarray
    length_minutes: np.ndarray
    real: np.ndarray
    dates_only: bool
    at_midnight: np.ndarray
    # Written without an offset, in the hour that autumn repeats.
    doubled: np.ndarray


class Clock:
    """`usual_timezone` serves where neither the file nor the options name one."""

    def __init__(
        self, table: Table, roles: Roles, options: ReadOptions, usual_timezone: str | None
    ) -> None:
        self._table, self._roles, self._options = table, roles, options
        self._usual = usual_timezone
        written, stated_zone = self._written_zone(), options.timezone
        # A heading's CET may mean winter time all year, which only the user can say.
        if (
            written in _ZONE_NAMES.values()
            and written != "UTC"
            and str(stated_zone).startswith("Etc/")
        ):
            written = stated_zone
        self._stated = table.facts.get("timezone") or written or stated_zone

    def times(self, groups: np.ndarray, weights: np.ndarray, has_value: np.ndarray) -> Times:
        """Within a group of rows, a time is complete once its weights add up to one."""
        table, roles = self._table, self._roles
        stamps = parse_stamps(table, table.columns[roles.time], self._options.date_order)
        repeat = np.zeros(len(groups), dtype=bool)
        cells = table.columns[roles.time]
        if stamps.dates_only and "clock" in roles.named:
            clocks = table.columns[roles.named["clock"]]
            if all(NUMBERED.fullmatch(cell) for cell in sample(clocks)):
                repeat = add_numbered(table, stamps, clocks, has_value, self._zone())
                self._add_parts_of_hours(stamps)
            else:
                cells = _with_clocks(stamps, clocks)
                stamps = parse_stamps(table, cells, None)
        zones = table.columns[roles.named["timezone"]] if "timezone" in roles.named else cells[:0]
        if len(zones) and "/" not in zones[0] and np.isnan(stamps.offset_s).all():
            stamps.offset_s = parse_stamps(table, "2000-01-01 00:00 " + zones, None).offset_s
        if roles.end is not None:
            ends = parse_stamps(table, table.columns[roles.end], self._options.date_order)
            stamps.length_minutes = (ends.wall_s - stamps.wall_s) / 60
        if table.true_clock:
            self._drop_wrong_offsets(stamps, table.true_clock)
        dates_only = stamps.dates_only
        start_s = stamps.wall_s - stamps.offset_s
        doubled = np.zeros(len(groups), dtype=bool)
        bare = np.isnan(start_s)
        table.conventions += [bare.any(), bare.all()]
        if bare.any():
            if not (self._stated or bare.all()):
                raise table.error(
                    int(np.argmax(bare)),
                    f"'{cells[np.argmax(bare)]}' has no offset from UTC, unlike other rows. "
                    f"Add it, or state timezone {OPTION_HINT}.",
                )
            zone = self._zone(dates_only)
            early_s, late_s = _both_readings(stamps.wall_s, zone)
            doubled = bare & (early_s < late_s)
            repeat |= _second_time_round(stamps.wall_s, doubled, groups, weights)
            start_s = np.where(bare, np.where(repeat, late_s, early_s), start_s)
            if (skipped := np.isnan(start_s) & has_value).any():
                raise table.error(
                    int(np.argmax(skipped)),
                    f"this time does not exist in {zone}, where the clock skips it. "
                    f"State the file's timezone {OPTION_HINT}.",
                )
            # A column for the doubled hour is empty on every other day.
            start_s[repeat & ~doubled & ~has_value] = np.nan
        if "lead" in roles.named:
            start_s, dates_only = start_s + 3600 * self._whole_numbers("lead"), False
        real = ~np.isnan(start_s)
        start_s = np.where(real, start_s, 0).astype(np.int64)
        at_midnight = stamps.wall_s % 86400 == 0
        return Times(start_s, stamps.length_minutes, real, dates_only, at_midnight, doubled)

    def _whole_numbers(self, role: str) -> np.ndarray:
        table, column = self._table, self._roles.named[role]
        numbers = parse_numbers(table, table.columns[column], table.headings[column], "point")
        if (blank := np.isnan(numbers)).any():
            raise table.error(
                int(np.argmax(blank)), f"'{table.headings[column]}' is empty. Fill it in."
            )
        return numbers

    def _add_parts_of_hours(self, stamps: Stamps) -> None:
        for role, seconds in (("minute", 60), ("quarter", 900)):
            if role in self._roles.named:
                numbers = self._whole_numbers(role)
                numbers -= role == "quarter" and numbers.min() > 0
                stamps.wall_s += (seconds * numbers).astype(np.int64)
                stamps.length_minutes[:] = np.nan

    def day_minutes(self, starts_s: np.ndarray) -> np.ndarray:
        """How long a day that starts at each instant lasts on the local clock."""
        zone = self._zone(dates_only=True)
        walls_s = to_seconds(from_seconds(starts_s).tz_convert(zone).tz_localize(None))
        next_s = _both_readings(walls_s + 86400, zone, skipped="shift_forward")[0]
        return np.where(walls_s % 86400 == 0, (next_s - starts_s) / 60, 1440)

    def issue_times_s(self) -> np.ndarray:
        table = self._table
        issued_s = np.full(len(table.places), np.nan)
        if "issued" in self._roles.named:
            column = self._roles.named["issued"]
            cells = table.columns[column]
            given = cells != ""
            filled = np.where(given, cells, cells[given][0])
            stamps = parse_stamps(table, filled, self._options.date_order)
            issued_s = stamps.wall_s - stamps.offset_s
            if np.isnan(issued_s).any():
                zone = zone_in(table.headings[column]) or self._zone()
                # The later reading, lest a forecast count as known before it was.
                local_s = _both_readings(stamps.wall_s, zone, skipped="shift_forward")[1]
                issued_s = np.where(np.isnan(issued_s), local_s, issued_s)
            issued_s[~given] = np.nan
        return issued_s

    def _written_zone(self) -> str | None:
        table, named = self._table, self._roles.named
        texts = [table.headings[n] for n in (self._roles.time, named.get("clock")) if n is not None]
        if "timezone" in named and len(zones := distinct(table.columns[named["timezone"]])[1]) == 1:
            texts += [zone for zone in zones if "/" in zone or zone_in(zone) == "UTC"]
        texts += _STATED_ABOVE.findall("\n".join(table.preamble))
        return next(filter(None, map(zone_in, texts)), None)

    def _zone(self, dates_only: bool = False) -> str:
        if self._stated or dates_only:
            return self._stated or self._usual or "UTC"
        if self._usual is None:
            raise HeadraceError(
                f"{self._table.label}: its times have no time zone or offset. "
                "Add --timezone, for example --timezone Europe/Paris."
            )
        note = (
            f"its times have no time zone and are read as {self._usual}; "
            "state timezone under inputs in portfolio.yaml to confirm or change this"
        )
        if note not in self._table.notes:
            self._table.notes.append(note)
        return self._usual

    def _drop_wrong_offsets(self, stamps: Stamps, zone: str) -> None:
        early_s, late_s = _both_readings(stamps.wall_s, zone)
        written_s = stamps.wall_s - stamps.offset_s
        wrong = (written_s != early_s) & (written_s != late_s) & ~np.isnan(written_s + early_s)
        if 0 < wrong.mean() < 0.05:
            stamps.offset_s[wrong] = (stamps.wall_s - early_s)[wrong]
            self._table.notes.append(
                f"{wrong.sum()} rows, the first in line {self._table.places[wrong][0]}, have an "
                f"offset that {zone} did not have then; their clock time is used"
            )


def zone_in(text: str) -> str | None:
    """The time zone that a heading or a title names."""
    if named := re.search(r"[A-Z][a-z]+/[A-Z]\w+", text):
        try:
            return known_timezone(named[0])
        except ValueError:
            pass
    if fixed := re.search(r"(?:utc|gmt) ?([-+])0?(1[0-2]|\d)(?::?00)?(?![\d:])", fold(text)):
        # These names have the opposite sign.
        return f"Etc/GMT{'-' if fixed[1] == '+' else '+'}{fixed[2]}"
    for names, zone in _ZONE_NAMES.items():
        if re.search(
            rf"(?<![a-z])(?:{names})(?![a-z]| ?[-+]\d)|[a-z](?:{names})$(?<=utc)", fold(text)
        ):
            return zone
    return None


def _with_clocks(dates: Stamps, clocks: np.ndarray) -> np.ndarray:
    codes, texts = distinct(clocks)
    spaced = [_CLOCK_RANGE.sub(r"\1 - \2", t) if _CLOCK_RANGE.fullmatch(t) else t for t in texts]
    days = dates.wall_s.astype("datetime64[s]").astype("datetime64[D]").astype(str).astype(object)
    return days + " " + np.array([text or "?" for text in spaced], dtype=object)[codes]


def _both_readings(
    wall_s: np.ndarray, zone: str, skipped: str = "NaT"
) -> tuple[np.ndarray, np.ndarray]:
    """The first and last instant at which the clock shows each time. NaN if it never does."""
    walls = pd.DatetimeIndex(wall_s.astype("datetime64[s]"))
    readings = []
    for summer in (True, False):
        local = walls.tz_localize(zone, np.full(len(walls), summer), nonexistent=skipped)
        readings.append(np.where(local.isna(), np.nan, local.as_unit("s").asi8))
    return np.minimum(*readings), np.maximum(*readings)


def _second_time_round(
    wall_s: np.ndarray, doubled: np.ndarray, groups: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    second = np.zeros(len(wall_s), dtype=bool)
    rows = np.flatnonzero(doubled)
    if len(rows):
        steps = pd.Series(wall_s).groupby(groups).diff()
        if (steps < 0).sum() > (steps > 0).sum():
            rows = rows[::-1]
        so_far = pd.Series(weights[rows]).groupby([groups[rows], wall_s[rows]]).cumsum()
        second[rows] = so_far.to_numpy() - weights[rows] > 0.99
    return second
