"""Stores the auction's prices, as means over the market's intervals."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from pipeline.basics.columns import Columns, renamed
from pipeline.basics.timeline import Timeline
from pipeline.derive.averages import mean_columns
from pipeline.derive.price_history import price_levels
from pipeline.project.digests import PriceHistory
from pipeline.project.fetching import fetch_auction_results, fetch_price_history
from pipeline.project.input_tables import Connections, checked_feed, write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary
from pipeline.sources.feed import Feed


def ingest_prices(
    project: Project,
    days: list[date],
    connections: Connections | None = None,
    refetch: bool = False,
    final_days: Sequence[date] = (),
) -> Summary:
    """Prices of `final_days` are only fetched. Clearing stores them, at each day's own interval."""
    if final_days and project.portfolio.forecasts:
        fetch_auction_results(project, project.feed("prices", connections), list(final_days))
    if not days:
        return Summary()
    # On a forecast, a day's own prices come after its bid, if at all.
    if project.portfolio.forecasts:
        feed = project.feed("prices", connections)
        fetch_price_history(project, feed, days)
        return store_prices(project, feed, [day for day in days if feed.has_own_values(day)])
    feed = checked_feed(project, "prices", days, connections, refetch)
    if project.portfolio.values_from_prices:
        _store_price_levels(project, feed, days)
    return store_prices(project, feed, days)


def store_prices(project: Project, feed: Feed, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> Columns:
        pieces = feed.piece_columns(timeline.day, lookahead=not project.portfolio.forecasts)
        return renamed(mean_columns(pieces, timeline), name="zone", value="price_eur_mwh")

    return write_days(project, "prices", days, rows, feed)


def _store_price_levels(project: Project, feed: Feed, days: list[date]) -> None:
    """Of the days before; with none of them, of the day's own prices."""
    history, portfolio = PriceHistory(feed, days), project.portfolio
    project.refresh_views()
    for day in days:
        recent = history.before(day, portfolio.planning.recent_days)
        own = feed.window(portfolio.market.zone, day).rows["value"]
        levels = price_levels(own if np.isnan(recent).all() else recent)
        project.store.inputs.write("price_levels", day, levels, history.digest(day))
