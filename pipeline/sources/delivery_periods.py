"""The first and last delivery day of each row in a table of forward prices."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.headings import squashed
from pipeline.basics.timeline import from_seconds, to_seconds
from pipeline.sources.products import Period, kind_named, period_from, product_period
from pipeline.sources.tables.records import Records
from pipeline.sources.tables.stamps import is_written_stamp, parse_stamps
from pipeline.sources.tables.table import distinct

_DELIVERY = "(delivery|period|valid)?"
_START = rf"{_DELIVERY}(first|start|begin|from)(delivery)?(day|date|time)?|von|(week|month)start"
_LAST = rf"{_DELIVERY}(last(delivery)?(day|date)?|through|(end|to|until)(date|day)?incl(usive)?)"
_AFTER = rf"{_DELIVERY}(before|(end|to|until)(date|day)?excl(usive)?)"
_END = rf"{_DELIVERY}(end|to|until)(day|date|time)?|bis"
_LENGTH = "(length|duration)?(days|weeks|months)"
_NAME = (
    "(product|contract|delivery|period|tenor|maturity|produkt)(name|period|type|kind|date|day)?"
    "|(delivery)?(week|month|quarter|year)|kind|type|length|duration|resolution|granularity"
)
PERIOD_HEADINGS = "|".join((_START, _LAST, _AFTER, _END, _LENGTH, _NAME))
_DAY_S = 86400
_ONE_DAY = np.timedelta64(1, "D")
_NO_DAY = np.datetime64("NaT", "D")


class Periods(NamedTuple):
    """Of datetime64[D]; NaT where a row does not say."""

    first: np.ndarray
    last: np.ndarray


def name_columns(records: Records) -> list[int]:
    headings = records.table.headings
    return [n for n, heading in enumerate(headings) if re.fullmatch(_NAME, squashed(heading))]


def start_column(records: Records) -> int | None:
    """A column such as `delivery` or `month` holds starts if it holds dates."""
    if (column := records.find(_START)) is not None:
        return column
    return records.only(
        [
            n
            for n in name_columns(records)
            if all(map(is_written_stamp, distinct(records.cells(n))[1]))
        ]
    )


def delivery_periods(
    records: Records, start: int | None, issued_s: np.ndarray, timezone: str
) -> Periods:
    """`timezone` is the clock of the delivery days."""
    names = [column for column in name_columns(records) if column != start]
    named = _named(records, names)
    if start is None:
        if not names:
            raise HeadraceError(
                f"{records.table.label}: no delivery period among "
                f"{listed(records.table.headings, 15)}. Add first_day and last_day, or product."
            )
        records.refuse(
            np.isnat(named.first),
            "'{}' names no delivery period. Write it like 2025-W07, 2025-03, Q2-25 or Cal-26, "
            "as text, or give first_day and last_day.",
            records.cells(names[0]),
        )
        return named
    first, clock_s = _days(records, start, timezone)
    records.refuse(
        clock_s != 0,
        "'{}' is not the start of a day. Give prices for whole days, like 2025-03-01.",
        records.cells(start),
    )
    records.refuse(
        ~np.isnat(named.first) & (named.first != first),
        "the product does not start on {}. Correct one of them.",
        first,
    )
    last = np.full(len(first), _NO_DAY)
    lengths = [named.last, _by_count(records, first)]
    lengths += [_by_kind(records, first, records.cells(column)) for column in names]
    for stated in lengths:
        last = _agreed(records, last, stated)
    last = _agreed(records, last, _by_end(records, first, last, timezone))
    if np.isnat(last).all():
        last = _by_steps(records, start, first, issued_s)
    records.refuse(
        np.isnat(last),
        "the delivery has no end. Give last_day, or a column kind with week, month and so on.",
    )
    records.refuse(last < first, "the delivery ends before it starts. Correct it.")
    return Periods(first, last)


def _as_days(periods: list[Period | None], codes: np.ndarray) -> Periods:
    days = np.array([period or (None, None) for period in periods], dtype="datetime64[D]")
    return Periods(*days[codes].T)


def _agreed(records: Records, days: np.ndarray, others: np.ndarray) -> np.ndarray:
    records.refuse(
        ~np.isnat(days) & ~np.isnat(others) & (days != others),
        "its columns disagree on the delivery period. Correct one of them.",
    )
    return np.where(np.isnat(days), others, days)


def _named(records: Records, columns: list[int]) -> Periods:
    """From a column, or from two together, as `Q2` under period and `2025` under year."""
    first = last = np.full(len(records.table.places), _NO_DAY)
    years = [n for n in columns if squashed(records.table.headings[n]).endswith("year")]
    for column in [n for n in columns if n not in years] or years:
        cells, heading = records.cells(column), squashed(records.table.headings[column])
        if years and column not in years:
            letter = heading.removeprefix("delivery")[0]
            cells = np.array(
                [
                    f"{letter * cell.isdigit()}{cell} {year}" if not product_period(cell) else cell
                    for cell, year in zip(cells, records.cells(years[0]), strict=True)
                ],
                dtype=object,
            )
        codes, texts = distinct(cells)
        own = _as_days([product_period(text) for text in texts], codes)
        first, last = _agreed(records, first, own.first), _agreed(records, last, own.last)
    return Periods(first, last)


def _days(records: Records, column: int, timezone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each day and the seconds into it. A midnight is taken as written, in whichever zone."""
    cells, heading = records.cells(column), records.table.headings[column]
    wall_s = parse_stamps(records.table, cells, records.options.date_order).wall_s
    if (timed := wall_s % _DAY_S != 0).any():
        instants_s = records.instants(np.where(timed, cells, ""), heading).early_s[timed]
        local = from_seconds(instants_s.astype(np.int64)).tz_convert(timezone)
        wall_s[timed] = to_seconds(local.tz_localize(None))
    return (wall_s // _DAY_S).astype("datetime64[D]"), wall_s % _DAY_S


def _by_kind(records: Records, first: np.ndarray, cells: np.ndarray) -> np.ndarray:
    last = np.full(len(first), _NO_DAY)
    for text in distinct(cells)[1]:
        if kind := kind_named(text):
            rows = cells == text
            last[rows] = _last_days(first[rows], kind)
            records.refuse(
                rows & np.isnat(last), f"no {kind} starts on {{}}. Correct the day.", first
            )
    return last


def _last_days(first: np.ndarray, kind: str) -> np.ndarray:
    starts, codes = np.unique(first, return_inverse=True)
    days: list[date] = starts.tolist()
    return _as_days([period_from(day, kind) for day in days], codes).last


def _by_count(records: Records, first: np.ndarray) -> np.ndarray:
    if (column := records.find(_LENGTH)) is None:
        return np.full(len(first), _NO_DAY)
    cells, heading = records.cells(column), squashed(records.table.headings[column])
    (counts,) = records.numbers(column)
    records.refuse(
        ~np.isin(counts, np.arange(1, 4000)), "'{}' is no length. Give a whole number.", cells
    )
    if not heading.endswith("months"):
        return first + (counts.astype(int) * (7 if heading.endswith("weeks") else 1) - 1)
    records.refuse(~_opens_month(first), "no month starts on {}. Correct the day.", first)
    return (first.astype("datetime64[M]") + counts.astype(int)).astype("datetime64[D]") - _ONE_DAY


def _opens_month(days: np.ndarray) -> np.ndarray:
    return days == days.astype("datetime64[M]")


def _is_product(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """Whether each is a week, or whole months."""
    months = _opens_month(first) & _opens_month(last + _ONE_DAY) & (first < last)
    return months | (last - first == 6 * _ONE_DAY)


def _by_end(records: Records, first: np.ndarray, known: np.ndarray, timezone: str) -> np.ndarray:
    """An end may be the last day or the day after it. The heading or the calendar must say."""
    last_column, after_column = records.find(_LAST), records.find(_AFTER)
    found = (last_column, after_column, records.find(_END))
    if (column := records.only([n for n in found if n is not None])) is None:
        return np.full(len(first), _NO_DAY)
    cells, heading = records.cells(column), records.table.headings[column]
    days, clock_s = _days(records, column, timezone)
    records.refuse(
        (clock_s > 0) & (clock_s < 23 * 3600),
        "'{}' is not the end of a day. Give prices for whole days, like 2025-03-31.",
        cells,
    )
    is_late = clock_s > 0
    is_24 = np.array([bool(re.search(r"[ T]24:00", cell)) for cell in cells])
    as_last, as_after = days - is_24 * _ONE_DAY, days - ~is_late * _ONE_DAY
    if (as_last == as_after).all():
        return as_last
    fits_last, fits_after = (
        ((as_last != as_after) & np.where(np.isnat(known), _is_product(first, x), x == known)).any()
        for x in (as_last, as_after)
    )
    fits_last |= (as_after < first).any()
    says_last = column == last_column or "incl" in heading.lower()
    says_after = column == after_column or "excl" in heading.lower()
    if (says_last and fits_last) or ((says_last or fits_last) and not (says_after or fits_after)):
        return as_last
    if (says_after and fits_after) or ((says_after or fits_after) and not (says_last or fits_last)):
        return as_after
    raise HeadraceError(
        f"{records.table.label}: '{heading}' may be the last day of delivery or the day after it, "
        "and the heading and the rows do not agree on one. Head the column last_day, with "
        "2025-03-31 for March, or end_exclusive, with 2025-04-01."
    )


def _by_steps(records: Records, start: int, first: np.ndarray, issued_s: np.ndarray) -> np.ndarray:
    """The kind that the heading names, or else the one by which every issue's starts follow."""
    heading = squashed(records.table.headings[start])
    if named := re.search("week|month|quarter|year", heading):
        return _by_kind(records, first, np.full(len(first), named[0], dtype=object))
    rows = pd.DataFrame({"issued_s": issued_s, "day": first.astype(np.int64)}).drop_duplicates()
    issues, days = rows.sort_values(["issued_s", "day"]).to_numpy().T
    starts, follows = days.astype(np.int64).astype("datetime64[D]"), np.diff(issues) == 0
    for kind in ("day", "week", "month", "quarter", "year") if follows.any() else ():
        if (_last_days(starts, kind)[:-1] + _ONE_DAY == starts[1:])[follows].all():
            return _last_days(first, kind)
    return np.full(len(first), _NO_DAY)
