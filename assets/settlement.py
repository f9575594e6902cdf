"""The asset that follows delivery."""

import dagster as dg

from assets.planning import clearing
from assets.reporting import days_of, materialised, step
from assets.resources import ProjectFolder
from assets.tables import ONE_RUN, columns_of
from pipeline.steps.settlements import settle_days


@dg.asset(
    deps=[clearing.key],
    metadata=columns_of("settlements"),
    kinds={"parquet"},
    backfill_policy=ONE_RUN,
)
def settlements(context: dg.AssetExecutionContext, project: ProjectFolder) -> dg.MaterializeResult:
    """What a delivered day earned, once its measurements have come."""
    with step(context, project) as opened:
        summary = settle_days(opened, days_of(context))
    return materialised(context, summary)
