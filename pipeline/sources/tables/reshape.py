"""Brings tables that spread their time over several columns to one row per time."""

import re

import numpy as np

from pipeline.basics.headings import BRACKETS, squashed
from pipeline.sources.tables.stamps import is_written_stamp
from pipeline.sources.tables.table import Table, sample

_HOUR_HEADING = re.compile(
    r"(?:hour|stunde|heure|period|he|h|q)?[ _]?(\d{1,3}[abx]?|\d\d?(?::\d\d)?(?: ?- ?[\d:]+)?)",
    re.IGNORECASE,
)


def join_date_parts(table: Table) -> None:
    """Columns of year, month and day become one of dates."""
    by_name = {squashed(heading): heading for heading in table.headings}
    parts = [by_name.get(name) for name in ("year", "month", "day")]
    if None in parts or any(
        is_written_stamp(c) for cells in table.columns for c in sample(cells, 1)
    ):
        return
    year, month, day = (table.column(str(part)) for part in parts)
    if "hour" in by_name and "minute" in by_name:
        minute = np.array([cell.zfill(2) for cell in table.column(by_name["minute"])], dtype=object)
        day = day + " " + table.column(by_name["hour"]) + ":" + minute
        parts += [by_name["hour"], by_name["minute"]]
    table.keep_columns(lambda heading: heading not in parts)
    table.headings.append("date")
    table.columns.append(year + "-" + month + "-" + day)


def melt_hours(table: Table) -> None:
    """A row per day with a column per hour becomes a row per hour."""
    hour_columns = {
        n: match[1]
        for n, heading in enumerate(table.headings)
        if (match := _HOUR_HEADING.fullmatch(BRACKETS.sub("", heading).strip()))
    }
    has_clock = any(":" in cell for cells in table.columns for cell in sample(cells, 3))
    if len(hour_columns) < 23 or has_clock:
        return
    first, last = min(hour_columns), max(hour_columns)
    name = f"{table.headings[first]}..{table.headings[last]}"
    values = np.stack([table.columns[n] for n in hour_columns], axis=1).ravel()
    hours = np.tile(np.array(list(hour_columns.values()), dtype=object), len(table.places))
    # What follows the hours sums them up.
    table.headings = [*table.headings[:first], "hour", name]
    table.columns = [
        *(np.repeat(c, len(hour_columns)) for c in table.columns[:first]),
        hours,
        values,
    ]
    table.places = np.repeat(table.places, len(hour_columns))
