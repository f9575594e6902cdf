"""Stores the series that the portfolio names, as means over the market's intervals."""

from datetime import date

from pipeline.basics.columns import Columns
from pipeline.basics.timeline import Timeline
from pipeline.derive.averages import mean_columns
from pipeline.project.input_tables import Connections, checked_feed, write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary


def ingest_series(
    project: Project,
    days: list[date],
    connections: Connections | None = None,
    refetch: bool = False,
) -> Summary:
    feed = checked_feed(project, "series", days, connections, refetch)

    def rows(timeline: Timeline) -> Columns:
        return mean_columns(feed.piece_columns(timeline.day), timeline)

    return write_days(project, "series", days, rows, feed)
