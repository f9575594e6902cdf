"""The assets. Each calls one step of the library for the run's range of days."""

import warnings
from collections.abc import Callable, Iterable
from datetime import date
from functools import partial

import dagster as dg

from assets.reporting import materialise
from assets.schedules import REFETCH_TAG
from assets.site import Site
from pipeline.project.project import Project
from pipeline.project.stored_inputs import TABLE_OF_KIND
from pipeline.steps.delivery import clear_days
from pipeline.steps.ingest import (
    derive_inflows,
    derive_solar_power,
    derive_wind_power,
    ingest,
)
from pipeline.steps.planning import plan_days
from pipeline.steps.price_forecasts import forecast_prices
from pipeline.steps.publishing import publish_days
from pipeline.steps.redispatch import summarise
from pipeline.steps.scenarios import make_scenarios
from pipeline.steps.settling import settle_days
from pipeline.steps.summary import Summary
from pipeline.store.columns import COLUMNS
from pipeline.store.schema import VIEWS

Step = Callable[[dg.AssetExecutionContext, list[date]], Summary]

# Nothing that a user could act on; the version range in pyproject.toml guards it.
warnings.filterwarnings("ignore", ".*backfill_policy.*", dg.BetaWarning)


def daily_assets(site: Site, days: dg.DailyPartitionsDefinition) -> list[dg.AssetsDefinition]:
    portfolio, asset = site.portfolio, partial(_asset, site, days)
    # Dagster's bookkeeping costs time per asset and day, so those that are not used are left out.
    series = ["series"] if portfolio.input_names["series"] else []
    kinds = ["prices", "wind", "inflows", *series, *(["solar"] if portfolio.solar_farms else [])]
    derived = {
        "wind_power_distribution": (["wind_forecasts"], derive_wind_power),
        "inflows": (["river_flows", *series], derive_inflows),
    }
    if portfolio.solar_farms:
        derived["solar_power"] = (["solar_forecasts"], derive_solar_power)
    if portfolio.forecasts:
        derived["price_forecasts"] = (["prices"], forecast_prices)
    if portfolio.uncertainty.sources:
        derived["scenarios"] = (["prices", *series, *derived], make_scenarios)
    after_the_auction = [
        asset(
            "clearing",
            "delivery",
            ["bids", "prices"],
            _on_project(clear_days),
            "Once the auction's prices are there: the audited plan that delivers what was cleared.",
            view="positions",
        ),
        asset("settlements", "delivery", ["clearing"], _on_project(settle_days)),
    ]
    return [
        *(_input_asset(site, days, kind) for kind in kinds),
        *(
            asset(name, "derived", deps, _on_project(step))
            for name, (deps, step) in derived.items()
        ),
        asset(
            "plan",
            "planning",
            ["prices", *series, *derived],
            _on_project(plan_days),
            "The optimised day, from the state that the day before left. It stays a draft, which "
            "no view shows, until bids publishes it.",
            view="schedule",
        ),
        asset(
            "bids",
            "planning",
            ["plan"],
            _on_project(publish_days),
            "The audited day, published at once: bids, schedule, reservoir_levels, positions and "
            "daily_results.",
        ),
        *(
            asset(name, "network", ["bids"], _on_project(partial(summarise, name)))
            for name in (("line_flows", "redispatch") if portfolio.network else ())
        ),
        *(after_the_auction if portfolio.forecasts else []),
    ]


def _on_project(step: Callable[[Project, list[date]], Summary]) -> Step:
    return lambda context, days: step(context.resources.project.open(), days)


def _input_asset(site: Site, days: dg.DailyPartitionsDefinition, kind: str) -> dg.AssetsDefinition:
    services = {rule.service for rule in site.portfolio.inputs.of(kind).services}

    def step(context: dg.AssetExecutionContext, chosen: list[date]) -> Summary:
        resources = context.resources
        connections = {name: getattr(resources, name).connection() for name in services}
        refetch = context.run.tags.get(REFETCH_TAG) == "true"
        return ingest(resources.project.open(), kind, chosen, connections, refetch)

    return _asset(site, days, TABLE_OF_KIND[kind], "inputs", [], step, services=services)


def _asset(
    site: Site,
    days: dg.DailyPartitionsDefinition,
    name: str,
    group: str,
    deps: list[str],
    step: Step,
    description: str | None = None,
    view: str | None = None,
    services: Iterable[str] = (),
) -> dg.AssetsDefinition:
    relation = VIEWS[view or name]
    columns = [
        dg.TableColumn(column, COLUMNS[column].sql_type, COLUMNS[column].meaning)
        for column in ("delivery_date", *relation.columns)
    ]

    @dg.asset(
        key=site.key(name),
        group_name=group,
        deps=list(map(site.key, deps)),
        description=description or relation.meaning,
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
        kinds={"parquet"},
        required_resource_keys={"project", *services},
        partitions_def=days,
        # One run covers a range, which is what keeps its days in order.
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def table(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        return materialise(context, partial(step, context))

    return table
