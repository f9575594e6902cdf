"""From input files to stored tables, and from those to the derived ones."""

import time
from collections.abc import Callable, Mapping
from datetime import date, timedelta
from functools import cache, partial

import numpy as np
import pandas as pd

from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, Timeline, days_between
from pipeline.day.inputs import DayInputs
from pipeline.derive.averages import interval_means
from pipeline.derive.inflows import hourly_equivalents
from pipeline.derive.price_history import daily_quarters, price_levels
from pipeline.derive.solar_power import solar_power
from pipeline.derive.wind_power import power_distribution
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.project.project import Project
from pipeline.project.stored_inputs import TABLE_OF_KIND, stored_series
from pipeline.sources.feed import Feed
from pipeline.sources.fetching import fetch_days
from pipeline.sources.services.http import ServiceError
from pipeline.steps.summary import Summary


def ingest(
    project: Project,
    kind: str,
    days: list[date],
    connections: Mapping[ServiceName, Connection] | None = None,
    refetch: bool = False,
) -> Summary:
    portfolio, feed = project.portfolio, project.feed(kind, connections)
    # On a forecast, a day's own prices come after its bid, if at all.
    after_the_bid = kind == "prices" and portfolio.forecasts
    if after_the_bid:
        fetch_price_history(project, feed, days)
        days = [day for day in days if feed.has_own_values(day)]
    else:
        fetch_days(feed, days, refetch)
    # All days are checked first, so that bad input leaves every stored day alone.
    for day in days:
        for name in feed.names:
            feed.window(name, day, lookahead=not after_the_bid)

    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = feed.pieces(timeline.day, lookahead=not after_the_bid)
        if kind == "prices":
            means = interval_means(pieces, timeline)
            return means.rename(columns={"name": "zone", "value": "price_eur_mwh"})
        if kind == "series":
            return interval_means(pieces, timeline)
        local = pieces["start_utc"].dt.tz_convert(timeline.clock_timezone).dt.tz_localize(None)
        return pieces.assign(start_local=local)

    if kind == "prices" and portfolio.values_from_prices and not after_the_bid:
        _store_price_levels(project, feed, days)
    return _store(project, TABLE_OF_KIND[kind], days, rows, feed.digest)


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


def derive_solar_power(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.inputs.read("solar_forecasts", timeline.day)
        return solar_power(project.portfolio, pieces, timeline)

    return _store(project, "solar_power", days, rows)


def derive_wind_power(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.inputs.read("wind_forecasts", timeline.day)
        return power_distribution(project.portfolio, pieces, timeline)

    return _store(project, "wind_power_distribution", days, rows)


def derive_inflows(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.inputs.read("river_flows", timeline.day)
        pieces = pieces[pieces["name"].isin(project.portfolio.input_names["inflows"])]
        known = DayInputs(timeline, [], series=stored_series(project, timeline))
        return hourly_equivalents(project.portfolio, pieces, known)

    return _store(project, "inflows", days, rows)


def _store(
    project: Project,
    table: str,
    days: list[date],
    rows: Callable[[Timeline], pd.DataFrame],
    digest: Callable[[date], str] = lambda day: "",
) -> Summary:
    store, summary = project.store, Summary()
    project.refresh_views()
    for day in days:
        timeline = project.portfolio.timeline(day)
        frame = rows(timeline)
        frame["lookahead"] = timeline.interval_of(frame["start_utc"]) >= timeline.kept
        store.inputs.write(table, day, frame, digest(day))
        summary.preview = frame[~frame["lookahead"]]
        summary.figures[day] = _figures(summary.preview, timeline)
    return summary


def _figures(rows: pd.DataFrame, timeline: Timeline) -> dict[str, float | int | str]:
    figures: dict[str, float | int | str] = {"rows": len(rows)}
    if "filled" in rows:
        figures["filled_rows"] = int(rows["filled"].sum())
    if "price_eur_mwh" in rows and len(rows):
        figures["mean_price_eur_mwh"] = float(rows["price_eur_mwh"].mean())
    if "volume_he" in rows:
        figures["inflow_he"] = float(rows["volume_he"].sum())
    if "power_mw" in rows:
        figures["expected_mwh"] = float(
            np.dot(rows["power_mw"], rows.get("probability", np.ones(len(rows)))) * timeline.hours
        )
    return figures
