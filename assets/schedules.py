"""The daily job, and the schedule that runs it before the auction."""

from zoneinfo import ZoneInfo

import dagster as dg

from pipeline.portfolio.portfolio import Portfolio
from pipeline.timeline import ONE_DAY

JOB_NAME = "plan_days"
# A run with this tag asks the services even where it has their replies, for the newest forecast.
REFETCH_TAG = "headrace/refetch"

# The steps are short, and a process each would cost more than they do.
daily_job = dg.define_asset_job(
    JOB_NAME,
    description="Prices, wind and inflows in; bids and reservoir levels out.",
    executor_def=dg.in_process_executor,
)

# Leaves the published bid alone.
delivery_job = dg.define_asset_job(
    "clear_and_settle",
    ["prices", "clearing", "settlements", "report"],
    description="Clears published bids at the auction's prices, and settles delivered days.",
    executor_def=dg.in_process_executor,
)


def morning_schedule(portfolio: Portfolio) -> dg.ScheduleDefinition:
    run_at, market = portfolio.planning.run_at, portfolio.market

    @dg.schedule(
        job=daily_job,
        cron_schedule=f"{run_at.minute} {run_at.hour} * * *",
        execution_timezone=market.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
        description=f"Plans tomorrow before the gate closes at {market.gate_closure:%H:%M}.",
    )
    def plan_tomorrow(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        now = context.scheduled_execution_time.astimezone(ZoneInfo(market.timezone))
        tomorrow = now.date() + ONE_DAY
        if tomorrow < market.first_day:
            return dg.SkipReason(f"The first day is {market.first_day}.")
        return dg.RunRequest(
            run_key=str(tomorrow), partition_key=str(tomorrow), tags={REFETCH_TAG: "true"}
        )

    return plan_tomorrow
