"""A day's trades as they count now.

A row that is taken out of its file is withdrawn. So is a file that is deleted before the day is
over; after that it has only been cleared away, and what the day had from it stays.
"""

import time
from dataclasses import replace

from pipeline.basics.timeline import Timeline
from pipeline.day.facts import Trades
from pipeline.project.project import Project


def current_trades(
    project: Project, timeline: Timeline, before: Trades, known_s: int | None = None
) -> Trades:
    trades = project.trades.of_day(timeline, known_s)
    if not trades.accepted_mw and cleared_away(project, timeline, before.auction_files):
        trades = replace(trades, accepted_mw=before.accepted_mw, auction_files=before.auction_files)
    has_new_file = set(trades.intraday_files) - set(before.intraday_files)
    if cleared_away(project, timeline, before.intraday_files) and not has_new_file:
        trades = replace(before, accepted_mw=trades.accepted_mw, auction_files=trades.auction_files)
    return trades


def cleared_away(project: Project, timeline: Timeline, labels: list[str]) -> list[str]:
    """Those of these files, named from the project's folder, that went after the day."""
    if time.time() < timeline.edges_s[timeline.kept]:
        return []
    return [label for label in labels if not (project.folder / label).exists()]
