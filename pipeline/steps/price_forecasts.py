"""The prices that a bid is made on: the user's forecast if there is one, or else the built-in."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np
import pandas as pd

from pipeline.basics.errors import HeadraceError
from pipeline.basics.log import log
from pipeline.basics.timeline import ONE_DAY, Timeline
from pipeline.derive.price_history import price_levels
from pipeline.forecast.kept_fits import KeptFits
from pipeline.forecast.price_forecast import QUANTILES, Forecaster, PriceForecast
from pipeline.forecast.scenarios import Ensemble
from pipeline.project.digests import PriceHistory, horizon_digest
from pipeline.project.fetching import PRICE_FALLBACK_DAYS
from pipeline.project.project import Project
from pipeline.project.scenario_sources import expected_values, from_files, member_rows
from pipeline.project.summary import Summary
from pipeline.sources.feed import Feed
from pipeline.sources.window import MissingValues


def forecast_prices(project: Project, days: list[date]) -> Summary:
    portfolio, store, summary = project.portfolio, project.store, Summary()
    history, users_feed = (
        PriceHistory(project.feed("prices"), days),
        project.feed("price_forecasts"),
    )
    fits = KeptFits(project.folder)

    @cache
    def forecaster_in(timezone: str) -> Forecaster:
        quarters = history.quarters_in(timezone)
        return Forecaster(
            quarters, history.first, portfolio.bidding.history_days, fits.forecast_days
        )

    for day in days:
        timeline = portfolio.timeline(day)
        forecaster = forecaster_in(timeline.timezone)
        forecast = _users(project, users_feed, forecaster, timeline) or _built_in(
            project, forecaster, timeline
        )
        timeline = replace(timeline, count=len(forecast.point_eur_mwh))
        intervals = np.arange(timeline.count)
        rows = pd.DataFrame(
            timeline.time_columns(intervals)
            | {"zone": portfolio.market.zone, "price_eur_mwh": forecast.point_eur_mwh.round(4)}
            | {
                f"q{100 * q:02.0f}_eur_mwh": v
                for q, v in zip(QUANTILES, forecast.quantiles_eur_mwh(), strict=True)
            }
            | {"source": forecast.method, "lookahead": intervals >= timeline.kept}
        )
        scenarios = forecast.scenarios(portfolio.bidding.scenarios)
        paths = member_rows({"prices": scenarios}, timeline).rename(
            columns={"value": "price_eur_mwh"}
        )
        given = users_feed.touches(portfolio.market.zone, day)
        # A forecast with a spread of its own takes nothing from earlier prices.
        has_spread = given and users_feed.pieces(day)["probability"].notna().any()
        uses_history = portfolio.values_from_prices or not has_spread
        store.inputs.write(
            "price_scenarios",
            day,
            paths.assign(probability=scenarios.probability.repeat(timeline.count)),
            history.digest(day) if uses_history else "",
        )
        digest = horizon_digest(users_feed, day) if given else ""
        store.inputs.write("price_forecasts", day, rows, digest)
        if portfolio.values_from_prices:
            recent = history.before(day, portfolio.planning.recent_days)
            levels = price_levels(forecast.point_eur_mwh if np.isnan(recent).all() else recent)
            store.inputs.write("price_levels", day, levels)
        summary.preview = rows[: timeline.kept]
        summary.figures[day] = {
            "mean_price_eur_mwh": float(summary.preview["price_eur_mwh"].mean())
        }
    fits.save()
    return summary


def _built_in(project: Project, forecaster: Forecaster, timeline: Timeline) -> PriceForecast:
    day, known = timeline.day, forecaster.last_known(timeline.day)
    late = known != day - ONE_DAY
    allowed = (
        project.portfolio.inputs.prices.fallback
        and known
        and (day - known).days <= PRICE_FALLBACK_DAYS + 1
    )
    if late and not allowed:
        raise no_price_history(day)
    forecast = forecaster.forecast(timeline, project.portfolio.market.zone)
    if late:
        log.warning(f"{day}: a fallback is used, as the last prices are those of {known}.")
    return replace(forecast, method=f"fallback: prices up to {known}") if late else forecast


def no_price_history(day: date, cause: MissingValues | None = None) -> MissingValues:
    return MissingValues(
        f"{cause.fact if cause else f'inputs/prices/: {day - ONE_DAY} is not whole.'} "
        f"The forecast for {day} is made from the prices up to the day before.",
        "Add them, put a forecast of your own in inputs/price_forecasts/, or set "
        "inputs.prices.fallback in portfolio.yaml.",
        cause.ended if cause else True,
    )


def _users(
    project: Project, feed: Feed, forecaster: Forecaster, timeline: Timeline
) -> PriceForecast | None:
    """None if the user has none for the day. One with a gap is an error."""
    portfolio, zone = project.portfolio, project.portfolio.market.zone
    if not feed.touches(zone, timeline.day):
        return None
    pieces = feed.pieces(timeline.day)
    timeline = replace(timeline, count=int(timeline.interval_of(pieces["start_utc"]).max()) + 1)
    point, source = (
        expected_values(portfolio, "prices", pieces, timeline)[zone],
        pieces["source"].iloc[0],
    )
    if (pieces["member"] != "").any():
        return PriceForecast(point, from_files(portfolio, feed, timeline), source)
    if pieces["probability"].isna().all():
        return replace(forecaster.forecast(timeline, zone, point), method=source)
    # Quantiles say nothing of how hours go together; each level is taken as one path.
    by_interval = [rows.sort_values("value") for _, rows in pieces.groupby("start_utc")]
    if len(by_interval) != timeline.count or len({len(rows) for rows in by_interval}) > 1:
        raise HeadraceError(
            f"{source}: its quantiles differ between intervals, or are finer than the market's. "
            "Give the same quantiles for every market interval."
        )
    values = np.array([rows["value"].to_numpy() for rows in by_interval]).T
    chances = by_interval[0]["probability"].to_numpy()
    return PriceForecast(
        point, Ensemble([str(n + 1) for n in range(len(chances))], chances, {zone: values}), source
    )
