"""Stores the auction's prices, as means over the market's intervals."""

from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import pandas as pd

from pipeline.basics.timeline import Timeline
from pipeline.derive.averages import interval_means
from pipeline.derive.price_history import daily_quarters, price_levels
from pipeline.project.fetching import fetch_price_history
from pipeline.project.input_tables import Connections, checked_feed, write_days
from pipeline.project.project import Project
from pipeline.project.summary import Summary
from pipeline.sources.feed import Feed


def ingest_prices(
    project: Project,
    days: list[date],
    connections: Connections | None = None,
    refetch: bool = False,
) -> Summary:
    # On a forecast, a day's own prices come after its bid, if at all.
    after_the_bid = project.portfolio.forecasts
    if after_the_bid:
        feed = project.feed("prices", connections)
        fetch_price_history(project, feed, days)
        days = [day for day in days if feed.has_own_values(day)]
        for day in days:
            for name in feed.names:
                feed.window(name, day, lookahead=False)
    else:
        feed = checked_feed(project, "prices", days, connections, refetch)
        if project.portfolio.values_from_prices:
            _store_price_levels(project, feed, days)

    def rows(timeline: Timeline) -> pd.DataFrame:
        means = interval_means(feed.pieces(timeline.day, lookahead=not after_the_bid), timeline)
        return means.rename(columns={"name": "zone", "value": "price_eur_mwh"})

    return write_days(project, "prices", days, rows, feed.digest)


def _store_price_levels(project: Project, feed: Feed, days: list[date]) -> None:
    """Of the days before; with none of them, of the day's own prices."""
    back, market = project.portfolio.planning.recent_days, project.portfolio.market
    quarters_in = cache(partial(daily_quarters, feed, days[0] - timedelta(back), days[-1]))
    project.refresh_views()
    for day in days:
        quarters = quarters_in(project.portfolio.clocks.day_timezone(day))
        recent = quarters[(day - days[0]).days :][:back]
        prices = feed.window(market.zone, day).rows["value"] if np.isnan(recent).all() else recent
        project.store.inputs.write("price_levels", day, price_levels(prices))
