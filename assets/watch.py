"""Checks that time passing or a changed file can fail, and the sensors that evaluate them."""

import hashlib
import time
from pathlib import Path

import dagster as dg

from assets.reporting import reported
from assets.resources import ProjectFolder
from assets.runs import is_busy
from assets.site import Site
from pipeline.project.deadline import tomorrow_at
from pipeline.project.project import Project
from pipeline.status.alerts import alert
from pipeline.status.arrivals import inputs_fingerprint
from pipeline.status.missing_bid import missing_bid, with_missing_bid
from pipeline.status.staleness import describe_stale, input_feeds, note_stale_days
from pipeline.store.folder import RESULTS

WATCHES = ("tomorrow_has_a_bid", "days_up_to_date")
_RUNNING = dg.DefaultSensorStatus.RUNNING


def _stale(project: Project) -> str | None:
    feeds = input_feeds(project)
    return (
        " ".join(describe_stale(project, note_stale_days(project, feeds, project.store.days())))
        or None
    )


def watch_checks(site: Site) -> list[dg.AssetChecksDefinition]:
    @dg.asset_check(asset=site.key("bids"))
    def tomorrow_has_a_bid(
        context: dg.AssetCheckExecutionContext, project: ProjectFolder
    ) -> dg.AssetCheckResult:
        """By planning.alert_minutes before the gate."""
        with reported(context):
            fault = missing_bid(project.open(), time.time())
        return dg.AssetCheckResult(passed=not fault, description=fault)

    @dg.asset_check(asset=site.key("bids"))
    def days_up_to_date(
        context: dg.AssetCheckExecutionContext, project: ProjectFolder
    ) -> dg.AssetCheckResult:
        """No stored day's inputs, portfolio or day before have changed, and none is damaged."""
        with reported(context):
            fault = _stale(project.open())
        return dg.AssetCheckResult(
            passed=not fault, description=fault, severity=dg.AssetCheckSeverity.WARN
        )

    return [tomorrow_has_a_bid, days_up_to_date]


def watch_sensors(site: Site) -> list[dg.SensorDefinition]:
    """They launch no run, which could wait in the queue behind the one that is late."""

    def evaluated(check: str, fault: str | None, severity: dg.AssetCheckSeverity) -> list:
        return [
            dg.AssetCheckEvaluation(
                site.key("bids"), check, not fault, {}, severity=severity, description=fault
            )
        ]

    @dg.sensor(minimum_interval_seconds=60, default_status=_RUNNING)
    def bid_deadline(
        context: dg.SensorEvaluationContext, project: ProjectFolder
    ) -> dg.SensorResult:
        """Fails tomorrow_has_a_bid, and tells the webhook, when the gate is near with no bid."""
        with reported(context):
            # Not `open`, which would wait for a bucket.
            opened, now_s = Project(Path(project.path)), time.time()
            fault, day = missing_bid(opened, now_s), tomorrow_at(opened.portfolio, now_s)
            cursor = f"{day} {'late' if fault else 'there'}"
            if cursor == context.cursor or not (fault or opened.store.has(RESULTS, day)):
                return dg.SensorResult(skip_reason="Nothing new.")
            is_reported = not fault or alert(opened.folder, "no_bid", fault)
        events = evaluated(WATCHES[0], fault, dg.AssetCheckSeverity.ERROR)
        return dg.SensorResult(asset_events=events, cursor=cursor if is_reported else "untold")

    @dg.sensor(minimum_interval_seconds=120, default_status=_RUNNING)
    def stale_days(context: dg.SensorEvaluationContext, project: ProjectFolder) -> dg.SensorResult:
        """Renews the view stale_days and the check days_up_to_date when anything has changed."""
        with reported(context):
            opened = project.open()
            inputs, results = inputs_fingerprint(opened.folder), opened.store.folder / RESULTS
            if not (inputs and results.exists()) or is_busy(
                context.instance, site.folder, site.run_tags
            ):
                return dg.SensorResult(skip_reason="Waiting for a file or a run to finish.")
            cursor = (
                f"{inputs} {results.stat().st_mtime_ns} "
                f"{hashlib.sha256(opened.portfolio_bytes).hexdigest()}"
            )
            if cursor == context.cursor:
                return dg.SensorResult(skip_reason="Nothing has changed.")
            events = evaluated(WATCHES[1], _stale(opened), dg.AssetCheckSeverity.WARN)
        return dg.SensorResult(asset_events=events, cursor=cursor)

    @dg.run_failure_sensor(default_status=_RUNNING)
    def failed_runs(context: dg.RunFailureSensorContext) -> None:
        """Tells the webhook."""
        failures = [event.step_failure_data for event in context.get_step_failure_events()]
        messages = [
            failure.user_failure_data.description
            for failure in failures
            if failure.user_failure_data
        ]
        with reported(context):
            failure = next(filter(None, messages), f"Run {context.dagster_run.run_id} failed.")
            alert(site.folder, "failure", with_missing_bid(site.folder, failure))

    return [bid_deadline, stale_days, failed_runs]
