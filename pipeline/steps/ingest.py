"""From input files to stored tables, and from those to the derived ones."""

from collections.abc import Callable, Mapping
from datetime import date

import numpy as np
import pandas as pd

from pipeline.day_inputs import DayInputs
from pipeline.derive.averages import interval_means
from pipeline.derive.inflows import hourly_equivalents
from pipeline.derive.price_levels import PriceHistory, price_levels
from pipeline.derive.solar_power import solar_power
from pipeline.derive.wind_power import power_distribution
from pipeline.portfolio.services import Connection, ServiceName
from pipeline.project import Project
from pipeline.sources.feed import Feed
from pipeline.steps.stored_inputs import stored_series
from pipeline.steps.summary import Summary
from pipeline.timeline import Timeline

TABLE_OF_KIND = {
    "prices": "prices",
    "wind": "wind_forecasts",
    "solar": "solar_forecasts",
    "inflows": "river_flows",
    "series": "series",
}


def ingest(
    project: Project,
    kind: str,
    days: list[date],
    connections: Mapping[ServiceName, Connection] | None = None,
    refetch: bool = False,
) -> Summary:
    feed = Feed(project.folder, project.portfolio, kind, connections)
    feed.fetch(days, refetch)
    # All days are checked first, so that bad input leaves every stored day alone.
    for day in days:
        for name in feed.names:
            feed.window(name, day)

    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = feed.pieces(timeline.day)
        if kind == "prices":
            means = interval_means(pieces, timeline)
            return means.rename(columns={"name": "zone", "value": "price_eur_mwh"})
        if kind == "series":
            return interval_means(pieces, timeline)
        local = pieces["start_utc"].dt.tz_convert(timeline.timezone).dt.tz_localize(None)
        return pieces.assign(start_local=local)

    if kind == "prices" and project.portfolio.values_from_prices:
        history = PriceHistory(feed, project.portfolio)
        project.refresh_views()
        for day in days:
            levels = price_levels(history.recent(day)).assign(lookahead=False)
            project.store.write_input("price_levels", day, levels)
    return _store(project, TABLE_OF_KIND[kind], days, rows, feed.digest)


def derive_solar_power(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.read_input("solar_forecasts", timeline.day)
        return solar_power(project.portfolio, pieces, timeline)

    return _store(project, "solar_power", days, rows)


def derive_wind_power(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.read_input("wind_forecasts", timeline.day)
        return power_distribution(project.portfolio, pieces, timeline)

    return _store(project, "wind_power_distribution", days, rows)


def derive_inflows(project: Project, days: list[date]) -> Summary:
    def rows(timeline: Timeline) -> pd.DataFrame:
        pieces = project.store.read_input("river_flows", timeline.day)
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
        store.write_input(table, day, frame, digest(day))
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
