"""Runs jobs on the instance. The one place that names the code location."""

import importlib
import time
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg

from pipeline.basics.errors import HeadraceError
from pipeline.cli.history import open_instance
from pipeline.cli.instance import instance_folder
from pipeline.project.turns import synchronise
from pipeline.project.workspace import workspace_of
from pipeline.sources.services.budget import time_budget

DEFINITIONS_MODULE, LOCATION_MODULE, WORKER_MODULE = (
    "assets.definitions",
    "assets.location",
    "assets.worker",
)
_STOP_SECONDS = 10
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_Result = dg.ExecuteInProcessResult | dg.JobExecutionResult


class RunFailed(HeadraceError):
    """`published` are the days that the run finished before it failed."""

    def __init__(self, cause: str, published: list[date]) -> None:
        super().__init__(cause)
        self.published = published


def close_orphans(instance: dg.DagsterInstance) -> None:
    importlib.import_module(LOCATION_MODULE).close_orphans(instance)


def stop_launched_runs(instance: dg.DagsterInstance) -> None:
    """Those of the daemon, which would outlive it. A command's run is its own to stop."""
    command_tag = importlib.import_module(LOCATION_MODULE).COMMAND_TAG
    status = dg.DagsterRunStatus
    going = dg.RunsFilter(statuses=[status.STARTING, status.STARTED, status.CANCELING])

    def launched() -> list[str]:
        return [run.run_id for run in instance.get_runs(going) if command_tag not in run.tags]

    for run_id in launched():
        # Ctrl-C reaches its code server too, which may be gone by now.
        with suppress(dg.DagsterError):
            instance.run_launcher.terminate(run_id)
    deadline_s = time.monotonic() + _STOP_SECONDS
    while launched() and time.monotonic() < deadline_s:
        time.sleep(0.2)


def materialise(
    folder: Path, days: list[date], job_name: str = "plan_days", rebid: bool = False
) -> None:
    """One recorded run over consecutive days."""
    location = importlib.import_module(LOCATION_MODULE)
    tags = location.range_tags(days) if len(days) > 1 else {"dagster/partition": str(days[0])}
    execute(folder, job_name, days, tags | ({location.REBID_TAG: "true"} if rebid else {}))


def execute(
    folder: Path,
    job_name: str,
    days: list[date],
    tags: dict[str, str],
    **config: Any,
) -> None:
    location, workspace, folder = (
        importlib.import_module(LOCATION_MODULE),
        workspace_of(folder),
        folder.resolve(),
    )
    arguments: Any = (str(folder), str(days[-1]), job_name)
    options: dict[str, Any] = {
        "run_config": _QUIET | config,
        "raise_on_error": False,
        "tags": tags
        | {location.COMMAND_TAG: str(folder)}
        | ({location.LOCATION_TAG: folder.name} if workspace else {}),
    }
    # One budget, so that the steps do not each wait for the same dead service.
    with open_instance(folder) as instance, time_budget():
        location.close_killed_commands(instance, folder)
        if workspace and workspace.celery:
            job = dg.build_reconstructable_job(
                LOCATION_MODULE,
                "project_job",
                arguments,
                reconstructor_working_directory=str(instance_folder(folder)),
            )
            result = dg.execute_job(job, instance, **options)
            synchronise(folder)
        else:
            key = tags.get("dagster/partition")
            result = location.project_job(*arguments).execute_in_process(
                instance=instance, partition_key=key, **options
            )
        if not result.success:
            location.show_published_days(instance, result.run_id, folder)
    if not result.success:
        cause = _cause(result)
        raise KeyboardInterrupt if cause is None else RunFailed(cause, _published_days(result))


def _published_days(result: _Result) -> list[date]:
    events = result.get_asset_materialization_events()
    keys = {e.partition for e in events if e.asset_key and e.asset_key.path[-1] == "bids"}
    return sorted(date.fromisoformat(key) for key in keys if key)


def _cause(result: _Result) -> str | None:
    """None if the run was interrupted."""
    for check in result.get_asset_check_evaluations():
        if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR:
            return str(check.description)
    for event in result.get_step_failure_events():
        failure = event.step_failure_data
        if failure.user_failure_data:
            return str(failure.user_failure_data.description)
        if failure.error and "Interrupt" not in str(failure.error.cls_name):
            return (
                f"{failure.error}\nThis is a fault in Headrace: please report it. "
                "Published days are whole."
            )
    for event in result.all_events:
        error = event.job_failure_data.error if event.is_job_failure else None
        if error and "Interrupt" not in str(error.cls_name):
            return f"The run failed: {error.message.strip()} Published days are whole."
    return None
