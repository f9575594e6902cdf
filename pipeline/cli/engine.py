"""Runs jobs on the instance. The one place that names the code location."""

import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import dagster as dg
from filelock import FileLock
from sqlalchemy.exc import DBAPIError

from pipeline.basics.errors import HeadraceError
from pipeline.cli.instance import instance_folder
from pipeline.project.turns import synchronise
from pipeline.project.workspace import workspace_of
from pipeline.store.files import write_atomically

DEFINITIONS_MODULE, LOCATION_MODULE, WORKER_MODULE = (
    "assets.definitions",
    "assets.location",
    "assets.worker",
)
_ROOM_BYTES = 1_000_000
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_Result = dg.ExecuteInProcessResult | dg.JobExecutionResult


class RunFailed(HeadraceError):
    """`published` are the days that the run finished before it failed."""

    def __init__(self, cause: str, published: list[date]) -> None:
        super().__init__(cause)
        self.published = published


@contextmanager
def _instance(folder: Path) -> Iterator[dg.DagsterInstance]:
    home = instance_folder(folder)
    # On a full disk, Dagster would try again for a minute before it gave up.
    write_atomically(probe := home / f".room-{os.getpid()}", bytes(_ROOM_BYTES))
    probe.unlink()
    try:
        # The first to open an instance makes its tables, which two cannot do at once.
        with FileLock(home / "open.lock"):
            instance = dg.DagsterInstance.from_config(str(home))
        with instance:
            yield instance
    except DBAPIError as error:
        raise HeadraceError(
            f"{home}: Dagster's run history cannot be used ({str(error.orig).strip()}). Free some "
            "space, or check its database. Published days are whole."
        ) from None


def close_orphans(folder: Path) -> None:
    with _instance(folder) as instance:
        importlib.import_module(LOCATION_MODULE).close_orphans(instance)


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
    with _instance(folder) as instance:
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
