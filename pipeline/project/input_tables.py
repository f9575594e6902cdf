"""What the steps that store a table of inputs have in common."""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np

from pipeline.basics.columns import Columns, chosen_rows, frame_of
from pipeline.basics.timeline import Timeline, on_the_clock, to_seconds
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.project.digests import horizon_digest
from pipeline.project.project import Project
from pipeline.project.summary import Figures, Summary
from pipeline.sources.feed import Feed
from pipeline.sources.fetching import fetch_days
from pipeline.store.inputs import DayRows

Connections = Mapping[ServiceName, Connection]
# Days wait to be written together until they have this many rows, so that memory stays flat.
_BATCH_ROWS = 5000


def checked_feed(
    project: Project, kind: str, days: list[date], connections: Connections | None, refetch: bool
) -> Feed:
    """All days are checked first, so that bad input leaves every stored day alone."""
    feed = project.feed(kind, connections)
    fetch_days(feed, days, refetch)
    for day in days:
        for name in feed.names:
            feed.window(name, day)
    return feed


def local_pieces(feed: Feed, timeline: Timeline) -> Columns:
    """A day's values at the resolution of their source, with the local time."""
    pieces = feed.piece_columns(timeline.day)
    local = on_the_clock(to_seconds(pieces["start_utc"]), timeline.clock_timezone)
    return pieces | {"start_local": local}


def write_days(
    project: Project,
    table: str,
    days: list[date],
    rows: Callable[[Timeline], Columns],
    feed: Feed | None = None,
) -> Summary:
    store, summary = project.store, Summary()
    project.refresh_views()
    waiting: list[DayRows] = []
    waiting_rows = 0
    for day in days:
        timeline = project.portfolio.timeline(day)
        columns = rows(timeline)
        columns["lookahead"] = timeline.interval_of(columns["start_utc"]) >= timeline.kept
        waiting.append(DayRows(day, columns, horizon_digest(feed, day) if feed else ""))
        waiting_rows += len(columns["lookahead"])
        if waiting_rows >= _BATCH_ROWS or day == days[-1]:
            store.inputs.write_all(table, waiting)
            waiting, waiting_rows = [], 0
        own = chosen_rows(columns, ~columns["lookahead"])
        summary.figures[day] = _figures(own, timeline)
        if day == days[-1]:
            summary.preview = frame_of(own)
    return summary


def _figures(rows: Columns, timeline: Timeline) -> Figures:
    count = len(rows["start_utc"])
    figures: Figures = {"rows": count}
    if "filled" in rows:
        figures["filled_rows"] = int(rows["filled"].sum())
    if "price_eur_mwh" in rows and count:
        figures["mean_price_eur_mwh"] = float(rows["price_eur_mwh"].mean())
    if "volume_he" in rows:
        figures["inflow_he"] = float(rows["volume_he"].sum())
    if "power_mw" in rows:
        figures["expected_mwh"] = float(
            np.dot(rows["power_mw"], rows.get("probability", np.ones(count))) * timeline.hours
        )
    return figures
