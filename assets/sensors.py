"""Starts runs when inputs arrive."""

import hashlib
import time
from datetime import date
from itertools import takewhile

import dagster as dg

from assets.partitions import range_tags
from assets.reporting import reported
from assets.resources import ProjectFolder
from assets.runs import is_busy
from assets.schedules import DELIVERY_JOB, PLAN_JOB
from assets.site import Site
from pipeline.basics.log import log
from pipeline.basics.timeline import consecutive_runs
from pipeline.project.deadline import tomorrow_at
from pipeline.project.project import Project
from pipeline.sources.services.budget import time_budget
from pipeline.sources.services.http import ServiceError
from pipeline.status.arrivals import inputs_fingerprint
from pipeline.status.outstanding import outstanding_days
from pipeline.status.readiness import InputCheck

# For all services together. Dagster ends a tick after 60 s, and the files must be read too.
_SERVICE_SECONDS = 40


def arrival_sensors(site: Site) -> list[dg.SensorDefinition]:
    running = dg.DefaultSensorStatus.RUNNING

    @dg.sensor(job_name=PLAN_JOB, minimum_interval_seconds=30, default_status=running)
    def new_input_files(
        context: dg.SensorEvaluationContext, project: ProjectFolder
    ) -> dg.SensorResult:
        """When inputs/ changes, plans the days that now have inputs and no result."""
        with reported(context), time_budget(_SERVICE_SECONDS):
            return _new_days(context, project.open(), site)

    @dg.sensor(job_name=DELIVERY_JOB, minimum_interval_seconds=120, default_status=running)
    def auction_results(
        context: dg.SensorEvaluationContext, project: ProjectFolder
    ) -> dg.SensorResult:
        """Clears a bid when its prices arrive, and settles a day when its measurements do."""
        with reported(context), time_budget(_SERVICE_SECONDS):
            return _outstanding(context, project.open(), site)

    return [new_input_files, auction_results] if site.portfolio.forecasts else [new_input_files]


def _new_days(context: dg.SensorEvaluationContext, opened: Project, site: Site) -> dg.SensorResult:
    # Also closes killed commands, which would hold up the schedule's run in the queue.
    fingerprint, busy = (
        inputs_fingerprint(opened.folder),
        is_busy(context.instance, site.folder, site.run_tags),
    )
    if fingerprint is None:
        return dg.SensorResult(skip_reason="A file is still being written.")
    # On the first look nothing counts as new, so that opening the UI starts no backfill.
    if context.cursor in (None, fingerprint):
        return dg.SensorResult(skip_reason="No new file.", cursor=fingerprint)
    if busy:
        return dg.SensorResult(skip_reason="Waiting for a run to finish.")
    check, tomorrow = InputCheck(opened), tomorrow_at(opened.portfolio, time.time())
    try:
        ready = check.pending(tomorrow)
    except ServiceError as error:
        if not (days := _days_at_hand(check, tomorrow)):
            raise
        log.warning(f"{error} The days before are planned.")
        # The cursor stays, so that the service is asked again. The key starts each run once.
        return dg.SensorResult(
            [
                dg.RunRequest(f"{run[0]} {run[-1]} {fingerprint}", tags=range_tags(run))
                for run in consecutive_runs(days)
            ]
        )
    if not ready.days:
        ready.raise_if_stuck()
        return dg.SensorResult(skip_reason=ready.next_step, cursor=fingerprint)
    requests = [dg.RunRequest(tags=range_tags(days)) for days in consecutive_runs(ready.days)]
    return dg.SensorResult(requests, cursor=fingerprint)


def _days_at_hand(check: InputCheck, last: date) -> list[date]:
    expected = check.expected(last).days
    return list(takewhile(lambda day: check.lack(day, fallback=False) is None, expected))


def _outstanding(
    context: dg.SensorEvaluationContext, opened: Project, site: Site
) -> dg.SensorResult:
    fingerprint = inputs_fingerprint(opened.folder)
    if fingerprint is None or is_busy(context.instance, site.folder, site.run_tags):
        return dg.SensorResult(skip_reason="Waiting for a file or a run to finish.")
    days = outstanding_days(opened, opened.feed("prices"))
    # An outage in the portfolio can make a day due, too.
    fingerprint += hashlib.sha256(opened.portfolio_bytes).hexdigest()[:16]
    # The key keeps a run that fails from being tried again until something changes.
    requests = [
        dg.RunRequest(
            f"{run[0]} {run[-1]} {fingerprint} {opened.store.plans.result(run[0])['version']}",
            tags=range_tags(run),
        )
        for run in consecutive_runs(days)
    ]
    return dg.SensorResult(requests) if requests else dg.SensorResult(skip_reason="Nothing is due.")
