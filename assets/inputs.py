"""The assets that read files and services."""

import dagster as dg

from assets.reporting import days_of, materialised, step
from assets.resources import ProjectFolder, Services, connections
from assets.schedules import rebids, refetches
from assets.tables import ONE_RUN, columns_of
from assets.upstream import ingested
from pipeline.project.sent_orders import open_days
from pipeline.steps.prices import ingest_prices
from pipeline.steps.river_flows import ingest_river_flows
from pipeline.steps.series import ingest_series
from pipeline.steps.solar_forecasts import ingest_solar_forecasts
from pipeline.steps.wind_forecasts import ingest_wind_forecasts


@dg.asset(metadata=columns_of("prices"), kinds={"parquet"}, backfill_policy=ONE_RUN)
def prices(
    context: dg.AssetExecutionContext, project: ProjectFolder, services: dg.ResourceParam[Services]
) -> dg.MaterializeResult:
    """The day-ahead auction's prices."""
    with step(context, project) as opened:
        days = days_of(context)
        to_bid = days if rebids(context) else open_days(opened, days)
        final = [day for day in days if day not in to_bid]
        summary = ingest_prices(opened, to_bid, connections(services), refetches(context), final)
    return materialised(context, summary)


@dg.asset(metadata=columns_of("wind_forecasts"), kinds={"parquet"}, backfill_policy=ONE_RUN)
def wind_forecasts(
    context: dg.AssetExecutionContext, project: ProjectFolder, services: dg.ResourceParam[Services]
) -> dg.MaterializeResult:
    """Wind at each farm, as forecast."""
    return ingested(context, project, services, ingest_wind_forecasts)


@dg.asset(metadata=columns_of("solar_forecasts"), kinds={"parquet"}, backfill_policy=ONE_RUN)
def solar_forecasts(
    context: dg.AssetExecutionContext, project: ProjectFolder, services: dg.ResourceParam[Services]
) -> dg.MaterializeResult:
    """Sun at each farm, as forecast."""
    return ingested(context, project, services, ingest_solar_forecasts)


@dg.asset(metadata=columns_of("river_flows"), kinds={"parquet"}, backfill_policy=ONE_RUN)
def river_flows(
    context: dg.AssetExecutionContext, project: ProjectFolder, services: dg.ResourceParam[Services]
) -> dg.MaterializeResult:
    """River flows, as their sources give them."""
    return ingested(context, project, services, ingest_river_flows)


@dg.asset(metadata=columns_of("series"), kinds={"parquet"}, backfill_policy=ONE_RUN)
def series(
    context: dg.AssetExecutionContext, project: ProjectFolder, services: dg.ResourceParam[Services]
) -> dg.MaterializeResult:
    """Loads, limits and other series that the portfolio names."""
    return ingested(context, project, services, ingest_series)
