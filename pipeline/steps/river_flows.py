"""Stores the river flows as their files and services give them."""

from datetime import date
from functools import partial

from pipeline.project.input_tables import Connections, checked_feed, local_pieces, write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary


def ingest_river_flows(
    project: Project,
    days: list[date],
    connections: Connections | None = None,
    refetch: bool = False,
) -> Summary:
    feed = checked_feed(project, "inflows", days, connections, refetch)
    return write_days(project, "river_flows", days, partial(local_pieces, feed), feed)
