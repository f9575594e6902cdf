"""Stores the solar forecasts as their files and services give them."""

from datetime import date
from functools import partial

from pipeline.project.input_tables import Connections, checked_feed, local_pieces, write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary


def ingest_solar_forecasts(
    project: Project,
    days: list[date],
    connections: Connections | None = None,
    refetch: bool = False,
) -> Summary:
    feed = checked_feed(project, "solar", days, connections, refetch)
    return write_days(project, "solar_forecasts", days, partial(local_pieces, feed), feed)
