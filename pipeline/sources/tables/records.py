"""A table in which each row is a fact of its own, such as a trade, and no part of a series."""

import re
from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.headings import squashed
from pipeline.portfolio.inputs import ReadOptions
from pipeline.sources.tables.clock import Clock
from pipeline.sources.tables.numbers import decimal_mark, is_missing, is_number, parse_numbers
from pipeline.sources.tables.roles import Roles
from pipeline.sources.tables.stamps import parse_stamps
from pipeline.sources.tables.table import Table

TOTAL = re.compile(r"(?i)(?:grand |sub)?(?:total|sum|summe|somme|gesamt|average|mean)s?\b")
_ZONE_SUFFIX = "(?:utc|gmt|cet|cest|local)?"


class Instants(NamedTuple):
    """They differ for a time without an offset in the hour that autumn repeats. NaN if empty."""

    early_s: np.ndarray
    late_s: np.ndarray

    def repeats(self, groups: Sequence[Hashable]) -> list[list[int]]:
        """The rows that share a group and a doubled time."""
        rows = defaultdict(list)
        for row in np.flatnonzero(self.early_s < self.late_s).tolist():
            rows[groups[row], self.early_s[row]].append(row)
        return list(rows.values())

    def in_order(self, groups: Sequence[Hashable]) -> np.ndarray:
        """Within a group, the first row of a doubled time is summer time, unless time runs back."""
        instants_s = self.early_s.copy()
        for rows in self.repeats(groups):
            own = [group == groups[rows[0]] for group in groups]
            steps_s = np.diff(self.early_s[own])
            winter = rows[:-1] if (steps_s < 0).sum() > (steps_s > 0).sum() else rows[1:]
            instants_s[winter] = self.late_s[winter]
        return instants_s


class Records:
    def __init__(self, table: Table, options: ReadOptions, usual_timezone: str | None = None):
        """`usual_timezone` serves, with a note, where neither the file nor the options name one."""
        self.table, self.options, self._usual_timezone = table, options, usual_timezone
        for place, cells in table.footer:
            filled = [cell for cell in cells if cell]
            if len(filled) > 2 and any(map(is_number, filled)) and not TOTAL.match(filled[0]):
                raise HeadraceError(
                    f"{table.label}, {table.place_word} {place}: no date and time in "
                    f"'{','.join(cells)[:60]}'. Correct it, or start it with # to skip it."
                )

    def find(self, pattern: str) -> int | None:
        """The column whose heading fits, without its brackets, case and separators."""
        return self.only(
            [
                column
                for column, heading in enumerate(self.table.headings)
                if re.fullmatch(f"(?:{pattern}){_ZONE_SUFFIX}", squashed(heading))
            ]
        )

    def only(self, columns: list[int]) -> int | None:
        if len(columns) > 1:
            headings = listed(self.table.headings[column] for column in columns)
            raise HeadraceError(
                f"{self.table.label}: the columns {headings} could mean the same. Keep one."
            )
        return columns[0] if columns else None

    def cells(self, column: int | None) -> np.ndarray:
        """Empty ones for a column that the table lacks."""
        if column is None:
            return np.full(len(self.table.places), "", dtype=object)
        return self.table.columns[column]

    def refuse(self, wrong: np.ndarray, message: str, cells: np.ndarray | None = None) -> None:
        """Names the first wrong row, and its cell in place of {}."""
        if wrong.any():
            row = int(np.argmax(wrong))
            cell = "" if cells is None else str(cells[row])[:60]
            raise self.table.error(row, message.replace("{}", cell))

    def numbers(self, *columns: int | None) -> list[np.ndarray]:
        """With one decimal mark for all. NaN where empty; -999 is a number like any other."""
        table = self.table
        mark = decimal_mark(table, [self.cells(n) for n in columns], self.options.decimal)
        return [
            parse_numbers(table, self.cells(n), "" if n is None else table.headings[n], mark, ())
            for n in columns
        ]

    def joined(self, columns: list[int]) -> np.ndarray:
        """The cells of one column of times, or of a date and the clock time beside it."""
        first, last = self.cells(columns[0]), self.cells(columns[-1])
        if len(columns) == 1:
            return first
        self.refuse(
            np.array([bool(cell) and ":" not in cell for cell in last], dtype=bool),
            "'{}' is not a time of day. Write it like 14:00.",
            last,
        )
        days_s = parse_stamps(self.table, first, self.options.date_order).wall_s
        return np.array(
            [
                f"{np.datetime64(int(day_s) // 86400, 'D')} {cell}".strip()
                if re.match(r"\d\d?:|$", cell)
                else cell
                for day_s, cell in zip(days_s, last, strict=True)
            ],
            dtype=object,
        )

    def instants(self, cells: np.ndarray, heading: str, required: bool = False) -> Instants:
        """`heading` may name the time zone."""
        given = np.array([required or not is_missing(cell) for cell in cells], dtype=bool)
        early_s, late_s = np.full((2, len(cells)), np.nan)
        if given.any():
            zones = self.find("timezone|tz|utcoffset")
            part = replace(self.table, headings=[heading, ""], columns=[cells, self.cells(zones)])
            part.keep_rows(given)
            roles = Roles(0, named={} if zones is None else {"timezone": 1})
            none = np.zeros(given.sum())
            clock = Clock(part, roles, self.options, self._usual_timezone)
            times = clock.times(none, none, none == 0)
            early_s[given], late_s[given] = times.start_s, times.start_s + 3600 * times.doubled
        return Instants(early_s, late_s)
