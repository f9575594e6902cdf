"""The assets of a day's plan. They are one multi-asset, because they take turns day by day."""

from collections.abc import Iterator

import dagster as dg

from assets.checks import CHECKS
from assets.derived import (
    inflows,
    price_forecasts,
    scenarios,
    solar_power,
    water_values,
    wind_power_distribution,
)
from assets.inputs import prices, series
from assets.progress import Progress
from assets.resources import ProjectFolder
from assets.schedules import rebids
from assets.site import Site
from assets.tables import ONE_RUN, columns_of
from pipeline.steps.daily_cycle import run_days

plan = dg.AssetSpec(
    "plan",
    deps=[
        prices,
        series,
        wind_power_distribution,
        solar_power,
        inflows,
        price_forecasts,
        scenarios,
        water_values,
    ],
    description="The optimised day. Materialised alone, it stays a draft that no view shows.",
    metadata=columns_of("schedule"),
    kinds={"parquet"},
)
redispatch = dg.AssetSpec(
    "redispatch",
    deps=[plan],
    description="The changes to the plan that keep the lines within their limits.",
    metadata=columns_of("redispatch"),
    kinds={"parquet"},
)
line_flows = dg.AssetSpec(
    "line_flows",
    deps=[redispatch],
    description="Each line's flow, before and after the re-dispatch.",
    metadata=columns_of("line_flows"),
    kinds={"parquet"},
)
bids = dg.AssetSpec(
    "bids",
    deps=[plan],
    description="The orders for the auction. Materialised alone, it publishes a waiting draft.",
    metadata=columns_of("bids"),
    kinds={"parquet"},
)
clearing = dg.AssetSpec(
    "clearing",
    deps=[bids, prices],
    description="Once the auction's prices are there: the plan that delivers what was cleared.",
    metadata=columns_of("positions"),
    kinds={"parquet"},
)
schedule = dg.AssetSpec(
    "schedule",
    deps=[plan, redispatch, clearing],
    description="Each unit's power and flow.",
    metadata=columns_of("schedule"),
    kinds={"parquet"},
)
reservoir_levels = dg.AssetSpec(
    "reservoir_levels",
    deps=[plan, redispatch, clearing],
    description="Each reservoir's volume and spill.",
    metadata=columns_of("reservoir_levels"),
    kinds={"parquet"},
)


def planning_assets(site: Site) -> dg.AssetsDefinition:
    """Made for each project, since one without a network or a forecast has fewer of the assets."""
    specs = [plan, redispatch, line_flows, bids, schedule, reservoir_levels, clearing]

    @dg.multi_asset(
        specs=[spec for spec in specs if site.has(spec.key)],
        check_specs=[check for check in CHECKS if site.has(check.asset_key)],
        can_subset=True,
        backfill_policy=ONE_RUN,
    )
    def daily_cycle(
        context: dg.AssetExecutionContext, project: ProjectFolder
    ) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        """Bids, re-dispatches, clears, audits and publishes each day before it starts the next."""
        progress = Progress(context, site)
        with progress.step(project) as opened:
            for outcome in run_days(
                opened,
                progress.days,
                progress.assets,
                progress.audits,
                progress.finished_days(),
                rebids(context),
            ):
                progress.show(outcome)
        yield from progress.results()

    return daily_cycle
