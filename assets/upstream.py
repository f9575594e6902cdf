"""How an asset upstream of the plan runs its step."""

from collections.abc import Callable
from datetime import date

import dagster as dg

from assets.reporting import days_of, materialised, step
from assets.resources import ProjectFolder, Services, connections
from assets.schedules import rebids, refetches
from pipeline.project.input_tables import Connections
from pipeline.project.project import Project
from pipeline.project.sent_orders import open_days
from pipeline.project.summary import Summary


def derived(
    context: dg.AssetExecutionContext,
    project: ProjectFolder,
    derive: Callable[[Project, list[date]], Summary],
) -> dg.MaterializeResult:
    """A day whose orders are final keeps the inputs that it was bid on."""
    with step(context, project) as opened:
        days = days_of(context) if rebids(context) else open_days(opened, days_of(context))
        summary = derive(opened, days) if days else Summary()
    return materialised(context, summary)


def ingested(
    context: dg.AssetExecutionContext,
    project: ProjectFolder,
    services: Services,
    ingest: Callable[[Project, list[date], Connections, bool], Summary],
) -> dg.MaterializeResult:
    return derived(
        context,
        project,
        lambda opened, days: ingest(opened, days, connections(services), refetches(context)),
    )
