"""From a table to its series."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.text import slug
from pipeline.portfolio.inputs import ReadOptions
from pipeline.sources.kinds import PLAUSIBLE, Kind
from pipeline.sources.limits import MAX_SERIES, refuse_above
from pipeline.sources.series import POINT, Series
from pipeline.sources.tables.clock import Clock
from pipeline.sources.tables.naming import describe
from pipeline.sources.tables.numbers import decimal_mark, is_missing, is_number, parse_numbers
from pipeline.sources.tables.reach import Reach, reach_of
from pipeline.sources.tables.reshape import join_date_parts, melt_hours
from pipeline.sources.tables.resolution import DAY_MINUTES, daily_minutes, is_daily, lengths_minutes
from pipeline.sources.tables.roles import assign_roles
from pipeline.sources.tables.rows import tidy_points
from pipeline.sources.tables.table import OPTION_HINT, Table, distinct, sample
from pipeline.sources.tables.value_columns import ValueColumn, value_columns

# Roles whose values split a long table into series, beside its names.
_SPLITTING = ("member", "quantile", "height")
# Some loggers write these for no value, but they can be true.
_SUSPECT = (-99, -99.9, 99.9, 999, 999.9, 9999)


def table_series(
    table: Table, kind: Kind, options: ReadOptions, usual_timezone: str | None
) -> tuple[list[Series], Reach | None]:
    if not len(table.places):
        return [], None
    join_date_parts(table)
    melt_hours(table)
    settled = {key: fact for key, fact in table.facts.items() if key != "unit"}
    return _Interpreter(table, kind, options.model_copy(update=settled), usual_timezone).series()


class _Interpreter:
    def __init__(
        self, table: Table, kind: Kind, options: ReadOptions, usual_timezone: str | None
    ) -> None:
        self.table, self.kind, self.options = table, kind, options
        self.roles = roles = assign_roles(table)
        self.columns = value_columns(table, roles, kind, options.unit)
        roles.keys = roles.keys or self._unheaded_keys()
        numeric = [column.number for column in self.columns]
        numeric += [roles.named[role] for role in ("probability",) if role in roles.named]
        self.mark = decimal_mark(table, [table.columns[n] for n in numeric], options.decimal)
        self.values = [self._values(column) for column in self.columns]
        self.probability = self._probabilities()
        self.groups = self._groups()
        self.clock = clock = Clock(table, roles, options, usual_timezone)
        self.issued_s = clock.issue_times_s()
        runs = pd.factorize(self.issued_s, use_na_sentinel=False)[0]
        self.times = clock.times(
            self.groups * (runs.max() + 1) + runs,
            np.ones(len(runs))
            if "member" in roles.named
            else np.nan_to_num(self.probability, nan=1),
            np.any([~np.isnan(values) for values in self.values], axis=0),
        )
        self.runs = runs
        self._latest: tuple[list[bytes], np.ndarray] = [], np.array([])

    def series(self) -> tuple[list[Series], Reach | None]:
        refuse_above(
            (self.groups.max() + 1) * len(self.columns), MAX_SERIES, "series", self.table.label
        )
        all_series, lengths = [], set()
        real = np.flatnonzero(self.times.real)
        groups = _split(real, self.groups[real])
        for rows in groups:
            minutes = self._minutes(rows)
            lengths |= {int(minutes.min()), int(minutes.max())}
            labels = {
                role: self.table.columns[self.roles.named[role]][rows[0]]
                for role in _SPLITTING
                if role in self.roles.named
            }
            keys = {self.table.headings[n]: self.table.columns[n][rows[0]] for n in self.roles.keys}
            for column, values in zip(self.columns, self.values, strict=True):
                points = self._points(rows, minutes, column, values)
                series = describe(points, column, keys, labels, alone=len(self.columns) == 1)
                traits = self.table.traits.get("*", {}) | self.table.traits.get(column.heading, {})
                all_series.append(replace(series, **traits) if traits else series)
        return all_series, self._reach(groups, lengths)

    def _reach(self, groups: list[np.ndarray], lengths_minutes: set[int]) -> Reach | None:
        table, roles, unweighted = self.table, self.roles, np.isnan(self.probability)
        # Hour numbers, a column of zones, and names under any heading are each read by all rows.
        may_gain_keys = "issued" in roles.named and not roles.keys and self._texts()
        if roles.named.keys() & {"clock", "timezone"} or may_gain_keys:
            return None
        if unweighted.any() != unweighted.all():
            return None
        conventions = [table.headings, table.separator, roles, self.columns, self.mark]
        conventions += [unweighted.all(), *table.conventions]
        return reach_of(conventions, self.times, self.issued_s, groups, lengths_minutes)

    def _points(
        self, rows: np.ndarray, minutes: np.ndarray, column: ValueColumn, values: np.ndarray
    ) -> np.ndarray:
        converted = values[rows] * column.unit.factor
        if column.unit.per_interval:
            converted = converted * 60 / minutes
            self._require_known_period(rows, minutes, column)
        low, high = PLAUSIBLE[column.unit.quantity]
        low = -high if self.kind.signed else low
        if (wild := (converted < low) | (converted > high)).any():
            raise self.table.error(
                rows[wild][0],
                f"{values[rows][wild][0]:g} {column.unit.name} under '{column.heading}' cannot be "
                "right. Check the unit, or leave the cell empty if the value is missing.",
            )
        odd = (values[rows, None] == _SUSPECT).any(axis=1) & (
            column.unit.quantity in ("flow", "speed")
        )
        if odd.any():
            self.table.notes.append(
                f"{values[rows][odd][0]:g} in {self.table.place_word} "
                f"{self.table.places[rows[odd][0]]} is taken as a value; if it stands for a "
                "missing one, empty the cell"
            )
        points = np.empty(len(rows), POINT)
        points["start_s"] = self.times.start_s[rows] - 60 * minutes * self.roles.time_is_end
        points["minutes"], points["value"] = minutes, converted + 0.0
        points["probability"], points["issued_s"] = self.probability[rows], self.issued_s[rows]
        points["line"] = self.table.places[rows]
        return tidy_points(self.table, points, rows, column.heading, "member" in self.roles.named)

    def _require_known_period(
        self, rows: np.ndarray, minutes: np.ndarray, column: ValueColumn
    ) -> None:
        """A month's volume would otherwise count as its first day's."""
        steps_s = np.diff(np.unique(self.times.start_s[rows]))
        if (
            len(steps_s)
            and steps_s.min() > 60 * minutes.max()
            and not self.options.interval_minutes
        ):
            raise self.table.error(
                rows[0],
                f"the period that each amount under '{column.heading}' covers is unclear. "
                f"Give a rate such as m3/s, or state interval_minutes {OPTION_HINT}.",
            )

    def _numbers(self, column: int) -> np.ndarray:
        table = self.table
        return parse_numbers(table, table.columns[column], table.headings[column], self.mark)

    def _values(self, column: ValueColumn) -> np.ndarray:
        values = self._numbers(column.number)
        return values if column.partner is None else np.hypot(values, self._numbers(column.partner))

    def _probabilities(self) -> np.ndarray:
        if "probability" not in self.roles.named:
            return np.broadcast_to(np.nan, len(self.table.places))
        column = self.roles.named["probability"]
        heading, cells = self.table.headings[column], self.table.columns[column]
        codes, texts = distinct(cells)
        percent = np.array(["%" in text for text in texts])[codes] | bool(
            re.search("%|percent", heading)
        )
        bare = np.array([text.rstrip("% \u00a0") for text in texts], dtype=object)[codes]
        return parse_numbers(self.table, bare, heading, self.mark) / np.where(percent, 100, 1)

    def _unheaded_keys(self) -> list[int]:
        """A column of text under any heading, if it is what tells the rows of one time apart."""
        table, roles, texts = self.table, self.roles, self._texts()
        if len(texts) != 1:
            return []
        when = [table.columns[n] for n in (roles.time, roles.named.get("clock")) if n is not None]
        return texts if pd.DataFrame(dict(enumerate(when))).duplicated().mean() > 0.3 else []

    def _texts(self) -> list[int]:
        taken = {column.number for column in self.columns}
        return [
            n
            for n in self.roles.values
            if n not in taken
            and any(
                not (is_number(cell) or is_missing(cell)) for cell in sample(self.table.columns[n])
            )
        ]

    def _groups(self) -> np.ndarray:
        groups = np.zeros(len(self.table.places), dtype=np.int64)
        named = [self.roles.named[role] for role in _SPLITTING if role in self.roles.named]
        for column in (*self.roles.keys, *named):
            codes, texts = distinct(self.table.columns[column])
            if "" in texts and column in self.roles.keys:
                raise self.table.error(
                    int(np.argmax(self.table.columns[column] == "")),
                    f"'{self.table.headings[column]}' is empty. Fill it in on every row.",
                )
            folded = pd.factorize(np.array([slug(text) or text for text in texts], dtype=object))[0]
            groups = pd.factorize(groups * len(texts) + folded[codes])[0]
        return groups

    def _minutes(self, rows: np.ndarray) -> np.ndarray:
        if "minutes" in self.roles.named:
            minutes = self._numbers(self.roles.named["minutes"])[rows]
        elif self.options.interval_minutes not in (None, DAY_MINUTES):
            minutes = np.full(len(rows), float(self.options.interval_minutes or 0))
        else:
            minutes = self._minutes_by_run(rows)
        if (unknown := ~(minutes >= 1)).any():
            raise self.table.error(
                rows[unknown][0],
                f"how long this value holds is unclear. State interval_minutes {OPTION_HINT}.",
            )
        if minutes.max() > self.kind.longest_minutes + 60 * (self.kind.longest_minutes > 60):
            raise HeadraceError(
                f"{self.table.label}: its values are {minutes.max():g} minutes apart, but "
                f"{self.kind.name} are needed at least every {self.kind.longest_minutes}. "
                "Add the missing rows, or the time of day."
            )
        return minutes.round().astype(np.int64)

    def _minutes_by_run(self, rows: np.ndarray) -> np.ndarray:
        """An ensemble's members mostly have the times of the one before."""
        when = [
            a[rows].tobytes() for a in (self.times.start_s, self.times.length_minutes, self.runs)
        ]
        if when != self._latest[0]:
            minutes = np.empty(len(rows))
            for run in _split(np.arange(len(rows)), self.runs[rows]):
                minutes[run] = self._inferred_minutes(rows[run])
            self._latest = when, minutes
        return self._latest[1]

    def _inferred_minutes(self, rows: np.ndarray) -> np.ndarray:
        times = self.times
        starts_s, first, back = np.unique(
            times.start_s[rows], return_index=True, return_inverse=True
        )
        # A lone inflow at midnight is the day's, unless other rows show the file to be finer.
        lone_day = len(starts_s) == 1 and self.kind.name == "inflows" and times.at_midnight.all()
        daily = times.dates_only or lone_day or self.options.interval_minutes == DAY_MINUTES
        if daily or is_daily(starts_s):
            return daily_minutes(starts_s, self.clock.day_minutes(starts_s))[back]
        stated = times.length_minutes[rows][first]
        minutes = lengths_minutes(starts_s, stated, self.kind.longest_minutes)
        if len(starts_s) == 1 and np.isnan(minutes[0]):
            steps_s = np.diff(np.unique(times.start_s[times.real]))
            minutes[0] = steps_s.min() / 60 if len(steps_s) else np.nan
        return minutes[back]


def _split(rows: np.ndarray, groups: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(groups, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(groups[order])) + 1) if len(rows) else []
