"""Plans the days that new input files complete."""

import dagster as dg

from assets.partitions import range_tags
from assets.resources import ProjectFolder
from assets.schedules import daily_job, delivery_job
from pipeline.errors import HeadraceError
from pipeline.steps.arrivals import inputs_fingerprint
from pipeline.steps.outstanding import outstanding_days
from pipeline.steps.readiness import InputCheck
from pipeline.timeline import consecutive_runs

_UNFINISHED = [
    dg.DagsterRunStatus.QUEUED,
    dg.DagsterRunStatus.STARTING,
    dg.DagsterRunStatus.STARTED,
]


@dg.sensor(
    job=daily_job, minimum_interval_seconds=30, default_status=dg.DefaultSensorStatus.RUNNING
)
def new_input_files(context: dg.SensorEvaluationContext, project: ProjectFolder) -> dg.SensorResult:
    """When inputs/ changes, plans the days that now have inputs and no result."""
    opened = project.open()
    fingerprint = inputs_fingerprint(opened.folder)
    if fingerprint is None:
        return dg.SensorResult(skip_reason="A file is still being written.")
    # On the first look nothing counts as new, so that opening the UI starts no backfill.
    if context.cursor in (None, fingerprint):
        return dg.SensorResult(skip_reason="No new file.", cursor=fingerprint)
    if context.instance.get_runs_count(dg.RunsFilter(statuses=_UNFINISHED)):
        return dg.SensorResult(skip_reason="Waiting for a run to finish.")
    try:
        ready = InputCheck(opened).pending(opened.portfolio.market.tomorrow())
        if not ready.days:
            ready.raise_if_stuck()
    except HeadraceError as error:
        raise dg.Failure(str(error)) from None
    if not ready.days:
        return dg.SensorResult(skip_reason=ready.next_step, cursor=fingerprint)
    requests = [dg.RunRequest(tags=range_tags(days)) for days in consecutive_runs(ready.days)]
    return dg.SensorResult(requests, cursor=fingerprint)


@dg.sensor(
    job=delivery_job, minimum_interval_seconds=120, default_status=dg.DefaultSensorStatus.RUNNING
)
def auction_results(context: dg.SensorEvaluationContext, project: ProjectFolder) -> dg.SensorResult:
    """Clears a bid when its prices arrive, and settles a day when its measurements do."""
    opened = project.open()
    fingerprint = inputs_fingerprint(opened.folder)
    if fingerprint is None or context.instance.get_runs_count(dg.RunsFilter(statuses=_UNFINISHED)):
        return dg.SensorResult(skip_reason="Waiting for a file or a run to finish.")
    try:
        days = outstanding_days(opened, opened.feed("prices"))
    except HeadraceError as error:
        raise dg.Failure(str(error)) from None
    # The key keeps a run that fails from being tried again until something changes.
    requests = [
        dg.RunRequest(
            f"{run[0]} {run[-1]} {fingerprint} {opened.store.read_result(run[0])['version']}",
            tags=range_tags(run),
        )
        for run in consecutive_runs(days)
    ]
    return dg.SensorResult(requests) if requests else dg.SensorResult(skip_reason="Nothing is due.")
