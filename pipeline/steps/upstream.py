"""Runs the steps upstream of plan without Dagster."""

from datetime import date

from pipeline.project.project import Project
from pipeline.steps.inflows import derive_inflows
from pipeline.steps.price_forecasts import forecast_prices
from pipeline.steps.prices import ingest_prices
from pipeline.steps.river_flows import ingest_river_flows
from pipeline.steps.scenarios import make_scenarios
from pipeline.steps.series import ingest_series
from pipeline.steps.solar_forecasts import ingest_solar_forecasts
from pipeline.steps.solar_power import derive_solar_power
from pipeline.steps.water_values import value_water
from pipeline.steps.wind_forecasts import ingest_wind_forecasts
from pipeline.steps.wind_power_distribution import derive_wind_power


def prepare_inputs(project: Project, days: list[date]) -> None:
    ingest_prices(project, days)
    ingest_wind_forecasts(project, days)
    ingest_solar_forecasts(project, days)
    ingest_river_flows(project, days)
    ingest_series(project, days)
    derive_wind_power(project, days)
    derive_solar_power(project, days)
    derive_inflows(project, days)
    if project.portfolio.forecasts:
        forecast_prices(project, days)
    value_water(project, days)
    if project.portfolio.uncertainty.sources:
        make_scenarios(project, days)
