"""Asks the services for the prices of auctions that are over."""

import time
from datetime import date, timedelta

from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, days_between
from pipeline.project.project import Project
from pipeline.sources.feed import Feed
from pipeline.sources.fetching import fetch_days
from pipeline.sources.services.http import ServiceError


def fetch_price_history(project: Project, feed: Feed, days: list[date]) -> None:
    """The recent days are needed; the older ones only make the forecast better."""
    fetch_auction_results(project, feed, days_between(days[0] - ONE_DAY, days[-1]))
    if feed.has_service(feed.names[0]):
        earlier = days_between(
            days[0] - timedelta(project.portfolio.bidding.history_days), days[0] - 2 * ONE_DAY
        )
        try:
            fetch_days(
                feed,
                [day for day in earlier if not feed.was_asked(feed.names[0], day)],
                past_holes=True,
            )
        except ServiceError as error:
            log.warning(f"{error} The forecast makes do with a shorter history.")


def fetch_auction_results(project: Project, feed: Feed, days: list[date]) -> None:
    fetch_days(feed, [day for day in days if project.portfolio.clocks.gate_s(day) < time.time()])
