"""Asks the services for the prices of auctions that are over."""

import math
import time
from datetime import date, timedelta

from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, days_between
from pipeline.project.project import Project
from pipeline.sources.feed import Feed
from pipeline.sources.fetching import fetch_days, fetch_if_possible, spare_seconds
from pipeline.sources.services.budget import time_budget
from pipeline.sources.services.http import ServiceError
from pipeline.store.folder import RESULTS

# Before the gate. What is missing then is fetched in the afternoon, when the bid is cleared.
_HISTORY_SECONDS = 60
# As far back as the forecast's fallback looks.
PRICE_FALLBACK_DAYS = 7


def fetch_price_history(project: Project, feed: Feed, days: list[date]) -> None:
    """A forecast needs the day before it; the older ones only make it better."""
    if not feed.has_service(zone := feed.names[0]):
        return
    portfolio, recent = project.portfolio, days_between(days[0] - ONE_DAY, days[-1])
    with time_budget():
        if _lacks_a_needed_day(project, feed, days):
            try:
                fetch_days(feed, _auctioned(project, recent))
            except ServiceError as error:
                if _lacks_a_needed_day(project, feed, days):
                    raise
                log.warning(f"{error} The prices that the forecast needs are there.")
        else:
            fetch_auction_results(project, feed, recent)
        earlier = days_between(
            days[0] - timedelta(portfolio.bidding.history_days), days[0] - 2 * ONE_DAY
        )
        seconds = spare_seconds(portfolio, days)
        with time_budget(seconds if seconds == math.inf else min(seconds, _HISTORY_SECONDS)):
            unasked = [day for day in earlier if not feed.was_asked(zone, day)]
            for fault in fetch_if_possible(feed, unasked):
                log.warning(f"{fault} The forecast makes do with the history that there is.")


def fetch_auction_results(project: Project, feed: Feed, days: list[date]) -> None:
    """A service's fault is only a warning: days whose prices are there need not wait for it."""
    with time_budget(spare_seconds(project.portfolio, days)):
        for fault in fetch_if_possible(feed, _auctioned(project, days)):
            log.warning(f"{fault} Days whose prices are there go on without it.")


def _auctioned(project: Project, days: list[date]) -> list[date]:
    return [day for day in days if project.portfolio.clocks.gate_s(day) < time.time()]


def _lacks_a_needed_day(project: Project, feed: Feed, days: list[date]) -> bool:
    """Whether a day that has no bid has neither prices to forecast from nor the user's forecast."""
    back = 1 + PRICE_FALLBACK_DAYS * project.portfolio.inputs.prices.fallback
    lacking = [
        day
        for day in days
        if not project.store.has(RESULTS, day)
        and not any(feed.has_own_values(day - timedelta(n + 1)) for n in range(back))
    ]
    if not lacking:
        return False
    forecasts = project.feed("price_forecasts")
    return not all(forecasts.touches(feed.names[0], day) for day in lacking)
