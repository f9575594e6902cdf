"""The daily jobs, and the schedule that runs before the auction."""

import time

import dagster as dg

from assets.partitions import range_tags
from assets.reporting import reported
from assets.resources import ProjectFolder
from assets.site import Site
from assets.watch import WATCHES
from pipeline.project.deadline import days_due

PLAN_JOB, DELIVERY_JOB = "plan_days", "clear_and_settle"
# A run with this tag asks the services even where it has their replies, for the newest forecast.
REFETCH_TAG = "headrace/refetch"

# `headrace run --rebid` puts this on its runs.
REBID_TAG = "headrace/rebid"


def rebids(context: dg.AssetExecutionContext) -> bool:
    """Running it again from the UI copies its tags, but not the user's leave."""
    return context.run.tags.get(REBID_TAG) == "true" and context.run.parent_run_id is None


def refetches(context: dg.AssetExecutionContext) -> bool:
    return context.run.tags.get(REFETCH_TAG) == "true"


def daily_jobs(site: Site) -> list:
    watches = dg.AssetSelection.checks(
        *(dg.AssetCheckKey(site.key("bids"), name) for name in WATCHES)
    )
    plan = dg.define_asset_job(
        PLAN_JOB,
        dg.AssetSelection.all() - watches,
        description="Prices, wind and inflows in; bids and reservoir levels out.",
    )
    # Leaves the published bid alone.
    deliver = dg.define_asset_job(
        DELIVERY_JOB,
        [site.key(name) for name in ("prices", "clearing", "settlements", "report")],
        description="Clears published bids at the auction's prices, and settles delivered days.",
    )
    return [plan, deliver] if site.portfolio.forecasts else [plan]


def morning_schedule(site: Site) -> dg.ScheduleDefinition:
    run_at, gate = site.portfolio.clocks.run_at, site.portfolio.clocks.gate

    @dg.schedule(
        job_name=PLAN_JOB,
        cron_schedule=f"{run_at.time.minute} {run_at.time.hour} * * *",
        execution_timezone=run_at.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description=f"Plans up to tomorrow, before the gate: {gate.time:%H:%M} {gate.timezone}.",
    )
    def plan_tomorrow(
        context: dg.ScheduleEvaluationContext, project: ProjectFolder
    ) -> dg.RunRequest | dg.SkipReason:
        with reported(context):
            days = days_due(
                project.open(), context.scheduled_execution_time.timestamp(), time.time()
            )
        if not days:
            return dg.SkipReason(
                "That day is before the first, or has a bid and its gate has closed."
            )
        if len(days) == 1:
            return dg.RunRequest(
                str(days[0]), partition_key=str(days[0]), tags={REFETCH_TAG: "true"}
            )
        return dg.RunRequest(str(days[-1]), tags=range_tags(days) | {REFETCH_TAG: "true"})

    return plan_tomorrow
