"""The assets that turn inputs into what the model takes."""

import dagster as dg

from assets.inputs import prices, river_flows, series, solar_forecasts, wind_forecasts
from assets.resources import ProjectFolder
from assets.tables import ONE_RUN, columns_of
from assets.upstream import derived
from pipeline.steps.inflows import derive_inflows
from pipeline.steps.price_forecasts import forecast_prices
from pipeline.steps.scenarios import make_scenarios
from pipeline.steps.solar_power import derive_solar_power
from pipeline.steps.water_values import value_water
from pipeline.steps.wind_power_distribution import derive_wind_power


@dg.asset(
    deps=[wind_forecasts],
    metadata=columns_of("wind_power_distribution"),
    kinds={"parquet"},
    backfill_policy=ONE_RUN,
)
def wind_power_distribution(
    context: dg.AssetExecutionContext, project: ProjectFolder
) -> dg.MaterializeResult:
    """Each wind farm's possible outputs, with their probabilities."""
    return derived(context, project, derive_wind_power)


@dg.asset(
    deps=[solar_forecasts],
    metadata=columns_of("solar_power"),
    kinds={"parquet"},
    backfill_policy=ONE_RUN,
)
def solar_power(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
    """Each solar farm's available power."""
    return derived(context, project, derive_solar_power)


@dg.asset(
    deps=[river_flows, series],
    metadata=columns_of("inflows"),
    kinds={"parquet"},
    backfill_policy=ONE_RUN,
)
def inflows(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
    """Each reservoir's inflow, in m3/s and in hourly equivalents."""
    return derived(context, project, derive_inflows)


@dg.asset(
    deps=[prices],
    metadata=columns_of("price_forecasts"),
    kinds={"parquet"},
    backfill_policy=ONE_RUN,
)
def price_forecasts(
    context: dg.AssetExecutionContext, project: ProjectFolder
) -> dg.MaterializeResult:
    """The prices that a bid is made on, from what was known at the gate."""
    return derived(context, project, forecast_prices)


@dg.asset(
    deps=[prices, series, wind_power_distribution, solar_power, inflows, price_forecasts],
    metadata=columns_of("scenarios"),
    kinds={"parquet"},
    backfill_policy=ONE_RUN,
)
def scenarios(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
    """The courses of prices, wind, sun and inflows that the plan must suit."""
    return derived(context, project, make_scenarios)


@dg.asset(
    deps=[prices, series, inflows, price_forecasts],
    metadata=columns_of("water_values"),
    kinds={"parquet"},
    backfill_policy=ONE_RUN,
)
def water_values(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
    """What water is worth after the day. Seasonal values are renewed for each Monday."""
    return derived(context, project, value_water)
