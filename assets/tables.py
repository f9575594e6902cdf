"""The assets. Each calls one step of the library for the run's range of days."""

import warnings
from collections.abc import Callable
from functools import partial

import dagster as dg

from assets.reporting import materialise
from assets.resources import ProjectFolder
from pipeline.portfolio.portfolio import Portfolio
from pipeline.steps.ingest import TABLE_OF_KIND, derive_inflows, derive_wind_power, ingest
from pipeline.steps.planning import plan_days
from pipeline.steps.publishing import publish_days
from pipeline.steps.summary import Summary
from pipeline.store.columns import COLUMNS
from pipeline.store.schema import VIEWS

# Nothing that a user could act on; the version range in pyproject.toml guards it.
warnings.filterwarnings("ignore", ".*backfill_policy.*", dg.BetaWarning)


def daily_assets(
    portfolio: Portfolio, days: dg.DailyPartitionsDefinition
) -> list[dg.AssetsDefinition]:
    asset = partial(_asset, days)
    # Dagster's bookkeeping costs time per asset and day, so an unused one is left out.
    optional = [kind for kind in ("series",) if portfolio.input_names[kind]]
    return [
        *(
            asset(TABLE_OF_KIND[kind], "inputs", [], partial(ingest, kind=kind))
            for kind in ("prices", "wind", "inflows", *optional)
        ),
        asset("wind_power_distribution", "derived", ["wind_forecasts"], derive_wind_power),
        asset("inflows", "derived", ["river_flows", *optional], derive_inflows),
        asset(
            "plan",
            "planning",
            ["prices", "wind_power_distribution", "inflows", *optional],
            plan_days,
            "The optimised day, from the state that the day before left. It stays a draft, which "
            "no view shows, until bids publishes it.",
            view="schedule",
        ),
        asset(
            "bids",
            "planning",
            ["plan"],
            publish_days,
            "The audited day, published at once: bids, schedule, reservoir_levels, positions and "
            "daily_results.",
        ),
    ]


def _asset(
    days: dg.DailyPartitionsDefinition,
    name: str,
    group: str,
    deps: list[str],
    step: Callable[..., Summary],
    description: str | None = None,
    view: str | None = None,
) -> dg.AssetsDefinition:
    relation = VIEWS[view or name]
    columns = [
        dg.TableColumn(column, COLUMNS[column].sql_type, COLUMNS[column].meaning)
        for column in ("delivery_date", *relation.columns)
    ]

    @dg.asset(
        name=name,
        group_name=group,
        deps=deps,
        description=description or relation.meaning,
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
        kinds={"parquet"},
        partitions_def=days,
        # One run covers a range, which is what keeps its days in order.
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def table(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
        return materialise(context, lambda chosen: step(project.open(), days=chosen))

    return table
