"""The rows of a sheet of curves or blocks, however a spreadsheet has saved it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from pipeline.basics.errors import HeadraceError, listed
from pipeline.basics.headings import squashed
from pipeline.basics.text import slug
from pipeline.basics.timeline import Timeline
from pipeline.portfolio.inputs import ReadOptions
from pipeline.sources.reading import file_tables
from pipeline.sources.tables.containers import excel_sheets
from pipeline.sources.tables.records import Instants, Records
from pipeline.sources.tables.table import OPTION_HINT, Table
from pipeline.trading.order_rules import OrderRow

_COLUMNS = ("start_utc", "start_local", "minutes", "block", "link", "parent")
_VALUES = ("price_eur_mwh", "sale_mw")
_NATIVE = {squashed(name): name for name in (*_COLUMNS, *_VALUES)} | {"volumemw": "sale_mw"}
# The apostrophe that keeps a name from being read as a formula.
_GUARD = re.compile(r"^'(?=[=+\-@])")


@contextmanager
def _without_options() -> Iterator[None]:
    """An order file has no options to state, so the remedy is to write it as it was."""
    try:
        yield
    except HeadraceError as error:
        remedy = "Write times like 2025-03-31T14:00+02:00 and numbers like 1234.5."
        stated = rf"(?<=\. )[^.]*{re.escape(OPTION_HINT)}\."
        raise HeadraceError(re.sub(stated, remedy, str(error))) from None


def order_tables(raw: bytes, label: str) -> list[Table]:
    """With native headings. A workbook's other sheets, such as a trader's notes, are left out."""
    if not raw.startswith(b"PK\x03\x04"):
        return [_named(table) for table in file_tables(raw, label, ReadOptions())]
    tables = []
    for sheet, table in excel_sheets(raw, label).items():
        is_own = slug(sheet) in ("curves", "blocks")
        if table and (is_own or set(_VALUES) & set(map(_native, table.headings))):
            tables.append(_named(replace(table, label=f"{label}, sheet {sheet}")))
        elif is_own:
            raise HeadraceError(
                f"{label}, sheet {sheet}: no table with times was found. Restore its headings "
                "and times as headrace orders wrote them."
            )
    return tables


def _native(heading: str) -> str:
    return _NATIVE.get(slug(heading).replace("_", ""), heading)


def _named(table: Table) -> Table:
    table.headings = headings = list(map(_native, table.headings))
    needed = [*_VALUES, "start_local" if "start_local" in headings else "start_utc"]
    if {"block", "link", "parent"} & set(headings):
        needed += ["block", "link", "parent"]
    for name in _NATIVE.values():
        if headings.count(name) > 1 or (name in needed and name not in headings):
            raise HeadraceError(
                f"{table.label}: it needs one column {name}, and has {listed(headings, 12)}. "
                "Keep the headings that headrace orders wrote."
            )
    return table


def starts_s(table: Table, timezone: str) -> list[np.ndarray]:
    """The rows' starts. A spreadsheet's 06/01/2025 may allow two readings."""
    readings = []
    with _without_options():
        for order in ("day_first", "month_first"):
            with suppress(HeadraceError):
                readings.append(_starts_s(table, timezone, ReadOptions(date_order=order)))
        # Read as the dates themselves suggest, the error names the row that is wrong.
        return readings or [_starts_s(table, timezone, ReadOptions())]


def _starts_s(table: Table, timezone: str, options: ReadOptions) -> np.ndarray:
    def column(heading: str, zone: str) -> Instants:
        records = Records(table, options.model_copy(update={"timezone": zone}))
        return records.instants(_cells(table, heading), heading)

    utc_s, local = column("start_utc", "UTC").early_s, column("start_local", timezone)
    records, is_local = Records(table, options), np.isnan(utc_s)
    records.refuse(is_local & np.isnan(local.early_s), "the time is missing. Give start_utc.")
    records.refuse(
        is_local & (local.early_s < local.late_s),
        "the clock shows this time twice on that day. Give start_utc, or add the offset.",
    )
    records.refuse(
        (abs(utc_s - local.early_s) > 0) & (abs(utc_s - local.late_s) > 0),
        "start_utc and start_local are different times. Correct one, or leave it empty.",
    )
    return np.where(is_local, local.early_s, utc_s)


def _cells(table: Table, heading: str) -> np.ndarray:
    if heading in table.headings:
        return table.column(heading)
    return np.full(len(table.places), "", dtype=object)


def order_rows(table: Table, timeline: Timeline) -> list[OrderRow]:
    records = Records(table, ReadOptions())
    if not len(table.places):
        return []
    intervals = min(
        (
            (start_s - timeline.edges_s[0]) / (60 * timeline.minutes)
            for start_s in starts_s(table, timeline.clock_timezone)
        ),
        key=lambda intervals: ((intervals < 0) | (intervals >= timeline.kept)).sum(),
    )
    written = _cells(table, "start_local")
    written = np.where(written == "", _cells(table, "start_utc"), written)
    records.refuse(
        (intervals < 0) | (intervals >= timeline.kept),
        f"'{{}}' is not in the delivery day {timeline.day}. Correct it, or use that day's file.",
        written,
    )
    with _without_options():
        minutes, prices, sales_mw = records.numbers(
            *(
                table.headings.index(h) if h in table.headings else None
                for h in ("minutes", *_VALUES)
            )
        )
    records.refuse(
        (intervals % 1 != 0) | (abs(minutes - timeline.minutes) > 0),
        f"this is not one of the day's intervals of {timeline.minutes} minutes. "
        "Give each interval its own rows.",
    )
    for heading, values in zip(_VALUES, (prices, sales_mw), strict=True):
        records.refuse(~np.isfinite(values), f"{heading} is missing. Give it, or remove the row.")
    if "block" in table.headings:
        records.refuse(table.column("block") == "", "the block has no name. Give it on every row.")
    names, links, parents = (
        [_GUARD.sub("", cell) for cell in _cells(table, heading)]
        for heading in ("block", "link", "parent")
    )
    return [
        OrderRow(
            f"{table.label}, {table.place_word} {place}",
            int(intervals[row]),
            float(prices[row]),
            float(sales_mw[row]),
            names[row],
            links[row].lower() or None,
            parents[row] or None,
        )
        for row, place in enumerate(table.places)
    ]
